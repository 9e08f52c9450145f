//! Smooth pieces in a few variables, from which the small maxima are written down.

use std::ops::Add;

use crate::problem::{Extra, Offer, Problem};
use crate::vector::first_max;

/// A smooth function's value and derivatives at one point.
#[derive(Clone, Copy)]
pub(crate) struct Piece<const N: usize> {
    pub(crate) value: f64,
    pub(crate) gradient: [f64; N],
    pub(crate) hessian: [[f64; N]; N],
}

impl<const N: usize> Piece<N> {
    pub(crate) const ZERO: Self = Self { value: 0.0, gradient: [0.0; N], hessian: [[0.0; N]; N] };

    /// Σ squaresⱼ xⱼ² + linear · x + constant.
    pub(crate) fn quadratic(
        x: [f64; N],
        squares: [f64; N],
        linear: [f64; N],
        constant: f64,
    ) -> Self {
        let mut piece = Self::ZERO;
        for j in 0..N {
            piece.value += (squares[j] * x[j] + linear[j]) * x[j];
            piece.gradient[j] = 2.0 * squares[j] * x[j] + linear[j];
            piece.hessian[j][j] = 2.0 * squares[j];
        }
        piece.value += constant;
        piece
    }

    pub(crate) fn affine(x: [f64; N], linear: [f64; N], constant: f64) -> Self {
        Self::quadratic(x, [0.0; N], linear, constant)
    }

    /// weight · ‖x − center‖².
    pub(crate) fn squared_distance(x: [f64; N], center: [f64; N], weight: f64) -> Self {
        Self::quadratic(std::array::from_fn(|j| x[j] - center[j]), [weight; N], [0.0; N], 0.0)
    }

    /// The first of the largest pieces.
    pub(crate) fn max<const K: usize>(pieces: [Self; K]) -> Self {
        pieces[first_max(pieces.iter().map(|piece| piece.value)).0]
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self {
            value: factor * self.value,
            gradient: self.gradient.map(|entry| factor * entry),
            hessian: self.hessian.map(|row| row.map(|entry| factor * entry)),
        }
    }
}

impl<const N: usize> Add for Piece<N> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let add = |a: [f64; N], b: [f64; N]| std::array::from_fn(|j| a[j] + b[j]);
        Self {
            value: self.value + other.value,
            gradient: add(self.gradient, other.gradient),
            hessian: std::array::from_fn(|i| add(self.hessian[i], other.hessian[i])),
        }
    }
}

/// A problem, with Hessians, from the function that returns its active piece.
pub(crate) fn piecewise<const N: usize>(
    name: &str,
    start: [f64; N],
    active: impl Fn([f64; N]) -> Piece<N> + Send + Sync + 'static,
) -> Problem {
    Problem::offering(Offer::Hessian, name, start.to_vec(), move |x, g, extra| {
        let piece = active(std::array::from_fn(|j| x[j]));
        g.copy_from_slice(&piece.gradient);
        if let Extra::Hessian(hessian) = extra {
            hessian.copy_from_slice(piece.hessian.as_flattened());
        }
        piece.value
    })
}
