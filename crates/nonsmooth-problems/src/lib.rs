#![doc = include_str!("../README.md")]

pub mod classic;
pub mod constrained;
mod eigen;
pub mod generated;
mod inexact;
pub mod instance;
mod jet;
mod nearby;
pub mod nonconvex;
mod piece;
mod problem;
pub mod public;
mod quadratic;
mod random;
pub mod raw;
mod rounding;
mod separable;
pub mod skewed;
pub mod smooth;
pub mod stochastic;
mod transform;
mod variables;
mod vector;
pub mod vu;
pub mod with_rows;
pub mod workloads;

pub use problem::Problem;
pub use separable::Separable;
