//! The problems in any number of variables.

use super::small::{crescent_circle, crescent_term, mifflin2_term};
use crate::Problem;
use crate::jet::Jet;
use crate::vector::{add_scaled, first_max, scale, sign};

/// Returns the sum of `term` over all pairs of neighbours, and adds its gradient to `g`.
fn chain(x: &[f64], g: &mut [f64], term: impl Fn([Jet<2>; 2]) -> Jet<2>) -> f64 {
    let values = x.windows(2).enumerate().map(|(i, pair)| {
        let term = term(Jet::variables(pair));
        add_scaled(&mut g[i..], 1.0, &term.gradient);
        term.value
    });
    values.sum()
}

fn alternating(n: usize, pair: [f64; 2]) -> Vec<f64> {
    pair.into_iter().cycle().take(n).collect()
}

pub(super) fn active_faces(n: usize) -> Problem {
    Problem::new(format!("ActiveFaces-n{n}"), vec![1.0; n], |x, g| {
        let total: f64 = x.iter().sum();
        let (face, largest) = first_max([total].iter().chain(x).map(|entry| entry.abs()));
        match face.checked_sub(1) {
            None => g.fill(sign(total) / (1.0 + largest)),
            Some(j) => g[j] = sign(x[j]) / (1.0 + largest),
        }
        largest.ln_1p()
    })
    .with_solution(0.0, vec![0.0; n])
}

pub(super) fn brown2(n: usize) -> Problem {
    Problem::new(format!("Brown2-n{n}"), alternating(n, [-1.0, 1.0]), |x, g| {
        chain(x, g, |[a, b]| a.abs().pow(b * b + 1.0) + b.abs().pow(a * a + 1.0))
    })
    .with_solution(0.0, vec![0.0; n])
}

pub(super) fn chained_mifflin2(n: usize) -> Problem {
    let optimum = match n {
        2 => Some(-1.0),
        50 => Some(-34.795181409548),
        1000 => Some(-706.5460085829),
        _ => None,
    };
    let name = format!("ChainedMifflin2-n{n}");
    Problem { optimum, ..Problem::new(name, vec![-1.0; n], |x, g| chain(x, g, mifflin2_term)) }
}

pub(super) fn chained_crescent_i(n: usize) -> Problem {
    Problem::new(format!("ChainedCrescentI-n{n}"), alternating(n, [-1.5, 2.0]), |x, g| {
        let circles = chain(x, g, crescent_circle);
        scale(g, sign(circles));
        circles.abs() + chain(x, g, |[_, b]| b)
    })
    .with_solution(0.0, vec![0.0; n])
}

pub(super) fn chained_crescent_ii(n: usize) -> Problem {
    let name = format!("ChainedCrescentII-n{n}");
    Problem::new(name, alternating(n, [-1.5, 2.0]), |x, g| chain(x, g, crescent_term))
        .with_solution(0.0, vec![0.0; n])
}
