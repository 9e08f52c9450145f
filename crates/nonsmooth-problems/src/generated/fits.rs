//! Piecewise linear fits to raw data.
//!
//! A fit minimizes a loss of the residuals r = b − Ax. A point is optimal if some subgradient u of
//! the loss at r has Aᵀu = 0. So each family picks r and u, and the columns are made orthogonal to
//! u. The entries of u sum to zero, which takes care of the intercept's column.

use nalgebra::{DMatrix, DVector};

use crate::Problem;
use crate::random::{Random, geometric};
use crate::vector::{add_scaled, dot, first_max, sign};

/// Quantile regression at `level`, taken between 0.1 and 0.9, on 6n + 20 rows.
///
/// The n ≥ 2 columns are an intercept and raw data: they have non-zero means, half of them are
/// correlated, and their scales span the ratio `spread`.
pub fn quantile(n: usize, level: f64, spread: f64, seed: u64) -> Problem {
    quantile_on(n, level, Some(spread), seed)
}

/// The median fit of [`quantile`], on columns of mean 0 and variance 1.
pub fn standardized_median(n: usize, seed: u64) -> Problem {
    quantile_on(n, 0.5, None, seed)
}

fn quantile_on(n: usize, level: f64, spread: Option<f64>, seed: u64) -> Problem {
    let (n, level, mut random) = (n.max(2), level.clamp(0.1, 0.9), Random::new(seed));
    let free = row_count(n) - n;
    // So many rows lie above the fit that the n on it get multipliers around the middle of their
    // range, which is from level − 1 to level.
    let above = (free as f64 * (1.0 - level) - n as f64 * (level - 0.5)).round() as usize;
    let mut multipliers = [vec![level; above], vec![level - 1.0; free - above]].concat();
    let mut residuals: Vec<f64> =
        multipliers.iter().map(|&u| sign(u) * noise(&mut random)).collect();
    let optimum = dot(&multipliers, &residuals);
    let mean = -multipliers.iter().sum::<f64>() / n as f64;
    multipliers.extend(scatter(&mut random, n, mean, (level - mean).min(mean - level + 1.0)));
    residuals.resize(free + n, 0.0);

    let data = Data::new(&mut random, n, &multipliers).into_raw(&mut random, spread);
    let targets = data.targets(&residuals);
    let name = format!("quantile{:.0}", 100.0 * level);
    data.problem(&name, optimum, spread, move |rows, x, g| {
        pinball(rows, targets.iter().map(|&target| (target, level)), x, g)
    })
}

/// The least largest absolute residual, on data like those of [`quantile`].
pub fn chebyshev(n: usize, spread: f64, seed: u64) -> Problem {
    chebyshev_on(n, Some(spread), seed)
}

/// The fit of [`chebyshev`], on columns of mean 0 and variance 1.
pub fn standardized_chebyshev(n: usize, seed: u64) -> Problem {
    chebyshev_on(n, None, seed)
}

fn chebyshev_on(n: usize, spread: Option<f64>, seed: u64) -> Problem {
    let (n, mut random) = (n.max(2), Random::new(seed));
    let optimum = random.uniform(0.5, 2.0);
    let mut multipliers = balanced(&mut random, n + 1);
    let mut residuals: Vec<f64> = multipliers.iter().map(|&u| sign(u) * optimum).collect();
    multipliers.resize(row_count(n), 0.0);
    residuals.resize_with(row_count(n), || random.uniform(-0.99, 0.99) * optimum);

    let data = Data::new(&mut random, n, &multipliers).into_raw(&mut random, spread);
    let targets = data.targets(&residuals);
    data.problem("chebyshev", optimum, spread, move |rows, x, g| {
        let residuals = rows.chunks_exact(n).zip(&targets).map(|(row, b)| b - dot(row, x));
        let (worst, value) = first_max(residuals.map(f64::abs));
        let row = &rows[worst * n..][..n];
        add_scaled(g, -sign(targets[worst] - dot(row, x)), row);
        value
    })
}

/// The hinge loss Σ max{0, 1 − yᵢ aᵢ · x} of two classes that overlap, on data like those of
/// [`quantile`].
pub fn hinge(n: usize, spread: f64, seed: u64) -> Problem {
    let (n, mut random) = (n.max(2), Random::new(seed));
    let violators = 2 * (row_count(n) / 6);
    // First come the n rows with margin 1, then those below it, then those above it.
    let mut multipliers = balanced(&mut random, n);
    let (_, largest) = first_max(multipliers.iter().map(|u| u.abs()));
    multipliers.iter_mut().for_each(|u| *u *= 0.9 / largest);
    let mut labels: Vec<f64> = multipliers.iter().map(|&u| sign(u)).collect();
    labels.extend([1.0, -1.0].iter().cycle().take(row_count(n) - n));
    multipliers.extend_from_slice(&labels[n..n + violators]);
    multipliers.resize(row_count(n), 0.0);

    // By duality the losses sum to Σ |uᵢ|. That makes the scores orthogonal to u, as Ax must be.
    let optimum = dot(&multipliers, &labels);
    let mut margins = vec![1.0; n];
    margins.extend(random.weights(violators).iter().map(|share| 1.0 - share * optimum));
    margins.resize_with(row_count(n), || 1.0 + 2.0 * noise(&mut random));
    let scores = margins.iter().zip(&labels).map(|(margin, label)| margin * label).collect();

    let data = Data::new(&mut random, n, &multipliers).predicting(scores);
    let spread = Some(spread);
    data.into_raw(&mut random, spread).problem("hinge", optimum, spread, move |rows, x, g| {
        pinball(rows, labels.iter().map(|&label| (label, label.max(0.0))), x, g)
    })
}

