//! The problems in a few variables that are not fits.

use crate::Problem;
use crate::constrained::hs100_functions;
use crate::jet::{Jet, max, problem};

pub(super) fn rosenbrock() -> Problem {
    problem("Rosenbrock", [-1.2, 1.0], 0.0, |[a, b]| rosenbrock_term(a, b) + (1.0 - a).powi(2))
        .with_solution(0.0, [1.0; 2])
}

fn rosenbrock_term<const N: usize>(a: Jet<N>, b: Jet<N>) -> Jet<N> {
    100.0 * (b - a * a).powi(2)
}

/// Zero on the circle along which Crescent has its kink.
pub(super) fn crescent_circle([a, b]: [Jet<2>; 2]) -> Jet<2> {
    a * a + (b - 1.0).powi(2) - 1.0
}

pub(super) fn crescent_term(x: [Jet<2>; 2]) -> Jet<2> {
    x[1] + crescent_circle(x).abs()
}

pub(super) fn crescent() -> Problem {
    problem("Crescent", [-1.5, 2.0], 0.0, crescent_term).with_solution(0.0, [0.0; 2])
}

pub(super) fn mifflin2_term([a, b]: [Jet<2>; 2]) -> Jet<2> {
    let circle = a * a + b * b - 1.0;
    2.0 * circle + 1.75 * circle.abs() - a
}

pub(super) fn mifflin2() -> Problem {
    problem("Mifflin2", [-1.0; 2], -1.0, mifflin2_term).with_solution(-1.0, [1.0, 0.0])
}

pub(super) fn wf() -> Problem {
    problem("WF", [3.0, 1.0], 0.0, |[a, b]| {
        let ratio = 10.0 * a / (a + 0.1);
        b * b + 0.5 * max([a + ratio, ratio - a, a - ratio])
    })
    .with_solution(0.0, [0.0; 2])
}

pub(super) fn spiral() -> Problem {
    problem("SPIRAL", [1.41831, -4.79462], 0.0, |[a, b]| {
        let radius = a.hypot(b);
        let misses = [a - radius * radius.cos(), b - radius * radius.sin()];
        max(misses.map(|miss| miss * miss)) + radius * radius / 200.0
    })
    .with_solution(0.0, [0.0; 2])
}

pub(super) fn evd52() -> Problem {
    problem("EVD52", [1.0; 3], 3.5997192998264, |[a, b, c]| {
        max([
            a * a + b * b + c * c - 1.0,
            a * a + b * b + (c - 2.0).powi(2),
            a + b + c - 1.0,
            a + b - c + 1.0,
            2.0 * a.powi(3) + 6.0 * b * b + 2.0 * (5.0 * c - a + 1.0).powi(2),
            a * a - 9.0 * c,
        ])
    })
}

/// Rosen-Suzuki in bent variables.
pub(super) fn polak6() -> Problem {
    problem("Polak6", [0.0; 4], -44.0, |[x1, x2, c, d]| {
        let a = x1 - (d + 1.0).powi(4);
        let b = x2 - a.powi(4);
        let squares = a * a + b * b + c * c;
        let penalty = max([
            0.0.into(),
            squares + d * d + a - b + c - d - 8.0,
            squares + b * b + 2.0 * d * d - a - d - 10.0,
            squares + 2.0 * a - b - d - 5.0,
        ]);
        squares + c * c + d * d - 5.0 * (a + b) - 21.0 * c + 7.0 * d + 10.0 * penalty
    })
    .with_solution(-44.0, [0.0, 1.0, 2.0, -1.0])
}

/// Problem 100 of Hock and Schittkowski (1981), with an exact penalty.
pub(super) fn wong1() -> Problem {
    let start = [1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0];
    problem("Wong1", start, 680.6300573744, |x| {
        let (objective, [a, b, c, d]) = hs100_functions(x);
        objective + 10.0 * max([0.0.into(), a, b, c, d])
    })
}

pub(super) fn gill() -> Problem {
    type Number = Jet<10>;
    problem("Gill", [-0.1; 10], 9.7857720808187, |x| {
        let squares: Number = x.iter().map(|&x| x * x).sum();
        let distance: Number = x.iter().map(|&x| (x - 1.0).powi(2)).sum();
        let watson = (1..=29).map(|i| {
            // Horner's rule, for the polynomial with the coefficients x and for its derivative.
            let (t, zero) = (f64::from(i) / 29.0, Number::from(0.0));
            let (value, slope) = x.iter().rfold((zero, zero), |(p, q), &x| (p * t + x, q * t + p));
            (slope - value * value - 1.0).powi(2)
        });
        let valley = x.windows(2).map(|x| rosenbrock_term(x[0], x[1]) + (1.0 - x[1]).powi(2));
        max([
            distance + (squares - 0.25).powi(2) / 1000.0,
            x[0] * x[0] + (x[1] - x[0] * x[0] - 1.0).powi(2) + watson.sum::<Number>(),
            valley.sum(),
        ])
    })
}

pub(super) fn nesterov1<const N: usize>(start: [f64; N]) -> Problem {
    problem(&format!("NesterovRosenbrock1-n{N}"), start, 0.0, |x| {
        let kinks = x.windows(2).map(|x| (x[1] - 2.0 * x[0] * x[0] + 1.0).abs());
        (x[0] - 1.0).powi(2) / 4.0 + kinks.sum::<Jet<N>>()
    })
    .with_solution(0.0, [1.0; N])
}

pub(super) fn nesterov2() -> Problem {
    problem("NesterovRosenbrock2", [-1.2, 1.0], 0.0, |[a, b]| {
        (a - 1.0).abs() / 4.0 + (b - 2.0 * a.abs() + 1.0).abs()
    })
    .with_solution(0.0, [1.0; 2])
}
