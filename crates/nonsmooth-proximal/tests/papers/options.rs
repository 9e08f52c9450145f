//! Options that cannot be used.

use insta::assert_snapshot;
use nonsmooth_core::Error;
use nonsmooth_core::method::Algorithm;
use nonsmooth_proximal::{ApproximateBfgsBundle, BfgsProximal, ProximalAp1, QuasiNewtonBundle};

use crate::{for_each, solver};

fn never_called(_: &[f64], _: &mut [f64]) -> f64 {
    panic!("the options are checked first")
}

fn refusal(method: impl Algorithm + Default) -> String {
    solver(method).minimize(never_called, &[1.0, 2.0]).unwrap_err().to_string()
}

#[test]
fn an_error_names_the_option_its_value_and_the_rule() {
    let (exact, inexact) = (QuasiNewtonBundle::default, ApproximateBfgsBundle::default);
    let refusals = [
        refusal(exact().metric(&[1.0, 2.0, 2.0, 1.0])),
        refusal(exact().metric(&[1.0, 0.5, 0.0, 1.0])),
        refusal(exact().metric(&[1.0])),
        refusal(exact().prox_parameter(f64::NAN)),
        refusal(exact().max_cuts(1)),
        refusal(exact().sufficient_decrease(0.5)),
        refusal(exact().backtracking(1.0)),
        refusal(exact().gaps(0.0, 0.5)),
        refusal(exact().gaps(0.1, 1.0)),
        refusal(exact().gap_cap(-1.0)),
        refusal(exact().update_tests(1.0, 1.0)),
        refusal(inexact().first_accuracy(f64::INFINITY)),
        refusal(inexact().accuracy_ratio(0.0)),
        refusal(ProximalAp1::default().descent(1.0)),
        refusal(BfgsProximal::default().proximal_accuracy(0.0)),
    ];
    assert_snapshot!(refusals.join("\n"), @r"
    `metric` is a matrix with an eigenvalue that is not positive, but must be symmetric positive definite
    `metric` is a matrix whose entries (1, 0) and (0, 1) differ, but must be symmetric positive definite
    `metric` is a list of 1 entries, but must have 2 × 2
    `prox_parameter` is NaN, but must be positive and finite
    `max_cuts` is 1, but must be at least 2
    `sufficient_decrease` is 0.5, but must lie strictly between 0 and 0.5
    `backtracking` is 1, but must lie strictly between 0 and 1
    `gaps.first` is 0, but must be positive and finite
    `gaps.ratio` is 1, but must lie strictly between 0 and 1
    `gap_cap` is -1, but must be positive and finite
    `update_tests.c4` is 1, but must lie strictly between 0 and 1
    `first_accuracy` is inf, but must be positive and finite
    `accuracy_ratio` is 0, but must lie strictly between 0 and 1
    `descent` is 1, but must lie strictly between 0 and 1
    `proximal_accuracy` is 0, but must lie strictly between 0 and 1
    ");
}

#[test]
fn bounds_and_huge_problems_are_refused_at_once() {
    let huge = vec![1.0; 1_000_000];
    for_each!(method in all {
        let solver = solver(method);
        assert!(matches!(solver.minimize(never_called, &huge), Err(Error::Memory { .. })));
        let bounded = solver.bounds(&[0.0], &[2.0]).minimize(never_called, &[1.0]);
        assert!(matches!(bounded, Err(Error::Unsupported { .. })));
    });
}
