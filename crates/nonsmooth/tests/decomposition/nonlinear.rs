//! Nonlinear constraints, on published problems and on ones with a closed form.

use nonsmooth::{Answer, Error, Method, Oracle, Solution, Solver, Status, oracle_fn};
use nonsmooth_problems::constrained::{self, Constrained};

use crate::support::*;

fn solve(solver: Solver, problem: &Constrained) -> Solution {
    solver.minimize_oracle(problem.oracle(), &problem.objective.start).unwrap()
}

/// c·x subject to `lower` ≤ |x|² ≤ `upper`.
fn on_shell(c: &[f64], lower: f64, upper: f64) -> impl Oracle {
    oracle_fn(move |x, answer| {
        answer.set_value(dot(c, x));
        answer.subgradient_mut().copy_from_slice(c);
        add_square(answer, x, &vec![0.0; x.len()], (lower, upper));
        Ok(())
    })
}

fn add_square(answer: &mut Answer, x: &[f64], center: &[f64], (lower, upper): (f64, f64)) {
    let offset: Vec<_> = x.iter().zip(center).map(|(x, center)| x - center).collect();
    let own = answer.add_constraint(lower, upper);
    own.set_value(dot(&offset, &offset));
    own.subgradient_mut().iter_mut().zip(offset).for_each(|(g, offset)| *g = 2.0 * offset);
}

#[test]
fn the_published_optima_and_multipliers_are_found() {
    for problem in constrained::convex() {
        for solver in solvers() {
            let solution = solve(solver, &problem);
            assert_solved(&solution, problem.objective.optimum.unwrap());
            assert!(problem.largest_constraint(&solution.x) <= 1e-8, "{solution}");
            let total: f64 = solution.multipliers.nonlinear.iter().sum();
            assert!((total / problem.multiplier_sum - 1.0).abs() < 0.01, "{total}\n{solution}");
        }
    }
}

#[test]
fn the_scale_of_a_constraint_hardly_changes_the_calls() {
    let calls = |factor: f64| -> usize {
        let problems = constrained::convex().into_iter().map(|own| own.scale_constraints(factor));
        let run = |problem: Constrained| {
            let solution = solve(Solver::new(), &problem);
            assert!(solution.status.is_converged() && problem.error(&solution.x) < 1e-6);
            solution.evaluations
        };
        problems.map(run).sum()
    };
    let usual = calls(1.0);
    for scaled in [calls(1e6), calls(1e-6)] {
        assert!(5 * scaled.abs_diff(usual) <= usual, "{scaled} against {usual}");
    }
}

#[test]
fn a_linear_function_on_a_ball_takes_few_calls_from_a_symmetric_start() {
    for n in [10, 40, 50, 150] {
        let c: Vec<_> = (1..=n).map(|k| f64::from(k) / f64::from(n)).collect();
        for (start, lower) in [(3.0, -INFINITY), (-1.0, -INFINITY), (0.0, 0.0)] {
            let (start, optimum) = (vec![start; c.len()], -dot(&c, &c).sqrt());
            let solve =
                |solver: Solver| solver.minimize_oracle(on_shell(&c, lower, 1.0), &start).unwrap();
            assert_solved(&solve(Solver::new()), optimum);
            // The test of the claim may add a call for each variable.
            let near = solve(Solver::new().target(optimum + 1e-6));
            assert!(near.evaluations < 50, "{near}");
        }
    }
}

#[test]
fn steps_that_keep_near_a_plane_do_not_spoil_the_metric() {
    // The lowest point of a lens. Gradients in single precision give the plane a little thickness.
    let centers = [0.0, 1.9].map(|first| [vec![first], vec![0.0; 7]].concat());
    for (seed, is_single) in (0..12).flat_map(|seed| [(seed, false), (seed, true)]) {
        let oracle = oracle_fn(|x, answer| {
            answer.set_value(x[1]);
            answer.add_entry(1, 1.0);
            for center in &centers {
                let own = answer.add_constraint(-INFINITY, 1.0);
                own.set_value(x.iter().zip(center).map(|(x, c)| (x - c).powi(2)).sum());
                for (j, g) in x.iter().zip(center).map(|(x, c)| 2.0 * (x - c)).enumerate() {
                    own.add_entry(j, if is_single { f64::from(g as f32) } else { g });
                }
            }
            Ok(())
        });
        let mut random = Random::new(seed);
        let start: Vec<_> = (0..8).map(|_| random.uniform(-2.0, 2.0)).collect();
        let solution = Solver::new().tolerance(1e-6).minimize_oracle(oracle, &start).unwrap();
        assert_solved(&solution, -(1.0 - 0.95_f64.powi(2)).sqrt());
    }
}

