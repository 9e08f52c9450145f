//! Sparse saddle-point systems, as the optimality conditions of a quadratic program with a diagonal Hessian give them.

mod ldl;
mod matrix;
mod ordering;
#[cfg(test)]
mod tests;

use ldl::Ldl;
pub use matrix::SparseRows;

/// A row's pivot is moved from zero by this share of its diagonal in the normal matrix. That is above the rounding
/// error of a dependent row's, and iterative refinement undoes it for the others.
const REGULARIZATION: f64 = 1e-13;

/// Refinement ends after so many rounds, or when one has not halved the residual.
const REFINEMENTS: usize = 6;

/// The system with the matrix [H Aᵀ; A −W], for diagonal H and W that are not negative. Its unknowns are one for each column
/// of A, and then one for each row. An infinite entry of H or W holds its unknown at zero. The rows may be dependent.
///
/// The matrix is quasidefinite, and so has an LDLᵀ factorization in any order (Vanderbei, 1995).
#[derive(Clone, Debug)]
pub struct SaddlePoint {
    matrix: SparseRows,
    /// The unknowns in the order of their elimination.
    order: Vec<usize>,
    factor: Ldl,
    /// H and then −W.
    diagonal: Vec<f64>,
    /// By unknown, the weight of its squared residual.
    weights: Vec<f64>,
}

impl SaddlePoint {
    /// Orders the system of a `matrix` A. From the column `curved` on, H may be zero.
    ///
    /// # Errors
    ///
    /// If it would hold more than the `most` numbers; the error is at least how many.
    pub fn new(matrix: SparseRows, curved: usize, most: f64) -> Result<Self, f64> {
        let beside = (3 * matrix.entries() + 12 * (matrix.rows() + matrix.columns())) as f64;
        let order = ordering::elimination_order(&matrix, curved, most - beside)
            .map_err(|numbers| numbers + beside)?;
        let mut position = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &unknown)| position[unknown] = at);
        let entries = || {
            let (matrix, position) = (&matrix, &position);
            (0..matrix.rows()).flat_map(move |i| {
                let own = position[matrix.columns() + i];
                matrix.row(i).map(move |(j, a)| (own.min(position[j]), own.max(position[j]), a))
            })
        };
        let below = SparseRows::from_entries((order.len(), order.len()), entries);
        let factor = Ldl::analyze(below, most - beside).map_err(|numbers| numbers + beside)?;
        Ok(Self { matrix, order, factor, diagonal: Vec::new(), weights: Vec::new() })
    }

    /// A
    pub fn matrix(&self) -> &SparseRows {
        &self.matrix
    }

    /// The numbers in the factor.
    pub fn numbers(&self) -> f64 {
        self.factor.lengths().sum()
    }

    /// About how many operations it takes to factor the system, and to solve it a few times.
    pub fn work(&self) -> f64 {
        self.factor.lengths().map(|length| length * (0.5 * length + 30.0) + 30.0).sum()
    }

    /// Factors the system with `h` and `w` on the diagonals of H and W. Returns false if it was told to `stop`.
    pub fn factor(&mut self, h: &[f64], w: &[f64], stop: &dyn Fn() -> bool) -> bool {
        self.diagonal.clear();
        self.diagonal.extend(h.iter().copied().chain(w.iter().map(|w| -w)));
        self.weights.clear();
        self.weights.extend(h.iter().map(|&h| if h > 0.0 { 1.0 / h } else { 0.0 }));
        let mut pivots = self.diagonal.clone();
        for (i, w) in w.iter().enumerate() {
            let normal: f64 = self.matrix.row(i).map(|(j, a)| a * (a * self.weights[j])).sum();
            pivots[h.len() + i] = -(w + REGULARIZATION * normal);
            self.weights.push(if normal + w > 0.0 { 1.0 / (normal + w) } else { 0.0 });
        }
        let is_done = self.factor.factor(|at| pivots[self.order[at]], stop);
        for (at, &unknown) in self.order.iter().enumerate().filter(|own| *own.1 < h.len()) {
            self.weights[unknown] = self.factor.inverse_pivot(at);
        }
        is_done
    }

    /// Overwrites the right-hand side `x` with the solution, which is refined until its residual is that `share` of the first.
    pub fn solve(&self, x: &mut [f64], share: f64) {
        let wanted = x.to_vec();
        self.solve_once(x);
        let goal = share * self.size(&wanted);
        let mut residual = self.residual(x, &wanted);
        let mut size = self.size(&residual);
        for _ in 0..REFINEMENTS {
            if size <= goal {
                break;
            }
            self.solve_once(&mut residual);
            let better: Vec<f64> = x.iter().zip(&residual).map(|(x, change)| x + change).collect();
            residual = self.residual(&better, &wanted);
            let last = std::mem::replace(&mut size, self.size(&residual));
            if size < last {
                x.copy_from_slice(&better);
            }
            if size.is_nan() || size > 0.5 * last {
                break;
            }
        }
    }

    /// The same without refinement.
    fn solve_once(&self, x: &mut [f64]) {
        let mut ordered: Vec<f64> = self.order.iter().map(|&unknown| x[unknown]).collect();
        self.factor.solve(&mut ordered);
        self.order.iter().zip(ordered).for_each(|(&unknown, entry)| x[unknown] = entry);
    }

    fn residual(&self, x: &[f64], wanted: &[f64]) -> Vec<f64> {
        let (columns, mut image) = (self.matrix.columns(), vec![0.0; x.len()]);
        let (upper, lower) = image.split_at_mut(columns);
        self.matrix.accumulate(&x[columns..], upper);
        lower.iter_mut().enumerate().for_each(|(i, own)| *own = self.matrix.product(i, x));
        let residual = |k: usize| match self.diagonal[k] {
            held if held.is_infinite() => 0.0,
            own => wanted[k] - image[k] - own * x[k],
        };
        (0..x.len()).map(residual).collect()
    }

    fn size(&self, residual: &[f64]) -> f64 {
        residual.iter().zip(&self.weights).map(|(r, weight)| r * (r * weight)).sum::<f64>().sqrt()
    }
}
