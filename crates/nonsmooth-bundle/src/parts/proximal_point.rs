//! Approximate proximal points, by null steps.

use nonsmooth_core::method::{Driver, Monitor, Stop};
use nonsmooth_core::{Answer, Status, Step};
use nonsmooth_linalg::dot;

use super::null_steps::{self, Inquiry, Retreat};
use crate::model::CutId;
use crate::subproblem::Bundle;

/// A cut that closes less than this share of the gap at its own point has taught nothing.
const LEAST_LIFT: f64 = 0.1;

/// An estimate a of the proximal point of the center x, for the prox term (μ/2)·|·|²_M.
///
/// With d = a − x, the Moreau-Yosida regularization at x lies between [`lower`](Self::lower) and
/// [`upper`](Self::upper), and μ·|a − p|²_M ≤ [`gap`](Self::gap) for the true proximal point p.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProximalEstimate {
    /// The point a.
    pub point: Vec<f64>,
    /// The oracle's answer at a.
    pub answer: Answer,
    /// The cut at a, which is in the bundle.
    pub cut: CutId,
    /// The aggregate subgradient −μMd, which estimates the regularization's gradient.
    pub gradient: Vec<f64>,
    /// The model's value at a.
    pub model_value: f64,
    /// μ·d·Md
    pub step_square: f64,
    /// The μ that was used. It is larger than the one asked for if the oracle was not finite at
    /// the first trial points.
    pub prox_parameter: f64,
    /// Whether the caller's test passed. If not, the gap is down to the oracle's own error.
    pub accepted: bool,
}

impl ProximalEstimate {
    /// How far f lies above the model at a.
    pub fn gap(&self) -> f64 {
        (self.answer.value() + self.answer.value_error() - self.model_value).max(0.0)
    }

    /// The lower estimate of the regularization.
    pub fn lower(&self) -> f64 {
        self.model_value + 0.5 * self.step_square
    }

    /// The upper estimate of the regularization.
    pub fn upper(&self) -> f64 {
        self.lower() + self.gap()
    }
}

/// Takes null steps at the bundle's center until `accept` is content with the estimate of its
/// proximal point, or more cuts cannot improve it.
///
/// Every solve is [certified](Bundle::certify), and every rejected estimate is reported as a null
/// step. `accept` sees the bundle with the new cut added and the multipliers unchanged; it may
/// drop cuts, and set the accuracy of the next oracle call.
///
/// # Errors
///
/// Whatever ends the run.
pub fn approximate_proximal_point(
    driver: &mut Driver<'_>,
    bundle: &mut Bundle,
    prox_parameter: f64,
    accept: impl FnMut(&mut Driver<'_>, &mut Bundle, &ProximalEstimate) -> Result<bool, Stop>,
) -> Result<ProximalEstimate, Stop> {
    let mut search = Search { driver, accept };
    let Err(end) = null_steps::run(
        bundle,
        (prox_parameter, Retreat::Stiffen),
        &mut search,
        |search, x, answer| search.driver.evaluate(x, answer).map_err(Err),
    );
    end.map(|estimate| *estimate)
}

struct Search<'a, 'b, F> {
    driver: &'a mut Driver<'b>,
    accept: F,
}

impl<F> Inquiry for Search<'_, '_, F>
where
    F: FnMut(&mut Driver<'_>, &mut Bundle, &ProximalEstimate) -> Result<bool, Stop>,
{
    type End = Result<Box<ProximalEstimate>, Stop>;

    fn failure(&self) -> Self::End {
        Err(Status::SubproblemFailure.into())
    }

    fn review(&mut self, bundle: &mut Bundle, _: &mut [f64], _: f64) -> Result<(), Self::End> {
        bundle.certify(&mut self.driver.monitor).map_err(Err)
    }

    fn learn(
        &mut self,
        bundle: &mut Bundle,
        x: &[f64],
        answer: &Answer,
        _: f64,
    ) -> Result<(), Self::End> {
        let rise = dot(answer.subgradient(), bundle.step());
        let mut estimate = estimate(&mut self.driver.monitor, bundle, x, answer).map_err(Err)?;
        estimate.accepted = (self.accept)(self.driver, bundle, &estimate).map_err(Err)?;
        if estimate.accepted || is_noisy(&estimate, bundle, rise, &self.driver.monitor) {
            return Err(Ok(estimate.into()));
        }
        let mut step = Step::null(bundle.center_value());
        step.prox_parameter = Some(estimate.prox_parameter);
        self.driver.report(bundle.center(), step).map_err(Err)
    }
}

/// Tests the `answer` at the trial point `x` against the model, and adds its cut.
fn estimate(
    monitor: &mut Monitor,
    bundle: &mut Bundle,
    x: &[f64],
    answer: &Answer,
) -> Result<ProximalEstimate, Stop> {
    monitor.test_convexity(x, answer);
    let model_value = bundle.center_value() - bundle.predicted_decrease();
    // The bundle checks its cuts only against the center, which may stay put for long.
    let excess = model_value - answer.value() - answer.value_error();
    if excess > 0.0 {
        let terms = answer.subgradient().iter().zip(x).map(|(g, x)| (g * x).abs());
        let values = answer.value().abs() + bundle.center_value().abs();
        monitor.note_violation(excess, values + terms.sum::<f64>());
    }
    Ok(ProximalEstimate {
        point: x.to_vec(),
        answer: answer.clone(),
        gradient: bundle.aggregate().to_vec(),
        model_value,
        step_square: -dot(bundle.aggregate(), bundle.step()),
        prox_parameter: bundle.prox_parameter(),
        accepted: false,
        cut: bundle.add(x, answer)?,
    })
}

/// A cut that does not lift the model at its own point would only bring that point back, unless the
/// oracle was asked for little accuracy and can be asked for more. `rise` is its slope times the step.
fn is_noisy(estimate: &ProximalEstimate, bundle: &Bundle, rise: f64, monitor: &Monitor) -> bool {
    let error = bundle.linearization_error(estimate.cut).unwrap_or(0.0);
    let (lift, given) =
        (bundle.center_value() + rise - error - estimate.model_value, &estimate.answer);
    let allowed = given.wanted_accuracy().min(given.cut_error() + given.value_error());
    lift + allowed <= (LEAST_LIFT * estimate.gap()).max(monitor.resolution())
}
