//! Newton steps on the multipliers of one basis.

use std::mem::take;

use nonsmooth_linalg::{axpy, dot, scale};

use super::{Qp, Role, Source, zero};

/// Steps in a row on recurred residuals, beyond those that drop a cut, before true ones are needed.
const BOUND_ROUNDS: usize = 8;

/// What a descent did.
#[derive(Default)]
pub(super) struct Outcome {
    /// The multipliers changed.
    pub(super) moved: bool,
    /// A cut left, or a variable was fixed or freed.
    pub(super) pivoted: bool,
}

impl Qp {
    /// Drives the residuals to zero, and drops each cut whose multiplier gets there first.
    ///
    /// The last column may be `dependent` on the others. It is then factored again once the basis
    /// has changed, because the error of its made-up pivot would grow from one exchange to the next.
    pub(super) fn descend(
        &mut self,
        source: Source,
        tolerance: f64,
        mut dependent: Option<usize>,
    ) -> Outcome {
        let mut outcome = Outcome::default();
        for _ in 0..self.state.columns.len() + BOUND_ROUNDS {
            let slope = self.newton_direction();
            if !(slope > 0.0 && slope.is_finite()) {
                break;
            }
            let (longest, blocker) = self.ratio_test();
            let length = match source {
                Source::Vectors if longest > 0.0 => self.line_search(slope, longest),
                _ => longest,
            };
            let bounds_changed = length > 0.0 && self.take_step(source, length);
            outcome.moved |= length > 0.0;
            match blocker.filter(|_| length == longest) {
                Some(slot) => self.evict(slot),
                // A step that a bound cut short may end on that bound without crossing it.
                None if bounds_changed || (length < longest && self.is_bounded()) => {}
                None => break,
            }
            outcome.pivoted = true;
            dependent = dependent.filter(|&slot| !self.reenter(slot, source));
            if self.work.spoilt || self.state.residuals.iter().all(|r| r.abs() <= 0.1 * tolerance) {
                break;
            }
        }
        outcome
    }

    /// Lists the change of the multipliers in `work.slots` and `work.weights`, and returns the rate
    /// at which the dual objective falls along it.
    fn newton_direction(&mut self) -> f64 {
        let mut direction = take(&mut self.work.direction);
        let state = &self.state;
        direction.clone_from(&state.residuals);
        state.factor.solve_transposed(&mut direction);
        let slope = dot(&direction, &direction) / state.step_size;
        state.factor.solve(&mut direction);
        scale(1.0 / state.step_size, &mut direction);
        self.spread(&direction);
        self.work.direction = direction;
        slope
    }

    /// The longest step up to one that keeps the multipliers nonnegative, and the cut that sets it.
    fn ratio_test(&self) -> (f64, Option<usize>) {
        let mut limit = (1.0, None);
        for (&slot, &change) in self.work.slots.iter().zip(&self.work.weights) {
            let multiplier = self.state.multipliers[slot];
            if multiplier + limit.0 * change < 0.0 && self.cuts.role(slot) != Role::Equality {
                limit = (multiplier / -change, Some(slot));
            }
        }
        limit
    }

    /// The step up to `longest` that minimizes the dual objective. Leaves the directions of the
    /// aggregate and of the unclipped step in `work.vector` and `work.image`.
    fn line_search(&mut self, slope: f64, longest: f64) -> f64 {
        let Self { cuts, metric, state, work, .. } = self;
        zero(&mut work.vector, cuts.dimension());
        cuts.accumulate(&work.slots, &work.weights, &mut work.vector);
        work.image.clone_from(&work.vector);
        metric.solve(&mut work.image, &mut work.metric);
        scale(-state.step_size, &mut work.image);
        let best = if self.room.is_some() {
            self.search_across_bounds(slope, longest)
        } else {
            slope / dot(&work.vector, &work.image).abs()
        };
        if best < (1.0 - 1e-6) * longest { best } else { longest }
    }

    /// Moves `length` along the direction. Returns whether a variable was fixed or freed.
    fn take_step(&mut self, source: Source, length: f64) -> bool {
        let Self { cuts, state, work, .. } = self;
        for (&slot, &change) in work.slots.iter().zip(&work.weights) {
            let moved = state.multipliers[slot] + length * change;
            let signed = cuts.role(slot) == Role::Equality;
            state.multipliers[slot] = if signed { moved } else { moved.max(0.0) };
        }
        scale(1.0 - length, &mut state.residuals);
        if source == Source::Gram {
            return false;
        }
        // The aggregate is corrected and not summed again, which would bring back the rounding
        // error that this step may be there to remove.
        let changes = work.slots.iter().zip(&work.weights);
        work.churn += length * changes.map(|(&slot, w)| w.abs() * cuts.norm(slot)).sum::<f64>();
        axpy(length, &work.vector, &mut state.aggregate);
        if self.room.is_some() {
            return self.move_across_bounds(length);
        }
        axpy(length, &work.image, &mut state.step);
        false
    }
}
