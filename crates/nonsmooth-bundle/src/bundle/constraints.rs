//! A bundle over a feasible set, with one model for each term of a sum.

use nonsmooth_core::method::{Bounds, Settings, Subgradient};
use nonsmooth_core::{Answer, Error, LinearConstraint, Status};
use nonsmooth_linalg::norm;

use super::cutting::is_sparse;
use super::{Bundle, CutId};
use crate::qp::{Engine, Qp, Role};

/// A constraint holds if it is broken by at most this share of the numbers in it.
const FEASIBILITY: f64 = 1e-11;

/// A projection may go this many times as far as the farthest single constraint. Much beyond that,
/// rows that contradict each other would pass for feasible through the sheer size of the point.
const FARTHEST: f64 = 1e-2 / FEASIBILITY;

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
        for slot in
            insert_rows(&mut bundle.qp, sides(constraints, x, |_| 0.0), length.unwrap_or(1.0))
        {
            bundle.name(slot);
            bundle.capacity = bundle.capacity.saturating_add(1);
        }
        bundle.move_center(x, answer)?;
        bundle.import(&settings.warm_start, answer)?;
        let first = bundle.add(x, answer)?;
        Ok((bundle, first))
    }

    /// Measures the room to each inequality afresh. Carried along from center to center, it would
    /// keep the rounding error of the farthest one.
    pub(crate) fn align_rows(&mut self, constraints: &[LinearConstraint]) {
        // The rows took the first slots, and never leave them.
        for (slot, side) in (0..self.qp.cuts.slots()).zip(sides(constraints, &self.center, |_| 0.0))
        {
            if let (Role::Inequality, Subgradient::Sparse(entries)) =
                (self.qp.cuts.role(slot), self.qp.cuts.slope(slot))
            {
                let error = length(entries) * side.room.max(0.0);
                self.qp.errors_mut().set_error(slot, error);
            }
        }
    }

    /// Projects the trial point `x` if rounding, in its step or in earlier ones, has left it outside.
    pub(crate) fn keep_feasible(
        &self,
        x: &mut [f64],
        constraints: &[LinearConstraint],
    ) -> Result<(), Status> {
        if !constraints.is_empty() {
            let nearest = project(x, self.bounds.as_ref(), constraints);
            x.copy_from_slice(&nearest.map_err(|_| Status::SubproblemFailure)?);
        }
        Ok(())
    }
}

/// The feasible point nearest to `start`, which is within the bounds.
pub(crate) fn project(
    start: &[f64],
    bounds: Option<&Bounds>,
    constraints: &[LinearConstraint],
) -> Result<Vec<f64>, Error> {
    // Dependent rows can contradict each other by their rounding, and then need some leeway.
    let attempt = |leeway| project_with(start, bounds, constraints, leeway);
    attempt(0.0).or_else(|| attempt(0.1)).ok_or(Error::Infeasible)
}

/// Projects on the constraints, each widened by the share `leeway` of its tolerance.
fn project_with(
    start: &[f64],
    bounds: Option<&Bounds>,
    constraints: &[LinearConstraint],
    leeway: f64,
) -> Option<Vec<f64>> {
    let mut x = start.to_vec();
    let mut reach = None;
    // Later projections remove the rounding error of a long first one.
    for _ in 0..5 {
        // The floor is for a projection on the origin, which rounding only ever approaches.
        let extent = norm(&x).max(f64::EPSILON * norm(start));
        let distance = constraints.iter().map(|row| distance(row, &x, extent)).fold(0.0, f64::max);
        if distance == 0.0 {
            return Some(x);
        }
        let mut qp = Qp::new(x.len(), 1, false, Engine::Osqp);
        qp.insert(Subgradient::Sparse(&[]), Role::Term(0), 0.0);
        let widening = |row: &_| leeway * tolerance(row, &x, extent).max(FEASIBILITY * distance);
        insert_rows(&mut qp, sides(constraints, &x, widening), distance);
        if let Some(bounds) = bounds {
            qp.confine(bounds, &x);
        }
        let reach = *reach.get_or_insert(FARTHEST * distance);
        if !(reach.is_finite() && qp.solve(1.0, 0.0).is_ok() && norm(&qp.state.step) <= reach) {
            break;
        }
        qp.trial_point(&x.clone(), bounds, &mut x);
    }
    None
}

fn length(entries: &[(usize, f64)]) -> f64 {
    entries.iter().fold(0.0, |length, entry| entry.1.hypot(length))
}

fn product(row: &LinearConstraint, x: &[f64]) -> f64 {
    row.entries.iter().map(|&(j, a)| a * x[j]).sum()
}

/// The distance from the constraint's set that rounding explains at `x`, whose norm is `extent`.
fn tolerance(row: &LinearConstraint, x: &[f64], extent: f64) -> f64 {
    let size = row.entries.iter().fold(0.0, |size: f64, &(j, _)| size.hypot(x[j]));
    FEASIBILITY * size.max(1e-3 * extent)
}

/// The distance from `x` to the constraint's set, or zero if it is within the tolerance.
fn distance(row: &LinearConstraint, x: &[f64], extent: f64) -> f64 {
    let (sum, length) = (product(row, x), length(&row.entries));
    let violation = (row.lower - sum).max(sum - row.upper);
    if violation <= length * tolerance(row, x, extent) { 0.0 } else { violation / length }
}

/// One side of a constraint on the step d: the entries over `divisor`, times d, are at most `room`,
/// or equal to it. The divisor makes that row a unit vector.
struct Side<'a> {
    entries: &'a [(usize, f64)],
    divisor: f64,
    room: f64,
    role: Role,
}

/// The sides that confine a step from `x`, each moved outwards by `widening`.
fn sides<'a>(
    rows: &'a [LinearConstraint],
    x: &'a [f64],
    widening: impl Fn(&LinearConstraint) -> f64,
) -> impl Iterator<Item = Side<'a>> {
    rows.iter().flat_map(move |row| {
        let (sum, length) = (product(row, x), length(&row.entries));
        let widening = widening(row);
        let is_equality = row.lower == row.upper && widening == 0.0;
        let role = if is_equality { Role::Equality } else { Role::Inequality };
        let both = [(row.upper, length), (row.lower, -length)].into_iter();
        let used = both.take(2 - usize::from(is_equality));
        used.filter(|(limit, divisor)| (limit / divisor).is_finite()).map(
            move |(limit, divisor)| Side {
                entries: &row.entries,
                divisor,
                room: (limit - sum) / divisor + widening,
                role,
            },
        )
    })
}

/// Adds the sides as rows of the given `length`, and returns their slots.
fn insert_rows<'a>(qp: &mut Qp, sides: impl Iterator<Item = Side<'a>>, length: f64) -> Vec<usize> {
    let insert = |side: Side<'_>| {
        let row: Vec<_> =
            side.entries.iter().map(|&(j, a)| (j, a / side.divisor * length)).collect();
        qp.insert(Subgradient::Sparse(&row), side.role, side.room * length)
    };
    sides.map(insert).collect()
}
