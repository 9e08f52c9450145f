//! The largest eigenvalue of a symmetric matrix, with one eigenvector.
//!
//! Eigenvalue optimization drives the top eigenvalues together, where Krylov methods stall or
//! miss one. This direct method does not mind clusters, and costs 4n³/3 operations, about a
//! seventh of a full decomposition: Householder reduction, bisection, inverse iteration.

use crate::vector::{add_scaled, dot, first_max, scale, sign, with_scratch};

/// Returns the largest eigenvalue, to a few rounding errors of the matrix's norm, and writes a
/// unit eigenvector. Returns NaN if an entry is not finite.
///
/// `matrix` is n × n by rows, with n ≥ 1. Its lower triangle is read and overwritten.
pub(crate) fn largest_eigenpair(matrix: &mut [f64], vector: &mut [f64]) -> f64 {
    let n = vector.len();
    let (_, largest) = first_max(matrix.iter().map(|entry| entry.abs()));
    if !largest.is_finite() {
        return f64::NAN;
    }
    // A power of two scales without rounding, and keeps the squares below from overflowing.
    let unit = largest.max(f64::MIN_POSITIVE).log2().floor().min(1022.0).exp2();
    scale(matrix, unit.recip());

    with_scratch(3 * n, |scratch| {
        let (diagonal, scratch) = scratch.split_at_mut(n);
        let (beside, work) = scratch.split_at_mut(n);
        for i in (0..n).rev() {
            let (block, row) = matrix.split_at_mut(i * n);
            diagonal[i] = row[i];
            beside[i] = reflect(block, n, &mut row[..i], &mut work[..i]);
        }
        let value = Tridiagonal { diagonal, beside }.largest_eigenpair(vector, work);
        for (i, row) in matrix.chunks_exact(n).enumerate() {
            let along = dot(&row[..i], vector);
            add_scaled(vector, -along, &row[..i]);
        }
        value * unit
    })
}

/// Replaces `v` by the vector for which I − vvᵀ takes it to a multiple of the last axis, applies
/// that reflection to both sides of the leading `block`, and returns the multiple.
fn reflect(block: &mut [f64], stride: usize, v: &mut [f64], w: &mut [f64]) -> f64 {
    let Some((&last, rest)) = v.split_last() else { return 0.0 };
    let rest = dot(rest, rest);
    if rest < f64::EPSILON.powi(4) {
        v.fill(0.0);
        return last;
    }
    let norm = sign(last) * (rest + last * last).sqrt();
    v[v.len() - 1] += norm;
    scale(v, (norm * (norm + last)).sqrt().recip());

    w.fill(0.0);
    for (i, row) in block.chunks_exact(stride).enumerate() {
        w[i] = dot(&row[..=i], v);
        add_scaled(w, v[i], &row[..i]);
    }
    add_scaled(w, -0.5 * dot(w, v), v);
    for (i, row) in block.chunks_exact_mut(stride).enumerate() {
        let (v_i, w_i) = (v[i], w[i]);
        for ((entry, v_j), w_j) in row[..=i].iter_mut().zip(&*v).zip(&*w) {
            *entry -= v_i * w_j + w_i * v_j;
        }
    }
    -norm
}

struct Tridiagonal<'a> {
    diagonal: &'a [f64],
    /// Entry i joins rows i − 1 and i. Entry 0 is zero.
    beside: &'a [f64],
}

impl Tridiagonal<'_> {
    fn largest_eigenpair(&self, vector: &mut [f64], pivots: &mut [f64]) -> f64 {
        let (_, mut low) = first_max(self.diagonal.iter().copied());
        let (_, coupling) = first_max(self.beside.iter().map(|entry| entry.abs()));
        // The matrix's largest entry is at least 1, so this is a rounding error of its norm.
        let resolution = f64::EPSILON * (low.abs() + 2.0 * coupling).max(1.0);
        let mut high = low + 2.0 * coupling;
        while high - low > resolution {
            let middle = 0.5 * (low + high);
            *if self.factor(middle, pivots) { &mut high } else { &mut low } = middle;
        }
        let mut margin = resolution;
        while !self.factor(high + margin, pivots) {
            margin *= 2.0;
        }

        // By Perron and Frobenius a top eigenvector has these signs, so it cannot be missed.
        let mut running = 1.0;
        for (entry, beside) in vector.iter_mut().zip(self.beside) {
            running *= sign(*beside);
            *entry = running;
        }
        // Each solve damps an eigenvalue δ below the top by margin / δ.
        for _ in 0..3 {
            self.solve(pivots, vector);
            scale(vector, dot(vector, vector).sqrt().recip());
        }
        0.5 * (low + high)
    }

    /// Finds the pivots of `shift` · I − T, and says whether that is positive definite.
    fn factor(&self, shift: f64, pivots: &mut [f64]) -> bool {
        let mut previous = 1.0;
        pivots.iter_mut().zip(self.diagonal).zip(self.beside).all(|((pivot, diagonal), beside)| {
            previous = shift - diagonal - beside * beside / previous;
            *pivot = previous;
            previous > 0.0
        })
    }

    fn solve(&self, pivots: &[f64], x: &mut [f64]) {
        let n = x.len();
        for i in 1..n {
            x[i] += self.beside[i] / pivots[i - 1] * x[i - 1];
        }
        x[n - 1] /= pivots[n - 1];
        for i in (1..n).rev() {
            x[i - 1] = (x[i - 1] + self.beside[i] * x[i]) / pivots[i - 1];
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::largest_eigenpair;
    use crate::random::Random;

    fn check(matrix: &DMatrix<f64>, expected: f64) {
        let mut vector = DVector::zeros(matrix.nrows());
        let value = largest_eigenpair(matrix.clone().as_mut_slice(), vector.as_mut_slice());
        let allowed = 1e-14 * matrix.norm();
        assert!((value - expected).abs() <= allowed + 1e-300, "{value} is not {expected}");
        assert!((matrix * &vector - expected * &vector).norm() <= allowed);
        assert!((vector.norm() - 1.0).abs() <= 1e-14);
    }

    #[test]
    fn finds_the_top_of_a_cluster_of_any_width_at_any_scale() {
        let mut random = Random::new(1);
        for n in [1, 2, 3, 7, 50] {
            for gap in [1.0, 1e-4, 1e-8, 1e-12, 1e-15, 0.0] {
                let spectrum = |i, _| if i < 5 { 1.0 - gap * i as f64 } else { -(i as f64).sqrt() };
                let diagonal = DMatrix::from_diagonal(&DVector::from_fn(n, spectrum));
                let axes = random.orthogonal(n);
                for factor in [1e-100, 1.0, 1e100] {
                    check(&(factor * &axes * &diagonal * axes.transpose()), factor);
                }
                check(&diagonal, 1.0);
            }
        }
    }

    #[test]
    fn handles_zero_negative_and_non_finite_matrices() {
        check(&DMatrix::zeros(3, 3), 0.0);
        check(&DMatrix::from_element(4, 4, -1.0), 0.0);
        check(&DMatrix::from_element(4, 4, 1.0), 4.0);
        assert!(largest_eigenpair(&mut [1.0, f64::NAN, f64::NAN, 1.0], &mut [0.0; 2]).is_nan());
    }
}
