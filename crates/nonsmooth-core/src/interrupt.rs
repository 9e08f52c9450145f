//! What a long solve watches, so that a run ends on time or when it is cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Status;

/// Work on an answer is not interrupted before it has had this long. So a late answer can still end its run, and a
/// small problem never stops between two points.
const GRACE: Duration = Duration::from_millis(50);

/// How a caller can end a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancellation {
    pub(crate) flag: Option<Arc<AtomicBool>>,
    /// Asked only within long solves.
    pub(crate) poll: Option<fn() -> bool>,
}

impl Cancellation {
    pub(crate) fn is_raised(&self) -> bool {
        self.flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// The deadline and the cancellation of one turn of a method. Once it has fired, it stays so in all its clones. The
/// default never fires.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Option<Arc<Watch>>);

#[derive(Debug)]
struct Watch {
    not_before: Instant,
    deadline: Option<Instant>,
    cancellation: Cancellation,
    has_fired: AtomicBool,
}

impl Interrupt {
    pub(crate) fn new(time_left: Option<Duration>, cancellation: &Cancellation) -> Self {
        let is_possible =
            time_left.is_some() || cancellation.flag.is_some() || cancellation.poll.is_some();
        Self(is_possible.then(|| {
            let now = Instant::now();
            let deadline = time_left.and_then(|left| now.checked_add(left));
            let cancellation = cancellation.clone();
            Arc::new(Watch {
                not_before: now + GRACE,
                deadline,
                cancellation,
                has_fired: false.into(),
            })
        }))
    }

    /// Whether work has to stop. This reads the clock.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.0.as_deref().is_some_and(Watch::is_due)
    }

    /// Whether it has ever been found due.
    pub fn has_fired(&self) -> bool {
        self.0.as_ref().is_some_and(|watch| watch.has_fired.load(Ordering::Relaxed))
    }

    /// The time until the deadline, for a solver that keeps its own clock.
    pub fn time_left(&self) -> Option<Duration> {
        let watch = self.0.as_ref()?;
        Some(watch.deadline?.max(watch.not_before).saturating_duration_since(Instant::now()))
    }

    /// The ending that it stands for, if it has fired.
    pub fn status(&self) -> Option<Status> {
        let is_late = || self.time_left().is_some_and(|left| left.is_zero());
        self.has_fired().then(|| if is_late() { Status::TimeLimit } else { Status::Stopped })
    }
}

impl Watch {
    fn is_due(&self) -> bool {
        if self.has_fired.load(Ordering::Relaxed) {
            return true;
        }
        let now = Instant::now();
        let is_due = now >= self.not_before
            && (self.deadline.is_some_and(|deadline| now >= deadline)
                || self.cancellation.is_raised()
                || self.cancellation.poll.is_some_and(|poll| poll()));
        self.has_fired.fetch_or(is_due, Ordering::Relaxed) || is_due
    }
}
