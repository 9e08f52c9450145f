//! The loop of serious and null steps of `variable-metric-bundle` and `proximal-bundle`.

mod appeal;
mod challenge;
mod directions;
mod entry;
mod excursion;
mod inward;
mod local;
mod path;

use std::ops::ControlFlow;

use nonsmooth_core::method::{Monitor, Settings, Stepper, Stop};
use nonsmooth_core::{Answer, Cut, Error, Multipliers, Status, Step};

use crate::bundle::{Bundle, Impasse};
use crate::constants::STEP_BACK;
use crate::constants::proof::BOUND_WORK;
use crate::ledger;
use crate::null_steps::{Inquiry, NullSteps, Retreat};
use crate::options::BundleOptions;
use crate::projection::{Obstacle, project};
use crate::prox::{Effect, Rule, Trial};
use crate::stopping::{self, FutileSteps, Minorant, Verdict, Verification};
pub use appeal::{finish, finish_without_calls};
pub(crate) use entry::Entry;
pub(crate) use excursion::Excursion;
pub(crate) use inward::Inward;
#[cfg(feature = "serde")]
pub(crate) use path::Mark;
pub(crate) use path::Path;

/// What a step-by-step bundle method remembers between oracle calls.
#[derive(Clone, Debug)]
pub struct Descent {
    pub(crate) options: BundleOptions,
    /// All that there is until the first value makes a bundle.
    pub(crate) entry: Entry,
    pub(crate) bundle: Option<Bundle>,
    pub(crate) steps: NullSteps,
    pub(crate) course: Course,
    /// The test of the ending that the run has come to, while it is under way.
    pub(crate) verification: Option<Box<Verification>>,
    /// What belongs to the certificate, if a proof has given that.
    pub(crate) proved: Option<Recovery>,
}

/// The multipliers and the primal point of a proof.
#[derive(Clone, Debug)]
pub(crate) struct Recovery {
    pub(crate) multipliers: Multipliers,
    pub(crate) primal: Vec<f64>,
}

/// What the loop carries from one trial to the next.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub(crate) rule: Rule,
    /// The decrease that the rule expects, if the trial point is its guess.
    pub(crate) guess: Option<f64>,
    pub(crate) futile_steps: FutileSteps,
    pub(crate) inward: Inward,
    /// In use if the function need not be convex.
    pub(crate) path: Path,
    pub(crate) excursion: Option<Box<Excursion>>,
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
    /// Whether there are rows that can be all but parallel, or all but contradict each other.
    is_fragile: bool,
}

