//! Unusable arguments, options that a method cannot honour, and problems that are too large.

use nonsmooth::{ApproximateBfgsBundle, BfgsProximal, MbfgsArmijo, MbfgsWolfe, ProximalAp1};
use nonsmooth::{Cut, Error, LinearConstraint, Method, Solver};
use nonsmooth::{ProximalAp2, QuasiNewtonBundle, QuasiNewtonProximal};

use crate::methods::for_every_method;

/// The error of a run that has to be refused before any call.
#[track_caller]
fn refusal(solver: Solver, x0: &[f64]) -> Error {
    solver.minimize(|_, _| panic!("the oracle was called"), x0).unwrap_err()
}

fn bowl(x: &[f64], g: &mut [f64]) -> f64 {
    g.iter_mut().zip(x).for_each(|(g, x)| *g = 2.0 * x);
    x.iter().map(|x| x * x).sum()
}

#[test]
fn an_unusable_argument_is_named_with_its_value_and_the_rule() {
    let (one, nan) = ([1.0], f64::NAN);
    for_every_method(|entry| {
        let solver = || entry.solver();
        let errors = [
            refusal(solver(), &[]),
            refusal(solver(), &[1.0, nan]),
            refusal(solver(), &[f64::INFINITY]),
            refusal(solver().bounds(&[0.0; 2], &[1.0; 2]), &one),
            refusal(solver().bounds(&[2.0], &one), &one),
            refusal(solver().bounds(&[nan], &one), &one),
            refusal(solver().tolerance(nan), &one),
            refusal(solver().tolerance(-1.0), &one),
            refusal(solver().max_evaluations(0), &one),
            refusal(solver().target(nan), &one),
        ];
        let messages = errors.map(|error| error.to_string()).join("\n");
        insta::allow_duplicates! { insta::assert_snapshot!("unusable_arguments", messages) }
        if let Some(solver) = entry.capped(1) {
            assert_eq!(
                refusal(solver, &one).to_string(),
                "`max_cuts` is 1, but must be at least 2"
            );
        }
    });
}

#[test]
fn a_metric_has_to_be_positive_definite() {
    let matrix = [1.0, 2.0, 2.0, 1.0];
    let methods: [Method; 8] = [
        QuasiNewtonBundle::default().metric(&matrix).into(),
        ApproximateBfgsBundle::default().metric(&matrix).into(),
        ProximalAp1::default().metric(&matrix).into(),
        ProximalAp2::default().metric(&matrix).into(),
        QuasiNewtonProximal::default().metric(&matrix).into(),
        BfgsProximal::default().metric(&matrix).into(),
        MbfgsWolfe::default().initial_matrix(&matrix).into(),
        MbfgsArmijo::default().initial_matrix(&matrix).into(),
    ];
    for method in methods {
        let message = refusal(Solver::new().method(method), &[1.0; 2]).to_string();
        assert!(message.ends_with("must be symmetric positive definite"), "{message}");
    }
}

#[test]
fn an_option_is_honoured_or_refused_with_the_methods_that_can() {
    let x0 = [-5.0, 9.0];
    let options: [fn(Solver) -> Solver; 4] = [
        |solver| solver.bounds(&[1.0; 2], &[4.0; 2]),
        |solver| solver.keep_cuts(true),
        |solver| solver.warm_start([Cut::new(&[0.0; 2], 0.0, &[0.0; 2])]),
        |solver| solver.constraints([LinearConstraint::new([(0, 1.0)], 1.0, 2.0)]),
    ];
    for_every_method(|entry| {
        let refused = entry.solver().start_minimizing(&x0).err();
        for option in &options {
            let outcome = option(entry.solver()).minimize(bowl, &x0);
            assert_eq!(outcome.is_err(), refused.is_some());
            for error in outcome.as_ref().err().into_iter().chain(&refused) {
                assert!(
                    matches!(error, Error::Unsupported { method, .. } if *method == entry.name)
                );
                let message = error.to_string();
                let able: Vec<_> = message.split('`').skip(3).step_by(2).collect();
                assert!(!able.is_empty(), "{message}");
                for name in able {
                    let solver = option(Solver::new().method(name.parse::<Method>().unwrap()));
                    assert!(solver.minimize(bowl, &x0).unwrap().status.is_converged());
                }
            }
        }
    });
}

#[test]
fn a_start_outside_the_bounds_is_projected() {
    for_every_method(|entry| {
        for solver in entry.solvers() {
            let mut points = Vec::new();
            let oracle = |x: &[f64], g: &mut [f64]| {
                points.push(x.to_vec());
                bowl(x, g)
            };
            match solver.bounds(&[1.0; 2], &[4.0; 2]).minimize(oracle, &[-5.0, 9.0]) {
                Ok(solution) => {
                    assert_eq!((&points[0], solution.x), (&vec![1.0, 4.0], vec![1.0; 2]))
                }
                Err(error) => assert!(matches!(error, Error::Unsupported { .. }), "{error}"),
            }
            assert!(points.concat().iter().all(|x| (1.0..=4.0).contains(x)));
        }
    });
}

#[test]
fn a_million_variables_are_taken_or_refused_before_any_call() {
    let x0 = vec![1.0; 1_000_000];
    for_every_method(|entry| {
        let mut calls = 0;
        let oracle = |x: &[f64], g: &mut [f64]| {
            calls += 1;
            bowl(x, g)
        };
        match entry.solver().max_evaluations(3).minimize(oracle, &x0) {
            Ok(solution) => assert!(solution.value < 1e6, "{solution}"),
            Err(error) => {
                assert!(matches!(error, Error::Memory { needed, .. } if needed > 1e12), "{error}");
                assert!(calls == 0 && entry.name != Method::default().to_string());
            }
        }
    });
}
