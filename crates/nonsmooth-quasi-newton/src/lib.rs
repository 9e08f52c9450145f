#![doc = include_str!("../README.md")]

mod bfgs;
mod formula;
mod least_change;
mod limited_memory;
mod line_search;
mod mbfgs;
mod update;

pub use formula::Formula;
pub use limited_memory::LimitedMemoryBfgs;
pub use line_search::{Armijo, Line, Search, Wolfe};
pub use mbfgs::{Mbfgs, MbfgsArmijo, MbfgsWolfe};
pub use nonsmooth_core::{
    Answer, Certificate, Error, Observer, Oracle, OracleError, Progress, Solution, Status, Step,
    oracle_fn,
};
pub use nonsmooth_linalg::Metric;
pub use update::{Outcome, QuasiNewton};

/// Runs [`MbfgsWolfe`], with limits and an observer.
pub type Solver<O = ()> = nonsmooth_core::Solver<MbfgsWolfe, O>;

/// Runs [`MbfgsArmijo`], with limits and an observer.
pub type ArmijoSolver<O = ()> = nonsmooth_core::Solver<MbfgsArmijo, O>;
