//! Quasi-Newton updates.

mod bfgs;
mod formula;
mod least_change;
mod limited_memory;
mod update;

pub use formula::Formula;
pub use limited_memory::LimitedMemoryBfgs;
pub use nonsmooth_linalg::Metric;
pub use update::{Outcome, QuasiNewton};
