//! AP2: proximal steps in a metric that learns from the regularization.

use std::convert::Infallible;

use nonsmooth_core::method::{Algorithm, Monitor, Stop};
use nonsmooth_core::{Error, Observer, Oracle, Solution};
use nonsmooth_linalg::difference;
use nonsmooth_quasi_newton::Formula;

use super::variable_term::VariableTerm;
use super::{Descent, pattern_builders};
use crate::options::{ProxOptions, formula_builder};
use crate::subproblem::{Plan, Point, Subproblem};

/// `proximal-ap2`: pattern AP2 of Bonnans et al. (1995), a proximal bundle method whose matrix is
/// updated from the gradients of its own Moreau-Yosida regularization.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ProximalAp2 {
    prox: ProxOptions,
    descent: Descent,
    formula: Formula,
}

impl ProximalAp2 {
    pattern_builders!();
    formula_builder!();

    fn iterate(&self, prox: &mut Subproblem<'_, '_>) -> Result<Infallible, Stop> {
        let mut term = VariableTerm::new(self.formula);
        loop {
            let Some(estimate) = self.descent.estimate(prox)? else { continue };
            let s = difference(&estimate.point, &prox.center().x);
            prox.move_to(Point::of(&estimate))?;
            prox.report(Some(1.0), false)?;

            // Both gradients in (8) are those of the regularization by M_n.
            let Some(next) = self.descent.estimate(prox)? else { continue };
            let y = difference(&next.gradient, &estimate.gradient);
            term.update(prox, &s, &y)?;
            prox.relax(&estimate, &next);
        }
    }
}

impl Algorithm for ProximalAp2 {
    fn name(&self) -> &'static str {
        "proximal-ap2"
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
