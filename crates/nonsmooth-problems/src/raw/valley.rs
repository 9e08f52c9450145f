//! Long and narrow valleys that run along no axis.

use nalgebra::DVector;

use crate::Problem;
use crate::random::Random;
use crate::vector::{add_scaled, dot, sign, with_offset};

/// Σ wₖ·φ(qₖ·(x − x*)) in `n` ≥ 2 variables, for random orthonormal qₖ. φ is the absolute value,
/// or √(1 + t²) − 1 if the valley `is_smooth`.
///
/// The walls have weights near 1, and the floor, of one dimension or more, weights near
/// 1 / `length`. The start is 0, which is near the floor and about `length` away from x*. So most
/// of what there is to gain lies along slopes that are that much gentler than the first one.
pub fn valley(n: usize, length: f64, is_smooth: bool, seed: u64) -> Problem {
    let (n, mut random) = (n.max(2), Random::new(seed));
    let (axes, floor) = (random.orthogonal(n), random.pick(&[1, 1, n / 2, n - 1]));
    let weight = |k, _| random.uniform(0.3, 3.0) / if k < floor { length } else { 1.0 };
    let weights = DVector::from_fn(n, weight);
    let center = &axes * weights.map(|weight| random.normal() / weight);
    let minimizer = center.as_slice().to_vec();

    let name = format!("{}valley-n{n}-l{length:.0e}", if is_smooth { "smooth-" } else { "" });
    Problem::new(name, vec![0.0; n], move |x, g| {
        with_offset(x, center.as_slice(), |offset| {
            let terms = axes.as_slice().chunks_exact(n).zip(&weights).map(|(axis, weight)| {
                let t = dot(axis, offset);
                let slope = if is_smooth { t / t.hypot(1.0) } else { sign(t) };
                add_scaled(g, weight * slope, axis);
                weight * t * if is_smooth { t / (t.hypot(1.0) + 1.0) } else { slope }
            });
            terms.sum()
        })
    })
    .with_solution(0.0, minimizer)
}
