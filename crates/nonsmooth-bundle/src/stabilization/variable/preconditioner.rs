//! The preconditioner: a metric in which the subgradients of the run point every way alike.
//!
//! On a polyhedral function no two cuts share a smooth piece, so there is no curvature to learn, and
//! collinear variables show only in the subgradients themselves. But these also look ill-conditioned when a
//! run merely converges on a curved function, or has met one steep piece. So a preconditioner is adopted
//! only on strong evidence, and changes only the directions that stand out.

use nonsmooth_core::method::AnswerHistory;
use nonsmooth_linalg::{Metric, Shape, balance};

use crate::heuristics::Heuristic;
use crate::subproblem::Bundle;

/// Three subgradients are the fewest that can confirm a spread between two of them.
const FIRST_REVIEW: usize = 3;

/// The next review comes after this share of the calls so far, so that all reviews cost a few times the last.
const WAIT: f64 = 0.5;

/// The same after a change, when more directions are about to show.
const SHORT_WAIT: f64 = 0.2;

/// A variable whose slopes are this many times the median's, or as many times less, is in other
/// units, whatever the rest of the evidence.
const ODD_UNITS: f64 = 1e5;

/// Of m distinct subgradients, only this share of m directions is believed. The last few are
/// small by chance, as in any nearly square matrix.
const TRUSTED: f64 = 0.75;

/// Nor is a direction believed that is this many times smaller than the largest. Cancellation in
/// the oracle may be all that there is to it.
const WIDEST_SPREAD: f64 = 1e11;

/// The spread of the subgradients from which a first preconditioner is adopted, and a later one. Chance
/// gives up to about 50, and a new preconditioner costs the curvature that has been learnt.
const FIRST_SPREAD: f64 = 500.0;
const LATER_SPREAD: f64 = 100.0;

/// Sizes that fall so fast that the unseen directions would add more than this spread are no
/// property of data in double precision. They show a run that keeps near a subspace, as one from a
/// symmetric start does.
const UNSEEN_SPREAD: f64 = 1e16;

/// A preconditioner leaves this much of the spread, which would cost as much to correct as it does.
const SLACK: f64 = 3.0;

/// With the share `CURVED` of smooth trials a first one takes `CURVED_SPREAD`, since convergence alone spreads the gradients.
const CURVED: f64 = 0.1;
const CURVED_SPREAD: f64 = 5e5;

/// With this share, or from `LEARNT` such trials on, the curvature is left to find the shape: a few kinks in many
/// variables reach any spread as they converge.
const SMOOTH: f64 = 0.95;
const LEARNT: usize = 20;

/// Curvature can stay hidden behind kinks for a call a variable, or this many if that is less.
/// Until then, too, a first preconditioner takes `CURVED_SPREAD`.
const SPANNING_CALLS: usize = 100;

/// After this many calls, with steps that aim at less than `ENDGAME_DECREASE` times 1 + |f|, a new spread comes from
/// convergence. If not, verification finds the valley.
const ENDGAME_CALLS: usize = 60;
const ENDGAME_DECREASE: f64 = 1e-5;

/// Under a metric that is not diagonal, bounds become rows and the master is several times as
/// slow. So a confined problem gets one only from this spread, and up to this many variables.
const CONFINED_SPREAD: f64 = 1e4;
const CONFINED_LIMIT: usize = 200;

/// After verification, a metric that has been learnt is corrected only for variables whose slopes are off by this factor.
const FOREIGN_UNITS: f64 = 1e3;

/// A new one is for any that are off by this. Less is chance, and to correct it would spread the eigenvalues.
const CHANCE_UNITS: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Preconditioner {
    /// `None` while the scales of the variables are enough.
    pub(super) metric: Option<Metric>,
    /// The call after which the history is looked at again.
    pub(super) next_review: usize,
    /// The trials so far that had a neighbour on their own smooth piece.
    pub(super) smooth_trials: usize,
}

