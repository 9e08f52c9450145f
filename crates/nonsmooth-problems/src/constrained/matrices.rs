//! The problems that have matrices of data.

use nalgebra::{DMatrix, DVector};

use super::Definition;
use crate::eigen::largest_eigenpair;
use crate::vector::{add_scaled, dot, sign};
use crate::{Problem, vu};

/// T_k(i, j) = sin(ij(i + j) + k(i² + j²)), from i = j = 1. It stands in for random data, and is
/// the same in any language.
fn table(k: usize, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |i, j| {
        let (i, j) = (i + 1, j + 1);
        ((i * j * (i + j) + k * (i * i + j * j)) as f64).sin()
    })
}

/// ‖x‖₁ − `radius`.
fn l1_norm(n: usize, radius: f64) -> Problem {
    Problem::new("l1-norm", vec![0.0; n], move |x, g| {
        g.iter_mut().zip(x).for_each(|(g, &x)| *g = sign(x));
        dot(g, x) - radius
    })
}

/// A problem whose feasible start is 0, and whose infeasible one is all 1.
fn define(
    objective: Problem,
    constraints: Vec<Problem>,
    (optimum, multiplier_sum): (f64, f64),
) -> Definition {
    let infeasible = vec![1.0; objective.dimension()];
    Definition { objective, constraints, infeasible, optimum, multiplier_sum }
}

fn maxquad(name: &str) -> Problem {
    let free = vu::maxquad();
    Problem::new(name, vec![0.0; 10], move |x, g| free.evaluate(x, g))
}

pub(super) fn maxquad_ball() -> Definition {
    let ball = Problem::new("ball", vec![0.0; 10], |x, g| {
        add_scaled(g, 2.0, x);
        dot(x, x) - 0.04
    });
    define(maxquad("Maxquad-ball"), vec![ball], (-0.675413566357, 5.094))
}

pub(super) fn maxquad_l1() -> Definition {
    define(maxquad("Maxquad-l1"), vec![l1_norm(10, 0.5)], (-0.737104969058, 0.598))
}

/// The best mean return of 10 assets, with a limit on the mean loss of the worst 20 days in 200.
pub(super) fn cvar() -> Definition {
    const WORST: usize = 20;
    let (own, market) = (table(0, 200, 10), table(1, 200, 1));
    let losses = DMatrix::from_fn(10, 200, |asset, day| {
        let j = (asset + 1) as f64;
        -(0.1 + j / 50.0 + (1.0 + j / 5.0) * own[(day, asset)] + market[day] / 2.0)
    });
    let mean = losses.column_mean();
    let objective = Problem::new("CVaR", vec![0.0; 10], move |x, g| {
        g.copy_from_slice(mean.as_slice());
        dot(g, x)
    });
    let risk = Problem::new("risk", vec![0.0; 10], move |x, g| {
        let days = losses.as_slice().chunks_exact(10);
        let mut days: Vec<_> = days.map(|day| (dot(day, x), day)).collect();
        // Adding 0 makes −0 tie with +0.
        days.sort_by(|a, b| (b.0 + 0.0).total_cmp(&(a.0 + 0.0)));
        days[..WORST].iter().for_each(|(_, day)| add_scaled(g, 1.0 / WORST as f64, day));
        dot(g, x) - 0.8
    });
    define(objective, vec![risk, l1_norm(10, 0.9)], (-0.238512418989, 0.2932))
}

/// A projection onto λmax(Σ x_k·T_k) ≤ 1. That eigenvalue is triple at the solution.
pub(super) fn lmi() -> Definition {
    let terms: Vec<_> = (1..=15).map(|k| table(k, 10, 10)).collect();
    let target: Vec<f64> = terms.iter().map(|term| term.view((0, 0), (3, 3)).trace()).collect();
    let objective = Problem::new("LMI", vec![0.0; 15], move |x, g| {
        g.copy_from_slice(x);
        add_scaled(g, -1.0, &target);
        0.5 * dot(x, x) - dot(&target, x)
    });
    let eigenvalue = Problem::new("eigenvalue", vec![0.0; 15], move |x, g| {
        let (mut matrix, mut vector) = ([0.0; 100], DVector::zeros(10));
        terms.iter().zip(x).for_each(|(term, &x)| add_scaled(&mut matrix, x, term.as_slice()));
        let value = largest_eigenpair(&mut matrix, vector.as_mut_slice());
        g.iter_mut().zip(&terms).for_each(|(g, term)| *g = vector.dot(&(term * &vector)));
        value - 1.0
    });
    define(objective, vec![eigenvalue], (-1.830398476, 1.731))
}

/// The least ‖x‖₁ with ‖Ax − b‖ ≤ 0.5, from the shortest solution of Ax = b and from 0.
pub(super) fn bpdn() -> Definition {
    let (matrix, mut signal) = (table(0, 20, 50), DVector::zeros(50));
    for (j, entry) in [(4, 1.0), (14, -2.0), (24, 1.5), (34, -1.0)] {
        signal[j] = entry;
    }
    let data = &matrix * signal + 0.1 * table(2, 20, 1).column(0);
    let gram = (&matrix * matrix.transpose()).cholesky().expect("the rows are independent");
    let start = matrix.tr_mul(&gram.solve(&data)).as_slice().to_vec();
    let misfit = Problem::new("misfit", vec![0.0; 50], move |x, g| {
        let residual = &matrix * DVector::from_column_slice(x) - &data;
        if let Some(direction) = residual.try_normalize(0.0) {
            g.copy_from_slice(matrix.tr_mul(&direction).as_slice());
        }
        residual.norm() - 0.5
    });
    let objective = Problem { start, ..l1_norm(50, 0.0).named("BPDN") };
    let definition = define(objective, vec![misfit], (5.23327811274, 0.7003));
    Definition { infeasible: vec![0.0; 50], ..definition }
}
