//! Minimizes a largest eigenvalue with an oracle that works only as hard as it is asked to.
//!
//! The function is f(x) = λ_max(A + diag x) + |x|²/2, for a sparse symmetric A. The oracle runs the
//! Lanczos method, whose cost is its products with A, and stops at the accuracy that the method of
//! Guo and Liu wants.

#![allow(clippy::print_stdout, reason = "an example shows its results")]

use std::error::Error;

use nalgebra::{DMatrix, DVector};
use nonsmooth_core::{Answer, Oracle, OracleError};
use nonsmooth_proximal::{ApproximateBfgsBundle, Solver};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The order of A. Each variable shifts an equal block of its diagonal.
const ORDER: usize = 1000;
const VARIABLES: usize = 10;

/// The residual that counts as exact: a tenth of the solver's tolerance.
const FULL_ACCURACY: f64 = 1e-9;

struct Eigenvalue {
    /// The entries of A above its diagonal.
    entries: Vec<(usize, usize, f64)>,
    start: DVector<f64>,
    /// Whether the accuracy that the method wants is heeded.
    is_lazy: bool,
    products: usize,
}

impl Eigenvalue {
    fn new(is_lazy: bool) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        let entry = |i| (i % ORDER, random.random_range(0..ORDER), random.random_range(-1.0..1.0));
        let entries = (0..4 * ORDER).map(entry).collect();
        let start = DVector::from_fn(ORDER, |_, _| random.random_range(-1.0..1.0)).normalize();
        Self { entries, start, is_lazy, products: 0 }
    }

    fn multiply(&mut self, x: &[f64], v: &DVector<f64>) -> DVector<f64> {
        self.products += 1;
        let mut image = DVector::from_fn(ORDER, |i, _| x[block(i)] * v[i]);
        for &(i, j, entry) in &self.entries {
            image[i] += entry * v[j];
            image[j] += entry * v[i];
        }
        image
    }

    /// The largest Ritz value, its unit vector and the norm of its residual, once that is at most
    /// `accuracy`.
    fn lanczos(&mut self, x: &[f64], accuracy: f64) -> (f64, DVector<f64>, f64) {
        let (mut basis, mut projection) = (vec![self.start.clone()], DMatrix::zeros(0, 0));
        loop {
            let k = basis.len();
            let mut next = self.multiply(x, &basis[k - 1]);
            projection.resize_mut(k, k, 0.0);
            for (j, vector) in basis.iter().enumerate().rev() {
                projection[(k - 1, j)] = vector.dot(&next);
                next.axpy(-projection[(k - 1, j)], vector, 1.0);
            }
            // A residual bounds the distance to some eigenvalue. It takes a few tens of steps from a
            // random start before that is the largest one.
            if k >= 20 && k % 5 == 0 {
                let ritz = projection.clone().symmetric_eigen();
                let (top, value) = ritz.eigenvalues.argmax();
                let weights = ritz.eigenvectors.column(top);
                let residual = next.norm() * weights[k - 1].abs();
                if residual <= accuracy {
                    let vector =
                        basis.iter().zip(&weights).map(|(vector, &weight)| weight * vector);
                    return (value, vector.sum(), residual);
                }
            }
            basis.push(next.normalize());
        }
    }
}

impl Oracle for Eigenvalue {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let wanted = if self.is_lazy { answer.wanted_accuracy() } else { 0.0 };
        let (value, vector, residual) = self.lanczos(x, wanted.max(FULL_ACCURACY));
        // Any unit vector v gives the valid cut v·(A + diag z)v, which lies at most the residual
        // below f at x. So the value is the upper bound, and the cut's error is the residual.
        answer.set_value(value + residual + 0.5 * x.iter().map(|x| x * x).sum::<f64>());
        answer.set_cut_error(residual);
        let subgradient = answer.subgradient_mut();
        subgradient.copy_from_slice(x);
        vector.iter().enumerate().for_each(|(i, entry)| subgradient[block(i)] += entry * entry);
        Ok(())
    }
}

fn block(row: usize) -> usize {
    row * VARIABLES / ORDER
}

fn main() -> Result<(), Box<dyn Error>> {
    let solver = Solver::<ApproximateBfgsBundle>::new();
    let mut work = Vec::new();
    for (name, is_lazy) in [("always exact", false), ("as exact as asked", true)] {
        let mut oracle = Eigenvalue::new(is_lazy);
        let solution = solver.minimize_oracle(&mut oracle, &[0.0; VARIABLES])?;
        let (status, value, calls) = (solution.status.name(), solution.value, solution.evaluations);
        println!(
            "{name:<17}  {status}  f = {value:.8}  {calls} calls  {} products",
            oracle.products
        );
        work.push(oracle.products as f64);
    }
    println!("work saved: {:.0}%", 100.0 * (1.0 - work[1] / work[0]));
    Ok(())
}
