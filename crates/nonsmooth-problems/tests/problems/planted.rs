//! Planted optima against a solver that knows nothing of how they were planted.

use nalgebra::{DMatrix, DVector};
use nonsmooth_core::method::Subgradient;
use nonsmooth_core::{Answer, Sum};
use nonsmooth_problems::raw::{self, Columns, Loss};
use nonsmooth_problems::stochastic::CapacityPlanning;
use nonsmooth_problems::{Problem, generated, skewed};

use crate::functions::{assert_solution, assert_valid_cuts};

/// The least value that the ellipsoid method sees, from a ball that holds the minimizer.
fn ellipsoid_method(problem: &Problem) -> f64 {
    let radius = 10.0 * DVector::from_vec(problem.minimizer.clone().unwrap()).norm();
    ellipsoid_method_within(problem, DVector::repeat(problem.dimension(), radius))
}

/// The same from an ellipsoid around 0 with these half-axes.
fn ellipsoid_method_within(problem: &Problem, radii: DVector<f64>) -> f64 {
    ellipsoid_method_on(radii, problem.bounds.as_ref(), |x, g| problem.evaluate(x, g))
}

/// The same for a `function` that is +∞, with the slope of a cut, where it is infeasible.
pub(crate) fn ellipsoid_method_on(
    radii: DVector<f64>,
    bounds: Option<&(Vec<f64>, Vec<f64>)>,
    function: impl Fn(&[f64], &mut [f64]) -> f64,
) -> f64 {
    let n = radii.len();
    let size = n as f64;
    let (mut x, mut axes) = (DVector::<f64>::zeros(n), DMatrix::from_diagonal(&radii));
    let mut best = f64::INFINITY;
    // The error falls by a factor of e in about 2n² steps.
    for _ in 0..80 * n * n {
        let mut g = DVector::zeros(n);
        let outside = bounds.and_then(|(lower, upper)| {
            (0..n).find(|&j| x[j] < lower[j] || x[j] > upper[j]).map(|j| (j, x[j] - lower[j]))
        });
        match outside {
            Some((j, side)) => g[j] = side,
            None => best = best.min(function(x.as_slice(), g.as_mut_slice())),
        }
        let Some(normal) = axes.tr_mul(&g).try_normalize(0.0) else { break };
        let step = &axes * &normal;
        x -= &step / (size + 1.0);
        axes.ger(((size - 1.0) / (size + 1.0)).sqrt() - 1.0, &step, &normal, 1.0);
        axes *= size / (size * size - 1.0).sqrt();
    }
    best
}

#[test]
fn the_ellipsoid_method_ends_at_the_planted_optima() {
    let mut problems = generated::suite(4);
    problems.retain(|problem| problem.dimension() <= 10);
    problems.extend([1, 30].map(|scenarios| CapacityPlanning::new(10, scenarios, 1).problem()));
    for problem in problems {
        let error = problem.error(ellipsoid_method(&problem));
        assert!(error.abs() <= 1e-12, "{}: {error:e}", problem.name);
    }
}

#[test]
fn the_ellipsoid_method_ends_within_rounding_of_the_optima_on_raw_data() {
    let mut problems = Vec::new();
    for (n, noise, seed) in [(2, 0.1, 1), (3, 0.0, 2), (4, 1.0, 3), (5, 1e-3, 4), (7, 0.3, 5)] {
        for columns in Columns::ALL {
            problems.extend(Loss::ALL.map(|loss| raw::fit(columns, loss, n, noise, seed)));
        }
        problems.extend([false, true].map(|is_smooth| raw::valley(n, 1e8, is_smooth, seed)));
    }
    for mut problem in problems {
        let (minimizer, optimum) = (problem.minimizer.clone().unwrap(), problem.optimum.unwrap());
        let rounding = problem.rounding(&minimizer) + 1e-14 * (1.0 + optimum);
        let planted = (problem.value(&minimizer) - optimum) / rounding;
        // The region has coefficients ten times as large, and so ten times the rounding error.
        let radii = 10.0 * DVector::from_vec(minimizer).abs();
        problem.bounds = Some(((-&radii).as_slice().into(), radii.as_slice().into()));
        let found = (ellipsoid_method_within(&problem, radii) - optimum) / (10.0 * rounding);
        assert!(planted.abs() <= 1.0 && found.abs() <= 1.0, "{}: {planted}, {found}", problem.name);
    }
}

#[test]
fn the_ellipsoid_method_ends_at_the_optimum_of_a_hinge_loss_with_a_ridge() {
    let problem = skewed::suite(1).swap_remove(0);
    assert_valid_cuts(&problem);
    assert!(problem.error(ellipsoid_method(&problem)).abs() < 1e-8, "{}", problem.name);
}

#[test]
fn the_rounding_error_of_a_fit_scales_with_its_values() {
    let problem = raw::fit(Columns::Timestamps, Loss::Squares, 2, 1.0, 1);
    let (x, scaled) = (problem.minimizer.clone().unwrap(), problem.clone().scale_value(-1024.0));
    assert_eq!(scaled.rounding(&x), 1024.0 * problem.rounding(&x));
}

#[test]
fn the_stochastic_program_is_the_sum_of_its_sparse_components() {
    let program = CapacityPlanning::new(20, 100, 2);
    let problem = program.problem();
    assert_valid_cuts(&problem);
    assert_solution(&problem);

    let x = problem.clone().perturbed(8.0, 1).start;
    let whole = Answer::evaluate(problem.oracle(), &x).unwrap();
    let sum = Answer::evaluate(Sum::new(program.components()), &x).unwrap();
    assert_eq!((sum.value(), sum.subgradient()), (whole.value(), whole.subgradient()));
    assert_eq!(sum.terms().len(), 101);
    assert!(sum.terms().iter().all(|t| matches!(t.stored_subgradient(), Subgradient::Sparse(_))));
}
