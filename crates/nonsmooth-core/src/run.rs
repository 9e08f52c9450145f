//! A run that its caller advances one oracle call at a time.

use std::time::Duration;

use crate::answer::Request;
use crate::feasible_set::require_length;
use crate::monitor::{Monitor, Stop};
use crate::oracle::plain;
use crate::settings::Settings;
use crate::{
    Answer, Cut, Error, LinearConstraint, Multipliers, Observer, Oracle, Solution, Status, Step,
};

/// The state of a method that never calls the oracle itself.
pub trait Stepper {
    /// Takes the answer at `x`, or `None` if it was not finite. The first answer always is.
    ///
    /// # Errors
    ///
    /// If the run ends.
    fn learn(
        &mut self,
        monitor: &mut Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Step, Stop>;

    /// Overwrites `x` with the next point to evaluate.
    ///
    /// # Errors
    ///
    /// If the run ends.
    fn propose(&mut self, monitor: &mut Monitor, x: &mut [f64]) -> Result<(), Stop>;

    /// Is offered a `stop` that an answer has brought about, and may go on instead from a new point `x`.
    ///
    /// # Errors
    ///
    /// The ending that stands. By default it is `stop`.
    #[doc(hidden)]
    fn verify(&mut self, _monitor: &mut Monitor, stop: Stop, _x: &mut [f64]) -> Result<(), Stop> {
        Err(stop)
    }

    /// Takes an answer at `x` that has no value, but cuts that exclude `x`. It may be the first.
    ///
    /// # Errors
    ///
    /// If the run ends. By default the method refuses such an answer.
    #[doc(hidden)]
    fn exclude(&mut self, _: &mut Monitor, _x: &[f64], _: &Answer) -> Result<Step, Stop> {
        Err(Error::unsupported("this method", "feasibility cuts").into())
    }

    /// Learns that the monitor has further linear constraints. The next point is proposed anew.
    ///
    /// # Errors
    ///
    /// By default the method refuses them.
    #[doc(hidden)]
    fn restrict(&mut self, _: &mut Monitor) -> Result<(), Error> {
        Err(Error::unsupported("this method", "further constraints"))
    }

    /// The multipliers of the last solve, for a run with the given `settings`.
    #[doc(hidden)]
    fn multipliers(&self, _settings: &Settings) -> Multipliers {
        Multipliers::default()
    }

    /// Whether a state that was read from a file knows of no more constraints than the `settings` have.
    #[doc(hidden)]
    fn fits(&self, _settings: &Settings) -> bool {
        true
    }

    /// Makes feasible a point `x` that replaces the start.
    #[doc(hidden)]
    fn confine(&self, _monitor: &Monitor, _x: &mut [f64]) {}

    /// The current iterate, or before the first answer the point to start from.
    fn iterate(&self) -> &[f64];

    /// The primal point that matches the last certificate.
    fn primal(&self) -> Vec<f64>;

    /// The cuts that the method holds.
    fn cuts(&self) -> Vec<Cut>;

    /// Whether a state that was read from a file is one that the method can go on from, for
    /// `dimension` variables and terms whose primal vectors have the lengths in `shape`. An empty
    /// shape means that no answer has come yet.
    fn is_sound(&self, dimension: usize, shape: &[usize]) -> bool;
}

/// A run in progress: [`ask`](Self::ask) for a point, evaluate it anywhere, and
/// [`tell`](Self::tell) the result. [`Solver::start_minimizing`](crate::Solver::start_minimizing)
/// makes one.
#[derive(Clone, Debug)]
pub struct Run<S> {
    pub(crate) monitor: Monitor,
    pub(crate) state: S,
    pub(crate) point: Vec<f64>,
    /// Set once the method itself has ended. Limits are not recorded here, so raising one resumes.
    pub(crate) ended: Option<Status>,
    pub(crate) answer: Option<Answer>,
}

impl<S: Stepper> Run<S> {
    pub(crate) fn new(monitor: Monitor, state: S) -> Self {
        Self { point: state.iterate().to_vec(), monitor, state, ended: None, answer: None }
    }

