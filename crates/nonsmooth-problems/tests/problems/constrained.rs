//! The problems with nonlinear constraints, and the program without complete recourse.

use nalgebra::DVector;
use nonsmooth_core::method::Subgradient;
use nonsmooth_core::{Answer, LinearConstraint, Sum};
use nonsmooth_problems::constrained::{self, Constrained};
use nonsmooth_problems::stochastic::CapacityPlanning;
use nonsmooth_problems::with_rows;

use crate::functions::{assert_derivative, assert_solution, assert_valid_cuts, gradient};
use crate::planted::ellipsoid_method_on;

fn runs() -> Vec<Constrained> {
    [constrained::convex(), constrained::nonconvex()].concat()
}

/// The start plus sin(j) / 10, which is on no kink.
fn near_start(run: &Constrained) -> Vec<f64> {
    run.objective.start.iter().zip(1..).map(|(x, j)| x + 0.1 * f64::from(j).sin()).collect()
}

#[test]
fn values_match_a_numpy_version() {
    // f and Σ i·cᵢ near the feasible start, and then near the infeasible one.
    let expected = [
        [-1.22138077696, -24.96340884516, -58.26673206355, 104.3117725209],
        [3.678760558364, -2.992621175836, 1.197208437652, 6.68055561201],
        [-1.680023219868, -42.31508523561, -27.9142996604, 204.8311102742],
        [744.4998299252, -965.1668555045, 1336.829516551, 5864.320923541],
        [9.781526903324, 0.01001430633486, 4190.214889795, 10.29225198058],
        [9.781526903324, 0.1489515129337, 4190.214889795, 9.641118837122],
        [-0.01795074829212, -0.7231983042448, -1.926482560503, 26.49064376367],
        [0.1786375445725, -0.2086455909105, 8.869931782943, 10.27346496517],
        [10.49553649236, 0.6709919649347, 3.185991784361, 9.970994481136],
        [706.1508301195, -1061.405632436, 6781.306533582, -290.816494525],
        [39.86795504951, -141.6043444314, 16.22678220079, -78.28929912954],
        [-1.199418978113, -40.3306770612, -67.06761808326, 66.60405046122],
        [11.31041714204, -0.2181405146349, 19.19729001453, 3.181859485365],
    ];
    assert_eq!([constrained::convex().len(), runs().len()], [18, 26]);
    for (run, expected) in runs().iter().zip(expected.as_flattened().chunks(2)) {
        let answer = Answer::evaluate(run.oracle(), &near_start(run)).unwrap();
        let terms = answer.constraints().iter().zip(1..);
        let total = terms.map(|(c, i)| f64::from(i) * c.answer.value()).sum();
        for (found, expected) in [answer.value(), total].iter().zip(expected) {
            assert!((found / expected - 1.0).abs() < 1e-11, "{}: {found}", run.objective.name);
        }
    }
}

#[test]
fn starts_are_as_named_and_subgradients_are_right() {
    for run in runs() {
        let (name, x) = (&run.objective.name, near_start(&run));
        let largest = run.largest_constraint(&run.objective.start);
        assert!(if name.ends_with("-feasible") { largest < 0.0 } else { largest > 0.0 }, "{name}");
        for function in run.constraints.iter().chain([&run.objective]) {
            for (j, entry) in gradient(function, &x).into_iter().enumerate() {
                assert_derivative(function, (&x, j), |x| vec![function.value(x)], &[entry]);
            }
            if run.is_convex {
                assert_valid_cuts(function);
            }
        }
    }
}

#[test]
fn the_optimum_is_that_of_a_penalty_just_above_the_multipliers() {
    for run in constrained::convex().iter().step_by(2) {
        let radii = DVector::repeat(run.objective.dimension(), 30.0);
        let least = ellipsoid_method_on(radii, None, |x, g| {
            let (value, weight) = (run.objective.evaluate(x, g), 1.001 * run.multiplier_sum);
            let largest = run.largest_constraint(x).max(0.0);
            if let Some(worst) = run.constraints.iter().find(|c| c.value(x) == largest) {
                g.iter_mut().zip(gradient(worst, x)).for_each(|(g, slope)| *g += weight * slope);
            }
            value + weight * largest
        });
        let error = run.objective.error(least);
        assert!(error.abs() < 1e-9, "{}: {error:e}", run.objective.name);
    }
}

#[test]
fn factors_change_the_oracle_but_not_the_error() {
    let run = constrained::convex().remove(3);
    let (x, scaled) = ([2.0; 2], run.clone().scale_constraints(4.0).scale_constraint(1, 0.5));
    let answer = Answer::evaluate(scaled.oracle(), &x).unwrap();
    let values: Vec<f64> = answer.constraints().iter().map(|c| c.answer.value()).collect();
    assert_eq!((values, scaled.error(&x)), (vec![8.0, 4.0], 2.0));
}

#[test]
fn feasibility_cuts_and_penalized_slacks_lead_to_the_planted_optimum() {
    for (plants, scenarios) in [(2, 1), (8, 3), (10, 30)] {
        let program = CapacityPlanning::without_shortage(plants, scenarios, 1);
        let (problem, twin) = (program.problem(), program.clone().penalized().problem());
        assert_eq!(problem.value(&problem.start), f64::INFINITY);
        assert_valid_cuts(&twin);
        let (radii, bounds) = (DVector::repeat(plants, 100.0), problem.bounds.as_ref());
        let by_penalty = ellipsoid_method_on(radii.clone(), bounds, |x, g| twin.evaluate(x, g));
        let by_cuts = ellipsoid_method_on(radii, bounds, |x, g| {
            let answer = Answer::evaluate(Sum::new(program.components()), x).unwrap();
            match answer.feasibility_cuts().first().map(|cut| cut.slope) {
                Some(Subgradient::Sparse(cut)) => cut.iter().for_each(|&(j, a)| g[j] += a),
                _ => g.copy_from_slice(answer.subgradient()),
            }
            answer.value()
        });
        for error in [by_cuts, by_penalty].map(|least| problem.error(least)) {
            assert!(error.abs() < 1e-12, "{}: {error:e}", problem.name);
        }
    }
}

#[test]
fn many_feasibility_cuts_bind_at_the_optimum() {
    let program = CapacityPlanning::without_shortage(100, 200, 1);
    let problem = program.problem();
    assert_solution(&problem);
    assert_solution(&program.clone().penalized().problem());
    let short: Vec<f64> = problem.minimizer.unwrap().iter().map(|x| x * (1.0 - 1e-9)).collect();
    let answer = Answer::evaluate(Sum::new(program.components()), &short).unwrap();
    assert!((25..=34).contains(&answer.feasibility_cuts().len()));
}

#[test]
fn the_ellipsoid_method_ends_at_the_optima_planted_under_rows() {
    for is_polyhedral in [true, false] {
        let (problem, rows) = with_rows::planted(12, 9, is_polyhedral, 1);
        let least = ellipsoid_method_on(DVector::repeat(12, 30.0), None, |x, g| {
            let sum =
                |row: &LinearConstraint| row.entries.iter().map(|&(j, a)| a * x[j]).sum::<f64>();
            let Some(row) = rows.iter().find(|row| sum(row) > row.upper) else {
                return problem.evaluate(x, g);
            };
            row.entries.iter().for_each(|&(j, a)| g[j] = a);
            f64::INFINITY
        });
        assert!(problem.error(least).abs() < 1e-12, "{}: {least}", problem.name);
    }
    let (problem, _, penalized) = with_rows::least_cvar(8, 60, 1);
    [problem, penalized].iter().for_each(assert_valid_cuts);
}
