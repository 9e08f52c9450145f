//! AP3: proximal steps in a metric that learns from the gradients of a smooth f.

use std::convert::Infallible;

use nonsmooth_bundle::parts::ProximalEstimate;
use nonsmooth_core::method::{Algorithm, Monitor, Stop, require_share};
use nonsmooth_core::{Error, Observer, Oracle, Solution};
use nonsmooth_linalg::{difference, dot, norm};
use nonsmooth_quasi_newton::Formula;

use super::variable_term::VariableTerm;
use super::{Descent, pattern_builders};
use crate::options::{ProxOptions, formula_builder};
use crate::subproblem::{Plan, Point, Subproblem};

/// The step size that reaches the minimizer of a quadratic whose Hessian is M_n.
const IDEAL_STEP: f64 = 2.0;

/// The trials after which the search of BFGS-AP3 takes the longest step that passed (18).
const MAX_TRIALS: usize = 8;

/// `quasi-newton-proximal`: qN-AP3 of Bonnans et al. (1995), for smooth convex functions. It steps
/// to twice the distance of the proximal point, and updates the prox term from the gradients of f.
///
/// The paper's method converges only locally. This one takes the proximal point itself when the
/// double step fails the descent test, and BFGS when PSB would lose positive definiteness. Of the
/// [formulas](Self::formula), the paper analyses PSB and DFP.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct QuasiNewtonProximal {
    prox: ProxOptions,
    descent: Descent,
    accuracy: Accuracy,
    formula: Formula,
}

/// `bfgs-proximal`: BFGS-AP3 of Bonnans et al. (1995), for smooth convex functions. It searches
/// beyond the proximal point, from the step size 2, and updates the prox term by BFGS.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct BfgsProximal {
    prox: ProxOptions,
    descent: Descent,
    accuracy: Accuracy,
}

/// The largest error of a proximal point, as a share of the step to it.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Accuracy(f64);

impl Default for Accuracy {
    fn default() -> Self {
        Self(0.5)
    }
}

macro_rules! ap3_builders {
    () => {
        pattern_builders!();

        /// Sets the largest error of a proximal point, as a share, between 0 and 1, of the step to
        /// it. The default is 0.5. It is multiplied by the factor by which the last step shortened
        /// the gradient, so that accuracy is paid for only while convergence is fast.
        pub fn proximal_accuracy(mut self, share: f64) -> Self {
            self.accuracy = Accuracy(share);
            self
        }
    };
}

impl QuasiNewtonProximal {
    ap3_builders!();
    formula_builder!();
}

impl BfgsProximal {
    ap3_builders!();
}

impl Algorithm for QuasiNewtonProximal {
    fn name(&self) -> &'static str {
        "quasi-newton-proximal"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        let pattern = Ap3::new(self.descent, self.accuracy, self.formula, double_step)?;
        let plan = Plan::new(self.name(), &self.prox, self.formula);
        plan.run(monitor, oracle, observer, |prox| pattern.iterate(prox))
    }
}

impl Algorithm for BfgsProximal {
    fn name(&self) -> &'static str {
        "bfgs-proximal"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        let pattern = Ap3::new(self.descent, self.accuracy, Formula::Bfgs, search)?;
        let plan = Plan::new(self.name(), &self.prox, Formula::Bfgs);
        plan.run(monitor, oracle, observer, |prox| pattern.iterate(prox))
    }
}

/// Step 2: the step size along the way to the proximal point, and the point that it gives.
type StepRule =
    fn(Descent, &mut Subproblem<'_, '_>, &ProximalEstimate) -> Result<(f64, Point), Stop>;

struct Ap3 {
    descent: Descent,
    accuracy: f64,
    formula: Formula,
    step_rule: StepRule,
}

impl Ap3 {
    fn new(
        descent: Descent,
        Accuracy(accuracy): Accuracy,
        formula: Formula,
        step_rule: StepRule,
    ) -> Result<Self, Error> {
        descent.validate()?;
        require_share("proximal_accuracy", accuracy, 1.0)?;
        Ok(Self { descent, accuracy, formula, step_rule })
    }

    fn iterate(&self, prox: &mut Subproblem<'_, '_>) -> Result<Infallible, Stop> {
        let mut term = VariableTerm::new(self.formula);
        let mut accuracy = self.accuracy;
        loop {
            let Some(estimate) = self.proximal_point(prox, accuracy)? else { continue };
            let (step_size, next) = (self.step_rule)(self.descent, prox, &estimate)?;
            let (s, y) = pair(prox.center(), &next);
            // The error may be as large as the last contraction (Eisenstat and Walker, 1996).
            let slopes = [&next, prox.center()].map(|point| norm(point.answer.subgradient()));
            accuracy = self.accuracy * (slopes[0] / slopes[1]).min(1.0);
            prox.move_to(next)?;
            term.size(prox, &s, &y);
            term.update(prox, &s, &y)?;
            prox.report(Some(step_size), false)?;
        }
    }

    /// Step 1: a point π that passes (20), with |π − p|_M ≤ `accuracy`·|π − x|_M.
    fn proximal_point(
        &self,
        prox: &mut Subproblem<'_, '_>,
        accuracy: f64,
    ) -> Result<Option<ProximalEstimate>, Stop> {
        prox.estimate(|_, bundle, estimate| {
            // The residual of (28) bounds the error too, and far more sharply if f is smooth.
            let residual = difference(estimate.answer.subgradient(), &estimate.gradient);
            let mut image = residual.clone();
            bundle.metric().solve(&mut image, &mut Vec::new());
            let error_square = estimate.gap().min(dot(&residual, &image) / estimate.prox_parameter);
            self.descent.accepts(bundle, estimate)
                && error_square <= accuracy.powi(2) * estimate.step_square
        })
    }
}

/// (26), or the proximal point if that fails (18).
fn double_step(
    descent: Descent,
    prox: &mut Subproblem<'_, '_>,
    estimate: &ProximalEstimate,
) -> Result<(f64, Point), Stop> {
    let direction = difference(&estimate.point, &prox.center().x);
    let trial = descent.try_step(prox, estimate, IDEAL_STEP, &direction)?;
    Ok(trial.map_or_else(|| (1.0, Point::of(estimate)), |trial| (IDEAL_STEP, trial)))
}

/// The bracketing search of Remark 4.1, for a t ≥ 1 that passes (18) and (72).
fn search(
    descent: Descent,
    prox: &mut Subproblem<'_, '_>,
    estimate: &ProximalEstimate,
) -> Result<(f64, Point), Stop> {
    let direction = difference(&estimate.point, &prox.center().x);
    let (mut passed, mut too_long) = ((1.0, Point::of(estimate)), f64::INFINITY);
    let mut step_size = IDEAL_STEP;
    for _ in 0..MAX_TRIALS {
        match descent.try_step(prox, estimate, step_size, &direction)? {
            Some(trial) => passed = (step_size, trial),
            None => too_long = step_size,
        }
        let (s, y) = pair(prox.center(), &passed.1);
        if dot(&s, &y) > 0.0 {
            break;
        }
        step_size = passed.0.midpoint(too_long).min(4.0 * passed.0);
    }
    Ok(passed)
}

/// The s and y of (9).
fn pair(old: &Point, new: &Point) -> (Vec<f64>, Vec<f64>) {
    (difference(&new.x, &old.x), difference(new.answer.subgradient(), old.answer.subgradient()))
}
