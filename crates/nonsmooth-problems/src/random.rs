//! Seeded random numbers, vectors and matrices.

use nalgebra::{DMatrix, DVector};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(crate) fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// 10 to a power between `low` and `high`.
    pub(crate) fn power(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.uniform(low, high))
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    /// A whole number from 0 to `count` − 1.
    pub(crate) fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u64) as usize
    }

    /// A standard normal number, by the Box-Muller transform.
    pub(crate) fn normal(&mut self) -> f64 {
        let radius = (-2.0 * self.uniform(1.0, 0.0).ln()).sqrt();
        radius * self.uniform(0.0, std::f64::consts::TAU).cos()
    }

    pub(crate) fn normals(&mut self, length: usize) -> Vec<f64> {
        (0..length).map(|_| self.normal()).collect()
    }

    /// A seed for an independent stream.
    pub(crate) fn seed(&mut self) -> u64 {
        self.0.random()
    }

    pub(crate) fn shuffled<T>(&mut self, mut items: Vec<T>) -> Vec<T> {
        items.shuffle(&mut self.0);
        items
    }

    /// A point well inside the unit simplex: no weight is below a fifth of another.
    pub(crate) fn weights(&mut self, length: usize) -> Vec<f64> {
        let weights: Vec<f64> = (0..length).map(|_| self.uniform(0.2, 1.0)).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }

    pub(crate) fn orthogonal(&mut self, n: usize) -> DMatrix<f64> {
        DMatrix::from_vec(n, n, self.normals(n * n)).qr().q()
    }

    /// A matrix T for which TᵀT has random axes, and eigenvalues from 1 to `condition`.
    pub(crate) fn stretch(&mut self, n: usize, condition: f64) -> DMatrix<f64> {
        let lengths = DVector::from_vec(geometric(n, condition.sqrt()));
        DMatrix::from_diagonal(&lengths) * self.orthogonal(n)
    }
}

/// Numbers from 1 to `last` in geometric progression.
pub(crate) fn geometric(length: usize, last: f64) -> Vec<f64> {
    (0..length).map(|i| last.powf(i as f64 / (length.max(2) - 1) as f64)).collect()
}
