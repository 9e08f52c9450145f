//! The feasible point nearest to a given one.

use nonsmooth_core::LinearConstraint;
use nonsmooth_core::method::{Bounds, Subgradient};
use nonsmooth_linalg::norm;

use crate::bundle::Bundle;
use crate::master::Engine;
use crate::model::{FEASIBILITY, Model, Role, distance, sides, tolerance};

/// A projection may go this many times as far as the farthest single constraint. Much beyond that,
/// rows that contradict each other would pass for feasible through the sheer size of the point.
const FARTHEST: f64 = 1e-2 / FEASIBILITY;

/// Dependent rows can contradict each other by their rounding. They are then widened by this share
/// of their tolerance.
const LEEWAY: f64 = 0.1;

/// Later projections remove the rounding error of a long first one.
const ROUNDS: usize = 8;

/// A point that is down to this share of the start is taken for the origin, which rounding only ever
/// approaches. That takes four rounds.
const VANISHED: f64 = 1e-50;

/// The feasible point nearest to `start`, which is within the bounds, or `None` if there is none.
pub(crate) fn project(
    start: &[f64],
    bounds: Option<&Bounds>,
    constraints: &[LinearConstraint],
) -> Option<Vec<f64>> {
    let attempt = |leeway| project_with(start, bounds, constraints, leeway);
    attempt(0.0)
        .or_else(|| attempt(LEEWAY))
        .or_else(|| project_in_own_units(start, bounds, constraints))
}

/// A feasible point, if rows with entries of very different sizes have put all of them too far away.
/// It is the nearest in units that make each variable's largest entry about 1.
fn project_in_own_units(
    start: &[f64],
    bounds: Option<&Bounds>,
    constraints: &[LinearConstraint],
) -> Option<Vec<f64>> {
    let mut units = vec![0.0_f64; start.len()];
    for &(j, entry) in constraints.iter().flat_map(|row| &row.entries) {
        units[j] = units[j].max(entry.abs());
    }
    // Powers of two leave the bounds exact.
    units
        .iter_mut()
        .for_each(|unit| *unit = if unit.is_normal() { unit.log2().floor().exp2() } else { 1.0 });
    let scaled = |x: &[f64]| x.iter().zip(&units).map(|(x, unit)| x * unit).collect::<Vec<_>>();
    let row = |row: &LinearConstraint| {
        LinearConstraint::new(
            row.entries.iter().map(|&(j, a)| (j, a / units[j])),
            row.lower,
            row.upper,
        )
    };
    let rows: Vec<_> = constraints.iter().map(row).collect();
    let scaled_bounds =
        bounds.map(|bounds| Bounds::new(&scaled(&bounds.lower), &scaled(&bounds.upper)));
    let attempt = |leeway| project_with(&scaled(start), scaled_bounds.as_ref(), &rows, leeway);
    let mut x = attempt(0.0).or_else(|| attempt(LEEWAY))?;
    x.iter_mut().zip(&units).for_each(|(x, unit)| *x /= unit);
    bounds.inspect(|bounds| bounds.project(&mut x));
    x.iter().all(|x| x.is_finite()).then_some(x)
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
    for _ in 0..ROUNDS {
        let extent = norm(&x).max(VANISHED * norm(start));
        let distance = constraints.iter().map(|row| distance(row, &x, extent)).fold(0.0, f64::max);
        if distance == 0.0 {
            return Some(x);
        }
        // The proximal point of the zero function is the projection.
        let mut zero = Model::new(&x, 1, 1, true);
        zero.set_bounds(bounds);
        zero.insert(Subgradient::Sparse(&[]), Role::Term(0), 0.0);
        let widening = |row: &_| leeway * tolerance(row, &x, extent).max(FEASIBILITY * distance);
        sides(constraints, &x, widening).for_each(|side| zero.add_row(&side, distance));
        let mut bundle = Bundle::around(zero, Engine::ActiveSet);
        let reach = *reach.get_or_insert(FARTHEST * distance);
        if !(reach.is_finite() && bundle.solve_once().is_ok() && norm(bundle.step()) <= reach) {
            break;
        }
        bundle.write_trial_point(&mut x);
    }
    None
}
