//! AP1: a fixed prox term, and a quasi-Newton step on its regularization.

use std::convert::Infallible;

use nonsmooth_bundle::parts::ProximalEstimate;
use nonsmooth_core::method::{Algorithm, Monitor, Stop};
use nonsmooth_core::{Error, Observer, Oracle, Solution};
use nonsmooth_linalg::{Metric, difference, scale};
use nonsmooth_quasi_newton::{Formula, QuasiNewton};

use super::{Descent, pattern_builders};
use crate::options::{ProxOptions, checked_matrix, formula_builder};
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
    initial_matrix: Option<Vec<f64>>,
}

/// M_n, which is `unit` times `matrix`.
struct Hessian<'a> {
    matrix: &'a mut dyn QuasiNewton,
    unit: f64,
    /// Whether it is another matrix than M.
    differs: bool,
}

impl ProximalAp1 {
    pattern_builders!();
    formula_builder!();

    /// Sets M₁, the first estimate of the regularization's Hessian, to the symmetric positive
    /// definite matrix with these n × n `entries`. The default is the matrix of the prox term, which
    /// makes the first step a proximal one.
    ///
    /// [`prox_parameter`](Self::prox_parameter) does not multiply it. If the prox term is
    /// [rescaled](Self::rescale) after the first step, the updates start again from that term.
    pub fn initial_matrix(mut self, entries: &[f64]) -> Self {
        self.initial_matrix = Some(entries.to_vec());
        self
    }

    fn iterate(
        &self,
        prox: &mut Subproblem<'_, '_>,
        initial: Option<Metric>,
    ) -> Result<Infallible, Stop> {
        let mut is_reset = false;
        if let Some(initial) = initial {
            let estimate = self.first_estimate(prox)?;
            let matrix = &mut *self.formula.starting_from(initial)?;
            let hessian = Hessian { matrix, unit: 1.0, differs: true };
            is_reset = self.descend(prox, estimate, hessian, false)?;
        }
        let matrix = &mut *self.formula.starting_from(prox.bundle.metric().clone())?;
        loop {
            let estimate = self.first_estimate(prox)?;
            let hessian = Hessian { matrix, unit: prox.prox_parameter, differs: false };
            is_reset = self.descend(prox, estimate, hessian, is_reset)?;
            // The prox term was rescaled, so the matrix belongs to another regularization.
            matrix.reset();
        }
    }

    /// Step 1, with as many rescalings of the prox term as it takes.
    fn first_estimate(&self, prox: &mut Subproblem<'_, '_>) -> Result<ProximalEstimate, Stop> {
        loop {
            if let Some(estimate) = self.descent.estimate(prox)? {
                return Ok(estimate);
            }
        }
    }

    /// Iterates until the prox term is rescaled. Returns whether M_n then differs from M.
    fn descend(
        &self,
        prox: &mut Subproblem<'_, '_>,
        mut estimate: ProximalEstimate,
        mut hessian: Hessian<'_>,
        mut is_reset: bool,
    ) -> Result<bool, Stop> {
        loop {
            let taken = if hessian.differs {
                self.search(prox, &hessian, &estimate)?
            } else {
                // With M_n = M the step size 1 leads to the proximal point.
                Some((1.0, Point::of(&estimate)))
            };
            let step_size = taken.as_ref().map(|step| step.0);
            let point = taken.map_or_else(|| Point::of(&estimate), |step| step.1);
            let s = difference(&point.x, &prox.center().x);
            prox.move_to(point)?;
            prox.report(step_size, std::mem::take(&mut is_reset))?;

            let Some(next) = self.descent.estimate(prox)? else { return Ok(hessian.differs) };
            let mut y = difference(&next.gradient, &estimate.gradient);
            scale(1.0 / hessian.unit, &mut y);
            hessian.differs |= hessian.matrix.update(&s, &y).is_applied();
            if prox.relax(&estimate, &next) {
                return Ok(hessian.differs);
            }
            estimate = next;
        }
    }

    /// Step 2: the first step size that passes (18), with the point that it gives.
    fn search(
        &self,
        prox: &mut Subproblem<'_, '_>,
        hessian: &Hessian<'_>,
        estimate: &ProximalEstimate,
    ) -> Result<Option<(f64, Point)>, Stop> {
        let mut direction = estimate.gradient.clone();
        hessian.matrix.solve(&mut direction)?;
        scale(-1.0 / hessian.unit, &mut direction);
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
        let (n, entries) = (monitor.dimension(), self.initial_matrix.as_deref());
        let initial =
            entries.map(|given| checked_matrix("initial_matrix", given, n)).transpose()?;
        let mut plan = Plan::new(self.name(), &self.prox, self.formula);
        // M₁ is kept as a factor and its inverse.
        plan.storage = 2.0 * entries.map_or(0, <[f64]>::len) as f64;
        plan.run(monitor, oracle, observer, |prox| self.iterate(prox, initial))
    }
}