    /// The point to evaluate next, or `None` if the run is over. Asking again gives the same point.
    pub fn ask(&self) -> Option<&[f64]> {
        self.status().is_none().then_some(&self.point)
    }

    /// How the run ended, or `None` while it goes on.
    pub fn status(&self) -> Option<Status> {
        self.ended.or_else(|| self.monitor.limit())
    }

    /// Gives the value and a subgradient at the point last asked for.
    ///
    /// # Errors
    ///
    /// As [`tell_oracle`](Self::tell_oracle), and if the subgradient has the wrong length.
    pub fn tell(&mut self, value: f64, subgradient: &[f64]) -> Result<(), Error> {
        require_length("subgradient", subgradient.len(), self.point.len())?;
        self.tell_oracle(plain(|_, g| {
            g.copy_from_slice(subgradient);
            value
        }))
    }

    /// Lets `oracle` answer for the point last asked for. With [`oracle_fn`](crate::oracle_fn)
    /// this passes on anything that an [`Answer`] can hold.
    ///
    /// # Errors
    ///
    /// If the run is over, the oracle fails or its answer is malformed. A failed call is counted,
    /// and the same point can be answered again.
    pub fn tell_oracle(&mut self, oracle: impl Oracle) -> Result<(), Error> {
        self.tell_observed(oracle, ())
    }

    /// [`tell_oracle`](Self::tell_oracle), showing the iteration to `observer`. Its wish to stop
    /// has no effect, since the caller decides whether to go on.
    ///
    /// # Errors
    ///
    /// As [`tell_oracle`](Self::tell_oracle).
    pub fn tell_observed(
        &mut self,
        mut oracle: impl Oracle,
        mut observer: impl Observer,
    ) -> Result<(), Error> {
        // An answer that took until after the time limit is still worth having.
        if let Some(status) = self.status().filter(|status| *status != Status::TimeLimit) {
            let value = format_args!("over ({})", status.name());
            return Err(Error::invalid_argument("run", value, "be asking for a point"));
        }
        let _span = self.monitor.span().entered();
        let outcome = self.advance(&mut oracle, &mut observer);
        self.ended.take_if(|status| *status == Status::Stopped);
        outcome
    }

    /// Runs to the end with `oracle`, showing every iteration to `observer`; `()` is no observer.
    ///
    /// # Errors
    ///
    /// If the oracle fails or its answer is malformed.
    pub fn finish(
        &mut self,
        mut oracle: impl Oracle,
        mut observer: impl Observer,
    ) -> Result<Solution, Error> {
        let _span = self.monitor.span().entered();
        while self.status().is_none() {
            self.advance(&mut oracle, &mut observer)?;
        }
        let solution = self.solution();
        self.ended.take_if(|status| *status == Status::Stopped);
        solution
    }

    /// The result so far. While the run goes on, its status is [`Status::Stopped`].
    ///
    /// # Errors
    ///
    /// If no answer has been told yet.
    pub fn solution(&self) -> Result<Solution, Error> {
        self.conclude(self.status().unwrap_or(Status::Stopped).into())
    }

    /// Adds linear constraints, as a branch-and-cut code does. The run keeps its cuts and its metric,
    /// and goes on even if it had converged. The point that it asks for may change.
    ///
    /// The best point is from then on one that meets the new rows, as soon as there is such a point. If
    /// they leave none, the run ends as [`Status::Infeasible`].
    ///
    /// # Errors
    ///
    /// If a row is unusable. The run is then as it was.
    pub fn add_constraints(
        &mut self,
        rows: impl IntoIterator<Item = LinearConstraint>,
    ) -> Result<(), Error> {
        let rows: Vec<_> = rows.into_iter().map(LinearConstraint::merged).collect();
        let Self { monitor, state, point, ended, .. } = self;
        rows.iter().enumerate().try_for_each(|(index, row)| row.validate(index, point.len()))?;
        if rows.is_empty() {
            return Ok(());
        }
        let _span = monitor.span().entered();
        state.restrict(monitor)?;
        monitor.add_rows(rows);
        *ended = None;
        let outcome = Self::propose(monitor, state, point);
        self.settle(outcome)
    }

