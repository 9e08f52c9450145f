//! Linear changes of variables keep the values and change the shape.

use nalgebra::DMatrix;
use nonsmooth_problems::{generated, smooth};

#[test]
fn a_map_has_the_condition_number_asked_for() {
    let round = smooth::quadratic(6, 1.0, 1).perturbed(1.0, 1);
    let mapped = round.clone().mapped(1e4, 1);
    let hessian = DMatrix::from_vec(6, 6, mapped.hessian(&mapped.start).unwrap());
    let curvatures = hessian.symmetric_eigenvalues();
    assert!(((curvatures.max() / curvatures.min()).sqrt() / 1e4 - 1.0).abs() < 1e-6);
    assert!((mapped.value(&mapped.start) / round.value(&round.start) - 1.0).abs() < 1e-10);
    assert!(mapped.error(mapped.value(mapped.minimizer.as_ref().unwrap())).abs() < 1e-12);
}

#[test]
fn bounds_follow_the_units() {
    let mut problem = generated::standardized_median(2, 1).perturbed(1.0, 1);
    problem.bounds = Some((vec![-4.0, -8.0], vec![f64::INFINITY, 16.0]));
    let changed = problem.clone().in_units(&[1e30, -0.5]);
    assert_eq!(changed.bounds, Some((vec![-4e30, -8.0], vec![f64::INFINITY, 4.0])));
    assert!((changed.value(&changed.start) / problem.value(&problem.start) - 1.0).abs() < 1e-14);
}

#[test]
fn a_map_raises_the_rounding_error_with_its_condition_number() {
    let rounding = |condition| {
        let problem = generated::standardized_chebyshev(6, 1).mapped(condition, 1);
        problem.rounding(problem.minimizer.as_ref().unwrap()) / (f64::EPSILON * condition)
    };
    for condition in [1.0, 1e6, 1e12] {
        assert!((0.05..20.0).contains(&rounding(condition)), "{}", rounding(condition));
    }
}
