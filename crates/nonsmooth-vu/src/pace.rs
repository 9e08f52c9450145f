//! Adapts U-steps to how the last ones fared. They fail until the iterates are near the primal
//! track, and fall short where H has curvature that f lacks.

use crate::line_search::GROWTH;

/// The iterations to go without a U-step, for each failure in a row after the first. Of N
/// iterations only about √N then waste an oracle call.
const PAUSE: usize = 2;

#[derive(Default)]
pub(crate) struct Pace {
    /// The length of the last U-step, if it failed.
    failed_length: Option<f64>,
    /// U-steps in a row that raised f.
    failures: usize,
    /// U-steps in a row that were too short for Wolfe's condition.
    short_steps: i32,
    pause: usize,
}

impl Pace {
    /// Whether this iteration may take a U-step.
    pub(crate) fn allows_step(&mut self) -> bool {
        let allowed = self.pause == 0;
        self.pause = self.pause.saturating_sub(1);
        allowed
    }

    /// The multiple to take of a U-step of the given length: at most half as long as a failed one,
    /// and ever longer from two short ones on, so that an unbounded f is soon found out.
    pub(crate) fn multiple(&self, length: f64) -> f64 {
        let shortened = self.failed_length.map(|failed| (0.5 * failed / length).min(1.0));
        shortened.unwrap_or(GROWTH.powi((self.short_steps - 1).max(0)))
    }

    pub(crate) fn note_success(&mut self, was_short: bool) {
        let short_steps = if was_short { self.short_steps + 1 } else { 0 };
        *self = Self { short_steps, ..Self::default() };
    }

    pub(crate) fn note_failure(&mut self, length: f64) {
        let (failures, pause) = (self.failures + 1, PAUSE * self.failures);
        *self = Self { failed_length: Some(length), failures, short_steps: 0, pause };
    }

    /// Skips the next U-step, which would start from the same point as the last.
    pub(crate) fn note_null_iteration(&mut self) {
        self.pause = self.pause.max(1);
    }
}
