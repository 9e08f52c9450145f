use std::fmt;
use std::ops::ControlFlow;

use nonsmooth_problems::smooth;
use nonsmooth_quasi_newton::{MbfgsWolfe, Progress, Solver, Status, Wolfe, oracle_fn};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Function = fn(&[f64], &mut [f64]) -> f64;

const START: [f64; 2] = [-1.2, 1.0];

fn valley(x: &[f64], g: &mut [f64]) -> f64 {
    smooth::rosenbrock(2).evaluate(x, g)
}

/// Writes the gradient and returns the value.
fn answer(g: &mut [f64], value: f64, gradient: &[f64]) -> f64 {
    g.copy_from_slice(gradient);
    value
}

#[test]
fn stationary_starts_converge_at_once() {
    for_both!(|solver| {
        for solution in
            [solver().minimize(|_, _| 3.0, &[1.0]), solver().minimize(valley, &[1.0; 2])]
        {
            assert_eq!(
                solution.map(|s| (s.status, s.evaluations)).unwrap(),
                (Status::Converged, 1)
            );
        }
    });
}

#[test]
fn limits_are_kept() {
    for_both!(|solver| {
        for budget in 1..=50 {
            let solution = solver().max_evaluations(budget).minimize(valley, &START).unwrap();
            assert!(solution.evaluations <= budget);
            assert_eq!(solution.value, valley(&solution.x, &mut [0.0; 2]));
        }
        let solution = solver().target(1.0).minimize(valley, &START).unwrap();
        assert_eq!(solution.status, Status::TargetReached);
        let solution = solver().max_iterations(3).minimize(valley, &START).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 3));
        let stopped = solver().observer(|_: &Progress<'_>| ControlFlow::Break(()));
        let solution = stopped.minimize(valley, &START).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::Stopped, 1));
    });
}

#[test]
fn unbounded_functions_end_as_unbounded() {
    let functions: [Function; 4] = [
        |x, g| answer(g, x[0], &[1.0, 0.0]),
        |x, g| answer(g, -x[0] * x[0], &[-2.0 * x[0], 0.0]),
        |x, g| answer(g, x[0] * x[0] - 1e-3 * x[1], &[2.0 * x[0], -1e-3]),
        |x, g| answer(g, x[0].abs() - 1e-3 * x[1], &[x[0].signum(), -1e-3]),
    ];
    for_both!(|solver| {
        for (index, function) in functions.into_iter().enumerate() {
            let solution = solver().minimize(function, &START).unwrap();
            assert_eq!(solution.status, Status::Unbounded, "{index}: {solution}");
            assert!(solution.evaluations <= 200, "{index}: {solution}");
        }
    });
}

#[test]
fn a_gradient_of_the_wrong_sign_is_named() {
    for_both!(|solver| {
        for problem in [smooth::wood(), smooth::beale(), smooth::quadratic(5, 1e2, 0)] {
            let wrong = |x: &[f64], g: &mut [f64]| {
                let value = problem.evaluate(x, g);
                g.iter_mut().for_each(|g| *g = -*g);
                value
            };
            let solution = solver().minimize(wrong, &problem.start).unwrap();
            assert!(matches!(solution.status, Status::InconsistentOracle { .. }), "{solution}");
            assert!(solution.evaluations <= 60 && solution.x == problem.start, "{solution}");
        }
    });
}

#[test]
fn steps_back_from_infinite_values() {
    let barrier: Function = |x, g| {
        answer(g, if x[0] > 0.0 { x[0] - x[0].ln() } else { f64::INFINITY }, &[1.0 - 1.0 / x[0]])
    };
    let wall: Function = |x, g| answer(g, x[0].exp() - x[0], &[x[0].exp() - 1.0]);
    let cases = [(barrier, 1e-6), (barrier, 50.0), (barrier, 1e6), (wall, -3e3), (wall, 30.0)];
    for_both!(|solver| {
        for (function, start) in cases {
            let solution = solver().minimize(function, &[start]).unwrap();
            assert!(solution.status.is_converged(), "{start}: {solution}");
            assert!(solution.value - 1.0 <= 1e-8, "{start}: {solution}");
        }
    });
}

