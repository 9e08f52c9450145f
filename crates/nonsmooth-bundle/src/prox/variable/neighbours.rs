//! The cuts nearest to a new one, and whether they lie on the same smooth piece of f.
//!
//! Between two cuts there are two linearization errors, each cut's at the other's point. Their sum
//! is Δg·Δx, a distance that no change of variables affects. If f is quadratic between the points,
//! they are equal.

use nonsmooth_linalg::{difference_dot, dot};

use super::lagrangian;
use super::parts::Part;
use super::plan::Plan;
use crate::bundle::Bundle;
use crate::constants::curvature::{MISMATCH_FLOOR, SIMILAR};
use crate::model::CutId;
use crate::prox::trial::{Trial, write_difference};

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

/// Finds neighbours, and keeps its buffers.
#[derive(Clone, Debug, Default)]
pub(super) struct Neighbours {
    /// Those with a small mismatch, best first.
    pub(super) found: Vec<Neighbour>,
    /// While nonlinear constraints bind, the pairs that take the place of theirs.
    pub(super) binding: Option<Vec<Pair>>,
    candidates: Vec<CutId>,
}

impl Neighbours {
    /// Whether the last search has found anything to learn curvature from.
    pub(super) fn has_pairs(&self) -> bool {
        self.binding.as_ref().map_or(!self.found.is_empty(), |pairs| !pairs.is_empty())
    }

    /// Compares the trial point's cut with those that are highest there.
    pub(super) fn search(&mut self, bundle: &Bundle, trial: &Trial<'_>, plan: &Plan) {
        let most = plan.neighbours;
        self.candidates.clear();
        self.candidates.extend(bundle.cuts());
        if self.candidates.len() > most {
            // The newest go first among the active cuts, which all have no slack.
            self.candidates.reverse();
            let slack = |cut: &CutId| bundle.solution().slacks[cut.slot];
            self.candidates.sort_by(|a, b| slack(a).total_cmp(&slack(b)));
            self.candidates.truncate(most);
        }
        let is_similar = |near: &Neighbour| is_smooth(bundle, near.distance, near.mismatch);
        let compare = |&cut: &CutId| Neighbour::compare(bundle, trial, cut).filter(is_similar);
        self.found.clear();
        self.found.extend(self.candidates.iter().filter_map(compare));
        let cost = |neighbour: &Neighbour| {
            let doubt = (neighbour.mismatch + MISMATCH_FLOOR).sqrt().sqrt();
            neighbour.distance.abs() * plan.parts.pick(Part::PairRanking, doubt, 1.0)
        };
        self.found.sort_unstable_by(|a, b| cost(a).total_cmp(&cost(b)));
        self.binding = None;
        if bundle.model.has_penalties() {
            self.binding =
                lagrangian::pairs(bundle, trial, &self.candidates, plan.updates_per_step);
        }
    }
}

/// Whether two cuts with that `distance` and `mismatch` lie on one piece, which may be concave if f need not be convex.
pub(super) fn is_smooth(bundle: &Bundle, distance: f64, mismatch: f64) -> bool {
    (distance > 0.0 || bundle.model.locality().is_some()) && mismatch < SIMILAR
}

impl Neighbour {
    /// Any `cut` that has a point, seen from the trial's.
    pub(super) fn compare(bundle: &Bundle, trial: &Trial<'_>, cut: CutId) -> Option<Self> {
        let (point, slope) = (bundle.model.point(cut)?, bundle.subgradient(cut)?);
        let error = bundle.model.signed_error(cut.slot) - trial.fall - dot(slope, trial.step);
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
        write_difference(trial.x, bundle.model.point(self.cut)?, s);
        write_difference(trial.answer.subgradient(), bundle.subgradient(self.cut)?, y);
        Some(())
    }
}
