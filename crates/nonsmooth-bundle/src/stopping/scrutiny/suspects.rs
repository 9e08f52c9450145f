//! The far cuts on which a claim rests, and the points that test them.
//!
//! Such a cut says that f rises beyond the center, and only convexity vouches for that. So the cut is
//! set aside, and a short step is taken that the nearer ones expect to go down. A convex f rises there
//! as the cut said, and gives a near cut to stand in for it.

use nonsmooth_core::method::{Claim, Sample, Trail};
use nonsmooth_linalg::{axpy, difference, dot, largest_entries};

use super::long_step::{Floor, LongStep, active_cuts};
use super::survey::Survey;
use crate::bundle::Bundle;
use crate::constants::scrutiny::*;
use crate::master::Change;
use crate::model::Model;
use crate::null_steps::shorten;

/// How far the test of the far cuts has got.
#[derive(Clone, Debug)]
pub(super) struct Suspects {
    /// The point halfway to the farthest, or beyond the constraints, until that has been tried.
    pub(super) midpoint: Option<Vec<f64>>,
    /// Cuts from this distance on are set aside.
    pub(super) horizon: f64,
    /// The decrease that the next step aims at.
    pub(super) depth: f64,
    /// The calls that are left.
    pub(super) calls: usize,
}

impl Suspects {
    pub(super) fn new(claim: Claim, bundle: &Bundle, trail: &Trail) -> Self {
        let is_sum = bundle.model.terms() > 1;
        let usual = if is_sum { PROBES.1 } else { PROBES.0 };
        let calls = (usual + trail.calls() / CALLS_PER_PROBE).min(MOST_PROBES);
        // They look for what is known then.
        let calls = if bundle.model.is_concave() { 0 } else { calls };
        // A midpoint tests a total, and the steps test each term.
        let midpoint = if is_sum { None } else { midpoint(claim, bundle, trail) };
        let midpoint = beyond_constraints(claim, bundle, trail).or(midpoint);
        Self { midpoint, horizon: f64::INFINITY, calls, depth: resolution(claim) }
    }

    pub(super) fn are_open(&self) -> bool {
        self.calls > 0
    }

    /// Moves on from the point that [`next`](Self::next) gave.
    pub(super) fn advance(&mut self) {
        (self.midpoint, self.calls) = (None, self.calls.saturating_sub(1));
    }

    /// Takes the `violation` of a cut by a step. Rounding may explain a small one, but would not grow
    /// with the step, so that is tried again at a greater length.
    pub(super) fn pursue(&mut self, claim: Claim, violation: f64) {
        if violation > claim.gap && self.depth < claim.scale {
            (self.depth, self.calls) = (DEPTH * self.depth, self.calls + 1);
        }
    }

    /// Writes the next point to `x`. Returns false if the test is over.
    pub(super) fn next(
        &mut self,
        claim: Claim,
        bundle: &mut Bundle,
        trail: &Trail,
        x: &mut [f64],
    ) -> bool {
        if !self.are_open() {
            return false;
        }
        if let Some(midpoint) = &self.midpoint {
            x.copy_from_slice(midpoint);
            return true;
        }
        let survey = &Survey::of_units(bundle, trail);
        let (mut depth, mut is_due) = (self.depth, false);
        let is_costly = bundle.is_costly();
        if is_costly {
            // Half of the far cuts go at once, which spares the solves that would find out which to keep.
            let active = active_cuts(bundle, |slot| slot);
            let distances = self.far_distances(FAR * resolution(claim), &bundle.model, &active);
            let Some(&middle) = distances.get(distances.len() / 2) else { return false };
            (self.horizon, is_due) = (middle, true);
        }
        for attempt in 0..if is_costly { COSTLY_OMISSIONS } else { OMISSIONS } {
            let aim = (depth, resolution(claim) / claim.scale);
            let (step, active) = self.step_without_far_cuts(bundle, survey, aim, x);
            let kinks = active.len().saturating_sub(bundle.model.terms());
            let least = least_distance(claim, &step, kinks);
            let distances = self.far_distances(least, &bundle.model, &active);
            tracing::trace!(
                horizon = self.horizon,
                depth,
                ?distances,
                ?step,
                "step without far cuts"
            );
            match step {
                LongStep::Found { slope }
                    if is_due || (distances.is_empty() && slope > SHORT_SLOPE) =>
                {
                    self.lean(bundle, survey, x);
                    return self.horizon.is_finite();
                }
                // Cuts often have twins, so each attempt sets twice as many aside.
                _ if !distances.is_empty() => {
                    let count = if is_costly { distances.len() } else { 1 << attempt };
                    self.horizon = distances[count.min(distances.len()) - 1];
                    is_due = true;
                }
                LongStep::Floor(Floor { error, .. })
                    if self.horizon.is_finite() && error > DEPTH * claim.claimed =>
                {
                    (depth, is_due) = (error, true);
                }
                _ => break,
            }
        }
        false
    }

