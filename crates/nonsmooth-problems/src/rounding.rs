//! How much of a function's value is rounding.

use crate::Problem;
use crate::random::Random;

const SAMPLES: usize = 24;

impl Problem {
    /// The oracle's rounding error near `x`, measured as the largest change of f when each entry
    /// moves by up to ε·|xⱼ|. For a fit with residuals Xb − y that is about ε·Σ |Xᵢⱼ·bⱼ|, however
    /// much cancels in the value and the subgradient.
    pub fn rounding(&self, x: &[f64]) -> f64 {
        let (value, mut random) = (self.value(x), Random::new(0));
        let changes = (0..SAMPLES).map(|_| {
            let moved = x.iter().map(|x| x + x * random.uniform(-f64::EPSILON, f64::EPSILON));
            (self.value(&moved.collect::<Vec<_>>()) - value).abs()
        });
        changes.filter(|change| change.is_finite()).fold(f64::EPSILON * value.abs(), f64::max)
    }
}
