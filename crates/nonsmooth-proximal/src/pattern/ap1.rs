//! AP1: a fixed prox term, and a quasi-Newton step on its regularization.

use std::convert::Infallible;

use nonsmooth_bundle::parts::ProximalEstimate;
use nonsmooth_core::method::{Algorithm, Monitor, Stop};
use nonsmooth_core::{Error, Observer, Oracle, Solution};
use nonsmooth_linalg::{difference, scale};
use nonsmooth_quasi_newton::{Formula, QuasiNewton};

use super::{Descent, pattern_builders};
use crate::options::{ProxOptions, formula_builder};
use crate::subproblem::{Plan, Point, Subproblem};

/// The step sizes that are tried before the method falls back on the proximal point.
const STEP_SIZES: [f64; 2] = [1.0, 0.5];

/// `proximal-ap1`: pattern AP1 of Bonnans et al. (1995), with a fixed prox term and a quasi-Newton
/// step on its Moreau-Yosida regularization.
///
/// Such a step need not lower f enough. When it does not, the method takes the approximate proximal point
/// instead, which Proposition 2.2 shows to be safe.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ProximalAp1 {
    prox: ProxOptions,
    descent: Descent,
    formula: Formula,
}

impl ProximalAp1 {
    pattern_builders!();
    formula_builder!();

    fn iterate(&self, prox: &mut Subproblem<'_, '_>) -> Result<Infallible, Stop> {
        // M_n / μ
        let mut matrix = self.formula.starting_from(prox.bundle.metric().clone())?;
        let mut is_reset = false;
        loop {
            let (mut next, mut has_learnt) = (self.descent.estimate(prox)?, false);
            while let Some(estimate) = next {
                // With M_n = M the step size 1 leads to the proximal point.
                let taken = if has_learnt { self.search(prox, &*matrix, &estimate)? } else { None };
                let step_size =
                    if has_learnt { taken.as_ref().map(|step| step.0) } else { Some(1.0) };
                let point = taken.map_or_else(|| Point::of(&estimate), |step| step.1);
                let s = difference(&point.x, &prox.center().x);
                prox.move_to(point)?;
                prox.report(step_size, is_reset)?;
                is_reset = false;

                next = self.descent.estimate(prox)?;
                if let Some(new) = &next {
                    let mut y = difference(&new.gradient, &estimate.gradient);
                    scale(1.0 / prox.prox_parameter, &mut y);
                    has_learnt |= matrix.update(&s, &y).is_applied();
                    if prox.relax(&estimate, new) {
                        break;
                    }
                }
            }
            // The prox term was rescaled, so the matrix belongs to another regularization.
            matrix.reset();
            is_reset = has_learnt;
        }
    }

    /// Step 2: the first step size that passes (18), with the point that it gives.
    fn search(
        &self,
        prox: &mut Subproblem<'_, '_>,
        matrix: &dyn QuasiNewton,
        estimate: &ProximalEstimate,
    ) -> Result<Option<(f64, Point)>, Stop> {
        let mut direction = estimate.gradient.clone();
        matrix.solve(&mut direction)?;
        scale(-1.0 / prox.prox_parameter, &mut direction);
        for step_size in STEP_SIZES {
            if let Some(point) = self.descent.try_step(prox, estimate, step_size, &direction)? {
                return Ok(Some((step_size, point)));
            }
        }
        Ok(None)
    }
}

impl Algorithm for ProximalAp1 {
    fn name(&self) -> &'static str {
        "proximal-ap1"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.descent.validate()?;
        let plan = Plan::new(self.name(), &self.prox, self.formula);
        plan.run(monitor, oracle, observer, |prox| self.iterate(prox))
    }
}
