//! ε-subgradients, for the methods that accept them.

use crate::Problem;

impl Problem {
    /// Writes into `g` an ε-subgradient at `x` with ε ≤ `allowed`, and returns the least such ε. If
    /// that is positive, `g` is no subgradient at `x`.
    ///
    /// It is the subgradient at the farthest of some displaced points whose cut is within `allowed`
    /// of f(`x`), as in section 1 of Guo and Liu (2010).
    pub fn displaced_subgradient(&self, x: &[f64], allowed: f64, g: &mut [f64]) -> f64 {
        let value = self.value(x);
        // The direction changes erratically with x, so that the errors do not cancel.
        let direction: Vec<f64> =
            x.iter().zip(1..).map(|(x, j)| (1e9 * x + f64::from(j)).sin()).collect();
        for distance in (0..60).map(|halvings| 0.5f64.powi(halvings)) {
            let near: Vec<f64> = x.iter().zip(&direction).map(|(x, d)| x + distance * d).collect();
            g.fill(0.0);
            let near_value = self.evaluate(&near, g);
            let rise: f64 = g.iter().zip(&direction).map(|(g, d)| g * distance * d).sum();
            let error = value - (near_value - rise);
            if error <= allowed {
                return error.max(0.0);
            }
        }
        g.fill(0.0);
        self.evaluate(x, g);
        0.0
    }
}
