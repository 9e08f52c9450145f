#![doc = include_str!("../README.md")]

mod accuracy;
mod algorithm;
mod decomposition;
mod first_basis;
mod line_search;
mod method;
mod model;
mod options;
mod pace;
mod pieces;
mod policy;
mod prox_parameter;
mod subroutine;
mod track;
mod u_hessian;
mod v_step;

pub use decomposition::Decomposition;
pub use nonsmooth_bundle::Engine;
pub use nonsmooth_core::{
    Answer, Certificate, Error, Observer, Oracle, OracleError, Progress, Solution, Status, Step,
    VuDimensions, oracle_fn,
};
pub use options::Vu;

/// The VU-algorithm with its options.
pub type Solver<O = ()> = nonsmooth_core::Solver<Vu, O>;
