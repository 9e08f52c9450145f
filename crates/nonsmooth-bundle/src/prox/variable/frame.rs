//! The frame: a metric in which the subgradients of the run point every way alike.
//!
//! On a polyhedral function no two cuts share a smooth piece, so there is no curvature to learn, and
//! collinear variables show only in the subgradients themselves. But these also look skewed when a
//! run merely converges on a curved function, or has met one steep piece. So a frame is adopted
//! only on strong evidence, and changes only the directions that stand out.

use nonsmooth_core::method::Trail;
use nonsmooth_linalg::{Metric, Shape, balance};

use crate::bundle::Bundle;
use crate::constants::frame::*;

#[derive(Clone, Debug, Default)]
pub(super) struct Frame {
    /// `None` while the scales of the variables are enough.
    pub(super) metric: Option<Metric>,
    /// The call after which the trail is looked at again, and |f| when it last was.
    pub(super) next_review: usize,
    pub(super) last_size: f64,
    /// The trials so far that had a neighbour on their own smooth piece.
    pub(super) smooth_trials: usize,
}

impl Frame {
    /// Looks at the `trail` if that is due, and returns whether the frame has changed. `scales` is the
    /// metric in use without one.
    pub(super) fn review(
        &mut self,
        trail: &Trail,
        bundle: &Bundle,
        scales: impl FnOnce() -> Metric,
    ) -> bool {
        let calls = trail.calls();
        if calls < self.next_review.max(FIRST_REVIEW) {
            return false;
        }
        let size = bundle.center_value().abs();
        let is_thriving = size < THRIVING * std::mem::replace(&mut self.last_size, size);
        let new = if is_thriving {
            None
        } else {
            self.propose(&trail.subgradients(), bundle, scales(), calls)
        };
        let wait = if new.is_some() { WAITS.0 } else { WAITS.1 };
        self.next_review = calls.saturating_add(((wait * calls as f64) as usize).max(1));
        new.map(|metric| self.set(metric)).is_some()
    }

    pub(super) fn set(&mut self, mut metric: Metric) {
        // From n updates on, the matrices take no more room than they do.
        let pending = metric.pending_updates();
        if pending >= metric.dimension() || (metric.is_dense() && pending > 0) {
            metric.fold();
        }
        self.metric = Some(metric);
    }

    /// A new frame, if the present one is far off. It is made afresh from the scales, so that errors
    /// do not build up from one to the next.
    fn propose(
        &self,
        subgradients: &[Vec<f64>],
        bundle: &Bundle,
        scales: Metric,
        calls: usize,
    ) -> Option<Metric> {
        let present = self.metric.as_ref().unwrap_or(&scales);
        let balanced =
            present.is_diagonal().then(|| balance(subgradients, present, ODD_UNITS)).flatten();
        let trusted = (TRUSTED * (count_distinct(subgradients).max(1) - 1) as f64) as usize + 1;
        let shape = |measure: fn(&[Vec<f64>], &Metric) -> Shape, metric: &Metric| {
            measure(subgradients, metric).truncated(trusted, WIDEST_SPREAD)
        };
        let present = balanced.as_ref().unwrap_or(present);
        // A frame that was adopted before the curvature showed has to meet the same demand after all.
        if self.has_learnt_curvature(calls)
            && !present.is_diagonal()
            && shape(Shape::of_vectors, &scales).spread() < CURVED_SPREAD
        {
            return Some(balance(subgradients, &scales, ODD_UNITS).unwrap_or(scales));
        }
        let is_skewed = match self.least_spread(bundle, calls) {
            None => false,
            Some(_) if !present.is_diagonal() => {
                shape(Shape::of_vectors, present).spread() > LATER_SPREAD
            }
            // One steep piece skews only the vectors, and slow convergence only the directions. A
            // skew that the curvature has already taken up needs no frame.
            Some(least) => {
                let directions = shape(Shape::of_directions, present);
                let is_spanned = calls >= bundle.center().len().min(SPANNING_CALLS);
                directions.spread() > if is_spanned { least } else { CURVED_SPREAD }
                    && directions.extrapolated_spread(bundle.center().len()) <= UNSEEN_SPREAD
                    && shape(Shape::of_vectors, present).spread() > least
                    && (balanced.is_some()
                        || shape(Shape::of_directions, bundle.metric()).spread() > least)
            }
        };
        if !is_skewed {
            return balanced;
        }
        let mut metric = balance(subgradients, &scales, ODD_UNITS).unwrap_or(scales);
        let shape = shape(Shape::of_vectors, &metric);
        tracing::debug!(calls, spread = shape.spread(), "new frame");
        shape.flatten(&mut metric, SLACK);
        Some(metric)
    }

    /// The spread that calls for a first frame which is not diagonal, if any does.
    fn least_spread(&self, bundle: &Bundle, calls: usize) -> Option<f64> {
        let (n, smooth) = (bundle.center().len(), self.smooth_trials as f64 / calls as f64);
        let least = match !bundle.model.confinement().clips() {
            true => FIRST_SPREAD,
            false => (n <= CONFINED_LIMIT).then_some(CONFINED_SPREAD)?,
        };
        let is_framed = self.metric.as_ref().is_some_and(|frame| !frame.is_diagonal());
        let is_bent = bundle.model.has_penalties() && self.is_curved(calls);
        let is_learnt = smooth > SMOOTH || is_bent || self.has_learnt_curvature(calls);
        let is_closing = calls > CLOSING.0
            && bundle.predicted_decrease() < CLOSING.1 * (1.0 + bundle.center_value().abs());
        if (is_learnt || is_closing) && !is_framed {
            return None;
        }
        Some(if self.is_curved(calls) { least.max(CURVED_SPREAD) } else { least })
    }

    fn has_learnt_curvature(&self, calls: usize) -> bool {
        self.is_curved(calls) && self.smooth_trials >= LEARNT
    }

    pub(super) fn is_curved(&self, calls: usize) -> bool {
        self.smooth_trials as f64 > CURVED * calls as f64
    }
}

fn count_distinct(vectors: &[Vec<f64>]) -> usize {
    vectors.iter().enumerate().filter(|&(i, vector)| !vectors[..i].contains(vector)).count()
}
