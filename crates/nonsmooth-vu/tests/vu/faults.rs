//! Faults that concern Hessians or the paper's settings. The façade tests those of all methods.

use nonsmooth_problems::{classic, vu};
use nonsmooth_vu::{Answer, Solution, Solver, Status, Vu, oracle_fn};

use crate::solve;

/// Minimizes MAXQUAD, with and without Hessians, through an oracle whose answers are spoilt.
fn spoilt(tolerance: f64, spoil: impl Fn(usize, &mut Answer)) -> [Solution; 2] {
    [true, false].map(|hessians| {
        let (problem, mut call) = (vu::maxquad(), 0);
        let oracle = oracle_fn(|x, answer: &mut Answer| {
            call += 1;
            nonsmooth_vu::Oracle::evaluate(&mut problem.oracle(), x, answer)?;
            spoil(call, answer);
            Ok(())
        });
        let solver = Solver::new().method(Vu::default().use_hessians(hessians));
        solver.tolerance(tolerance).minimize_oracle(oracle, &problem.start).unwrap()
    })
}

fn true_error(solution: &Solution) -> f64 {
    vu::maxquad().error(vu::maxquad().value(&solution.x))
}

#[test]
fn a_zero_hessian_does_not_hold_the_steps_back() {
    let line = oracle_fn(|x, answer: &mut Answer| {
        answer.set_value(x[0]);
        answer.subgradient_mut()[0] = 1.0;
        assert!(answer.hessian_mut().is_some());
        Ok(())
    });
    let solution = Solver::new().minimize_oracle(line, &[0.0]).unwrap();
    assert!(solution.status == Status::Unbounded && solution.evaluations <= 100, "{solution}");
}

#[test]
fn tolerance_zero_ends_by_itself() {
    for problem in vu::all().iter().chain(&classic::small()) {
        for hessians in [true, false] {
            let solution = solve(problem, &Vu::default().use_hessians(hessians), 0.0);
            let ended =
                matches!(solution.status, Status::Converged | Status::PrecisionLimit { .. });
            assert!(ended && solution.evaluations <= 1500, "{}\n{solution}", problem.name);
        }
    }
}

#[test]
fn a_declared_error_ends_the_run_at_its_level() {
    for solution in spoilt(1e-8, |call, answer| {
        answer.set_value(answer.value() - 1e-4 * (call as f64 * 1e3).sin().abs());
        answer.set_value_error(1e-4);
    }) {
        assert!(matches!(solution.status, Status::OracleAccuracy { .. }), "{solution}");
        assert!(true_error(&solution) < 1e-3 && solution.evaluations < 500, "{solution}");
    }
}

#[test]
fn the_papers_test_does_not_hide_a_wrong_sign() {
    for problem in vu::all() {
        let oracle = |x: &[f64], g: &mut [f64]| {
            let value = problem.evaluate(x, g);
            g.iter_mut().for_each(|g| *g = -*g);
            value
        };
        let solution = Solver::new().method(Vu::paper()).minimize(oracle, &problem.start).unwrap();
        assert!(matches!(solution.status, Status::InconsistentOracle { .. }), "{solution}");
        assert!(solution.evaluations < 200, "{solution}");
    }
}

#[test]
fn wrong_hessians_cost_only_calls() {
    for factor in [f64::NAN, f64::INFINITY, -1.0, 0.0, 1e-12, 1e12] {
        let scale = |_, answer: &mut Answer| {
            answer.hessian_mut().into_iter().flatten().for_each(|entry| *entry *= factor);
        };
        for solution in spoilt(1e-8, scale) {
            assert!(solution.status.is_converged() && true_error(&solution) < 1e-7, "{solution}");
        }
    }
}