fn row_count(n: usize) -> usize {
    6 * n + 20
}

/// The size of a residual that is not zero.
fn noise(random: &mut Random) -> f64 {
    1e-3 + random.normal().abs()
}

/// Numbers with the given mean, which use nine tenths of the `room` on either side of it.
fn scatter(random: &mut Random, count: usize, mean: f64, room: f64) -> Vec<f64> {
    let draws = DVector::from_fn(count, |_, _| random.uniform(0.0, 1.0));
    let centered = draws.add_scalar(-draws.mean());
    let factor = 0.9 * room / centered.amax();
    centered.iter().map(|draw| mean + factor * draw).collect()
}

/// Positive numbers that sum to 1, and then about as many negative ones that sum to −1.
fn balanced(random: &mut Random, count: usize) -> Vec<f64> {
    let mut numbers = random.weights(count / 2);
    numbers.extend(random.weights(count - count / 2).iter().map(|weight| -weight));
    numbers
}

/// Σ max{τr, (τ − 1)r} over the residuals r, for pairs of a target and its level τ.
fn pinball(
    rows: &[f64],
    targets: impl Iterator<Item = (f64, f64)>,
    x: &[f64],
    g: &mut [f64],
) -> f64 {
    let losses = rows.chunks_exact(x.len()).zip(targets).map(|(row, (target, level))| {
        let residual = target - dot(row, x);
        let slope = if residual < 0.0 { level - 1.0 } else { level };
        if slope != 0.0 {
            add_scaled(g, -slope, row);
        }
        slope * residual
    });
    losses.sum()
}

/// Columns of mean 0 and variance 1. Every other one loads on a common factor.
pub(super) fn standard_columns(random: &mut Random, rows: usize, n: usize) -> DMatrix<f64> {
    let factor = DVector::from_vec(random.normals(rows));
    let mut matrix = DMatrix::from_vec(rows, n, random.normals(rows * n));
    for mut column in matrix.column_iter_mut().step_by(2) {
        let loading = random.uniform(0.7, 0.99);
        column.axpy(loading, &factor, (1.0 - loading * loading).sqrt());
    }
    matrix
}

/// A design matrix whose first column is ones, and the planted coefficients.
struct Data {
    matrix: DMatrix<f64>,
    coefficients: DVector<f64>,
}

impl Data {
    /// Standard columns, orthogonal to `multipliers`.
    fn new(random: &mut Random, n: usize, multipliers: &[f64]) -> Self {
        let normal = DVector::from_column_slice(multipliers).normalize();
        let mut matrix = standard_columns(random, multipliers.len(), n);
        matrix -= &normal * normal.tr_mul(&matrix);
        matrix.column_mut(0).fill(1.0);
        Self { matrix, coefficients: DVector::from_vec(random.normals(n)) }
    }

    /// Changes the columns by rank one, so that the planted coefficients predict `scores`.
    fn predicting(mut self, scores: Vec<f64>) -> Self {
        let scores = DVector::from_vec(scores);
        self.coefficients[0] = 0.0;
        // This length leaves the columns' variances about as they are.
        self.coefficients *= scores.norm() / (&self.matrix * &self.coefficients).norm();
        let misfit = scores - &self.matrix * &self.coefficients;
        self.matrix += misfit * self.coefficients.transpose() / self.coefficients.norm_squared();
        self
    }

    /// Gives each column a mean of up to five deviations and a unit, keeping the predictions.
    /// Without a `spread` the columns stay standard.
    fn into_raw(mut self, random: &mut Random, spread: Option<f64>) -> Self {
        let Some(spread) = spread else { return self };
        // A fifth of the orders of magnitude lie below the intercept's, as rates and shares do.
        let least = spread.powf(-0.2);
        let units = random.shuffled(geometric(self.coefficients.len() - 1, spread));
        for (j, unit) in (1..).zip(units) {
            let (mean, unit) = (random.uniform(0.0, 5.0), least * unit);
            self.matrix.column_mut(j).apply(|entry| *entry = unit * (*entry + mean));
            self.coefficients[0] -= mean * self.coefficients[j];
            self.coefficients[j] /= unit;
        }
        self
    }

    fn targets(&self, residuals: &[f64]) -> Vec<f64> {
        let predictions = &self.matrix * &self.coefficients;
        predictions.iter().zip(residuals).map(|(fit, residual)| fit + residual).collect()
    }

    /// `loss` gets the matrix by rows, x and g.
    fn problem(
        self,
        family: &str,
        optimum: f64,
        spread: Option<f64>,
        loss: impl Fn(&[f64], &[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Problem {
        let (n, rows) = (self.coefficients.len(), self.matrix.transpose());
        let columns = spread.map_or("standardized".into(), |spread| format!("c{spread:.0e}"));
        let name = format!("{family}-n{n}-{columns}");
        let problem = Problem::new(name, vec![0.0; n], move |x, g| loss(rows.as_slice(), x, g))
            .with_solution(optimum, self.coefficients.as_slice());
        Problem { dim_u: Some(0), condition: spread.or(Some(1.0)), ..problem }
    }
}
