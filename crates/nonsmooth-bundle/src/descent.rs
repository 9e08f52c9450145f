//! The loop of serious and null steps of `variable-metric-bundle` and `proximal-bundle`.

mod appeal;

use nonsmooth_core::method::{Monitor, Stepper, Stop};
use nonsmooth_core::{Answer, Cut, Error, Status, Step};

use crate::bundle::Bundle;
use crate::ledger;
use crate::master::Change;
use crate::null_steps::{Inquiry, NullSteps, Retreat};
use crate::options::BundleOptions;
use crate::projection::project;
use crate::prox::{Effect, Rule, Trial};
use crate::stopping::{self, FutileSteps, Scrutiny, Verdict};
pub use appeal::{finish, finish_without_calls};

/// What a step-by-step bundle method remembers between oracle calls.
#[derive(Clone, Debug)]
pub struct Descent {
    pub(crate) options: BundleOptions,
    /// The point to start from, until the first answer makes a bundle.
    pub(crate) start: Vec<f64>,
    pub(crate) bundle: Option<Bundle>,
    pub(crate) steps: NullSteps,
    pub(crate) course: Course,
    /// The test of the ending that the run has come to, while it is under way.
    pub(crate) scrutiny: Option<Box<Scrutiny>>,
}

/// What the loop carries from one trial to the next.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub(crate) rule: Rule,
    /// The decrease that the rule expects, if the trial point is its guess.
    pub(crate) guess: Option<f64>,
    pub(crate) futile_steps: FutileSteps,
    /// Buffers: the last trial point, and the step to it.
    last: Vec<f64>,
    step: Vec<f64>,
}

/// Half an iteration, while the monitor is at hand.
struct Turn<'a> {
    course: &'a mut Course,
    monitor: &'a mut Monitor,
    /// The solves in a row whose step was not worth a call.
    lengthenings: FutileSteps,
    report: Step,
}

impl Inquiry for Turn<'_> {
    type End = Stop;

    fn failure(&self) -> Stop {
        // Steps that were lengthened in vain have no digits left for the master.
        let is_futile = self.lengthenings.0 > 0 || self.course.futile_steps.0 > 0;
        if is_futile { self.monitor.stalled() } else { Status::SubproblemFailure.into() }
    }

    fn review(&mut self, bundle: &mut Bundle, x: &mut [f64], share: f64) -> Result<(), Stop> {
        let Self { course, monitor, lengthenings, .. } = self;
        if share < 1.0 {
            return if x == bundle.center() { Err(monitor.stalled()) } else { Ok(()) };
        }
        let evidence = ledger::exchange(bundle, monitor);
        let history = (course.futile_steps, x != bundle.center() && *x != *course.last);
        match stopping::judge(bundle, evidence, history, |found| ledger::submit(monitor, &found)) {
            Verdict::Evaluate => {
                course.guess = course.rule.steer(bundle, x);
                keep_feasible(x, monitor)
            }
            Verdict::Lengthen => {
                bundle.prox.lengthen();
                lengthenings.note(true);
                if lengthenings.are_exhausted() { Err(monitor.stalled()) } else { Ok(()) }
            }
            Verdict::Stalled => Err(monitor.stalled()),
            Verdict::Proved(ending) => Err(ending),
        }
    }

    fn learn(
        &mut self,
        bundle: &mut Bundle,
        x: &[f64],
        answer: &Answer,
        share: f64,
    ) -> Result<(), Stop> {
        let Course { rule, guess, futile_steps, step, .. } = self.course;
        self.monitor.test_convexity(x, answer);
        let trial = Trial::new(bundle, (x, answer), share, (*guess, rule.is_crowded(bundle)), step);
        rule.inspect(bundle, &trial);
        let new = if trial.serious { bundle.recenter(x, answer) } else { bundle.add(x, answer) }?;
        let proposed = rule.update(bundle, &trial, new, self.monitor.trail());
        bundle.prox.adjust(proposed, effect(&trial, self.monitor));
        futile_steps.note(trial.futile);
        if trial.serious {
            (self.report.serious, self.report.value) = (true, self.report.value - trial.actual);
        }
        Ok(())
    }
}

fn effect(trial: &Trial<'_>, monitor: &Monitor) -> Effect {
    let evidence = ledger::evidence(monitor);
    if trial.serious && trial.actual > evidence.least_decrease() {
        Effect::Progress
    } else if trial.futile {
        Effect::Nothing
    } else if trial.crowded && trial.predicted > evidence.attainable_gap {
        Effect::Overreach
    } else {
        Effect::Refinement
    }
}

/// Projects the trial point `x` if rounding, in its step or in earlier ones, has left it outside.
fn keep_feasible(x: &mut [f64], monitor: &Monitor) -> Result<(), Stop> {
    let settings = monitor.settings();
    if !settings.constraints.is_empty() {
        let nearest = project(x, settings.bounds.as_ref(), &settings.constraints);
        x.copy_from_slice(&nearest.ok_or(Status::SubproblemFailure)?);
    }
    Ok(())
}

