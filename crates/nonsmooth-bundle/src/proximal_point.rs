//! Approximate proximal points, by null steps.

use nonsmooth_core::method::{Driver, Stop};
use nonsmooth_core::{Answer, Step};
use nonsmooth_linalg::dot;

use crate::bundle::{Bundle, CutId};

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
    mut prox_parameter: f64,
    mut accept: impl FnMut(&mut Driver<'_>, &mut Bundle, &ProximalEstimate) -> Result<bool, Stop>,
) -> Result<ProximalEstimate, Stop> {
    let (mut point, mut answer) = (Vec::new(), Answer::new(bundle.center().len()));
    loop {
        bundle.solve(prox_parameter)?;
        bundle.certify(&mut driver.monitor)?;
        bundle.trial_point(&mut point);
        if !driver.evaluate(&point, &mut answer)? || bundle.is_out_of_reach(&answer) {
            prox_parameter *= 4.0;
            continue;
        }
        driver.monitor.test_convexity(&point, &answer);
        let model_value = bundle.center_value() - bundle.predicted_decrease();
        let (gradient, step) = (bundle.aggregate().to_vec(), bundle.step());
        let (step_square, rise) = (-dot(&gradient, step), dot(answer.subgradient(), step));
        // The bundle checks its cuts only against the center, which may stay put for long.
        let excess = model_value - answer.value() - answer.value_error();
        if excess > 0.0 {
            let terms = answer.subgradient().iter().zip(&point).map(|(g, x)| (g * x).abs());
            let values = answer.value().abs() + bundle.center_value().abs();
            driver.monitor.note_violation(excess, values + terms.sum::<f64>());
        }
        let cut = bundle.add(&point, &answer)?;
        let mut estimate = ProximalEstimate {
            point,
            answer,
            cut,
            gradient,
            model_value,
            step_square,
            prox_parameter,
            accepted: false,
        };
        estimate.accepted = accept(driver, bundle, &estimate)?;

        // A cut that does not lift the model at its own point would only bring that point back,
        // unless the oracle was asked for little accuracy and can be asked for more.
        let cut_value =
            bundle.center_value() + rise - bundle.linearization_error(cut).unwrap_or(0.0);
        let (lift, given) = (cut_value - model_value, &estimate.answer);
        let allowed = given.wanted_accuracy().min(given.cut_error() + given.value_error());
        let futile = lift + allowed <= (0.1 * estimate.gap()).max(driver.monitor.resolution());
        if estimate.accepted || futile {
            return Ok(estimate);
        }
        let mut step = Step::null(bundle.center_value());
        step.prox_parameter = Some(prox_parameter);
        driver.report(bundle.center(), step)?;
        (point, answer) = (estimate.point, estimate.answer);
    }
}
