//! What all quasi-Newton matrices can do, and the checks that they share.

use std::fmt::Debug;

use nonsmooth_core::Error;
use nonsmooth_core::method::{require, require_positive};
use nonsmooth_linalg::{Metric, dot, norm};

/// The least cosine between s and y. A pair below it needs a matrix with a condition number above
/// 1e24, and in a long product the sign of s·y would be that of the rounding error.
const LEAST_COSINE: f64 = 1e-12;

/// A symmetric positive definite matrix B that learns curvature from pairs (s, y), where s is a
/// step and y the change of the gradient along it.
///
/// A [`Formula`](crate::Formula) builds one, and so does
/// [`LimitedMemoryBfgs::new`](crate::LimitedMemoryBfgs::new).
pub trait QuasiNewton: Debug + Send + Sync {
    /// The order n of B.
    fn dimension(&self) -> usize;

    /// Changes B so that Bs = y, or leaves it as it is and says why. Every formula skips a pair
    /// unless s·y > 1e-12·|s||y|, except modified BFGS, which needs s·y > 0 for its modified y.
    fn update(&mut self, s: &[f64], y: &[f64]) -> Outcome;

    /// [`update`](Self::update), given the norm of the gradient at the start of the step. Only
    /// [`Formula::ModifiedBfgs`](crate::Formula::ModifiedBfgs) uses it.
    fn update_with_gradient(&mut self, s: &[f64], y: &[f64], _gradient_norm: f64) -> Outcome {
        self.update(s, y)
    }

    /// Overwrites `v` with Bv.
    ///
    /// # Errors
    ///
    /// If the length of `v` is not n.
    fn multiply(&self, v: &mut [f64]) -> Result<(), Error>;

    /// Overwrites `v` with B⁻¹v.
    ///
    /// # Errors
    ///
    /// If the length of `v` is not n.
    fn solve(&self, v: &mut [f64]) -> Result<(), Error>;

    /// Sets B back to the initial matrix.
    fn reset(&mut self);

    /// The n × n entries of B, from n products.
    ///
    /// # Errors
    ///
    /// If they do not fit in memory.
    fn entries(&self) -> Result<Vec<f64>, Error> {
        entries_of(self.dimension(), |v| self.multiply(v))
    }

    /// B as a metric. This is a copy for the BFGS formulas, and takes O(n³) for DFP and PSB.
    ///
    /// # Errors
    ///
    /// If B has to be factored again and is singular to working precision.
    fn to_metric(&self) -> Result<Metric, Error> {
        metric_of("B", &self.entries()?)
    }
}

/// What became of an update. Unless it was applied, the matrix is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The matrix now satisfies the secant equation.
    Applied,
    /// The length of s or y is not the order of the matrix.
    WrongLength,
    /// The input holds a NaN or an infinity, or the update would overflow.
    NotFinite,
    /// s·y is not safely positive, so no positive definite matrix takes s to y.
    NoCurvature,
    /// The formula's result would be indefinite, or singular to working precision.
    NotPositiveDefinite,
}

impl Outcome {
    /// Whether the update was applied.
    pub fn is_applied(self) -> bool {
        self == Self::Applied
    }
}

/// The reason to skip a pair whatever the formula, if there is one.
pub(crate) fn objection(dimension: usize, s: &[f64], y: &[f64]) -> Option<Outcome> {
    if s.len() != dimension || y.len() != dimension {
        return Some(Outcome::WrongLength);
    }
    let size = norm(s) * norm(y);
    if !size.is_finite() {
        return Some(Outcome::NotFinite);
    }
    (dot(s, y) <= (LEAST_COSINE * size).max(f64::MIN_POSITIVE)).then_some(Outcome::NoCurvature)
}

pub(crate) fn require_length(v: &[f64], dimension: usize) -> Result<(), Error> {
    let (value, rule) = (v.len(), dimension);
    require(
        value == rule,
        "v",
        format_args!("of length {value}"),
        format_args!("have length {rule}"),
    )
}

/// Checks the order and the scale of a multiple of the identity.
pub(crate) fn require_identity(dimension: usize, scale: f64) -> Result<(), Error> {
    require(dimension > 0, "dimension", dimension, "be at least 1")?;
    require_positive("scale", scale)
}

/// Checks that the allocator would grant this many `numbers`, so that asking does not abort.
pub(crate) fn require_room(dimension: usize, numbers: f64) -> Result<(), Error> {
    let fits = Vec::<f64>::new().try_reserve_exact(numbers as usize).is_ok();
    let gibibytes = numbers / f64::from(1 << 27);
    let rule = format_args!(
        "be small enough for a dense matrix, which needs {gibibytes:.1} GiB; `LimitedMemoryBfgs` \
         stores none"
    );
    require(fits, "dimension", dimension, rule)
}

pub(crate) fn metric_of(name: &str, entries: &[f64]) -> Result<Metric, Error> {
    Metric::from_matrix(entries)
        .map_err(|cause| Error::invalid_argument(name, cause, "be symmetric positive definite"))
}

/// The entries of the symmetric matrix that `multiply` applies.
pub(crate) fn entries_of(
    n: usize,
    mut multiply: impl FnMut(&mut [f64]) -> Result<(), Error>,
) -> Result<Vec<f64>, Error> {
    require_room(n, (n as f64).powi(2))?;
    let mut entries = vec![0.0; n * n];
    for i in 0..n {
        entries[i * n + i] = 1.0;
        multiply(&mut entries[i * n..][..n])?;
        for j in 0..i {
            let mean = entries[i * n + j].midpoint(entries[j * n + i]);
            (entries[i * n + j], entries[j * n + i]) = (mean, mean);
        }
    }
    Ok(entries)
}
