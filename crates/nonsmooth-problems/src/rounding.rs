//! How much of a function's value is rounding.

use crate::problem::{Extra, Problem};
use crate::random::Random;

const SAMPLES: usize = 24;

impl Problem {
    /// The oracle's rounding error near `x`, measured as the largest change of f when each entry
    /// moves by up to ε·|xⱼ|. For a fit with residuals Xb − y that is about ε·Σ |Xᵢⱼ·bⱼ|, however
    /// much cancels in the value and the subgradient.
    ///
    /// So small a move rounds similar rows alike. The fits of [`raw`](crate::raw) therefore also
    /// work out what independent errors in their residuals come to, and the larger figure counts.
    pub fn rounding(&self, x: &[f64]) -> f64 {
        let (mut known, mut random) = (0.0, Random::new(0));
        let value = self.call(x, &mut vec![0.0; x.len()], Extra::Rounding(&mut known));
        let changes = (0..SAMPLES).map(|_| {
            let moved = x.iter().map(|x| x + x * random.uniform(-f64::EPSILON, f64::EPSILON));
            (self.value(&moved.collect::<Vec<_>>()) - value).abs()
        });
        changes
            .chain([known])
            .filter(|change| change.is_finite())
            .fold(f64::EPSILON * value.abs(), f64::max)
    }
}
