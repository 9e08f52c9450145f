//! The ledger of a run: counts, limits, checks on answers, and the best point.

mod verdict;

use std::time::Duration;

use crate::answer::Request;
use crate::certificate::Scales;
use crate::clock::Clock;
use crate::settings::Settings;
use crate::status::{culprit, non_finite_part};
use crate::{
    Answer, Certificate, Error, Observer, Oracle, Progress, Solution, Status, Step, VuDimensions,
};

/// Answers in a row that may be NaN or infinite. A method that halves its step gets it down by
/// twelve orders of magnitude in this many.
const MAX_REJECTIONS: usize = 40;

/// A fall of this many times the function's first scale is taken for unboundedness: the first
/// values are then far below the rounding error of the current one.
const UNBOUNDED_FALL: f64 = 1e20;

/// Why a method has to return. Methods pass it up with `?`.
#[derive(Debug, thiserror::Error)]
pub enum Stop {
    /// The run is over.
    #[error("{0}")]
    Ended(Status),
    /// The run cannot go on.
    #[error(transparent)]
    Failed(Box<Error>),
}

impl From<Status> for Stop {
    fn from(status: Status) -> Self {
        Self::Ended(status)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}

/// Counts the oracle calls, checks every answer, keeps the best point, and alone decides how a run
/// ends. It always minimizes: the answers of a maximization are negated on the way in.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Monitor {
    pub(crate) settings: Settings,
    method: String,
    maximize: bool,
    evaluations: usize,
    iterations: usize,
    clock: Clock,
    scales: Scales,
    /// The length of each term's primal vector, as the first answer set it.
    pub(crate) shape: Vec<usize>,
    /// The value at the start, with its declared error added.
    first_value: f64,
    unbounded_below: f64,
    best: Best,
    certificate: Option<Certificate>,
    evidence: verdict::Evidence,
    /// The first call, and its faulty entry, of the current series of non-finite answers.
    rejected: Option<(usize, Option<usize>)>,
    vu: Option<VuDimensions>,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Best {
    x: Vec<f64>,
    value: f64,
    value_error: f64,
    /// The declared error, if it was more than the method asked for: the oracle can do no better.
    forced_error: f64,
}

impl Monitor {
    pub(crate) fn new(
        method: &str,
        mut settings: Settings,
        x0: &[f64],
        maximize: bool,
    ) -> Result<Self, Error> {
        settings.validate(x0)?;
        settings.bounds.take_if(|b| b.lower.iter().chain(&b.upper).all(|a| a.is_infinite()));
        let mut start = x0.to_vec();
        if let Some(bounds) = &settings.bounds {
            bounds.project(&mut start);
        }
        if maximize {
            settings.warm_start.iter_mut().for_each(crate::Cut::negate);
        }
        Ok(Self {
            settings,
            method: method.into(),
            maximize,
            evaluations: 0,
            iterations: 0,
            clock: Duration::ZERO.into(),
            scales: Scales::new(&start),
            shape: Vec::new(),
            first_value: f64::INFINITY,
            unbounded_below: f64::NEG_INFINITY,
            best: Best { x: start, value: f64::INFINITY, value_error: 0.0, forced_error: 0.0 },
            certificate: None,
            evidence: verdict::Evidence::default(),
            rejected: None,
            vu: None,
        })
    }

    /// The shared options.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The starting point, projected on the bounds.
    pub fn start(&self) -> &[f64] {
        &self.scales.start
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.scales.start.len()
    }

    /// The oracle calls so far.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The least value so far.
    pub fn best_value(&self) -> f64 {
        self.best.value
    }

    /// Records the dimensions of a VU-decomposition for the solution.
    pub fn set_dim_v(&mut self, v: usize) {
        self.vu = Some(VuDimensions { u: self.dimension().saturating_sub(v), v });
    }

    /// Checks that `method` may store this many floating-point `numbers`.
    ///
    /// # Errors
    ///
    /// [`Error::Memory`] if they exceed the budget.
    pub fn require_memory(&self, method: &'static str, numbers: f64) -> Result<(), Error> {
        let (needed, budget) = (8.0 * numbers, self.settings.memory_budget);
        if needed > budget as f64 {
            return Err(Error::Memory {
                method,
                dimension: self.dimension(),
                needed,
                budget,
                best: None,
            });
        }
        Ok(())
    }