#[test]
fn an_affine_equality_is_met_and_has_its_multiplier() {
    let oracle = |x: &[f64], answer: &mut Answer| {
        answer.set_value(dot(x, x));
        answer.subgradient_mut().copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
        let line = answer.add_constraint(5.0, 5.0);
        line.set_value(x[0] + 2.0 * x[1]);
        line.subgradient_mut().copy_from_slice(&[1.0, 2.0]);
        Ok(())
    };
    for solver in solvers() {
        let solution = solver.minimize_oracle(oracle_fn(oracle), &[7.0, -9.0]).unwrap();
        assert_solved(&solution, 5.0);
        assert!(solution.violation < 1e-12);
        assert!((solution.multipliers.nonlinear[0] + 2.0).abs() < 1e-3);
    }
}

#[test]
fn a_curved_equality_is_refused_even_from_a_start_that_looks_final() {
    for (start, solver) in [1.0, 0.0, 5.0].into_iter().flat_map(|x| solvers().map(|s| (x, s))) {
        let error = solver.minimize_oracle(on_shell(&[1.0], 1.0, 1.0), &[start]).unwrap_err();
        assert!(error.to_string().contains("constraint 0 is an equality that is not affine"));
        assert!(error.best().is_some());
    }
}

#[test]
fn a_constraint_that_is_not_convex_gives_no_verdict() {
    for (start, solver) in [1.0, 0.0, 5.0].into_iter().flat_map(|x| solvers().map(|s| (x, s))) {
        let solver = solver.bounds(&[-9.0], &[9.0]);
        let solution = solver.minimize_oracle(on_shell(&[1.0], 1.0, INFINITY), &[start]).unwrap();
        assert!(matches!(solution.status, Status::InconsistentOracle { .. }), "{solution}");
    }
}

#[test]
fn two_balls_apart_are_infeasible_and_the_least_violation_comes_back() {
    for solver in solvers() {
        let mut least = INFINITY;
        let oracle = oracle_fn(|x, answer| {
            let value = staircase(x, answer.subgradient_mut());
            answer.set_value(value);
            let centers = [[0.0; 3], [3.0, 0.0, 0.0]];
            centers.iter().for_each(|center| add_square(answer, x, center, (-INFINITY, 1.0)));
            least = least.min(dot(x, x).max(dot(x, x) - 6.0 * x[0] + 9.0) - 1.0);
            Ok(())
        });
        let solution = solver.minimize_oracle(oracle, &[4.0, 4.0, -2.0]).unwrap();
        assert_eq!(solution.status, Status::Infeasible);
        assert!((solution.violation - least).abs() < 1e-12 && solution.certificate.is_none());
    }
}

#[test]
fn a_run_that_is_cut_short_keeps_a_feasible_point() {
    for budget in 1..30 {
        let solver = Solver::new().max_evaluations(budget);
        let solution = solver.minimize_oracle(on_shell(&[1.0, 2.0], -INFINITY, 1.0), &[0.5, 0.5]);
        let Solution { x, value, .. } = solution.unwrap();
        assert!(dot(&x, &x) <= 1.0 + 1e-8 && value <= 1.5);
    }
}

#[test]
fn a_constraint_leads_into_the_domain_of_f() {
    let oracle = |x: &[f64], answer: &mut Answer| {
        answer.set_value(if x[0] > 0.0 { x[0] - x[0].ln() } else { INFINITY });
        answer.subgradient_mut()[0] = 1.0 - 1.0 / x[0];
        add_square(answer, x, &[3.0], (-INFINITY, 1.0));
        Ok(())
    };
    for solver in solvers() {
        let solution = solver.minimize_oracle(oracle_fn(oracle), &[-4.0]).unwrap();
        assert_solved(&solution, 2.0 - 2f64.ln());
    }
}

#[test]
fn constraints_must_stay_as_they_were_declared() {
    for (change, expected) in [(0, "has 0 nonlinear constraints"), (1, "has the limits")] {
        let mut calls = 0;
        let oracle = oracle_fn(|x, answer| {
            calls += 1;
            answer.set_value(x[0]);
            answer.add_entry(0, 1.0);
            if calls == 1 || change == 1 {
                add_square(answer, x, &[0.0], (-INFINITY, f64::from(calls)));
            }
            Ok(())
        });
        let error = Solver::new().minimize_oracle(oracle, &[0.5]).unwrap_err();
        assert!(error.to_string().contains(expected) && error.best().is_some(), "{error}");
    }
}

#[test]
fn the_other_methods_name_those_that_can() {
    for method in Method::all().into_iter().skip(2) {
        let solver = Solver::new().method(method);
        let error = solver.minimize_oracle(on_shell(&[1.0], -INFINITY, 1.0), &[0.0]).unwrap_err();
        assert!(matches!(error, Error::Unsupported { option: "nonlinear constraints", .. }));
    }
}
