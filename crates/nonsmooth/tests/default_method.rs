//! What each part of the default method is there for, as bounds on oracle calls.

use nonsmooth::{ProximalBundle, Solution, Solver};
use nonsmooth_problems::generated::{self, Geometry};
use nonsmooth_problems::{Problem, classic, smooth};

fn solve(solver: Solver, problem: &Problem) -> Solution {
    solver.minimize(|x, g| problem.evaluate(x, g), &problem.start).unwrap()
}

/// The calls that `solver` needs to reach a relative `error`.
fn calls(solver: Solver, problem: &Problem, error: f64) -> usize {
    let optimum = problem.optimum.unwrap();
    let target = optimum + error * (1.0 + optimum.abs());
    let solution = solve(solver.tolerance(0.0).target(target).max_evaluations(5_000), problem);
    assert!(solution.value <= target, "{}: {solution}", problem.name);
    solution.evaluations
}

fn classical() -> Solver {
    Solver::new().method(ProximalBundle::default())
}

#[test]
fn the_small_problems_take_fewer_calls_than_the_best_other_solver() {
    // That solver needs 595 calls on these fifteen, which are the small set without TR48.
    let total = |problems: Vec<Problem>| -> usize {
        problems.iter().map(|problem| calls(Solver::new(), problem, 1e-10)).sum()
    };
    let standard = total(classic::small());
    assert!(standard <= 480, "{standard}");
    let moved = total(classic::small().into_iter().map(|p| p.perturbed(0.01, 1)).collect());
    assert!(moved as f64 <= 1.3 * standard as f64, "{moved} against {standard}");
}

#[test]
fn every_generated_problem_converges_to_its_planted_optimum() {
    for problem in generated::suite(7) {
        let solution = solve(Solver::new(), &problem);
        assert!(solution.status.is_converged(), "{}: {solution}", problem.name);
        assert!(problem.error(solution.value) <= 1e-7, "{}: {solution}", problem.name);
    }
}

#[test]
fn a_tight_tolerance_is_certified_among_nearly_dependent_cuts() {
    for seed in 0..3 {
        let problem = generated::max_of_quadratics(30, 5, 1e6, Geometry::Aligned, seed);
        let solution = solve(Solver::new().tolerance(1e-11), &problem);
        assert!(solution.status.is_converged(), "{solution}");
        assert!(problem.error(solution.value) <= 1e-10, "{solution}");
    }
}

#[test]
fn bad_scaling_and_bad_conditioning_cost_half_the_calls_of_the_classical_method() {
    let families: [fn(u64) -> Problem; 3] = [
        |seed| generated::quantile(20, 0.75, 1e5, seed),
        |seed| generated::hinge(15, 1e5, seed),
        |seed| generated::max_of_quadratics(20, 4, 1e4, Geometry::Aligned, seed),
    ];
    for family in families {
        let total = |solver: fn() -> Solver| -> usize {
            (0..3).map(|seed| calls(solver(), &family(seed), 1e-8)).sum()
        };
        let (ours, theirs) = (total(Solver::new), total(classical));
        assert!(2 * ours <= theirs, "{}: {ours} against {theirs}", family(0).name);
    }
}

#[test]
fn a_budget_too_small_for_a_dense_metric_still_converges() {
    // Two matrices of order 300 alone would take 1.4 MB.
    let problem = smooth::quadratic(300, 1e2, 1);
    let solution = solve(Solver::new().memory_budget(1 << 20).keep_cuts(true), &problem);
    assert!(solution.status.is_converged() && problem.error(solution.value) <= 1e-8, "{solution}");
    assert!(2 * 8 * 300 * solution.cuts.len() < 1 << 20, "{} cuts", solution.cuts.len());
}

#[test]
fn the_large_problems_are_solved_in_a_hundred_variables() {
    for problem in classic::large(100) {
        let count = calls(Solver::new(), &problem, 1e-10);
        assert!(count <= 1_000, "{}: {count}", problem.name);
    }
}

#[test]
fn a_kink_that_looks_like_a_parabola_does_not_enter_the_certificate() {
    // Cuts at opposite points of a norm have equal errors, as those of a quadratic do.
    let oracle = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = x.signum());
        x.iter().map(|x| x.abs()).sum()
    };
    for budget in 1..40 {
        let solver = Solver::new().max_evaluations(budget);
        let solution = solver.minimize(oracle, &[1.0, -1.0, 1.0, 2.0]).unwrap();
        let certificate = solution.certificate.unwrap();
        let slope: f64 = certificate.subgradient.iter().zip(&solution.x).map(|(s, x)| s * x).sum();
        assert!(solution.value - slope - certificate.error <= 1e-14, "after {budget} calls");
    }
}
