//! The cuts nearest to a new one, and whether they lie on the same smooth piece of f.
//!
//! Between two cuts there are two linearization errors, each cut's at the other's point. Their sum
//! is Δg·Δx, a distance that no change of variables affects. If f is quadratic between the points,
//! they are equal.

use nonsmooth_bundle::internal::Trial;
use nonsmooth_bundle::parts::{Bundle, CutId};
use nonsmooth_linalg::{difference_dot, dot};

/// The largest mismatch at which two cuts still teach curvature. It is generous, because a sum of
/// many small kinks is nearly quadratic from a distance, and a metric that follows it saves calls.
const SIMILAR: f64 = 0.3;

/// An earlier cut, seen from the new one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Neighbour {
    pub(super) cut: CutId,
    /// Δg·Δx
    pub(super) distance: f64,
    /// The difference of the two errors over their sum: 0 on a quadratic, and up to 1 across a kink.
    pub(super) mismatch: f64,
}

/// Finds neighbours, and keeps its buffers.
#[derive(Clone, Debug, Default)]
pub(super) struct Neighbours {
    /// Those with a small mismatch, best first.
    pub(super) found: Vec<Neighbour>,
    candidates: Vec<CutId>,
    step: Vec<f64>,
}

impl Neighbours {
    /// Compares the trial point's cut with the `most` cuts that are highest there.
    pub(super) fn search(&mut self, bundle: &Bundle, trial: &Trial<'_>, most: usize) {
        self.candidates.clear();
        self.candidates.extend(bundle.cuts());
        if self.candidates.len() > most {
            // The newest go first among the active cuts, which all have no slack.
            self.candidates.reverse();
            let slack = |cut: &CutId| bundle.slack(*cut).unwrap_or(0.0);
            self.candidates.sort_by(|a, b| slack(a).total_cmp(&slack(b)));
            self.candidates.truncate(most);
        }
        let mut step = std::mem::take(&mut self.step);
        difference(trial.x, bundle.center(), &mut step);
        let g = trial.answer.subgradient();
        let compare = |&cut: &CutId| {
            let (point, slope) = (bundle.point(cut)?, bundle.subgradient(cut)?);
            let error = bundle.linearization_error(cut)? - trial.actual - dot(slope, &step);
            let distance = difference_dot((g, slope), (trial.x, point));
            let mismatch = (2.0 * error - distance).abs() / distance;
            (distance > 0.0 && mismatch < SIMILAR).then_some(Neighbour { cut, distance, mismatch })
        };
        self.found.clear();
        self.found.extend(self.candidates.iter().filter_map(compare));
        // Near is better than exact, but between two as near the more exact wins.
        let cost =
            |neighbour: &Neighbour| neighbour.distance * (neighbour.mismatch + 1e-4).sqrt().sqrt();
        self.found.sort_unstable_by(|a, b| cost(a).total_cmp(&cost(b)));
        self.step = step;
    }
}

impl Neighbour {
    /// Makes `s` and `y` the differences of the points and of the subgradients, if the cut is
    /// still there.
    pub(super) fn pair(
        &self,
        bundle: &Bundle,
        trial: &Trial<'_>,
        s: &mut Vec<f64>,
        y: &mut Vec<f64>,
    ) -> Option<()> {
        difference(trial.x, bundle.point(self.cut)?, s);
        difference(trial.answer.subgradient(), bundle.subgradient(self.cut)?, y);
        Some(())
    }
}

/// Makes `result` a − b.
pub(super) fn difference(a: &[f64], b: &[f64], result: &mut Vec<f64>) {
    result.clear();
    result.extend(a.iter().zip(b).map(|(a, b)| a - b));
}
