//! Removing the rounding error of a step, by the least relative change of the variables.
//!
//! At a degenerate vertex, variables that ought to be zero have the rounding error of the others, and a row of such variables
//! is broken by all that it says. No projection in norm mends that. In the affine scaling of Dikin (1967) they go to zero, and
//! the others move only in their last digits.

use nonsmooth_core::LinearConstraint;
use nonsmooth_core::method::Bounds;

use super::{Projector, is_feasible, is_met};

/// A round can leave a further such row.
const ROUNDS: usize = 3;

/// Dependent rows contradict each other by their rounding, which is much beside so short a way. So each is widened by this
/// share of its numbers.
const WIDENING: f64 = 16.0 * f64::EPSILON;

/// A variable that has fallen to this share of itself has gone to zero.
const VANISHED: f64 = 1e-9;

/// A point near `start` that meets the `constraints`, and whose zeros are still zero.
pub(super) fn project(
    projector: Projector<'_>,
    start: &[f64],
    constraints: &[LinearConstraint],
) -> Option<Vec<f64>> {
    let mut x = start.to_vec();
    for _ in 0..ROUNDS {
        // Powers of two scale exactly. A variable that is zero gets no unit, and drops out of the rows.
        let unit = |x: &f64| Some(x.abs().log2().floor().exp2()).filter(|unit| unit.is_normal());
        let units: Vec<_> = x.iter().map(unit).collect();
        let scaled = |x: &[f64]| -> Vec<f64> {
            x.iter().zip(&units).map(|(x, unit)| x / unit.unwrap_or(1.0)).collect()
        };
        let row = |row: &LinearConstraint| {
            let entries = row.entries.iter().filter_map(|&(j, a)| Some((j, a * units[j]?)));
            let by = WIDENING * row.entries.iter().map(|&(j, a)| (a * x[j]).abs()).sum::<f64>();
            LinearConstraint::new(entries, row.lower - by, row.upper + by)
        };
        let bounds =
            projector.bounds.map(|own| Bounds::new(&scaled(&own.lower), &scaled(&own.upper)));
        let rows: Vec<_> = constraints.iter().map(row).collect();
        let Some(found) =
            Projector { bounds: bounds.as_ref(), ..projector }.once(&scaled(&x), &rows, true)
        else {
            break;
        };
        for ((x, found), unit) in x.iter_mut().zip(found).zip(&units) {
            *x = unit.filter(|_| found.abs() > VANISHED).map_or(0.0, |unit| found * unit);
        }
        projector.bounds.inspect(|bounds| bounds.project(&mut x));
        if is_met(&x, constraints) {
            return Some(x);
        }
    }
    Some(x).filter(|x| is_feasible(x, constraints))
}
