//! Least squares with an ℓ₁ penalty.

use nalgebra::DVector;

use super::fits::standard_columns;
use crate::problem::{Extra, Offer, Problem};
use crate::random::{Random, geometric};
use crate::vector::{add_scaled, dot, sign};

/// ½‖Ax − b‖² + λ‖x‖₁ on 2n + 10 rows, whose minimizer has `support` ≥ 1 entries that are not
/// zero. Half the columns are correlated, and their scales span the ratio `spread`. It offers the
/// Hessian.
pub fn lasso(n: usize, support: usize, spread: f64, seed: u64) -> Problem {
    let (n, mut random) = (n.max(1), Random::new(seed));
    let (support, row_count) = (support.clamp(1, n), 2 * n + 10);
    let mut matrix = standard_columns(&mut random, row_count, n);
    let residual = DVector::from_vec(random.normals(row_count));
    // About what a column of the least scale has in common with the residual by chance.
    let penalty = residual.norm();

    // At the minimizer Aᵀ(b − Ax) must be λ times a subgradient of ‖x‖₁.
    let mut minimizer = DVector::zeros(n);
    let units = random.shuffled(geometric(n, spread));
    for (rank, j) in random.shuffled((0..n).collect()).into_iter().enumerate() {
        let mut slope = random.uniform(-0.95, 0.95);
        if rank < support {
            slope = sign(slope);
            minimizer[j] = slope * random.uniform(0.2, 2.0) / units[j];
        }
        let mut column = matrix.column_mut(j);
        column *= units[j];
        let shortfall = penalty * slope - column.dot(&residual);
        column.axpy(shortfall / residual.norm_squared(), &residual, 1.0);
    }
    let optimum = 0.5 * residual.norm_squared() + penalty * minimizer.lp_norm(1);
    let targets = &matrix * &minimizer + residual;
    let (rows, gram) = (matrix.transpose(), matrix.tr_mul(&matrix));

    let name = format!("lasso-n{n}-s{support}-c{spread:.0e}");
    let problem = Problem::offering(Offer::Hessian, name, vec![0.0; n], move |x, g, extra| {
        let mut value = penalty * x.iter().map(|x| x.abs()).sum::<f64>();
        g.iter_mut().zip(x).for_each(|(g, &x)| *g = penalty * sign(x));
        for (row, target) in rows.as_slice().chunks_exact(n).zip(targets.as_slice()) {
            let misfit = dot(row, x) - target;
            value += 0.5 * misfit * misfit;
            add_scaled(g, misfit, row);
        }
        if let Extra::Hessian(hessian) = extra {
            hessian.copy_from_slice(gram.as_slice());
        }
        value
    });
    let (dim_u, condition) = (Some(support), Some(spread));
    Problem { dim_u, condition, ..problem.with_solution(optimum, minimizer.as_slice()) }
}
