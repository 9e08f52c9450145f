//! Fits to given columns.
//!
//! A point b minimizes a loss of r = Xb − y if some subgradient u of the loss at r has Xᵀu = 0. The
//! columns must stay as they are, so u is drawn orthogonal to them, and r and y are made to suit it.
//! Householder reflections leave each Xⱼ·u at about ε·|Xⱼ|·|u|, whatever the condition number. So no
//! point b beats the planted one by more than the rounding error of Xb.

use nalgebra::{DMatrix, DVector};

use super::columns::{Columns, Design};
use crate::problem::{Extra, Offer, Problem};
use crate::random::Random;
use crate::vector::{add_scaled, first_max, sign};

/// What a [`fit`] minimizes, in terms of its residuals r.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// Σ wᵢ·|rᵢ|. The weights are all 1 if there is no noise.
    Median,
    /// max |rᵢ|.
    Minimax,
    /// ½ Σ rᵢ², which is smooth.
    Squares,
    /// ln Σ (exp rᵢ + exp −rᵢ), which is smooth.
    LogSumExp,
}

impl Loss {
    /// Every variant.
    pub const ALL: [Self; 4] = [Self::Median, Self::Minimax, Self::Squares, Self::LogSumExp];

    /// Returns the loss, and replaces the residuals by a subgradient.
    fn evaluate(self, residuals: &mut [f64], weights: &[f64]) -> f64 {
        let (worst, largest) = first_max(residuals.iter().map(|r| r.abs()));
        let mut total = 0.0;
        for (i, (r, weight)) in residuals.iter_mut().zip(weights).enumerate() {
            let (term, slope) = match self {
                Self::Median => (weight * r.abs(), weight * sign(*r)),
                Self::Minimax if i == worst => (largest, sign(*r)),
                Self::Minimax => (0.0, 0.0),
                Self::Squares => (0.5 * *r * *r, *r),
                Self::LogSumExp => {
                    let (above, below) = ((*r - largest).exp(), (-*r - largest).exp());
                    (above + below, above - below)
                }
            };
            total += term;
            *r = slope;
        }
        if self != Self::LogSumExp {
            return total;
        }
        residuals.iter_mut().for_each(|slope| *slope /= total);
        largest + total.ln()
    }

    /// Residuals of about the size `noise` that no change of coefficients improves, and weights.
    fn plant(self, matrix: &DMatrix<f64>, noise: f64, random: &mut Random) -> [Vec<f64>; 2] {
        let (rows, n) = matrix.shape();
        let (mut residuals, mut weights) = (vec![0.0; rows], vec![1.0; rows]);
        let mut order = random.shuffled((0..rows).collect());
        if self == Self::Minimax {
            residuals.fill_with(|| noise * random.uniform(-0.99, 0.99));
            order.truncate(n + 1);
        }
        let multipliers = orthogonal_to(matrix.select_rows(&order), random);
        for (rank, (i, u)) in order.into_iter().zip(multipliers.iter().copied()).enumerate() {
            match self {
                _ if noise == 0.0 => {}
                Self::Median if rank < n => weights[i] = u.abs() + random.uniform(0.1, 1.0),
                Self::Median => {
                    weights[i] = u.abs();
                    residuals[i] = noise * sign(u) * random.uniform(0.01, 2.0);
                }
                Self::Minimax => residuals[i] = noise * sign(u),
                Self::Squares => residuals[i] = noise * u,
                Self::LogSumExp => residuals[i] = (noise * u).asinh(),
            }
        }
        [residuals, weights]
    }
}

/// A linear fit on `n` ≥ 2 raw columns, or 3 if two are duplicates, from b = 0. At the minimizer
/// the residuals are of about the size `noise`, which may be 0, and the predictions vary by about 1.
pub fn fit(columns: Columns, loss: Loss, n: usize, noise: f64, seed: u64) -> Problem {
    let mut random = Random::new(seed);
    let problem = fit_to(Design::draw(columns, n, &mut random), loss, noise, &mut random);
    let n = problem.dimension();
    problem.named(format!("{columns:?}-{loss:?}-n{n}-noise{noise:.0e}").to_lowercase())
}

/// The same for any matrix and minimizer, without a name.
pub(crate) fn fit_to(
    (matrix, minimizer): (DMatrix<f64>, Vec<f64>),
    loss: Loss,
    noise: f64,
    random: &mut Random,
) -> Problem {
    let [mut residuals, weights] = loss.plant(&matrix, noise.abs(), random);
    // Stored by columns, the transpose holds the rows.
    let (n, transpose) = (minimizer.len(), matrix.transpose());
    let rows = transpose.as_slice().chunks_exact(n);
    let targets: Vec<f64> =
        rows.zip(&residuals).map(|(row, r)| accurate_dot(row, &minimizer) - r).collect();
    let optimum = loss.evaluate(&mut residuals, &weights);

    Problem::offering(Offer::Nothing, String::new(), vec![0.0; n], move |b, g, extra| {
        let rows = || transpose.as_slice().chunks_exact(n);
        let predictions = rows().map(|row| row.iter().zip(b).map(|(x, b)| x * b).sum::<f64>());
        let mut residuals: Vec<f64> = predictions.zip(&targets).map(|(fit, y)| fit - y).collect();
        let value = loss.evaluate(&mut residuals, &weights);
        rows().zip(&residuals).for_each(|(row, &slope)| add_scaled(g, slope, row));
        if let Extra::Rounding(error) = extra {
            let sizes =
                rows().map(|row| row.iter().zip(b).map(|(x, b)| (x * b).abs()).sum::<f64>());
            let effects = sizes.zip(&residuals).map(|(size, slope)| size * slope);
            *error = f64::EPSILON * effects.fold(0.0, f64::hypot);
        }
        value
    })
    .with_solution(optimum, minimizer)
}

/// A random vector with entries of size 1 that is orthogonal to the columns, which must be fewer
/// than the rows.
fn orthogonal_to(matrix: DMatrix<f64>, random: &mut Random) -> DVector<f64> {
    let (mut vector, basis) = (DVector::from_vec(random.normals(matrix.nrows())), matrix.qr().q());
    // The second pass removes what rounding left in the first.
    for _ in 0..2 {
        vector -= &basis * basis.tr_mul(&vector);
    }
    vector.normalize() * (vector.len() as f64).sqrt()
}

/// The inner product as if computed in twice the precision (Ogita, Rump and Oishi, 2005).
fn accurate_dot(a: &[f64], b: &[f64]) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for (a, b) in a.iter().zip(b) {
        let product = a * b;
        let next = sum + product;
        let taken = next - sum;
        lost += a.mul_add(*b, -product) + (sum - (next - taken)) + (product - taken);
        sum = next;
    }
    sum + lost
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An allowance made from the measured error must neither blame a solver nor excuse it.
    #[test]
    fn the_measured_rounding_is_near_the_size_of_the_terms_that_cancel() {
        for (columns, seed) in Columns::ALL.into_iter().cycle().zip(0..200) {
            let n = 2 + seed as usize % 7;
            let problem = fit(columns, Loss::Median, n, 0.0, seed);
            let (matrix, b) = Design::draw(columns, n, &mut Random::new(seed));
            let terms = f64::EPSILON * (matrix.abs() * DVector::from_column_slice(&b).abs()).sum();
            let (measured, actual) = (problem.rounding(&b), problem.value(&b));
            assert!(actual <= measured, "{}: {actual:e} above {measured:e}", problem.name);
            assert!((0.2..2.0).contains(&(measured / terms)), "{}", measured / terms);
        }
    }
}
