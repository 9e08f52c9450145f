//! One case: a program, a method, options, and a way to drive the run.

use std::fmt;
use std::time::Duration;

use nonsmooth::{
    Error, Method, Observer, Oracle, Progress, ProximalBundle, Run, Solution, Solver, Status,
    oracle_fn,
};

use super::draft::Draft;
use super::family::Family;
use super::layout::Layout;
use super::limit::Role;
use super::program::{Program, Set};
use crate::stress::dice::{Aside, Dice};
use crate::stress::kind::Kind;

/// The budget of calls where it is not meant to be tight.
const AMPLE: usize = 1000;

/// A case takes milliseconds, so one that takes this long fails.
const PATIENCE: Duration = Duration::from_secs(10);

/// A smaller gap may be beyond the rounding of a proof that the set is empty.
const CLEAR_GAP: f64 = 1e-9;

pub(in crate::stress) struct Case {
    pub(in crate::stress) family: Family,
    pub(super) program: Program,
    pub(super) layout: Layout,
    pub(super) method: Method,
    maximize: bool,
    nonconvex: bool,
    is_stepwise: bool,
    /// The run is also saved and loaded after every so many calls.
    pub(super) reload_every: Option<usize>,
    pub(super) tolerance: f64,
    pub(super) max_evaluations: usize,
    radius: Option<f64>,
    /// Whether this is the default method, with a budget and a set that let it finish.
    pub(super) is_fair_to_default: bool,
}

/// What a run did.
pub(super) struct Record {
    pub(super) outcome: Result<Solution, Error>,
    /// Where the oracle was called.
    pub(super) points: Vec<Vec<f64>>,
    /// Each time that rows were added: the calls so far, and their role.
    pub(super) additions: Vec<(usize, Role)>,
    /// The results of a run that had ended when it was given further rows.
    pub(super) interim: Vec<Solution>,
}

impl Case {
    pub(in crate::stress) fn draw(seed: u64, is_structured: bool) -> Self {
        let dice = &mut Dice::aside(seed, Aside::Constrained);
        let family = Family::draw(is_structured, dice);
        let kind = dice.maybe(0.35, Kind::Plain, |_, dice| {
            let kinds = Kind::small().iter().copied();
            dice.pick(&kinds.filter(|&kind| kind != Kind::Nonconvex).collect::<Vec<_>>())
        });
        let mut draft = Draft::new(kind, family.objective(dice), dice);
        family.fill(&mut draft);
        let (has_room, program) = (draft.has_room_in_domain(), draft.finish());
        let is_default = dice.chance(0.8);
        let max_evaluations = dice.maybe(0.12, AMPLE, |_, dice| dice.count(1, 60));
        let is_decidable =
            if let Set::Empty { gap } = program.set { gap >= CLEAR_GAP } else { has_room };
        let distances = program.start.iter().zip(&program.minimizer).map(|(a, b)| (a - b).abs());
        let radius = 1.5 * distances.fold(0.0, f64::max);
        let reload_every = dice.chance(0.1).then(|| dice.count(1, 25));
        let has_late_rows = program.rows().any(|row| row.role != Role::Row);
        Self {
            family,
            layout: Layout::draw(dice),
            method: if is_default { Method::default() } else { ProximalBundle::default().into() },
            nonconvex: false,
            maximize: dice.chance(0.3),
            is_stepwise: dice.chance(0.1) || has_late_rows || reload_every.is_some(),
            reload_every,
            tolerance: dice.maybe(0.5, 1e-8, |_, dice| {
                if dice.chance(0.1) { 0.0 } else { dice.power(-14.0, -2.0) }
            }),
            max_evaluations,
            radius: (dice.chance(0.15) && radius.is_normal()).then_some(radius),
            is_fair_to_default: is_default && max_evaluations == AMPLE && is_decidable,
            program,
        }
    }

