//! Maxima of quadratics.

use nalgebra::{DMatrix, DVector};

use crate::Problem;
use crate::quadratic::{Quadratic, maximum};
use crate::random::Random;

/// How the pieces of [`max_of_quadratics`] are ill-conditioned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Geometry {
    /// Each Hessian has its own random axes, so their mean is better conditioned than any one.
    Independent,
    /// The Hessians nearly share their axes, and the gradients at the solution point anywhere.
    Aligned,
    /// As `Aligned`, with the gradients stretched too: a mild problem in badly chosen variables.
    Stretched,
}

/// Where pieces share their axes, each departs from the shared Hessian by a matrix with this
/// condition number.
const DEPARTURE: f64 = 4.0;

/// The maximum of `active` quadratics that tie at the minimizer, from 1 to n + 1 of them, and of
/// 1 + `active` / 4 that lie below them there. It offers Hessians.
///
/// The Hessians all differ. Their eigenvalues run from 1 to `condition`, within a factor of 4
/// unless the geometry is [`Independent`](Geometry::Independent).
pub fn max_of_quadratics(
    n: usize,
    active: usize,
    condition: f64,
    geometry: Geometry,
    seed: u64,
) -> Problem {
    let (n, mut random) = (n.max(1), Random::new(seed));
    let active = active.clamp(1, n + 1);
    let count = active + 1 + active / 4;
    let (minimizer, optimum) = (random.normals(n), random.normal());
    let shared = random.stretch(n, condition);

    // Gradients as long as the mean curvature make kinks matter on the way in, not just at the end.
    let gradients = DMatrix::from_vec(n, count, random.normals(n * count));
    let mut gradients = match geometry {
        Geometry::Stretched => shared.tr_mul(&gradients),
        Geometry::Independent | Geometry::Aligned => condition.sqrt() * gradients,
    };
    let mean = gradients.columns(0, active) * DVector::from_vec(random.weights(active));
    gradients.columns_mut(0, active).column_iter_mut().for_each(|mut gradient| gradient -= &mean);

    let pieces = gradients.column_iter().enumerate().map(|(index, gradient)| {
        let root = match geometry {
            Geometry::Independent => random.stretch(n, condition),
            Geometry::Aligned | Geometry::Stretched => random.stretch(n, DEPARTURE) * &shared,
        };
        let slack = if index < active { 0.0 } else { random.uniform(0.1, 1.0) * condition.sqrt() };
        let gradient = gradient.iter().copied().collect();
        Quadratic { constant: optimum - slack, gradient, hessian: root.tr_mul(&root) }
    });
    let name = format!("maxquad-{geometry:?}-n{n}-k{active}-c{condition:.0e}").to_lowercase();
    let problem = maximum(name, vec![0.0; n], minimizer.clone(), pieces.collect());
    let (dim_u, condition) = (Some(n + 1 - active), Some(condition));
    Problem { dim_u, condition, ..problem.with_solution(optimum, minimizer) }
}
