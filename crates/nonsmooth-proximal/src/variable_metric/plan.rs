//! What the method can afford in a given dimension.

use nonsmooth_core::method::Settings;

/// Up to this dimension the metric may be dense. An update then takes a few milliseconds, about as
/// long as the QP of a full bundle.
const DENSE_LIMIT: usize = 1200;

/// A limited-memory metric holds about this many numbers in each half of its pairs.
const LIMITED_NUMBERS: usize = 100_000;

/// The search for neighbours reads about this many numbers of points.
const SEARCHED_NUMBERS: usize = 400_000;

/// The operations allowed for the supposed cuts of one step, each of which costs about 4n². They
/// help only if there can be one for each variable, which ends at about 50 variables.
const SUPPOSING_WORK: usize = 600_000;

/// The sizes of the method's parts.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Plan {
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
    /// The metric gets at most a quarter of the memory budget, and so do the quadratic pieces.
    pub(super) fn new(n: usize, settings: &Settings) -> Self {
        let vectors = settings.memory_budget / 4 / size_of::<f64>() / n;
        let constrained = !settings.constraints.is_empty();
        let diagonal = constrained || settings.bounds.is_some();
        let dense = !diagonal && n <= DENSE_LIMIT && 3 * n <= vectors;
        let limited = if diagonal { 0 } else { (LIMITED_NUMBERS / n).max(4).min(vectors / 2) };
        let supposed_cuts = (SUPPOSING_WORK / 4 / n / n).min(16 * n);
        let supposes = !constrained && supposed_cuts >= n && vectors / 1024 >= n;
        Self {
            dense,
            // A quarter as many pairs as variables take as long to apply as the matrix.
            updates: if dense { n.div_ceil(4) } else { limited },
            // A second update saves a tenth of the calls on small problems, and few on large ones.
            updates_per_step: if n <= 200 { 2 } else { 1 },
            neighbours: (SEARCHED_NUMBERS / n).max(2),
            supposed_cuts: if supposes { supposed_cuts } else { 0 },
        }
    }

    /// Whether a deserialized plan asks for no more than a new one could.
    pub(super) fn is_sound(&self, n: usize) -> bool {
        (!self.dense || n <= DENSE_LIMIT) && self.supposed_cuts <= 16 * n
    }

    /// Whether anything is learnt from the points of the cuts.
    pub(super) fn needs_points(&self) -> bool {
        self.updates > 0 || self.supposed_cuts > 0
    }
}
