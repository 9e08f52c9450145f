//! Estimates of points on the primal-dual track, from the γ-QP.

use std::rc::Rc;

use nonsmooth_bundle::parts::{Bundle, CutId, MinimumNorm};
use nonsmooth_linalg::{difference, norm};

use crate::decomposition::Decomposition;
use crate::model::{Model, Sample};

/// The paper's (p, s, U), with what the U-Hessian is built from.
pub(crate) struct TrackPoint {
    pub(crate) p: Rc<Sample>,
    /// The shortest combination ŝ of the active subgradients, equation (12).
    pub(crate) s: Vec<f64>,
    pub(crate) spaces: Decomposition,
    /// The samples in that combination, with their multipliers ᾱ scaled to add up to 1.
    pub(crate) support: Vec<(Rc<Sample>, f64)>,
}

impl TrackPoint {
    /// The track point at `p` that a γ-QP over cuts of the `model` gives.
    pub(crate) fn new(p: Rc<Sample>, model: &Model, shortest: MinimumNorm) -> Self {
        let MinimumNorm { subgradient: s, weights, .. } = shortest;
        let sample =
            |&(cut, weight): &(CutId, f64)| Some((Rc::clone(model.sources.get(cut)?), weight));
        let mut support: Vec<_> = weights.iter().filter_map(sample).collect();
        let total: f64 = support.iter().map(|(_, weight)| weight).sum();
        support.iter_mut().for_each(|(_, weight)| *weight /= total);
        let spaces = decompose(&model.bundle, weights.iter().map(|(cut, _)| *cut));
        Self { p, s, spaces, support }
    }

    /// The track point of a function that is smooth at `p`.
    pub(crate) fn smooth(p: &Rc<Sample>) -> Self {
        Self {
            p: Rc::clone(p),
            s: p.subgradient().to_vec(),
            spaces: Decomposition::spanned(p.x.len(), Vec::new(), 0.0),
            support: vec![(Rc::clone(p), 1.0)],
        }
    }
}

/// Builds V from the differences (13) of the subgradients of `cuts`.
pub(crate) fn decompose(bundle: &Bundle, cuts: impl IntoIterator<Item = CutId>) -> Decomposition {
    let slopes: Vec<&[f64]> = cuts.into_iter().filter_map(|cut| bundle.subgradient(cut)).collect();
    let differences = slopes.iter().skip(1).map(|g| difference(g, slopes[0])).collect();
    let longest = slopes.iter().map(|g| norm(g)).fold(0.0, f64::max);
    Decomposition::spanned(bundle.center().len(), differences, Decomposition::ROUNDING * longest)
}
