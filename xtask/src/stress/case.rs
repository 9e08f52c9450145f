//! One case: a problem, a method, options, a fault, and a way to drive the run.

use nonsmooth::{Engine, Method, ProximalBundle, Solver, VariableMetricBundle};

use super::dice::{Aside, Dice};
use super::fault::Fault;
use super::kind::Kind;
use super::options::{self, UNUSABLE};
use super::planted::Planted;

/// The budget of calls where it is not meant to be tight.
const AMPLE: usize = 1000;

/// The same for the default method on a rough function, which it is expected to solve.
const AMPLE_IF_ROUGH: usize = 3000;

#[derive(Debug)]
pub(super) struct Case {
    pub(super) seed: u64,
    pub(super) method: Method,
    pub(super) planted: Planted,
    pub(super) fault: Fault,
    pub(super) maximize: bool,
    /// Whether the solver is told that the function need not be convex.
    pub(super) nonconvex: bool,
    /// Whether the oracle gives the kinks as terms of their own.
    pub(super) is_split: bool,
    pub(super) is_stepwise: bool,
    pub(super) tolerance: f64,
    pub(super) max_evaluations: usize,
    pub(super) max_iterations: usize,
    /// As a value of the function that is minimized.
    pub(super) target: Option<f64>,
    pub(super) memory_budget: Option<usize>,
    /// Whether some argument or option has to be refused.
    pub(super) is_unusable: bool,
}

impl Case {
    /// The same seed gives the same case, apart from what needs `osqp`.
    pub(super) fn draw(seed: u64, osqp: bool) -> Self {
        Self::of_kind((Kind::draw(&mut Dice::aside(seed, Aside::Kind)), false), seed, osqp)
    }

    /// One in which the solver is told that the function need not be convex. A fifth of them are, and rough.
    pub(super) fn draw_nonconvex(seed: u64, osqp: bool) -> Self {
        let dice = &mut Dice::aside(seed, Aside::Kind);
        Self::of_kind(
            (dice.maybe(0.2, Kind::Nonconvex, |_, dice| Kind::draw(dice)), true),
            seed,
            osqp,
        )
    }

    /// One in many variables, for a method that is meant for such. Nothing is in its way but dirt.
    pub(super) fn draw_large(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let kind = dice.pick(Kind::large());
        let mut planted = Planted::new(kind, kind.problem(dice, false));
        planted.bounds = planted.problem.bounds.take();
        if planted.bounds.is_none() && dice.chance(0.2) {
            planted.bound(dice);
        }
        Self {
            seed,
            method: dice.maybe(0.15, Method::default(), |_, _| ProximalBundle::default().into()),
            fault: dice.maybe(0.3, Fault::None, |_, _| Fault::Dirty(0.05)),
            maximize: dice.chance(0.3),
            nonconvex: false,
            is_split: false,
            is_stepwise: false,
            tolerance: dice.pick(&[1e-3, 1e-4, 1e-4, 1e-6, 1e-8]),
            max_evaluations: AMPLE,
            max_iterations: usize::MAX,
            target: None,
            memory_budget: None,
            is_unusable: false,
            planted,
        }
    }

