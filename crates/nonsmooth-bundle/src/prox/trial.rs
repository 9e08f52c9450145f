//! What the oracle showed at a trial point, beside what the model predicted.

use nonsmooth_core::Answer;
use nonsmooth_linalg::dot;

use crate::bundle::Bundle;
use crate::constants::{CROWDED_DESCENT, DESCENT, GUESSED_DESCENT, LEAST_LIFT};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) answer: &'a Answer,
    /// A subgradient to read the shape from. With nonlinear constraints it has theirs in it, and the decreases
    /// and the error below are those of f plus its penalties.
    pub(crate) slope: &'a [f64],
    /// The step from the old center to `x`.
    pub(crate) step: &'a [f64],
    /// The μ that would have given a step of that length.
    pub(crate) prox_parameter: f64,
    /// The decrease that the model predicted.
    pub(crate) predicted: f64,
    /// The decrease that the oracle showed; negative for an increase.
    pub(crate) actual: f64,
    /// That of f alone.
    pub(crate) fall: f64,
    /// The linearization error of the new cut at the old center.
    pub(crate) linearization_error: f64,
    /// The least by which a rule has to multiply μ, if the cut holds too near its point to be of use.
    pub(crate) least: Option<f64>,
    /// Otherwise, the most by which it may.
    pub(crate) most: f64,
    /// Whether the point becomes the center.
    pub(crate) serious: bool,
    /// Whether the rule took the model for [crowded](super::Rule::is_crowded).
    pub(crate) crowded: bool,
    /// Whether the point and the prediction are a rule's guess.
    pub(crate) guessed: bool,
    /// Whether this is a null step whose cut does not lift the model as that of an exact oracle would.
    pub(crate) futile: bool,
}

impl<'a> Trial<'a> {
    /// Compares the `answer` at `x`, whose penalized slope is `g`, with the last solve of `bundle`. The point took the `share` of
    /// that solve's step, or of a guessed one that expected the decrease `guess`. The master will see its cut
    /// with the `lowering`. `step` is a buffer.
    pub(crate) fn new(
        bundle: &Bundle,
        (x, answer, g): (&'a [f64], &'a Answer, &'a [f64]),
        (share, lowering): (f64, f64),
        (guess, crowded): (Option<f64>, bool),
        step: &'a mut Vec<f64>,
    ) -> Self {
        write_difference(x, bundle.center(), step);
        let (old_value, value) = (bundle.center_value(), bundle.model.penalized(answer));
        let modelled = share * bundle.predicted_decrease();
        let predicted = guess.map_or(modelled, |guess| share * guess);
        let actual = old_value - (value + answer.value_error());
        let error = (old_value - value + answer.cut_error() + dot(g, step) + lowering).abs();
        // Measured along the master's own step, from which rounding has moved x a little.
        let lift = predicted + share * dot(g, bundle.step()) - error;
        let descent = if crowded { CROWDED_DESCENT.1 } else { DESCENT };
        let serious =
            actual >= (descent * predicted).max(GUESSED_DESCENT * modelled) && actual > 0.0;
        Self {
            x,
            answer,
            slope: g,
            fall: bundle.model.objective_value() - (answer.value() + answer.value_error()),
            step,
            prox_parameter: bundle.prox.parameter() / share,
            predicted,
            actual,
            linearization_error: error,
            least: None,
            most: f64::INFINITY,
            serious,
            crowded,
            guessed: guess.is_some(),
            futile: !serious && guess.is_none() && lift < LEAST_LIFT * predicted,
        }
    }

    /// The nearest to a `factor` on μ that is allowed.
    pub(crate) fn allowed(&self, factor: f64) -> f64 {
        self.least.map_or(factor.min(self.most), |least| factor.max(least))
    }

    /// The factor on μ that would have stepped to the minimum of the parabola through the two values.
    pub(crate) fn fitted_factor(&self) -> f64 {
        2.0 * (1.0 - self.actual / self.predicted)
    }
}

/// Makes `result` a − b.
pub(super) fn write_difference(a: &[f64], b: &[f64], result: &mut Vec<f64>) {
    result.clear();
    result.extend(a.iter().zip(b).map(|(a, b)| a - b));
}

/// The steps of one kind that have come in a row, as Kiwiel (1990) counts them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Streak {
    /// Serious steps in a row since the ratio of the decreases changed μ, or minus the null steps.
    pub(crate) length: i64,
    /// Whether a serious step has confirmed the scale of the first μ.
    pub(crate) calibrated: bool,
}

impl Streak {
    pub(crate) fn note(&mut self, trial: &Trial<'_>, has_changed: bool) {
        let sign = if trial.serious { 1 } else { -1 };
        let continues = !has_changed && self.length.signum() == sign;
        self.length = if continues { self.length.saturating_add(sign) } else { sign };
        self.calibrated |= trial.serious;
    }
}
