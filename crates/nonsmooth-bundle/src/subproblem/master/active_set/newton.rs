//! Newton steps on the multipliers of one basis.

use nonsmooth_linalg::{dot, scale};

use super::basis::{Basis, Combination};
use super::products::Data;
use super::step::Step;
use super::{reserve, zero};
use crate::model::Cuts;

/// How a Newton step ended.
pub(super) struct Stride {
    /// Whether the multipliers changed.
    pub(super) moved: bool,
    /// Whether a cut left, or a variable met or left a bound, so that another step is due.
    pub(super) pivoted: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Newton {
    /// The direction, by column and as a change of the multipliers.
    direction: Vec<f64>,
    change: Combination,
    /// A buffer, by term.
    totals: Vec<f64>,
}

impl Newton {
    /// Steps towards zero residuals, and drops a cut whose multiplier gets to zero first.
    pub(super) fn step(
        &mut self,
        data: Data<'_>,
        basis: &mut Basis,
        step: &mut Step<'_>,
    ) -> Stride {
        let slope = self.find_direction(data, basis);
        if !(slope > 0.0 && slope.is_finite()) {
            return Stride { moved: false, pivoted: false };
        }
        let (longest, blocker) = self.ratio_test(data.cuts, basis);
        let on_vectors = data.gram.is_none();
        let length = match on_vectors && longest > 0.0 {
            true => step.search(data, &self.change, slope, longest),
            false => longest,
        };
        let moved = length > 0.0;
        if moved {
            self.move_multipliers(data.cuts, basis, length);
        }
        let crossed = moved && on_vectors && step.advance(data, basis, &self.change, length);
        let blocker = blocker.filter(|_| length == longest);
        if let Some(slot) = blocker {
            basis.evict(data.cuts, slot);
        }
        // A step that a bound cut short may end on that bound without crossing it.
        let touched = length < longest && data.room.is_some();
        Stride { moved, pivoted: blocker.is_some() || crossed || touched }
    }

    /// Makes the multipliers of each term add up to one again, as rounding lets them drift.
    pub(super) fn normalize(&mut self, cuts: &Cuts, basis: &mut Basis) {
        self.change.set_to_multipliers(basis, 1.0);
        zero(&mut self.totals, basis.references.len());
        let of_terms =
            || self.change.iter().filter_map(|(slot, a)| Some((slot, cuts.term(slot)?, a)));
        of_terms().for_each(|(_, term, multiplier)| self.totals[term] += multiplier);
        of_terms().for_each(|(slot, term, _)| basis.multipliers[slot] /= self.totals[term]);
    }

    pub(super) fn reserve(&mut self, slots: usize) {
        reserve(&mut self.direction, slots);
        reserve(&mut self.totals, slots);
        self.change.reserve(slots);
    }

    /// Returns the rate at which the dual objective falls along the direction.
    fn find_direction(&mut self, data: Data<'_>, basis: &Basis) -> f64 {
        self.direction.clone_from(&basis.residuals);
        basis.factor.solve_transposed(&mut self.direction);
        let slope = dot(&self.direction, &self.direction) / data.step_size;
        basis.factor.solve(&mut self.direction);
        scale(1.0 / data.step_size, &mut self.direction);
        self.change.set_to_columns(data, basis, &self.direction);
        slope
    }

    /// The longest step up to one that keeps the multipliers nonnegative, and the cut that sets it.
    fn ratio_test(&self, cuts: &Cuts, basis: &Basis) -> (f64, Option<usize>) {
        let mut limit = (1.0, None);
        for (slot, change) in self.change.iter() {
            let multiplier = basis.multipliers[slot];
            if multiplier + limit.0 * change < 0.0 && !cuts.role(slot).is_two_sided() {
                limit = (multiplier / -change, Some(slot));
            }
        }
        limit
    }

    fn move_multipliers(&self, cuts: &Cuts, basis: &mut Basis, length: f64) {
        for (slot, change) in self.change.iter() {
            let moved = basis.multipliers[slot] + length * change;
            let is_signed = cuts.role(slot).is_two_sided();
            basis.multipliers[slot] = if is_signed { moved } else { moved.max(0.0) };
        }
        scale(1.0 - length, &mut basis.residuals);
    }
}
