//! What verification needs to know of the cuts: how far they come from, and whether they hold.

use nonsmooth_core::Answer;
use nonsmooth_linalg::difference;

use super::cutting::absolute_product;
use super::{Model, ROUNDING};

impl Model {
    /// How far from the center a cut was made, in the units of f.
    pub(crate) fn distance(&self, slot: usize) -> f64 {
        self.records[slot].distance
    }

    /// The most that f could change along `step`, which no variable's unit affects.
    pub(crate) fn change_along(&self, step: &[f64]) -> f64 {
        absolute_product(nonsmooth_core::method::Subgradient::Dense(&self.slopes), step)
    }

    /// How many cuts there have been, those that are gone included.
    pub(crate) fn cuts_made(&self) -> usize {
        self.last_cut as usize
    }

    /// Puts the cuts of the latest answer beyond suspicion.
    pub(crate) fn trust_latest(&mut self) {
        let earlier = self.last_cut.saturating_sub(self.levels.len() as u64);
        let latest = self.records.iter_mut().filter(|record| record.serial > earlier);
        latest.for_each(|record| record.distance = 0.0);
    }

    /// Lowers the cuts from the distance `horizon` on by `amount`, and returns the errors that they had.
    pub(crate) fn lower_cuts(&mut self, horizon: f64, amount: f64) -> Vec<(usize, f64)> {
        let is_far = |slot: &&usize| self.distance(**slot) >= horizon;
        let far = self.cuts.live().iter().filter(is_far);
        let errors: Vec<_> = far.map(|&slot| (slot, self.cuts.error(slot))).collect();
        errors.iter().for_each(|&(slot, error)| self.cuts.set_error(slot, error + amount));
        errors
    }

    pub(crate) fn restore_errors(&mut self, errors: &[(usize, f64)]) {
        errors.iter().for_each(|&(slot, error)| self.cuts.set_error(slot, error));
    }

    /// Notes a contradiction if a cut lies above the value that its term has at `x`.
    pub(crate) fn check_cuts(&mut self, x: &[f64], terms: &[Answer]) {
        let (step, mut rises) = (difference(x, &self.center), Vec::new());
        self.cuts.products(self.cuts.live(), &step, &mut rises);
        for (&slot, rise) in self.cuts.live().iter().zip(rises) {
            let Some(term) = self.cuts.term(slot) else { continue };
            let value = terms[term].value() + terms[term].value_error();
            let room = (value - self.levels[term]) - (rise - self.cuts.error(slot));
            if room < 0.0 {
                let size = absolute_product(self.cuts.slope(slot), x) + value.abs();
                let magnitude = self.records[slot].magnitude + size;
                let room = room + ROUNDING * magnitude;
                self.contradiction.repair(room, magnitude);
            }
        }
    }
}
