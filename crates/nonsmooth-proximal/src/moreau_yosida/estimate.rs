//! What a query of the regularization gives.

use nonsmooth_core::{Error, OracleError};

/// What is known of the regularization F_M at a point x, in the notation of Mifflin, Sun and Qi
/// (1998).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// F̌_M(x) ≤ F_M(x), the regularization (2.3) of the cutting-plane model.
    pub lower: f64,
    /// F̂_M(x) ≥ F_M(x), from the best point that the query evaluated.
    pub upper: f64,
    /// G̃_M(x) = M(x − a), the approximate gradient.
    pub gradient: Vec<f64>,
    /// a(x), the approximate proximal point.
    pub point: Vec<f64>,
    /// An upper bound on the largest eigenvalue of M.
    pub(super) metric_norm: f64,
}

impl Estimate {
    /// ε(x) of (2.4), the difference of the two estimates.
    pub fn gap(&self) -> f64 {
        self.upper - self.lower
    }

    /// √(2ε), which by (2.6) bounds the error of the point in the norm of M, and that of the
    /// gradient in the norm of M⁻¹.
    pub fn point_error(&self) -> f64 {
        (2.0 * self.gap()).sqrt()
    }

    /// √(2ε‖M‖), which by (2.7) bounds the Euclidean error of the gradient. ‖M‖ is taken as the
    /// largest absolute row sum.
    pub fn gradient_error(&self) -> f64 {
        self.point_error() * self.metric_norm.sqrt()
    }
}

/// Why the regularization could not be estimated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// An argument or an option breaks a rule.
    #[error(transparent)]
    Invalid(#[from] Error),
    /// The oracle returned an error of its own, or a malformed answer.
    #[error("the oracle failed at call {call}: {source}")]
    #[non_exhaustive]
    Oracle {
        /// The call, counted from 1.
        call: usize,
        /// The oracle's error.
        source: OracleError,
    },
    /// The oracle's answer at the query point was not finite.
    #[error("the oracle's answer at call {call} is not finite, but must be at the query point")]
    #[non_exhaustive]
    NonFinite {
        /// The call, counted from 1.
        call: usize,
    },
    /// Two answers break the subgradient inequality.
    #[error(
        "the oracle's answers contradict each other by {violation:.1e}: the subgradient is wrong \
         (check its sign), or the function is not convex"
    )]
    #[non_exhaustive]
    Inconsistent {
        /// The contradiction, in the units of f.
        violation: f64,
    },
    /// The quadratic subproblem could not be solved.
    #[error("the quadratic subproblem could not be solved; rescale the function or the metric")]
    Subproblem,
}