    pub(crate) fn span(&self) -> tracing::Span {
        tracing::info_span!("solve", method = self.method, n = self.dimension())
    }

    /// The limit that forbids another oracle call. The first call is always allowed, so that
    /// every run has a result.
    pub(crate) fn limit(&self) -> Option<Status> {
        let settings = &self.settings;
        if self.evaluations == 0 {
            None
        } else if self.evaluations >= settings.max_evaluations {
            Some(Status::EvaluationLimit)
        } else if self.iterations >= settings.max_iterations {
            Some(Status::IterationLimit)
        } else {
            let late = settings.max_time.is_some_and(|limit| self.clock.elapsed() >= limit);
            late.then_some(Status::TimeLimit)
        }
    }

    /// Calls the oracle and checks its answer. Returns whether the answer is finite.
    pub(crate) fn call(
        &mut self,
        oracle: &mut dyn Oracle,
        x: &[f64],
        request: Request,
        answer: &mut Answer,
    ) -> Result<bool, Stop> {
        answer.reset(Request { primal: self.settings.recover_primal, ..request });
        self.evaluations = self.evaluations.saturating_add(1);
        let call = self.evaluations;
        answer.fill(oracle, x, self.maximize, call)?;
        let invalid = |reason| Error::InvalidAnswer { call, reason, best: None };
        tracing::trace!(call, value = self.signed(answer.value()), "evaluation");

        match non_finite_part(answer) {
            Some(entry) if !self.has_result() => {
                let number = entry.map_or(answer.value(), |j| answer.subgradient()[j]);
                let (what, number) = (culprit(entry), self.signed(number));
                let reason = format!("{what} is {number} at the start, where it must be finite");
                Err(invalid(reason).into())
            }
            Some(entry) => self.reject(x, answer, entry).map(|()| false),
            None => {
                self.check_shape(answer).map_err(invalid)?;
                self.accept(x, answer).map(|()| true)
            }
        }
    }

    fn check_shape(&mut self, answer: &Answer) -> Result<(), String> {
        let shape = answer.terms().iter().map(|term| term.primal().len());
        if !self.has_result() {
            if self.settings.recover_primal && answer.primal().is_empty() {
                return Err(
                    "`recover_primal` is set, but the oracle left `primal_mut` empty".into()
                );
            }
            self.shape = shape.collect();
            return Ok(());
        }
        let (now, before) = (shape.len(), self.shape.len());
        if now != before {
            return Err(format!("it has {now} terms, but the first answer had {before}"));
        }
        match shape.zip(&self.shape).find(|(now, before)| now != *before) {
            Some((now, before)) => {
                Err(format!("a primal vector has length {now}, but the first had {before}"))
            }
            None => Ok(()),
        }
    }

    fn accept(&mut self, x: &[f64], answer: &Answer) -> Result<(), Stop> {
        let (value, subgradient) = (answer.value(), answer.subgradient());
        self.rejected = None;
        if !self.has_result() {
            let reach: f64 =
                subgradient.iter().zip(x).map(|(g, x)| g.abs() * (1.0 + x.abs())).sum();
            self.first_value = value + answer.value_error();
            self.unbounded_below = value - UNBOUNDED_FALL * (1.0 + value.abs() + reach);
            self.scales.start.copy_from_slice(x);
        }
        // Slopes far above the level of the start say nothing about the scales near a minimizer.
        if value - self.first_value <= 1.0 + self.first_value.abs() {
            self.scales.observe(subgradient);
        }
        self.offer(x, answer)?;
        self.check_patience()
    }

    fn reject(&mut self, x: &[f64], answer: &Answer, entry: Option<usize>) -> Result<(), Stop> {
        if answer.value() == f64::NEG_INFINITY {
            return Err(Status::Unbounded.into());
        }
        // A finite value counts even without a subgradient, as at the tip of a norm.
        self.offer(x, answer)?;
        let (call, entry) = *self.rejected.get_or_insert((self.evaluations, entry));
        if self.evaluations.saturating_sub(call) + 1 >= MAX_REJECTIONS {
            return Err(Status::NonFinite { call, entry }.into());
        }
        Ok(())
    }

