//! Removing the rounding error of a step, by the least relative change of the variables.
//!
//! At a degenerate vertex, variables that ought to be zero have the rounding error of the others, and a row of such variables
//! is broken by all that it says. No projection in norm mends that. In the affine scaling of Dikin (1967) they go to zero, and
//! the others move only in their last digits. Each round is a least-squares solve on the rows that bind, so those may
//! contradict each other by their rounding.

use nonsmooth_core::LinearConstraint;
use nonsmooth_linalg::{SaddlePoint, SparseRows};

use super::{Projector, is_feasible, is_met};

/// A round can break further rows, or take further variables to their bounds.
const ROUNDS: usize = 30;

/// A row binds if it is within this share of its numbers of a limit.
const ON_LIMIT: f64 = 1e-13;

/// A variable that has fallen to this share of itself has gone to zero.
const VANISHED: f64 = 1e-6;

/// A point near `start` that meets the `constraints`, and whose zeros are still zero.
pub(super) fn project(
    projector: Projector<'_>,
    start: &[f64],
    constraints: &[LinearConstraint],
) -> Option<Vec<f64>> {
    let (mut x, mut limits) = (start.to_vec(), vec![None; constraints.len()]);
    let mut admitted = None;
    for _ in 0..ROUNDS {
        for (limit, row) in limits.iter_mut().zip(constraints) {
            *limit = binding_limit(row, &x).or(*limit);
        }
        let binding =
            constraints.iter().zip(&limits).filter_map(|(row, limit)| Some((row, (*limit)?)));
        let Some(changes) = least_changes(projector, &x, binding) else { break };
        for (x, change) in x.iter_mut().zip(changes) {
            *x = if (1.0 + change).abs() > VANISHED { *x + change * *x } else { 0.0 };
        }
        projector.bounds.inspect(|bounds| bounds.project(&mut x));
        if is_met(&x, constraints) {
            return Some(x);
        }
        // A second such point shows that the rows agree no better.
        if is_feasible(&x, constraints) && admitted.replace(x.clone()).is_some() {
            break;
        }
    }
    admitted
}

/// The limit of the `row` that `x` breaks or is on.
fn binding_limit(row: &LinearConstraint, x: &[f64]) -> Option<f64> {
    let (level, size) = level_and_size(row, x);
    let margin = ON_LIMIT * size;
    [(level + margin > row.upper, row.upper), (level - margin < row.lower, row.lower)]
        .into_iter()
        .find_map(|(binds, limit)| binds.then_some(limit))
}

fn level_and_size(row: &LinearConstraint, x: &[f64]) -> (f64, f64) {
    let products = row.entries.iter().map(|&(j, a)| a * x[j]);
    products.fold((0.0, 0.0), |(level, size), own| (level + own, size + own.abs()))
}

/// The least shares of themselves by which the variables between their bounds change to put the `rows` on their limits.
fn least_changes<'a>(
    Projector { bounds, interrupt }: Projector<'_>,
    x: &[f64],
    rows: impl Iterator<Item = (&'a LinearConstraint, f64)>,
) -> Option<Vec<f64>> {
    let is_free = |j: usize| {
        x[j] != 0.0 && bounds.is_none_or(|own| own.lower[j] < x[j] && x[j] < own.upper[j])
    };
    let (mut matrix, mut wanted) = (SparseRows::new(x.len()), vec![0.0; x.len()]);
    for (row, limit) in rows {
        let (level, size) = level_and_size(row, x);
        if size.is_normal() {
            let free = row.entries.iter().filter(|entry| is_free(entry.0));
            free.for_each(|&(j, a)| matrix.push(j, a * x[j] / size));
            matrix.end_row();
            wanted.push((limit - level) / size);
        }
    }
    let (h, w) = (vec![1.0; x.len()], vec![f64::EPSILON.powi(2); matrix.rows()]);
    let mut system = SaddlePoint::new(matrix, x.len(), interrupt.capacity()).ok()?;
    system.factor(&h, &w, &|| interrupt.is_due()).then_some(())?;
    system.solve(&mut wanted, f64::EPSILON);
    wanted.truncate(x.len());
    wanted.iter().all(|change| change.is_finite()).then_some(wanted)
}
