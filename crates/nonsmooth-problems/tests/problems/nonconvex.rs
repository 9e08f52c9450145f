//! The nonconvex problems, and the search that judges a local minimum.

use nonsmooth_problems::{Problem, classic, generated, nonconvex};

use crate::functions::{assert_derivative, gradient};

#[test]
fn start_values_are_the_published_ones() {
    #[rustfmt::skip]
    let published = [
        24.2, 4.25, 4.75, 7.338709677, 0.1249999211, 58.0, 0.2503971101, 4.11, 12.0, 0.0475132964,
        9.0, 4.130410341, 2.218281828, 1.53427166, 3.357442736, 24.25441596, 714.0, 189.0225176,
    ];
    let nesterov = [1.21 + 0.88, 1.21 + 0.88 + 0.1, 0.55 + 0.4];
    let large = |n: f64| {
        let crescents = 4.25 * n / 2.0 + 7.75 * (n / 2.0 - 1.0);
        // The pairs (−1.5, 2) and (2, −1.5) both lie outside the circle, so the two chains agree.
        [n.ln_1p(), 2.0 * (n - 1.0), 4.75 * (n - 1.0), crescents, crescents]
    };
    let values = [&published[..], &nesterov, &large(50.0), &large(1000.0)].concat();
    assert_eq!([nonconvex::all().len(), values.len()], [31; 2]);
    for (problem, expected) in nonconvex::all().iter().zip(values) {
        let value = problem.value(&problem.start);
        assert!((value / expected - 1.0).abs() < 5e-9, "{}: {value}", problem.name);
    }
}

fn modest_problems() -> Vec<Problem> {
    [nonconvex::small(), nonconvex::nesterov(), nonconvex::large(2)].concat()
}

#[test]
fn subgradients_match_differences() {
    for problem in [modest_problems(), nonconvex::large(7), nonconvex::generated(1)].concat() {
        for (seed, size) in (0..12).zip([0.03, 0.2, 0.6].into_iter().cycle()) {
            let x = problem.clone().perturbed(size, seed).start;
            for (j, entry) in gradient(&problem, &x).into_iter().enumerate() {
                assert_derivative(&problem, (&x, j), |x| vec![problem.value(x)], &[entry]);
            }
        }
    }
}

#[test]
fn minimizers_attain_the_optimum_and_cannot_be_improved() {
    for problem in [modest_problems(), nonconvex::large(20), classic::small()].concat() {
        assert!(problem.better_point_nearby(&problem.start, 1e-7).is_some(), "{}", problem.name);
        let Some(x) = &problem.minimizer else { continue };
        assert!(problem.error(problem.value(x)).abs() < 1e-13, "{}", problem.name);
        assert!(gradient(&problem, x).iter().all(|g| g.is_finite()), "{}", problem.name);
        assert_eq!(problem.better_point_nearby(x, 1e-11), None, "{}", problem.name);
    }
}

/// This checks the formulas far from the start, and the search in the last digits.
#[test]
fn repeated_searches_reach_the_published_optima() {
    for problem in modest_problems() {
        let mut x = problem.start.clone();
        let search = |x: &[f64], amount| {
            let radii: Vec<f64> = x.iter().map(|x| 0.05 * (1.0 + x.abs())).collect();
            problem.better_point_within(x, &radii, amount)
        };
        for amount in (1..=10).map(|digits| 0.1f64.powi(digits)) {
            while let Some(better) = search(&x, amount) {
                x = better;
            }
        }
        let error = problem.error(problem.value(&x));
        assert!(error.abs() < 1e-8, "{}: {error:e}", problem.name);
    }
}

#[test]
fn the_search_leaves_a_stationary_point_that_is_no_minimizer() {
    let problem = nonconvex::nesterov().pop().unwrap();
    let better = problem.better_point_nearby(&[0.0, -1.0], 2e-4).unwrap();
    assert!(problem.value(&better) < 0.25 - 2e-4 && better[0] <= 1e-3);
    // The floor of the valley falls by a quarter of the radius.
    assert_eq!(problem.better_point_nearby(&[0.0, -1.0], 2.6e-4), None);
}

#[test]
fn the_search_finds_most_of_a_small_error_among_many_kinks() {
    for problem in [nonconvex::large(50).pop().unwrap(), generated::chebyshev(20, 1e2, 1)] {
        let mut near = problem.clone();
        near.start = problem.minimizer.clone().unwrap();
        let x = near.perturbed(1e-6, 1).start;
        let excess = problem.value(&x) - problem.optimum.unwrap();
        assert!(problem.better_point_nearby(&x, 0.99 * excess).is_some(), "{}", problem.name);
    }
}

#[test]
fn the_search_respects_bounds_and_the_sense() {
    let mut problem = nonconvex::small().remove(0).scale_value(-1.0);
    assert!(problem.better_point_nearby(&[0.5, 0.25], 1e-6).is_some());
    problem.bounds = Some((vec![-2.0; 2], vec![0.5, 2.0]));
    assert_eq!(problem.better_point_nearby(&[0.5, 0.25], 1e-12), None);
}
