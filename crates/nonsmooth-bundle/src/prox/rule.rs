//! The rules that choose the prox term of a run.

use nonsmooth_core::Answer;
use nonsmooth_core::method::Trail;

use super::{ScalarRule, Trial, VariableRule};
use crate::bundle::{Bundle, Detour};
use crate::constants::CROWDED_DESCENT;
use crate::model::CutId;

/// All that sets the step-by-step methods apart.
#[derive(Clone, Debug)]
pub(crate) enum Rule {
    Scalar(ScalarRule),
    Variable(Box<VariableRule>),
}

impl Rule {
    /// The name of the method that has this rule.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Scalar(_) => ScalarRule::NAME,
            Self::Variable(_) => VariableRule::NAME,
        }
    }

    /// The numbers that the rule stores, in all and for each cut, in dimension n.
    pub(crate) fn memory(&self, n: usize) -> (f64, usize) {
        match self {
            Self::Scalar(_) => (n as f64, 0),
            Self::Variable(rule) => rule.memory(n),
        }
    }

    /// Prepares a bundle whose only answer gave the cut `first`, and returns the first μ.
    pub(crate) fn start(&mut self, bundle: &mut Bundle, first: CutId, answer: &Answer) -> f64 {
        match self {
            Self::Scalar(rule) => rule.start(bundle, answer),
            Self::Variable(rule) => rule.start(bundle, first, answer),
        }
    }

    /// Goes on from a bundle whose prox term another has chosen.
    pub(crate) fn take_over(&mut self, bundle: &mut Bundle) {
        match self {
            Self::Scalar(rule) => rule.take_over(bundle),
            Self::Variable(rule) => rule.take_over(bundle),
        }
    }

    /// Forgets all that was learnt, for a run that begins again.
    pub(crate) fn forget(&mut self) {
        match self {
            Self::Scalar(rule) => *rule = ScalarRule::new(rule.rule, None, rule.keep_inactive),
            Self::Variable(rule) => **rule = VariableRule::new(rule.plan),
        }
    }

    /// May replace the trial point `x` of the last solve by a better guess, and then returns the
    /// decrease that it expects there.
    pub(crate) fn steer(&mut self, bundle: &mut Detour<'_>, x: &mut [f64]) -> Option<f64> {
        match self {
            Self::Scalar(_) => None,
            Self::Variable(rule) => rule.steer(bundle, x),
        }
    }

    /// Whether so many cuts of one function are active that steps are judged more leniently. The
    /// classical method makes no such difference.
    pub(crate) fn is_crowded(&self, bundle: &Bundle) -> bool {
        let active = bundle.active_cuts();
        matches!(self, Self::Variable(_)) && bundle.model.terms() == 1 && active > CROWDED_DESCENT.0
    }

    /// Takes back a frame whose first step has gone far beyond the nonlinear constraints, as its `answer` shows or
    /// for want of one. Returns whether it has, and the answer is then of no use.
    pub(crate) fn retract(&mut self, bundle: &mut Bundle, answer: Option<&Answer>) -> bool {
        match self {
            Self::Scalar(_) => false,
            Self::Variable(rule) => bundle.model.has_penalties() && rule.retract(bundle, answer),
        }
    }

    /// Takes the cut `new` at a center that no step of its own has led to.
    pub(crate) fn resettle(&mut self, bundle: &mut Bundle, new: CutId) {
        if let Self::Variable(rule) = self {
            let center = bundle.center().to_vec();
            rule.keep_point(bundle, new, &center);
        }
    }

    /// Looks at a trial before its cut is added, while the bundle holds the solve that gave it.
    pub(crate) fn inspect(&mut self, bundle: &mut Bundle, trial: &Trial<'_>) {
        match self {
            Self::Scalar(rule) => rule.inspect(bundle),
            Self::Variable(rule) => rule.inspect(bundle, trial),
        }
    }

    /// Changes the metric and proposes the next μ, once the trial's cut `new` has been added.
    pub(crate) fn update(
        &mut self,
        bundle: &mut Bundle,
        trial: &Trial<'_>,
        new: CutId,
        trail: &Trail,
    ) -> f64 {
        match self {
            Self::Scalar(rule) => rule
                .update(trial)
                .min(trial.most * trial.prox_parameter)
                .max(trial.least.unwrap_or(0.0) * trial.prox_parameter),
            Self::Variable(rule) => rule.update(bundle, trial, new, trail),
        }
    }
}
