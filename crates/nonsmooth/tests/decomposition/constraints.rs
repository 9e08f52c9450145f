//! Sparse linear equalities and inequalities.

use nonsmooth::{Error, LinearConstraint, Solution, Status};

use crate::planted::{OPTIMUM, Planted};
use crate::support::*;

fn row(entries: &[f64], lower: f64, upper: f64) -> LinearConstraint {
    LinearConstraint::new(entries.iter().copied().enumerate(), lower, upper)
}

fn minimize_over(rows: &[LinearConstraint], start: &[f64]) -> [Result<Solution, Error>; 2] {
    solvers().map(|solver| solver.constraints(rows.to_vec()).minimize(staircase, start))
}

#[test]
fn planted_optima_are_found_from_infeasible_starts() {
    for seed in 0..12 {
        let n = 2 + seed as usize;
        let problem = Planted::new(n, n, seed).with_rows(n / 2 + 1);
        for solver in solvers() {
            problem.solve(solver);
        }
    }
}

#[test]
fn rows_combine_with_bounds_also_at_a_degenerate_vertex() {
    for seed in 0..24 {
        let rows = [4, 8, 20][seed as usize % 3];
        let problem = Planted::new(12, 6, seed).with_bounds(0.3).with_rows(rows);
        for solver in solvers() {
            problem.solve(solver);
        }
    }
}

#[test]
fn redundant_and_empty_rows_change_nothing() {
    for seed in 0..8 {
        let mut problem = Planted::new(10, 8, seed).with_rows(6);
        let (a, b) = (problem.rows[0].clone(), problem.rows[5].clone());
        let sum = a.lower + b.lower;
        problem.rows.extend_from_within(..);
        problem.rows.extend([
            LinearConstraint::new([a.entries.clone(), b.entries].concat(), sum, sum),
            LinearConstraint::new(a.entries.clone(), a.lower, INFINITY),
            LinearConstraint::new(a.entries, -INFINITY, INFINITY),
            LinearConstraint::new([], -1.0, 0.0),
            LinearConstraint::new([(3, 0.0)], 0.0, 0.0),
            LinearConstraint::new([(2, 1.0), (2, -1.0)], 0.0, 0.0),
        ]);
        for solver in solvers() {
            problem.solve(solver);
        }
    }
}

#[test]
fn the_scale_of_a_row_does_not_matter() {
    for seed in 0..4 {
        let mut problem = Planted::new(10, 8, seed).with_bounds(0.2).with_rows(7);
        for (row, scale) in problem.rows.iter_mut().zip([1e-9, 1e12, 1e-200, 1.0, 1e200, 1e6]) {
            row.entries.iter_mut().for_each(|entry| entry.1 *= scale);
            (row.lower, row.upper) = (scale * row.lower, scale * row.upper);
        }
        for solver in solvers() {
            problem.solve(solver);
        }
    }
}

#[test]
fn a_far_start_leaves_no_error_in_the_rows() {
    for seed in 0..4 {
        let mut problem = Planted::new(3 + 2 * seed as usize, 16, seed).with_rows(11);
        problem.start.iter_mut().for_each(|x| *x *= 1e7);
        for solver in solvers() {
            let oracle = |x: &[f64], g: &mut [f64]| {
                problem.assert_feasible(x);
                problem.evaluate(x, g)
            };
            let solution = problem.confine(solver).minimize(oracle, &problem.start).unwrap();
            assert!((solution.value - OPTIMUM).abs() < 1e-6, "{solution}");
        }
    }
}

#[test]
fn a_linear_program_ends_at_its_vertex() {
    // The multipliers (0, 3/2, 1) prove that 3x + 5y is greatest at (2, 6).
    let rows = [([1.0, 0.0], 4.0), ([0.0, 2.0], 12.0), ([3.0, 2.0], 18.0)];
    let profit = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[3.0, 5.0]);
        dot(g, x)
    };
    for solver in solvers() {
        let rows = rows.map(|(entries, upper)| row(&entries, -INFINITY, upper));
        let solver = solver.bounds(&[0.0; 2], &[INFINITY; 2]).constraints(rows);
        let solution = solver.maximize(profit, &[9.0, -1.0]).unwrap();
        assert_solved(&solution, 36.0);
        assert!((solution.x[0] - 2.0).abs() + (solution.x[1] - 6.0).abs() < 1e-9);
        let solver = solver.constraints([row(&[1.0, -1.0], 0.0, 0.0)]);
        assert_eq!(solver.maximize(profit, &[0.0; 2]).unwrap().status, Status::Unbounded);
    }
}

