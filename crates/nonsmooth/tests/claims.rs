//! The gap of a certificate, the test of a claim, and the bound on the optimum.

use nonsmooth::{Error, History, Method, Solution, Solver};
use nonsmooth_problems::{Problem, classic, generated, smooth};

fn solve(solver: Solver, problem: &Problem) -> Solution {
    solver.minimize(|x, g| problem.evaluate(x, g), &problem.start).unwrap()
}

/// The distance from the start to the planted minimizer, in the variable where it is longest.
fn distance(problem: &Problem) -> f64 {
    let pairs = problem.minimizer.as_ref().unwrap().iter().zip(&problem.start);
    pairs.map(|(z, x)| (z - x).abs()).fold(0.0, f64::max)
}

fn planted() -> impl Iterator<Item = Problem> {
    generated::suite(3).into_iter().filter(|problem| problem.dimension() <= 20)
}

#[test]
fn the_gap_is_the_one_that_the_manual_defines() {
    let units = [1e-15, 1.0, 1e15];
    let (start, mut slopes) = ([3e15, -2.0, 0.0], [0.0_f64; 3]);
    let oracle = |x: &[f64], g: &mut [f64]| {
        let offsets = [0, 1, 2].map(|j| units[j] * x[j] - 1.0);
        for j in 0..3 {
            g[j] = units[j] * offsets[j] / offsets[j].hypot(1.0);
            slopes[j] = slopes[j].max(g[j].abs());
        }
        offsets.iter().map(|offset| offset.hypot(1.0)).sum()
    };
    let solver = Solver::new().tolerance(1e-4);
    let Solution { x, value, certificate, .. } = solver.minimize(oracle, &start).unwrap();
    let certificate = certificate.unwrap();
    let change = f64::max(0.01, 4000.0 * 1e-4) * (1.0 + value.abs());
    let scale = |j: usize| x[j].abs().max((x[j] - start[j]).abs()).max(change / slopes[j]);
    let falls = (0..3).map(|j| certificate.subgradient[j].abs() * scale(j) / 20.0);
    let gap = certificate.error + falls.sum::<f64>();
    assert!((certificate.gap / gap - 1.0).abs() < 1e-9, "{certificate} against {gap}");
}

#[test]
fn the_test_of_a_claim_is_counted_and_can_be_turned_off() {
    let (mut with, mut without) = (0, 0);
    for problem in classic::small() {
        let mut calls = 0;
        let counted = |x: &[f64], g: &mut [f64]| {
            calls += 1;
            problem.evaluate(x, g)
        };
        let tested = Solver::new().minimize(counted, &problem.start).unwrap();
        let untested = solve(Solver::new().test_claims(false), &problem);
        assert!(tested.status.is_converged() && untested.status.is_converged(), "{tested}");
        assert_eq!(tested.evaluations, calls);
        (with, without) = (with + calls, without + untested.evaluations);
        // A budget that ends within the test leaves the claim unmade.
        if calls > untested.evaluations {
            let cut_short = solve(Solver::new().max_evaluations(calls - 1), &problem);
            assert!(
                !cut_short.status.is_converged() && cut_short.evaluations < calls,
                "{cut_short}"
            );
        }
    }
    assert!(without < with && 4 * with <= 5 * without, "{with} against {without}");
}

#[test]
fn the_bound_never_passes_the_optimum() {
    for problem in planted() {
        let (optimum, mut history) = (problem.optimum.unwrap(), History::new());
        let solver = Solver::new().radius(1.5 * distance(&problem)).observer(&mut history);
        let solution = solver.minimize(|x, g| problem.evaluate(x, g), &problem.start).unwrap();
        let bounds = history.records().iter().map(|record| record.bound);
        for bound in bounds.chain([solution.bound]) {
            let excess = (bound.unwrap() - optimum) / (1.0 + optimum.abs());
            assert!(excess <= 1e-12, "{}: {bound:?}\n{solution}", problem.name);
        }
    }
}

#[test]
fn a_run_that_stops_on_the_bound_is_within_one_tolerance() {
    for problem in planted() {
        let solver = Solver::new().tolerance(1e-6).radius(10.0 * distance(&problem));
        let solution = solve(solver.stop_on_bound(true), &problem);
        let gap = (solution.value - solution.bound.unwrap()) / (1.0 + solution.value.abs());
        assert!(solution.status.is_converged() && gap <= 1e-6, "{}\n{solution}", problem.name);
        assert!(problem.error(solution.value) <= 1.001e-6, "{}\n{solution}", problem.name);
    }
}

#[test]
fn every_method_gives_a_bound() {
    let problem = smooth::quadratic(5, 10.0, 1);
    for method in Method::all() {
        let solution =
            solve(Solver::new().method(method).radius(2.0 * distance(&problem)), &problem);
        let below = problem.optimum.unwrap() - solution.bound.unwrap();
        assert!((-1e-12..1e-2).contains(&below), "{solution}");
    }
}

#[test]
fn finite_bounds_give_an_upper_bound_on_a_maximum() {
    let roof = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[-(x[0] - 1.0).signum(), 1.0]);
        x[1] - (x[0] - 1.0).abs()
    };
    let solve = |upper: f64| {
        let solver = Solver::new().bounds(&[-4.0, f64::NEG_INFINITY], &[upper, 2.0]);
        solver.max_evaluations(2).maximize(roof, &[-3.0, 0.0]).unwrap().bound
    };
    assert!(solve(4.0).is_some_and(|bound| (2.0..10.0).contains(&bound)));
    // The first two cuts both rise towards the open side.
    assert_eq!(solve(f64::INFINITY), None);
}

#[test]
fn a_bound_needs_no_region_but_stopping_on_it_does() {
    let problem = planted().next().unwrap();
    let solution = solve(Solver::new(), &problem);
    assert!(solution.proved && solution.bound <= problem.optimum, "{solution}");
    assert!(solution.to_string().contains("(proved)"));
    let radii = [-1.0, f64::NAN].map(|radius| (Solver::new().radius(radius), "radius"));
    for (solver, option) in
        radii.into_iter().chain([(Solver::new().stop_on_bound(true), "stop_on_bound")])
    {
        let error = solver.minimize(|x, g| problem.evaluate(x, g), &problem.start).unwrap_err();
        assert!(
            matches!(error, Error::InvalidArgument { ref name, .. } if name == option),
            "{error}"
        );
    }
}
