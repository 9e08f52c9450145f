//! Averages. Each is NaN for no values.

/// An infinite value can stand for a run that failed.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => values[(count - 1) / 2].midpoint(values[count / 2]),
    }
}

pub(super) fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

/// A table's cell for `value`: a dash if there is no finite figure.
pub(super) fn cell(value: f64, decimals: usize) -> String {
    if value.is_finite() { format!("{value:.decimals$}") } else { "-".into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_median_survives_a_minority_of_failures() {
        assert_eq!(median([f64::INFINITY, 1.0, 4.0, 2.0]), 3.0);
        assert_eq!(cell(median([f64::INFINITY, 1.0]), 0), "-");
        assert_eq!(cell(median([]), 0), "-");
        assert_eq!(cell(geometric_mean([]), 0), "-");
        assert_eq!(cell(geometric_mean([0.5, 8.0]), 2), "2.00");
    }
}
