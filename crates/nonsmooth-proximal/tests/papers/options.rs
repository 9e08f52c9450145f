//! What options do, and those that cannot be used.

use insta::assert_snapshot;
use nonsmooth_core::Error;
use nonsmooth_core::method::Algorithm;
use nonsmooth_problems::vu;
use nonsmooth_proximal::{
    ApproximateBfgsBundle, BfgsProximal, Formula, ProximalAp1, QuasiNewtonBundle,
};

use crate::{converge, for_each, solver};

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
        refusal(ProximalAp1::default().initial_matrix(&[1.0, 0.0])),
        refusal(ProximalAp1::default().initial_matrix(&[1.0, 0.0, 0.0, -1.0])),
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
    `initial_matrix` is a list of 2 entries, but must have 2 × 2
    `initial_matrix` is a matrix with an eigenvalue that is not positive, but must be symmetric positive definite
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

#[test]
fn ap1_takes_its_first_step_with_the_initial_matrix() {
    // Around the start, |x₁| + |x₂| and its regularization both have the gradient (1, 1).
    let third_point = |method: ProximalAp1| {
        let mut points = Vec::new();
        let oracle = |x: &[f64], g: &mut [f64]| {
            points.push([x[0], x[1]]);
            g.copy_from_slice(&[x[0].signum(), x[1].signum()]);
            x[0].abs() + x[1].abs()
        };
        let solver = solver(method.prox_parameter(2.0).rescale(false));
        assert!(solver.minimize(oracle, &[10.0, 10.0]).unwrap().status.is_converged());
        points[2]
    };
    let is_near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-12;
    for formula in [Formula::Bfgs, Formula::Dfp, Formula::Psb] {
        let method = ProximalAp1::default().formula(formula);
        assert!(is_near(third_point(method.clone()), [9.0, 9.0]));
        // The inverse of this matrix takes (1, 1) to (4, 2).
        let point = third_point(method.initial_matrix(&[0.2, 0.1, 0.1, 0.3]));
        assert!(is_near(point, [6.0, 8.0]), "{point:?}");
    }
}

#[test]
fn ap1_recovers_from_a_bad_initial_matrix() {
    for problem in &vu::all()[1..5] {
        for (size, rescale) in [(1e-8, true), (1e-8, false), (1e8, true), (1e8, false)] {
            let matrix = [size, 0.0, 0.0, 0.0, size, 0.0, 0.0, 0.0, size];
            converge(
                ProximalAp1::default().initial_matrix(&matrix).rescale(rescale),
                problem,
                1e-8,
            );
        }
    }
}
