#![doc = include_str!("../README.md")]

mod approximate_bfgs_bundle;
mod moreau_yosida;
mod options;
mod pattern;
mod quasi_newton_bundle;
mod regularized;
mod subproblem;

pub use approximate_bfgs_bundle::ApproximateBfgsBundle;
pub use moreau_yosida::{Estimate, EstimateError, MoreauYosida};
pub use nonsmooth_bundle::{Engine, VariableMetricBundle};
pub use nonsmooth_core::{
    Answer, Certificate, Error, Observer, Oracle, OracleError, Progress, Solution, Solver, Status,
    Step, oracle_fn,
};
pub use nonsmooth_quasi_newton::Formula;
pub use pattern::{BfgsProximal, ProximalAp1, ProximalAp2, QuasiNewtonProximal};
pub use quasi_newton_bundle::QuasiNewtonBundle;
