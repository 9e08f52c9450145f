//! What the method can afford in a given dimension.

use nonsmooth_core::method::Settings;

use super::parts::{Part, Parts};
use crate::constants::VARIABLES_PER_UPDATE;
use crate::constants::plan::*;

/// The sizes of the method's parts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(super) parts: Parts,
    /// Whether updates of the metric are folded into dense matrices, and so never run out.
    pub(super) dense: bool,
    /// The most updates that are held as pairs of vectors.
    pub(super) updates: usize,
    /// The most updates in one iteration.
    pub(super) updates_per_step: usize,
    /// The most cuts that are compared with a new one.
    pub(super) neighbours: usize,
    /// The most cuts that quadratic pieces may add for one step.
    pub(super) supposed_cuts: usize,
}

impl Plan {
    pub(crate) fn new(n: usize, settings: &Settings, parts: Parts) -> Self {
        let vectors = settings.memory_budget / BUDGET_PARTS / size_of::<f64>() / n;
        let diagonal = !parts.has(Part::Curvature);
        // The factor, its inverse, and the updates that wait to be folded in.
        let dense = !diagonal && n <= DENSE_LIMIT && 3 * n <= vectors;
        let limited = (LIMITED_NUMBERS / n).max(LEAST_UPDATES).min(vectors / 2);
        let supposed_cuts = (SUPPOSING_WORK / n / n).min(SUPPOSED_PER_VARIABLE * n);
        let supposes = supposed_cuts >= n && vectors / SUPPOSING_MEMORY >= n;
        let second_update = n <= TWO_UPDATES_LIMIT && parts.has(Part::SecondUpdate);
        Self {
            parts,
            dense,
            updates: match (dense, diagonal) {
                (true, _) => n.div_ceil(VARIABLES_PER_UPDATE),
                (false, false) => limited,
                (false, true) => 0,
            },
            updates_per_step: 1 + usize::from(second_update),
            neighbours: (SEARCHED_NUMBERS / n).max(2),
            supposed_cuts: if supposes && parts.has(Part::Pieces) { supposed_cuts } else { 0 },
        }
    }

    /// The same with a diagonal metric.
    pub(super) fn diagonal(self) -> Self {
        Self { dense: false, updates: 0, ..self }
    }

    /// Whether anything is learnt from the points of the cuts.
    pub(super) fn needs_points(&self) -> bool {
        self.updates > 0 || self.supposed_cuts > 0
    }
}
