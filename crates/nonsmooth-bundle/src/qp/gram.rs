//! The inner products g_i·M⁻¹g_j, and how they follow the cuts and the metric.

use std::mem::take;

use nonsmooth_linalg::{RankTwo, Rows, axpy};

use super::{Cuts, Qp, State, Work, zero};

/// How many numbers the second-level cache can be counted on to hold.
const CACHED: usize = 16_384;

/// A symmetric matrix indexed by slots. Rows and columns of unused slots are stale but finite.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Gram {
    stride: usize,
    entries: Vec<f64>,
}

impl Gram {
    pub(super) fn holds(&self, slots: usize) -> bool {
        slots <= self.stride && self.stride.checked_mul(self.stride) == Some(self.entries.len())
    }

    pub(super) fn row(&self, slot: usize) -> &[f64] {
        &self.entries[slot * self.stride..][..self.stride]
    }

    /// [`Qp::price`] from the entries of Gα. G is symmetric, so this reads the rows of the cuts that
    /// are priced or those of the basis, whichever are fewer.
    pub(super) fn price(&self, cuts: &Cuts, state: &mut State, work: &mut Work, verify: bool) {
        let &[Some(reference)] = state.references.as_slice() else { return };
        let t = state.step_size;
        work.slots.clear();
        if verify || 2 * state.columns.len() < cuts.live().len() {
            work.slots.extend(&state.columns);
            work.slots.push(reference);
            work.weights.clear();
            work.weights.extend(work.slots.iter().map(|&slot| -t * state.multipliers[slot]));
            cuts.write_negated_errors(&mut state.values);
            Rows::picked(&self.entries, self.stride, &work.slots)
                .accumulate(&work.weights, &mut state.values);
        } else {
            work.slots.extend(cuts.live().iter().filter(|&&slot| !state.in_basis[slot]));
            work.slots.push(reference);
            zero(&mut work.products, work.slots.len());
            Rows::picked(&self.entries, self.stride, &work.slots)
                .products(&state.multipliers, &mut work.products);
            for (&slot, product) in work.slots.iter().zip(&work.products) {
                state.values[slot] = -t * product - cuts.error(slot);
            }
        }
        if verify {
            for (residual, &slot) in state.residuals.iter_mut().zip(&state.columns) {
                *residual = state.values[slot] - state.values[reference];
            }
        }
    }

    /// Follows [`Cuts::blend`], without a pass over the cuts.
    pub(super) fn blend(&mut self, cuts: &mut Cuts, kept: usize, gone: usize, share: f64) {
        let mix = |gram: &Self, other: usize| {
            (1.0 - share) * gram.row(kept)[other] + share * gram.row(gone)[other]
        };
        let square = (1.0 - share) * mix(self, kept) + share * mix(self, gone);
        for &other in cuts.live() {
            self.set(kept, other, if other == kept { square } else { mix(self, other) });
        }
        // The entries keep the rounding errors of both cuts, however much the slopes cancel.
        cuts.set_square(kept, cuts.peak(kept).max(cuts.peak(gone)));
        cuts.shift_square(kept, square - cuts.square(kept));
    }

    fn set(&mut self, i: usize, j: usize, product: f64) {
        self.entries[i * self.stride + j] = product;
        self.entries[j * self.stride + i] = product;
    }

    fn reserve(&mut self, slots: usize) {
        let old = self.stride;
        if slots > old {
            self.stride = 8 * ((slots + slots / 2).div_ceil(8) | 1);
            self.entries.resize(self.stride * self.stride, 0.0);
            for i in (1..old).rev() {
                self.entries.copy_within(i * old..(i + 1) * old, i * self.stride);
            }
        }
    }
}

impl Qp {
    /// Computes the norm of a new cut, and its row of the Gram matrix.
    pub(super) fn measure(&mut self, slot: usize) {
        self.measure_against(slot, self.cuts.live().len());
    }

    /// Computes all norms and the Gram matrix afresh.
    pub(super) fn remeasure(&mut self) {
        if let Some(gram) = &mut self.gram {
            gram.entries.fill(0.0);
        }
        for position in 0..self.cuts.live().len() {
            self.measure_against(self.cuts.live()[position], position + 1);
        }
        self.state.settled = false;
    }

    /// Measures a cut against the `count` oldest, of which it is one.
    fn measure_against(&mut self, slot: usize, count: usize) {
        let Self { cuts, metric, gram, work, .. } = self;
        cuts.copy_slope(slot, &mut work.image);
        metric.solve(&mut work.image, &mut work.metric);
        let Some(gram) = gram else {
            cuts.products(&[slot], &work.image, &mut work.products);
            return cuts.set_square(slot, work.products[0]);
        };
        gram.reserve(cuts.slots());
        work.slots.clear();
        work.slots.extend(&cuts.live()[..count]);
        cuts.products(&work.slots, &work.image, &mut work.products);
        for (&other, &product) in work.slots.iter().zip(&work.products) {
            gram.set(slot, other, product);
        }
        cuts.set_square(slot, gram.row(slot)[slot]);
    }

    /// Follows a change of M⁻¹, in O(nm + m²).
    pub(super) fn shift_products(&mut self, change: &RankTwo) {
        let mut by_slot = take(&mut self.work.correction);
        let Self { cuts, gram, work, .. } = self;
        let slots = cuts.slots();
        zero(&mut by_slot, 2 * slots);
        let (added, removed) = by_slot.split_at_mut(slots);
        work.candidates.clear();
        work.candidates.extend(cuts.live());
        // A few cuts at a time, so that the second product finds them in the cache.
        for batch in work.candidates.chunks((CACHED / cuts.dimension()).max(4)) {
            for (vector, products) in
                [(&change.added, &mut *added), (&change.removed, &mut *removed)]
            {
                cuts.products(batch, vector, &mut work.products);
                batch
                    .iter()
                    .zip(&work.products)
                    .for_each(|(&slot, &product)| products[slot] = product);
            }
        }
        for &slot in &work.candidates {
            cuts.shift_square(slot, added[slot] * added[slot]);
            cuts.shift_square(slot, -removed[slot] * removed[slot]);
            if let Some(gram) = gram {
                let row = &mut gram.entries[slot * gram.stride..];
                axpy(added[slot], added, row);
                axpy(-removed[slot], removed, row);
            }
        }
        let mut row = take(&mut self.work.column);
        for (products, add) in [(added, true), (removed, false)] {
            self.differences(|slot| products[slot], &mut row);
            self.shift_factor(&mut row, add);
        }
        (self.work.column, self.work.correction) = (row, by_slot);
    }
}
