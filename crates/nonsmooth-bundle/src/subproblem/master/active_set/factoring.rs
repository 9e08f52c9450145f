//! Cuts entering the basis, with the factor kept in step.

use std::mem::take;

use super::basis::Basis;
use super::column::{Column, has_small_pivot};
use super::products::Data;
use super::{reserve, zero};
use crate::model::Cuts;

#[derive(Clone, Debug, Default)]
pub(super) struct Factoring {
    column: Column,
    /// Buffers of a refactoring: the cuts that wait their turn, and the columns of dependent ones.
    waiting: Vec<usize>,
    dependent: Vec<f64>,
}

impl Factoring {
    /// Takes a cut that rises above the model by `excess` into the basis. Returns whether its column
    /// is independent of the others; if not, the factor gets a tiny pivot for it.
    pub(super) fn enter(
        &mut self,
        data: Data<'_>,
        basis: &mut Basis,
        slot: usize,
        excess: f64,
    ) -> bool {
        basis.contains[slot] = true;
        if let Some(reference @ None) = data.cuts.term(slot).map(|term| &mut basis.references[term])
        {
            *reference = Some(slot);
            return true;
        }
        let pivot = self.column.compute(data, basis, slot, excess);
        basis.push_column(slot, &self.column.entries, pivot.value, excess);
        pivot.is_independent
    }

    /// The factor by which errors in the values of the basis show in that of a dependent cut which has just entered.
    pub(super) fn amplification(&self) -> f64 {
        self.column.amplification()
    }

    /// [`enter`](Self::enter) for one cut of many. Once the interrupt is due its column is only a placeholder, and the factor is spoilt.
    pub(super) fn enter_in_time(
        &mut self,
        data: Data<'_>,
        basis: &mut Basis,
        slot: usize,
        excess: f64,
    ) -> bool {
        let is_reference =
            data.cuts.term(slot).is_some_and(|term| basis.references[term].is_none());
        if is_reference || !data.interrupt.is_due() {
            return self.enter(data, basis, slot, excess);
        }
        zero(&mut self.column.entries, basis.columns.len());
        basis.push_column(slot, &self.column.entries, 1.0, 0.0);
        (basis.contains[slot], basis.spoilt) = (true, true);
        true
    }

    /// Factors the last column again, if it is that of `slot`. Returns false if it is still dependent.
    pub(super) fn reenter(&mut self, data: Data<'_>, basis: &mut Basis, slot: usize) -> bool {
        if basis.columns.last() != Some(&slot) {
            return true;
        }
        let excess = basis.residuals[basis.columns.len() - 1];
        basis.pop_column();
        self.enter(data, basis, slot, excess)
    }

    /// Adds to AᵀM⁻¹A, or takes from it, the square of a vector whose products with the cuts are
    /// given `by_slot`.
    pub(super) fn shift(&mut self, cuts: &Cuts, basis: &mut Basis, by_slot: &[f64], add: bool) {
        basis.differences(cuts, |slot| by_slot[slot], &mut self.column.entries);
        basis.shift_factor(&mut self.column.entries, add);
    }

    /// Factors the basis afresh, with the shortest cut of each term as its reference.
    pub(super) fn refactor(&mut self, data: Data<'_>, basis: &mut Basis) {
        tracing::trace!(columns = basis.columns.len(), "refactoring");
        let square = |slot| data.products.square(slot);
        let mut waiting = take(&mut self.waiting);
        waiting.extend(basis.members());
        waiting.sort_unstable_by(|&a, &b| square(a).total_cmp(&square(b)));
        basis.dissolve();
        // A small pivot spoils every larger column after it. So nearly dependent columns wait for
        // the others, as they would under column pivoting, and dependent ones go last.
        waiting.retain(|&slot| {
            let order = basis.columns.len();
            self.enter_in_time(data, basis, slot, f64::MAX);
            let waits =
                basis.columns.len() > order && !basis.spoilt && has_small_pivot(data, basis, order);
            if waits {
                basis.pop_column();
            }
            waits
        });
        basis.residuals.fill(0.0);
        // Each dependent column is kept as its pivot and then its entries.
        let order = data.cuts.live().len() + 1;
        self.dependent.clear();
        waiting.retain(|&slot| {
            let waits = !self.enter_in_time(data, basis, slot, 0.0);
            if waits {
                let start = self.dependent.len();
                self.dependent.push(basis.pop_column());
                self.dependent.extend(&self.column.entries);
                self.dependent.resize(start + order, 0.0);
            }
            waits
        });
        for (slot, column) in waiting.drain(..).zip(self.dependent.chunks(order)) {
            basis.push_column(slot, &column[1..=basis.columns.len()], column[0], 0.0);
        }
        self.waiting = waiting;
    }

    pub(super) fn reserve(&mut self, slots: usize, dimension: usize) {
        self.column.reserve(slots, dimension);
        reserve(&mut self.waiting, slots);
        reserve(&mut self.dependent, 4 * (slots + 1));
    }
}
