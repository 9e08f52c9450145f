//! The estimates of the regularization, against functions whose proximal point is known.

use insta::assert_snapshot;
use nalgebra::{DMatrix, DVector};
use nonsmooth_core::{Oracle, oracle_fn};
use nonsmooth_problems::{Problem, vu};
use nonsmooth_proximal::{EstimateError, MoreauYosida};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn vector(random: &mut ChaCha8Rng, n: usize) -> DVector<f64> {
    DVector::from_fn(n, |_, _| random.random_range(-2.0..2.0))
}

fn positive_definite(random: &mut ChaCha8Rng, n: usize) -> DMatrix<f64> {
    let factor = DMatrix::from_fn(n, n, |_, _| random.random_range(-1.0..1.0));
    factor.tr_mul(&factor) + 0.1 * DMatrix::identity(n, n)
}

/// ½·z·Az + |z|₁.
fn lasso(hessian: DMatrix<f64>) -> Problem {
    Problem::new("lasso", vec![0.0; hessian.nrows()], move |z, g| {
        let z = DVector::from_column_slice(z);
        let image = &hessian * &z;
        g.copy_from_slice((&image + z.map(f64::signum)).as_slice());
        0.5 * z.dot(&image) + z.lp_norm(1)
    })
}

/// For any G in ∂f(p), p is the proximal point of p + M⁻¹G, and G is the gradient there.
#[test]
fn the_bounds_of_lemmas_2_1_and_2_3_hold_at_planted_points() {
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = random.random_range(1..=7);
        let hessian = f64::from(seed as u32 % 2) * positive_definite(random, n);
        let (shape, factor) =
            (positive_definite(random, n), 10f64.powi(random.random_range(-1..3)));
        let (problem, metric) = (lasso(hessian.clone()), factor * &shape);
        let inverse = metric.clone().try_inverse().unwrap();
        let budget = if seed % 3 == 0 { random.random_range(1..6) } else { 10_000 };
        let mut regularization = MoreauYosida::new(problem.oracle())
            .metric(shape.as_slice())
            .prox_parameter(factor)
            .max_evaluations(budget);
        for gap in [1e1, 1e-1, 1e-4, 1e-8, 0.0] {
            let point = vector(random, n).map(|p| if p.abs() < 0.8 { 0.0 } else { p });
            let signs =
                point.map(|p| if p == 0.0 { random.random_range(-1.0..1.0) } else { p.signum() });
            let gradient = &hessian * &point + signs;
            let step = &inverse * &gradient;
            let value = problem.value(point.as_slice()) + 0.5 * step.dot(&gradient);

            let calls = regularization.evaluations();
            let estimate = regularization.estimate((&point + step).as_slice(), gap).unwrap();
            let context = format!("seed {seed}, gap {gap}, F = {value}: {estimate:?}");
            assert!(regularization.evaluations() - calls <= budget, "{context}");
            assert!(budget < 10 || estimate.gap() <= gap.max(1e-9), "{context}");
            // The planted value has a rounding error of its own.
            let slack = 1e-14 * value;
            assert!(
                estimate.lower <= value + slack && value <= estimate.upper + slack,
                "{context}"
            );
            let miss = DVector::from_column_slice(&estimate.point) - point;
            let slip = DVector::from_column_slice(&estimate.gradient) - gradient;
            assert!(miss.dot(&(&metric * &miss)).sqrt() <= estimate.point_error(), "{context}");
            assert!(slip.dot(&(&inverse * &slip)).sqrt() <= estimate.point_error(), "{context}");
            assert!(slip.norm() <= estimate.gradient_error(), "{context}");
        }
    }
}

#[test]
fn a_nearby_query_reuses_the_cuts() {
    let problem = vu::maxquad();
    let mut regularization = MoreauYosida::new(problem.oracle()).prox_parameter(10.0);
    regularization.estimate(&[0.1; 10], 1e-6).unwrap();
    let first = regularization.evaluations();
    regularization.estimate(&[0.1001; 10], 1e-6).unwrap();
    assert!(2 * (regularization.evaluations() - first) < first);
}

#[test]
fn a_gap_of_zero_ends_when_precision_runs_out() {
    let problem = vu::maxquad();
    for factor in [1e-2, 1.0, 1e2] {
        let mut regularization = MoreauYosida::new(problem.oracle()).prox_parameter(factor);
        let estimate = regularization.estimate(&problem.start, 0.0).unwrap();
        let calls = regularization.evaluations();
        assert!(estimate.gap() <= 1e-9 && calls <= 1000, "{calls} calls: {estimate:?}");
    }
}

fn barrier(sign: f64) -> impl Oracle {
    oracle_fn(move |x, answer| {
        answer.set_value(if x[0] > 0.0 { 20.0 * x[0] - x[0].ln() } else { f64::INFINITY });
        answer.subgradient_mut()[0] = sign * (20.0 - 1.0 / x[0]);
        Ok(())
    })
}

#[test]
fn trial_points_outside_the_domain_are_stepped_back_from() {
    let estimate = MoreauYosida::new(barrier(1.0)).estimate(&[1.0], 1e-10).unwrap();
    // The root of 20 − 1/p + p − 1.
    let point = (365f64.sqrt() - 19.0) / 2.0;
    assert!(estimate.gap() <= 1e-10 && (estimate.point[0] - point).abs() <= estimate.point_error());
}

#[test]
fn bad_input_is_an_error_and_leaves_the_tool_usable() {
    let mut regularization = MoreauYosida::new(barrier(1.0));
    let before = regularization.estimate(&[1.0], 1e-6).unwrap();
    let failing = oracle_fn(|_, _| Err("no licence".into()));
    let wrong_sign = oracle_fn(|x, answer| {
        answer.set_value(x[0] * x[0]);
        answer.subgradient_mut()[0] = -2.0 * x[0];
        Ok(())
    });
    let errors: [Result<_, EstimateError>; 8] = [
        regularization.estimate(&[], 1.0),
        regularization.estimate(&[f64::NAN], 1.0),
        regularization.estimate(&[1.0, 2.0], 1.0),
        regularization.estimate(&[1.0], -1.0),
        MoreauYosida::new(barrier(1.0)).estimate(&[-1.0], 1.0),
        MoreauYosida::new(barrier(1.0)).metric(&[-1.0]).estimate(&[1.0], 1.0),
        MoreauYosida::new(failing).estimate(&[1.0], 1.0),
        MoreauYosida::new(wrong_sign).estimate(&[1.0], 1e-6),
    ];
    assert_snapshot!(errors.map(|error| error.unwrap_err().to_string()).join("\n"), @r"
    `x` is empty, but must have at least one entry
    `x[0]` is NaN, but must be finite
    `x` is of length 2, but must have length 1
    `gap` is -1, but must be at least 0
    the oracle's answer at call 1 is not finite, but must be at the query point
    `metric` is a matrix with an eigenvalue that is not positive, but must be symmetric positive definite
    the oracle failed at call 1: no licence
    the oracle's answers contradict each other by 2.0e1: the subgradient is wrong (check its sign), or the function is not convex
    ");
    assert!(regularization.estimate(&[-1.0], 1.0).is_err());
    assert!((regularization.estimate(&[1.0], 1e-6).unwrap().lower - before.lower).abs() <= 1e-6);
}
