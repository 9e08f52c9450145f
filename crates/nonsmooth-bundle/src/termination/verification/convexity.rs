//! The far cuts on which a result rests, and the points that test them.
//!
//! Such a cut says that f rises beyond the center, and only convexity vouches for that. A run on a function
//! that is not convex can end just where one crosses f. So it is set aside, and a short step is taken that the
//! others expect to go down. A convex f rises there as the cut said, and gives a near cut to stand in for it.

use nonsmooth_core::method::{Candidate, Interrupt, Sample};
use nonsmooth_linalg::{axpy, difference, dot, scale};

use super::{Incumbent, longest_move};
use crate::heuristics::Heuristic;
use crate::model::Model;
use crate::subproblem::Bundle;
use crate::termination::level_set::{LevelSet, Projection};

/// The calls for one function, and for a sum, where each call tests every term.
const CALLS: usize = 4;
const CALLS_OF_SUM: usize = 3;

/// A cut is far from this many [resolutions](resolution) on.
const FAR: f64 = 10.0;

/// A cut is set aside by downshift it by this many resolutions.
const SET_ASIDE: f64 = 1e4;

/// The search for a step does so this many times, with twice as many cuts each.
const ATTEMPTS: usize = 8;

/// A step is turned by this share of its length, up the slope of a cut that it tests.
const LEAN: f64 = 0.5;

/// A run of up to this many calls tries a point beyond its nonlinear constraints, where f is lower by `BEYOND` times 1 + |f|.
const FEW_CALLS: usize = 10;
const BEYOND: f64 = 0.03;

/// How far the test has got.
#[derive(Clone, Copy, Debug)]
pub(super) struct Probes {
    /// Cuts from this distance on are set aside.
    pub(super) horizon: f64,
    /// The calls that are left.
    pub(super) calls: usize,
}

impl Probes {
    pub(super) fn new(model: &Model) -> Self {
        let calls = if model.terms() == 1 { CALLS } else { CALLS_OF_SUM };
        // Nothing is left to find out once f has shown itself concave somewhere.
        Self {
            horizon: f64::INFINITY,
            calls: if model.is_nonconvex() || !model.uses(Heuristic::ConvexityProbes) {
                0
            } else {
                calls
            },
        }
    }

