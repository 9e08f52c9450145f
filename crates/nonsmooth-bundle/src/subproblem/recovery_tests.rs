//! Runs in which the QP engine fails.

use std::cell::Cell;

use super::Bundle;
use crate::subproblem::master::Failure;
use crate::{Engine, ProximalBundle, Solution, Solver, Status};

thread_local! {
    /// How many solves are still to succeed, and how many attempts are then to fail.
    static SUCCESSES: Cell<usize> = const { Cell::new(0) };
    static FAILURES: Cell<usize> = const { Cell::new(0) };
}

/// Turns an attempt into a failure that leaves garbage behind, if a test has asked for that.
pub(super) fn sabotage(bundle: &mut Bundle, outcome: Result<(), Failure>) -> Result<(), Failure> {
    if SUCCESSES.replace(SUCCESSES.get().saturating_sub(1)) > 0 || FAILURES.get() == 0 {
        return outcome;
    }
    FAILURES.set(FAILURES.get() - 1);
    bundle.master.spoil();
    Err(Failure::NotFinite)
}

const START: [f64; 10] = [1.0; 10];

/// A weighted 1-norm plus a quadratic, both centred on one point, where the minimum is 0.
fn planted(x: &[f64], g: &mut [f64]) -> f64 {
    let mut value = 0.0;
    for (i, (x, g)) in x.iter().zip(g).enumerate() {
        let weight = (i + 1) as f64;
        let offset = x - 0.5 / weight;
        *g = weight * offset.signum() + offset;
        value += weight * offset.abs() + 0.5 * offset * offset;
    }
    value
}

/// Minimizes [`planted`] on each engine, with and without bounds.
fn runs(failures: usize, verifies: bool) -> impl Iterator<Item = Solution> {
    let engines =
        [Engine::ActiveSet].into_iter().chain(cfg!(feature = "osqp").then_some(Engine::Osqp));
    engines.flat_map(|engine| [(engine, f64::INFINITY), (engine, 2.0)]).map(
        move |(engine, bound)| {
            let solver = Solver::new().method(ProximalBundle::default().engine(engine));
            let solver = solver.bounds(&[-bound; 10], &[bound; 10]).test_claims(verifies);
            SUCCESSES.set(9);
            FAILURES.set(failures);
            solver.minimize(planted, &START).unwrap()
        },
    )
}

#[test]
fn a_failed_solve_is_made_good_by_refactoring_an_interior_point_or_compressing() {
    for solution in [1, 2, 3].into_iter().flat_map(|failures| runs(failures, true)) {
        assert_eq!(FAILURES.get(), 0);
        assert!(solution.status.is_converged() && solution.value <= 1e-8, "{solution}");
    }
}

#[test]
fn level_steps_finish_a_run_whose_master_keeps_failing() {
    for solution in runs(usize::MAX, true) {
        assert!(solution.proved && solution.value <= 1e-8, "{solution}");
    }
}

#[test]
fn lasting_failure_ends_the_run_with_its_best_point() {
    for solution in runs(usize::MAX, false) {
        assert_eq!((solution.status, solution.evaluations), (Status::SubproblemFailure, 10));
        assert_eq!(solution.value, planted(&solution.x, &mut [0.0; 10]));
        assert!(solution.value < planted(&START, &mut [0.0; 10]));
    }
}
