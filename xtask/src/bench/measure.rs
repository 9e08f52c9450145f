//! One run of one method, with the oracle's calls counted and its time left out.

use std::time::{Duration, Instant};

use nonsmooth::{Answer, Error, Method, Observer, Oracle, Solution, Solver, Status, oracle_fn};
use nonsmooth_problems::Problem;

use super::case::{Case, Level};
use super::instance::Instance;
use super::record::{Cost, Record};
use crate::fingerprint::Fingerprint;

/// The time that has passed outside the oracle.
pub(super) struct SolverClock {
    spent: Duration,
    since: Instant,
}

impl SolverClock {
    pub(super) fn start() -> Self {
        Self { spent: Duration::ZERO, since: Instant::now() }
    }

    /// Stops the clock for `call`, which is told the reading.
    pub(super) fn pause<T>(&mut self, call: impl FnOnce(Duration) -> T) -> T {
        self.spent += self.since.elapsed();
        let result = call(self.spent);
        self.since = Instant::now();
        result
    }
}

/// When a run ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) calls: usize,
    /// In the solver.
    pub(super) time: Duration,
    /// The error that ends the run. With none, the method's own test does.
    pub(super) level: Option<Level>,
    /// `None` leaves the default.
    pub(super) tolerance: Option<f64>,
    pub(super) memory_budget: Option<usize>,
}

impl Limits {
    /// For counting the calls to an error of 1e-6, whatever time they take.
    pub(super) const TO_1E6: Self = Self {
        calls: 20_000,
        time: Duration::MAX,
        level: Some(Level::E6),
        tolerance: Some(0.0),
        memory_budget: None,
    };
}

/// Runs `solver` from the problem's start, within its bounds and in its sense.
pub(super) fn solve(
    mut solver: Solver<impl Observer>,
    problem: &Problem,
    oracle: impl Oracle,
) -> Result<Solution, Error> {
    if let Some((lower, upper)) = &problem.bounds {
        solver = solver.bounds(lower, upper);
    }
    match problem.maximize {
        true => solver.maximize_oracle(oracle, &problem.start),
        false => solver.minimize_oracle(oracle, &problem.start),
    }
}

/// A run's result, and its seconds outside the oracle.
pub(super) fn timed(
    solver: Solver,
    problem: &Problem,
    mut oracle: impl Oracle,
) -> anyhow::Result<(Solution, f64)> {
    let mut clock = SolverClock::start();
    let solution =
        solve(solver, problem, oracle_fn(|x, answer| clock.pause(|_| oracle.evaluate(x, answer))))?;
    Ok((solution, clock.pause(|spent| spent.as_secs_f64())))
}

/// The record of a run, and the error with which the method refused or ended it, if any.
pub(super) fn measure(
    method: &Method,
    case: &Case,
    instance: &Instance,
    limits: Limits,
) -> (Record, Option<Error>) {
    let mut record = Record::new(case.clone(), &method.to_string());
    record.condition = instance.problem.condition;
    let mut solver =
        instance.pose(Solver::new().method(method.clone()).max_evaluations(limits.calls));
    if let Some(tolerance) = limits.tolerance {
        solver = solver.tolerance(tolerance);
    }
    if let Some(bytes) = limits.memory_budget {
        solver = solver.memory_budget(bytes);
    }
    let (mut inner, mut points) = (instance.oracle(), Fingerprint::default());
    let (mut clock, mut ending) = (SolverClock::start(), None);
    // The oracle ends the run, because an observer is not asked between the calls of one iteration.
    let oracle = oracle_fn(|x, answer| {
        clock.pause(|spent| {
            if spent > limits.time {
                ending = Some(Status::TimeLimit);
            } else {
                record.total = Cost { calls: record.total.calls + 1, seconds: spent.as_secs_f64() };
                points.add(x);
                inner.evaluate(x, answer)?;
                let value = answer.terms().iter().map(Answer::value).sum();
                if !answer.terms().iter().any(Answer::is_outside) {
                    record.error = record.error.min(instance.error(x, value));
                }
                for level in Level::ALL.into_iter().filter(|level| record.error <= level.error()) {
                    record.reached[level as usize].get_or_insert(record.total);
                }
                let done = limits.level.is_some_and(|level| record.solves(level));
                ending = done.then_some(Status::TargetReached);
            }
            ending.map_or(Ok(()), |status| Err(status.name().into()))
        })
    });
    let result = solve(solver, &instance.problem, oracle).map(|solution| solution.status);
    record.total.seconds = clock.pause(|spent| spent.as_secs_f64());
    let result = ending.map_or(result, Ok);
    record.status = result.as_ref().map_or("error", Status::name);
    // The clock decides where a late run ends.
    record.points = (ending != Some(Status::TimeLimit)).then_some(points);
    (record, result.err())
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use nonsmooth_problems::{stochastic::CapacityPlanning, vu};

    use super::*;
    use crate::bench::case::Set;

    const LIMITS: Limits = Limits {
        calls: 1_000,
        time: Duration::MAX,
        level: Some(Level::E8),
        tolerance: Some(0.0),
        memory_budget: None,
    };

    fn run(method: &str, problem: &Problem, limits: Limits) -> (Record, Option<Error>) {
        measure(
            &method.parse().unwrap(),
            &Case::new(Set::Small, "test", 1),
            &problem.clone().into(),
            limits,
        )
    }

    #[test]
    fn marks_the_first_call_at_each_level_and_stops_at_the_last() {
        let errors = Arc::new(Mutex::new(Vec::new()));
        let (inner, log) = (vu::maxquad(), errors.clone());
        let mut problem = Problem::new("logged", inner.start.clone(), move |x, g| {
            let value = inner.evaluate(x, g);
            log.lock().unwrap().push(inner.error(value));
            value
        });
        problem.optimum = vu::maxquad().optimum;
        let (record, _) = run("proximal-bundle", &problem, LIMITS);
        let errors = errors.lock().unwrap();
        for level in [Level::E4, Level::E6, Level::E8] {
            let first = errors.iter().position(|&error| error <= level.error()).unwrap();
            assert_eq!(record.calls(level), (first + 1) as f64);
        }
        assert_eq!(record.calls(Level::E8), errors.len() as f64);
        assert_eq!((record.total.calls, record.status), (errors.len(), "target-reached"));
    }

    #[test]
    fn tells_limits_from_refusals() {
        let (record, error) = run("proximal-bundle", &vu::maxquad(), Limits { calls: 3, ..LIMITS });
        assert_eq!((record.total.calls, record.status), (3, "evaluation-limit"));
        assert!(error.is_none() && !record.solves(Level::E4));
        let bounded = CapacityPlanning::new(3, 2, 1).problem();
        let (record, error) = run("mbfgs-wolfe", &bounded, LIMITS);
        assert_eq!((record.status, error.is_some()), ("error", true));
    }
}
