//! The inner products g_i·M⁻¹g_j, and how they follow the cuts and the metric.

use nonsmooth_linalg::{Rows, axpy, dot};

use super::{Cuts, Qp, zero};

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

    pub(super) fn rows<'a>(&'a self, slots: &'a [usize]) -> Rows<'a> {
        Rows::picked(&self.entries, self.stride, slots)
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
        zero(&mut work.image, cuts.dimension());
        cuts.accumulate(&[slot], &[1.0], &mut work.image);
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

    /// Follows a change of M⁻¹ by `sign`·vvᵀ, in O(nm + m²).
    pub(super) fn shift_products(&mut self, v: &[f64], sign: f64) {
        let Self { cuts, gram, work, .. } = self;
        work.slots.clear();
        work.slots.extend(cuts.live());
        cuts.products(&work.slots, v, &mut work.products);
        let by_slot = &mut work.weights;
        zero(by_slot, cuts.slots());
        for (&slot, &product) in work.slots.iter().zip(&work.products) {
            by_slot[slot] = product;
            cuts.shift_square(slot, sign * product * product);
        }
        if let Some(gram) = gram {
            for &slot in &work.slots {
                axpy(sign * by_slot[slot], by_slot, &mut gram.entries[slot * gram.stride..]);
            }
        }
        let mut row = std::mem::take(&mut self.work.column);
        self.differences(|slot| self.work.weights[slot], &mut row);
        if dot(&row, &row) > 0.0 {
            self.shift_factor(&mut row, sign > 0.0);
        }
        self.work.column = row;
    }
}
