//! Convex problems as rough as real data, with planted optima.
//!
//! The oracles read as a user's do, and so they cancel: [`Problem::rounding`](crate::Problem::rounding)
//! at the minimizer can be far above ε·|f|. The stated optimum is that of the data as rounded, to
//! within that error. Sizes below a family's least are raised to it.

mod columns;
mod fit;
mod valley;

pub use columns::Columns;
pub(crate) use fit::fit_to;
pub use fit::{Loss, fit};
pub use valley::valley;
