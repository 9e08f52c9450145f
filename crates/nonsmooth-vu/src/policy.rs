//! The choices that Algorithm 6 leaves open. [`paper`] makes them as section 6 does, and
//! [`adaptive`] makes them for the default method.

pub(crate) mod adaptive;
pub(crate) mod paper;

use nonsmooth_bundle::parts::{Bundle, CutId};

use crate::model::{Sample, Sources};
use crate::track::TrackPoint;
use crate::v_step::VStep;

/// The rules, in the order in which an iteration meets them.
pub(crate) trait Policy {
    /// The gradient for the Newton step from `track`, whose samples all have Hessians.
    fn newton_gradient(&self, track: &TrackPoint) -> Vec<f64>;

    /// The multiple of I to add to an Hₖ that is not positive definite, where `index` is k + 1.
    fn hessian_shift(&self, track: &TrackPoint, index: usize, mu: f64) -> f64;

    /// Whether the pairs (19) may give a U-step.
    fn trusts_pairs(&self, saw_curvature: bool) -> bool;

    /// What becomes of the U-step from `track` to `x`.
    fn judge_u_step(&self, track: &TrackPoint, x: &Sample) -> UStep;

    /// Whether the V-step ends at this trial point, so that μ can be raised.
    fn is_far(&self, trial: Trial) -> bool;

    /// Leaves in the active set (11) the cuts that enter the γ-QP at `p`.
    fn select_active(&self, cuts: &mut Vec<CutId>, sources: &Sources, p: &[f64]);

    /// A better dim V than that of the last γ-QP, for a run that a V-step has solved.
    fn last_dim_v(&self, bundle: &Bundle, sources: &Sources) -> Option<usize>;

    /// μ after a V-step that noise has not hidden. A certificate has to reach `wanted_gap`.
    fn prox_parameter_after_v_step(&self, step: &VStep, wanted_gap: f64) -> f64;

    /// A new μ, if the move from pₖ = `old` to pₖ₊₁ = `new` calls for one.
    fn prox_parameter_after_move(&self, mu: f64, old: &Sample, new: &Sample) -> Option<f64>;

    /// Whether oracle calls may be spent on testing how the run ends.
    fn may_verify(&self) -> bool;
}

/// The verdict on a U-step.
pub(crate) enum UStep {
    /// Its end is the next prox-center.
    Taken {
        /// Whether later U-steps should be longer.
        is_short: bool,
    },
    /// Its end only gives a cut.
    Refused,
}

/// A trial point of the bundle subroutine.
#[derive(Clone, Copy)]
pub(crate) struct Trial {
    /// The k of the track point to be found.
    pub(crate) index: usize,
    /// The trial points of this V-step so far.
    pub(crate) calls: usize,
    /// The decrease from the center that the model predicted.
    pub(crate) predicted: f64,
    /// The linearization error of the point's cut at the center.
    pub(crate) error: f64,
}
