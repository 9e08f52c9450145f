//! Domains that are known through feasibility cuts.

use nonsmooth::{Answer, Error, Method, Solver, Status, Sum, oracle_fn};
use nonsmooth_problems::stochastic::CapacityPlanning;

use crate::support::*;

/// `staircase` on the ball around `center`, by cuts or with +∞ outside.
fn in_ball(x: &[f64], answer: &mut Answer, center: f64, has_cuts: bool) {
    let excess = x.iter().map(|x| (x - center).powi(2)).sum::<f64>() - 1.0;
    if excess <= 0.0 {
        let value = staircase(x, answer.subgradient_mut());
        answer.set_value(value);
    } else if has_cuts {
        answer.set_infeasible(excess);
        x.iter().enumerate().for_each(|(j, x)| answer.add_entry(j, 2.0 * (x - center)));
    } else {
        answer.set_value(INFINITY);
    }
}

#[test]
fn two_stage_programs_take_about_the_rounds_of_their_penalized_twins() {
    // The largest has enough terms for sweeps.
    for (plants, scenarios, groups) in [(5, 10, 99), (20, 30, 99), (20, 30, 4), (12, 160, 999)] {
        let program = CapacityPlanning::without_shortage(plants, scenarios, 1);
        let problem = program.problem();
        let (lower, upper) = problem.bounds.clone().unwrap();
        for solver in solvers().map(|solver| solver.bounds(&lower, &upper)) {
            let [cuts, slacks] = [program.clone(), program.clone().penalized()].map(|own| {
                let sum = Sum::new(own.components()).groups(groups);
                let solution = solver.minimize_oracle(sum, &problem.start).unwrap();
                assert_solved(&solution, problem.optimum.unwrap());
                solution.evaluations
            });
            assert!(cuts <= 2 * slacks, "{cuts} against {slacks}");
        }
    }
}

#[test]
fn a_curved_domain_with_an_exact_test_is_entered_and_followed() {
    for (n, solver) in [1, 2, 6].into_iter().flat_map(|n| solvers().map(|solver| (n, solver))) {
        let oracle = oracle_fn(|x, answer| {
            in_ball(x, answer, -2.0, true);
            Ok(())
        });
        let solution = solver.minimize_oracle(oracle, &vec![30.0; n]).unwrap();
        let n = n as f64;
        assert_solved(&solution, n * (n + 1.0) / 2.0 + 2.0 * n - n.sqrt());
        assert_eq!(solution.violation, 0.0);
    }
}

#[test]
fn without_cuts_the_infinite_values_are_counted_and_named() {
    let mut infinite = 0;
    let oracle = oracle_fn(|x, answer| {
        in_ball(x, answer, -2.0, false);
        infinite += usize::from(answer.value().is_infinite());
        Ok(())
    });
    let solution = Solver::new().minimize_oracle(oracle, &[-2.9, -2.0, -1.7]).unwrap();
    assert_eq!(solution.infinite_values, infinite);
    let message = solution.status.to_string();
    assert!(message.starts_with(&format!("{infinite} of {} values", solution.evaluations)));
    assert!(message.contains("feasibility cuts") && solution.evaluations < 1_000, "{solution}");
}

#[test]
fn cuts_that_leave_no_point_say_so() {
    for (sign, solver) in [1.0, -1.0].into_iter().flat_map(|sign| solvers().map(|s| (sign, s))) {
        let sum = Sum::new([-2.0, 2.0].map(|center| {
            oracle_fn(move |x, answer| {
                in_ball(x, answer, center, true);
                Ok(())
            })
        }));
        let solve = if sign > 0.0 { Solver::minimize_oracle } else { Solver::maximize_oracle };
        let solution = solve(&solver, sum, &[5.0, -1.0]).unwrap();
        assert_eq!((solution.status, solution.value), (Status::Infeasible, sign * INFINITY));
        assert!(solution.violation > 0.0);
    }
}

#[test]
fn a_ray_takes_part_in_the_recovered_point() {
    // Minimize 3y + 5z over y >= 0 and z in [0, 1] subject to 2y + 4z >= 10, with the price u on that row.
    let unbounded = |u: &[f64], answer: &mut Answer| {
        let is_unbounded = 3.0 - 2.0 * u[0] < 0.0;
        if is_unbounded {
            answer.set_infeasible(2.0 * u[0] - 3.0);
        } else {
            answer.set_value(10.0 * u[0]);
        }
        answer.add_entry(0, if is_unbounded { 2.0 } else { 10.0 });
        answer.primal_mut().unwrap().push(f64::from(is_unbounded));
    };
    let bounded = |u: &[f64], answer: &mut Answer| {
        let z = f64::from(5.0 - 4.0 * u[0] < 0.0);
        answer.set_value(z * (5.0 - 4.0 * u[0]));
        answer.add_entry(0, -4.0 * z);
        answer.primal_mut().unwrap().push(z);
    };
    for (start, groups) in [(0.0, 2), (9.0, 2), (9.0, 1)] {
        for solver in solvers() {
            let terms: [fn(&[f64], &mut Answer); 2] = [bounded, unbounded];
            let sum = Sum::new(terms.map(|term| {
                oracle_fn(move |u, answer| {
                    term(u, answer);
                    Ok(())
                })
            }));
            let solver = solver.bounds(&[0.0], &[INFINITY]).recover_primal(true);
            let solution = solver.maximize_oracle(sum.groups(groups), &[start]).unwrap();
            assert_solved(&solution, 14.0);
            let [z, y] = solution.primal[..] else { panic!("{:?}", solution.primal) };
            assert!((z - 1.0).abs() < 1e-6 && (y - 3.0).abs() < 1e-6, "{z} {y}");
        }
    }
}

#[test]
fn malformed_cuts_are_named() {
    for (violation, slope) in [(0.0, 1.0), (f64::NAN, 1.0), (1.0, INFINITY)] {
        let oracle = oracle_fn(|_, answer| {
            answer.set_infeasible(violation);
            answer.add_entry(0, slope);
            Ok(())
        });
        let error = Solver::new().minimize_oracle(oracle, &[0.0]).unwrap_err();
        assert!(error.to_string().contains("of a feasibility cut is"), "{error}");
    }
}

#[test]
fn the_other_methods_refuse_a_cut_and_keep_their_result() {
    for method in Method::all().into_iter().skip(2) {
        let oracle = oracle_fn(|x, answer| {
            in_ball(x, answer, -2.0, true);
            Ok(())
        });
        let error = Solver::new().method(method).minimize_oracle(oracle, &[-2.0]).unwrap_err();
        assert!(matches!(error, Error::Unsupported { option: "feasibility cuts", .. }), "{error}");
        assert!(error.best().is_some());
    }
}
