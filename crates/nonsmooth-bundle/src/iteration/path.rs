//! The path of the centers, and the extrapolations that it suggests or that test an ending.

mod directions;

use nonsmooth_core::method::AnswerHistory;
use nonsmooth_linalg::{axpy, difference};

use crate::heuristics::Heuristic;
use crate::subproblem::Bundle;
use crate::summary::RunSummary;
pub(super) use directions::Test;
use directions::{axis, scatter, unseen, valley};

/// The path is marked after this many calls for each active cut. That doubles with each extrapolation that fails, up to
/// `DOUBLINGS` times.
const WAIT: usize = 6;
const DOUBLINGS: usize = 6;

/// A run crawls if it gains this share of what it did between the marks before.
const CRAWL: f64 = 0.3;

/// A path that has gained less than this share of the gap is not worth following.
const LEAST_GAIN: f64 = 0.1;

/// After an extrapolation that has gained, the next is this many times as long. It comes once a step predicts no more than
/// `SETTLED` times that gain.
const STRIDE: f64 = 2.0;
const SETTLED: f64 = 0.1;

/// A level is out of reach if a step predicts less than this share of the way down to it.
pub(super) const HOPE: f64 = 0.01;

/// A run that has left a better point behind goes back to it, unless so many extrapolations in a row have failed.
const REVISITS: usize = 8;

/// The test of an ending makes this many calls in scattered directions, which look for a concave kink.
const SCATTERS: usize = 8;

/// If one shows within `NEAR_KINK` times their length it makes so many, each with its watchdog, since only some sides may go down.
pub(super) const MOST_SCATTERS: usize = 14;
const NEAR_KINK: f64 = 5.0;

/// Those tests go as far as the horizon, but at least this share of the variation of f, however fine the tolerance.
const LEAST_REACH: f64 = 1e-3;

/// A function that has passed for convex in fewer calls than this gets the scattered calls too.
const FEW_CALLS: usize = 20;

/// An earlier center.
#[derive(Clone, Debug, Default)]
pub(super) struct Mark {
    pub(super) point: Vec<f64>,
    pub(super) value: f64,
    pub(super) call: usize,
}

/// What is kept of the path, and of the extrapolations along it.
#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    /// The latest two, oldest first.
    pub(super) marks: Vec<Mark>,
    /// The extrapolations in a row that have failed.
    pub(super) failures: usize,
    /// Whether the last has succeeded, and so the last mark is where it set out.
    pub(super) is_striding: bool,
    /// The value whose ending is being tested, and the extrapolations that it has survived.
    pub(super) tested: Option<(f64, usize)>,
    /// The value whose ending has passed verification as that of a convex function, before the run sought near cuts.
    pub(super) verified: Option<f64>,
}

impl Mark {
    fn of(bundle: &Bundle, call: usize) -> Self {
        Self { point: bundle.center().to_vec(), value: bundle.center_value(), call }
    }
}

impl Path {
    /// Follows the solved `bundle`, and writes an extrapolation to `x` if the run crawls.
    pub(super) fn extrapolate(&mut self, bundle: &Bundle, run: RunSummary, x: &mut [f64]) -> bool {
        let (value, calls) = (bundle.center_value(), run.calls);
        let wait = (WAIT * (bundle.active_cuts() + 2)) << self.failures.min(DOUBLINGS);
        let last = self.marks.last();
        let has_waited = last.is_none_or(|last| calls >= last.call.saturating_add(wait));
        let gain = last.map_or(0.0, |last| last.value - value);
        let is_settled = bundle.predicted_decrease() <= SETTLED * gain;
        let (from, factor) = match &self.marks[..] {
            [.., last] if self.is_striding && (is_settled || has_waited) => (last, STRIDE),
            [first, last]
                if has_waited
                    && gain
                        > (CRAWL * (first.value - last.value)).max(bundle.predicted_decrease()) =>
            {
                (first, 1.0)
            }
            _ => {
                if has_waited {
                    self.mark(Mark::of(bundle, calls));
                }
                return false;
            }
        };
        x.copy_from_slice(bundle.center());
        axpy(factor, &difference(bundle.center(), &from.point), x);
        let is_due = bundle.model.is_nonconvex()
            && from.value - value > LEAST_GAIN * run.attainable_gap
            && bundle.model.uses(Heuristic::Extrapolation);
        self.is_striding = false;
        self.mark(Mark::of(bundle, calls));
        is_due
    }

