//! Fits of models that are not linear in their parameters.

use crate::Problem;
use crate::jet::{Jet, max, problem};

/// The points (t, `curve`(t)) at `count` equally spaced t from `first` to `last`.
fn sample(first: f64, last: f64, count: u8, curve: fn(f64) -> f64) -> Vec<(f64, f64)> {
    let grid = (0..count).map(|i| first + (last - first) * f64::from(i) / f64::from(count - 1));
    grid.map(|t| (t, curve(t))).collect()
}

/// The largest distance of `model` from the points (t, y).
fn minimax<const N: usize>(
    name: &str,
    start: [f64; N],
    optimum: f64,
    points: Vec<(f64, f64)>,
    model: fn([Jet<N>; N], f64) -> Jet<N>,
) -> Problem {
    problem(name, start, optimum, move |x| {
        max(points.iter().map(|&(t, y)| (model(x, t) - y).abs()))
    })
}

pub(super) fn pbc3() -> Problem {
    let points = sample(0.0, 10.0, 21, |t| {
        let wave = 3.0 * (2.0 * t).sin() + 11.0 * (2.0 * t).cos();
        0.15 * (-t).exp() + (-5.0 * t).exp() / 52.0 - (-2.0 * t).exp() * wave / 65.0
    });
    minimax("PBC3", [1.0; 3], 0.0042021426721523, points, |[a, b, c], t| {
        c / b * (-a * t).exp() * (b * t).sin()
    })
}

pub(super) fn bard() -> Problem {
    let hundredths = [14, 18, 22, 25, 29, 32, 35, 39, 37, 58, 73, 96, 134, 210, 439];
    let points = (1..).zip(hundredths).map(|(t, y)| (f64::from(t), f64::from(y) / 100.0));
    minimax("Bard", [1.0; 3], 0.050816326530613, points.collect(), |[a, b, c], t| {
        a + t / ((16.0 - t) * b + t.min(16.0 - t) * c)
    })
}

pub(super) fn kowalik_osborne() -> Problem {
    let grid = [4.0, 2.0, 1.0, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625];
    let rates = [1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246];
    let points = grid.into_iter().zip(rates.map(|y| f64::from(y) / 1e4)).collect();
    let start = [0.25, 0.39, 0.415, 0.39];
    minimax("Kowalik-Osborne", start, 0.00808436838604, points, |[a, b, c, d], t| {
        a * (t + b) * t / ((t + c) * t + d)
    })
}

pub(super) fn oet5() -> Problem {
    let points = sample(0.25, 1.0, 21, f64::sqrt);
    minimax("OET5", [1.0; 4], 0.0026359734973685, points, |[a, b, c, d], t| {
        d - ((a * t + b) * t + c).powi(2)
    })
}

pub(super) fn oet6() -> Problem {
    let points = sample(-0.5, 0.5, 21, |t| 1.0 / (1.0 + t));
    minimax("OET6", [1.0, 1.0, -3.0, -1.0], 0.0020160753793936, points, |[a, b, c, d], t| {
        a * (c * t).exp() + b * (d * t).exp()
    })
}

pub(super) fn exp() -> Problem {
    let (start, points) = ([0.5, 0.0, 0.0, 0.0, 0.0], sample(-1.0, 1.0, 21, f64::exp));
    minimax("EXP", start, 0.00012237125114767, points, |[a, b, c, d, e], t| {
        (a + b * t) / (1.0 + (c + (d + e * t) * t) * t)
    })
}

pub(super) fn pbc1() -> Problem {
    let curve = |t: f64| (8.0 * t - 1.0).hypot(1.0) * (8.0 * t).atan() / (8.0 * t);
    let (start, points) = ([0.0, -1.0, 10.0, 1.0, 10.0], sample(-1.0, 1.0, 30, curve));
    minimax("PBC1", start, 0.022340496047726, points, |[a, b, c, d, e], t| {
        (a + (b + c * t) * t) / (1.0 + (d + e * t) * t)
    })
}

const RESPONSE_START: [f64; 6] = [2.0, 2.0, 7.0, 0.0, -2.0, 1.0];

/// The impulse response that EVD61 and El-Attar fit.
fn response() -> Vec<(f64, f64)> {
    sample(0.0, 5.0, 51, |t| {
        let decay = |rate: f64| (-rate * t).exp();
        let waves = 1.5 * decay(1.5) * (7.0 * t).sin() + decay(2.5) * (5.0 * t).sin();
        0.5 * decay(1.0) - decay(2.0) + 0.5 * decay(3.0) + waves
    })
}

fn damped_wave([a, b, c, d, e, f]: [Jet<6>; 6], t: f64) -> Jet<6> {
    a * (-b * t).exp() * (c * t + d).cos() + e * (-f * t).exp()
}

pub(super) fn evd61() -> Problem {
    minimax("EVD61", RESPONSE_START, 0.034904926536381, response(), damped_wave)
}

pub(super) fn el_attar() -> Problem {
    let points = response();
    problem("El-Attar", RESPONSE_START, 0.55981306536089, move |x| {
        points.iter().map(|&(t, y)| (damped_wave(x, t) - y).abs()).sum()
    })
}
