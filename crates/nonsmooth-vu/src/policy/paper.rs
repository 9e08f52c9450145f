//! The rules of section 6.

use nonsmooth_bundle::parts::{Bundle, CutId};
use nonsmooth_linalg::norm;

use super::{Policy, Trial, UStep};
use crate::model::{Sample, Sources};
use crate::prox_parameter;
use crate::track::TrackPoint;
use crate::v_step::VStep;

/// Takes every step as Algorithm 6 states it, and changes μ only between iterations.
pub(crate) struct Paper;

impl Policy for Paper {
    fn newton_gradient(&self, track: &TrackPoint) -> Vec<f64> {
        track.s.clone()
    }

    fn hessian_shift(&self, track: &TrackPoint, index: usize, _: f64) -> f64 {
        norm(&track.s).min(1.0 / index as f64)
    }

    fn trusts_pairs(&self, _: bool) -> bool {
        true
    }

    fn judge_u_step(&self, _: &TrackPoint, _: &Sample) -> UStep {
        UStep::Taken { is_short: false }
    }

    fn is_far(&self, _: Trial) -> bool {
        false
    }

    fn select_active(&self, _: &mut Vec<CutId>, _: &Sources, _: &[f64]) {}

    fn last_dim_v(&self, _: &Bundle, _: &Sources) -> Option<usize> {
        None
    }

    fn prox_parameter_after_v_step(&self, step: &VStep, _: f64) -> f64 {
        step.prox_parameter
    }

    fn prox_parameter_after_move(&self, mu: f64, old: &Sample, new: &Sample) -> Option<f64> {
        Some(prox_parameter::secant(mu, old, new))
    }

    fn may_verify(&self) -> bool {
        false
    }
}
