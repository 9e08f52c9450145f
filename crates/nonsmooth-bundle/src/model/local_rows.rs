//! The same [locality](super::locality) for the cuts of nonlinear constraints, which are rows.
//!
//! Rows from the center alone may leave no step, or only a very long one. So a step may set out to mend just a
//! share of the violation (Powell, 1978).

use nonsmooth_core::Answer;
use nonsmooth_linalg::difference;

use super::cutting::absolute_product;
use super::locality::Locality;
use super::{Model, Row, add_multiple, product};
use crate::constants::locality::STIRRING;

/// A range counts only if it is this many times the rounding error.
const ROUGH: f64 = 1e6;

/// Entry `index` of a sequence of sines that follows no pattern a function could have. Each `pace` gives another.
pub(crate) fn patternless(index: usize, pace: f64) -> f64 {
    ((index + 1) as f64 * (index + 2) as f64 * pace).sin()
}

impl Row {
    /// The value of this cut at `x` before it was lowered, in the units of its constraint, less the limit.
    fn level(&self, x: &[f64]) -> f64 {
        (self.product(x) - self.limit) / self.unit.abs()
    }

    /// By how much a `value` of its constraint is beyond its limit, which is one of the `limits`.
    fn beyond(&self, value: f64, (lower, upper): (f64, f64)) -> f64 {
        if self.unit > 0.0 { value - upper } else { lower - value }
    }
}

impl Model {
    /// Tests the cuts of the constraints against their values at `x`, and the reverse. Returns the function, the error
    /// and the weight of each new cut that `x` breaks.
    pub(super) fn compare_rows(
        &mut self,
        own: &mut Locality,
        (x, step): (&[f64], &[f64]),
        answer: &Answer,
    ) -> Vec<(usize, f64, f64)> {
        let (given, terms) = (answer.constraints(), self.terms());
        if given.len() != self.penalties.len() || !given.iter().all(|given| given.is_finite()) {
            return Vec::new();
        }
        for row in &mut self.pool.rows {
            let Some(index) = row.constraint() else { continue };
            let (value, limits) = (given[index].answer.value(), self.penalties[index].limits);
            let excess =
                row.level(x) - row.beyond(value, limits) - given[index].answer.value_error();
            let magnitude = value.abs() + (row.magnitude + row.size_at(x)) / row.unit.abs();
            let distance = row.origin.way.distance + own.way.distance;
            row.origin.bend =
                row.origin.bend.max(own.note(terms + index, (excess, magnitude), distance));
        }
        let mut broken = Vec::new();
        for (index, (given, penalty)) in given.iter().zip(&self.penalties).enumerate() {
            let (value, g) = (given.answer.value(), given.answer.stored_subgradient());
            let is_below = given.lower - value > value - given.upper;
            let error =
                (penalty.value.0 - value + product(g, step)) * if is_below { -1.0 } else { 1.0 };
            let (error, function) =
                (error + given.answer.cut_error() + penalty.value.1, terms + index);
            own.note_newest(
                function,
                (-error, value.abs() + absolute_product(g, x)),
                own.way.distance,
            );
            broken.extend((given.excess() > 0.0).then_some((function, error, penalty.weight)));
        }
        broken
    }

    /// Widens the range of each constraint to what its terms in `answer` could change by on the way to `x`. One that has
    /// been at its limit at every center has no other.
    pub(crate) fn widen_ranges(&mut self, x: &[f64], answer: &Answer) {
        if self.locality.is_some() && self.has_penalties() {
            let step = difference(x, &self.center);
            for (penalty, given) in self.penalties.iter_mut().zip(answer.constraints()) {
                let change = absolute_product(given.answer.stored_subgradient(), &step);
                penalty.range =
                    if change.is_finite() { penalty.range.max(change) } else { penalty.range };
            }
        }
    }

    /// Adds to a `slope` some of that of every constraint in `answer`, with signs that vary. A variable that only slack
    /// constraints depend on would otherwise seem free to move any distance, and here no cut would hold it back.
    pub(super) fn stir_in(&self, answer: &Answer, slope: &mut [f64]) {
        let Some(own) = &self.locality else { return };
        let share = STIRRING * own.variation / (self.penalties.len() as f64).sqrt();
        for (index, (penalty, given)) in self.penalties.iter().zip(answer.constraints()).enumerate()
        {
            let range = penalty.range;
            let sign = patternless(index, (self.last_cut + 1) as f64).signum();
            if range > ROUGH * penalty.rounding && (share / range).is_normal() && given.is_finite()
            {
                add_multiple(sign * share / range, given.answer.stored_subgradient(), slope);
            }
        }
    }

    /// Gives a new cut its origin.
    pub(super) fn place_row(&mut self, index: usize) {
        let (terms, row) = (self.terms(), &mut self.pool.rows[index]);
        if let (Some(own), Some(constraint)) = (&self.locality, row.constraint()) {
            row.origin = own.origin(terms + constraint, 0.0);
        }
    }

    pub(super) fn lower_rows(&mut self) {
        let Some(own) = &self.locality else { return };
        let floors: Vec<_> =
            (0..self.penalties.len()).map(|index| self.floor(self.terms() + index)).collect();
        for row in &mut self.pool.rows {
            let Some(index) = row.constraint() else { continue };
            let penalty = &self.penalties[index];
            let beyond = row.beyond(penalty.value.0, penalty.limits);
            row.origin.error = beyond + penalty.value.1 - row.level(&self.center);
            let lowered = row.origin.lowered(own.bends[self.levels.len() + index], floors[index]);
            let lowering = lowered - row.origin.error + (1.0 - own.mending) * beyond.max(0.0);
            row.lowering = lowering * row.unit.abs();
        }
        self.measure_rows(0);
    }

    /// Multiplies the share of the violation that a step mends by a `factor`, and returns the share. The cuts
    /// are still to be [lowered](Self::lower).
    pub(crate) fn scale_mending(&mut self, factor: f64) -> f64 {
        self.locality.as_mut().map_or(1.0, |own| {
            own.mending = (factor * own.mending).min(1.0);
            own.mending
        })
    }

    /// The part of the center's penalty that a step sets out to mend.
    pub(crate) fn mended_penalty(&self) -> f64 {
        self.locality().map_or(1.0, |own| own.mending) * self.penalty()
    }

    pub(super) fn forget_rows(&mut self, horizon: f64) {
        let is_far = |row: &Row| row.constraint().is_some() && row.origin.way.distance > horizon;
        self.unseat(is_far);
        self.pool.rows.retain(|row| !is_far(row));
    }
}