#[test]
fn a_nan_is_survived_unless_it_persists() {
    let spoiled = |first: usize, last: usize, in_gradient: bool| {
        let mut call = 0;
        move |x: &[f64], g: &mut [f64]| {
            let mut value = valley(x, g);
            call += 1;
            if (first..=last).contains(&call) {
                *(if in_gradient { &mut g[1] } else { &mut value }) = f64::NAN;
            }
            value
        }
    };
    for_both!(|solver| {
        for (call, in_gradient) in (2..30).flat_map(|call| [(call, false), (call, true)]) {
            let solution = solver().minimize(spoiled(call, call, in_gradient), &START).unwrap();
            assert!(solution.status.is_converged() && solution.value < 1e-8, "{solution}");
            let solution =
                solver().minimize(spoiled(call, usize::MAX, in_gradient), &START).unwrap();
            let named =
                matches!(solution.status, Status::NonFinite { call: first, .. } if first == call);
            assert!(named, "{call}: {solution}");
        }
        assert!(solver().minimize(spoiled(1, 1, false), &START).is_err());
    });
}

#[test]
fn inexact_values_end_near_their_accuracy() {
    for_both!(|solver| {
        for seed in 0..10 {
            let problem = smooth::log_sum_exp(6, 1e2, seed).shift_value(1.0);
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let noisy = |x: &[f64], g: &mut [f64]| {
                problem.evaluate(x, g) + random.random_range(-1e-4..1e-4)
            };
            let solution = solver().minimize(noisy, &problem.start).unwrap();
            assert!(problem.value(&solution.x) - 1.0 <= 1e-2, "{solution}");
            assert!(solution.evaluations <= 500, "{solution}");

            let single = |x: &[f64], g: &mut [f64]| {
                let rounded: Vec<f64> = x.iter().map(|x| f64::from(*x as f32)).collect();
                let value = problem.evaluate(&rounded, g);
                g.iter_mut().for_each(|g| *g = f64::from(*g as f32));
                f64::from(value as f32)
            };
            let solution = solver().tolerance(1e-14).minimize(single, &problem.start).unwrap();
            assert!(matches!(solution.status, Status::PrecisionLimit { .. }), "{solution}");
            assert!(solution.value - 1.0 <= 1e-6 && solution.evaluations <= 500, "{solution}");
        }
    });
}

#[test]
fn an_oracle_error_keeps_its_type_and_the_best_point() {
    for_both!(|solver| {
        let mut calls = 0;
        let failing = oracle_fn(|x, answer| {
            let value = valley(x, answer.subgradient_mut());
            answer.set_value(value);
            calls += 1;
            if calls == 5 { Err(fmt::Error.into()) } else { Ok(()) }
        });
        let error = solver().minimize_oracle(failing, &START).unwrap_err();
        assert!(error.oracle_error::<fmt::Error>().is_some());
        assert_eq!(error.best().unwrap().evaluations, 5);
    });
}

#[test]
fn unusable_options_are_named() {
    let method = MbfgsWolfe::default;
    let solvers = [
        method().regularization(0.0),
        method().length(f64::NAN),
        method().initial_scale(-1.0),
        method().initial_matrix(&[1.0]),
        method().initial_matrix(&[1.0, 2.0, 2.0, 1.0]),
        method().line_search(Wolfe::default().decrease(0.95)),
    ]
    .map(|method| Solver::new().method(method));
    let mut errors =
        solvers.map(|solver| solver.minimize(valley, &START)).into_iter().collect::<Vec<_>>();
    errors.push(Solver::new().bounds(&[0.0; 2], &[1.0; 2]).minimize(valley, &START));
    errors.push(Solver::new().minimize(|_, _| 0.0, &vec![0.0; 1_000_000]));
    let messages: Vec<_> = errors.into_iter().map(|error| error.unwrap_err().to_string()).collect();
    insta::assert_snapshot!(messages.join("\n"), @r"
    `regularization` is 0, but must be positive and finite
    `length` is NaN, but must be positive and finite
    `initial_scale` is -1, but must be positive and finite
    `initial_matrix` is of length 1, but must have 2 × 2 entries
    `initial_matrix` is a matrix with an eigenvalue that is not positive, but must be symmetric positive definite
    `curvature` is 0.9, but must exceed `decrease`, which is 0.95
    `mbfgs-wolfe` does not support bounds; `variable-metric-bundle` and `proximal-bundle` do
    `mbfgs-wolfe` needs 18.2 TiB for 1000000 variables, but `memory_budget` is 1.0 GiB; raise the budget or use `variable-metric-bundle`, whose memory can be linear in the dimension
    ");
}
