//! Bounds, constraints, sums, primal recovery, inexact oracles and resuming, on planted optima.

mod bounds;
#[cfg(feature = "serde")]
mod checkpoint_files;
#[cfg(feature = "serde")]
mod checkpoints;
mod constraints;
mod covering;
mod decimal_data;
mod inexact;
mod interface;
mod many_terms;
mod planted;
mod primal;
mod stepwise;
#[cfg(feature = "serde")]
mod stored_runs;
mod sums;
mod support;
mod warm_start;
