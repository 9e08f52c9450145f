//! The solution that one solve hands to the next, and the buffers that they share.

use nonsmooth_linalg::{RankTwo, Triangular};

use super::{Qp, reserve};

/// A dual point with its basis.
///
/// The basis holds the cuts that may have a positive multiplier. One cut of each term is that
/// term's reference g_l, and each other is a column g_i − g_l of a matrix A. That eliminates the
/// simplex constraints, and spares the factor the large part that nearby cuts share.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct State {
    pub(crate) step_size: f64,
    /// By slot.
    pub(crate) multipliers: Vec<f64>,
    /// g_i·d − e_i by slot, as last priced.
    pub(super) values: Vec<f64>,
    /// By slot.
    pub(super) in_basis: Vec<bool>,
    pub(super) references: Vec<Option<usize>>,
    pub(super) columns: Vec<usize>,
    /// The factor of AᵀM⁻¹A over the free variables. It only has to give good Newton directions:
    /// optimality is judged by residuals that do not involve it.
    pub(super) factor: Triangular,
    /// How far each column's cut lies above its reference at d. At the solution these vanish.
    pub(super) residuals: Vec<f64>,
    /// Whether the residuals still belong to the data.
    pub(super) settled: bool,
    /// Which variables are strictly between their bounds; empty without bounds.
    pub(super) free: Vec<bool>,
    pub(crate) aggregate: Vec<f64>,
    pub(crate) step: Vec<f64>,
    /// −tM⁻¹s before clipping; empty without bounds.
    pub(super) unclipped: Vec<f64>,
}

impl State {
    pub(super) fn cover(&mut self, slots: usize) {
        self.multipliers.resize(slots, 0.0);
        self.values.resize(slots, 0.0);
        self.in_basis.resize(slots, false);
    }

    /// The slots of the columns, then those of the references.
    pub(crate) fn basis(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().chain(self.references.iter().flatten()).copied()
    }
}

/// Buffers, so that a warm solve allocates nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    /// The slots for which all buffers have room.
    pub(super) room: usize,
    pub(super) dependent: Vec<f64>,
    pub(super) slots: Vec<usize>,
    pub(super) weights: Vec<f64>,
    pub(super) products: Vec<f64>,
    pub(super) column: Vec<f64>,
    pub(super) direction: Vec<f64>,
    pub(super) correction: Vec<f64>,
    pub(super) vector: Vec<f64>,
    pub(super) image: Vec<f64>,
    pub(super) metric: Vec<f64>,
    pub(super) candidates: Vec<usize>,
    pub(super) barred: Vec<usize>,
    pub(super) breakpoints: Vec<(f64, f64)>,
    pub(super) change: RankTwo,
    /// Σ |Δα_i|·|g_i| since the aggregate was last summed afresh.
    pub(super) churn: f64,
    /// Whether a downdate found the factor too inexact to go on with.
    pub(super) spoilt: bool,
}

impl Qp {
    /// Makes room for `slots` cuts in every buffer, so that no solve has to.
    pub(super) fn reserve(&mut self, slots: usize) {
        let Self { cuts, state, work, .. } = self;
        let State { multipliers, values, residuals, .. } = state;
        let Work { weights, products, column, direction, correction, .. } = work;
        for numbers in [multipliers, values, residuals, weights, products, column, direction] {
            reserve(numbers, slots);
        }
        reserve(correction, 2 * slots);
        reserve(&mut work.dependent, 4 * (slots + 1));
        reserve(&mut work.vector, cuts.dimension());
        for list in [&mut state.columns, &mut work.slots, &mut work.candidates, &mut work.barred] {
            reserve(list, slots);
        }
        reserve(&mut state.in_basis, slots);
        // A large factor is left to grow, since the basis may never come near that size.
        state.factor.reserve(slots.min(cuts.dimension() + 2).min(256));
        cuts.reserve(slots);
        work.room = slots;
    }
}
