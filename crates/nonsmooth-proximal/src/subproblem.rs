//! The proximal subproblems of a run: one bundle for all of them, and the scale of the prox term.

use std::convert::Infallible;

use nonsmooth_bundle::parts::{
    Bundle, FutileSteps, ProximalEstimate, approximate_proximal_point, finish, first_prox_parameter,
};
use nonsmooth_core::method::{Driver, Monitor, Stop};
use nonsmooth_core::{Answer, Error, Observer, Oracle, Solution, Step};
use nonsmooth_linalg::axpy;
use nonsmooth_quasi_newton::Formula;

use crate::options::ProxOptions;

/// An estimate may take this many calls, and one more for each variable that the bundle can hold a
/// cut for, since a vertex of the model takes n + 1 cuts.
const SPARE_CALLS: usize = 20;

/// The factors on μ after an estimate that took too long, and after a step that was too short. The
/// first is the milder, because the cuts of the estimate make the next one cheaper anyway.
const TIGHTENING: f64 = 2.0;
const RELAXATION: f64 = 0.25;

/// A point, and the oracle's finite answer there.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    pub(crate) answer: Answer,
}

impl Point {
    /// The approximate proximal point of `estimate`.
    pub(crate) fn of(estimate: &ProximalEstimate) -> Self {
        Self { x: estimate.point.clone(), answer: estimate.answer.clone() }
    }

    /// An upper estimate of f.
    pub(crate) fn value(&self) -> f64 {
        upper_value(&self.answer)
    }
}

/// What a method says of itself before it runs.
pub(crate) struct Plan<'a> {
    pub(crate) name: &'static str,
    pub(crate) options: &'a ProxOptions,
    /// The formula of its quasi-Newton matrix, for the memory budget.
    pub(crate) formula: Formula,
    /// The further numbers that it stores.
    pub(crate) storage: f64,
    /// The error allowed in the first answer.
    pub(crate) first_accuracy: f64,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(name: &'static str, options: &'a ProxOptions, formula: Formula) -> Self {
        Self { name, options, formula, storage: 0.0, first_accuracy: 0.0 }
    }

    /// Checks the options, evaluates the start, and runs `body` until something stops it.
    pub(crate) fn run(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
        body: impl FnOnce(&mut Subproblem<'_, '_>) -> Result<Infallible, Stop>,
    ) -> Result<Solution, Error> {
        let (n, options) = (monitor.dimension(), self.options);
        // The bundle's metric and its first value are two factors and their inverses.
        let reserved = self.formula.storage(n) + self.storage + 4.0 * (n as f64).powi(2);
        let capacity = options.bundle.capacity(self.name, &monitor, reserved, 0)?;
        let metric = options.metric(n)?;
        Driver::run(self.name, monitor, oracle, observer, |driver| {
            driver.want_accuracy(self.first_accuracy);
            let (x, answer) = driver.evaluate_start()?;
            let mut bundle = Bundle::new(&x, &answer, options.bundle.engine, capacity)?;
            bundle.watch(driver.monitor.supervisor().interrupt());
            bundle.set_metric(metric)?;
            let chosen = options.chosen_prox_parameter();
            let prox_parameter = chosen.unwrap_or_else(|| first_prox_parameter(&x, &answer));
            let center = Point { x, answer };
            let mut prox = Subproblem {
                driver,
                bundle,
                best: center.clone(),
                center,
                prox_parameter,
                rescales: !options.fixed_scale,
                patience: SPARE_CALLS + n.min(capacity),
                calls: 0,
                futile_steps: FutileSteps::default(),
            };
            let Err(stop) = body(&mut prox);
            Err(finish(prox.driver, prox.bundle, stop))
        })
    }
}

/// The problem of minimizing f(x + d) + (μ/2)·d·Md, for a center x that the method moves.
pub(crate) struct Subproblem<'d, 'a> {
    pub(crate) driver: &'d mut Driver<'a>,
    pub(crate) bundle: Bundle,
    pub(crate) prox_parameter: f64,
    pub(crate) rescales: bool,
    center: Point,
    best: Point,
    /// The calls after which an estimate is given up for one with a shorter step.
    patience: usize,
    /// The calls that the last estimate took.
    calls: usize,
    futile_steps: FutileSteps,
}

impl Subproblem<'_, '_> {
    pub(crate) fn center(&self) -> &Point {
        &self.center
    }

