//! The Volume algorithm of Barahona and Anbil (2000), as a baseline for Lagrangian duals.
//!
//! It has no test of optimality, and its step needs a target, for which it is given the optimum.

use nonsmooth_linalg::dot;
use nonsmooth_problems::Problem;

/// The step factor starts at the first number, and stays within the other two.
const FACTOR: (f64, f64, f64) = (0.1, 5e-7, 2.0);

/// It grows by this much after a success that leaves the subgradient along the direction, and shrinks by
/// the second number after so many failures in a row.
const GROWTH: f64 = 1.1;
const SHRINKAGE: (f64, usize) = (0.66, 20);

/// The weight of a new subgradient is at most the first number, and at least a tenth of that. The cap
/// is halved, down to the second number, whenever `PERIOD` calls have gained less than 1%.
const WEIGHT: (f64, f64) = (0.1, 1e-3);
const PERIOD: usize = 100;

/// Maximizes the dual `problem` towards `target`, for as long as `evaluate` gives a value.
pub(super) fn maximize(
    problem: &Problem,
    target: f64,
    mut evaluate: impl FnMut(&[f64], &mut [f64]) -> Option<f64>,
) -> Option<()> {
    let (mut center, mut direction) = (problem.start.clone(), vec![0.0; problem.dimension()]);
    let mut best = evaluate(&center, &mut direction)?;
    let (mut x, mut subgradient, mut feasible) = (center.clone(), center.clone(), center.clone());
    let (mut factor, mut cap, mut failures, mut earlier) = (FACTOR.0, WEIGHT.0, 0, best);
    let range = |j: usize| {
        let bounds = problem.bounds.as_ref();
        bounds.map_or((f64::NEG_INFINITY, f64::INFINITY), |(lower, upper)| (lower[j], upper[j]))
    };
    for call in 1.. {
        for (j, (free, &slope)) in feasible.iter_mut().zip(&direction).enumerate() {
            let is_held = center[j] == if slope < 0.0 { range(j).0 } else { range(j).1 };
            *free = if is_held { 0.0 } else { slope };
        }
        let length = factor * (target - best) / dot(&feasible, &feasible).max(f64::MIN_POSITIVE);
        for (j, x) in x.iter_mut().enumerate() {
            *x = (center[j] + length * feasible[j]).clamp(range(j).0, range(j).1);
        }
        subgradient.fill(0.0);
        let value = evaluate(&x, &mut subgradient)?;

        // The weight that makes the next direction shortest.
        let (old, cross) = (dot(&direction, &direction), dot(&direction, &subgradient));
        let weight = (old - cross) / (old - 2.0 * cross + dot(&subgradient, &subgradient));
        let weight = weight.max(0.1 * cap).min(cap);
        direction.iter_mut().zip(&subgradient).for_each(|(d, g)| *d += weight * (g - *d));
        failures = if value > best { 0 } else { failures + 1 };
        if value > best {
            center.copy_from_slice(&x);
            (best, factor) =
                (value, if cross >= 0.0 { FACTOR.2.min(GROWTH * factor) } else { factor });
        } else if failures % SHRINKAGE.1 == 0 {
            factor = FACTOR.1.max(SHRINKAGE.0 * factor);
        }
        if call % PERIOD == 0 && best - std::mem::replace(&mut earlier, best) < 0.01 * best.abs() {
            cap = WEIGHT.1.max(0.5 * cap);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use nonsmooth::Solver;
    use nonsmooth_problems::instance::SetCovering;

    #[test]
    fn it_comes_near_the_maximum_of_a_covering_dual() {
        let problem = SetCovering::generate(40, 400, 1).problem();
        let optimum =
            crate::bench::measure::solve(Solver::new(), &problem, problem.oracle()).unwrap().value;
        let mut values = Vec::new();
        super::maximize(&problem, optimum, |x, g| {
            assert!(x.iter().all(|&x| x >= 0.0));
            values.push(problem.evaluate(x, g));
            values.last().copied().filter(|_| values.len() < 2_000)
        });
        assert!(values.into_iter().fold(0.0, f64::max) > 0.995 * optimum);
    }
}
