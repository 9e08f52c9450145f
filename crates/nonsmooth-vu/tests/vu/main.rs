//! The crate as its users see it.

mod decomposition;
mod faults;
mod options;
mod problems;

use nonsmooth_problems::Problem;
use nonsmooth_vu::{Engine, Solution, Solver, Status, Vu};

const ENGINES: &[Engine] =
    if cfg!(feature = "osqp") { &[Engine::ActiveSet, Engine::Osqp] } else { &[Engine::ActiveSet] };

/// Solves `problem`, and checks the value and the certificate against the function itself.
fn solve(problem: &Problem, method: &Vu, tolerance: f64) -> Solution {
    let solver = Solver::new().method(method.clone()).tolerance(tolerance).max_evaluations(10_000);
    let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
    assert_eq!(solution.value, problem.value(&solution.x), "{}", problem.name);
    assert!(solution.certificate.is_some() || !solution.status.is_converged());
    if let (Some(proof), Some(z)) = (&solution.certificate, &problem.minimizer) {
        let terms = proof.subgradient.iter().zip(z).zip(&solution.x);
        let bound =
            solution.value + terms.map(|((s, z), x)| s * (z - x)).sum::<f64>() - proof.error;
        let value = problem.value(z);
        assert!(bound <= value + 1e-12 * (1.0 + value.abs()), "{}\n{solution}", problem.name);
    }
    solution
}

/// Whether the run passed the solver's test, or the paper's if the options ask for that.
fn is_solved(solution: &Solution) -> bool {
    matches!(solution.status, Status::Converged | Status::StoppingTest { .. })
}

/// Solves `problem` to convergence, within ten tolerances of its optimum, and counts the calls.
fn calls_to_converge(problem: &Problem, method: &Vu, tolerance: f64) -> usize {
    let solution = solve(problem, method, tolerance);
    let is_right = problem.error(solution.value) <= 10.0 * tolerance;
    assert!(is_solved(&solution) && is_right, "{}\n{solution}\n{method:?}", problem.name);
    solution.evaluations
}
