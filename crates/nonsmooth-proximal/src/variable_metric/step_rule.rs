//! The rule for the prox-parameter μ.
//!
//! The ratio of actual to predicted decrease is the classical signal (Kiwiel, 1990), but stale cuts
//! can hold it near one half however short the steps are. Two more signals get past that: how much
//! of the predicted decrease comes from the aggregate's slope and not from its error, and how far
//! the aggregate turns over a serious step. The gains were tuned on generated problems, on which
//! the number of calls is flat around these values.

use nonsmooth_bundle::internal::Trial;

/// A serious step that gains this share of its prediction could have been longer.
const GOOD: f64 = 0.5;

/// A null step went much too far if its cut's error is this many times the predicted decrease.
const FAR: f64 = 40.0;

/// The slope's share of the predicted decrease that leaves μ alone, and the gain on the difference,
/// after a serious and after a null step. A small share means that the step was long enough for
/// the errors of the cuts to matter more than their slopes.
const SERIOUS_BALANCE: (f64, f64) = (0.5, 0.4);
const NULL_BALANCE: (f64, f64) = (0.2, 0.04);

/// The logarithm of μ grows by this much over as many null steps as there are active cuts.
const NULL_GROWTH: f64 = 0.45;

/// The state of the rule.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct StepRule {
    /// Serious steps in a row since the ratio changed μ, or minus the null steps in a row.
    streak: i64,
    /// Whether a serious step has confirmed the scale of the first μ.
    calibrated: bool,
    /// The logarithm of the changes that have been put off.
    pending: f64,
}

impl StepRule {
    /// The factor on μ after a `trial` whose aggregate had the given `slope` along the step and was
    /// made of `active` cuts.
    pub(super) fn factor(&mut self, trial: &Trial<'_>, slope: f64, active: f64) -> f64 {
        // Among many active cuts the errors add up, and the slope's share is small at any μ.
        let share = (-slope / trial.predicted * (active / 10.0).max(1.0).sqrt()).clamp(0.0, 1.0);
        let share = 0.5 + confidence(trial) * (share - 0.5);
        let (balance, gain) = if trial.serious { SERIOUS_BALANCE } else { NULL_BALANCE };
        let growth = if trial.serious { 0.0 } else { NULL_GROWTH / active.max(1.0) };
        self.pending += self.interpolate(trial).ln() + gain * (balance - share) + growth;
        // Any change of μ makes the QP check its whole basis, so small ones wait while that is large.
        let due = trial.serious || self.pending.abs() > (1e-3 * active).min(0.3);
        if due { std::mem::take(&mut self.pending).exp() } else { 1.0 }
    }

    /// The factor on μ after a serious step, along which the new aggregate has kept the share `kept`
    /// of the old one's slope. The secant rule would be 1 − `kept`; this is a cautious part of it.
    pub(super) fn turn(trial: &Trial<'_>, kept: f64) -> f64 {
        if kept.is_finite() {
            (1.0 - kept).clamp(0.1, 1.5).powf(0.3 * confidence(trial))
        } else {
            1.0
        }
    }

    /// Kiwiel's rule, with shorter strides.
    fn interpolate(&mut self, trial: &Trial<'_>) -> f64 {
        let ratio = trial.actual / trial.predicted;
        // The factor that would have stepped to the minimum of the parabola through the two values.
        let fitted = 2.0 * (1.0 - ratio);
        let far = trial.linearization_error > FAR * trial.predicted;
        let factor = match trial.serious {
            true if ratio >= GOOD && (self.streak > 0 || !self.calibrated) => {
                fitted.max(0.135).powf(0.75)
            }
            true if self.streak > 3 => 0.5,
            false if far && (self.streak < -5 || !self.calibrated) => fitted.min(10.0),
            _ => 1.0,
        };
        let sign = if trial.serious { 1 } else { -1 };
        let continues = factor == 1.0 && self.streak.signum() == sign;
        self.streak = if continues { self.streak.saturating_add(sign) } else { sign };
        self.calibrated |= trial.serious;
        factor
    }
}

/// Supposed cuts shape a guessed step as much as μ does, so its signals count half.
fn confidence(trial: &Trial<'_>) -> f64 {
    if trial.guessed { 0.5 } else { 1.0 }
}
