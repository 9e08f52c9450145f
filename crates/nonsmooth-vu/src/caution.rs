//! Holds U-steps back while they fail, as they do until the iterates are near the primal track.

/// The iterations to go without a U-step, for each failure in a row after the first. Of N
/// iterations only about √N then waste an oracle call.
const PAUSE: usize = 2;

/// How the last U-steps fared.
#[derive(Default)]
pub(crate) struct Caution {
    /// The length of the last U-step, if it failed.
    failed_length: Option<f64>,
    failures: usize,
    pause: usize,
}

impl Caution {
    /// Whether this iteration may take a U-step.
    pub(crate) fn allows_step(&mut self) -> bool {
        let allowed = self.pause == 0;
        self.pause = self.pause.saturating_sub(1);
        allowed
    }

    /// The share to take of a U-step of the given length: at most half as long as a failed one.
    pub(crate) fn share(&self, length: f64) -> f64 {
        self.failed_length.map_or(1.0, |failed| (0.5 * failed / length).min(1.0))
    }

    pub(crate) fn note_success(&mut self) {
        *self = Self::default();
    }

    pub(crate) fn note_failure(&mut self, length: f64) {
        self.failed_length = Some(length);
        self.pause = PAUSE * self.failures;
        self.failures += 1;
    }

    /// Skips the next U-step, which would start from the same point as the last.
    pub(crate) fn note_null_iteration(&mut self) {
        self.pause = self.pause.max(1);
    }
}
