//! Rows that come in mid-run, and bounds and rows that never bind.

use nonsmooth::{Answer, LinearConstraint, Oracle, Solver, Status, Sum, oracle_fn};
use nonsmooth_problems::generated;

use crate::planted::{OPTIMUM, Planted};
use crate::support::*;

fn oracle(problem: &Planted) -> impl Oracle {
    oracle_fn(|x, answer: &mut Answer| {
        let value = problem.evaluate(x, answer.subgradient_mut());
        answer.set_value(value);
        Ok(())
    })
}

#[test]
fn rows_may_come_at_any_time() {
    for (seed, calls) in [0, 1, 7, 20, usize::MAX].into_iter().enumerate() {
        let problem = Planted::new(8, 6, 2 * seed as u64).with_bounds(0.2).with_rows(6);
        for solver in solvers() {
            let solver = solver.bounds(&problem.lower, &problem.upper);
            let mut run = solver.start_minimizing(&problem.start).unwrap();
            for _ in (0..calls).take(5_000) {
                if run.ask().is_some() {
                    run.tell_oracle(oracle(&problem)).unwrap();
                }
            }
            run.add_constraints(problem.rows.clone()).unwrap();
            while let Some(x) = run.ask() {
                problem.assert_feasible(x);
                run.tell_oracle(oracle(&problem)).unwrap();
            }
            let solution = run.solution().unwrap();
            assert_solved(&solution, OPTIMUM);
            problem.assert_feasible(&solution.x);
        }
    }
}

#[test]
fn the_bundle_that_is_kept_saves_calls_on_a_polyhedral_function() {
    let (mut warm, mut cold) = (0, 0);
    for seed in 0..3 {
        let problem = generated::chebyshev(30, 1.0, seed);
        let mut run = Solver::new().start_minimizing(&problem.start).unwrap();
        let first = run.finish(problem.oracle(), ()).unwrap();
        let row = LinearConstraint::new([(0, 1.0)], first.x[0] + 0.1, INFINITY);
        run.add_constraints([row.clone()]).unwrap();
        let second = run.finish(problem.oracle(), ()).unwrap();
        let fresh = Solver::new().constraints([row]).minimize_oracle(problem.oracle(), &first.x);
        let fresh = fresh.unwrap();
        assert_solved(&second, fresh.value);
        (warm, cold) = (warm + second.evaluations - first.evaluations, cold + fresh.evaluations);
    }
    assert!(2 * warm < cold, "{warm} against {cold}");
}

#[test]
fn rows_that_leave_no_point_end_the_run_and_bad_ones_change_nothing() {
    let problem = Planted::new(4, 6, 2);
    let mut run = Solver::new().start_minimizing(&problem.start).unwrap();
    let first = run.finish(oracle(&problem), ()).unwrap();
    assert!(run.add_constraints([LinearConstraint::new([(4, 1.0)], 0.0, 1.0)]).is_err());
    assert_eq!(bits(&run.solution().unwrap()), bits(&first));
    let rows = [(50.0, INFINITY), (-INFINITY, 49.0)];
    run.add_constraints(rows.map(|(a, b)| LinearConstraint::new([(0, 1.0), (1, 1.0)], a, b)))
        .unwrap();
    let last = run.solution().unwrap();
    assert_eq!((last.status, &last.x), (Status::Infeasible, &first.x));
    assert!(last.violation > 40.0 && last.certificate.is_none());
}

#[test]
fn bounds_and_rows_that_never_bind_change_no_point() {
    for seed in 0..4 {
        let problem = Planted::new(10, 12, seed);
        let row = LinearConstraint::new((0..10).map(|j| (j, 1.0)), -1e9, 1e9);
        for solver in solvers() {
            let points = |solver: Solver| {
                let mut points = Vec::new();
                let oracle = |x: &[f64], g: &mut [f64]| {
                    points.push(x.to_vec());
                    problem.evaluate(x, g)
                };
                solver.test_claims(false).minimize(oracle, &problem.start).unwrap();
                points
            };
            let confined =
                solver.clone().bounds(&[-1e9; 10], &[1e9; 10]).constraints([row.clone()]);
            assert_eq!(points(confined), points(solver));
        }
    }
}

#[test]
fn the_multipliers_of_bounds_and_rows_balance_the_gradient() {
    // Forty variables have enough bounds for `proximal-bundle` to clip, and for the default method not to.
    let problem = Planted::new(40, 0, 2).with_bounds(0.4).with_rows(8);
    for solver in solvers() {
        let solution = problem.solve(solver.tolerance(1e-12));
        let mut total = solution.multipliers.bounds.clone();
        let mut gradient = vec![0.0; 40];
        problem.evaluate(&problem.minimizer, &mut gradient);
        for (row, multiplier) in problem.rows.iter().zip(&solution.multipliers.linear) {
            row.entries.iter().for_each(|&(j, a)| total[j] += multiplier * a);
        }
        assert!(total.iter().zip(gradient).all(|(total, g)| (total + g).abs() < 1e-4), "{total:?}");
    }
}

#[test]
fn a_sum_of_many_terms_under_rows_has_the_minimum_of_its_total() {
    let mut random = Random::new(5);
    let data: Vec<_> =
        (0..300).map(|_| (random.sparse(12, 5), random.uniform(-1.0, 1.0))).collect();
    let rows = Planted::new(12, 0, 1).with_rows(7).rows;
    let sum = || {
        Sum::new(data.iter().map(|(entries, datum)| {
            oracle_fn(move |x, answer| {
                let residual = sparse_dot(entries, x) - datum;
                answer.set_value(residual.abs());
                entries.iter().for_each(|&(j, a)| answer.add_entry(j, residual.signum() * a));
                Ok(())
            })
        }))
    };
    for solver in solvers().map(|solver| solver.constraints(rows.clone())) {
        let whole = solver.minimize_oracle(sum().groups(1), &[0.0; 12]).unwrap();
        let split = solver.minimize_oracle(sum(), &[0.0; 12]).unwrap();
        assert_solved(&split, whole.value);
        assert!(split.evaluations < whole.evaluations && split.violation < 1e-11, "{split}");
    }
}
