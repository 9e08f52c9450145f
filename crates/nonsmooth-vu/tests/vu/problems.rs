//! Accuracy and oracle calls on standard problems.

use nonsmooth_problems::{Problem, classic, generated, smooth, vu};
use nonsmooth_vu::{Answer, Engine, Solution, Solver, Vu, oracle_fn};

use crate::{ENGINES, calls_to_converge, is_solved, solve};

/// The six problems, from the paper's starts for seed 0 and otherwise from starts moved by 0.1%.
fn six(seed: u64) -> Vec<Problem> {
    let size = if seed == 0 { 0.0 } else { 1e-3 };
    vu::all().into_iter().map(|problem| problem.perturbed_relative(size, seed)).collect()
}

fn seeds(engine: Engine) -> std::ops::Range<u64> {
    0..if engine == Engine::ActiveSet { 40 } else { 6 }
}

fn has_digits(problem: &Problem, solution: &Solution, digits: i32) -> bool {
    (solution.value - problem.optimum.unwrap()).abs() <= 10f64.powi(-digits)
}

#[test]
fn the_papers_settings_reproduce_table_2() {
    for (engine, seed) in ENGINES.iter().flat_map(|&e| seeds(e).map(move |seed| (e, seed))) {
        let mut evaluations = 0;
        for (problem, printed) in six(seed).iter().zip([9, 16, 10, 13, 12, 14]) {
            let solution = solve(problem, &Vu::paper().engine(engine), 1e-14);
            let context = format!("{}, {engine:?}, seed {seed}\n{solution}", problem.name);
            assert!(is_solved(&solution), "{context}");
            assert!(has_digits(problem, &solution, printed - 1), "{context}");
            assert_eq!(solution.vu.map(|dimensions| dimensions.u), problem.dim_u, "{context}");
            evaluations += solution.evaluations;
        }
        assert!(evaluations <= 179, "{evaluations} evaluations, {engine:?}, seed {seed}");
    }
}

#[test]
fn the_default_gets_nine_digits_in_fewer_calls_than_the_papers_baseline() {
    for (engine, seed) in ENGINES.iter().flat_map(|&e| seeds(e).map(move |seed| (e, seed))) {
        for (hessians, most) in [(true, 150), (false, 210)] {
            let method = Vu::default().engine(engine).use_hessians(hessians);
            let mut evaluations = 0;
            for problem in six(seed) {
                let solution = solve(&problem, &method, 1e-10);
                let context = format!("{}, {method:?}, seed {seed}\n{solution}", problem.name);
                assert!(solution.status.is_converged(), "{context}");
                assert!(has_digits(&problem, &solution, 9), "{context}");
                // A third piece of F3d-U2 is active with a zero multiplier, and may be counted.
                let dim_u = solution.vu.map(|dimensions| dimensions.u);
                let counted = problem.name == "F3d-U2" && dim_u == Some(1);
                assert!(dim_u == problem.dim_u || counted, "{context}");
                evaluations += solution.evaluations;
            }
            assert!(evaluations <= most, "{evaluations} evaluations, {method:?}, seed {seed}");
        }
    }
}

#[test]
fn the_default_solves_the_small_classics() {
    for hessians in [true, false] {
        let method = Vu::default().use_hessians(hessians);
        let solve = |problem: &Problem| calls_to_converge(problem, &method, 1e-8);
        let evaluations: usize = classic::small().iter().map(solve).sum();
        assert!(evaluations <= 700, "{evaluations} evaluations");
    }
}

#[test]
fn the_default_finds_planted_optima() {
    let problems = generated::suite(7).into_iter().chain(smooth::convex(8, 1e3, 7));
    for problem in problems.filter(|problem| problem.dimension() <= 12) {
        for hessians in [true, false] {
            calls_to_converge(&problem, &Vu::default().use_hessians(hessians), 1e-7);
        }
    }
}

#[test]
fn newton_needs_a_few_calls_for_a_quadratic() {
    let problem = smooth::quadratic(20, 1e4, 1);
    let solver = nonsmooth_vu::Solver::new().tolerance(1e-10).test_claims(false);
    let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
    assert!(solution.status.is_converged() && solution.evaluations <= 3, "{solution}");
    assert!(problem.error(solution.value) <= 1e-9, "{solution}");
}

#[test]
fn a_concave_sum_is_maximized_with_its_hessians() {
    // −Σ (|xⱼ − 1| + (xⱼ − 1.25j)²), of which only the middle term peaks at its kink.
    let sum = oracle_fn(|x, answer: &mut Answer| {
        for (j, term) in answer.split(3).iter_mut().enumerate() {
            let (kink, offset) = (x[j] - 1.0, x[j] - 1.25 * j as f64);
            term.set_value(-kink.abs() - offset * offset);
            term.add_entry(j, -kink.signum() - 2.0 * offset);
            term.hessian_mut().unwrap()[4 * j] = -2.0;
        }
        Ok(())
    });
    let solution = Solver::new().tolerance(1e-12).maximize_oracle(sum, &[5.0, -3.0, 7.0]).unwrap();
    assert!(solution.status.is_converged() && solution.evaluations <= 20, "{solution}");
    assert!(solution.x.iter().zip([0.5, 1.0, 2.0]).all(|(x, best)| (x - best).abs() < 1e-5));
    assert_eq!(solution.vu.map(|dimensions| dimensions.v), Some(1));
}

#[test]
fn rescaling_costs_at_most_twice_the_calls() {
    for hessians in [true, false] {
        let method = Vu::default().use_hessians(hessians);
        let plain = calls_to_converge(&vu::maxquad(), &method, 1e-8);
        let values = [1e-6, 1e6].map(|factor| vu::maxquad().scale_value(factor));
        let variables = [1e-3, 1e3].map(|factor| vu::maxquad().scale_variables(factor));
        for problem in values.iter().chain(&variables).chain(&[vu::maxquad().shift_value(1e6)]) {
            assert!(calls_to_converge(problem, &method, 1e-8) <= 2 * plain, "{}", problem.name);
        }
    }
}
