//! A bundle over a feasible set, with one model for each term of a sum.

use nonsmooth_core::method::{Bounds, Settings, Subgradient};
use nonsmooth_core::{Answer, Error, LinearConstraint};
use nonsmooth_linalg::norm;

use super::{Bundle, CutId, is_sparse};
use crate::qp::{Engine, Qp, Role};

/// A constraint holds if it is broken by at most this share of the numbers in it.
const FEASIBILITY: f64 = 1e-11;

impl Bundle {
    /// The first bundle of a run: the feasible set and warm start of `settings`, and the cuts of
    /// `answer` at the feasible point `x`, the first of which is returned too.
    pub(crate) fn for_run(
        x: &[f64],
        answer: &Answer,
        settings: &Settings,
        engine: Engine,
        capacity: usize,
    ) -> Result<(Self, CutId), Error> {
        let (terms, constraints) = (answer.terms().len(), &settings.constraints);
        // Sparse cuts are priced faster from their entries than from a Gram matrix.
        let thins = terms > 1 || is_sparse(answer.subgradient());
        let plain = !thins && settings.bounds.is_none() && constraints.is_empty();
        let engine = if constraints.is_empty() { engine } else { Engine::Osqp };
        let mut bundle = Self::empty(x, Qp::new(x.len(), terms, plain, engine), terms, capacity);
        bundle.thins = thins;
        bundle.bounds.clone_from(&settings.bounds);
        // Rows as long as the subgradient have violations that compare with those of the cuts.
        let length = Some(norm(answer.subgradient())).filter(|&length| length > 0.0);
        for slot in insert_rows(&mut bundle.qp, constraints, x, length.unwrap_or(1.0)) {
            bundle.name(slot);
            bundle.capacity = bundle.capacity.saturating_add(1);
        }
        bundle.move_center(x, answer)?;
        bundle.import(&settings.warm_start, answer)?;
        let first = bundle.add(x, answer)?;
        Ok((bundle, first))
    }
}

/// The feasible point nearest to `start`, which is within the bounds.
pub(crate) fn project(
    start: &[f64],
    bounds: Option<&Bounds>,
    constraints: &[LinearConstraint],
) -> Result<Vec<f64>, Error> {
    let mut x = start.to_vec();
    let farthest = |x: &[f64]| {
        let extent = norm(x).max(norm(start));
        constraints.iter().map(|row| distance(row, x, extent)).fold(0.0, f64::max)
    };
    // A second and third projection remove the rounding error of a long first one.
    for _ in 0..3 {
        let distance = farthest(&x);
        if distance == 0.0 || !distance.is_finite() {
            break;
        }
        let mut qp = Qp::new(x.len(), 1, false, Engine::Osqp);
        qp.insert(Subgradient::Sparse(&[]), Role::Term(0), 0.0);
        insert_rows(&mut qp, constraints, &x, distance);
        if let Some(bounds) = bounds {
            qp.confine(bounds, &x);
        }
        qp.solve(1.0, 0.0).map_err(|_| Error::Infeasible)?;
        qp.trial_point(&x.clone(), bounds, &mut x);
    }
    if farthest(&x) == 0.0 { Ok(x) } else { Err(Error::Infeasible) }
}

/// Σ a_j·x_j and the norm of a.
fn measure(row: &LinearConstraint, x: &[f64]) -> (f64, f64) {
    row.entries.iter().fold((0.0, 0.0), |(sum, norm), &(j, a)| (sum + a * x[j], a.hypot(norm)))
}

/// The distance from `x` to the constraint's set, or zero if it holds up to rounding in points of
/// the given `extent`.
fn distance(row: &LinearConstraint, x: &[f64], extent: f64) -> f64 {
    let (sum, length) = measure(row, x);
    let violation = (row.lower - sum).max(sum - row.upper);
    let size = row.entries.iter().fold(0.0, |size: f64, &(j, _)| size.hypot(x[j]));
    if violation <= FEASIBILITY * length * size.max(1e-4 * extent) {
        0.0
    } else {
        violation / length
    }
}

/// Adds the constraints on the step from `x` as rows of the given `length`, and returns their slots.
fn insert_rows(qp: &mut Qp, rows: &[LinearConstraint], x: &[f64], length: f64) -> Vec<usize> {
    let mut slots = Vec::new();
    for row in rows {
        let (sum, own_length) = measure(row, x);
        let sides = if row.lower == row.upper {
            vec![(1.0, row.upper, Role::Equality)]
        } else {
            vec![(1.0, row.upper, Role::Inequality), (-1.0, row.lower, Role::Inequality)]
        };
        for (sign, side, role) in sides {
            if side.is_finite() && own_length > 0.0 {
                let factor = sign * length / own_length;
                let entries: Vec<_> = row.entries.iter().map(|&(j, a)| (j, factor * a)).collect();
                slots.push(qp.insert(Subgradient::Sparse(&entries), role, factor * (side - sum)));
            }
        }
    }
    slots
}