#[test]
fn the_start_is_the_nearest_feasible_point() {
    let [solver, _] = solvers();
    let simplex = solver.bounds(&[0.0; 3], &[INFINITY; 3]).constraints([row(&[1.0; 3], 1.0, 1.0)]);
    let run = simplex.start_minimizing(&[2.0, 1.5, 0.25]).unwrap();
    let mut pairs = run.ask().unwrap().iter().zip([0.75, 0.25, 0.0]);
    assert!(pairs.all(|(x, nearest)| (x - nearest).abs() < 1e-14));
}

#[test]
fn an_empty_set_is_reported_before_any_call() {
    let is_empty = |rows: &[LinearConstraint], upper: f64| {
        solvers().into_iter().all(|solver| {
            let solver = solver.bounds(&[-INFINITY; 2], &[upper; 2]).constraints(rows.to_vec());
            let outcome = solver.minimize(|x, _| panic!("called at {x:?}"), &[3.0, -2.0]);
            matches!(outcome, Err(Error::Infeasible))
        })
    };
    for gap in [1e3, 1.0, 1e-3, 1e-6, 1e-9] {
        let beyond = row(&[1.0, 1.0], 2.0 + gap, INFINITY);
        assert!(is_empty(&[beyond.clone(), row(&[1.0, 1.0], 0.0, 2.0)], INFINITY), "{gap}");
        assert!(is_empty(&[beyond.clone(), row(&[2.0, 2.0], 4.0, 4.0)], INFINITY), "{gap}");
        let sides = [row(&[1.0], 1.0, 1.0), row(&[0.0, 1.0], -INFINITY, 1.0), beyond.clone()];
        assert!(is_empty(&sides, INFINITY), "{gap}");
        assert!(is_empty(&[beyond], 1.0), "{gap}");
    }
    assert!(is_empty(&[row(&[], 1e-20, 1.0)], INFINITY));
    assert!(is_empty(&[LinearConstraint::new([(0, 1.0), (0, -1.0)], 1.0, 2.0)], INFINITY));
}

#[test]
fn a_thin_or_distant_set_is_not_called_empty() {
    for width in [1e-3, 1e-9, 0.0] {
        let rows = [row(&[1.0, 1.0], 5.0, INFINITY), row(&[3.0, 3.0], 0.0, 15.0 + width)];
        for solution in minimize_over(&rows, &[-7.0, 0.0]) {
            assert_solved(&solution.unwrap(), 2.0);
        }
    }
    // Two lines that meet at (1 − 1/angle, 1/angle).
    for angle in [2f64.powi(-7), 2f64.powi(-14), 2f64.powi(-24)] {
        let rows = [row(&[1.0, 1.0], 1.0, 1.0), row(&[1.0, 1.0 + angle], 2.0, 2.0)];
        let optimum = 2.0 / angle - 2.0;
        for solution in minimize_over(&rows, &[0.0; 2]) {
            assert_solved(&solution.unwrap(), optimum);
        }
    }
    // The only point is the origin, where nothing sets a scale.
    let rows = [row(&[1.0, 0.3], 0.0, 0.0), row(&[0.7, -1.0], 0.0, 0.0)];
    for solution in minimize_over(&rows, &[3.0, 1.0]) {
        assert_solved(&solution.unwrap(), 3.0);
    }
}

#[test]
fn unusable_rows_are_named() {
    for row in [row(&[1.0; 3], 0.0, 1.0), row(&[f64::NAN], 0.0, 1.0), row(&[1.0], 1.0, 0.0)] {
        let [outcome, _] = minimize_over(&[row], &[0.0; 2]);
        assert!(outcome.unwrap_err().to_string().starts_with("`constraints[0]` is"));
    }
}
