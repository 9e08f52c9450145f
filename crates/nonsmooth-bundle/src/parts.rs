//! The parts from which bundle methods are built.

mod null_steps;
mod proximal_point;
mod solving;

pub use nonsmooth_core::Solver;
pub use nonsmooth_core::method::{Algorithm, Driver, Monitor, Stepwise, Stop};
pub use nonsmooth_linalg::{Metric, MetricError};

#[doc(hidden)]
pub use crate::iteration::{finish, finish_without_calls};
pub use crate::model::CutId;
pub use crate::options::BundleOptions;
pub use crate::stabilization::first_prox_parameter;
pub use crate::subproblem::{Bundle, MinimumNorm};
pub use crate::termination::NoisySteps as FutileSteps;
pub use null_steps::{Inquiry, take_null_steps};
pub use proximal_point::{ProximalEstimate, approximate_proximal_point};
