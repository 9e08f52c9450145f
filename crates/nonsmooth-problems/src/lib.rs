//! Test problems and instance readers for nonsmooth convex optimization.
//!
//! ```
//! let problem = nonsmooth_problems::vu::maxquad();
//! let mut subgradient = vec![0.0; problem.dimension()];
//! let value = problem.evaluate(&problem.start, &mut subgradient);
//! assert!(problem.error(value) > 1e3);
//! ```

pub mod classic;
mod eigen;
pub mod generated;
mod piece;
mod problem;
mod quadratic;
mod random;
pub mod smooth;
mod transform;
mod vector;
pub mod vu;

pub use problem::Problem;