impl Course {
    pub(crate) fn new(rule: Rule) -> Self {
        Self {
            rule,
            guess: None,
            futile_steps: FutileSteps::default(),
            last: Vec::new(),
            step: Vec::new(),
        }
    }

    fn turn<'a>(&'a mut self, bundle: &Bundle, monitor: &'a mut Monitor) -> Turn<'a> {
        let mut report = Step::null(bundle.center_value());
        report.prox_parameter = Some(bundle.prox.parameter());
        Turn { course: self, monitor, lengthenings: FutileSteps::default(), report }
    }
}

impl Descent {
    /// The state before the first answer.
    ///
    /// # Errors
    ///
    /// If the options are unusable, the memory budget is too small, or no point is feasible.
    pub(crate) fn new(
        monitor: &Monitor,
        rule: Rule,
        options: BundleOptions,
    ) -> Result<Self, Error> {
        let (reserved, extra) = rule.memory(monitor.dimension());
        options.validate()?;
        // What `max_cuts` costs depends on the terms, which only the first answer shows.
        BundleOptions::default().capacity(rule.name(), monitor, reserved, extra)?;
        let settings = monitor.settings();
        let start = project(monitor.start(), settings.bounds.as_ref(), &settings.constraints);
        Ok(Self {
            options,
            start: start.ok_or(Error::Infeasible)?,
            bundle: None,
            steps: NullSteps::new(Retreat::Shorten),
            course: Course::new(rule),
            scrutiny: None,
        })
    }

    fn begin(&mut self, monitor: &Monitor, x: &[f64], answer: &Answer) -> Result<Step, Error> {
        let (rule, terms) = (&mut self.course.rule, answer.terms());
        let (reserved, extra) = rule.memory(x.len());
        // The rule is shown one cut of each answer.
        let extra = (extra + answer.primal().len()) / terms.len();
        let (capacity, ceiling) =
            self.options.capacities(rule.name(), monitor, reserved, extra, terms)?.into_inner();
        let engine = self.options.engine;
        let (mut bundle, first) = Bundle::for_run(x, answer, monitor.settings(), engine, capacity)?;
        bundle.model.allow_growth(ceiling);
        let prox_parameter = rule.start(&mut bundle, first, answer);
        bundle.prox.set(prox_parameter);
        (self.bundle, self.start) = (Some(bundle), Vec::new());
        Ok(Step::serious(answer.value()))
    }
}

impl Stepper for Descent {
    fn learn(
        &mut self,
        monitor: &mut Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Step, Stop> {
        if let Some(step) = self.hear(monitor, x, answer)? {
            return Ok(step);
        }
        let Some(bundle) = &mut self.bundle else {
            return Ok(self.begin(monitor, x, answer.ok_or_else(|| monitor.stalled())?)?);
        };
        let mut turn = self.course.turn(bundle, monitor);
        self.steps.take(bundle, &mut turn, x, answer)?;
        Ok(turn.report)
    }

    fn propose(&mut self, monitor: &mut Monitor, x: &mut [f64]) -> Result<(), Stop> {
        if monitor.begins_again() {
            self.begin_again(monitor, x);
        } else if self.examine(monitor, x)? {
            return Ok(());
        }
        let Some(bundle) = &mut self.bundle else { return Ok(()) };
        if bundle.model.align_rows(&monitor.settings().constraints) {
            bundle.follow(Change::Errors);
        }
        (*x).clone_into(&mut self.course.last);
        let mut turn = self.course.turn(bundle, monitor);
        self.steps.aim(bundle, &mut turn, x)
    }

    fn appeal(&mut self, monitor: &mut Monitor, stop: Stop, x: &mut [f64]) -> Result<(), Stop> {
        self.open_test(monitor, stop, x)
    }

    fn confine(&self, monitor: &Monitor, x: &mut [f64]) {
        if keep_feasible(x, monitor).is_err() {
            x.copy_from_slice(&self.start);
        }
    }

    fn iterate(&self) -> &[f64] {
        self.bundle.as_ref().map_or(&self.start, Bundle::center)
    }

    fn primal(&self) -> Vec<f64> {
        let primal = |bundle: &Bundle| bundle.model.primal(&bundle.solution().weights);
        self.bundle.as_ref().map(primal).unwrap_or_default()
    }

    fn cuts(&self) -> Vec<Cut> {
        self.bundle.as_ref().map(|bundle| bundle.model.export()).unwrap_or_default()
    }

    fn is_sound(&self, dimension: usize, shape: &[usize]) -> bool {
        let has_terms = |bundle: &Bundle| bundle.model.terms() == shape.len();
        self.iterate().len() == dimension && self.bundle.as_ref().is_none_or(has_terms)
    }
}