    /// The factor between the function that is minimized and the one that the solver is given.
    pub(super) fn sign(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    pub(super) fn run(&self, observer: impl Observer) -> Record {
        self.record(observer, None)
    }

    /// The same run, with its state sent through a file after every so many calls.
    pub(super) fn run_with_reloads(&self) -> Record {
        self.record((), self.reload_every)
    }

    fn record(&self, observer: impl Observer, reload_every: Option<usize>) -> Record {
        let (mut points, mut additions, mut interim) = (Vec::new(), Vec::new(), Vec::new());
        let oracle = oracle_fn(|x, answer| {
            points.push(x.to_vec());
            { self }.evaluate(x, answer)
        });
        let start = &self.program.start;
        let outcome = match (self.is_stepwise, self.maximize) {
            (true, _) => {
                self.step_through(oracle, observer, reload_every, |calls, role, result| {
                    additions.push((calls, role));
                    interim.extend(result);
                })
            }
            (false, true) => self.solver().observer(observer).maximize_oracle(oracle, start),
            (false, false) => self.solver().observer(observer).minimize_oracle(oracle, start),
        };
        Record { outcome, points, additions, interim }
    }

    fn step_through(
        &self,
        mut oracle: impl Oracle,
        mut observer: impl Observer,
        reload_every: Option<usize>,
        mut note_addition: impl FnMut(usize, Role, Option<Solution>),
    ) -> Result<Solution, Error> {
        let begin = if self.maximize { Solver::start_maximizing } else { Solver::start_minimizing };
        let (program, mut calls) = (&self.program, 0);
        let mut run = begin(&self.solver(), &program.start)?;
        let mut batches: Vec<Role> = program.rows().map(|row| row.role).collect();
        batches.dedup();
        for batch in batches.into_iter().filter(|&role| role != Role::Row).map(Some).chain([None]) {
            while run.ask().is_some() && batch.is_none_or(|role| Role::Late(calls) < role) {
                run.tell_observed(&mut oracle, |now: &Progress<'_>| observer.observe(now))?;
                calls += 1;
                // A save waits for the disk, so a long run is reloaded only early on.
                if reload_every.is_some_and(|period| calls % period == 0 && calls <= 3 * period) {
                    run = reloaded(&run)?;
                }
            }
            let Some(role) = batch else { break };
            note_addition(calls, role, run.status().and_then(|_| run.solution().ok()));
            run.add_constraints(program.with_role(role).map(|limit| program.row(limit)))?;
            if reload_every.is_some() {
                run = reloaded(&run)?;
            }
        }
        // Rows can leave no point before there has been any call.
        if calls == 0 && run.status() == Some(Status::Infeasible) {
            return Err(Error::Infeasible);
        }
        run.solution()
    }

    /// The same case, in which the solver may be told that the functions need not be convex.
    pub(in crate::stress) fn told(self, nonconvex: bool) -> Self {
        Self { nonconvex, radius: self.radius.filter(|_| !nonconvex), ..self }
    }

    fn solver(&self) -> Solver {
        let program = &self.program;
        let mut solver = Solver::new()
            .method(self.method.clone())
            .nonconvex(self.nonconvex)
            .tolerance(self.tolerance)
            .max_evaluations(self.max_evaluations)
            .max_time(PATIENCE)
            .constraints(program.with_role(Role::Row).map(|limit| program.row(limit)));
        if let Some((lower, upper)) = &program.bounds {
            solver = solver.bounds(lower, upper);
        }
        self.radius.into_iter().fold(solver, Solver::radius)
    }
}

fn reloaded(run: &Run) -> Result<Run, Error> {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let path = folder.path().join("run");
    run.save(&path).and_then(|()| Run::load(&path))
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, program, layout, method, tolerance, max_evaluations, .. } = self;
        let Self { maximize, is_stepwise, reload_every, radius, .. } = self;
        writeln!(f, "{family}: {program}{layout:?}")?;
        writeln!(f, "{method}, tolerance {tolerance:.1e}, at most {max_evaluations} calls")?;
        write!(f, "maximize {maximize}, stepwise {is_stepwise}, reload {reload_every:?}, ")?;
        write!(f, "radius {radius:?}, fair {}", self.is_fair_to_default)
    }
}
