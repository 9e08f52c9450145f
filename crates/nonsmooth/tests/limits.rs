//! Limits that hold inside a solve: the time, the cancel flag and the memory budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use nonsmooth::{Error, LinearConstraint, Oracle, Solution, Solver, Status, oracle_fn};
use nonsmooth_problems::{classic, smooth};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Rows of four entries that the point of all ones meets as equalities. They take one long solve to project on.
fn rows(n: usize, count: usize, are_equalities: bool) -> Vec<LinearConstraint> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let row = |_| {
        let entries: Vec<_> =
            (0..4).map(|_| (random.random_range(0..n), random.random_range(0.1..1.0))).collect();
        let limit: f64 = entries.iter().map(|entry| entry.1).sum();
        LinearConstraint::new(entries, limit, if are_equalities { limit } else { f64::INFINITY })
    };
    (0..count).map(row).collect()
}

/// Half the squared distance from the point of all ones.
fn bowl(x: &[f64], g: &mut [f64]) -> f64 {
    g.iter_mut().zip(x).for_each(|(g, x)| *g = x - 1.0);
    g.iter().map(|g| 0.5 * g * g).sum()
}

fn oracle() -> impl Oracle {
    oracle_fn(|x, answer| {
        let value = bowl(x, answer.subgradient_mut());
        answer.set_value(value);
        Ok(())
    })
}

const N: usize = 6_000;
const ROWS: usize = 3_500;

#[track_caller]
fn assert_solved(solution: &Solution) {
    assert!(solution.status.is_converged() && solution.value <= 1e-7, "{solution}");
}

#[test]
fn a_cancelled_solve_keeps_its_best_point_and_goes_on() {
    let flag = Arc::new(AtomicBool::new(false));
    let mut run = Solver::new().cancel_flag(flag.clone()).start_minimizing(&[0.0; N]).unwrap();
    run.tell_oracle(oracle()).unwrap();
    flag.store(true, Relaxed);
    run.add_constraints(rows(N, ROWS, true)).unwrap();
    assert_eq!((run.ask(), run.status()), (None, Some(Status::Stopped)));
    let solution = run.solution().unwrap();
    assert_eq!((solution.x, solution.value), (vec![0.0; N], 0.5 * N as f64));
    assert!(solution.bound.is_none_or(|bound| bound <= 0.0));
    assert!(run.tell(0.0, &[0.0; N]).unwrap_err().to_string().contains("interrupted"));
    #[cfg(feature = "serde")]
    let saved = run.to_bytes().unwrap();

    flag.store(false, Relaxed);
    assert_solved(&run.finish(oracle(), ()).unwrap());
    #[cfg(feature = "serde")]
    assert_solved(&nonsmooth::Run::from_bytes(&saved).unwrap().finish(oracle(), ()).unwrap());
}

#[test]
fn a_run_whose_time_ends_in_the_first_projection_goes_on_with_more() {
    let solver = Solver::new().constraints(rows(N, ROWS, true)).max_time(Duration::from_millis(1));
    let mut run = solver.start_minimizing(&[0.0; N]).unwrap();
    let solution = run.finish(oracle(), ()).unwrap();
    assert_eq!((solution.status, solution.evaluations), (Status::TimeLimit, 0));
    run.set_max_time(Duration::MAX);
    assert_solved(&run.finish(oracle(), ()).unwrap());
}

#[test]
fn the_flag_stops_every_method_between_its_calls() {
    let problem = smooth::quadratic(30, 1e3, 1);
    for method in nonsmooth::Method::all() {
        let (flag, mut calls) = (Arc::new(AtomicBool::new(false)), 0);
        let solver = Solver::new().method(method).cancel_flag(flag.clone());
        let oracle = |x: &[f64], g: &mut [f64]| {
            calls += 1;
            flag.store(calls == 4, Relaxed);
            problem.evaluate(x, g)
        };
        let solution = solver.minimize(oracle, &problem.start).unwrap();
        assert_eq!((solution.status, solution.evaluations), (Status::Stopped, 4), "{solution}");
    }
}

/// The outcome of `solve`, and the most bytes that it has held.
fn with_peak(solve: impl FnOnce() -> Result<Solution, Error>) -> (Result<Solution, Error>, usize) {
    let mut outcome = None;
    let peak = allocation_counter::measure(|| outcome = Some(solve())).bytes_max;
    (outcome.unwrap(), peak as usize)
}

#[test]
fn rows_that_need_more_than_the_budget_are_refused_within_it() {
    const BUDGET: usize = 3 << 20;
    for are_equalities in [true, false] {
        let solver =
            Solver::new().constraints(rows(2_000, 2_000, are_equalities)).memory_budget(BUDGET);
        let (outcome, peak) = with_peak(|| solver.minimize(bowl, &[0.0; 2_000]));
        let error = outcome.unwrap_err();
        assert!(matches!(error, Error::Memory { .. }) && peak <= BUDGET, "{error}, {peak}");
        assert!(!error.to_string().contains("use `variable-metric-bundle`"), "{error}");
    }
}

#[test]
fn a_run_and_its_verification_keep_to_the_budget() {
    let problems = [classic::large(150), classic::large(600), vec![smooth::quadratic(300, 1e4, 1)]];
    for problem in problems.concat() {
        for budget in [4 << 20, 8 << 20] {
            let solver = Solver::new().memory_budget(budget).tolerance(1e-4).max_evaluations(3_000);
            let (outcome, peak) = with_peak(|| {
                solver.minimize(|x: &[f64], g: &mut [f64]| problem.evaluate(x, g), &problem.start)
            });
            assert!(outcome.is_ok() && peak <= budget, "{}: {peak} of {budget}", problem.name);
        }
    }
}
