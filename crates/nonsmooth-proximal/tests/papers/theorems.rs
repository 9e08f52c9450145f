//! The behaviour that the papers prove.

use std::ops::ControlFlow;

use nonsmooth_core::method::Algorithm;
use nonsmooth_core::{Progress, Solution, Step, oracle_fn};
use nonsmooth_problems::{Problem, classic, smooth, vu};
use nonsmooth_proximal::{ApproximateBfgsBundle, QuasiNewtonBundle};

use crate::{for_each, solver};

/// The serious steps of a run with their distances to the minimizer, down to the distance `last`.
fn steps(method: impl Algorithm + Default, problem: &Problem, last: f64) -> Vec<(Step, f64)> {
    let mut steps = Vec::new();
    let observer = |progress: &Progress<'_>| {
        let offsets = progress.iterate.iter().zip(problem.minimizer.as_ref().unwrap());
        let distance = offsets.fold(0.0, |norm: f64, (x, solution)| norm.hypot(x - solution));
        if progress.step.serious {
            steps.push((progress.step, distance));
        }
        let is_done = progress.step.serious && distance < last;
        if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let solver = solver(method).tolerance(0.0).observer(observer);
    solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
    drop(solver);
    assert!(steps.last().unwrap().1 < last, "{steps:?}");
    steps
}

#[test]
fn the_resets_cease_and_the_unit_step_is_taken() {
    let method = QuasiNewtonBundle::default().prox_parameter(1.0).rescale(false).gaps(0.1, 0.25);
    let steps = steps(method, &vu::all()[3], 1e-5);
    assert!(steps[0].0.metric_reset, "{steps:?}");
    let last = &steps[steps.len() - 3..];
    assert!(
        last.iter().all(|(step, _)| !step.metric_reset && step.step_size == Some(1.0)),
        "{steps:?}"
    );
    // Two proximal steps would leave about a quarter of the error.
    assert!(last[2].1 < 0.02 * last[0].1, "{steps:?}");
}

#[test]
fn ap3_ends_with_the_step_2() {
    for_each!(method in smooth {
        let steps = steps(method, &smooth::log_sum_exp(4, 1e2, 1), 1e-6);
        let last = &steps[steps.len() - 3..];
        assert!(last.iter().all(|(step, _)| step.step_size == Some(2.0)), "{steps:?}");
        assert!(last[2].1 < 0.02 * last[0].1, "{steps:?}");
    });
}

#[test]
fn the_general_pattern_never_goes_uphill() {
    for_each!(method in [ProximalAp1, ProximalAp2, QuasiNewtonProximal, BfgsProximal] {
        let steps = steps(method, &vu::maxquad(), 1e-4);
        assert!(steps.is_sorted_by(|earlier, later| earlier.0.value >= later.0.value));
    });
}

/// Runs the method of Guo and Liu on ε-subgradients that are about as wrong as it allows. Returns
/// also the allowance and the true ε of each answer.
fn guo_liu(problem: &Problem, declares_errors: bool) -> (Solution, Vec<(f64, f64)>) {
    let mut errors = Vec::new();
    let oracle = oracle_fn(|x, answer| {
        let allowed = answer.wanted_accuracy();
        errors.push((allowed, problem.displaced_subgradient(x, allowed, answer.subgradient_mut())));
        answer.set_value(problem.value(x));
        answer.set_cut_error(if declares_errors { allowed } else { 0.0 });
        Ok(())
    });
    let solver = solver(ApproximateBfgsBundle::default());
    (solver.minimize_oracle(oracle, &problem.start).unwrap(), errors)
}

#[test]
fn guo_liu_converges_on_an_oracle_that_uses_all_its_allowance() {
    for problem in vu::all().into_iter().chain(classic::small()) {
        let (solution, errors) = guo_liu(&problem, true);
        let error = problem.error(problem.value(&solution.x));
        let context = format!("{}: {error:e}\n{solution}\n{errors:?}", problem.name);
        assert!(solution.status.is_converged() && error <= 1e-8, "{context}");
        assert!(errors.iter().any(|&(allowed, _)| allowed > 1e-3), "{context}");
        // Some answer is no subgradient, by far more than the tolerance.
        assert!(errors.iter().any(|&(_, made)| made > 1e-6), "{context}");
    }
}

#[test]
fn guo_liu_fails_on_that_oracle_unless_its_cuts_are_lowered() {
    for problem in vu::all() {
        let (solution, _) = guo_liu(&problem, false);
        let is_solved = solution.status.is_converged() && problem.error(solution.value) <= 1e-8;
        assert!(!is_solved, "{}\n{solution}", problem.name);
    }
}
