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

/// The number of active cuts, and of calls so far.
#[derive(Clone, Copy)]
pub(super) struct Crowd {
    pub(super) active: f64,
    pub(super) calls: f64,
}

impl Crowd {
    /// How far the rule for many active cuts applies, from 0 at `LARGE_CROWD` to 1 at twice that.
    fn weight(self) -> f64 {
        (self.active / LARGE_CROWD).log2().clamp(0.0, 1.0)
    }

    /// The change in the logarithm of μ after a null step among many active cuts. The share of the
    /// `slope` is no guide there: it rises with the length of the step, which would feed on itself.
    fn growth(self, trial: &Trial<'_>, slope: f64) -> f64 {
        // A step whose slope gains next to nothing is at the floor of the model, and cannot get longer.
        let room = (-slope / trial.predicted * self.active).clamp(0.0, 1.0);
        let overshoot = (trial.linearization_error / trial.predicted).ln();
        let overshoot = overshoot.max(room * OVERSHOOTS.start()).min(*OVERSHOOTS.end());
        let youth = (YOUNG_RUN * self.active / self.calls).min(1.0).powi(2);
        OVERSHOOT_GAIN * overshoot + CROWDED_GROWTH * youth
    }
}

impl StepRule {
    /// The factor on μ after a `trial` whose aggregate had the given `slope` along the step.
    pub(super) fn factor(
        &mut self,
        parts: Parts,
        trial: &Trial<'_>,
        slope: f64,
        crowd: Crowd,
    ) -> f64 {
        let active = crowd.active;
        let excess = parts.pick(Part::Crowd, (active / CROWD).max(1.0).sqrt(), 1.0);
        let share = (-slope / trial.predicted * excess).clamp(0.0, 1.0);
        let share = 0.5 + confidence(parts, trial) * (share - 0.5);
        let balance =
            |part, (balance, gain): (f64, f64)| parts.pick(part, gain * (balance - share), 0.0);
        let change = if trial.serious {
            balance(Part::SeriousBalance, SERIOUS_BALANCE)
        } else {
            let growth = parts.pick(Part::NullGrowth, NULL_GROWTH / active.max(1.0), 0.0);
            let weight = parts.pick(Part::Overshoot, crowd.weight(), 0.0);
            (1.0 - weight) * (balance(Part::NullBalance, NULL_BALANCE) + growth)
                + weight * crowd.growth(trial, slope)
        };
        self.pending += self.interpolate(parts, trial).ln() + change;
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
