//! The problems with two to five variables.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use crate::Problem;
use crate::piece::{Piece, piecewise};
use crate::vector::sign;

/// The three pieces of CB3.
#[inline]
pub(super) fn cb3_pieces([a, b]: [f64; 2]) -> [Piece<2>; 3] {
    let e = 2.0 * (b - a).exp();
    [
        Piece {
            value: a.powi(4) + b * b,
            gradient: [4.0 * a.powi(3), 2.0 * b],
            hessian: [[12.0 * a * a, 0.0], [0.0, 2.0]],
        },
        Piece::squared_distance([a, b], [2.0; 2], 1.0),
        Piece { value: e, gradient: [-e, e], hessian: [[e, -e], [-e, e]] },
    ]
}

pub(super) fn cb2() -> Problem {
    piecewise("CB2", [1.0, -0.1], |[a, b]| {
        let [_, distance, exponential] = cb3_pieces([a, b]);
        let quartic = Piece {
            value: a * a + b.powi(4),
            gradient: [2.0 * a, 4.0 * b.powi(3)],
            hessian: [[2.0, 0.0], [0.0, 12.0 * b * b]],
        };
        Piece::max([quartic, distance, exponential])
    })
    .with_solution(1.952224493870659, [1.1390376519926626, 0.8995599383953928])
}

pub(super) fn cb3() -> Problem {
    piecewise("CB3", [2.0; 2], |x| Piece::max(cb3_pieces(x))).with_solution(2.0, [1.0; 2])
}

pub(super) fn dem() -> Problem {
    piecewise("DEM", [1.0; 2], |x| {
        Piece::max([
            Piece::affine(x, [5.0, 1.0], 0.0),
            Piece::affine(x, [-5.0, 1.0], 0.0),
            Piece::quadratic(x, [1.0; 2], [0.0, 4.0], 0.0),
        ])
    })
    .with_solution(-3.0, [0.0, -3.0])
}

pub(super) fn ql() -> Problem {
    piecewise("QL", [-1.0, 5.0], |x| {
        let first = Piece::affine(x, [-4.0, -1.0], 4.0);
        let second = Piece::affine(x, [-1.0, -2.0], 6.0);
        let penalty = Piece::max([Piece::ZERO, first, second]);
        Piece::squared_distance(x, [0.0; 2], 1.0) + penalty.times(10.0)
    })
    .with_solution(7.2, [1.2, 2.4])
}

fn unit_circle(x: [f64; 2]) -> Piece<2> {
    Piece::quadratic(x, [1.0; 2], [0.0; 2], -1.0)
}

pub(super) fn lq() -> Problem {
    piecewise("LQ", [-0.5; 2], |x| {
        Piece::affine(x, [-1.0; 2], 0.0) + Piece::max([Piece::ZERO, unit_circle(x)])
    })
    .with_solution(-SQRT_2, [FRAC_1_SQRT_2; 2])
}

pub(super) fn mifflin1() -> Problem {
    piecewise("Mifflin1", [0.8, 0.6], |x| {
        Piece::affine(x, [-1.0, 0.0], 0.0) + Piece::max([unit_circle(x), Piece::ZERO]).times(20.0)
    })
    .with_solution(-1.0, [1.0, 0.0])
}

pub(super) fn wolfe() -> Problem {
    Problem::new("Wolfe", vec![3.0, 2.0], |x, g| {
        let (a, b) = (x[0], x[1]);
        if a > b.abs() {
            let norm = (3.0 * a).hypot(4.0 * b);
            g.copy_from_slice(&[45.0 * a / norm, 80.0 * b / norm]);
            return 5.0 * norm;
        }
        let negative = a.min(0.0);
        g.copy_from_slice(&[9.0 - 9.0 * negative.powi(8), 16.0 * sign(b)]);
        9.0 * a + 16.0 * b.abs() - negative.powi(9)
    })
    .with_solution(-8.0, [-1.0, 0.0])
}

pub(super) fn rosen_suzuki() -> Problem {
    piecewise("Rosen-Suzuki", [0.0; 4], |x| {
        let objective = Piece::quadratic(x, [1.0, 1.0, 2.0, 1.0], [-5.0, -5.0, -21.0, 7.0], 0.0);
        let penalty = Piece::max([
            Piece::ZERO,
            Piece::quadratic(x, [1.0, 1.0, 1.0, 1.0], [1.0, -1.0, 1.0, -1.0], -8.0),
            Piece::quadratic(x, [1.0, 2.0, 1.0, 2.0], [-1.0, 0.0, 0.0, -1.0], -10.0),
            Piece::quadratic(x, [1.0, 1.0, 1.0, 0.0], [2.0, -1.0, 0.0, -1.0], -5.0),
        ]);
        objective + penalty.times(10.0)
    })
    .with_solution(-44.0, [0.0, 1.0, 2.0, -1.0])
}

pub(super) fn shor() -> Problem {
    const SITES: [([f64; 5], f64); 10] = [
        ([0.0, 0.0, 0.0, 0.0, 0.0], 1.0),
        ([2.0, 1.0, 1.0, 1.0, 3.0], 5.0),
        ([1.0, 2.0, 1.0, 1.0, 2.0], 10.0),
        ([1.0, 4.0, 1.0, 2.0, 2.0], 2.0),
        ([3.0, 2.0, 1.0, 0.0, 1.0], 4.0),
        ([0.0, 2.0, 1.0, 0.0, 1.0], 3.0),
        ([1.0, 1.0, 1.0, 1.0, 1.0], 1.7),
        ([1.0, 0.0, 1.0, 2.0, 1.0], 2.5),
        ([0.0, 0.0, 2.0, 1.0, 0.0], 6.0),
        ([1.0, 1.0, 2.0, 0.0, 0.0], 3.5),
    ];
    let minimizer = [
        1.1243510101866157,
        0.9794615993136555,
        1.4777077519642634,
        0.9202334858848576,
        1.1242915880048427,
    ];
    piecewise("Shor", [0.0, 0.0, 0.0, 0.0, 1.0], |x| {
        Piece::max(SITES.map(|(site, weight)| Piece::squared_distance(x, site, weight)))
    })
    .with_solution(22.600162095770895, minimizer)
}
