//! The ledger of a run: its counts, its limits and its best point.

mod answers;
mod bound;
mod claims;
mod feasibility;
mod noise;
mod residue;
mod results;
#[cfg(feature = "serde")]
mod saving;
mod start;
mod verdict;

use std::time::Duration;

use crate::certificate::Scales;
use crate::clock::Clock;
use crate::settings::Settings;
use crate::trail::{Sample, Trail};
use crate::{Certificate, Cut, Error, Status, VuDimensions};
pub use claims::Claim;
use feasibility::{Declared, Standing};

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
/// ends. It always minimizes: the answers of a maximization are negated on the way in, and
/// those with slopes beyond 1e100 are scaled down. Its functions speak of f as the method sees it.
#[derive(Clone, Debug)]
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
    trail: Trail,
    /// The greatest lower bound on the minimum so far, or −∞.
    bound: f64,
    /// The power of two by which the method sees f multiplied. The monitor's own numbers are not,
    /// apart from the trail.
    pub(crate) gauge: f64,
    is_starting: bool,
    /// Whether the run's ending has passed its test.
    is_upheld: bool,
    /// The name of a method that takes no feasibility cuts and no nonlinear constraints.
    pub(crate) plain_method: Option<&'static str>,
    /// Whether such a method does without convexity.
    pub(crate) takes_nonconvex: bool,
    declared: Vec<Declared>,
    /// Whether the first answer with a value has to declare some.
    pub(crate) expects_constraints: bool,
    /// The length of the whole primal vector, as the first feasibility cut set it.
    ray_length: Option<usize>,
    /// The number of terms, and their cuts from before the first value.
    early_cuts: (usize, Vec<Cut>),
    /// The calls whose value was +∞, without a feasibility cut.
    infinite_values: usize,
    /// The user's start, if a radius is measured from it.
    anchor: Vec<f64>,
    interrupt: crate::interrupt::Interrupt,
}

#[derive(Clone, Debug)]
struct Best {
    x: Vec<f64>,
    value: f64,
    value_error: f64,
    /// The declared error, if it was more than the method asked for: the oracle can do no better.
    forced_error: f64,
    standing: Standing,
    /// Whether a row that came later excludes the point.
    is_cut_off: bool,
    /// The oracle's there. It is empty if there is no value, or in a checkpoint that has none.
    subgradient: Vec<f64>,
}

impl Best {
    fn at(x: Vec<f64>, value: f64, value_error: f64, forced_error: f64) -> Self {
        Self {
            x,
            value,
            value_error,
            forced_error,
            standing: Standing::default(),
            is_cut_off: false,
            subgradient: Vec::new(),
        }
    }

    fn of_sample(sample: &Sample, gauge: f64) -> Self {
        let [value, value_error, cut_error] =
            [sample.value, sample.value_error, sample.cut_error].map(|number| number / gauge);
        let subgradient = sample.subgradient.iter().map(|entry| entry / gauge).collect();
        Self {
            subgradient,
            ..Self::at(sample.x.clone(), value, value_error, value_error + cut_error)
        }
    }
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
            settings.warm_start.iter_mut().for_each(|cut| cut.scale(-1.0));
        }
        Ok(Self {
            anchor: if settings.radius.is_some() { start.clone() } else { Vec::new() },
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
            best: Best::at(start, f64::INFINITY, 0.0, 0.0),
            certificate: None,
            evidence: verdict::Evidence { rounded_values: Some(0), ..Default::default() },
            rejected: None,
            vu: None,
            trail: Trail::default(),
            bound: f64::NEG_INFINITY,
            gauge: 1.0,
            is_starting: true,
            is_upheld: false,
            plain_method: None,
            takes_nonconvex: false,
            declared: Vec::new(),
            expects_constraints: false,
            ray_length: None,
            early_cuts: Default::default(),
            infinite_values: 0,
            interrupt: Default::default(),
        })
    }

    #[doc(hidden)]
    pub fn interrupt(&self) -> &crate::interrupt::Interrupt {
        &self.interrupt
    }
    #[doc(hidden)]
    pub fn interrupted(&mut self) -> Stop {
        Status::Stopped.into()
    }
    /// The shared options.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Tells [`Driver::run`](crate::method::Driver::run) that the method does without convexity.
    #[doc(hidden)]
    #[must_use]
    pub fn taking_nonconvex(self) -> Self {
        Self { takes_nonconvex: true, ..self }
    }

    /// The starting point, projected on the bounds.
    pub fn start(&self) -> &[f64] {
        &self.scales.start
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.scales.start.len()
    }

    /// The steps that have been reported.
    #[doc(hidden)]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The oracle calls so far.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The least value so far.
    pub fn best_value(&self) -> f64 {
        self.gauge * self.best.value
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

    pub(crate) fn has_result(&self) -> bool {
        self.best.value.is_finite() || self.best.standing.is_infeasible
    }

    fn signed(&self, number: f64) -> f64 {
        if self.maximize { -number } else { number }
    }
}
