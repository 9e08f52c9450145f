//! Each option works, has an effect, and is checked.

use std::ops::ControlFlow;

use nonsmooth_linalg::{difference, norm};
use nonsmooth_problems::{Problem, vu};
use nonsmooth_vu::{Answer, Progress, Solver, Status, Vu, oracle_fn};

use crate::{calls_to_converge, solve};

#[test]
fn every_option_changes_the_run_and_still_converges() {
    let calls = |method: &Vu| -> Vec<usize> {
        vu::all().iter().map(|problem| calls_to_converge(problem, method, 1e-8)).collect()
    };
    let changes: [fn(Vu) -> Vu; 11] = [
        |method| method.use_hessians(true),
        |method| method.keep_inactive_cuts(false),
        |method| method.max_cuts(8),
        |method| method.memory(1),
        |method| method.descent(0.5),
        |method| method.prox_parameter(50.0),
        |method| method.min_prox_parameter(0.5),
        |method| method.prox_accuracy(0.1),
        |method| method.superlinear_accuracy(1.0),
        |method| method.extrapolate(true),
        |method| method.detect_smoothness(false),
    ];
    let base = Vu::default().use_hessians(false);
    for method in changes.map(|change| change(base.clone())) {
        assert_ne!(calls(&method), calls(&base), "{method:?}");
    }
}

#[test]
fn the_remarks_combine_with_the_papers_settings() {
    let calls = |bits: u8| -> Vec<usize> {
        let method = Vu::paper().extrapolate(bits & 1 > 0).detect_smoothness(bits & 2 > 0);
        let method = method.line_search(bits & 4 > 0).use_hessians(bits & 8 == 0);
        vu::all().iter().map(|problem| calls_to_converge(problem, &method, 1e-8)).collect()
    };
    let all: Vec<_> = (0..16).map(calls).collect();
    for bit in [1, 2, 4, 8] {
        assert!((0..16).any(|bits| all[bits] != all[bits ^ bit]), "bit {bit} has no effect");
    }
}

#[test]
fn the_sigma_of_theorem_15_starts_at_one_half_and_then_tightens() {
    // The oracle calls up to the first and the fourth iterate.
    let calls = |method: Vu| {
        let (problem, mut calls) = (vu::maxquad(), Vec::new());
        let observer = |progress: &Progress<'_>| {
            calls.extend(progress.step.serious.then_some(progress.evaluations));
            ControlFlow::Continue(())
        };
        let solver = Solver::new().method(method).observer(observer);
        let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
        drop(solver);
        assert!(problem.error(solution.value) < 1e-8, "{solution}");
        [calls[0], calls[3]]
    };
    for share in [1.0, 1e-3] {
        let fixed = calls(Vu::paper().prox_accuracy(0.5 * share));
        let rule = calls(Vu::paper().superlinear_accuracy(share));
        assert!(rule[0] == fixed[0] && rule[1] > fixed[1], "{rule:?} against {fixed:?}");
    }
}

#[test]
fn the_first_u_step_stays_in_the_given_subspace() {
    // ½·(x₁² + 2x₂² + 4x₃²) from (1, 1, 1).
    let second_point = |method: Vu| {
        let mut points = Vec::new();
        let oracle = oracle_fn(|x, answer: &mut Answer| {
            points.push(x.to_vec());
            answer.set_value(0.5 * x[0] * x[0] + x[1] * x[1] + 2.0 * x[2] * x[2]);
            answer.subgradient_mut().copy_from_slice(&[x[0], 2.0 * x[1], 4.0 * x[2]]);
            (0..3).for_each(|j| answer.hessian_mut().unwrap()[4 * j] = [1.0, 2.0, 4.0][j]);
            Ok(())
        });
        let solver = Solver::new().method(method.prox_parameter(8.0));
        assert!(solver.minimize_oracle(oracle, &[1.0; 3]).unwrap().value < 1e-8);
        points.swap_remove(1)
    };
    let cases = [
        (vec![vec![0.0, 3.0, 0.0]], [1.0, 0.0, 1.0]),
        (vec![vec![1e300, 1e300, 0.0], vec![1e-300, 0.0, 0.0]], [0.0, 0.0, 1.0]),
        // No U-step, so the V-step goes to x − g/μ.
        (vec![], [0.875, 0.75, 0.5]),
    ];
    for method in [Vu::default(), Vu::paper()] {
        assert!(norm(&second_point(method.clone())) < 1e-14);
        for (basis, expected) in &cases {
            let point = second_point(method.clone().initial_u_basis(basis));
            assert!(norm(&difference(&point, expected)) < 1e-14, "{point:?} for {basis:?}");
        }
    }
}

