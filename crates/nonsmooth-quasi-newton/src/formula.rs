//! The dense update formulas, by name.

use nonsmooth_core::Error;
use nonsmooth_linalg::Metric;

use crate::QuasiNewton;
use crate::bfgs::Bfgs;
use crate::least_change::{LeastChange, Weighting};
use crate::update::{metric_of, require_identity, require_room};

/// A dense quasi-Newton formula. Each takes O(n²) for an update, a product and a solve.
///
/// ```
/// use nonsmooth_quasi_newton::Formula;
///
/// let mut matrix = Formula::Dfp.scaled_identity(2, 1.0)?;
/// assert!(matrix.update(&[1.0, 0.0], &[4.0, 1.0]).is_applied());
/// let mut v = [4.0, 1.0];
/// matrix.solve(&mut v)?;
/// assert!((v[0] - 1.0).abs() < 1e-14 && v[1].abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Formula {
    /// Broyden, Fletcher, Goldfarb and Shanno: B − BssᵀB / s·Bs + yyᵀ / s·y. It is kept in product
    /// form, which rounding cannot make indefinite.
    #[default]
    Bfgs,
    /// Davidon, Fletcher and Powell. It is positive definite whenever s·y > 0, and is skipped if
    /// it would be singular to working precision.
    Dfp,
    /// Powell's symmetric Broyden formula: the least change in the Frobenius norm. It can be
    /// indefinite even when s·y > 0, and is then skipped.
    Psb,
    /// Li and Fukushima (2001): BFGS with y + rs in place of y, where r = |g| + max(−s·y / |s|², 0),
    /// so that pairs of negative curvature are usable too.
    ///
    /// [`update_with_gradient`](QuasiNewton::update_with_gradient) takes |g|, or any multiple ϑ|g|.
    /// [`update`](QuasiNewton::update) takes |Bs| for it, which is |g| after a full step.
    ModifiedBfgs,
}

impl Formula {
    /// A matrix that starts as `scale` times the identity.
    ///
    /// # Errors
    ///
    /// If `dimension` is 0 or too large for memory, or `scale` is not positive and finite.
    pub fn scaled_identity(
        self,
        dimension: usize,
        scale: f64,
    ) -> Result<Box<dyn QuasiNewton>, Error> {
        require_identity(dimension, scale)?;
        require_room(dimension, self.storage(dimension))?;
        self.starting_from(Metric::from_inverse_diagonal(vec![1.0 / scale; dimension]))
    }

    /// A matrix that starts with the given n × n `entries`, in O(n³).
    ///
    /// # Errors
    ///
    /// If they are not those of a symmetric positive definite matrix.
    pub fn with_entries(self, entries: &[f64]) -> Result<Box<dyn QuasiNewton>, Error> {
        self.starting_from(metric_of("entries", entries)?)
    }

    /// A matrix that starts as `initial`.
    ///
    /// # Errors
    ///
    /// If `initial` is empty, too large for memory, or not positive definite.
    pub fn starting_from(self, initial: Metric) -> Result<Box<dyn QuasiNewton>, Error> {
        let n = initial.dimension();
        require_identity(n, 1.0)?;
        require_room(n, self.storage(n))?;
        if let Some(j) = (0..n).find(|j| {
            let inverse = initial.inverse_diagonal(*j);
            !(inverse > 0.0 && inverse.is_finite())
        }) {
            let entry = 1.0 / initial.inverse_diagonal(j);
            let name = format_args!("initial[{j}][{j}]");
            return Err(Error::invalid_argument(name, entry, "be positive and finite"));
        }
        Ok(match self {
            Self::Bfgs => Box::new(Bfgs::new(initial, false)),
            Self::ModifiedBfgs => Box::new(Bfgs::new(initial, true)),
            Self::Dfp => Box::new(LeastChange::new(&initial, Weighting::Secant)?),
            Self::Psb => Box::new(LeastChange::new(&initial, Weighting::Identity)?),
        })
    }

    /// The floating-point numbers that a matrix of this order may hold, when it starts as a
    /// diagonal.
    pub fn storage(self, dimension: usize) -> f64 {
        let squares = match self {
            // A factor, its inverse, and the pending updates.
            Self::Bfgs | Self::ModifiedBfgs => 2.5,
            // The initial, the present and the trial factor, each with room to grow by half.
            Self::Dfp | Self::Psb => 3.0 * 1.5 * 1.5,
        };
        squares * (dimension as f64).powi(2)
    }
}