impl Inquiry for Turn<'_> {
    type End = Stop;

    fn failure(&self) -> Stop {
        // Steps that were lengthened in vain have no digits left for the master.
        let is_futile = self.lengthenings.0 > 0 || self.course.futile_steps.0 > 0;
        if is_futile || self.is_fragile {
            self.monitor.stalled()
        } else {
            Status::SubproblemFailure.into()
        }
    }

    fn review(&mut self, bundle: &mut Bundle, x: &mut [f64], share: f64) -> Result<(), Stop> {
        let Self { course, monitor, lengthenings, .. } = self;
        if share < 1.0 {
            return if x == bundle.center() {
                Err(monitor.stalled())
            } else {
                keep_feasible(x, monitor)
            };
        }
        let evidence = ledger::exchange(bundle, monitor);
        course.inward.is_probe = course.inward.probe(bundle, evidence, x);
        if course.inward.is_probe {
            return keep_feasible(x, monitor);
        }
        let is_new = x != bundle.center() && (*x != *course.last || course.inward.refusals > 0);
        let may_be_far = course.may_claim_from_afar(bundle);
        let history = (course.futile_steps, is_new, Inward::lags(bundle, evidence));
        // An excursion's center is not the best point, and proves nothing of that.
        let submit = |found: Minorant<'_>| match course.excursion {
            Some(_) => ControlFlow::Continue(()),
            None => ledger::submit_if_near(monitor, &found, may_be_far),
        };
        match stopping::judge(bundle, evidence, history, submit) {
            Verdict::Evaluate => {
                course.steer(bundle, x);
                keep_feasible(x, monitor)
            }
            Verdict::Lengthen => {
                bundle.prox.lengthen();
                bundle.model.weigh(&bundle.master.solution().weights, true);
                lengthenings.note(true);
                if lengthenings.are_exhausted() { Err(monitor.stalled()) } else { Ok(()) }
            }
            Verdict::Stalled => Err(monitor.stalled()),
            Verdict::Proved(Some(ending)) => Err(ending),
            Verdict::Proved(None) => {
                local::close_in(bundle, evidence);
                lengthenings.note(true);
                if lengthenings.are_exhausted() { Err(monitor.stalled()) } else { Ok(()) }
            }
        }
    }

    fn learn(
        &mut self,
        bundle: &mut Bundle,
        x: &[f64],
        answer: &Answer,
        share: f64,
    ) -> Result<(), Stop> {
        let Course { rule, guess, futile_steps, inward, step, .. } = self.course;
        self.monitor.test_convexity(x, answer);
        bundle.weigh_surprises(answer);
        let penalized = bundle.model.penalized_slope(answer);
        bundle.model.widen_ranges(x, answer);
        local::grow_wary(bundle, self.monitor.evaluations());
        let shape = bundle.shape_slope(answer);
        shape.iter().for_each(|slope| self.monitor.observe_penalized(slope));
        let lowering = bundle.model.approach(ledger::ruler(self.monitor), x, answer);
        inward.refusals = 0;
        if inward.is_probe {
            // The model has predicted nothing, so the rule has nothing to learn.
            let value = bundle.model.penalized(answer) + answer.value_error();
            let serious = bundle.model.is_displaced() || value < bundle.center_value();
            if serious { bundle.recenter(x, answer) } else { bundle.add(x, answer) }?;
            (self.report.serious, self.report.value) = (serious, bundle.center_value());
            return Ok(());
        }
        let g = penalized.as_deref().unwrap_or(answer.subgradient());
        let trial = Trial::new(
            bundle,
            (x, answer, g),
            (share, lowering),
            (*guess, rule.is_crowded(bundle)),
            step,
        );
        let least = local::shortening(bundle, &trial, lowering, ledger::evidence(self.monitor));
        let shape = shape.or_else(|| self.monitor.trail().latest_shape().map(Vec::from));
        let (slope, futile) = (shape.as_deref().unwrap_or(g), trial.futile && least.is_none());
        let trial = Trial { slope, futile, least, most: bundle.most_stiffening(), ..trial };
        let floor = local::least_parameter(bundle);
        rule.inspect(bundle, &trial);
        let new = if trial.serious { bundle.recenter(x, answer) } else { bundle.add(x, answer) }?;
        let proposed = rule.update(bundle, &trial, new, self.monitor.trail());
        let effect = effect(&trial, self.monitor);
        bundle.prox.adjust(if proposed < floor { floor } else { proposed }, effect);
        local::adjust_mending(bundle, &trial);
        if trial.serious && bundle.model.has_penalties() {
            bundle.model.weigh(&bundle.master.solution().weights, true);
            if effect == Effect::Progress {
                self.monitor.note_progress();
            }
        }
        futile_steps.note(trial.futile);
        if trial.serious {
            (self.report.serious, self.report.value) = (true, self.report.value - trial.actual);
        }
        Ok(())
    }
}

/// Whether a count is 2 or 3 times a power of two. A bound is sought at such counts of answers, so that all searches cost a
/// few times the last.
fn is_round(count: usize) -> bool {
    count >= 8 && matches!(count >> count.trailing_zeros(), 1 | 3)
}

