//! Properties that every problem must have, checked at seeded points.

use nonsmooth_core::Answer;
use nonsmooth_problems::{Problem, classic, generated, smooth, vu};

fn convex_problems() -> Vec<Problem> {
    let variants = vec![
        vu::maxquad().scale_value(-1e3).scale_variables(-0.01).shift_value(7.0),
        smooth::powell_singular(),
        generated::lasso(4, 2, 1.0, 1).mapped(10.0, 1),
        generated::lasso(3, 2, 1.0, 2).in_units(&[3.0, -0.5, 1.0]),
        generated::standardized_median(6, 1),
        generated::standardized_chebyshev(6, 1),
    ];
    let seeded = [smooth::convex(8, 1e4, 1), generated::suite(1)].concat();
    [vu::all(), classic::small(), classic::large(9), seeded, variants].concat()
}

/// Points at many distances from the start and from the minimizer, within the bounds.
fn samples(problem: &Problem) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    for center in [Some(&problem.start), problem.minimizer.as_ref()].into_iter().flatten() {
        let mut centered = problem.clone();
        centered.start.clone_from(center);
        points.push(center.clone());
        for (seed, size) in (0..20).zip([1.0, 0.1, 1e-3, 1e-6, 1e-9].into_iter().cycle()) {
            points.push(centered.clone().perturbed(size, seed).start);
            points.push(centered.clone().perturbed_relative(size, seed).start);
        }
    }
    points
}

pub(crate) fn gradient(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let mut g = vec![0.0; x.len()];
    problem.evaluate(x, &mut g);
    g
}

/// Asserts f(z) ≥ f(x) + g · (z − x), or its mirror image, on all pairs of samples.
pub(crate) fn assert_valid_cuts(problem: &Problem) {
    let sign = if problem.maximize { -1.0 } else { 1.0 };
    let points = samples(problem);
    let values: Vec<f64> = points.iter().map(|x| problem.value(x)).collect();
    for (x, at_x) in points.iter().zip(&values) {
        let g = gradient(problem, x);
        for (z, at_z) in points.iter().zip(&values) {
            let slope: f64 = (0..x.len()).map(|j| g[j] * (z[j] - x[j])).sum();
            let terms: f64 = (0..x.len()).map(|j| g[j].abs() * (z[j].abs() + x[j].abs())).sum();
            let rounding = 1e-13 * (at_x.abs() + at_z.abs() + terms) + 1e-15;
            let excess = sign * (at_z - at_x - slope);
            assert!(excess >= -rounding, "{}: a cut is {excess:e} too high", problem.name);
        }
    }
}

pub(crate) fn assert_solution(problem: &Problem) {
    let error = problem.error(problem.value(problem.minimizer.as_ref().unwrap()));
    assert!(error.abs() <= 1e-13, "{}: the minimizer is off by {error:e}", problem.name);
    for x in samples(problem) {
        assert!(problem.error(problem.value(&x)) >= -1e-13, "{}: a better point", problem.name);
    }
    assert!(problem.error(problem.value(&problem.start)) > 0.0, "{}", problem.name);
}

/// Asserts that `derivative` is the central difference of `function` in entry `j`.
pub(crate) fn assert_derivative(
    problem: &Problem,
    (x, j): (&[f64], usize),
    function: impl Fn(&[f64]) -> Vec<f64>,
    derivative: &[f64],
) {
    let step = 1e-6 * x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let [above, below] = [step, -step].map(|step| {
        let mut moved = x.to_vec();
        moved[j] += step;
        function(&moved)
    });
    for (i, exact) in derivative.iter().enumerate() {
        let estimate = (above[i] - below[i]) / (2.0 * step);
        let size = above.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let allowed = 1e-6 * exact.abs() + 1e-13 * size / step;
        assert!((estimate - exact).abs() <= allowed, "{}: {estimate} or {exact}", problem.name);
    }
}

#[test]
fn cuts_are_valid() {
    convex_problems().iter().for_each(assert_valid_cuts);
}

#[test]
fn minimizers_attain_the_optimum_and_no_sample_is_better() {
    convex_problems().iter().for_each(assert_solution);
}

