#![doc = include_str!("../README.md")]

mod bundle;
mod constants;
mod descent;
mod ledger;
mod master;
mod model;
mod null_steps;
mod options;
mod projection;
mod prox;
mod proximal_bundle;
mod proximal_point;
#[cfg(feature = "serde")]
mod saved;
mod stopping;
mod variable_metric_bundle;

pub use master::Engine;
pub use nonsmooth_core::{
    Answer, Certificate, Cut, Error, Finding, History, IterationTable, LinearConstraint,
    Multipliers, Observer, Oracle, OracleCheck, OracleError, OracleReport, Progress, Record,
    Solution, Status, Step, Sum, Violation, check_oracle, oracle_fn,
};
pub use prox::ProxRule;
pub use proximal_bundle::ProximalBundle;
pub use variable_metric_bundle::VariableMetricBundle;

/// The parts from which bundle methods are built.
pub mod parts {
    pub use crate::bundle::{Bundle, MinimumNorm};
    #[doc(hidden)]
    pub use crate::descent::{finish, finish_without_calls};
    pub use crate::model::CutId;
    pub use crate::null_steps::{Inquiry, take_null_steps};
    pub use crate::options::BundleOptions;
    pub use crate::prox::first_prox_parameter;
    pub use crate::proximal_point::{ProximalEstimate, approximate_proximal_point};
    pub use crate::stopping::FutileSteps;
    pub use nonsmooth_core::Solver;
    pub use nonsmooth_core::method::{Algorithm, Driver, Monitor, Stepwise, Stop};
    pub use nonsmooth_linalg::{Metric, MetricError};
}

/// A method with its options: [`ProximalBundle`], unless it is given a [`VariableMetricBundle`].
pub type Solver<O = ()> = nonsmooth_core::Solver<ProximalBundle, O>;

/// A run of either method that its caller advances step by step.
pub type Run = nonsmooth_core::Run<descent::Descent>;

/// Minimizes a convex function by the proximal bundle method with default options. The closure
/// returns f(x) and writes one subgradient into its second argument, which arrives zeroed.
///
/// # Errors
///
/// If `x0` is empty or not finite, or the answer there is not finite.
pub fn minimize(
    oracle: impl FnMut(&[f64], &mut [f64]) -> f64,
    x0: &[f64],
) -> Result<Solution, Error> {
    Solver::new().minimize(oracle, x0)
}
