//! How much of a discrepancy the oracle's own rounding explains.

use super::kind::Kind;
use super::planted::Planted;

/// The share of a number's size that is put down to rounding, where nothing much cancels.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

impl Planted {
    /// For the value at `x` against the optimum. On a rough function, sizes say little of what
    /// cancels, so the error is measured at both points.
    pub(super) fn value_allowance(&self, x: &[f64]) -> f64 {
        if self.kind == Kind::Plain {
            return ROUNDING * self.magnitude();
        }
        let at_minimizer = self.rounding(&self.minimizer);
        // A run that strays to where the oracle rounds far more has only itself to blame.
        let most = 10.0 * at_minimizer.max(self.rounding(&self.problem.start));
        let misplacement = (self.problem.value(&self.minimizer) - self.optimum).abs();
        let measured = at_minimizer + self.rounding(x).min(most) + misplacement;
        measured + ROUNDING * (1.0 + self.optimum.abs())
    }

    /// For the certificate of a run that ended at `x`, whose cuts may come from anywhere on the way.
    pub(super) fn cut_allowance(&self, x: &[f64]) -> f64 {
        let by_size = ROUNDING * self.magnitude();
        if self.kind == Kind::Plain {
            return by_size;
        }
        by_size + 10.0 * (self.value_allowance(x) + self.rounding(&self.problem.start))
    }

    /// For the value at `x` against those close by.
    pub(super) fn local_allowance(&self, x: &[f64]) -> f64 {
        2.0 * self.rounding(x) + ROUNDING * (1.0 + self.whole().value(x).abs())
    }

    /// The problem may know more of its own rounding than can be measured on the whole.
    fn rounding(&self, x: &[f64]) -> f64 {
        self.problem.rounding(x).max(self.whole().rounding(x))
    }

    /// The size of the numbers inside the oracle, which sets its rounding error: the largest
    /// 1 + |f| + Σ |g_j|·(|x_j| + |x*_j|) at the start, the minimizer and the origin.
    fn magnitude(&self) -> f64 {
        let origin = vec![0.0; self.minimizer.len()];
        let size = |x: &Vec<f64>| {
            let mut subgradient = origin.clone();
            let value = self.problem.evaluate(x, &mut subgradient);
            let terms = subgradient.iter().zip(x).zip(&self.minimizer);
            value.abs() + terms.map(|((g, x), end)| g.abs() * (x.abs() + end.abs())).sum::<f64>()
        };
        1.0 + [&self.problem.start, &self.minimizer, &origin]
            .map(size)
            .into_iter()
            .fold(0.0, f64::max)
    }
}
