//! A thin QR factorization whose columns come and go in O(nk).

use crate::{Rows, Triangular, axpy, norm, scale};

/// A = QR for k independent columns of length n. It resolves angles down to the precision, where a
/// factor of AᵀA loses those below its root.
#[derive(Clone, Debug)]
pub struct Qr {
    dimension: usize,
    /// Qᵀ, by rows.
    basis: Vec<f64>,
    factor: Triangular,
}

impl Qr {
    /// That of no columns of the given length.
    pub fn new(dimension: usize) -> Self {
        Self { dimension, basis: Vec::new(), factor: Triangular::default() }
    }

    /// The number of columns.
    pub fn size(&self) -> usize {
        self.factor.size()
    }

    /// R
    pub fn factor(&self) -> &Triangular {
        &self.factor
    }

    /// Leaves of `a` what is orthogonal to the columns, and returns Qᵀa. Gram-Schmidt is repeated
    /// while a pass halves the vector (Daniel, Gragg, Kaufman and Stewart, 1976), up to three times.
    pub fn split(&self, a: &mut [f64]) -> Vec<f64> {
        let rows = Rows::leading(&self.basis, self.dimension);
        let (mut total, mut parts) = (vec![0.0; self.size()], vec![0.0; self.size()]);
        let mut length = norm(a);
        for _ in 0..3 {
            rows.products(a, &mut parts);
            axpy(1.0, &parts, &mut total);
            scale(-1.0, &mut parts);
            rows.accumulate(&parts, a);
            let before = std::mem::replace(&mut length, norm(a));
            if length >= 0.5 * before {
                break;
            }
        }
        total
    }

    /// Appends the column that [`split`](Self::split) has made into `parts` and a `rest` that is not zero.
    pub fn push(&mut self, parts: &[f64], rest: &[f64]) {
        let length = norm(rest);
        self.basis.extend(rest.iter().map(|entry| entry / length));
        self.factor.push(parts, length);
    }

    /// Removes the column at `index`.
    pub fn remove(&mut self, index: usize) {
        self.factor.remove_with(index, &mut self.basis);
        self.basis.truncate(self.size() * self.dimension);
    }

    /// The shortest z with Aᵀz = `b`.
    pub fn shortest_solution(&self, mut b: Vec<f64>) -> Vec<f64> {
        let mut z = vec![0.0; self.dimension];
        self.factor.solve_transposed(&mut b);
        Rows::leading(&self.basis, self.dimension).accumulate(&b, &mut z);
        z
    }

    /// For checkpoints: each column of Q, with that of R down to its diagonal.
    pub fn to_numbers(&self) -> Vec<(Vec<f64>, Vec<f64>)> {
        let column = |j: usize| (0..=j).map(|i| self.factor.row(i)[j - i]).collect();
        let basis = self.basis.chunks(self.dimension).enumerate();
        basis.map(|(j, direction)| (direction.to_vec(), column(j))).collect()
    }

    /// The inverse of [`to_numbers`](Self::to_numbers), unless the lengths do not fit.
    pub fn from_numbers(dimension: usize, columns: &[(Vec<f64>, Vec<f64>)]) -> Option<Self> {
        let mut qr = Self::new(dimension);
        for (j, (direction, column)) in columns.iter().enumerate() {
            if direction.len() != dimension || column.len() != j + 1 {
                return None;
            }
            qr.basis.extend_from_slice(direction);
            qr.factor.push(&column[..j], column[j]);
        }
        Some(qr)
    }
}
