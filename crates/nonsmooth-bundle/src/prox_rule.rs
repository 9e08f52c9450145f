//! Rules for the scalar prox-parameter of the proximal bundle method.

use nonsmooth_core::Answer;
use nonsmooth_linalg::{dot, norm};

use crate::bundle::{Bundle, CutId};
use crate::descent::{Control, Trial};

/// How the proximal bundle method adapts its prox-parameter μ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum ProxRule {
    /// The safeguarded quadratic interpolation of Kiwiel (1990).
    #[default]
    Interpolation,
    /// μ = |Δg|² / (Δg·Δx) over the last serious step, the rule of the baseline in section 6 of
    /// Mifflin and Sagastizábal (2005). On a linear piece, where that is undefined, μ is halved.
    Secant,
    /// μ stays as it started.
    Fixed,
}

/// The [`Control`] of the proximal bundle method.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ScalarControl {
    rule: ProxRule,
    first: Option<f64>,
    keep_inactive: bool,
    /// Serious steps in a row since μ changed, or minus the null steps in a row.
    streak: i64,
    /// Whether a serious step has confirmed the scale of the first μ.
    calibrated: bool,
    /// The subgradient at the center, for the secant rule.
    subgradient: Vec<f64>,
    next: f64,
}

impl ScalarControl {
    pub(crate) fn new(rule: ProxRule, first: Option<f64>, keep_inactive: bool) -> Self {
        let subgradient = Vec::new();
        Self { rule, first, keep_inactive, streak: 0, calibrated: false, subgradient, next: 1.0 }
    }

    /// Procedure 2.2 of Kiwiel (1990), without its variation estimate, which depends on the units of x.
    fn interpolate(&mut self, trial: &Trial<'_>) -> f64 {
        let old = trial.prox_parameter;
        // The μ that would have stepped to the minimum of the parabola through the two values.
        let fitted = 2.0 * old * (1.0 - trial.actual / trial.predicted);
        let good = trial.actual >= 0.5 * trial.predicted;
        let far = trial.linearization_error > 10.0 * trial.predicted;
        let new = match trial.serious {
            true if good && (self.streak > 0 || !self.calibrated) => fitted.max(0.1 * old),
            true if self.streak > 3 => 0.5 * old,
            false if far && (self.streak < -3 || !self.calibrated) => fitted.min(10.0 * old),
            _ => old,
        };
        let sign = if trial.serious { 1 } else { -1 };
        let continues = new == old && self.streak.signum() == sign;
        self.streak = if continues { self.streak.saturating_add(sign) } else { sign };
        self.calibrated |= trial.serious;
        new
    }

    fn secant(&mut self, trial: &Trial<'_>, center: &[f64]) -> f64 {
        let gradients = trial.answer.subgradient().iter().zip(&self.subgradient);
        let change: Vec<f64> = gradients.map(|(new, old)| new - old).collect();
        let step: Vec<f64> = trial.x.iter().zip(center).map(|(new, old)| new - old).collect();
        trial.answer.subgradient().clone_into(&mut self.subgradient);
        let new = dot(&change, &change) / dot(&change, &step);
        if new > 0.0 && new.is_finite() { new } else { 0.5 * trial.prox_parameter }
    }
}

impl Control for ScalarControl {
    const NAME: &'static str = "proximal-bundle";

    fn memory(&self, n: usize) -> (f64, usize) {
        (n as f64, 0)
    }

    fn start(&mut self, bundle: &mut Bundle, _: CutId, answer: &Answer) -> f64 {
        if self.rule == ProxRule::Secant {
            self.subgradient = answer.subgradient().to_vec();
        }
        self.first.unwrap_or_else(|| first_prox_parameter(bundle.center(), answer))
    }

    fn inspect(&mut self, bundle: &mut Bundle, trial: &Trial<'_>) {
        self.next = match self.rule {
            ProxRule::Interpolation => self.interpolate(trial),
            ProxRule::Secant if trial.serious => self.secant(trial, bundle.center()),
            _ => trial.prox_parameter,
        };
        if !self.keep_inactive {
            bundle.retain(|_| false);
        }
    }

    fn update(&mut self, _: &mut Bundle, _: &Trial<'_>, _: CutId) -> f64 {
        self.next
    }

    fn is_sound(&self, _: usize) -> bool {
        true
    }
}

/// A first μ whose step is as long as `x`, or of unit length from the origin. It changes with the
/// units of f, and with those of x unless x is zero.
pub fn first_prox_parameter(x: &[f64], answer: &Answer) -> f64 {
    let (slope, size) = (norm(answer.subgradient()), norm(x));
    let prox_parameter = slope / if size > 1e-8 { size } else { 1.0 };
    if prox_parameter.is_normal() { prox_parameter } else { 1.0 }
}