#[test]
fn a_stopping_threshold_ends_the_run_with_its_certificate() {
    let problem = vu::maxquad();
    let exact = solve(&problem, &Vu::default(), 0.0);
    let solution = solve(&problem, &Vu::default().stopping_threshold(1e-2), 0.0);
    assert!(matches!(solution.status, Status::StoppingTest { .. }), "{solution}");
    assert!(solution.evaluations < exact.evaluations);
    assert!(solution.certificate.unwrap().gap < 1e-2);
}

#[test]
fn bad_options_are_named() {
    let methods = [
        Vu::default().max_cuts(1),
        Vu::default().memory(0),
        Vu::default().descent(1.0),
        Vu::default().prox_parameter(0.0),
        Vu::default().min_prox_parameter(f64::NAN),
        Vu::default().prox_accuracy(0.6),
        Vu::default().superlinear_accuracy(1.5),
        Vu::default().initial_u_basis(&[vec![1.0, 0.0]]),
        Vu::default().initial_u_basis(&[vec![f64::NAN]]),
        Vu::default().initial_u_basis(&[vec![0.0]]),
        Vu::default().initial_u_basis(&[vec![1.0], vec![2.0]]).use_hessians(false),
        Vu::default().stopping_threshold(-1.0),
    ];
    let solvers = methods.map(|method| Solver::new().method(method));
    let solvers = solvers.into_iter().chain([Solver::new().bounds(&[0.0], &[1.0])]);
    let message = |solver: Solver| solver.minimize(|_, _| 0.0, &[0.0]).unwrap_err().to_string();
    insta::assert_snapshot!(solvers.map(message).collect::<Vec<_>>().join("\n"), @r"
    `max_cuts` is 1, but must be at least 2
    `memory` is 0, but must be at least 1
    `descent` is 1, but must be between 0 and 1
    `prox_parameter` is 0, but must be positive and finite
    `min_prox_parameter` is NaN, but must be finite and at least 0
    `prox_accuracy` is 0.6, but must be in (0, 1/2]
    `superlinear_accuracy` is 1.5, but must be in (0, 1]
    `initial_u_basis[0]` is of length 2, but must have length 1
    `initial_u_basis[0][0]` is NaN, but must be finite
    `initial_u_basis` is of rank 0, but must have rank 1, the number of its vectors
    `initial_u_basis` is of rank 1, but must have rank 2, the number of its vectors
    `stopping_threshold` is -1, but must be finite and at least 0
    `vu` does not support bounds; `variable-metric-bundle` and `proximal-bundle` do
    ");
}

#[test]
fn a_large_problem_is_solved_without_asking_for_hessians() {
    let problem = Problem::new("ridge", vec![1.0; 20_000], |x, g| {
        g.copy_from_slice(x);
        g[0] += x[0].signum();
        x[0].abs() + x.iter().map(|x| 0.5 * x * x).sum::<f64>()
    });
    let oracle = oracle_fn(|x, answer: &mut Answer| {
        assert!(answer.hessian_mut().is_none());
        let value = problem.evaluate(x, answer.subgradient_mut());
        answer.set_value(value);
        Ok(())
    });
    let solution = Solver::new().minimize_oracle(oracle, &problem.start).unwrap();
    assert!(solution.status == Status::Converged && solution.value < 1e-8, "{solution}");
}

#[test]
fn a_budget_that_holds_no_bundle_is_refused() {
    let error = Solver::new().memory_budget(1 << 20).minimize(|_, _| 0.0, &vec![0.0; 100_000]);
    assert!(error.unwrap_err().to_string().starts_with("`vu` needs"));
}
