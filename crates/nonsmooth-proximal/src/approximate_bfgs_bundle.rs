//! The method of Guo and Liu (2010) and its options.

use nonsmooth_core::method::{Algorithm, Monitor, require_positive, require_share};
use nonsmooth_core::{Error, Observer, Oracle, Solution};
use nonsmooth_quasi_newton::Formula;

use crate::options::{ProxOptions, method_builders};
use crate::regularized::{Accuracies, Parameters, Regularized, regularized_builders};
use crate::subproblem::Plan;

/// `approximate-bfgs-bundle`: BFGS on the Moreau-Yosida regularization, from ε-subgradients (Guo
/// and Liu, 2010).
///
/// The oracle reads the error that it may make from
/// [`Answer::wanted_accuracy`](nonsmooth_core::Answer::wanted_accuracy), and declares the one it
/// made with [`Answer::set_cut_error`](nonsmooth_core::Answer::set_cut_error). An exact oracle
/// works too.
///
/// By default the matrix is updated whenever Δx·Δy > 0, as in their section 3.
/// [`update_tests`](Self::update_tests) adds the conditions (17) and (18) of their analysis. The
/// paper's λ is 1 / [`prox_parameter`](Self::prox_parameter).
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ApproximateBfgsBundle {
    prox: ProxOptions,
    parameters: Parameters,
    first_accuracy: Option<f64>,
    accuracy_ratio: f64,
}

impl Default for ApproximateBfgsBundle {
    fn default() -> Self {
        Self {
            prox: ProxOptions::default(),
            parameters: Parameters { update_tests: None, ..Parameters::default() },
            first_accuracy: None,
            accuracy_ratio: 0.99,
        }
    }
}

impl ApproximateBfgsBundle {
    method_builders!();
    regularized_builders!();

    /// Sets ε₁, the error allowed in the first answer, in the units of f. By default that answer
    /// is asked to be exact, and the sequence starts from 1 + |f(x⁰)|.
    pub fn first_accuracy(mut self, error: f64) -> Self {
        self.first_accuracy = Some(error);
        self
    }

    /// Sets γ in ε_{i+1} = γ·ε_i, between 0 and 1. The default is 0.99. The oracle is allowed
    /// less than ε_i whenever the [gap](Self::gaps) calls for it.
    pub fn accuracy_ratio(mut self, ratio: f64) -> Self {
        self.accuracy_ratio = ratio;
        self
    }
}

impl Algorithm for ApproximateBfgsBundle {
    fn name(&self) -> &'static str {
        "approximate-bfgs-bundle"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.parameters.validate()?;
        require_positive("first_accuracy", self.first_accuracy.unwrap_or(1.0))?;
        require_share("accuracy_ratio", self.accuracy_ratio, 1.0)?;
        let mut plan = Plan::new(self.name(), &self.prox, Formula::Bfgs);
        plan.first_accuracy = self.first_accuracy.unwrap_or(0.0);
        plan.run(monitor, oracle, observer, |prox| {
            let next = self.first_accuracy.unwrap_or(1.0 + prox.center().value().abs());
            let accuracies = Accuracies { next, ratio: self.accuracy_ratio };
            Regularized::new(prox, self.parameters, Formula::Bfgs, accuracies)?.run()
        })
    }
}
