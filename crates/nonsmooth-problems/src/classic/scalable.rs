//! The problems that are defined for any number of variables.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::small::cb3_pieces;
use crate::problem::{Extra, Offer, Problem};
use crate::vector::{add_scaled, dot, first_max, sign};

fn signed_ramp(n: usize) -> Vec<f64> {
    (1..=n).map(|i| if i <= n / 2 { i as f64 } else { -(i as f64) }).collect()
}

pub(super) fn maxq(n: usize) -> Problem {
    Problem::offering(Offer::Hessian, "Maxq", signed_ramp(n), move |x, g, extra| {
        let (i, value) = first_max(x.iter().map(|x| x * x));
        g[i] = 2.0 * x[i];
        if let Extra::Hessian(hessian) = extra {
            hessian[i * n + i] = 2.0;
        }
        value
    })
    .with_solution(0.0, vec![0.0; n])
}

pub(super) fn maxl(n: usize) -> Problem {
    Problem::new("Maxl", signed_ramp(n), |x, g| {
        let (i, value) = first_max(x.iter().map(|x| x.abs()));
        g[i] = sign(x[i]);
        value
    })
    .with_solution(0.0, vec![0.0; n])
}

pub(super) fn goffin(n: usize) -> Problem {
    let size = n as f64;
    let start = (1..=n).map(|i| i as f64 - (size + 1.0) / 2.0).collect();
    Problem::new("Goffin", start, move |x, g| {
        let (i, largest) = first_max(x.iter().copied());
        g.fill(-1.0);
        g[i] += size;
        size * largest - x.iter().sum::<f64>()
    })
    .with_solution(0.0, vec![0.0; n])
}

/// The rows of the Hilbert matrix are the windows of length n in this vector.
fn reciprocals(n: usize) -> Vec<f64> {
    (1..2 * n).map(|k| 1.0 / k as f64).collect()
}

pub(super) fn mxhilb(n: usize) -> Problem {
    let entries = reciprocals(n);
    Problem::new("MXHILB", vec![1.0; n], move |x, g| {
        let (i, value) = first_max(entries.windows(n).map(|row| dot(row, x).abs()));
        let row = &entries[i..i + n];
        add_scaled(g, sign(dot(row, x)), row);
        value
    })
    .with_solution(0.0, vec![0.0; n])
}

pub(super) fn l1hilb(n: usize) -> Problem {
    let entries = reciprocals(n);
    Problem::new("L1HILB", vec![1.0; n], move |x, g| {
        let terms = entries.windows(n).map(|row| {
            let product = dot(row, x);
            add_scaled(g, sign(product), row);
            product.abs()
        });
        terms.sum()
    })
    .with_solution(0.0, vec![0.0; n])
}

/// Σ link(xᵢ, xᵢ₊₁), where a link returns its value and gradient.
fn chain(x: &[f64], g: &mut [f64], link: impl Fn([f64; 2]) -> (f64, [f64; 2])) -> f64 {
    let terms = x.windows(2).enumerate().map(|(i, pair)| {
        let (value, gradient) = link([pair[0], pair[1]]);
        g[i] += gradient[0];
        g[i + 1] += gradient[1];
        value
    });
    terms.sum()
}

pub(super) fn chained_lq(n: usize) -> Problem {
    Problem::new("ChainedLQ", vec![-0.5; n], |x, g| {
        chain(x, g, |[a, b]| match a * a + b * b - 1.0 {
            excess if excess > 0.0 => (-a - b + excess, [2.0 * a - 1.0, 2.0 * b - 1.0]),
            _ => (-a - b, [-1.0; 2]),
        })
    })
    .with_solution(-SQRT_2 * (n - 1) as f64, vec![FRAC_1_SQRT_2; n])
}

fn cb3_links(pair: [f64; 2]) -> [(f64, [f64; 2]); 3] {
    cb3_pieces(pair).map(|piece| (piece.value, piece.gradient))
}

pub(super) fn chained_cb3_i(n: usize) -> Problem {
    Problem::new("ChainedCB3I", vec![2.0; n], |x, g| {
        chain(x, g, |pair| {
            let links = cb3_links(pair);
            links[first_max(links.map(|link| link.0)).0]
        })
    })
    .with_solution(2.0 * (n - 1) as f64, vec![1.0; n])
}

pub(super) fn chained_cb3_ii(n: usize) -> Problem {
    Problem::new("ChainedCB3II", vec![2.0; n], |x, g| {
        let mut sums = [0.0; 3];
        for pair in x.windows(2) {
            add_scaled(&mut sums, 1.0, &cb3_links([pair[0], pair[1]]).map(|link| link.0));
        }
        let (active, _) = first_max(sums);
        chain(x, g, |pair| cb3_links(pair)[active])
    })
    .with_solution(2.0 * (n - 1) as f64, vec![1.0; n])
}
