//! Wall time that survives a checkpoint.

use std::time::{Duration, Instant};

/// The time that a run has taken. It is saved as a duration, and stands still while saved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    earlier: Duration,
    started: Instant,
}

impl Clock {
    pub(crate) fn elapsed(&self) -> Duration {
        self.earlier.saturating_add(self.started.elapsed())
    }
}

impl From<Duration> for Clock {
    fn from(earlier: Duration) -> Self {
        Self { earlier, started: Instant::now() }
    }
}
