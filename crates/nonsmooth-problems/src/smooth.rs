//! Smooth problems: nonconvex ones from Moré, Garbow and Hillstrom (1981), and seeded convex ones.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use crate::Problem;
use crate::quadratic::{Quadratic, maximum};
use crate::random::Random;
use crate::vector::{add_scaled, dot, first_max, with_offset, with_scratch};

/// The extended Rosenbrock function of independent pairs. `n` is rounded up to an even number.
pub fn rosenbrock(n: usize) -> Problem {
    let pairs = n.div_ceil(2).max(1);
    Problem::new(format!("Rosenbrock-{}", 2 * pairs), [-1.2, 1.0].repeat(pairs), |x, g| {
        x.chunks_exact(2).zip(g.chunks_exact_mut(2)).map(|(x, g)| valley(100.0, x, g)).sum()
    })
    .with_solution(0.0, vec![1.0; 2 * pairs])
}

/// steepness · (x₂ − x₁²)² + (1 − x₁)².
fn valley(steepness: f64, x: &[f64], g: &mut [f64]) -> f64 {
    let (across, along) = (x[1] - x[0] * x[0], 1.0 - x[0]);
    g[0] = -4.0 * steepness * across * x[0] - 2.0 * along;
    g[1] = 2.0 * steepness * across;
    steepness * across * across + along * along
}

/// Wood's function of four variables.
pub fn wood() -> Problem {
    Problem::new("Wood", vec![-3.0, -1.0, -3.0, -1.0], |x, g| {
        let valleys = valley(100.0, x, g) + valley(90.0, &x[2..], &mut g[2..]);
        let (sum, difference) = (x[1] + x[3] - 2.0, x[1] - x[3]);
        g[1] += 20.0 * sum + 0.2 * difference;
        g[3] += 20.0 * sum - 0.2 * difference;
        valleys + 10.0 * sum * sum + 0.1 * difference * difference
    })
    .with_solution(0.0, [1.0; 4])
}

/// Powell's function of four variables. It is convex, and its Hessian is singular at the minimizer.
pub fn powell_singular() -> Problem {
    Problem::new("Powell-singular", vec![3.0, -1.0, 0.0, 1.0], |x, g| {
        let (a, b, c, d) = (x[0] + 10.0 * x[1], x[2] - x[3], x[1] - 2.0 * x[2], x[0] - x[3]);
        g[0] = 2.0 * a + 40.0 * d.powi(3);
        g[1] = 20.0 * a + 4.0 * c.powi(3);
        g[2] = 10.0 * b - 8.0 * c.powi(3);
        g[3] = -10.0 * b - 40.0 * d.powi(3);
        a * a + 5.0 * b * b + c.powi(4) + 10.0 * d.powi(4)
    })
    .with_solution(0.0, [0.0; 4])
}

/// Beale's function of two variables.
pub fn beale() -> Problem {
    Problem::new("Beale", vec![1.0; 2], |x, g| {
        let terms = [(1, 1.5), (2, 2.25), (3, 2.625)].into_iter().map(|(power, datum)| {
            let factor = 1.0 - x[1].powi(power);
            let residual = datum - x[0] * factor;
            g[0] -= 2.0 * residual * factor;
            g[1] += 2.0 * residual * x[0] * f64::from(power) * x[1].powi(power - 1);
            residual * residual
        });
        terms.sum()
    })
    .with_solution(0.0, [3.0, 0.5])
}

/// Fletcher and Powell's helical valley. It jumps across the half-plane x₁ = 0, x₂ < 0.
pub fn helical_valley() -> Problem {
    Problem::new("Helical-valley", vec![-1.0, 0.0, 0.0], |x, g| {
        let turns = (x[1] / x[0]).atan() / TAU + if x[0].is_sign_negative() { 0.5 } else { 0.0 };
        let radius = x[0].hypot(x[1]);
        let (height, width) = (x[2] - 10.0 * turns, radius - 1.0);
        let around = 2000.0 * height / (TAU * radius * radius);
        let outward = 200.0 * width / radius;
        g[0] = outward * x[0] + around * x[1];
        g[1] = outward * x[1] - around * x[0];
        g[2] = 200.0 * height + 2.0 * x[2];
        100.0 * (height * height + width * width) + x[2] * x[2]
    })
    .with_solution(0.0, [1.0, 0.0, 0.0])
}

/// A [`quadratic`] and a [`log_sum_exp`].
pub fn convex(n: usize, condition: f64, seed: u64) -> Vec<Problem> {
    vec![quadratic(n, condition, seed), log_sum_exp(n, condition, seed)]
}

/// A quadratic with random axes and eigenvalues from 1 to `condition`. It offers its Hessian.
pub fn quadratic(n: usize, condition: f64, seed: u64) -> Problem {
    let (n, mut random) = (n.max(1), Random::new(seed));
    let (minimizer, stretch) = (random.normals(n), random.stretch(n, condition));
    let bowl =
        Quadratic { constant: 0.0, gradient: vec![0.0; n], hessian: stretch.tr_mul(&stretch) };
    let name = format!("quadratic-n{n}-c{condition:.0e}");
    let problem = maximum(name, vec![0.0; n], minimizer.clone(), vec![bowl]);
    Problem { condition: Some(condition), dim_u: Some(n), ..problem.with_solution(0.0, minimizer) }
}

/// A [`quadratic`] plus ln Σ wᵢ exp(aᵢ · (x − x*)) over 2n terms.
///
/// The aᵢ are stretched like the quadratic, so that the two parts have curvatures of one size at
/// x*, and the condition number is `condition` up to a small factor. Σ wᵢaᵢ = 0 plants x*.
pub fn log_sum_exp(n: usize, condition: f64, seed: u64) -> Problem {
    let (n, mut random) = (n.max(1), Random::new(seed));
    let (center, stretch) = (random.normals(n), random.stretch(n, condition));
    let weights = random.weights(2 * n);
    let mut slopes = stretch.tr_mul(&DMatrix::from_vec(n, 2 * n, random.normals(2 * n * n)));
    let mean = &slopes * DVector::from_column_slice(&weights);
    slopes.column_iter_mut().for_each(|mut slope| slope -= &mean);

    let (bowl, minimizer) = (quadratic(n, condition, seed), center.clone());
    let name = format!("log-sum-exp-n{n}-c{condition:.0e}");
    let problem = Problem::new(name, vec![0.0; n], move |x, g| {
        let quadratic_part = bowl.evaluate(x, g);
        with_offset(x, &center, |d| quadratic_part + soft_max(slopes.as_slice(), &weights, d, g))
    });
    Problem { condition: Some(condition), dim_u: Some(n), ..problem.with_solution(0.0, minimizer) }
}

/// Returns ln Σ wᵢ exp(aᵢ · d), and adds its gradient to `g`.
fn soft_max(slopes: &[f64], weights: &[f64], d: &[f64], g: &mut [f64]) -> f64 {
    let slopes = || slopes.chunks_exact(d.len());
    with_scratch(weights.len(), |terms| {
        terms.iter_mut().zip(slopes()).for_each(|(term, slope)| *term = dot(slope, d));
        let (_, largest) = first_max(terms.iter().copied());
        terms.iter_mut().zip(weights).for_each(|(term, w)| *term = w * (*term - largest).exp());
        let total: f64 = terms.iter().sum();
        terms.iter().zip(slopes()).for_each(|(term, slope)| add_scaled(g, term / total, slope));
        largest + total.ln()
    })
}
