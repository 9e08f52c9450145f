//! Linear changes of variables.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::problem::{Extra, Problem};
use crate::random::{Random, geometric};
use crate::vector::{add_scaled, dot, with_scratch};

impl Problem {
    /// The function y ↦ f(Ay), for A = U·D·Vᵀ with random orthogonal U and V. The singular values
    /// in D run geometrically from 1/√`condition` to √`condition`, and U and V depend on the seed
    /// alone. The start, the minimizer and the Hessian follow.
    ///
    /// The product Ay is rounded, which moves the argument of f by about ε·`condition` relatively.
    /// The minimizer attains the optimum only as nearly as that allows.
    ///
    /// # Panics
    ///
    /// If the problem has bounds, which would not stay a box, or `condition` is not a finite
    /// number of at least 1.
    #[must_use]
    pub fn mapped(mut self, condition: f64, seed: u64) -> Self {
        assert!(self.bounds.is_none(), "{} has bounds, which a map cannot keep", self.name);
        assert!((1.0..f64::INFINITY).contains(&condition), "{condition} is no condition number");
        // A problem is often generated from the same seed, and must not share the map's numbers.
        let (n, mut random) = (self.dimension(), Random::new(!seed));
        let (left, right) = (random.orthogonal(n), random.orthogonal(n));
        let lengths = DVector::from_vec(geometric(n, condition)) / condition.sqrt();
        for x in std::iter::once(&mut self.start).chain(&mut self.minimizer) {
            let turned = left.tr_mul(&DVector::from_column_slice(x));
            x.copy_from_slice((&right * turned.component_div(&lengths)).as_slice());
        }
        // Stored by columns, Aᵀ holds the rows of A.
        let transpose = right * DMatrix::from_diagonal(&lengths) * left.transpose();
        let inner = self.function;
        self.function = Arc::new(move |y, g, extra| {
            with_scratch(2 * n, |scratch| {
                let (x, slopes) = scratch.split_at_mut(n);
                let rows = || transpose.as_slice().chunks_exact(n);
                x.iter_mut().zip(rows()).for_each(|(x, row)| *x = dot(row, y));
                let value = match extra {
                    Extra::Hessian(hessian) => {
                        let value = inner(x, slopes, Extra::Hessian(hessian));
                        let half = &transpose * DMatrix::from_column_slice(n, n, hessian);
                        let whole = half * transpose.transpose();
                        hessian.copy_from_slice((0.5 * (whole.transpose() + whole)).as_slice());
                        value
                    }
                    extra => inner(x, slopes, extra),
                };
                slopes.iter().zip(rows()).for_each(|(&slope, row)| add_scaled(g, slope, row));
                value
            })
        });
        self
    }

    /// The function y ↦ f(y₁ / `factors`₁, …, yₙ / `factors`ₙ), whose start, minimizer and bounds
    /// are those of f times the factors, entry by entry.
    ///
    /// # Panics
    ///
    /// Unless each variable has one factor, which is finite and not zero.
    #[must_use]
    pub fn in_units(mut self, factors: &[f64]) -> Self {
        let n = self.dimension();
        assert_eq!(factors.len(), n, "{} needs a factor for each variable", self.name);
        assert!(factors.iter().all(|factor| factor.is_normal()), "{factors:?} are not all units");
        let bounds = self.bounds.iter_mut().flat_map(|(lower, upper)| [lower, upper]);
        for x in bounds.chain([&mut self.start]).chain(&mut self.minimizer) {
            x.iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor);
        }
        if let Some((lower, upper)) = &mut self.bounds {
            for j in (0..n).filter(|&j| factors[j] < 0.0) {
                std::mem::swap(&mut lower[j], &mut upper[j]);
            }
        }
        let (inner, factors) = (self.function, factors.to_vec());
        self.function = Arc::new(move |y, g, extra| {
            with_scratch(n, |x| {
                x.copy_from_slice(y);
                divide(x, &factors);
                let value = match extra {
                    Extra::Hessian(hessian) => {
                        let value = inner(x, g, Extra::Hessian(hessian));
                        for (row, outer) in hessian.chunks_exact_mut(n).zip(&factors) {
                            row.iter_mut().zip(&factors).for_each(|(h, inner)| *h /= outer * inner);
                        }
                        value
                    }
                    extra => inner(x, g, extra),
                };
                divide(g, &factors);
                value
            })
        });
        self
    }
}

fn divide(vector: &mut [f64], divisors: &[f64]) {
    vector.iter_mut().zip(divisors).for_each(|(entry, divisor)| *entry /= divisor);
}
