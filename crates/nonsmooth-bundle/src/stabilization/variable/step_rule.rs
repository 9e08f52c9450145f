//! The rule for the prox-parameter μ.
//!
//! The ratio of actual to predicted decrease is the classical signal (Kiwiel, 1990), but stale cuts
//! can hold it near one half however short the steps are. Two more signals get past that: how much
//! of the predicted decrease comes from the aggregate's slope and not from its error, and how far
//! the aggregate turns over a serious step.

use std::ops::RangeInclusive;

use crate::heuristics::{Heuristic, Heuristics};
use crate::stabilization::scalar::{GOOD, STRIDE};
use crate::stabilization::trial::{Streak, Trial};

/// After a good serious step, μ takes this power of the factor that interpolation gives, which
/// is kept above `LEAST_FITTED`. The metric and the turn lengthen the step too.
const FITTED_POWER: f64 = 0.75;
const LEAST_FITTED: f64 = 0.135;

/// A null step went much too far if its cut's error is this many times the predicted decrease,
/// and that counts after `FAR_STREAK` null steps. Both are laxer than Kiwiel's, since μ also
/// grows with every null step.
const FAR: f64 = 40.0;
const FAR_STREAK: i64 = 5;

/// The slope's share of the predicted decrease that leaves μ alone, and the gain on the difference. A small share means that
/// the step was long enough for the errors of the cuts to matter more than their slopes.
struct Balance {
    share: f64,
    gain: f64,
}

const SERIOUS_BALANCE: Balance = Balance { share: 0.5, gain: 0.4 };
const NULL_BALANCE: Balance = Balance { share: 0.2, gain: 0.04 };

/// Among more active cuts than this the errors add up, and the slope's share is small at any μ.
/// It is then scaled up by the root of the excess.
pub(super) const MANY_KINKS: f64 = 10.0;

/// The logarithm of μ grows by this much over as many null steps as there are active cuts, which
/// is about what it takes to renew them.
const NULL_GROWTH: f64 = 0.45;

/// From this many active cuts on, null steps follow the next rule in place of those above.
const MANY_ACTIVE_CUTS: f64 = 20.0;

/// The gain on the logarithm of a null step's error over the predicted
/// decrease, and the range of it that counts. A well-sized step has a ratio near 1.
const OVERSHOOT_GAIN: f64 = 0.05;
const OVERSHOOTS: RangeInclusive<f64> = -1.0..=2.0;

/// The logarithm of μ grows by this much besides, which makes about one step in thirty serious. Short
/// steps gain quickly but leave the center wedged among kinks. So the growth fades once the run has
/// made `YOUNG_RUN` calls for each active cut.
const YOUNG_GROWTH: f64 = 0.02;
const YOUNG_RUN: f64 = 10.0;

/// Any change of μ makes the master check its whole basis. So null steps put off a change in its logarithm of less than this
/// for each active cut, up to `MOST_DEFERRAL`.
const DEFERRAL: f64 = 1e-3;
const MOST_DEFERRAL: f64 = 0.3;

/// After a serious step, μ takes this power of the secant rule's factor, kept in this range. One
/// step's turn of the aggregate is a noisy measure of curvature.
const TURN_POWER: f64 = 0.3;
const TURN_RANGE: RangeInclusive<f64> = 0.1..=1.5;

/// Temporary cuts shape a guessed step as much as μ does, so its signals count this much.
const GUESS_CONFIDENCE: f64 = 0.5;

/// The state of the rule.
#[derive(Clone, Debug, Default)]
pub(super) struct StepRule {
    pub(super) streak: Streak,
    /// The logarithm of the changes that have been put off.
    pub(super) pending: f64,
}

/// The number of active cuts, and of calls so far.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) active: f64,
    pub(super) calls: f64,
}

impl Size {
    /// How far the rule for many active cuts applies, from 0 at `MANY_ACTIVE_CUTS` to 1 at twice that.
    fn weight(self) -> f64 {
        (self.active / MANY_ACTIVE_CUTS).log2().clamp(0.0, 1.0)
    }

    /// The change in the logarithm of μ after a null step among many active cuts. The share of the
    /// `slope` is no guide there: it rises with the length of the step, which would feed on itself.
    fn growth(self, trial: &Trial<'_>, slope: f64) -> f64 {
        // A step whose slope gains next to nothing is at the floor of the model, and cannot get longer.
        let freedom = (-slope / trial.predicted * self.active).clamp(0.0, 1.0);
        let overshoot = (trial.linearization_error / trial.predicted).ln();
        let overshoot = overshoot.max(freedom * OVERSHOOTS.start()).min(*OVERSHOOTS.end());
        let youth = (YOUNG_RUN * self.active / self.calls).min(1.0).powi(2);
        OVERSHOOT_GAIN * overshoot + YOUNG_GROWTH * youth
    }
}

impl StepRule {
    /// The factor on μ after a `trial`.
    pub(super) fn factor(&mut self, heuristics: Heuristics, trial: &Trial<'_>, size: Size) -> f64 {
        let slope = trial.planned.1;
        let active = size.active;
        let excess = heuristics.pick(Heuristic::Crowd, (active / MANY_KINKS).max(1.0).sqrt(), 1.0);
        let share = (-slope / trial.predicted * excess).clamp(0.0, 1.0);
        let share = 0.5 + confidence(heuristics, trial) * (share - 0.5);
        let balance = |heuristic, Balance { share: balance, gain }| {
            heuristics.pick(heuristic, gain * (balance - share), 0.0)
        };
        let change = if trial.serious {
            balance(Heuristic::SeriousBalance, SERIOUS_BALANCE)
        } else {
            let growth = heuristics.pick(Heuristic::NullGrowth, NULL_GROWTH / active.max(1.0), 0.0);
            let weight = heuristics.pick(Heuristic::Overshoot, size.weight(), 0.0);
            (1.0 - weight) * (balance(Heuristic::NullBalance, NULL_BALANCE) + growth)
                + weight * size.growth(trial, slope)
        };
        self.pending += self.interpolate(heuristics, trial).ln() + change;
        let least =
            heuristics.pick(Heuristic::Deferral, (DEFERRAL * active).min(MOST_DEFERRAL), 0.0);
        let due = trial.serious || self.pending.abs() > least;
        if due { std::mem::take(&mut self.pending).exp() } else { 1.0 }
    }

    /// Kiwiel's rule, with shorter strides.
    fn interpolate(&mut self, heuristics: Heuristics, trial: &Trial<'_>) -> f64 {
        let (fitted, Streak { length, calibrated }) = (trial.fitted_factor(), self.streak);
        let good =
            trial.actual / trial.predicted >= GOOD && heuristics.has(Heuristic::Interpolation);
        let far = trial.linearization_error > FAR * trial.predicted
            && heuristics.has(Heuristic::FarSteps);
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
pub(super) fn turn(heuristics: Heuristics, trial: &Trial<'_>, kept: f64) -> f64 {
    if !(kept.is_finite() && heuristics.has(Heuristic::Turn)) {
        return 1.0;
    }
    (1.0 - kept)
        .clamp(*TURN_RANGE.start(), *TURN_RANGE.end())
        .powf(TURN_POWER * confidence(heuristics, trial))
}

fn confidence(heuristics: Heuristics, trial: &Trial<'_>) -> f64 {
    if trial.guessed && heuristics.has(Heuristic::GuessConfidence) { GUESS_CONFIDENCE } else { 1.0 }
}
