//! The r-algorithm of Shor and Zhurbenko (1971), as a baseline for skewed problems. It has no test of optimality.

use nonsmooth_linalg::{Metric, RankTwo, axpy, difference, dot, norm};

/// α, by which each step dilates the space along the difference of its two subgradients.
const DILATION: f64 = 3.0;

/// A line search goes in equal strides until f rises. They grow by the first factor after every so many, and shrink by the
/// second if one was enough.
const GROWTH: (f64, usize) = (1.2, 3);
const SHRINKAGE: f64 = 0.95;

/// The dilations are multiplied out in batches of this many.
const BATCH: usize = 16;

/// Minimizes from `start`, for as long as `evaluate` gives a value. It writes a subgradient to a vector of zeros.
pub(super) fn minimize(
    start: &[f64],
    mut evaluate: impl FnMut(&[f64], &mut [f64]) -> Option<f64>,
) -> Option<()> {
    let (mut x, mut g, mut metric) =
        (start.to_vec(), vec![0.0; start.len()], Metric::identity(start.len()));
    let mut stride = (1.0 + evaluate(&x, &mut g)?.abs()) / norm(&g);
    loop {
        let (old, mut direction) = (g.clone(), g.clone());
        metric.solve(&mut direction, &mut Vec::new());
        let length = dot(&direction, &g).sqrt();
        for strides in 1.. {
            axpy(-stride / length, &direction, &mut x);
            g.fill(0.0);
            evaluate(&x, &mut g).filter(|value| value.is_finite())?;
            stride *= if strides % GROWTH.1 == 0 { GROWTH.0 } else { 1.0 };
            if dot(&direction, &g) <= 0.0 {
                stride *= if strides == 1 { SHRINKAGE } else { 1.0 };
                break;
            }
        }
        metric.dilate(&difference(&g, &old), DILATION, &mut RankTwo::default())?;
        if metric.pending_updates() == BATCH {
            metric.fold();
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_solves_maxquad() {
        let (problem, mut errors) = (nonsmooth_problems::vu::maxquad(), Vec::new());
        super::minimize(&problem.start, |x, g| {
            let value = problem.evaluate(x, g);
            errors.push(problem.error(value));
            (errors.len() < 400).then_some(value)
        });
        assert!(errors.into_iter().any(|error| error < 1e-8));
    }
}
