//! The γ-QP: the shortest vector in the convex hull of some subgradients.

use nonsmooth_core::Status;
use nonsmooth_core::method::Stop;

use super::{Bundle, CutId};
use crate::qp::{Qp, Role};

/// The solution of a γ-QP, equation (12) of Mifflin and Sagastizábal (2005).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MinimumNorm {
    /// The shortest convex combination ŝ of the subgradients.
    pub subgradient: Vec<f64>,
    /// The cuts that have a positive weight in it, with those weights. Their subgradients are
    /// affinely independent, unless ŝ is zero up to rounding.
    pub weights: Vec<(CutId, f64)>,
}

impl Bundle {
    /// Solves the γ-QP, in the Euclidean norm, over those of `cuts` that are in the bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if there are none, or the engine fails.
    pub fn minimum_norm(&self, cuts: &[CutId]) -> Result<MinimumNorm, Stop> {
        let mut qp = Qp::new(self.center.len(), 1, true, self.qp.engine());
        let cuts: Vec<CutId> = cuts.iter().copied().filter(|&id| self.contains(id)).collect();
        for id in &cuts {
            qp.insert(self.qp.cuts.slope(id.slot), Role::Term(0), 0.0);
        }
        qp.solve(1.0, 0.0).map_err(|_| Status::SubproblemFailure)?;
        let weights = cuts.into_iter().zip(qp.state.multipliers).filter(|pair| pair.1 > 0.0);
        Ok(MinimumNorm { weights: weights.collect(), subgradient: qp.state.aggregate })
    }
}
