//! Products with the square matrices of a dense metric, which are stored by rows.

use nalgebra::{DMatrix, DMatrixViewMut};

use crate::{Rows, axpy, dot};

/// From this order on, and from this many factors, products of matrices beat those of vectors.
const BLOCKED_ORDER: usize = 96;
const BLOCKED_FACTORS: usize = 6;

/// The most factors in one product of matrices. Their own products grow with the square of this.
const BLOCK: usize = 48;

/// The factor I + `weight`·`to`·`from`ᵀ.
pub(super) struct Shear<'a> {
    pub(super) from: &'a [f64],
    pub(super) to: &'a [f64],
    pub(super) weight: f64,
}

/// Applies the `shears`, in their order, to each row of a `matrix` of order `n`.
pub(super) fn shear_rows(matrix: &mut [f64], n: usize, shears: &[Shear<'_>]) {
    for block in shears.chunks(BLOCK) {
        if n >= BLOCKED_ORDER && block.len() >= BLOCKED_FACTORS {
            shear_together(matrix, n, block);
            continue;
        }
        for row in matrix.chunks_exact_mut(n) {
            for Shear { from, to, weight } in block {
                axpy(weight * dot(from, row), to, row);
            }
        }
    }
}

/// The product of the shears is I + UVᵀ, where U holds their vectors `to`.
fn shear_together(matrix: &mut [f64], n: usize, shears: &[Shear<'_>]) {
    let (mut u, mut v) = (Vec::new(), Vec::new());
    for (index, Shear { from, to, weight }) in shears.iter().enumerate() {
        let (mut products, mut next) = (vec![0.0; index], from.to_vec());
        Rows::leading(&u, n).products(from, &mut products);
        Rows::leading(&v, n).accumulate(&products, &mut next);
        u.extend_from_slice(to);
        v.extend(next.iter().map(|entry| weight * entry));
    }
    // Our rows are nalgebra's columns.
    let [u, v] = [u, v].map(|entries| DMatrix::from_vec(n, shears.len(), entries));
    let mut columns = DMatrixViewMut::from_slice(matrix, n, n);
    let weights = v.transpose() * &columns;
    columns.gemm(1.0, &u, &weights, 1.0);
}

/// Overwrites `x` with Aᵀx, for the square matrix A given by rows.
pub(super) fn combine_rows(matrix: &[f64], x: &mut [f64]) {
    let weights = x.to_vec();
    x.fill(0.0);
    Rows::leading(matrix, x.len()).accumulate(&weights, x);
}

/// Overwrites `x` with AᵀAx, for the square matrix A given by rows. Each batch of rows is used
/// twice while it is in the cache.
pub(super) fn gram_product(matrix: &[f64], x: &mut [f64], work: &mut Vec<f64>) {
    let n = x.len();
    let batch = if n <= 128 { n } else { 4 * (4096 / n).max(1) };
    work.resize(n + batch.min(n), 0.0);
    let (given, products) = work.split_at_mut(n);
    given.copy_from_slice(x);
    x.fill(0.0);
    for rows in matrix.chunks(batch * n) {
        let products = &mut products[..rows.len() / n];
        Rows::leading(rows, n).products(given, products);
        Rows::leading(rows, n).accumulate(products, x);
    }
}
