//! Readers for instance files, and the dual function that each instance defines.
//!
//! Files may be UTF-8 or UTF-16, with or without a byte-order mark, with any line ends, tabs and
//! blank lines. A file may have up to 64 MiB, and its numbers a magnitude up to 1e100. Each type
//! states its own size limits. Nothing is allocated on the word of a header alone.
//!
//! ```
//! use nonsmooth_problems::instance::SetCovering;
//!
//! // Two rows, three columns with their costs, then each row's columns.
//! let instance = SetCovering::parse("2 3  1 1 3  2 1 3  2 2 3")?;
//! assert_eq!(instance.problem().value(&[1.0, 1.0]), 2.0);
//! # Ok::<(), nonsmooth_problems::instance::ReadError>(())
//! ```

mod assignment;
mod cursor;
mod error;
mod file;
mod max_cut;
mod network_design;
mod p_median;
mod paths;
mod salesman;
mod set_covering;
mod transportation;
mod tsplib;
mod unit_commitment;

pub use assignment::Assignment;
pub use error::ReadError;
pub use max_cut::MaxCut;
pub use network_design::NetworkDesign;
pub use p_median::PMedian;
pub use salesman::TravelingSalesman;
pub use set_covering::SetCovering;
pub use transportation::Transportation;
pub use unit_commitment::UnitCommitment;

use crate::Problem;

/// Makes `problem` a maximization over multipliers that are not negative.
fn dual_of_inequalities(problem: Problem) -> Problem {
    let n = problem.dimension();
    Problem { maximize: true, bounds: Some((vec![0.0; n], vec![f64::INFINITY; n])), ..problem }
}

/// The largest of `excesses`, or 0 if none is positive.
fn violation(excesses: impl IntoIterator<Item = f64>) -> f64 {
    crate::vector::first_max(std::iter::once(0.0).chain(excesses)).1
}
