//! Variants of a problem: other starts, other units, fewer extras.

use std::sync::Arc;

use crate::problem::{Extra, Offer, Problem};
use crate::random::Random;
use crate::vector::{scale, with_scratch};

impl Problem {
    /// The same problem under another name.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The same problem with an oracle that offers no Hessian.
    #[must_use]
    pub fn without_hessian(mut self) -> Self {
        if self.offer == Offer::Hessian {
            self.offer = Offer::Nothing;
        }
        self
    }

    /// Moves each entry of the start by up to `size` · (1 + |xⱼ|), uniformly, within the bounds.
    #[must_use]
    pub fn perturbed(self, size: f64, seed: u64) -> Self {
        self.move_start(seed, |x| size * (1.0 + x.abs()))
    }

    /// Moves each entry of the start by up to `size` · |xⱼ|, uniformly, within the bounds.
    #[must_use]
    pub fn perturbed_relative(self, size: f64, seed: u64) -> Self {
        self.move_start(seed, |x| size * x.abs())
    }

    /// The function `factor` · f. A negative factor swaps minimizing and maximizing.
    #[must_use]
    pub fn scale_value(mut self, factor: f64) -> Self {
        let inner = self.function;
        self.function = Arc::new(move |x, g, extra| {
            factor
                * scale_derivatives(g, extra, [factor; 2], |g, extra| match extra {
                    Extra::Rounding(error) => {
                        let value = inner(x, g, Extra::Rounding(error));
                        *error *= factor.abs();
                        value
                    }
                    extra => inner(x, g, extra),
                })
        });
        self.optimum = self.optimum.map(|optimum| factor * optimum);
        self.maximize ^= factor < 0.0;
        self
    }

    /// The function y ↦ f(y / `factor`), whose start, minimizer and bounds are `factor` times
    /// those of f.
    #[must_use]
    pub fn scale_variables(mut self, factor: f64) -> Self {
        let inner = self.function;
        let factors = [factor.recip(), factor.powi(-2)];
        self.function = Arc::new(move |y, g, extra| {
            with_scratch(y.len(), |x| {
                x.iter_mut().zip(y).for_each(|(x, y)| *x = y / factor);
                scale_derivatives(g, extra, factors, |g, extra| inner(x, g, extra))
            })
        });
        scale(&mut self.start, factor);
        if let Some(minimizer) = &mut self.minimizer {
            scale(minimizer, factor);
        }
        if let Some((lower, upper)) = &mut self.bounds {
            scale(lower, factor);
            scale(upper, factor);
            if factor < 0.0 {
                std::mem::swap(lower, upper);
            }
        }
        self
    }

    /// The function f + `constant`.
    #[must_use]
    pub fn shift_value(mut self, constant: f64) -> Self {
        let inner = self.function;
        self.function = Arc::new(move |x, g, extra| inner(x, g, extra) + constant);
        self.optimum = self.optimum.map(|optimum| optimum + constant);
        self
    }

    fn move_start(mut self, seed: u64, radius: impl Fn(f64) -> f64) -> Self {
        let mut random = Random::new(seed);
        for x in &mut self.start {
            *x += radius(*x) * random.uniform(-1.0, 1.0);
        }
        if let Some((lower, upper)) = &self.bounds {
            for ((x, lower), upper) in self.start.iter_mut().zip(lower).zip(upper) {
                *x = x.max(*lower).min(*upper);
            }
        }
        self
    }
}

/// Calls `evaluate`, and multiplies its subgradient by `first` and its Hessian by `second`.
fn scale_derivatives(
    g: &mut [f64],
    extra: Extra<'_>,
    [first, second]: [f64; 2],
    evaluate: impl FnOnce(&mut [f64], Extra<'_>) -> f64,
) -> f64 {
    let value = match extra {
        Extra::Hessian(hessian) => {
            let value = evaluate(g, Extra::Hessian(hessian));
            scale(hessian, second);
            value
        }
        extra => evaluate(g, extra),
    };
    scale(g, first);
    value
}
