//! Orthonormal bases of a span and of its complement.

use nalgebra::DMatrix;

use crate::{axpy, dot, norm, scale};

/// An orthonormal basis of the span of `vectors`, leaving out directions in which they reach no
/// further than `threshold`.
///
/// This is Gram-Schmidt with pivoting and a second pass, in O(nk²) for k vectors of length n.
pub fn orthonormal_basis(mut vectors: Vec<Vec<f64>>, threshold: f64) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let longest = |vectors: &[Vec<f64>]| {
        vectors.iter().map(|v| norm(v)).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    };
    while let Some((index, _)) = longest(&vectors) {
        let mut next = vectors.swap_remove(index);
        for earlier in &basis {
            axpy(-dot(earlier, &next), earlier, &mut next);
        }
        let length = norm(&next);
        if length <= threshold || !length.is_finite() || basis.len() == next.len() {
            break;
        }
        scale(1.0 / length, &mut next);
        for vector in &mut vectors {
            axpy(-dot(&next, vector), &next, vector);
        }
        basis.push(next);
    }
    basis
}

/// An orthonormal basis of the vectors of length `dimension` that are orthogonal to the
/// orthonormal `basis`.
pub fn orthogonal_complement(basis: &[Vec<f64>], dimension: usize) -> Vec<Vec<f64>> {
    let mut transposed = DMatrix::identity(dimension, dimension);
    if !basis.is_empty() {
        let columns = DMatrix::from_fn(dimension, basis.len(), |i, j| basis[j][i]);
        columns.qr().q_tr_mul(&mut transposed);
    }
    transposed.row_iter().skip(basis.len()).map(|row| row.iter().copied().collect()).collect()
}
