//! The six problems of Mifflin and Sagastizábal (2005), Table 1, with Hessians.

use nalgebra::DMatrix;

use crate::Problem;
use crate::piece::{Piece, piecewise};
use crate::quadratic::{Quadratic, maximum};

/// F2d, F3d-U3, F3d-U2, F3d-U1, F3d-U0 and MAXQUAD, in the paper's order.
///
/// The last piece of F3d is x₃ − β₄. The paper prints x₂ − β₄, which contradicts its Table 1.
pub fn all() -> Vec<Problem> {
    vec![
        f2d(),
        f3d(3, [-5.5, 10.0, 11.0, 20.0], [0.0, 1.0, 10.0]),
        f3d(2, [-5.0, 10.0, 0.0, 10.0], [0.0, 0.0, 10.0]),
        f3d(1, [0.0, 10.0, 0.0, 0.0], [0.0, 0.0, 0.0]),
        f3d(0, [0.5, -2.0, 0.0, 0.0], [1.0, 0.0, 0.0]),
        maxquad(),
    ]
}

fn f2d() -> Problem {
    let problem = piecewise("F2d", [0.9, 1.9], |x| {
        let bowl = Piece::quadratic(x, [0.5, 0.5], [0.0, -1.0], 0.0);
        Piece::max([bowl, Piece::affine(x, [0.0, 1.0], 0.0)])
    });
    Problem { dim_u: Some(1), ..problem.with_solution(0.0, [0.0; 2]) }
}

fn f3d(dim_u: usize, beta: [f64; 4], minimizer: [f64; 3]) -> Problem {
    let start = [minimizer[0] + 100.0, minimizer[1] + 33.0, minimizer[2] - 100.0];
    let problem = piecewise(&format!("F3d-U{dim_u}"), start, move |x| {
        Piece::max([
            Piece::quadratic(x, [0.5, 0.5, 0.05], [0.0, -1.0, -1.0], -beta[0]),
            Piece::quadratic(x, [1.0, 0.0, 0.0], [-3.0, 0.0, 0.0], -beta[1]),
            Piece::affine(x, [0.0, 1.0, 0.0], -beta[2]),
            Piece::affine(x, [0.0, 0.0, 1.0], -beta[3]),
        ])
    });
    Problem { dim_u: Some(dim_u), ..problem.with_solution(0.0, minimizer) }
}

/// MAXQUAD: the maximum of five quadratics in ten variables, four of them active at the solution.
pub fn maxquad() -> Problem {
    // By Newton's method on the optimality conditions of pieces 2 to 5.
    let minimizer = [
        -0.12625658077472546,
        -0.03437830256204083,
        -0.006857198326981484,
        0.02636065824633791,
        0.0672949226897415,
        -0.2783995007519937,
        0.07421866454469361,
        0.1385240478372969,
        0.08403122312533241,
        0.038580309772730845,
    ];
    let pieces = (1..=5).map(|k| maxquad_piece(f64::from(k))).collect();
    let problem = maximum("MAXQUAD", vec![1.0; 10], vec![0.0; 10], pieces);
    Problem { dim_u: Some(7), ..problem.with_solution(-0.841408334596415, minimizer) }
}

/// xᵀAₖx − bₖᵀx.
fn maxquad_piece(k: f64) -> Quadratic {
    let mut a = DMatrix::from_fn(10, 10, |row, column| {
        let (i, j) = ((row.min(column) + 1) as f64, (row.max(column) + 1) as f64);
        if row == column { 0.0 } else { (i / j).exp() * (i * j).cos() * k.sin() }
    });
    for i in 0..10 {
        a[(i, i)] = (i + 1) as f64 / 10.0 * k.sin().abs() + a.row(i).abs().sum();
    }
    let gradient = (1..=10).map(f64::from).map(|i| -(i / k).exp() * (i * k).sin()).collect();
    Quadratic { constant: 0.0, gradient, hessian: 2.0 * a }
}
