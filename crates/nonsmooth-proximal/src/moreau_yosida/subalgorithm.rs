//! The subalgorithm of section 2 of Mifflin, Sun and Qi (1998): null steps between two estimates.

use nonsmooth_bundle::parts::{Bundle, Inquiry, take_null_steps};
use nonsmooth_core::Answer;
use nonsmooth_linalg::{difference, dot, norm};

use super::{Estimate, EstimateError};

/// The share of the numbers involved by which rounding can make the estimates cross.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A breach of the subgradient inequality above this share is too much even for single precision.
const CONTRADICTION: f64 = 1e-5;

/// What one query asks for.
pub(super) struct Goal {
    pub(super) gap: f64,
    /// The oracle calls that are left.
    pub(super) calls: usize,
    pub(super) prox_parameter: f64,
    /// An upper bound on the largest eigenvalue of the prox term.
    pub(super) metric_norm: f64,
}

struct Query {
    goal: Goal,
    /// The least value so far of f plus the prox term.
    upper: f64,
    last_trial: Vec<f64>,
    /// By how much the bundle has lowered the latest cut against rounding. No gap gets below that.
    margin: f64,
}

impl Goal {
    /// Estimates the regularization at the bundle's center. `evaluate` gives only finite answers.
    pub(super) fn pursue(
        self,
        bundle: &mut Bundle,
        mut evaluate: impl FnMut(&[f64]) -> Result<Option<Answer>, EstimateError>,
    ) -> Result<Estimate, EstimateError> {
        let prox_parameter = self.prox_parameter;
        let upper = bundle.center_value();
        let mut query = Query { goal: self, upper, last_trial: Vec::new(), margin: 0.0 };
        take_null_steps(bundle, prox_parameter, &mut query, |query, x, answer| {
            query.goal.calls -= 1;
            x.clone_into(&mut query.last_trial);
            Ok(evaluate(x).map_err(Err)?.map(|finite| *answer = finite).is_some())
        })
    }
}

impl Inquiry for Query {
    type End = Result<Estimate, EstimateError>;

    fn failure(&self) -> Self::End {
        Err(EstimateError::Subproblem)
    }

    fn review(&mut self, bundle: &mut Bundle, x: &mut [f64], _: f64) -> Result<(), Self::End> {
        let (value, gradient, upper) = (bundle.center_value(), bundle.aggregate(), self.upper);
        // The dual value, which is a lower bound however exactly the QP was solved.
        let fall = bundle.aggregate_error() - 0.5 * dot(gradient, bundle.step());
        let size = value.abs() + fall + norm(gradient) * norm(bundle.center());
        let (lower, rounding) = (value - fall, ROUNDING * size);
        let least = rounding + 2.0 * self.margin;
        let is_done = upper - lower <= (self.goal.gap - 2.0 * rounding).max(least);
        if !(is_done || *x == *self.last_trial || self.goal.calls == 0) {
            return Ok(());
        }
        let mut point = Vec::new();
        bundle.trial_point(&mut point);
        let (lower, upper) = (lower.min(upper) - rounding, upper.max(lower) + rounding);
        let (gradient, metric_norm) = (gradient.to_vec(), self.goal.metric_norm);
        Err(Ok(Estimate { lower, upper, gradient, point, metric_norm }))
    }

    fn learn(
        &mut self,
        bundle: &mut Bundle,
        x: &[f64],
        answer: &Answer,
        _: f64,
    ) -> Result<(), Self::End> {
        check_convexity(bundle, x, answer).map_err(Err)?;
        let step = difference(x, bundle.center());
        let mut image = step.clone();
        bundle.metric().multiply(&mut image, &mut Vec::new());
        let prox_term = 0.5 * self.goal.prox_parameter * dot(&step, &image);
        self.upper = self.upper.min(answer.value() + answer.value_error() + prox_term);
        let cut = bundle.add(x, answer).map_err(|error| Err(error.into()))?;
        let error = bundle.center_value() - answer.value() + dot(answer.subgradient(), &step);
        let kept = bundle.linearization_error(cut).unwrap_or(0.0);
        // A cut from far above the best point has more rounding error than those to come.
        let is_near = answer.value() + prox_term - self.upper <= kept - error;
        self.margin = if is_near { (kept - error - answer.cut_error()).max(0.0) } else { 0.0 };
        Ok(())
    }
}

/// Checks that the cut of `answer` lies below f at the center, and the other cuts below f at `x`.
pub(super) fn check_convexity(
    bundle: &Bundle,
    x: &[f64],
    answer: &Answer,
) -> Result<(), EstimateError> {
    let (step, rise) = (difference(x, bundle.center()), answer.value() - bundle.center_value());
    let reach = norm(x) + norm(bundle.center());
    let check = |violation: f64, slope: &[f64]| {
        let size = answer.value().abs() + bundle.center_value().abs() + norm(slope) * reach;
        let is_breach = violation > CONTRADICTION * size;
        if is_breach { Err(EstimateError::Inconsistent { violation }) } else { Ok(()) }
    };
    check(rise - dot(answer.subgradient(), &step) - answer.cut_error(), answer.subgradient())?;
    let cuts =
        bundle.cuts().filter_map(|id| bundle.subgradient(id).zip(bundle.linearization_error(id)));
    for (slope, error) in cuts {
        check(dot(slope, &step) - error - rise - answer.value_error(), slope)?;
    }
    Ok(())
}
