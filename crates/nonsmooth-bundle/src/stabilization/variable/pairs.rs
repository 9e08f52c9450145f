//! Pairs of cuts, and whether they lie on the same smooth piece of f.
//!
//! Between two cuts there are two linearization errors, each cut's at the other's point. Their sum
//! is Δg·Δx, a distance that no change of variables affects. If f is quadratic between the points,
//! they are equal.

use nonsmooth_linalg::{difference_dot, dot};

use crate::model::CutId;
use crate::stabilization::trial::{Trial, write_difference};
use crate::subproblem::Bundle;

/// The largest mismatch at which two cuts still teach curvature. It is generous, because a sum
/// of many small kinks is nearly quadratic from a distance, and a metric that follows it saves calls.
pub(crate) const SMOOTH_PIECE: f64 = 0.3;

/// Neighbours are ranked by their distance times the fourth root of their mismatch, in which
/// less than this makes no difference. Near is better than exact, but not by any margin.
pub(super) const MISMATCH_FLOOR: f64 = 1e-4;

/// An earlier cut, seen from the new one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Neighbour {
    pub(super) cut: CutId,
    /// Δg·Δx
    pub(super) distance: f64,
    /// The difference of the two errors over their sum: 0 on a quadratic, and up to 1 across a kink.
    pub(super) mismatch: f64,
}

/// A difference of two points, and that of the subgradients there.
#[derive(Clone, Debug, Default)]
pub(super) struct Pair {
    pub(super) s: Vec<f64>,
    pub(super) y: Vec<f64>,
    /// The earlier cut, if y is the new one's difference from it.
    pub(super) cut: Option<CutId>,
    pub(super) mismatch: f64,
}

/// Whether two cuts with that `distance` and `mismatch` lie on one piece, which may be concave if f need not be convex.
pub(super) fn is_smooth(bundle: &Bundle, distance: f64, mismatch: f64) -> bool {
    (distance > 0.0 || bundle.model.is_local()) && mismatch < SMOOTH_PIECE
}

impl Neighbour {
    /// Any `cut` that has a point, seen from the trial's.
    pub(super) fn compare(bundle: &Bundle, trial: &Trial<'_>, cut: CutId) -> Option<Self> {
        let (point, slope) = (bundle.model.planes.point(cut)?, bundle.subgradient(cut)?);
        let error =
            bundle.model.planes.signed_error(cut.slot) - trial.fall - dot(slope, trial.step);
        let distance = difference_dot((trial.answer.subgradient(), slope), (trial.x, point));
        Some(Self { cut, distance, mismatch: ((2.0 * error - distance) / distance).abs() })
    }

    /// Makes `s` and `y` the differences of the points and of the subgradients, if the cut is
    /// still there.
    pub(super) fn pair(
        &self,
        bundle: &Bundle,
        trial: &Trial<'_>,
        s: &mut Vec<f64>,
        y: &mut Vec<f64>,
    ) -> Option<()> {
        write_difference(trial.x, bundle.model.planes.point(self.cut)?, s);
        write_difference(trial.answer.subgradient(), bundle.subgradient(self.cut)?, y);
        Some(())
    }
}