    /// Writes the next point to `x`. Returns false if the test is over.
    pub(super) fn next(
        &mut self,
        candidate: Candidate,
        bundle: &mut Bundle,
        (set, incumbent): (Option<&mut LevelSet>, Incumbent<'_>),
        x: &mut [f64],
    ) -> bool {
        let Some(left) = self.calls.checked_sub(1) else { return false };
        let is_first = std::mem::replace(&mut self.calls, left) == CALLS;
        if is_first && beyond_constraints(candidate, bundle, incumbent, x) {
            return true;
        }
        if let Some(from) =
            is_first.then(|| farthest_active(candidate, bundle, incumbent)).flatten()
        {
            let pairs = bundle.center().iter().zip(&from.x);
            x.iter_mut()
                .zip(pairs)
                .for_each(|(x, (center, from))| *x = center + 0.5 * (from - center));
            return true;
        }
        let Some(set) = set else { return false };
        set.reset_units(&bundle.model, incumbent.reach);
        let interrupt = bundle.interrupt().clone();
        let Some(mut step) = self.step(candidate, &mut bundle.model, set, &interrupt) else {
            self.calls += usize::from(interrupt.has_fired());
            return false;
        };
        let rise = bundle.model.planes.height_at(&step).max(0.0);
        scale(
            (3.0 * resolution(candidate) / rise)
                .min(1e-3 * incumbent.reach / longest_move(&step))
                .min(1.0),
            &mut step,
        );
        bundle.model.constraints.bounds().arrive(bundle.center(), &step, x);
        x.iter().all(|x| x.is_finite())
    }

    /// A level step without some far cuts, if there are any to test.
    fn step(
        &mut self,
        candidate: Candidate,
        model: &mut Model,
        set: &mut LevelSet,
        interrupt: &Interrupt,
    ) -> Option<Vec<f64>> {
        let (mut depth, mut is_due) = (resolution(candidate), false);
        for attempt in 0..ATTEMPTS {
            let errors = model.planes.lower_cuts(self.horizon, SET_ASIDE * resolution(candidate));
            let projection = set.project(model, depth - model.penalty(), depth, interrupt);
            model.planes.restore_errors(&errors);
            let (cuts, floor) = match &projection {
                Projection::Empty(proof) => (proof.cuts().to_vec(), proof.error + model.penalty()),
                Projection::Step(..) => (set.present(model).cuts, f64::INFINITY),
                Projection::Unresolved => (set.present(model).cuts, 0.0),
                Projection::Lost => return None,
            };
            // Where several kinks meet, every cut is suspected, since a concave kink looks the same from any distance.
            let is_vertex = cuts.len() > model.terms() + 1
                && floor <= (1e-3 * candidate.gap).max(100.0 * f64::EPSILON * candidate.scale);
            let least = if is_vertex { 0.0 } else { FAR * resolution(candidate) };
            let far = cuts
                .iter()
                .filter(|&&(slot, weight)| weight.sqrt() * model.planes.distance(slot) > least);
            let mut far: Vec<_> = far
                .map(|cut| model.planes.distance(cut.0))
                .filter(|&own| own < self.horizon)
                .collect();
            far.sort_by(|a, b| b.total_cmp(a));
            match projection {
                Projection::Step(mut step, length)
                    if is_due || (far.is_empty() && self.horizon.is_finite()) =>
                {
                    lean(model, set, length, &mut step);
                    return Some(step);
                }
                // Cuts often have twins, so each attempt sets twice as many aside. Half stay, to shape the step.
                _ if !far.is_empty() => {
                    (self.horizon, is_due) = (far[(far.len() / 2).clamp(1, 1 << attempt) - 1], true)
                }
                Projection::Empty(_)
                    if self.horizon.is_finite() && floor > FAR * candidate.stated =>
                {
                    (depth, is_due) = (0.5 * floor, true);
                }
                _ => break,
            }
        }
        None
    }
}

/// The change in f over which a curvature of the function's own scale makes up the stated gap. Single precision
/// could explain a contradiction below the least.
fn resolution(candidate: Candidate) -> f64 {
    (candidate.stated * candidate.scale).sqrt().max(1e-5 * candidate.scale)
}

/// A `step` of that `length` without the far cuts runs along the ridge of the nearer ones, where f may have a concave
/// kink that none of them shows. So it is turned up the slope of the highest cut.
fn lean(model: &Model, set: &LevelSet, length: f64, step: &mut [f64]) {
    let (values, highest) = model.planes.values_at(step);
    let Some(slot) = highest.into_iter().max_by(|&a, &b| values[a].total_cmp(&values[b])) else {
        return;
    };
    let mut slope = Vec::new();
    model.cuts().copy_slope(slot, &mut slope);
    let factor = LEAN * length / set.metric().slope_length(&slope);
    set.metric().solve(&mut slope, &mut Vec::new());
    if factor.is_finite() {
        axpy(factor, &slope, step);
    }
}

/// Writes a point down the slope of f and through the nonlinear constraints to `x`, if the run has been too short to show
/// whether they are convex, or affine where they have to be.
fn beyond_constraints(
    candidate: Candidate,
    bundle: &Bundle,
    incumbent: Incumbent<'_>,
    x: &mut [f64],
) -> bool {
    let is_untried =
        bundle.model.constraints.has_nonlinear() && incumbent.history.calls() <= FEW_CALLS;
    let Some(best) = incumbent.history.best().filter(|_| is_untried) else { return false };
    let mut step = best.subgradient.clone();
    let square = bundle.metric().slope_length(&step).powi(2);
    bundle.metric().solve(&mut step, &mut Vec::new());
    x.copy_from_slice(bundle.center());
    axpy(-BEYOND * candidate.scale / square, &step, x);
    x.iter().all(|x| x.is_finite())
}

/// The farthest answer whose cut is active at the center, if that is far. A convex f is affine on the way there.
fn farthest_active<'a>(
    candidate: Candidate,
    bundle: &Bundle,
    incumbent: Incumbent<'a>,
) -> Option<&'a Sample> {
    let active = |sample: &'a Sample| {
        let way = difference(bundle.center(), &sample.x);
        let error = bundle.center_value()
            - (sample.value - sample.cut_error + dot(&sample.subgradient, &way));
        (error <= FAR * candidate.stated).then(|| (bundle.model.planes.change_along(&way), sample))
    };
    let all = incumbent.history.samples().iter().filter_map(active);
    let (distance, farthest) = all.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (distance > FAR * resolution(candidate)).then_some(farthest)
}
