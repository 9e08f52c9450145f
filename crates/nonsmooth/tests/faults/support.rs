//! Problems and oracles that several tests use.

use nonsmooth::{Answer, Oracle, Solution, Solver, oracle_fn};
use nonsmooth_problems::Problem;

/// A function of one variable, given by its value and slope.
pub(crate) fn scalar(name: &str, start: f64, optimum: f64, f: fn(f64) -> (f64, f64)) -> Problem {
    let mut problem = Problem::new(format!("{name} from {start}"), vec![start], move |x, g| {
        let value;
        (value, g[0]) = f(x[0]);
        value
    });
    problem.optimum = Some(optimum);
    problem
}

/// x − ln x, whose least value is 1.
pub(crate) fn barrier(x: f64) -> (f64, f64) {
    (if x > 0.0 { x - x.ln() } else { f64::INFINITY }, 1.0 - 1.0 / x)
}

/// The oracle of `problem`, whose answers `spoil` may change, given the call's number.
pub(crate) fn spoilt(problem: &Problem, mut spoil: impl FnMut(usize, &mut Answer)) -> impl Oracle {
    let (mut oracle, mut call) = (problem.oracle(), 0);
    oracle_fn(move |x, answer| {
        call += 1;
        oracle.evaluate(x, answer)?;
        spoil(call, answer);
        Ok(())
    })
}

pub(crate) fn scale_subgradient(answer: &mut Answer, factor: f64) {
    answer.subgradient_mut().iter_mut().for_each(|entry| *entry *= factor);
}

pub(crate) fn round_to_f32(answer: &mut Answer) {
    answer.set_value(f64::from(answer.value() as f32));
    answer.subgradient_mut().iter_mut().for_each(|entry| *entry = f64::from(*entry as f32));
}

/// A number between −1 and 1 that follows no pattern in `call`.
pub(crate) fn noise(call: usize) -> f64 {
    (1e3 * (call * call) as f64).sin()
}

pub(crate) fn solve(solver: &Solver, problem: &Problem) -> Solution {
    solver.minimize_oracle(problem.oracle(), &problem.start).unwrap()
}

/// The relative error at the solution's point, by the exact function.
pub(crate) fn true_error(problem: &Problem, solution: &Solution) -> f64 {
    problem.error(problem.value(&solution.x))
}

/// The calls in which `solver` converges, to within 100 times the default tolerance.
#[track_caller]
pub(crate) fn calls_to_converge(solver: &Solver, problem: &Problem) -> usize {
    let solution = solve(solver, problem);
    let holds = solution.status.is_converged() && true_error(problem, &solution) <= 1e-6;
    assert!(holds && solution.certificate.is_some(), "{}\n{solution}", problem.name);
    solution.evaluations
}
