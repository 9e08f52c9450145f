//! The same for the cuts of nonlinear constraints, which are rows.
//!
//! Rows from the center alone may leave no step, or only a very long one. So a step may set out to remove just a
//! share of the violation (Powell, 1978).

use nonsmooth_core::Answer;
use nonsmooth_linalg::difference;

use super::{Convexification, NewCut};
use crate::model::constraints::{Constraints, Row};
use crate::model::planes::CuttingPlanes;
use crate::model::slope::{absolute_product, add_multiple, product};

/// A range counts only if it is this many times the rounding error.
const ROUGH: f64 = 1e6;

/// Entry `index` of a sequence of sines that follows no pattern a function could have. Each `pace` gives another.
pub(crate) fn patternless(index: usize, pace: f64) -> f64 {
    ((index + 1) as f64 * (index + 2) as f64 * pace).sin()
}

/// The value of a cut at `x` before its downshift, in the units of its constraint, less the limit.
fn level(row: &Row, x: &[f64]) -> f64 {
    (row.product(x) - row.limit) / row.unit.abs()
}

/// By how much a `value` of its constraint is beyond its limit, which is one of the two.
fn beyond(row: &Row, value: f64, (lower, upper): (f64, f64)) -> f64 {
    if row.unit > 0.0 { value - upper } else { lower - value }
}

impl Convexification {
    /// Tests the cuts of the constraints against their values at `x`, and the reverse. Returns the new cuts that `x` breaks.
    pub(super) fn compare_rows(
        &mut self,
        constraints: &mut Constraints,
        terms: usize,
        (x, step): (&[f64], &[f64]),
        answer: &Answer,
    ) -> Vec<NewCut> {
        let (given, penalties) = (answer.constraints(), constraints.penalties().0.clone());
        if given.len() != penalties.len() || !given.iter().all(|given| given.is_finite()) {
            return Vec::new();
        }
        // By constraint, the error at `x` of its gradient at the center.
        let mut errors_from_center = vec![None::<f64>; given.len()];
        for row in constraints.rows_mut() {
            let Some(index) = row.constraint() else { continue };
            let (value, limits) = (given[index].answer.value(), penalties[index].limits);
            let excess =
                level(row, x) - beyond(row, value, limits) - given[index].answer.value_error();
            let magnitude = value.abs() + (row.magnitude + row.size_at(x)) / row.unit.abs();
            let distance = row.origin.locality.distance + self.locality.distance;
            if row.origin.locality.distance == 0.0 {
                errors_from_center[index] = Some(-excess * row.unit.signum());
            }
            row.origin.concavity =
                row.origin.concavity.max(self.note(terms + index, (excess, magnitude), distance));
        }
        let mut broken = Vec::new();
        for (index, (given, penalty)) in given.iter().zip(penalties).enumerate() {
            let (value, g) = (given.answer.value(), given.answer.stored_subgradient());
            let side = if given.lower - value > value - given.upper { -1.0 } else { 1.0 };
            let (own, distance) =
                (penalty.value.0 - value + product(g, step), self.locality.distance);
            let (error, function) =
                (side * own + given.answer.cut_error() + penalty.value.1, terms + index);
            let shown = self.note_newest(
                function,
                (-error, value.abs() + absolute_product(g, x)),
                distance,
            );
            // Every curved equality is concave on one side. But where it is smooth, the errors at the two ends of a step agree.
            if let Some(other) = errors_from_center[index]
                && (shown > 0.0 || side * other < 0.0)
            {
                self.note_kink((own - other).abs() / distance / distance, distance);
            }
            broken.extend((given.excess() > 0.0).then_some(NewCut {
                function,
                error,
                weight: penalty.weight,
            }));
        }
        broken
    }

    /// Widens the range of each constraint to what its terms in `answer` could change by on the way from the `center`
    /// to `x`. One that has been at its limit at every center has no other.
    pub(in crate::model) fn widen_ranges(
        constraints: &mut Constraints,
        center: &[f64],
        x: &[f64],
        answer: &Answer,
    ) {
        let step = difference(x, center);
        for (penalty, given) in constraints.penalties_mut().0.iter_mut().zip(answer.constraints()) {
            let change = absolute_product(given.answer.stored_subgradient(), &step);
            penalty.range =
                if change.is_finite() { penalty.range.max(change) } else { penalty.range };
        }
    }

    /// Adds to a `slope` some of that of every constraint in `answer`, with signs that vary with the `serial` number. Each
    /// range counts as the variation of f. A variable that only slack constraints depend on would otherwise seem free to
    /// move any distance, and here no cut would hold it back.
    pub(in crate::model) fn add_slack_slopes(
        &self,
        constraints: &Constraints,
        answer: &Answer,
        serial: u64,
        slope: &mut [f64],
    ) {
        let penalties = &constraints.penalties().0;
        let share = self.variation / (penalties.len() as f64).sqrt();
        for (index, (penalty, given)) in penalties.iter().zip(answer.constraints()).enumerate() {
            let (range, sign) = (penalty.range, patternless(index, serial as f64).signum());
            if range > ROUGH * penalty.rounding && (share / range).is_normal() && given.is_finite()
            {
                add_multiple(sign * share / range, given.answer.stored_subgradient(), slope);
            }
        }
    }

    pub(super) fn shift_rows_down(
        &self,
        planes: &mut CuttingPlanes,
        constraints: &mut Constraints,
    ) {
        let (terms, penalties) = (planes.terms(), constraints.penalties().0.clone());
        let least: Vec<_> = (0..penalties.len())
            .map(|index| self.least_of(planes, constraints, terms + index))
            .collect();
        for row in constraints.rows_mut() {
            let Some(index) = row.constraint() else { continue };
            let beyond = beyond(row, penalties[index].value.0, penalties[index].limits);
            row.origin.error = beyond + penalties[index].value.1 - level(row, planes.center());
            let shifted = self.shifted_error(row.origin, terms + index, least[index]);
            let downshift = shifted - row.origin.error + (1.0 - self.restoration) * beyond.max(0.0);
            row.downshift = downshift * row.unit.abs();
        }
        constraints.measure_rows(planes, 0);
    }

    /// The share of the center's violation that a step sets out to remove.
    pub(crate) fn restoration(&self) -> f64 {
        self.restoration
    }

    /// Sets that, to at most 1. The cuts are still to be shifted down.
    pub(in crate::model) fn set_restoration(&mut self, share: f64) {
        self.restoration = share.min(1.0);
    }
}
