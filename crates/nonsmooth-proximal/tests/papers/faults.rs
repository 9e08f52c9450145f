//! Awkward functions and faulty oracles.

use std::ops::ControlFlow;

use nonsmooth_core::method::Algorithm;
use nonsmooth_core::{Progress, Status, oracle_fn};
use nonsmooth_problems::{Problem, classic, smooth, vu};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{converge, for_each, solver};

/// A function of one variable, given by its value and slope.
fn scalar(name: &str, start: f64, optimum: f64, f: fn(f64) -> (f64, f64)) -> Problem {
    let mut problem = Problem::new(name, vec![start], move |x, g| {
        let value;
        (value, g[0]) = f(x[0]);
        value
    });
    problem.optimum = Some(optimum);
    problem
}

/// A problem that every method is meant for.
fn bowl() -> Problem {
    smooth::log_sum_exp(6, 1e2, 3)
}

#[test]
fn trivial_problems_take_few_calls() {
    let problems = [
        scalar("kink", 1.1, 0.0, |x| (x.abs(), x.signum())),
        scalar("start at a kink", 0.0, 0.0, |x| (x.abs(), x.signum())),
        scalar("start at a smooth minimizer", 0.0, 0.0, |x| (x * x, 2.0 * x)),
        scalar("constant", 5.0, 7.0, |_| (7.0, 0.0)),
    ];
    for problem in problems {
        for_each!(method in all {
            let solution = converge(method, &problem, 1e-8);
            assert!(solution.evaluations <= 10, "{}\n{solution}", problem.name);
        });
    }
}

#[test]
fn a_step_out_of_the_domain_is_taken_back() {
    let barrier = |x: f64| if x > 0.0 { (x - x.ln(), 1.0 - 1.0 / x) } else { (f64::INFINITY, 0.0) };
    let problems = [
        scalar("barrier", 50.0, 1.0, barrier),
        scalar("barrier from its wall", 1e-6, 1.0, barrier),
        scalar("overflow", -2000.0, 1.0, |x| (x.exp() - x, x.exp() - 1.0)),
        scalar("steep start", 30.0, 1.0, |x| (x.exp() - x, x.exp() - 1.0)),
    ];
    for problem in problems {
        for_each!(method in all {
            let solution = converge(method, &problem, 1e-8);
            assert!(solution.evaluations <= 200, "{}\n{solution}", problem.name);
        });
    }
}

#[test]
fn unbounded_functions_end_promptly() {
    for (kink, slope) in [(0.0, 1.0), (1.0, -1e-3)] {
        let oracle = |x: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&[kink * x[0].signum(), slope]);
            kink * x[0].abs() + slope * x[1]
        };
        for start in [[1.0, 1.0], [0.0, 0.0], [-3.7, 250.0]] {
            for_each!(method in all {
                let solution = solver(method).minimize(oracle, &start).unwrap();
                let holds = solution.status == Status::Unbounded && solution.evaluations <= 300;
                assert!(holds, "{kink} from {start:?}\n{solution}");
            });
        }
    }
}

#[test]
fn no_budget_is_exceeded() {
    let problem = vu::maxquad();
    for budget in 1..=50 {
        for_each!(method in all {
            let mut calls = 0;
            let oracle = |x: &[f64], g: &mut [f64]| {
                calls += 1;
                problem.evaluate(x, g)
            };
            let solver = solver(method).max_evaluations(budget);
            let solution = solver.minimize(oracle, &problem.start).unwrap();
            assert_eq!((calls, solution.evaluations), (budget, budget));
            assert_eq!(solution.status, Status::EvaluationLimit);
            assert_eq!(solution.value, problem.value(&solution.x));
        });
    }
}

#[test]
fn an_observer_changes_nothing_until_it_stops_the_run() {
    let problem = bowl();
    for_each!(method in all {
        let alone = converge(method.clone(), &problem, 1e-8);
        let run = |last: usize| {
            let observer = |progress: &Progress<'_>| match progress.iterations == last {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            };
            let solver = solver(method.clone()).observer(observer);
            solver.minimize_oracle(problem.oracle(), &problem.start).unwrap()
        };
        assert_eq!(run(usize::MAX).x, alone.x);
        let stopped = run(7);
        assert_eq!((stopped.status, stopped.iterations), (Status::Stopped, 7));
    });
}

#[test]
fn a_run_ends_by_itself_when_precision_runs_out() {
    for_each!(method in nonsmooth { exhaust_the_precision(method, &vu::maxquad()) });
    for_each!(method in all { exhaust_the_precision(method, &bowl().shift_value(3.0)) });
}

