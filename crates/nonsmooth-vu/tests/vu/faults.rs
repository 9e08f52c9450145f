//! Awkward functions and faulty oracles.

use nonsmooth_problems::{Problem, classic, vu};
use nonsmooth_vu::{Answer, Solution, Solver, Status, Vu, oracle_fn};

use crate::{calls_to_converge, solve};

/// A function of one variable, given by its value and slope.
fn scalar(start: f64, optimum: f64, f: fn(f64) -> (f64, f64)) -> Problem {
    let mut problem = Problem::new(format!("scalar from {start}"), vec![start], move |x, g| {
        let value;
        (value, g[0]) = f(x[0]);
        value
    });
    problem.optimum = Some(optimum);
    problem
}

/// Minimizes MAXQUAD, with and without Hessians, through an oracle whose answers are spoilt.
fn spoilt(tolerance: f64, spoil: impl Fn(usize, &mut Answer)) -> [Solution; 2] {
    [true, false].map(|hessians| {
        let (problem, mut call) = (vu::maxquad(), 0);
        let oracle = oracle_fn(|x, answer: &mut Answer| {
            call += 1;
            nonsmooth_vu::Oracle::evaluate(&mut problem.oracle(), x, answer)?;
            spoil(call, answer);
            Ok(())
        });
        let solver = Solver::new().method(Vu::default().use_hessians(hessians));
        solver.tolerance(tolerance).minimize_oracle(oracle, &problem.start).unwrap()
    })
}

fn true_error(solution: &Solution) -> f64 {
    vu::maxquad().error(vu::maxquad().value(&solution.x))
}

#[test]
fn trivial_functions_take_a_few_calls() {
    let abs = |x: f64| (x.abs(), x.signum());
    let problems = [
        scalar(1.1, 0.0, abs),
        scalar(0.0, 0.0, abs),
        scalar(0.0, 0.0, |x| (x * x, 2.0 * x)),
        scalar(5.0, 7.0, |_| (7.0, 0.0)),
    ];
    for problem in &problems {
        for method in [Vu::default(), Vu::paper()] {
            assert!(calls_to_converge(problem, &method, 1e-8) <= 10, "{}", problem.name);
        }
    }
}

#[test]
fn steps_back_from_infinite_values() {
    let barrier = |x: f64| if x > 0.0 { (x - x.ln(), 1.0 - 1.0 / x) } else { (f64::INFINITY, 0.0) };
    let exponential = |x: f64| (x.exp() - x, x.exp() - 1.0);
    for problem in [
        scalar(50.0, 1.0, barrier),
        scalar(1e-3, 1.0, barrier),
        scalar(-1e4, 1.0, exponential),
        scalar(30.0, 1.0, exponential),
    ] {
        assert!(calls_to_converge(&problem, &Vu::default(), 1e-8) <= 100, "{}", problem.name);
    }
}

#[test]
fn unbounded_functions_end_promptly() {
    let valley = |floor: fn(f64) -> (f64, f64)| {
        Problem::new("valley", vec![1.0, 1.0], move |x, g| {
            let (value, slope) = floor(x[0]);
            g.copy_from_slice(&[slope, -1e-3]);
            value - 1e-3 * x[1]
        })
    };
    let problems = [
        scalar(0.0, 0.0, |x| (x, 1.0)),
        valley(|x| (x.abs(), x.signum())),
        valley(|x| (x * x, 2.0 * x)),
    ];
    for problem in problems {
        let solution = solve(&problem, &Vu::default(), 1e-8);
        assert!(solution.status == Status::Unbounded && solution.evaluations <= 200, "{solution}");
    }
}

#[test]
fn a_zero_hessian_does_not_hold_the_steps_back() {
    let line = oracle_fn(|x, answer: &mut Answer| {
        answer.set_value(x[0]);
        answer.subgradient_mut()[0] = 1.0;
        assert!(answer.hessian_mut().is_some());
        Ok(())
    });
    let solution = Solver::new().minimize_oracle(line, &[0.0]).unwrap();
    assert!(solution.status == Status::Unbounded && solution.evaluations <= 100, "{solution}");
}

#[test]
fn no_budget_is_exceeded() {
    let problem = vu::maxquad();
    for (budget, method) in (1..=40).flat_map(|b| [(b, Vu::default()), (b, Vu::paper())]) {
        let mut calls = 0;
        let oracle = |x: &[f64], g: &mut [f64]| {
            calls += 1;
            problem.evaluate(x, g)
        };
        let solver = Solver::new().method(method).max_evaluations(budget);
        let solution = solver.minimize(oracle, &problem.start).unwrap();
        assert_eq!(
            (solution.status, solution.evaluations, calls),
            (Status::EvaluationLimit, budget, budget)
        );
        assert_eq!(solution.value, problem.value(&solution.x));
    }
}

