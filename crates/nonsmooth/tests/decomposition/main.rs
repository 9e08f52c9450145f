//! Bounds, constraints, sums, primal recovery, inexact oracles and resuming, on planted optima.

mod bounds;
#[cfg(all(feature = "serde", feature = "osqp"))]
mod checkpoint_files;
#[cfg(feature = "serde")]
mod checkpoints;
#[cfg(feature = "osqp")]
mod constraints;
mod covering;
mod inexact;
mod interface;
mod planted;
mod primal;
mod stepwise;
#[cfg(all(feature = "serde", feature = "osqp"))]
mod stored_runs;
mod sums;
mod support;
mod warm_start;
