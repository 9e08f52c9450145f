#![doc = include_str!("../README.md")]

mod bundle;
mod descent;
mod prox_rule;
mod proximal_bundle;
mod proximal_point;
mod qp;

pub use nonsmooth_core::{
    Answer, Certificate, Cut, Error, Finding, History, IterationTable, LinearConstraint, Observer,
    Oracle, OracleCheck, OracleError, OracleReport, Progress, Record, Solution, Status, Step, Sum,
    Violation, check_oracle, oracle_fn,
};
pub use prox_rule::ProxRule;
pub use proximal_bundle::ProximalBundle;
pub use qp::Engine;

/// The parts from which bundle methods are built.
pub mod parts {
    pub use crate::bundle::{Bundle, BundleOptions, CutId, MinimumNorm};
    pub use crate::proximal_point::{ProximalEstimate, approximate_proximal_point};
    pub use nonsmooth_core::Solver;
    pub use nonsmooth_core::method::{Algorithm, Driver, Monitor, Stepwise, Stop};
    pub use nonsmooth_linalg::{Metric, MetricError};
}

/// What the other `nonsmooth` crates need of this one. It is no part of the interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::bundle::Supposition;
    pub use crate::descent::{Control, Descent, Trial};
    pub use crate::prox_rule::{ScalarControl, first_prox_parameter};
}

/// The proximal bundle method with its options.
pub type Solver<O = ()> = nonsmooth_core::Solver<ProximalBundle, O>;

/// A run of the proximal bundle method that its caller advances step by step.
pub type Run = nonsmooth_core::Run<internal::Descent<internal::ScalarControl>>;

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
