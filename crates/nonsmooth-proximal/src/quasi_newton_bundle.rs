//! The method of Mifflin, Sun and Qi (1998) and its options.

use nonsmooth_core::method::{Algorithm, Monitor};
use nonsmooth_core::{Error, Observer, Oracle, Solution};
use nonsmooth_quasi_newton::Formula;

use crate::options::{ProxOptions, formula_builder, method_builders};
use crate::regularized::{Accuracies, Parameters, Regularized, regularized_builders};
use crate::subproblem::Plan;

/// `quasi-newton-bundle`: a quasi-Newton method on the Moreau-Yosida regularization, whose value
/// and gradient a bundle estimates (Mifflin, Sun and Qi, 1998).
///
/// The default is the BFGS method of their section 5, with c₃ = 1 and c₄ = 0.9. Another
/// [`formula`](Self::formula) and [`without_update_tests`](Self::without_update_tests) give the
/// general algorithm of section 3.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct QuasiNewtonBundle {
    prox: ProxOptions,
    parameters: Parameters,
    formula: Formula,
}

impl QuasiNewtonBundle {
    method_builders!();
    regularized_builders!();
    formula_builder!();
}

impl Algorithm for QuasiNewtonBundle {
    fn name(&self) -> &'static str {
        "quasi-newton-bundle"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.parameters.validate()?;
        Plan::new(self.name(), &self.prox, self.formula).run(monitor, oracle, observer, |prox| {
            Regularized::new(prox, self.parameters, self.formula, Accuracies::default())?.run()
        })
    }
}