    /// Adds cuts until `accept` is content with the estimate of the center's proximal point, or
    /// rounding allows no better one.
    ///
    /// Returns `None` if μ had to change. The center is then the best point so far, and earlier
    /// estimates are those of another regularization.
    pub(crate) fn estimate(
        &mut self,
        mut accept: impl FnMut(&mut Driver<'_>, &Bundle, &ProximalEstimate) -> bool,
    ) -> Result<Option<ProximalEstimate>, Stop> {
        let Self { driver, bundle, best, calls, .. } = self;
        let (asked, mut given_up) = (self.prox_parameter, false);
        *calls = 0;
        let estimate = approximate_proximal_point(driver, bundle, asked, |driver, bundle, new| {
            *calls += 1;
            if upper_value(&new.answer) < best.value() {
                *best = Point::of(new);
            }
            let accepted = accept(driver, bundle, new);
            given_up = !accepted && self.rescales && *calls >= self.patience;
            Ok(accepted || given_up || new.prox_parameter != asked)
        })?;

        let predicted = self.center.value() - estimate.model_value;
        let visible = predicted > 2.0 * self.driver.monitor.resolution();
        if estimate.prox_parameter != asked {
            self.rescale(estimate.prox_parameter / asked)
        } else if !visible || (!estimate.accepted && !self.is_good(&estimate)) {
            // Only a longer step can rise above the oracle's error (Kiwiel, 2006).
            self.futile_steps.note(true);
            if self.futile_steps.are_exhausted() {
                return Err(self.driver.monitor.stalled());
            }
            self.rescale(0.1)
        } else if given_up {
            self.rescale(TIGHTENING)
        } else {
            self.futile_steps.note(false);
            return Ok(Some(estimate));
        }
        .map(|()| None)
    }

    /// Weakens the prox term if the estimate `new` came cheaply, is good, and has a step more than
    /// half as long as that of `old`: the steps are then short beside the way still to go. Returns
    /// whether it did.
    pub(crate) fn relax(&mut self, old: &ProximalEstimate, new: &ProximalEstimate) -> bool {
        let is_slow = new.step_square > 0.25 * old.step_square;
        let is_easy = 2 * self.calls <= self.patience && self.is_good(new);
        let relaxes = self.rescales && is_slow && is_easy;
        if relaxes {
            self.prox_parameter *= RELAXATION;
        }
        relaxes
    }

    /// Calls the oracle at `origin` + `step_size`·`direction`. Returns `None` if the answer is of
    /// no use, and otherwise leaves it to the caller to add the cut.
    pub(crate) fn probe(
        &mut self,
        origin: &[f64],
        step_size: f64,
        direction: &[f64],
    ) -> Result<Option<Point>, Stop> {
        let mut point = Point { x: origin.to_vec(), answer: Answer::new(origin.len()) };
        axpy(step_size, direction, &mut point.x);
        let finite = self.driver.evaluate(&point.x, &mut point.answer)?;
        if !finite || self.bundle.is_out_of_reach(&point.answer) {
            return Ok(None);
        }
        if point.value() < self.best.value() {
            self.best.clone_from(&point);
        }
        Ok(Some(point))
    }

    /// Adds the cut at a point from [`probe`](Self::probe).
    pub(crate) fn learn(&mut self, point: &Point) -> Result<(), Error> {
        self.bundle.add(&point.x, &point.answer).map(drop)
    }

    /// Moves the center, keeping the cuts.
    pub(crate) fn move_to(&mut self, point: Point) -> Result<(), Error> {
        self.bundle.move_center(&point.x, &point.answer)?;
        self.center = point;
        Ok(())
    }

    /// Moves the center to the best point so far, for a fresh start.
    pub(crate) fn return_to_best(&mut self) -> Result<(), Error> {
        self.move_to(self.best.clone())
    }

    /// Ends an iteration at the center.
    pub(crate) fn report(
        &mut self,
        step_size: Option<f64>,
        metric_reset: bool,
    ) -> Result<(), Stop> {
        let mut step = Step::serious(self.center.answer.value());
        step.prox_parameter = Some(self.prox_parameter);
        (step.step_size, step.metric_reset) = (step_size, metric_reset);
        self.driver.report(&self.center.x, step)
    }

    /// Whether f falls by half of what the model predicts.
    fn is_good(&self, estimate: &ProximalEstimate) -> bool {
        estimate.gap() <= 0.5 * (self.center.value() - estimate.model_value)
    }

    fn rescale(&mut self, factor: f64) -> Result<(), Stop> {
        self.prox_parameter *= factor;
        if !self.prox_parameter.is_normal() {
            return Err(self.driver.monitor.stalled());
        }
        if self.best.x != self.center.x {
            self.return_to_best()?;
            self.report(None, false)?;
        }
        Ok(())
    }
}

fn upper_value(answer: &Answer) -> f64 {
    answer.value() + answer.value_error()
}
