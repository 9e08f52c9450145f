//! The γ-QP: the shortest vector in the convex hull of some subgradients.

use super::Bundle;
use crate::model::{CutId, Model, Role};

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

/// That of those `cuts` that are in the `bundle`, unless there are none or the master fails.
pub(crate) fn minimum_norm(bundle: &Bundle, cuts: &[CutId]) -> Option<MinimumNorm> {
    let cuts: Vec<CutId> = cuts.iter().copied().filter(|&id| bundle.contains(id)).collect();
    let mut model = Model::new(bundle.center(), 1, cuts.len(), false);
    for id in &cuts {
        model.planes.insert(bundle.model.cuts().slope(id.slot), Role::Term(0), 0.0);
    }
    let mut hull = Bundle::around(model, bundle.engine);
    hull.solve_once(1.0, false).ok()?;
    let multipliers = hull.solution().weights.multipliers.iter().copied();
    let weights = cuts.into_iter().zip(multipliers).filter(|pair| pair.1 > 0.0).collect();
    Some(MinimumNorm { weights, subgradient: hull.aggregate().to_vec() })
}
