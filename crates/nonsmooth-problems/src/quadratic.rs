//! Maxima of dense quadratics.

use nalgebra::DMatrix;

use crate::problem::{Extra, Offer, Problem};
use crate::vector::{dot, first_max, with_offset};

/// The function d ↦ constant + gradient · d + ½ dᵀ hessian d.
pub(crate) struct Quadratic {
    pub(crate) constant: f64,
    pub(crate) gradient: Vec<f64>,
    /// Symmetric.
    pub(crate) hessian: DMatrix<f64>,
}

impl Quadratic {
    fn columns(&self) -> impl Iterator<Item = &[f64]> {
        self.hessian.as_slice().chunks_exact(self.gradient.len())
    }

    /// Reads only one triangle of the Hessian.
    fn value(&self, d: &[f64]) -> f64 {
        let terms = self.columns().enumerate().map(|(j, column)| {
            d[j] * (self.gradient[j] + 0.5 * column[j] * d[j] + dot(&column[..j], d))
        });
        self.constant + terms.sum::<f64>()
    }
}

/// The maximum of `pieces`, each taken at x − `center`.
pub(crate) fn maximum(
    name: impl Into<String>,
    start: Vec<f64>,
    center: Vec<f64>,
    pieces: Vec<Quadratic>,
) -> Problem {
    Problem::offering(Offer::Hessian, name, start, move |x, g, extra| {
        with_offset(x, &center, |d| {
            let (index, value) = first_max(pieces.iter().map(|piece| piece.value(d)));
            let active = &pieces[index];
            for (j, column) in active.columns().enumerate() {
                g[j] = active.gradient[j] + dot(column, d);
            }
            if let Extra::Hessian(hessian) = extra {
                hessian.copy_from_slice(active.hessian.as_slice());
            }
            value
        })
    })
}