    /// Records that the answers will have nonlinear constraints, so that a run which is saved before its
    /// first value cannot go on without them.
    #[doc(hidden)]
    pub fn expect_constraints(&mut self) {
        self.monitor.expects_constraints = true;
    }

    /// Changes the budget of oracle calls, counted from the start of the run. Raising a limit
    /// that has ended the run lets it go on.
    pub fn set_max_evaluations(&mut self, count: usize) {
        self.monitor.settings.max_evaluations = count.max(1);
    }

    /// Changes the budget of iterations, counted from the start of the run.
    pub fn set_max_iterations(&mut self, count: usize) {
        self.monitor.settings.max_iterations = count;
    }

    /// Changes the limit on the wall time, counted from the start of the run.
    pub fn set_max_time(&mut self, time: Duration) {
        self.monitor.settings.max_time = Some(time);
    }

    fn advance(
        &mut self,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let mut answer = self.answer.take().unwrap_or_else(|| Answer::new(self.point.len()));
        let outcome = self.iterate(oracle, observer, &mut answer);
        self.answer = Some(answer);
        self.settle(outcome)
    }

    /// Records an ending, and returns a failure with the result so far.
    fn settle(&mut self, outcome: Result<(), Stop>) -> Result<(), Error> {
        match outcome {
            Ok(()) => {}
            Err(Stop::Ended(status)) => self.ended = Some(status),
            Err(Stop::Failed(error)) => {
                // Only the oracle's faults can be made good by answering again.
                if !matches!(*error, Error::Oracle { .. } | Error::InvalidAnswer { .. }) {
                    self.ended = Some(Status::SubproblemFailure);
                }
                self.conclude(Stop::Failed(error))?;
            }
        }
        Ok(())
    }

    fn iterate(
        &mut self,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
        answer: &mut Answer,
    ) -> Result<(), Stop> {
        let Self { monitor, state, point, .. } = self;
        let first = monitor.is_starting();
        let step = match monitor.call(oracle, point, Request::default(), answer) {
            Ok(false) if monitor.is_excluded(answer) => state.exclude(monitor, point, answer)?,
            Ok(false) if first => {
                monitor.move_off_start(point);
                state.confine(monitor, point);
                return Ok(());
            }
            Ok(finite) => state.learn(monitor, point, finite.then_some(answer))?,
            Err(stop) => return state.verify(monitor, stop, point),
        };
        let has_begun = first && !monitor.is_starting();
        if has_begun {
            monitor.settings.warm_start = Vec::new();
        }
        let proposed = Self::propose(monitor, state, point);
        let observed =
            if has_begun { Ok(()) } else { monitor.report(state.iterate(), step, observer) };
        proposed.and(observed)
    }

    fn propose(monitor: &mut Monitor, state: &mut S, point: &mut [f64]) -> Result<(), Stop> {
        state.propose(monitor, point)?;
        if point.iter().all(|entry| entry.is_finite()) {
            return Ok(());
        }
        let stall = monitor.stalled();
        state.verify(monitor, stall, point)
    }

    fn conclude(&self, stop: Stop) -> Result<Solution, Error> {
        self.monitor.conclude(stop, |solution| {
            if self.monitor.settings.recover_primal {
                solution.primal = self.state.primal();
                // A run that its first answer ended has had nothing to combine.
                if let Some(answer) = &self.answer
                    && solution.primal.is_empty()
                    && answer.value().is_finite()
                    && self.state.cuts().is_empty()
                {
                    solution.primal = answer.primal().to_vec();
                }
            }
            solution.multipliers = self.state.multipliers(&self.monitor.settings);
            if self.monitor.settings.keep_cuts {
                solution.cuts = self.state.cuts();
            }
        })
    }
}
