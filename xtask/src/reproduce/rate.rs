//! Tells superlinear from linear convergence, in a finite run.
//!
//! The errors from 1 down to a floor are cut into bands of equally many digits. At a linear rate,
//! however fast, every band takes the same iterations. At a superlinear rate each takes fewer.

/// With two bands, a slow start followed by a linear rate would pass.
pub(super) const BANDS: usize = 3;

/// The least factor between the iterations of one band and the next. It leaves room for the wobble
/// of a linear rate.
pub(super) const SPEEDUP: f64 = 1.1;

/// The largest mean error ratio in the last band. A slow run can gain speed by chance, while its
/// ratios stay far from 0.
pub(super) const FAST: f64 = 0.25;

pub(super) struct Rate {
    /// The iterations spent in each band that the run got through.
    iterations: Vec<f64>,
    /// The digits of a band.
    width: f64,
}

impl Rate {
    /// `errors` holds the error at the start and after each iteration.
    pub(super) fn of(errors: &[f64], floor: f64) -> Self {
        // An exact hit counts as one rounding below the floor.
        let digits = |error: f64| -error.max(f64::EPSILON * floor).log10();
        let first = digits(errors[0]).max(0.0);
        let width = (digits(floor) - first) / BANDS as f64;
        // When the run first has that many digits, interpolated within the iteration.
        let arrival = |band: usize| {
            let level = first + width * band as f64;
            let k = errors.iter().position(|&error| digits(error) >= level)?;
            let Some(before) = k.checked_sub(1) else { return Some(0.0) };
            let (from, to) = (digits(errors[before]), digits(errors[k]));
            Some(before as f64 + (level - from) / (to - from))
        };
        let arrivals: Vec<f64> = (0..=BANDS).map_while(arrival).collect();
        Self { iterations: arrivals.windows(2).map(|pair| pair[1] - pair[0]).collect(), width }
    }

    /// The geometric mean of the error ratios in the last band, if the run got through it.
    pub(super) fn last_ratio(&self) -> Option<f64> {
        self.iterations.get(BANDS - 1).map(|count| 10f64.powf(-self.width / count))
    }

    pub(super) fn is_superlinear(&self) -> bool {
        self.last_ratio().is_some_and(|ratio| ratio <= FAST)
            && self.iterations.windows(2).all(|pair| pair[0] >= SPEEDUP * pair[1])
    }

    /// The verdict, and the iterations of each band.
    pub(super) fn cells(&self) -> [String; 2] {
        let band = |band| match self.iterations.get(band) {
            Some(count) if *count < 100.0 => format!("{count:.1}"),
            Some(count) => format!("{count:.0}"),
            None => "-".into(),
        };
        let verdict = if self.is_superlinear() { "shows" } else { "does not show" };
        [verdict.into(), (0..BANDS).map(band).collect::<Vec<_>>().join(" ")]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict on a run from the error 3 whose ratio at iteration k is `ratio(k)`.
    fn passes(ratio: impl Fn(i32) -> f64) -> bool {
        let mut errors = vec![3.0];
        (0..500).for_each(|k| errors.push(errors[errors.len() - 1] * ratio(k)));
        Rate::of(&errors, 1e-6).is_superlinear()
    }

    #[test]
    fn no_linear_rate_passes_even_after_a_slow_start() {
        for ratio in [1.0, 0.9, 0.5, 0.24, 0.1, 1e-2, 1e-3, 1e-9] {
            assert!(!passes(|_| ratio), "{ratio}");
            assert!(!passes(|k| if k < 30 { 0.9 } else { ratio }), "{ratio}");
        }
    }

    #[test]
    fn ratios_that_fall_to_one_half_do_not_pass() {
        assert!(!passes(|k| 0.5 + 0.5 * 0.95f64.powi(k)));
    }

    #[test]
    fn ratios_that_tend_to_zero_pass() {
        assert!(passes(|k| 1.0 / f64::from(k + 1)));
        assert!(passes(|k| 0.8f64.powi(k)));
        assert!(passes(|k| 0.5f64.powf(2f64.powi(k))));
    }
}
