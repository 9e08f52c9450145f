//! The problems that are written down as formulas.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::Definition;
use crate::Problem;
use crate::jet::{Jet, max, problem};

/// An objective and `M` constraints in `N` variables.
type Functions<const N: usize, const M: usize> = (Jet<N>, [Jet<N>; M]);

fn define<const N: usize, const M: usize>(
    name: &str,
    [feasible, infeasible]: [[f64; N]; 2],
    (optimum, multiplier_sum): (f64, f64),
    functions: fn([Jet<N>; N]) -> Functions<N, M>,
) -> Definition {
    let constraint = |i: usize| Problem {
        optimum: None,
        ..problem(&format!("c{}", i + 1), feasible, 0.0, move |x| functions(x).1[i])
    };
    Definition {
        objective: problem(name, feasible, optimum, move |x| functions(x).0),
        constraints: (0..M).map(constraint).collect(),
        infeasible: infeasible.to_vec(),
        optimum,
        multiplier_sum,
    }
}

pub(super) fn hs12() -> Definition {
    define("HS12", [[0.0; 2], [5.0; 2]], (-30.0, 0.5), |[a, b]| {
        (0.5 * a * a + b * b - a * b - 7.0 * (a + b), [4.0 * a * a + b * b - 25.0])
    })
}

pub(super) fn hs22() -> Definition {
    define("HS22", [[0.0, 1.0], [2.0; 2]], (1.0, 4.0 / 3.0), |[a, b]| {
        ((a - 2.0).powi(2) + (b - 1.0).powi(2), [a + b - 2.0, a * a - b])
    })
}

pub(super) fn hs43() -> Definition {
    define("HS43", [[0.0; 4], [3.0; 4]], (-44.0, 3.0), |[a, b, c, d]| {
        let squares = a * a + b * b + c * c;
        let constraints = [
            squares + d * d + a - b + c - d - 8.0,
            squares + b * b + 2.0 * d * d - a - d - 10.0,
            squares + a * a + 2.0 * a - b - d - 5.0,
        ];
        (squares + c * c + d * d - 5.0 * (a + b) - 21.0 * c + 7.0 * d, constraints)
    })
}

pub(super) fn hs113() -> Definition {
    let feasible = [2.0, 3.0, 5.0, 5.0, 1.0, 2.0, 7.0, 3.0, 6.0, 10.0];
    define("HS113", [feasible, [0.0; 10]], (24.3062090682, 4.187), |x| {
        let [a, b, c, d, e, f, g, h, i, j] = x;
        let square = |weight: f64, x: Jet<10>, center: f64| weight * (x - center).powi(2);
        let weights = [1.0, 4.0, 1.0, 2.0, 5.0, 7.0, 2.0, 1.0];
        let centers = [10.0, 5.0, 3.0, 1.0, 0.0, 11.0, 10.0, 7.0];
        let squares: Jet<10> = (0..8).map(|k| square(weights[k], x[k + 2], centers[k])).sum();
        let constraints = [
            4.0 * a + 5.0 * b - 3.0 * g + 9.0 * h - 105.0,
            10.0 * a - 8.0 * b - 17.0 * g + 2.0 * h,
            2.0 * b - 8.0 * a + 5.0 * i - 2.0 * j - 12.0,
            square(3.0, a, 2.0) + square(4.0, b, 3.0) + 2.0 * c * c - 7.0 * d - 120.0,
            5.0 * a * a + 8.0 * b + square(1.0, c, 6.0) - 2.0 * d - 40.0,
            square(0.5, a, 8.0) + square(2.0, b, 4.0) + 3.0 * e * e - f - 30.0,
            a * a + square(2.0, b, 2.0) - 2.0 * a * b + 14.0 * e - 6.0 * f,
            6.0 * b - 3.0 * a + square(12.0, i, 8.0) - 7.0 * j,
        ];
        (a * a + b * b + a * b - 14.0 * a - 16.0 * b + squares + 45.0, constraints)
    })
}

pub(super) fn hs100() -> Definition {
    let feasible = [1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0];
    define("HS100", [feasible, [3.0; 7]], (680.630057374, 1.508), hs100_functions)
}

pub(crate) fn hs100_functions([a, b, c, d, e, f, g]: [Jet<7>; 7]) -> Functions<7, 4> {
    let first = (a - 10.0).powi(2) + 5.0 * (b - 12.0).powi(2) + c.powi(4);
    let second = 3.0 * (d - 11.0).powi(2) + 10.0 * e.powi(6);
    let third = 7.0 * f * f + g.powi(4) - 4.0 * f * g - 10.0 * f - 8.0 * g;
    let constraints = [
        2.0 * a * a + 3.0 * b.powi(4) + c + 4.0 * d * d + 5.0 * e - 127.0,
        7.0 * a + 3.0 * b + 10.0 * c * c + d - e - 282.0,
        23.0 * a + b * b + 6.0 * f * f - 8.0 * g - 196.0,
        4.0 * a * a + b * b - 3.0 * a * b + 2.0 * c * c + 5.0 * f - 11.0 * g,
    ];
    (first + second + third, constraints)
}

pub(super) fn hs71() -> Definition {
    let starts = [[2.0, 4.0, 3.0, 2.0], [1.0, 5.0, 5.0, 1.0]];
    define::<4, 10>("HS71-inequality", starts, (17.0140172892, 1.802), |x| {
        let [a, b, c, d] = x;
        let constraints = std::array::from_fn(|i| match i {
            0 => 25.0 - a * b * c * d,
            1 => a * a + b * b + c * c + d * d - 40.0,
            _ if i % 2 == 0 => 1.0 - x[i / 2 - 1],
            _ => x[i / 2 - 1] - 5.0,
        });
        (a * d * (a + b + c) + c, constraints)
    })
}

pub(super) fn hs29() -> Definition {
    define("HS29", [[1.0; 3], [4.0; 3]], (-16.0 * SQRT_2, FRAC_1_SQRT_2), |[a, b, c]| {
        (-a * b * c, [a * a + 2.0 * b * b + 4.0 * c * c - 48.0])
    })
}

pub(super) fn rosenbrock_corner() -> Definition {
    let solution = ((1.0 - FRAC_1_SQRT_2).powi(2), SQRT_2 - 1.0);
    define("Rosenbrock-corner", [[-1.2, 0.3], [2.0; 2]], solution, |[a, b]| {
        (8.0 * (a * a - b).abs() + (1.0 - a).powi(2), [max([SQRT_2 * a, 2.0 * b]) - 1.0])
    })
}
