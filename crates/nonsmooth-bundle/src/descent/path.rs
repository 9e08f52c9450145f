//! The path of the centers, and the leaps that it suggests.

use nonsmooth_core::method::Trail;
use nonsmooth_linalg::{axpy, difference};

use super::directions::{Test, axis, scatter, unseen, valley};
use crate::bundle::Bundle;
use crate::constants::excursion::*;
use crate::stopping::Evidence;

/// An earlier center.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mark {
    pub(crate) point: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) call: usize,
}

/// What is kept of the path, and of the leaps along it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    /// The latest two, oldest first.
    pub(crate) marks: Vec<Mark>,
    /// The leaps in a row that have failed.
    pub(crate) failures: usize,
    /// Whether the last has succeeded, and so the last mark is where it set out.
    pub(crate) is_striding: bool,
    /// The value whose claim is being tested, and the leaps that it has survived.
    pub(crate) tested: Option<(f64, usize)>,
    /// The value whose claim has passed the test for a convex function, before the run closed in.
    pub(crate) vouched: Option<f64>,
}

impl Mark {
    fn of(bundle: &Bundle, call: usize) -> Self {
        Self { point: bundle.center().to_vec(), value: bundle.center_value(), call }
    }
}

impl Path {
    /// Follows the solved `bundle`, and writes a leap to `x` if the run crawls.
    pub(super) fn leap(&mut self, bundle: &Bundle, evidence: Evidence, x: &mut [f64]) -> bool {
        let (value, calls) = (bundle.center_value(), evidence.calls);
        let wait = (WAIT.0 * (bundle.active_cuts() + 2)) << self.failures.min(WAIT.1);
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
        let is_due =
            bundle.model.is_concave() && from.value - value > LEAST_GAIN * evidence.attainable_gap;
        self.is_striding = false;
        self.mark(Mark::of(bundle, calls));
        is_due
    }

    /// Writes to `x` the next leap that tests a claim at the center of `bundle`, unless it has survived them all.
    pub(super) fn test(
        &mut self,
        bundle: &Bundle,
        (trail, evidence): (&Trail, Evidence),
        x: &mut [f64],
    ) -> bool {
        let (center, value) = (bundle.center(), bundle.center_value());
        let is_same = |tested: &(f64, usize)| tested.0 - value <= evidence.attainable_gap;
        let count = &mut self.tested.insert(self.tested.filter(is_same).unwrap_or((value, 0))).1;
        let (is_concave, wanted) = (bundle.model.is_concave(), reach(evidence));
        let sized = |step: Vec<f64>| Some((wanted / trail.distance(&step), step));
        // One variable alone cannot follow a constraint.
        let is_held = || bundle.multipliers().nonlinear.iter().any(|&own| own != 0.0);
        let (next, begun) = Test::numbered(*count, x.len());
        let is_young = evidence.calls < FEW_CALLS || (next == Test::Scatter && begun > 0);
        let (length, step) = loop {
            let (test, index) = Test::numbered(*count, x.len());
            let found = match test {
                Test::Unseen => {
                    unseen(center, trail, evidence.variation, index).map(|step| (1.0, step))
                }
                _ if !is_concave && !is_young => return false,
                Test::Valley | Test::Axis if !is_concave => None,
                Test::Valley => sized(valley(center, value, trail, wanted)),
                Test::Axis if is_held() => None,
                Test::Axis => sized(axis(x.len(), index / 2)),
                Test::Scatter
                    if index < SCATTERS.0
                        || (index < SCATTERS.1 && is_kinked(bundle, evidence)) =>
                {
                    sized(scatter(trail, index / 2 + 1))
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
        self.mark(Mark::of(bundle, evidence.calls));
        true
    }

    /// The latest test of a claim in `dimension` variables.
    pub(super) fn latest_test(&self, dimension: usize) -> Option<Test> {
        Some(Test::numbered(self.tested?.1.checked_sub(1)?, dimension).0)
    }

    /// Whether that ends at its first point.
    pub(super) fn has_seen_enough(&self, bundle: &Bundle, evidence: Evidence) -> bool {
        match self.latest_test(bundle.center().len()) {
            Some(Test::Axis) => true,
            Some(Test::Scatter) => !is_kinked(bundle, evidence),
            _ => false,
        }
    }

    /// Whether to leap back to the best point. A step that gained far less than it predicted may have found a deeper
    /// valley than the centers have since.
    pub(super) fn turn_back(&mut self, bundle: &Bundle, evidence: Evidence) -> bool {
        let least = evidence.attainable_gap.max(bundle.predicted_decrease() / HOPE);
        let is_due =
            bundle.center_value() - evidence.best_value > least && self.failures < REVISITS;
        if is_due {
            (self.marks, self.is_striding) = Default::default();
        }
        is_due
    }

    /// Notes how an excursion has ended, after so many `calls` in all.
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

/// Whether a concave kink has shown within reach of the leaps that test a claim.
fn is_kinked(bundle: &Bundle, evidence: Evidence) -> bool {
    bundle.model.locality().is_some_and(|own| own.kink <= NEAR_KINK * reach(evidence))
}

/// The distance of those leaps.
fn reach(evidence: Evidence) -> f64 {
    evidence.horizon(0.0).max(LEAST_REACH * evidence.variation)
}