#[test]
fn hessians_match_differences_of_gradients() {
    let mut checked = 0;
    for problem in convex_problems() {
        for seed in 0..5 {
            let x = problem.clone().perturbed(1.0, seed).start;
            let Some(hessian) = problem.hessian(&x) else { continue };
            for (j, column) in hessian.chunks(x.len()).enumerate() {
                assert_derivative(&problem, (&x, j), |x| gradient(&problem, x), column);
            }
            checked += 1;
        }
    }
    assert!(checked >= 5 * 16);
}

#[test]
fn smooth_gradients_match_differences_and_vanish_at_the_minimizer() {
    let problems = [
        (smooth::rosenbrock(2), 24.2),
        (smooth::rosenbrock(100), 1210.0),
        (smooth::wood(), 19192.0),
        (smooth::powell_singular(), 215.0),
        (smooth::beale(), 14.203125),
        (smooth::helical_valley(), 2500.0),
    ];
    for (problem, at_start) in problems {
        assert!((problem.value(&problem.start) - at_start).abs() < 1e-10, "{}", problem.name);
        assert_solution(&problem);
        assert!(gradient(&problem, problem.minimizer.as_ref().unwrap()).iter().all(|&g| g == 0.0));
        let x = problem.clone().perturbed(0.3, 1).start;
        for (j, entry) in gradient(&problem, &x).into_iter().enumerate() {
            assert_derivative(&problem, (&x, j), |x| vec![problem.value(x)], &[entry]);
        }
    }
}

#[test]
fn start_values_are_the_published_ones() {
    let problems = [classic::small(), classic::large(100)].concat();
    let lines = problems.iter().map(|p| format!("{} {:.6}\n", p.name, p.value(&p.start)));
    insta::assert_snapshot!(lines.collect::<String>(), @r"
    CB2 5.410000
    CB3 20.000000
    DEM 6.000000
    QL 56.000000
    LQ 1.000000
    Mifflin1 -0.800000
    Wolfe 60.207973
    Rosen-Suzuki 0.000000
    Shor 80.000000
    Maxquad 5337.066429
    Maxq 400.000000
    Maxl 20.000000
    Goffin 1225.000000
    MXHILB 4.499205
    L1HILB 68.817218
    GenMAXQ 10000.000000
    GenMXHILB 5.187378
    ChainedLQ 99.000000
    ChainedCB3I 1980.000000
    ChainedCB3II 1980.000000
    ");
}

#[test]
fn the_oracle_agrees_with_evaluate_and_refuses_a_wrong_length() {
    for problem in convex_problems() {
        let answer = Answer::evaluate(problem.oracle(), &problem.start).unwrap();
        assert_eq!(answer.value(), problem.value(&problem.start));
        assert_eq!(answer.subgradient(), gradient(&problem, &problem.start));
    }
    let error = Answer::evaluate(vu::maxquad().oracle(), &[0.0]).unwrap_err();
    insta::assert_snapshot!(error, @"MAXQUAD has 10 variables, but x has length 1");
    assert!(vu::maxquad().value(&[0.0]).is_nan());
}

#[test]
fn the_suite_is_seeded_and_its_names_are_distinct() {
    let values =
        |seed| generated::suite(seed).iter().map(|p| p.value(&p.start)).collect::<Vec<_>>();
    assert_eq!(values(2), values(2));
    assert_ne!(values(2), values(3));
    let names: std::collections::HashSet<_> =
        generated::suite(2).into_iter().map(|problem| problem.name).collect();
    assert_eq!(names.len(), 48);
}

/// In so few variables, the samples around a wrongly planted point would find a better one.
#[test]
fn the_least_sizes_are_planted_too() {
    for (n, seed) in (0..5).cycle().zip(0..40) {
        let problems = [
            generated::max_of_quadratics(n, seed as usize, 1e2, generated::Geometry::Aligned, seed),
            generated::quantile(n, seed as f64 / 40.0, 1e1, seed),
            generated::chebyshev(n, 1e1, seed),
            generated::hinge(n, 1e1, seed),
            generated::lasso(n, 2, 1e1, seed),
            generated::largest_eigenvalue(n, 2, 1e1, seed),
        ];
        problems.iter().for_each(assert_solution);
    }
}
