//! Oracles with bugs, noise, NaN and errors.

use std::fmt;

use nonsmooth::{Answer, Error, Oracle, Solution, Status, oracle_fn};
use nonsmooth_problems::{smooth, vu};

use crate::methods::{Class, for_every_method};
use crate::support::{calls_to_converge, noise, scale_subgradient, spoilt, true_error};

#[track_caller]
fn assert_inconsistent(solution: &Solution) {
    let is_named = matches!(solution.status, Status::InconsistentOracle { .. });
    assert!(is_named && solution.certificate.is_none(), "{solution}");
    assert!(solution.evaluations <= 300, "{solution}");
}

#[test]
fn a_wrong_sign_is_named() {
    for_every_method(|entry| {
        let others = match entry.class {
            Class::Convex => vu::all(),
            _ => smooth::convex(5, 1e2, 0),
        };
        for problem in entry.problems().iter().chain(&others) {
            let flipped = spoilt(problem, |_, answer| scale_subgradient(answer, -1.0));
            assert_inconsistent(&entry.solver().minimize_oracle(flipped, &problem.start).unwrap());
        }
    });
}

#[test]
fn a_nonconvex_function_is_named_by_the_methods_that_need_convexity() {
    let wavy = |x: &[f64], g: &mut [f64]| {
        g[0] = 0.2 * x[0] + 5.0 * (5.0 * x[0]).cos();
        0.1 * x[0] * x[0] + (5.0 * x[0]).sin()
    };
    for_every_method(|entry| {
        if entry.class == Class::Smooth {
            calls_to_converge(&entry.solver(), &smooth::rosenbrock(2));
        } else {
            assert_inconsistent(&entry.solver().minimize(wavy, &[9.0]).unwrap());
        }
    });
}

#[test]
fn noisy_values_end_the_run_near_their_accuracy() {
    for_every_method(|entry| {
        for (seed, problem) in (0..10).zip(entry.problems().iter().cycle()) {
            let noisy = spoilt(problem, |call, answer| {
                answer.set_value(answer.value() + 1e-4 * noise(call + 5000 * seed));
            });
            let solution = entry.solver().minimize_oracle(noisy, &problem.start).unwrap();
            let error = true_error(problem, &solution);
            let holds = !solution.status.is_converged() && solution.evaluations <= 1000;
            assert!(holds && error <= 1e-3, "seed {seed}: {error:e}\n{solution}");
        }
    });
}

/// Puts NaN in the value, or in an `entry` of the subgradient.
fn poison(answer: &mut Answer, entry: Option<usize>) {
    match entry {
        Some(index) => answer.subgradient_mut()[index] = f64::NAN,
        None => answer.set_value(f64::NAN),
    }
}

#[test]
fn a_nan_is_stepped_back_from_unless_it_persists() {
    for_every_method(|method| {
        let problem = method.problem();
        for (first, part) in (2..16).flat_map(|call| [(call, None), (call, Some(3))]) {
            let run = |last: usize| {
                let oracle = spoilt(&problem, |call, answer| {
                    if (first..=last).contains(&call) {
                        poison(answer, part);
                    }
                });
                method.solver().minimize_oracle(oracle, &problem.start).unwrap()
            };
            let (once, always) = (run(first), run(usize::MAX));
            let recovers = once.status.is_converged() && true_error(&problem, &once) <= 1e-6;
            assert!(recovers, "{part:?} at call {first}\n{once}");
            let is_named = matches!(
                always.status,
                Status::NonFinite { call, entry, .. } if (call, entry) == (first, part)
            );
            assert!(is_named && always.evaluations <= first + 40, "from call {first}\n{always}");
            assert_eq!(always.value, problem.value(&always.x));
        }
    });
}

#[test]
fn a_nan_at_the_start_is_an_error() {
    for_every_method(|entry| {
        let problem = entry.problem();
        // A value without a subgradient earns four tries near the start.
        for (part, name, calls) in
            [(None, "the value is NaN", 1), (Some(3), "entry 3 of the subgradient", 5)]
        {
            let oracle = spoilt(&problem, |_, answer| poison(answer, part));
            let error = entry.solver().minimize_oracle(oracle, &problem.start).unwrap_err();
            assert!(matches!(error, Error::InvalidAnswer { call, .. } if call == calls), "{error}");
            assert_eq!(error.best().is_some(), part.is_some());
            assert!(error.to_string().contains(name), "{error}");
        }
    });
}

#[test]
fn the_error_of_an_oracle_comes_back_with_its_type_and_the_best_point() {
    for_every_method(|entry| {
        let (problem, mut values) = (entry.problem(), Vec::new());
        let oracle = oracle_fn(|x, answer| {
            if values.len() == 4 {
                answer.set_value(-1e9);
                answer.subgradient_mut()[..5].fill(1e9);
                return Err(fmt::Error.into());
            }
            problem.oracle().evaluate(x, answer)?;
            values.push(answer.value());
            Ok(())
        });
        let error = entry.solver().minimize_oracle(oracle, &problem.start).unwrap_err();
        assert!(matches!(error, Error::Oracle { call: 5, .. }), "{error}");
        assert!(error.oracle_error::<fmt::Error>().is_some());
        let best = error.best().unwrap();
        assert_eq!((best.value, best.evaluations), (problem.value(&best.x), 5));
        assert_eq!(best.value, values.into_iter().fold(f64::INFINITY, f64::min));
    });
}
