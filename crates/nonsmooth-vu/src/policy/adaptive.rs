//! The rules of the default method.

use nonsmooth_bundle::parts::{Bundle, CutId};
use nonsmooth_linalg::{difference, dot};

use super::{Policy, Trial, UStep};
use crate::line_search::is_short;
use crate::model::{Sample, Sources};
use crate::pieces::keep_one_per_piece;
use crate::prox_parameter;
use crate::track::{TrackPoint, decompose};
use crate::v_step::VStep;

/// A trial point is far if its cut's error at the center is this many predicted decreases.
const FAR: f64 = 3.0;

/// Null steps that a μ which has worked before is granted, before a far point raises it.
const PATIENCE: usize = 3;

/// Has no constant with units, and does not count on a small σ.
pub(crate) struct Adaptive;

impl Policy for Adaptive {
    /// Carries each piece's gradient from its own point to p.
    fn newton_gradient(&self, track: &TrackPoint) -> Vec<f64> {
        let mut gradient = track.s.clone();
        for (sample, weight) in &track.support {
            let to_p = difference(&track.p.x, &sample.x);
            let rows = sample.hessian.iter().flat_map(|hessian| hessian.chunks(to_p.len()));
            gradient
                .iter_mut()
                .zip(rows)
                .for_each(|(entry, row)| *entry += weight * dot(row, &to_p));
        }
        gradient
    }

    fn hessian_shift(&self, _: &TrackPoint, _: usize, mu: f64) -> f64 {
        mu
    }

    /// Until some piece has proved curved, the pairs may describe nothing but kinks.
    fn trusts_pairs(&self, saw_curvature: bool) -> bool {
        saw_curvature
    }

    /// As in Remark 7(iv), the center is the lowest point found.
    fn judge_u_step(&self, track: &TrackPoint, x: &Sample) -> UStep {
        if x.value() <= track.p.value() {
            UStep::Taken { is_short: is_short(track, x) }
        } else {
            UStep::Refused
        }
    }

    fn is_far(&self, trial: Trial) -> bool {
        (trial.calls > PATIENCE || trial.index == 1) && trial.error > FAR * trial.predicted
    }

    fn select_active(&self, cuts: &mut Vec<CutId>, sources: &Sources, p: &[f64]) {
        keep_one_per_piece(cuts, sources, p);
    }

    /// A χ-QP can prove convergence before any γ-QP has seen all the kinks, as at a vertex of a
    /// polyhedral function. If each cut of that proof has a piece to itself, they give V.
    fn last_dim_v(&self, bundle: &Bundle, sources: &Sources) -> Option<usize> {
        let mut active: Vec<CutId> =
            bundle.cuts().filter(|&cut| bundle.multiplier(cut) > 0.0).collect();
        let count = active.len();
        keep_one_per_piece(&mut active, sources, bundle.center());
        (active.len() == count).then(|| decompose(bundle, active).dim_v())
    }

    fn prox_parameter_after_v_step(&self, step: &VStep, wanted_gap: f64) -> f64 {
        prox_parameter::adapted(step, wanted_gap)
    }

    fn prox_parameter_after_move(&self, _: f64, _: &Sample, _: &Sample) -> Option<f64> {
        None
    }

    fn may_verify(&self) -> bool {
        true
    }
}
