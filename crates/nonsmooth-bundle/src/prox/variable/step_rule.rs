//! The rule for the prox-parameter μ.
//!
//! The ratio of actual to predicted decrease is the classical signal (Kiwiel, 1990), but stale cuts
//! can hold it near one half however short the steps are. Two more signals get past that: how much
//! of the predicted decrease comes from the aggregate's slope and not from its error, and how far
//! the aggregate turns over a serious step.

use super::parts::{Part, Parts};
use crate::constants::kiwiel::{GOOD, STRIDE};
use crate::constants::step::*;
use crate::prox::trial::{Streak, Trial};

/// The state of the rule.
#[derive(Clone, Debug, Default)]
pub(super) struct StepRule {
    pub(super) streak: Streak,
    /// The logarithm of the changes that have been put off.
    pub(super) pending: f64,
}

impl StepRule {
    /// The factor on μ after a `trial` whose aggregate had the given `slope` along the step and was
    /// made of `active` cuts.
    pub(super) fn factor(
        &mut self,
        parts: Parts,
        trial: &Trial<'_>,
        slope: f64,
        active: f64,
    ) -> f64 {
        let crowd = parts.pick(Part::Crowd, (active / CROWD).max(1.0).sqrt(), 1.0);
        let share = (-slope / trial.predicted * crowd).clamp(0.0, 1.0);
        let share = 0.5 + confidence(parts, trial) * (share - 0.5);
        let ((balance, gain), growth) = match trial.serious {
            true => (parts.pick(Part::SeriousBalance, SERIOUS_BALANCE, (0.0, 0.0)), 0.0),
            false => (
                parts.pick(Part::NullBalance, NULL_BALANCE, (0.0, 0.0)),
                parts.pick(Part::NullGrowth, NULL_GROWTH / active.max(1.0), 0.0),
            ),
        };
        self.pending += self.interpolate(parts, trial).ln() + gain * (balance - share) + growth;
        let least = parts.pick(Part::Deferral, (DEFERRAL.0 * active).min(DEFERRAL.1), 0.0);
        let due = trial.serious || self.pending.abs() > least;
        if due { std::mem::take(&mut self.pending).exp() } else { 1.0 }
    }

    /// Kiwiel's rule, with shorter strides.
    fn interpolate(&mut self, parts: Parts, trial: &Trial<'_>) -> f64 {
        let (fitted, Streak { length, calibrated }) = (trial.fitted_factor(), self.streak);
        let good = trial.actual / trial.predicted >= GOOD && parts.has(Part::Interpolation);
        let far = trial.linearization_error > FAR * trial.predicted && parts.has(Part::FarSteps);
        let factor = match trial.serious {
            true if good && (length > 0 || !calibrated) => {
                fitted.max(LEAST_FITTED).powf(FITTED_POWER)
            }
            false if far && (length < -FAR_STREAK || !calibrated) => fitted.min(STRIDE),
            _ => 1.0,
        };
        self.streak.note(trial, factor != 1.0);
        factor
    }
}

/// The factor on μ after a serious step, along which the new aggregate has kept the share `kept` of
/// the old one's slope. The secant rule would be 1 − `kept`; this is a cautious part of it.
pub(super) fn turn(parts: Parts, trial: &Trial<'_>, kept: f64) -> f64 {
    if !(kept.is_finite() && parts.has(Part::Turn)) {
        return 1.0;
    }
    (1.0 - kept).clamp(TURN_RANGE.0, TURN_RANGE.1).powf(TURN_POWER * confidence(parts, trial))
}

fn confidence(parts: Parts, trial: &Trial<'_>) -> f64 {
    if trial.guessed && parts.has(Part::GuessConfidence) { GUESS_CONFIDENCE } else { 1.0 }
}
