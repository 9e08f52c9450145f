//! Correct oracles of functions that are degenerate, unbounded, partly infinite or badly scaled.

use nonsmooth::Status;
use nonsmooth_problems::{Problem, classic, generated, smooth};

use crate::methods::{Class, for_every_method};
use crate::support::{barrier, calls_to_converge, scalar, solve};

#[test]
fn zero_curvature_converges() {
    let kink = scalar("abs", 1.1, 0.0, |x| (x.abs(), x.signum()));
    for_every_method(|entry| {
        if entry.class != Class::Convex {
            return;
        }
        for solver in entry.solvers() {
            assert!(calls_to_converge(&solver, &kink) <= 15);
            calls_to_converge(&solver, &generated::chebyshev(5, 1.0, 0));
            calls_to_converge(&solver, &generated::quantile(5, 0.5, 1.0, 0));
        }
    });
}

#[test]
fn trivial_problems_take_a_few_calls() {
    let stationary = [
        scalar("square", 0.0, 0.0, |x| (x * x, 2.0 * x)),
        scalar("constant", 5.0, 7.0, |_| (7.0, 0.0)),
        scalar("dead zone", 0.5, 0.0, |x| {
            let excess = (x.abs() - 1.0).max(0.0);
            (excess * excess, 2.0 * excess * x.signum())
        }),
    ];
    let square = scalar("square", 3.0, 0.0, |x| ((x - 1.0).powi(2), 2.0 * (x - 1.0)));
    let kink = scalar("abs", 0.0, 0.0, |x| (x.abs(), x.signum()));
    for_every_method(|entry| {
        for solver in entry.solvers() {
            for problem in &stationary {
                assert_eq!(calls_to_converge(&solver, problem), 1, "{}", problem.name);
            }
            let calls = calls_to_converge(&solver, &square);
            assert!(calls <= 30, "{calls}");
            assert!(entry.class != Class::Convex || calls_to_converge(&solver, &kink) <= 10);
        }
    });
}

#[test]
fn unbounded_functions_end_as_unbounded() {
    type Floor = fn(f64) -> (f64, f64);
    let valleys: [(Floor, f64); 3] =
        [(|x| (x, 1.0), 0.0), (|x| (x.abs(), x.signum()), -1e-3), (|x| (x * x, 2.0 * x), -1e-3)];
    for_every_method(|entry| {
        for (index, (floor, tilt)) in valleys.into_iter().enumerate() {
            for start in [[1.0, 1.0], [0.0, 0.0], [-3.7, 250.0]] {
                // A method for smooth functions finds no way down from a start on the kink.
                if entry.class == Class::Smooth && index == 1 && start[0] == 0.0 {
                    continue;
                }
                let problem = Problem::new("valley", start.into(), move |x, g| {
                    let (value, slope) = floor(x[0]);
                    g.copy_from_slice(&[slope, tilt]);
                    value + tilt * x[1]
                });
                let solution = solve(&entry.solver(), &problem);
                let holds = solution.status == Status::Unbounded && solution.evaluations <= 1000;
                assert!(holds, "valley {index} from {start:?}\n{solution}");
            }
        }
    });
}

#[test]
fn the_default_method_follows_an_endless_valley_from_any_start() {
    let valley = Problem::new("valley", vec![2.0, 200.0], |x, g| {
        g.copy_from_slice(&[2.0 * x[0], -1e-3]);
        x[0] * x[0] - 1e-3 * x[1]
    });
    for seed in 0..100 {
        let solution = solve(&nonsmooth::Solver::new(), &valley.clone().perturbed(2.0, seed));
        assert_eq!(solution.status, Status::Unbounded, "seed {seed}\n{solution}");
    }
}

#[test]
fn infinite_values_are_stepped_back_from() {
    let exponential = |x: f64| (x.exp() - x, x.exp() - 1.0);
    let inside = [1e-6, 50.0, 1e6].map(|start| scalar("x - ln x", start, 1.0, barrier));
    let steep = [-1e4, -2e3, 30.0].map(|start| scalar("exp x - x", start, 1.0, exponential));
    for_every_method(|entry| {
        for problem in inside.iter().chain(&steep) {
            let calls = calls_to_converge(&entry.solver(), problem);
            assert!(calls <= 200, "{}: {calls} calls by {}", problem.name, entry.name);
        }
    });
}

#[test]
fn a_capped_bundle_still_makes_progress() {
    for_every_method(|entry| {
        let problems = match entry.class {
            Class::Convex => classic::large(30),
            _ => smooth::convex(30, 1e2, 0),
        };
        for (cuts, share) in [(2, 1e-2), (20, 1e-4)] {
            let Some(solver) = entry.capped(cuts) else { return };
            for problem in problems.iter().filter(|problem| problem.optimum.is_some()) {
                let (first, optimum) = (problem.value(&problem.start), problem.optimum.unwrap());
                let solver = solver.clone().target(optimum + share * (first - optimum));
                let solution = solve(&solver.max_evaluations(2000), problem);
                let name = &problem.name;
                assert_eq!(solution.status, Status::TargetReached, "{name}, {cuts}\n{solution}");
            }
        }
    });
}

#[test]
fn other_units_cost_at_most_twice_the_calls() {
    for_every_method(|entry| {
        for problem in entry.problems() {
            let calls = calls_to_converge(&entry.solver(), &problem);
            for variant in [
                problem.clone().scale_value(1e6).named("f × 1e6"),
                problem.clone().scale_value(1e-6).named("f × 1e-6"),
                problem.clone().scale_variables(1e3).named("x × 1e3"),
                problem.clone().scale_variables(1e-3).named("x × 1e-3"),
                problem.clone().shift_value(1e6).named("f + 1e6"),
            ] {
                let taken = calls_to_converge(&entry.solver(), &variant);
                assert!(taken <= 2 * calls, "{}, {}: {taken}, {calls}", entry.name, variant.name);
            }
        }
    });
}

#[test]
fn a_loose_tolerance_does_not_accept_the_start() {
    // The first answer says nothing of how far away the minimizer is.
    let problem = scalar("far bowl", 0.0, 0.0, |x| ((x - 1e4).powi(2), 2.0 * (x - 1e4)));
    for_every_method(|entry| {
        for tolerance in [1e-1, 1e-2, 1e-3, 1e-4] {
            let solution = solve(&entry.solver().tolerance(tolerance), &problem);
            let holds = solution.status.is_converged() && solution.value <= 100.0 * tolerance;
            assert!(holds, "{tolerance}\n{solution}");
        }
    });
}