fn exhaust_the_precision(method: impl Algorithm + Clone + Default, problem: &Problem) {
    let single = |number: f64| f64::from(number as f32);
    let rounded = |x: &[f64], g: &mut [f64]| {
        let value = problem.evaluate(x, g);
        g.iter_mut().for_each(|entry| *entry = single(*entry));
        single(value)
    };
    let exact = solver(method.clone()).tolerance(0.0);
    let exact = exact.minimize_oracle(problem.oracle(), &problem.start).unwrap();
    let coarse = solver(method).tolerance(1e-14).minimize(rounded, &problem.start).unwrap();
    for (solution, accuracy) in [(exact, 1e-11), (coarse, 1e-5)] {
        let holds = matches!(solution.status, Status::PrecisionLimit { .. })
            && problem.error(problem.value(&solution.x)) <= accuracy
            && solution.evaluations <= 2000;
        assert!(holds, "{}\n{solution}", problem.name);
    }
}

#[test]
fn a_wrong_sign_or_a_concave_function_is_named() {
    let problem = vu::maxquad();
    let flipped = |x: &[f64], g: &mut [f64]| {
        let value = problem.evaluate(x, g);
        g.iter_mut().for_each(|entry| *entry = -*entry);
        value
    };
    let wavy = |x: &[f64], g: &mut [f64]| {
        g[0] = 0.2 * x[0] + 5.0 * (5.0 * x[0]).cos();
        0.1 * x[0] * x[0] + (5.0 * x[0]).sin()
    };
    for_each!(method in all {
        let solver = solver(method);
        for solution in [solver.minimize(flipped, &problem.start), solver.minimize(wavy, &[9.0])] {
            let solution = solution.unwrap();
            let is_named = matches!(solution.status, Status::InconsistentOracle { .. });
            assert!(is_named && solution.evaluations <= 300, "{solution}");
        }
    });
}

#[test]
fn noisy_values_end_the_run_near_their_accuracy() {
    for (seed, problem) in (0..10).zip([vu::maxquad(), bowl()].iter().cycle()) {
        for_each!(method in all {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let noisy =
                |x: &[f64], g: &mut [f64]| problem.evaluate(x, g) + random.random_range(-1e-4..1e-4);
            let solution = solver(method).minimize(noisy, &problem.start).unwrap();
            let holds = !solution.status.is_converged()
                && problem.error(problem.value(&solution.x)) <= 1e-3
                && solution.evaluations <= 1000;
            assert!(holds, "{} with seed {seed}\n{solution}", problem.name);
        });
    }
}

#[test]
fn a_nan_is_stepped_back_from_unless_it_persists() {
    let problem = bowl();
    for first in 2..30 {
        let oracle = |last: usize| {
            let (problem, mut call) = (&problem, 0);
            move |x: &[f64], g: &mut [f64]| {
                call += 1;
                let value = problem.evaluate(x, g);
                if (first..=last).contains(&call) {
                    g[2] = f64::NAN;
                }
                value
            }
        };
        for_each!(method in all {
            let solver = solver(method);
            let once = solver.minimize(oracle(first), &problem.start).unwrap();
            assert!(once.status.is_converged(), "at call {first}\n{once}");
            let always = solver.minimize(oracle(usize::MAX), &problem.start).unwrap();
            let is_named =
                matches!(always.status, Status::NonFinite { call, entry: Some(2), .. } if call == first);
            assert!(is_named, "from call {first}\n{always}");
        });
    }
}

#[test]
fn the_error_of_an_oracle_comes_back_with_the_best_point() {
    let problem = bowl();
    for_each!(method in all {
        let mut call = 0;
        let oracle = oracle_fn(|x, answer| {
            call += 1;
            let value = problem.evaluate(x, answer.subgradient_mut());
            answer.set_value(value);
            if call == 5 { Err(std::fmt::Error.into()) } else { Ok(()) }
        });
        let error = solver(method).minimize_oracle(oracle, &problem.start).unwrap_err();
        assert!(error.oracle_error::<std::fmt::Error>().is_some());
        let best = error.best().unwrap();
        assert_eq!(best.value, problem.value(&best.x));
    });
}

#[test]
fn a_small_bundle_still_makes_progress() {
    for problem in classic::large(30) {
        for (cuts, share) in [(2, 1e-2), (20, 1e-4)] {
            for_each!(method in nonsmooth {
                let solver = solver(method.max_cuts(cuts)).max_evaluations(2000);
                let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
                let left = problem.error(solution.value) / problem.error(problem.value(&problem.start));
                assert!(left <= share, "{} with {cuts} cuts: {left:e}\n{solution}", problem.name);
            });
        }
    }
}

#[test]
fn units_cost_at_most_twice_the_calls() {
    for_each!(method in nonsmooth { change_the_units(method, &vu::maxquad()) });
    for_each!(method in smooth { change_the_units(method, &bowl().shift_value(1.0).perturbed(1.0, 1)) });
}

fn change_the_units(method: impl Algorithm + Clone + Default, problem: &Problem) {
    let calls = converge(method.clone(), problem, 1e-8).evaluations;
    for variant in [
        problem.clone().scale_value(1e6),
        problem.clone().scale_value(1e-6),
        problem.clone().scale_variables(1e3),
        problem.clone().scale_variables(1e-3),
        problem.clone().shift_value(1e6),
    ] {
        let solution = converge(method.clone(), &variant, 1e-8);
        assert!(solution.evaluations <= 2 * calls, "against {calls}\n{solution}");
    }
}