impl Preconditioner {
    /// Looks at the `history` if that is due, and returns whether the preconditioner has changed. `scales` is the
    /// metric in use without one.
    pub(super) fn review(
        &mut self,
        history: &AnswerHistory,
        bundle: &Bundle,
        scales: impl FnOnce() -> Metric,
    ) -> bool {
        let calls = history.calls();
        if calls < self.next_review.max(FIRST_REVIEW) {
            return false;
        }
        let new = self.propose(&history.subgradients(), bundle, scales(), calls);
        let wait = if new.is_some() { SHORT_WAIT } else { WAIT };
        self.next_review = calls.saturating_add(((wait * calls as f64) as usize).max(1));
        new.map(|metric| self.set(metric)).is_some()
    }

    /// Ends the reviews.
    pub(super) fn freeze(&mut self) {
        self.next_review = usize::MAX;
    }

    /// Counts a trial that has had a neighbour on its own smooth piece, or not.
    pub(super) fn note_trial(&mut self, is_smooth: bool) {
        self.smooth_trials = self.smooth_trials.saturating_add(is_smooth.into());
    }

    pub(super) fn set(&mut self, mut metric: Metric) {
        // From n updates on, the matrices take no more room than they do.
        let pending = metric.pending_updates();
        if pending >= metric.dimension() || (metric.is_dense() && pending > 0) {
            metric.fold();
        }
        self.metric = Some(metric);
    }

    /// A new preconditioner, if the present one is far off. It is made afresh from the scales, so that errors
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
        // A preconditioner that was adopted before the curvature showed has to meet the same demand after all.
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
            // One steep piece spreads only the vectors, and slow convergence only the directions. A
            // spread that the curvature has already taken up needs no preconditioner.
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
        tracing::debug!(calls, spread = shape.spread(), "new preconditioner");
        shape.flatten(&mut metric, SLACK);
        Some(metric)
    }

    /// The spread that calls for a first preconditioner which is not diagonal, if any does.
    fn least_spread(&self, bundle: &Bundle, calls: usize) -> Option<f64> {
        let (n, smooth) = (bundle.center().len(), self.smooth_trials as f64 / calls as f64);
        let least = match !bundle.is_confined() {
            true => FIRST_SPREAD,
            false => (n <= CONFINED_LIMIT).then_some(CONFINED_SPREAD)?,
        };
        let is_full =
            self.metric.as_ref().is_some_and(|preconditioner| !preconditioner.is_diagonal());
        let has_curved_constraint =
            bundle.model.constraints.has_nonlinear() && self.is_curved(calls);
        let is_learnt =
            smooth > SMOOTH || has_curved_constraint || self.has_learnt_curvature(calls);
        let is_closing = bundle.model.uses(Heuristic::Endgame)
            && calls > ENDGAME_CALLS
            && bundle.predicted_decrease() < ENDGAME_DECREASE * (1.0 + bundle.center_value().abs());
        if (is_learnt || is_closing) && !is_full {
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

/// After verification has found a better point: a metric in which the subgradients of the `history` point every way alike, if they can span the space. Otherwise the
/// variables that are in odd units are brought into line.
pub(crate) fn whitening(bundle: &Bundle, history: &AnswerHistory) -> Option<Metric> {
    let (n, subgradients) = (bundle.center().len(), history.subgradients_at_best());
    if n > CONFINED_LIMIT {
        return bundle
            .metric()
            .is_diagonal()
            .then(|| balance(&subgradients, bundle.metric(), FOREIGN_UNITS))?;
    }
    let plain = Metric::identity(n);
    let mut metric = balance(&subgradients, &plain, CHANCE_UNITS).unwrap_or(plain);
    // Rows are met exactly, which they cannot be in variables that bring their rounding errors to full size.
    let is_fragile = bundle.model.constraints.has_cuts() || bundle.model.is_nonconvex();
    let widest = if is_fragile { WIDEST_SPREAD } else { f64::INFINITY };
    let shape = Shape::of_vectors(&subgradients, &metric).truncated(usize::MAX, widest);
    if !bundle.is_confined() || shape.spread() > FIRST_SPREAD {
        shape.flatten(&mut metric, 1.0);
    }
    Some(metric)
}

fn count_distinct(vectors: &[Vec<f64>]) -> usize {
    vectors.iter().enumerate().filter(|&(i, vector)| !vectors[..i].contains(vector)).count()
}
