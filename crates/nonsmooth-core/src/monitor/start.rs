//! Rough starts: a subgradient that is not a number, and slopes whose squares would overflow.

use super::{Monitor, Stop};
use crate::trail::Sample;
use crate::{Answer, Status};

/// The points near the start that are tried if it has a value but no subgradient. Each is ten times
/// as far away as the one before.
pub(super) const NEARBY_STARTS: usize = 4;

/// The first is this share of each variable away, about where a difference quotient would look.
const NEARBY: f64 = 1e-7;

/// Methods square slopes, and multiply the squares by their steps. So they see f divided by a power
/// of two that brings its slopes down to this.
const STEEPEST: f64 = 1e100;

impl Monitor {
    /// Overwrites `x` with the next point near the start, within the bounds.
    pub(crate) fn move_off_start(&self, x: &mut [f64]) {
        let share = NEARBY * 10_f64.powi(self.evaluations.min(NEARBY_STARTS) as i32 - 1);
        for (j, (x, start)) in x.iter_mut().zip(self.start()).enumerate() {
            // Multiples of the golden ratio follow no pattern that a kink could have.
            let turn = ((j + self.evaluations) as f64 * 0.618_033_988_749_895).fract();
            let length = share * (0.5 + turn) * if *start == 0.0 { 1.0 } else { start.abs() };
            let has_room =
                self.settings.bounds.as_ref().is_none_or(|b| start + length <= b.upper[j]);
            *x = if has_room { start + length } else { start - length };
        }
        self.settings.bounds.iter().for_each(|bounds| bounds.project(x));
    }

    /// Whether no answer has been usable yet, in the run or since it [began again](Self::begins_again).
    pub(crate) fn is_starting(&self) -> bool {
        self.is_starting
    }

    /// Chooses the factor on f for a method that starts from `answer`.
    pub(super) fn choose_gauge(&mut self, answer: &Answer) {
        let excess = (steepest(answer.subgradient()) / STEEPEST).log2().ceil().max(0.0);
        self.gauge = (-excess).exp2();
    }

    /// [`begins_again`](Self::begins_again), if `stop` may only come from slopes that underflow.
    #[doc(hidden)]
    pub fn begins_again_after(&mut self, stop: &Stop) -> bool {
        use Status::{Converged, NoProgress, PrecisionLimit, StoppingTest, SubproblemFailure};
        let Stop::Ended(status) = stop else { return false };
        matches!(
            status,
            Converged
                | NoProgress { .. }
                | PrecisionLimit { .. }
                | StoppingTest { .. }
                | SubproblemFailure
        ) && self.begins_again()
    }

    /// Whether the slopes have fallen so far since the factor on f was chosen that the method has to
    /// begin again, from the best point. All that is known of the function's scales is then forgotten.
    #[doc(hidden)]
    pub fn begins_again(&mut self) -> bool {
        let is_flat = |best: &Sample| steepest(&best.subgradient) < 1.0;
        if !(self.gauge < 1.0 && self.trail.best().is_some_and(is_flat)) {
            return false;
        }
        self.is_starting = true;
        self.trail.samples.clear();
        self.scales.slopes.fill(0.0);
        self.evidence = Default::default();
        self.certificate = None;
        true
    }

    /// The point from which a method starts.
    #[doc(hidden)]
    pub fn best_point(&self) -> &[f64] {
        &self.best.x
    }
}

fn steepest(subgradient: &[f64]) -> f64 {
    subgradient.iter().fold(0.0, |most, entry| entry.abs().max(most))
}
