//! The PSB and DFP formulas (Bonnans et al., 1995, section 3.5), on a Cholesky factor.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::{Metric, Triangular, axpy, dot, norm, scale};

use crate::update::{objection, require_length};
use crate::{Outcome, QuasiNewton};

/// The least share of the determinant that a downdate may leave. That share is computed as 1 − a,
/// so a smaller one has no more than three correct digits.
const LEAST_DETERMINANT: f64 = 1e-13;

/// The weight W of the Frobenius norm in which the change is least.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Weighting {
    /// W = I, which gives PSB.
    Identity,
    /// Any W with Ws = y, which gives DFP.
    Secant,
}

#[derive(Debug)]
pub(crate) struct LeastChange {
    weighting: Weighting,
    initial: Triangular,
    factor: Triangular,
}

impl LeastChange {
    pub(crate) fn new(initial: &Metric, weighting: Weighting) -> Result<Self, Error> {
        let n = initial.dimension();
        let (mut factor, mut column, mut work) = (Triangular::default(), vec![0.0; n], Vec::new());
        for j in 0..n {
            column.fill(0.0);
            column[j] = 1.0;
            initial.multiply(&mut column, &mut work);
            if !initial.is_diagonal() {
                factor.solve_transposed(&mut column[..j]);
            }
            let pivot = column[j] - dot(&column[..j], &column[..j]);
            require(pivot > 0.0, "initial", "singular", "be positive definite")?;
            factor.push(&column[..j], pivot.sqrt());
        }
        Ok(Self { weighting, initial: factor.clone(), factor })
    }
}

impl QuasiNewton for LeastChange {
    fn dimension(&self) -> usize {
        self.factor.size()
    }

    fn update(&mut self, s: &[f64], y: &[f64]) -> Outcome {
        if let Some(objection) = objection(self.dimension(), s, y) {
            return objection;
        }
        // With c along Ws and r = y − Bs, both formulas add wcᵀ + cwᵀ, where
        // w = (r − c·(r·s) / (2c·s)) / c·s.
        let mut c = match self.weighting {
            Weighting::Identity => s.to_vec(),
            Weighting::Secant => y.to_vec(),
        };
        scale(1.0 / norm(&c), &mut c);
        let along = dot(&c, s);
        let mut w = s.to_vec();
        self.factor.multiply(&mut w);
        w.iter_mut().zip(y).for_each(|(w, y)| *w = (y - *w) / along);
        axpy(-0.5 * dot(&w, s) / along, &c, &mut w);
        let size = norm(&w);
        if size == 0.0 {
            return Outcome::Applied;
        } else if !size.is_finite() {
            return Outcome::NotFinite;
        }

        // That is ppᵀ − qqᵀ for orthogonal p and q, so that neither cancels the other.
        let root = (0.5 * size).sqrt();
        let combine = |sign: f64| -> Vec<f64> {
            w.iter().zip(&c).map(|(w, c)| root * (w / size + sign * c)).collect()
        };
        let mut trial = self.factor.clone();
        trial.update(&mut combine(1.0));
        if trial.downdate(&mut combine(-1.0), LEAST_DETERMINANT) >= LEAST_DETERMINANT {
            self.factor = trial;
            Outcome::Applied
        } else {
            Outcome::NotPositiveDefinite
        }
    }

    fn multiply(&self, v: &mut [f64]) -> Result<(), Error> {
        require_length(v, self.dimension()).map(|()| self.factor.multiply(v))
    }

    fn solve(&self, v: &mut [f64]) -> Result<(), Error> {
        require_length(v, self.dimension())?;
        self.factor.solve_transposed(v);
        self.factor.solve(v);
        Ok(())
    }

    fn reset(&mut self) {
        self.factor.clone_from(&self.initial);
    }
}
