//! How the loop sizes its steps when cuts hold only near their points.

use crate::bundle::Bundle;
use crate::constants::locality::{CLOSING, IDLE, MENDING, SHORTENING, WARY_CALLS, WARY_SIZE, WILD};
use crate::constants::{LEAST_LIFT, TELLING_ERROR};
use crate::prox::Trial;
use crate::stopping::Evidence;

/// Among many convex kinks, cuts from afar have errors so large that no value contradicts them, and can still bar the
/// way down. So in many variables, or after many `calls`, they are lowered without such evidence.
pub(super) fn grow_wary(bundle: &mut Bundle, calls: usize) {
    let n = bundle.center().len();
    if n > WARY_SIZE || calls > WARY_CALLS.0 * n + WARY_CALLS.1 {
        bundle.model.set_wary(true);
    }
}

/// The least factor on μ after a `trial` of the last solve of `bundle`, if the `lowering` has left its cut of no use.
/// Only a shorter step can then teach more. The same goes for a wild step.
pub(super) fn shortening(
    bundle: &Bundle,
    trial: &Trial<'_>,
    lowering: f64,
    evidence: Evidence,
) -> Option<f64> {
    // Lowered cuts can leave the model without a floor, under a μ that has long had nothing to hold back.
    let overshoot = -trial.actual / trial.predicted / WILD.0;
    let is_wild =
        bundle.model.least_bend() > 0.0 && overshoot > 1.0 && -trial.actual > evidence.variation;
    let lift = trial.predicted - trial.actual - lowering;
    let is_spoilt = !trial.serious
        && lift < LEAST_LIFT * trial.predicted
        && lowering > LEAST_LIFT * trial.predicted
        && trial.predicted > TELLING_ERROR * evidence.least_decrease();
    let least = if is_wild { overshoot.sqrt().clamp(SHORTENING, WILD.1) } else { SHORTENING };
    (is_wild || is_spoilt).then(|| least.max(bite(bundle)))
}

/// The least μ after the last solve of `bundle`. One that has no say in the step must not go on falling, as it will be
/// needed again when cuts are lowered.
pub(super) fn least_parameter(bundle: &Bundle) -> f64 {
    let is_idle = bundle.model.least_bend() > 0.0
        && bundle.aggregate_error() > (1.0 - IDLE) * bundle.predicted_decrease();
    if is_idle { bundle.prox.parameter() } else { 0.0 }
}

/// The factor on μ at which the prox term would make up the decrease. A step to a vertex of the model stays as it is until then.
fn bite(bundle: &Bundle) -> f64 {
    let decrease = bundle.predicted_decrease();
    Some(decrease / (decrease - bundle.aggregate_error()))
        .filter(|bite| bite.is_finite())
        .unwrap_or(0.0)
}

/// No μ shortens the way back to the constraints. So a `trial` that calls for a shorter step, and was mostly that
/// way, lets the next mend less of the violation. A serious one lets it mend more.
pub(super) fn adjust_mending(bundle: &mut Bundle, trial: &Trial<'_>) {
    let is_held = trial.least.is_some() && bundle.model.mended_penalty() > 0.5 * trial.predicted;
    if bundle.model.has_penalties() && (is_held || trial.serious) {
        bundle.model.scale_mending(if is_held { MENDING.0 } else { 1.0 / MENDING.0 });
        bundle.lower();
    }
}

/// The same after the rows have left no step. Returns false, with all to be mended again, if that is of no use.
pub(super) fn ask_less(bundle: &mut Bundle) -> bool {
    let is_of_use = bundle.model.has_penalties()
        && (MENDING.1..1.0).contains(&bundle.model.scale_mending(MENDING.0));
    if !is_of_use {
        bundle.model.scale_mending(f64::MAX);
    }
    bundle.lower();
    is_of_use
}

/// Drops the far cuts of a certificate that is otherwise good enough, and aims the next steps at near ones.
pub(super) fn close_in(bundle: &mut Bundle, evidence: Evidence) {
    let (longest, least) = (bundle.longest_cut(), 2.0 * bundle.prox.parameter());
    bundle.forget(evidence.horizon(0.0));
    let distance = CLOSING * (evidence.attainable_gap / bundle.model.least_bend()).sqrt();
    let parameter = longest * longest / distance;
    bundle.prox.release();
    bundle.prox.set(if parameter.is_normal() { parameter.max(least) } else { least });
}
