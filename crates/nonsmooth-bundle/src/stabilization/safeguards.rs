//! The limits on μ that hold under every rule, where there are constraints or cuts that hold only near their points.

use super::trial::{Effect, LEAST_LIFT, Trial};
use crate::heuristics::Heuristic;
use crate::model::STEEPEST_PENALTY;
use crate::subproblem::Bundle;
use crate::summary::RunSummary;

/// The factor on μ after a null step whose cut has been shifted too far to be of use. It stands for a line search.
const SHORTENING: f64 = 4.0;

/// A step is wild if f rises by more than its variation, and by this many times what it was to gain.
const WILD_RISE: f64 = 1e4;

/// The next is then shortened as if f were quadratic, but by no more than this.
const MOST_SHORTENING: f64 = 1e6;

/// μ falls no further once the prox term makes up less than this share of the predicted decrease.
const IDLE: f64 = 1e-4;

/// A feasibility cut multiplies μ by up to this, as far as the slope's share of the predicted decrease is below `FLAT_SHARE`.
const CUT_STIFFENING: f64 = 2.5;
const FLAT_SHARE: f64 = 0.25;

/// Gives a `trial` of the last solve of `bundle`, under that `parameter`, its effect and its limits on the next.
pub(super) fn limit<'a>(
    bundle: &Bundle,
    trial: Trial<'a>,
    parameter: f64,
    run: RunSummary,
) -> Trial<'a> {
    let least = shortening(bundle, &trial, run);
    let effect = if trial.serious && trial.actual > run.least_decrease() {
        Effect::Progress
    } else if least.is_some() {
        Effect::Overshoot
    } else if trial.effect == Effect::Noise {
        Effect::Noise
    } else if trial.lenient && trial.predicted > run.attainable_gap {
        Effect::Overreach
    } else {
        Effect::Refinement
    };
    let floor = if is_idle(bundle) { parameter } else { 0.0 };
    Trial { effect, least, most: most_stiffening(bundle), floor, ..trial }
}

/// The least factor on μ, if the downshift has left the cut of no use. Only a shorter step can then teach more. The same
/// goes for a wild step.
fn shortening(bundle: &Bundle, trial: &Trial<'_>, run: RunSummary) -> Option<f64> {
    // Shifted cuts can leave the model unbounded, under a μ that has long had nothing to hold back.
    let overshoot = -trial.actual / trial.predicted / WILD_RISE;
    let is_wild = bundle.model.least_convexification() > 0.0
        && overshoot > 1.0
        && -trial.actual > run.variation
        && bundle.model.uses(Heuristic::WildSteps);
    let lift = trial.predicted - trial.actual - trial.downshift;
    let is_spoilt = !trial.serious
        && lift < LEAST_LIFT * trial.predicted
        && trial.downshift > LEAST_LIFT * trial.predicted
        && trial.predicted > run.telling_decrease()
        && bundle.model.uses(Heuristic::Shortening);
    let least =
        if is_wild { overshoot.sqrt().clamp(SHORTENING, MOST_SHORTENING) } else { SHORTENING };
    (is_wild || is_spoilt).then(|| least.max(bite(bundle)))
}

/// Whether μ has no say in the step. It must not go on falling then, as it will be needed again when cuts are shifted.
fn is_idle(bundle: &Bundle) -> bool {
    bundle.model.least_convexification() > 0.0
        && bundle.aggregate_error() > (1.0 - IDLE) * bundle.predicted_decrease()
        && bundle.model.uses(Heuristic::IdleParameter)
}

/// The factor on μ at which the prox term would make up the decrease. A step to a vertex of the model stays as it is until then.
fn bite(bundle: &Bundle) -> f64 {
    let decrease = bundle.predicted_decrease();
    Some(decrease / (decrease - bundle.aggregate_error()))
        .filter(|bite| bite.is_finite())
        .unwrap_or(0.0)
}

/// The most by which μ may be multiplied. A step that is mostly the way back to the constraints does not get shorter
/// under a larger μ. Only its multipliers would grow, and the penalties.
fn most_stiffening(bundle: &Bundle) -> f64 {
    if !(bundle.model.constraints.has_nonlinear() && bundle.model.uses(Heuristic::RestorationCap)) {
        return f64::INFINITY;
    }
    let (pull, aggregate) =
        (bundle.longest_cut(), bundle.step_length() / bundle.solution().step_size);
    let share = STEEPEST_PENALTY * pull * (bundle.model.terms() as f64) / aggregate;
    if share.is_nan() { 1.0 } else { share.max(if pull > 0.0 { 0.5 } else { 1.0 }) }
}

/// The factor on μ after a feasibility cut. Serious steps along the edge of the domain gain all that they predict, and
/// would alone take μ down until it no longer stands for the edge's curvature.
pub(super) fn stiffening(bundle: &Bundle) -> f64 {
    let share = 1.0 - bundle.aggregate_error() / bundle.predicted_decrease();
    let shortfall = (1.0 - share / FLAT_SHARE).clamp(0.0, 1.0);
    if shortfall.is_nan() || !bundle.model.uses(Heuristic::CutStiffening) {
        1.0
    } else {
        CUT_STIFFENING.powf(shortfall)
    }
}