fn effect(trial: &Trial<'_>, monitor: &Monitor) -> Effect {
    let evidence = ledger::evidence(monitor);
    if trial.serious && trial.actual > evidence.least_decrease() {
        Effect::Progress
    } else if trial.least.is_some() {
        Effect::Overshoot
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
    if !monitor.meets_rows(x) {
        let nearest = project(x, settings.bounds.as_ref(), &settings.constraints);
        x.copy_from_slice(&nearest.map_err(|_| monitor.stalled())?);
    }
    Ok(())
}

impl Course {
    pub(crate) fn new(rule: Rule) -> Self {
        Self {
            rule,
            guess: None,
            futile_steps: FutileSteps::default(),
            inward: Inward::default(),
            path: Path::default(),
            excursion: None,
            last: Vec::new(),
            step: Vec::new(),
        }
    }

    /// May replace the trial point `x` by one that keeps inside the domain, or by the rule's guess.
    fn steer(&mut self, bundle: &mut Bundle, x: &mut [f64]) {
        let mut detour = bundle.detour();
        let inside = self.inward.steer(&mut detour).then(|| detour.predicted_decrease());
        match inside {
            Some(_) => detour.write_trial_point(x),
            None => detour.restart(),
        }
        self.guess =
            self.rule.steer(&mut detour, x).or(inside.filter(|_| self.inward.refusals > 0));
    }

    fn turn<'a>(&'a mut self, bundle: &Bundle, monitor: &'a mut Monitor) -> Turn<'a> {
        let is_fragile = bundle.model.has_row_cuts() || bundle.model.is_displaced();
        let mut report = Step::null(bundle.center_value());
        report.prox_parameter = Some(bundle.prox.parameter());
        Turn { course: self, monitor, lengthenings: FutileSteps::default(), report, is_fragile }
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
            entry: Entry::at(start.map_err(Obstacle::into_error)?),
            bundle: None,
            steps: NullSteps::new(Retreat::Shorten),
            course: Course::new(rule),
            verification: None,
            proved: None,
        })
    }

    fn begin(&mut self, monitor: &Monitor, x: &[f64], answer: &Answer) -> Result<Step, Error> {
        let (rule, terms) = (&mut self.course.rule, answer.terms());
        let (reserved, extra) = rule.memory(x.len());
        // The rule is shown one cut of each answer.
        let extra = (extra + answer.primal().len()) / terms.len();
        let (capacity, ceiling) =
            self.options.capacities(rule.name(), monitor, reserved, extra, terms)?.into_inner();
        let (engine, rows) = (self.options.engine, (monitor.settings(), self.entry.pool.clone()));
        let (mut bundle, first) = Bundle::for_run(x, answer, rows, engine, capacity)?;
        bundle.model.allow_growth(ceiling);
        let prox_parameter = rule.start(&mut bundle, first, answer);
        bundle.prox.set(prox_parameter);
        (self.bundle, self.entry) = (Some(bundle), Entry::default());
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
        if let Some(step) = self.course.land(bundle, monitor, x, answer)? {
            return Ok(step);
        }
        if self.course.rule.retract(bundle, answer) {
            return Ok(Step::null(bundle.center_value()));
        }
        if bundle.model.is_displaced() && answer.is_none_or(|answer| bundle.is_out_of_reach(answer))
        {
            // There is no center to step back to, only a shorter step to the rows.
            bundle.prox.set(bundle.prox.parameter() / STEP_BACK);
            return Ok(Step::null(bundle.center_value()));
        }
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
        let Some(bundle) = &mut self.bundle else {
            self.entry.advance(monitor.settings()).map_err(|obstacle| match obstacle {
                Obstacle::Empty => monitor.found_empty(),
                Obstacle::Unknown => monitor.stalled(),
            })?;
            x.copy_from_slice(&self.entry.point);
            return Ok(());
        };
        self.course.settle(bundle, monitor);
        bundle.restrict(&monitor.settings().constraints, |x| monitor.meets_rows(x));
        let may_be_bounded =
            || bundle.model.cuts().live().len() > x.len() || monitor.settings().bounds.is_some();
        // Neither the first answer nor the latest is an iteration yet, and a failed call is none.
        if is_round(monitor.iterations().saturating_add(2))
            && may_be_bounded()
            && let work = (BOUND_WORK.0 * bundle.work_of(monitor.evaluations())).max(BOUND_WORK.1)
            && let Some(found) = appeal::raise_bound(bundle, monitor, work)
        {
            self.proved = Some(found);
            return Err(Status::Converged.into());
        }
        (*x).clone_into(&mut self.course.last);
        let mut turn = self.course.turn(bundle, monitor);
        let outcome = self.steps.aim(bundle, &mut turn, x);
        if outcome.is_ok() && !self.course.inward.is_probe {
            self.steps.keep_within(monitor.reach(), bundle.center(), x);
        }
        if let Some(outcome) = self.roam(monitor, outcome.is_ok(), x) {
            return outcome;
        }
        let Some(bundle) = &mut self.bundle else { return outcome };
        match bundle.impasse.take() {
            None => outcome,
            Some(Impasse::Empty) if local::ask_less(bundle) => self.propose(monitor, x),
            Some(Impasse::Empty)
                if self.course.inward.doubt(bundle, monitor, x)
                    && keep_feasible(x, monitor).is_ok() =>
            {
                // Without convexity the center may only be where the constraints are flat, so it moves in any case.
                if bundle.model.locality().is_some() {
                    bundle.model.displace();
                }
                Ok(())
            }
            Some(Impasse::Empty) => {
                ledger::exchange(bundle, monitor);
                Err(monitor.found_empty())
            }
            // The master has failed on the way to the rows. From a center that meets them it has less to do.
            Some(Impasse::Detached(point))
                if point != self.course.last && !self.course.futile_steps.are_exhausted() =>
            {
                self.course.futile_steps.note(true);
                bundle.model.displace();
                self.course.inward.is_probe = true;
                x.copy_from_slice(&point);
                keep_feasible(x, monitor)
            }
            Some(Impasse::Detached(_)) => Err(monitor.stalled()),
        }
    }

    fn exclude(&mut self, monitor: &mut Monitor, x: &[f64], answer: &Answer) -> Result<Step, Stop> {
        let Some(bundle) = &mut self.bundle else {
            self.entry.exclude(x, answer, monitor);
            return Ok(Step::null(f64::INFINITY));
        };
        if let Some(step) = self.course.land(bundle, monitor, x, None)? {
            return Ok(step);
        }
        if let Some(verification) = &mut self.verification {
            verification.exclude(ledger::ruler(monitor), x, answer);
        } else {
            bundle.model.approach(ledger::ruler(monitor), x, answer);
            bundle.exclude(x, answer);
            self.course.inward.note_refusal(bundle, x);
            let proposed = inward::stiffening(bundle) * bundle.prox.parameter();
            bundle.prox.adjust(proposed, Effect::Refinement);
            self.steps = NullSteps::new(Retreat::Shorten);
        }
        Ok(Step::null(bundle.center_value()))
    }

    fn restrict(&mut self) -> Result<(), Error> {
        (self.verification, self.proved, self.steps) =
            (None, None, NullSteps::new(Retreat::Shorten));
        self.abandon();
        (self.course.futile_steps, self.course.inward, self.course.path) = Default::default();
        self.bundle.iter_mut().for_each(|bundle| bundle.prox.release());
        Ok(())
    }

    fn multipliers(&self, settings: &Settings) -> Multipliers {
        let Some(bundle) = &self.bundle else { return Multipliers::default() };
        let mut found = self
            .proved
            .as_ref()
            .map_or_else(|| bundle.multipliers(), |own| own.multipliers.clone());
        found.linear.resize(settings.constraints.len(), 0.0);
        found
    }

    fn appeal(&mut self, monitor: &mut Monitor, stop: Stop, x: &mut [f64]) -> Result<(), Stop> {
        self.open_test(monitor, stop, x)
    }

    fn fits(&self, settings: &Settings) -> bool {
        let tested = self.verification.as_deref().map(Verification::bundle);
        self.bundle
            .iter()
            .chain(tested)
            .all(|own| own.model.pool().linear() <= settings.constraints.len())
    }

    fn confine(&self, monitor: &Monitor, x: &mut [f64]) {
        if keep_feasible(x, monitor).is_err() {
            x.copy_from_slice(&self.entry.point);
        }
    }

    fn iterate(&self) -> &[f64] {
        self.bundle.as_ref().map_or(&self.entry.point, Bundle::center)
    }

    fn primal(&self) -> Vec<f64> {
        let primal = |bundle: &Bundle| {
            bundle.model.primal(&bundle.model.combination(&bundle.solution().weights))
        };
        let proved = self.proved.as_ref().map(|own| own.primal.clone());
        proved
            .filter(|own| !own.is_empty())
            .or_else(|| self.bundle.as_ref().map(primal))
            .unwrap_or_default()
    }

    fn cuts(&self) -> Vec<Cut> {
        self.bundle.as_ref().map(|bundle| bundle.model.export()).unwrap_or_default()
    }

    fn is_sound(&self, dimension: usize, shape: &[usize]) -> bool {
        let has_terms = |bundle: &Bundle| bundle.model.terms() == shape.len();
        self.iterate().len() == dimension && self.bundle.as_ref().is_none_or(has_terms)
    }
}