    /// Writes to `x` the next extrapolation that tests an ending at the center of `bundle`, unless it has survived them all.
    pub(super) fn test(
        &mut self,
        bundle: &Bundle,
        (history, run): (&AnswerHistory, RunSummary),
        x: &mut [f64],
    ) -> bool {
        let (center, value) = (bundle.center(), bundle.center_value());
        let is_same = |tested: &(f64, usize)| tested.0 - value <= run.attainable_gap;
        let count = &mut self.tested.insert(self.tested.filter(is_same).unwrap_or((value, 0))).1;
        let (is_nonconvex, wanted) = (bundle.model.is_nonconvex(), reach(run));
        let sized = |step: Vec<f64>| Some((wanted / history.distance(&step), step));
        // One variable alone cannot follow a constraint.
        let is_held = || bundle.multipliers().nonlinear.iter().any(|&own| own != 0.0);
        let (next, begun) = Test::numbered(*count, x.len());
        let is_young = run.calls < FEW_CALLS || (next == Test::Scatter && begun > 0);
        let (length, step) = loop {
            let (test, index) = Test::numbered(*count, x.len());
            let is_on = bundle.model.uses(test.switch());
            let found = match test {
                Test::Scatter if !is_on => return false,
                _ if !is_on => None,
                Test::Unseen => {
                    unseen(center, history, run.variation, index).map(|step| (1.0, step))
                }
                _ if !is_nonconvex && !is_young => return false,
                Test::Valley | Test::Axis if !is_nonconvex => None,
                Test::Valley => sized(valley(center, value, history, wanted)),
                Test::Axis if is_held() => None,
                Test::Axis => sized(axis(x.len(), index / 2)),
                Test::Scatter
                    if index < SCATTERS || (index < MOST_SCATTERS && is_kinked(bundle, run)) =>
                {
                    sized(scatter(history, index / 2 + 1))
                }
                Test::Scatter => return false,
            };
            *count += 1;
            if let Some((length, step)) = found {
                break (if index.is_multiple_of(2) { length } else { -length }, step);
            }
        };
        x.copy_from_slice(center);
        axpy(length, &step, x);
        self.is_striding = false;
        self.mark(Mark::of(bundle, run.calls));
        true
    }

    /// The latest test of an ending in `dimension` variables.
    pub(super) fn latest_test(&self, dimension: usize) -> Option<Test> {
        Some(Test::numbered(self.tested?.1.checked_sub(1)?, dimension).0)
    }

    /// Whether that ends at its first point.
    pub(super) fn has_seen_enough(&self, bundle: &Bundle, run: RunSummary) -> bool {
        match self.latest_test(bundle.center().len()) {
            Some(Test::Axis) => true,
            Some(Test::Scatter) => !is_kinked(bundle, run),
            _ => false,
        }
    }

    /// Whether to go back to the best point. A step that gained far less than it predicted may have found a deeper
    /// valley than the centers have since.
    pub(super) fn revisits_best(&mut self, bundle: &Bundle, run: RunSummary) -> bool {
        let least = run.attainable_gap.max(bundle.predicted_decrease() / HOPE);
        let is_due = bundle.center_value() - run.best_value > least
            && self.failures < REVISITS
            && bundle.model.uses(Heuristic::Revisits);
        if is_due {
            (self.marks, self.is_striding) = Default::default();
        }
        is_due
    }

    /// Whether a certificate from far cuts is of use, because its ending is still to be verified as a convex one.
    pub(super) fn may_verify_from_afar(&self, bundle: &Bundle) -> bool {
        self.verified.is_none() && !bundle.model.is_nonconvex()
    }

    /// Notes how a watchdog has ended, after so many `calls` in all.
    pub(super) fn note(&mut self, has_gained: bool, calls: usize) {
        self.is_striding = has_gained;
        self.failures = if has_gained { 0 } else { self.failures.saturating_add(1) };
        if let Some(last) = self.marks.last_mut() {
            last.call = calls;
        }
    }

    fn mark(&mut self, mark: Mark) {
        self.marks.drain(..self.marks.len().saturating_sub(1));
        self.marks.push(mark);
    }
}

/// Whether a concave kink has shown within reach of the extrapolations that test an ending.
fn is_kinked(bundle: &Bundle, run: RunSummary) -> bool {
    bundle
        .model
        .convexification
        .as_ref()
        .is_some_and(|own| own.nearest_kink() <= NEAR_KINK * reach(run))
}

/// The distance of those extrapolations.
fn reach(run: RunSummary) -> f64 {
    run.horizon(0.0).max(LEAST_REACH * run.variation)
}
