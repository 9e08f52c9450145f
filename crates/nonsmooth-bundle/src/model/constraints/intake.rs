//! Taking in the cuts of constraints, and testing them against what is known.

use nonsmooth_core::Answer;
use nonsmooth_core::method::Constraint;

use super::Constraints;
use super::penalties::Penalty;
use super::row::{Row, Source};
use crate::model::cuts::Weights;
use crate::model::planes::CuttingPlanes;
use crate::model::slope::ROUNDING;

/// A cut that is wrong by less than this share of its numbers may come from single precision.
const SINGLE_PRECISION: f64 = 1e-5;

/// A subproblem's solver accepts points that break its rows by up to about this. A feasibility cut contradicts a
/// value only if it is off by more, and by `DOMAIN_SHARE` of its numbers.
const DOMAIN_TOLERANCE: f64 = 1e-5;
const DOMAIN_SHARE: f64 = 1e-3;

/// Indices in the pool.
pub(in crate::model) struct NewRows {
    pub(in crate::model) all: Vec<usize>,
    /// Those outside the working set that the next step is likely to need: the ones that their point breaks, and
    /// those of the constraints that bind.
    pub(in crate::model) wanted: Vec<usize>,
}

impl Constraints {
    /// Takes what `answer` says of the feasible set at `x` into the pool.
    pub(in crate::model) fn add_cuts(
        &mut self,
        planes: &mut CuttingPlanes,
        x: &[f64],
        answer: &Answer,
        weights: &Weights,
    ) -> NewRows {
        let (given, count) = (answer.constraints(), self.penalties.0.len());
        let is_usable = given.len() == count && given.iter().all(Constraint::is_finite);
        let given = if is_usable { given } else { &[] };
        if planes.capacity() < CuttingPlanes::UNLIMITED {
            self.pool.trim(x.len(), planes.terms() + count);
        }
        self.check_rows(planes, x, given, !answer.is_outside());
        let mut wanted = self.pool.add_domain(x, answer, planes.solves());
        let (mut all, multipliers) = (wanted.clone(), self.nonlinear_multipliers(weights));
        for (index, given) in given.iter().enumerate() {
            let age = (planes.last_cut(), planes.solves());
            let rows = self.pool.add_nonlinear((index, given), !self.are_convex, x, age);
            let is_wanted = given.excess() > 0.0 || multipliers[index] != 0.0;
            wanted.extend(rows.iter().filter(|_| is_wanted));
            all.extend(rows);
        }
        for &index in &all {
            self.check_at_center(planes, index, given);
            self.measure_row(planes, index);
        }
        wanted.sort_unstable();
        wanted.dedup();
        wanted.retain(|&index| self.pool.rows[index].copy.is_none());
        NewRows { all, wanted }
    }

    /// Tests the pool's cuts against the constraints `given` at `x`, and against its being in the domain.
    fn check_rows(
        &mut self,
        planes: &mut CuttingPlanes,
        x: &[f64],
        given: &[Constraint],
        is_in_domain: bool,
    ) {
        for index in 0..self.pool.rows.len() {
            let row = &self.pool.rows[index];
            let ceiling = match row.source {
                Source::Domain if is_in_domain => Some(0.0),
                Source::Nonlinear(own) if row.is_cut() && self.are_convex => {
                    given.get(own).map(|given| {
                        side_value(row, given, (given.answer.value(), given.answer.value_error()))
                    })
                }
                _ => None,
            };
            if ceiling.is_some_and(|ceiling| self.correct(planes, index, Some(x), ceiling)) {
                self.measure_row(planes, index);
            }
        }
    }

    /// Tests a new cut against what is known of the center.
    fn check_at_center(&mut self, planes: &mut CuttingPlanes, index: usize, given: &[Constraint]) {
        let row = &self.pool.rows[index];
        let ceiling = match row.source {
            Source::Nonlinear(_) if !self.are_convex => return,
            Source::Nonlinear(own) => side_value(row, &given[own], self.penalties.0[own].value),
            _ => 0.0,
        };
        if row.is_cut() {
            self.correct(planes, index, None, ceiling);
        }
    }

    /// Lowers a cut that is above the `ceiling` at `x`, or else at the center, and notes the contradiction.
    /// Returns whether it was.
    fn correct(
        &mut self,
        planes: &mut CuttingPlanes,
        index: usize,
        x: Option<&[f64]>,
        ceiling: f64,
    ) -> bool {
        let (scale, x) = (1.0 + planes.value().abs(), x.unwrap_or(planes.center()));
        let row = &mut self.pool.rows[index];
        let excess = row.product(x) - row.limit - ceiling;
        if excess.is_nan() || excess <= 0.0 {
            return false;
        }
        let magnitude = row.magnitude + row.size_at(x) + ceiling.abs();
        let (unit, is_rounding) = (row.unit.abs(), excess <= 2.0 * ROUNDING * magnitude);
        // What the contradiction is worth in f.
        let price = match row.source {
            Source::Nonlinear(own) => {
                let Penalty { weight, range, .. } = self.penalties.0[own];
                let is_gross = excess > (SINGLE_PRECISION * magnitude).max(row.hidden_rounding());
                let least = if is_gross { scale / (unit * range).max(excess) } else { 0.0 };
                // The same noise may be in the cut elsewhere.
                row.limit += excess;
                least.max(weight / unit)
            }
            _ if excess > (DOMAIN_TOLERANCE * unit).max(DOMAIN_SHARE * magnitude) => {
                scale / magnitude
            }
            _ => 0.0,
        };
        row.limit += excess;
        if !is_rounding {
            planes.note_contradiction(price * excess, price * magnitude);
        }
        true
    }
}

/// The most that the cut in `row` can be where its constraint, which has the limits of `given`, has
/// this `value` with its error.
fn side_value(row: &Row, given: &Constraint, (value, error): (f64, f64)) -> f64 {
    row.unit * (value - if row.unit > 0.0 { given.upper } else { given.lower })
        + row.unit.abs() * error
}