    pub(super) fn of_kind((kind, nonconvex): (Kind, bool), seed: u64, osqp: bool) -> Self {
        let dice = &mut Dice::new(seed);
        // The methods that take every option get a larger share.
        let method = dice.pick(&Method::all());
        let method = dice.maybe(0.3, method, |_, dice| dice.pick(&Method::all()[..2]));
        let honours = |method: &Method| {
            Solver::new()
                .method(method.clone())
                .nonconvex(true)
                .minimize(|_, _| 0.0, &[0.0])
                .is_ok()
        };
        let is_replaced = nonconvex && !honours(&method) && dice.chance(0.97);
        let method = if is_replaced { Method::default() } else { method };
        let is_refused = nonconvex && !honours(&method);
        let takes_all = Solver::new().method(method.clone()).start_minimizing(&[0.0]).is_ok();
        let is_smooth = options::needs_smoothness(&method) && dice.chance(0.8);
        let mut planted = Planted::draw(kind, dice, (is_smooth, nonconvex));
        if dice.chance(if takes_all { 0.4 } else { 0.01 }) {
            planted.bound(dice);
        }
        // The search that judges a point of a nonconvex function keeps to bounds, but not to rows.
        if takes_all && dice.chance(0.05) && kind != Kind::Nonconvex && !nonconvex {
            planted.constrain(&mut Dice::new(!seed));
        }
        let is_split = dice.chance(0.5);
        let terms = if is_split { 1 + planted.kinks.len() } else { 1 };
        let spoiler = dice.chance(0.02).then(|| dice.pick(&UNUSABLE));
        let finite_bound = |bounds: &(Vec<f64>, Vec<f64>)| {
            bounds.0.iter().chain(&bounds.1).any(|bound| bound.is_finite())
        };
        let is_bounded = planted.bounds.as_ref().is_some_and(finite_bound);
        let is_stepwise = dice.chance(if takes_all { 0.3 } else { 0.01 });
        let reach = (1.0 + planted.optimum.abs()) * dice.power(-6.0, 0.0);
        let is_default = method == Method::default();
        let ample = if is_default && kind != Kind::Plain { AMPLE_IF_ROUGH } else { AMPLE };
        let method = options::draw(method, dice, terms, osqp, spoiler);
        let aside = &mut Dice::aside(seed, Aside::Options);
        let mut case = Self {
            seed,
            method: options::draw_rules(method, aside, planted.minimizer.len()),
            fault: Fault::draw(dice),
            maximize: dice.chance(0.3),
            is_split,
            is_stepwise,
            tolerance: dice.maybe(0.6, 1e-8, |_, dice| {
                if dice.chance(0.1) { 0.0 } else { dice.power(-14.0, -2.0) }
            }),
            max_evaluations: dice.maybe(0.2, ample, |_, dice| dice.count(1, 60)),
            max_iterations: dice.maybe(0.05, usize::MAX, |_, dice| dice.count(0, 30)),
            target: dice.chance(0.05).then_some(planted.optimum + reach),
            memory_budget: dice.chance(0.05).then(|| dice.power(2.0, 5.0) as usize),
            nonconvex,
            is_unusable: spoiler.is_some()
                || is_refused
                || (!takes_all && (is_bounded || is_stepwise)),
            planted,
        };
        if dice.chance(0.03) {
            case.spoil(dice);
        }
        case
    }

    /// Makes one of the arguments that all methods share unusable.
    fn spoil(&mut self, dice: &mut Dice) {
        let start = &mut self.planted.problem.start;
        let n = start.len();
        match dice.count(0, 6) {
            0 => start.clear(),
            1 => start[n - 1] = dice.pick(&[f64::NAN, f64::INFINITY]),
            2 => self.tolerance = dice.pick(&UNUSABLE),
            3 => self.max_evaluations = 0,
            4 => self.target = Some(f64::NAN),
            5 => self.planted.bounds = Some((vec![0.0; n], vec![1.0; n + 1])),
            _ => self.planted.bounds = Some((vec![dice.pick(&[2.0, f64::NAN]); n], vec![1.0; n])),
        }
        self.is_unusable = true;
    }

    /// Whether this is the default method with nothing in its way: a function of the declared kind, a sound
    /// oracle, usable options, a bundle without a cap, and no tight budget or target.
    pub(super) fn is_fair_to_default(&self) -> bool {
        let default = VariableMetricBundle::default();
        let uncapped = [default.clone(), default.engine(Engine::Osqp)].map(Method::from);
        uncapped.contains(&self.method)
            && (self.planted.kind != Kind::Nonconvex || self.nonconvex)
            && matches!(
                self.fault,
                Fault::None | Fault::Inexact(_) | Fault::Hessian(_) | Fault::Dirty(_)
            )
            && !self.is_unusable
            && self.max_evaluations >= AMPLE
            && self.max_iterations == usize::MAX
            && self.memory_budget.is_none()
            && self.target.is_none()
    }

    /// The factor between the function that is minimized and the one that the solver is given.
    pub(super) fn sign(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }

    pub(super) fn solver(&self) -> Solver {
        let mut solver = Solver::new()
            .method(self.method.clone())
            .nonconvex(self.nonconvex)
            .tolerance(self.tolerance)
            .max_evaluations(self.max_evaluations)
            .max_iterations(self.max_iterations)
            .constraints(self.planted.constraints.clone());
        if let Some((lower, upper)) = &self.planted.bounds {
            solver = solver.bounds(lower, upper);
        }
        if let Some(target) = self.target {
            solver = solver.target(self.sign() * target);
        }
        self.memory_budget.into_iter().fold(solver, Solver::memory_budget)
    }
}
