//! `check_oracle` names each kind of bug, and raises no false alarm.

use nonsmooth::{Answer, Error, Finding, OracleCheck, OracleReport, check_oracle};
use nonsmooth_problems::{Problem, classic, generated, smooth, vu};

use crate::support::{barrier, noise, round_to_f32, scalar, scale_subgradient, spoilt};

fn problems() -> Vec<Problem> {
    let planted = [
        generated::chebyshev(8, 1e4, 0),
        generated::hinge(8, 1e2, 0),
        generated::lasso(8, 3, 1e2, 0),
        generated::largest_eigenvalue(8, 2, 1e2, 0),
    ];
    [vu::all(), smooth::convex(6, 1e4, 0), planted.into()].concat()
}

fn check(problem: &Problem, seed: u64, spoil: impl FnMut(usize, &mut Answer)) -> OracleReport {
    let check = OracleCheck::new().concave(problem.maximize).seed(seed);
    check.check_oracle(spoilt(problem, spoil), &problem.start).unwrap()
}

#[track_caller]
fn assert_finds(spoil: impl Fn(usize, &mut Answer), is_expected: impl Fn(Finding) -> bool) {
    for (seed, problem) in (0..).zip(problems()) {
        for problem in [problem.clone(), problem.scale_value(-1e-6)] {
            let report = check(&problem, seed, &spoil);
            assert!(is_expected(report.finding), "{}\n{report}", problem.name);
        }
    }
}

#[test]
fn correct_oracles_pass_at_kinks_and_in_any_units() {
    for problem in [problems(), classic::small(), classic::large(20)].concat() {
        let mut at_minimizer = problem.clone();
        at_minimizer.start = problem.minimizer.clone().unwrap_or(at_minimizer.start);
        let variants = [
            at_minimizer,
            problem.clone().scale_value(1e12),
            problem.clone().scale_value(-1e-12),
            problem.clone().scale_variables(1e8),
            problem.clone().scale_variables(1e-8),
            problem.shift_value(1e9),
        ];
        for (seed, variant) in (0..).zip(variants) {
            let report = check(&variant, seed, |_, _| ());
            assert!(report.is_consistent(), "{}, variant {seed}\n{report}", variant.name);
        }
    }
}

#[test]
fn a_restricted_domain_and_declared_errors_are_no_faults() {
    for start in [1e-6, 1.0, 1e6] {
        let report = check(&scalar("barrier", start, 1.0, barrier), 0, |_, _| ());
        assert!(report.is_consistent() && report.non_finite > 0, "{report}");
    }
    let lower = |call, answer: &mut Answer| {
        answer.set_value(answer.value() - 1e-3 * noise(call).abs());
        answer.set_value_error(1e-3);
    };
    assert!(check(&vu::maxquad(), 0, lower).is_consistent());
}

#[test]
fn bounds_and_the_radius_confine_the_calls() {
    let oracle = |x: &[f64], g: &mut [f64]| {
        assert!((0.0..=0.5).contains(&x[0]) && (5.0..=12.0).contains(&x[1]) && x[2] == 1.0);
        g[0] = 1.5 * x[0].sqrt();
        x[0].powf(1.5)
    };
    let check = OracleCheck::new().bounds(&[0.0, 0.0, 1.0], &[9.0, 12.0, 1.0]).radius(0.5);
    assert!(check.check(oracle, &[-1.0, 10.0, 0.0]).unwrap().is_consistent());
}

#[test]
fn a_wrong_sign_is_named() {
    assert_finds(|_, answer| scale_subgradient(answer, -1.0), |found| found == Finding::WrongSign);
}

#[test]
fn a_wrong_scale_is_named_with_its_factor() {
    for wrong in [0.5, 1.01, -3.0, 1e3] {
        let undoes = |factor: f64| (factor * wrong - 1.0).abs() < 1e-3;
        assert_finds(
            |_, answer| scale_subgradient(answer, wrong),
            |found| matches!(found, Finding::WrongScale { factor, .. } if undoes(factor)),
        );
    }
}

#[test]
fn one_wrong_entry_is_named_and_two_are_not_taken_for_one() {
    let is_second = |found| matches!(found, Finding::WrongEntry { index: 1, .. });
    for wrong in [0.0, -1.0, 2.0] {
        for problem in [vu::maxquad(), generated::lasso(30, 3, 1.0, 0), smooth::wood()] {
            let report = check(&problem, 0, |_, answer| answer.subgradient_mut()[1] *= wrong);
            assert!(is_second(report.finding), "{}\n{report}", problem.name);
            let report = check(&problem, 0, |_, answer| {
                answer.subgradient_mut()[1..3].iter_mut().for_each(|entry| *entry *= wrong);
            });
            assert_eq!(report.finding, Finding::WrongSubgradient, "{}", problem.name);
        }
    }
}