    /// Keeps `x` if it is the best point so far.
    fn offer(&mut self, x: &[f64], answer: &Answer) -> Result<(), Stop> {
        let value = answer.value();
        // An inexact value counts at its worst, or one loose answer could stay the best for ever.
        if value + answer.value_error() < self.best.value + self.best.value_error {
            self.move_certificate(x, value, answer.value_error());
            let declared = answer.value_error() + answer.cut_error();
            self.best.x.copy_from_slice(x);
            self.best.value = value;
            self.best.value_error = answer.value_error();
            self.best.forced_error =
                if declared > answer.wanted_accuracy() { declared } else { 0.0 };
            if self.settings.target.is_some_and(|target| value <= self.signed(target)) {
                return Err(Status::TargetReached.into());
            }
            if value < self.unbounded_below {
                return Err(Status::Unbounded.into());
            }
        }
        Ok(())
    }

    /// Counts an iteration and shows it to the observer.
    pub(crate) fn report(
        &mut self,
        iterate: &[f64],
        step: Step,
        observer: &mut dyn Observer,
    ) -> Result<(), Stop> {
        self.iterations = self.iterations.saturating_add(1);
        let progress = Progress {
            iterations: self.iterations,
            evaluations: self.evaluations,
            elapsed: self.clock.elapsed(),
            x: &self.best.x,
            value: self.signed(self.best.value),
            certified: self.certified(),
            iterate,
            step: Step { value: self.signed(step.value), ..step },
        };
        tracing::debug!(
            iteration = progress.iterations,
            value = progress.value,
            certified = progress.certified,
            serious = step.serious,
            "iteration"
        );
        if observer.observe(&progress).is_break() { Err(Status::Stopped.into()) } else { Ok(()) }
    }

    /// Turns the end of a method into the caller's result. `complete` adds the method's own parts.
    pub(crate) fn conclude(
        &self,
        stop: Stop,
        complete: impl FnOnce(&mut Solution),
    ) -> Result<Solution, Error> {
        let solution = |status: Status| {
            tracing::info!(status = status.name(), evaluations = self.evaluations, "finished");
            let mut solution = self.solution(status);
            complete(&mut solution);
            if self.maximize {
                solution.cuts.iter_mut().for_each(crate::Cut::negate);
            }
            solution
        };
        match stop {
            Stop::Ended(status) if self.has_result() => Ok(solution(status)),
            Stop::Ended(_) => {
                Err(Error::invalid_argument("run", "without an answer", "be told one first"))
            }
            Stop::Failed(error) => {
                Err(error.with_best(self.has_result().then(|| solution(Status::Stopped))))
            }
        }
    }

    fn solution(&self, status: Status) -> Solution {
        let mut certificate = self.trusted_certificate();
        for entry in certificate.iter_mut().flat_map(|certificate| &mut certificate.subgradient) {
            *entry = self.signed(*entry);
        }
        Solution {
            x: self.best.x.clone(),
            value: self.signed(self.best.value),
            status,
            certificate,
            evaluations: self.evaluations,
            iterations: self.iterations,
            elapsed: self.clock.elapsed(),
            method: self.method.clone(),
            vu: self.vu,
            primal: Vec::new(),
            cuts: Vec::new(),
        }
    }

    /// Whether the fields of a deserialized monitor fit together.
    #[cfg(feature = "serde")]
    pub(crate) fn is_sound(&self) -> bool {
        let n = self.dimension();
        self.settings.validate(self.start()).is_ok()
            && [self.scales.slopes.len(), self.best.x.len()] == [n; 2]
            && self.certificate.as_ref().is_none_or(|kept| kept.subgradient.len() == n)
            && self.has_result() != self.shape.is_empty()
    }

    pub(crate) fn has_result(&self) -> bool {
        self.best.value.is_finite()
    }

    fn signed(&self, number: f64) -> f64 {
        if self.maximize { -number } else { number }
    }
}
