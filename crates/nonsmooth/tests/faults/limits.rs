//! Budgets, targets, stops, and tolerances that cannot be met.

use std::ops::ControlFlow;
use std::time::Duration;

use nonsmooth::{Progress, Status};

use crate::methods::for_every_method;
use crate::support::{round_to_f32, solve, spoilt, true_error};

#[test]
fn no_budget_is_exceeded() {
    for_every_method(|entry| {
        for problem in entry.problems() {
            let needed = solve(&entry.solver(), &problem).evaluations;
            for budget in 1..=50 {
                let mut values = Vec::new();
                let oracle = spoilt(&problem, |_, answer| values.push(answer.value()));
                let solver = entry.solver().max_evaluations(budget);
                let solution = solver.minimize_oracle(oracle, &problem.start).unwrap();
                assert_eq!([values.len(), solution.evaluations], [budget.min(needed); 2]);
                assert_eq!(solution.status == Status::EvaluationLimit, budget < needed);
                assert_eq!(solution.value, problem.value(&solution.x));
                assert_eq!(solution.value, values.into_iter().fold(f64::INFINITY, f64::min));
            }
        }
    });
}

#[test]
fn a_target_ends_the_run_at_the_first_value_that_meets_it() {
    for_every_method(|entry| {
        let (problem, mut values) = (entry.problem(), Vec::new());
        let target = problem.optimum.unwrap() + 0.1;
        let oracle = spoilt(&problem, |_, answer| values.push(answer.value()));
        let solution =
            entry.solver().target(target).minimize_oracle(oracle, &problem.start).unwrap();
        assert_eq!(solution.status, Status::TargetReached);
        assert_eq!(values.iter().position(|&value| value <= target), Some(values.len() - 1));
    });
}

#[test]
fn no_call_starts_after_the_time_limit() {
    let limit = Duration::from_millis(20);
    for_every_method(|entry| {
        let problem = entry.problem();
        let at_once = solve(&entry.solver().max_time(Duration::ZERO), &problem);
        assert_eq!((at_once.status, at_once.evaluations), (Status::TimeLimit, 1));
        let slow = spoilt(&problem, |call, _| std::thread::sleep(limit * u32::from(call == 4)));
        let solution =
            entry.solver().max_time(limit).minimize_oracle(slow, &problem.start).unwrap();
        assert!(solution.status == Status::TimeLimit && solution.evaluations <= 4, "{solution}");
    });
}

#[test]
fn an_observer_or_an_iteration_limit_ends_the_run_at_once() {
    for_every_method(|entry| {
        let problem = entry.problem();
        for last in [1, 2, 5] {
            let mut calls = 0;
            let solver = entry.solver().observer(|progress: &Progress<'_>| {
                calls = progress.evaluations;
                if progress.iterations < last {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
            let stopped = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
            let limited = solve(&entry.solver().max_iterations(last), &problem);
            for (solution, status) in
                [(stopped, Status::Stopped), (limited, Status::IterationLimit)]
            {
                let ending = (solution.status, solution.iterations, solution.evaluations);
                assert_eq!(ending, (status, last, calls), "{}", entry.name);
            }
        }
    });
}

#[test]
fn a_run_ends_by_itself_when_precision_runs_out() {
    for_every_method(|entry| {
        for problem in entry.problems() {
            let exact = solve(&entry.solver().tolerance(0.0), &problem);
            let rounded = spoilt(&problem, |_, answer| round_to_f32(answer));
            let coarse = entry.solver().tolerance(1e-14).minimize_oracle(rounded, &problem.start);
            for (solution, accuracy) in [(exact, 1e-11), (coarse.unwrap(), 1e-5)] {
                let Status::PrecisionLimit { certified, .. } = solution.status else {
                    panic!("{solution}")
                };
                let error = true_error(&problem, &solution);
                assert!(error <= accuracy && solution.evaluations <= 2000, "{solution}");
                assert!(error <= 100.0 * certified && certified <= 1e-4, "{solution}");
            }
        }
    });
}
