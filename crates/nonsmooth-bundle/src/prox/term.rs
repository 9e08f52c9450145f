//! The one owner of μ and M.

use nonsmooth_core::Answer;
use nonsmooth_linalg::{Metric, RankTwo, norm};

use crate::constants::{LEAST_PROX_PARAMETER, LEAST_START, LENGTHENING, RELENTING};

#[derive(Clone, Debug)]
pub(crate) struct ProxTerm {
    parameter: f64,
    /// The largest μ that a rule may set. It keeps steps long enough to rise above the noise.
    ceiling: f64,
    metric: Metric,
}

/// What a trial has done for the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    /// It lowered f by more than noise could.
    Progress,
    /// It improved the model, or lowered f by very little.
    Refinement,
    /// It improved a crowded model by a step that was longer than noise calls for.
    Overreach,
    /// It went beyond where its cut holds.
    Overshoot,
    /// Noise hid what it should have taught.
    Nothing,
}

impl ProxTerm {
    /// μ = 1 and M = I.
    pub(crate) fn new(dimension: usize) -> Self {
        Self { parameter: 1.0, ceiling: f64::MAX, metric: Metric::identity(dimension) }
    }

    pub(crate) fn parameter(&self) -> f64 {
        self.parameter
    }

    pub(crate) fn metric(&self) -> &Metric {
        &self.metric
    }

    /// Sets μ as it stands: the first of a run, or that of a method which chooses its own.
    pub(crate) fn set(&mut self, parameter: f64) {
        self.parameter = parameter;
    }

    /// Takes the μ that a rule `proposed` after a trial, as far as noise allows. Only a longer step
    /// can rise above that (Kiwiel, 2006).
    pub(crate) fn adjust(&mut self, proposed: f64, effect: Effect) {
        match effect {
            Effect::Progress | Effect::Overshoot => self.ceiling = f64::MAX,
            Effect::Refinement => {}
            Effect::Overreach => self.ceiling = (RELENTING * self.ceiling).min(f64::MAX),
            Effect::Nothing => self.ceiling = LENGTHENING * self.parameter,
        }
        self.parameter = proposed.min(self.ceiling).max(LEAST_PROX_PARAMETER);
    }

    /// Lifts the ceiling on μ, which means nothing in another metric.
    pub(crate) fn release(&mut self) {
        self.ceiling = f64::MAX;
    }

    /// Raises that ceiling by a `factor`, by which the metric has softened along the last step.
    pub(crate) fn raise_ceiling(&mut self, factor: f64) {
        self.ceiling = (factor * self.ceiling).min(f64::MAX);
    }

    /// Lengthens a step that is too short to be worth a call, until the next progress.
    pub(crate) fn lengthen(&mut self) {
        self.parameter *= LENGTHENING;
        self.ceiling = self.parameter;
    }

    /// The master has to follow this.
    pub(crate) fn replace_metric(&mut self, metric: Metric) {
        self.metric = metric;
    }

    /// [`Metric::bfgs`]. The master has to follow the `change`.
    pub(crate) fn update_metric(
        &mut self,
        s: &[f64],
        y: &[f64],
        image: &[f64],
        change: &mut RankTwo,
    ) -> bool {
        self.metric.bfgs(s, y, image, change)
    }

    /// [`Metric::fold`], which changes how M is stored and not M.
    pub(crate) fn fold_metric(&mut self) {
        self.metric.fold();
    }
}

#[cfg(feature = "serde")]
impl ProxTerm {
    pub(crate) fn ceiling(&self) -> f64 {
        self.ceiling
    }

    pub(crate) fn resumed(parameter: f64, ceiling: f64, metric: Metric) -> Self {
        Self { parameter, ceiling, metric }
    }
}

/// A first μ whose step from `x`, where the oracle gave `answer`, is as long as `x`, or of unit
/// length from the origin. It changes with the units of f, and with those of x unless x is zero.
pub fn first_prox_parameter(x: &[f64], answer: &Answer) -> f64 {
    let (slope, size) = (norm(answer.subgradient()), norm(x));
    let prox_parameter = slope / if size > LEAST_START { size } else { 1.0 };
    if prox_parameter.is_normal() { prox_parameter } else { 1.0 }
}