#[test]
fn a_bad_subgradient_at_the_starting_kink_is_noticed() {
    let kink = scalar("abs", 0.0, 0.0, |x| (x.abs(), if x == 0.0 { 2.0 } else { x.signum() }));
    let report = check(&kink, 0, |_, _| ());
    assert!(!report.is_consistent() && report.worst.unwrap().x == [0.0]);
}

#[test]
fn a_nonconvex_function_is_named() {
    let mut concave = vu::maxquad().scale_value(-1.0);
    concave.maximize = false;
    let wavy = scalar("wavy", 9.0, 0.0, |x| ((5.0 * x).sin(), 5.0 * (5.0 * x).cos()));
    let capped = scalar("capped", 1.0, 0.0, |x| (x.min(1.0), f64::from(x < 1.0)));
    for problem in [concave, wavy, capped, smooth::rosenbrock(2), smooth::beale()] {
        for seed in 0..10 {
            let report = check(&problem, seed, |_, _| ());
            assert_eq!(report.finding, Finding::NotConvex, "{}, {seed}\n{report}", problem.name);
        }
    }
}

#[test]
fn noise_is_named_with_its_level() {
    assert_finds(|_, answer| round_to_f32(answer), |found| matches!(found, Finding::Noise { .. }));
    let add = |call, answer: &mut Answer| answer.set_value(answer.value() + 1e-4 * noise(call));
    assert_finds(
        add,
        |found| matches!(found, Finding::Noise { level, .. } if (5e-5..=2e-4).contains(&level)),
    );
}

#[test]
fn the_worst_pair_is_a_real_one_and_the_calls_are_counted() {
    let (problem, mut calls) = (vu::maxquad(), 0);
    let report = check(&problem, 0, |call, answer| {
        calls = call;
        scale_subgradient(answer, 2.0);
    });
    let (worst, mut g) = (report.worst.unwrap(), [0.0; 10]);
    let value = problem.evaluate(&worst.x, &mut g);
    let rise: f64 = (0..10).map(|j| 2.0 * g[j] * (worst.y[j] - worst.x[j])).sum();
    assert!((value + rise - problem.value(&worst.y) - worst.amount).abs() <= 1e-9 * worst.amount);
    assert_eq!(report.evaluations, calls);
}

#[test]
fn unusable_input_is_an_error() {
    let zero = |_: &[f64], _: &mut [f64]| 0.0;
    for check in [
        OracleCheck::new().radius(f64::NAN),
        OracleCheck::new().samples(0),
        OracleCheck::new().bounds(&[], &[]),
    ] {
        assert!(matches!(check.check(zero, &[1.0]), Err(Error::InvalidArgument { .. })));
    }
    assert!(matches!(check_oracle(zero, &[]), Err(Error::InvalidArgument { .. })));
    assert!(matches!(check_oracle(|_, _| f64::NAN, &[1.0]), Err(Error::InvalidAnswer { .. })));
}

#[test]
fn reports() {
    let abs = |start| scalar("abs", start, 0.0, |x| (x.abs(), x.signum()));
    let square = scalar("square", 1.0, 0.0, |x| (x * x, 2.0 * x));
    let cap = scalar("cap", 1.0, 0.0, |x| (-x * x, -2.0 * x));
    let point = scalar("point", 0.0, 0.0, |x| (if x == 0.0 { 0.0 } else { f64::NAN }, 0.0));
    let reports = [
        check(&abs(0.0), 0, |_, _| ()),
        check(&point, 0, |_, _| ()),
        check(&abs(1.0).scale_value(-1.0), 0, |_, answer| scale_subgradient(answer, -1.0)),
        check(&square, 0, |_, answer| scale_subgradient(answer, 0.5)),
        check(&vu::maxquad(), 0, |_, answer| answer.subgradient_mut()[7] = 0.0),
        check(&vu::maxquad(), 0, |_, answer| answer.subgradient_mut().reverse()),
        check(&cap, 0, |_, _| ()),
        check(&square, 0, |_, answer| round_to_f32(answer)),
    ];
    let texts = reports.map(|report| format!("[{}]\n{report}", report.finding.name()));
    insta::assert_snapshot!(texts.join("\n\n"));
}
