//! The matrix U₀ of Algorithm 6, as the user gives it.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::orthonormal_basis;

use crate::decomposition::{Decomposition, check_vector, scale_to_unit_size};

const NAME: &str = "initial_u_basis";

/// Checks that `vectors` are a basis of a subspace of ℝⁿ, and returns an orthonormal one.
pub(crate) fn orthonormalize(vectors: &[Vec<f64>], n: usize) -> Result<Vec<Vec<f64>>, Error> {
    for (index, vector) in vectors.iter().enumerate() {
        check_vector(&format!("{NAME}[{index}]"), vector, n)?;
    }
    let mut scaled = vectors.to_vec();
    scaled.chunks_mut(1).for_each(scale_to_unit_size);
    let basis = orthonormal_basis(scaled, Decomposition::ROUNDING);
    let found = format_args!("of rank {}", basis.len());
    let rule = format_args!("have rank {}, the number of its vectors", vectors.len());
    require(basis.len() == vectors.len(), NAME, found, rule)?;
    Ok(basis)
}
