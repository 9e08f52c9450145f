//! The counts and the clock of a run, and what cuts it short.

use std::time::{Duration, Instant};

use crate::Status;
use crate::interrupt::{Cancellation, Interrupt};
use crate::settings::Settings;

#[derive(Clone, Debug)]
pub(crate) struct Limits {
    evaluations: usize,
    iterations: usize,
    /// The time before the clock was `started`. It stands still while the run is saved.
    earlier: Duration,
    started: Instant,
    cancellation: Cancellation,
    /// That of the present turn.
    interrupt: Interrupt,
    /// Set while a solve has been cut short, so that there is no point to ask for.
    interruption: Option<Status>,
}

impl Limits {
    /// After so many calls and iterations, which took that time.
    pub(super) fn after(
        evaluations: usize,
        iterations: usize,
        earlier: Duration,
        interruption: Option<Status>,
    ) -> Self {
        let (cancellation, interrupt) = Default::default();
        Self {
            evaluations,
            iterations,
            earlier,
            started: Instant::now(),
            cancellation,
            interrupt,
            interruption,
        }
    }

    pub(super) fn evaluations(&self) -> usize {
        self.evaluations
    }

    pub(super) fn iterations(&self) -> usize {
        self.iterations
    }

    /// Returns the number of the call.
    pub(super) fn count_call(&mut self) -> usize {
        self.evaluations = self.evaluations.saturating_add(1);
        self.evaluations
    }

    pub(super) fn count_iteration(&mut self) {
        self.iterations = self.iterations.saturating_add(1);
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.earlier.saturating_add(self.started.elapsed())
    }

    pub(super) fn time_left(&self, settings: &Settings) -> Option<Duration> {
        settings.max_time.map(|limit| limit.saturating_sub(self.elapsed()))
    }

    pub(crate) fn cancellation_mut(&mut self) -> &mut Cancellation {
        &mut self.cancellation
    }

    /// The budget that is spent. No answer is taken then.
    pub(crate) fn spent(&self, settings: &Settings) -> Option<Status> {
        if self.evaluations >= settings.max_evaluations {
            Some(Status::EvaluationLimit)
        } else {
            (self.evaluations > 0 && self.iterations >= settings.max_iterations)
                .then_some(Status::IterationLimit)
        }
    }

    /// The ending if the time is up or the run is cancelled. An answer that comes then is still taken.
    pub(crate) fn overdue(&self, settings: &Settings) -> Option<Status> {
        let is_late = self.time_left(settings).is_some_and(|left| left.is_zero());
        is_late
            .then_some(Status::TimeLimit)
            .or(self.cancellation.is_raised().then_some(Status::Stopped))
    }

    /// What forbids another oracle call. The first is allowed as soon as there is a point for it, so that a run has a result.
    pub(super) fn reached(&self, settings: &Settings) -> Option<Status> {
        self.spent(settings)
            .or(self.interruption)
            .or_else(|| self.overdue(settings).filter(|_| self.evaluations > 0))
    }

    /// Begins the method's work on an answer, or on what has been interrupted.
    pub(crate) fn begin_turn(&mut self, settings: &Settings) {
        let capacity = (settings.memory_budget / size_of::<f64>()) as f64 - settings.row_numbers();
        self.interrupt.renew(self.time_left(settings), &self.cancellation, capacity);
        self.interruption = None;
    }

    pub(super) fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    pub(crate) fn interruption(&self) -> Option<Status> {
        self.interruption
    }

    /// Notes that this turn has been interrupted, and returns the ending.
    pub(crate) fn note_interruption(&mut self) -> Status {
        *self.interruption.insert(self.interrupt.status().unwrap_or(Status::Stopped))
    }
}