    /// A step without the far cuts runs along the ridge of the nearer cuts, where f may have a concave kink that
    /// none of them shows. So it is turned up the slope of the highest cut that is set aside.
    fn lean(&self, bundle: &Bundle, survey: &Survey, x: &mut [f64]) {
        let (center, cuts, metric) = (bundle.center(), bundle.model.cuts(), survey.metric(bundle));
        let (step, mut rises) = (difference(x, center), Vec::new());
        cuts.products(cuts.live(), &step, &mut rises);
        let aside = cuts.live().iter().zip(rises);
        let aside = aside.filter(|pair| bundle.model.distance(*pair.0) >= self.horizon);
        let values = aside.map(|(&slot, rise)| (slot, rise - cuts.error(slot)));
        let Some((highest, _)) = values.max_by(|a, b| a.1.total_cmp(&b.1)) else { return };
        let (mut slope, mut image) = (Vec::new(), step.clone());
        cuts.copy_slope(highest, &mut slope);
        metric.multiply(&mut image, &mut Vec::new());
        let length = LEAN * dot(&step, &image).sqrt() / metric.slope_length(&slope);
        metric.solve(&mut slope, &mut Vec::new());
        if length.is_finite() {
            axpy(length, &slope, x);
        }
    }

    fn step_without_far_cuts(
        &self,
        bundle: &mut Bundle,
        survey: &Survey,
        aim: (f64, f64),
        x: &mut [f64],
    ) -> (LongStep, Vec<(usize, f64)>) {
        let errors = bundle.model.lower_cuts(self.horizon, SET_ASIDE * aim.0);
        bundle.follow(Change::Errors);
        let outcome = survey.long_step(bundle, aim, x);
        bundle.model.restore_errors(&errors);
        bundle.follow(Change::Errors);
        outcome
    }

    /// The distances of those `active` cuts that are far and not yet set aside, greatest first.
    fn far_distances(&self, least: f64, model: &Model, active: &[(usize, f64)]) -> Vec<f64> {
        let distances = active.iter().filter_map(|&(slot, multiplier)| {
            let distance = model.distance(slot);
            let is_far = multiplier.sqrt() * distance > least;
            (is_far && distance < self.horizon).then_some(distance)
        });
        let mut distances: Vec<_> = distances.collect();
        distances.sort_by(|a, b| b.total_cmp(a));
        distances
    }
}

/// The change in f over which a curvature of the function's own scale makes up the claimed gap.
fn resolution(claim: Claim) -> f64 {
    (claim.claimed * claim.scale).sqrt().max(LEAST_PROBE * claim.scale)
}

/// The distance from which a cut is suspected. At a vertex of the model, where two or more `kinks` meet,
/// every one is, since a concave kink looks the same from any distance.
fn least_distance(claim: Claim, step: &LongStep, kinks: usize) -> f64 {
    let sharp = (VERTEX.0 * claim.gap).max(VERTEX.1 * claim.scale);
    let is_vertex =
        kinks > 1 && matches!(*step, LongStep::Floor(Floor { error, .. }) if error <= sharp);
    if is_vertex { 0.0 } else { FAR * resolution(claim) }
}

/// A point down the slope of f and through the nonlinear constraints that stop it, if the run has been too short
/// to show whether they are convex, or affine where they have to be.
fn beyond_constraints(claim: Claim, bundle: &Bundle, trail: &Trail) -> Option<Vec<f64>> {
    let multipliers = bundle.model.nonlinear_multipliers(&bundle.solution().weights);
    if trail.calls() > BEYOND.0 || multipliers.iter().all(|&multiplier| multiplier == 0.0) {
        return None;
    }
    let (mut step, mut x) = (trail.best()?.subgradient.clone(), bundle.center().to_vec());
    let square = bundle.metric().slope_length(&step).powi(2);
    bundle.metric().solve(&mut step, &mut Vec::new());
    axpy(-BEYOND.1 * claim.scale / square, &step, &mut x);
    x.iter().all(|x| x.is_finite()).then_some(x)
}

/// The point halfway to the farthest answer whose cut is active at the center, if that is far. A
/// convex f is affine on the way.
fn midpoint(claim: Claim, bundle: &Bundle, trail: &Trail) -> Option<Vec<f64>> {
    let (center, slopes) = (bundle.center(), largest_entries(&trail.subgradients()));
    // The most that f could change on the way, which no variable's unit affects.
    let distance = |sample: &Sample| -> f64 {
        let entries = sample.x.iter().zip(center).zip(&slopes);
        entries.map(|((x, center), slope)| slope * (x - center).abs()).sum()
    };
    let is_active = |sample: &&Sample| {
        let rise = dot(&sample.subgradient, &difference(center, &sample.x));
        bundle.center_value() - (sample.value - sample.cut_error + rise) <= DEPTH * claim.claimed
    };
    let active = trail.samples().iter().filter(is_active).map(|sample| (distance(sample), sample));
    let (distance, farthest) = active.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut x = farthest.x.clone();
    shorten(&mut x, center, 0.5);
    (distance > FAR * resolution(claim)).then_some(x)
}