#[test]
fn tolerance_zero_ends_by_itself() {
    for problem in vu::all().iter().chain(&classic::small()) {
        for hessians in [true, false] {
            let solution = solve(problem, &Vu::default().use_hessians(hessians), 0.0);
            let ended =
                matches!(solution.status, Status::Converged | Status::PrecisionLimit { .. });
            assert!(ended && solution.evaluations <= 1500, "{}\n{solution}", problem.name);
        }
    }
}

#[test]
fn single_precision_is_reported_as_such() {
    for solution in spoilt(1e-14, |_, answer| {
        answer.set_value(f64::from(answer.value() as f32));
        answer.subgradient_mut().iter_mut().for_each(|g| *g = f64::from(*g as f32));
    }) {
        assert!(matches!(solution.status, Status::PrecisionLimit { .. }), "{solution}");
        assert!(true_error(&solution) < 1e-5 && solution.evaluations < 500, "{solution}");
    }
}

#[test]
fn noise_ends_the_run_near_its_level() {
    let noise = |call: usize| 1e-4 * (call as f64 * 1e3).sin();
    for solution in spoilt(1e-8, |call, answer| answer.set_value(answer.value() + noise(call))) {
        assert!(!solution.status.is_converged(), "{solution}");
        assert!(true_error(&solution) < 1e-3 && solution.evaluations < 500, "{solution}");
    }
}

#[test]
fn a_declared_error_ends_the_run_at_its_level() {
    for solution in spoilt(1e-8, |call, answer| {
        answer.set_value(answer.value() - 1e-4 * (call as f64 * 1e3).sin().abs());
        answer.set_value_error(1e-4);
    }) {
        assert!(matches!(solution.status, Status::OracleAccuracy { .. }), "{solution}");
        assert!(true_error(&solution) < 1e-3 && solution.evaluations < 500, "{solution}");
    }
}

#[test]
fn a_wrong_sign_is_reported() {
    for problem in vu::all() {
        let oracle = |x: &[f64], g: &mut [f64]| {
            let value = problem.evaluate(x, g);
            g.iter_mut().for_each(|g| *g = -*g);
            value
        };
        for method in [Vu::default(), Vu::paper()] {
            let solution = Solver::new().method(method).minimize(oracle, &problem.start).unwrap();
            assert!(matches!(solution.status, Status::InconsistentOracle { .. }), "{solution}");
            assert!(solution.evaluations < 200, "{solution}");
        }
    }
}

#[test]
fn one_nan_is_survived_and_many_are_named() {
    for bad in 2..30 {
        let once = |call, answer: &mut Answer| {
            if call == bad {
                answer.set_value(f64::NAN);
            }
        };
        for solution in spoilt(1e-8, once) {
            assert!(solution.status.is_converged() && true_error(&solution) < 1e-7, "{solution}");
        }
        let for_good = |call, answer: &mut Answer| {
            if call >= bad {
                answer.subgradient_mut()[3] = f64::NAN;
            }
        };
        for solution in spoilt(1e-8, for_good) {
            let named = matches!(solution.status, Status::NonFinite { call, entry: Some(3), .. } if call == bad);
            assert!(named, "{solution}");
        }
    }
}

#[test]
fn wrong_hessians_cost_only_calls() {
    for factor in [f64::NAN, f64::INFINITY, -1.0, 0.0, 1e-12, 1e12] {
        let scale = |_, answer: &mut Answer| {
            answer.hessian_mut().into_iter().flatten().for_each(|entry| *entry *= factor);
        };
        for solution in spoilt(1e-8, scale) {
            assert!(solution.status.is_converged() && true_error(&solution) < 1e-7, "{solution}");
        }
    }
}

#[test]
fn a_small_bundle_still_makes_progress() {
    for (cuts, share) in [(2, 1e-2), (20, 1e-4)] {
        for problem in classic::large(30).into_iter().filter(|problem| problem.optimum.is_some()) {
            let solver = Solver::new().method(Vu::default().max_cuts(cuts)).max_evaluations(1000);
            let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
            let left = problem.error(solution.value) / problem.error(problem.value(&problem.start));
            assert!(left <= share, "{} with {cuts} cuts: {left}\n{solution}", problem.name);
        }
    }
}
