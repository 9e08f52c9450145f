//! Asking for points and telling the results.

use std::ops::ControlFlow;
use std::time::Duration;

use nonsmooth::{Progress, Run, Solution, Status, oracle_fn};

use crate::covering::Covering;
use crate::planted::Planted;
use crate::support::*;

fn drive(run: &mut Run, problem: &Planted) -> Solution {
    while let Some(x) = run.ask() {
        let mut g = vec![0.0; x.len()];
        let value = problem.evaluate(x, &mut g);
        run.tell(value, &g).unwrap();
    }
    run.solution().unwrap()
}

#[test]
fn steps_have_the_bits_of_one_call() {
    for problem in [Planted::new(9, 6, 2), Planted::new(9, 12, 3).with_bounds(0.4)] {
        for solver in solvers() {
            let mut run = problem.confine(solver.clone()).start_minimizing(&problem.start).unwrap();
            assert_eq!(bits(&drive(&mut run, &problem)), bits(&problem.solve(solver)));
        }
    }
}

#[test]
fn a_raised_limit_goes_on_as_if_it_had_never_been() {
    let problem = Planted::new(9, 6, 2);
    for solver in solvers() {
        let mut run = solver.clone().max_evaluations(5).start_minimizing(&problem.start).unwrap();
        assert_eq!(drive(&mut run, &problem).status, Status::EvaluationLimit);
        run.set_max_evaluations(5_000);
        run.set_max_iterations(8);
        assert_eq!(drive(&mut run, &problem).status, Status::IterationLimit);
        run.set_max_iterations(usize::MAX);
        run.set_max_time(Duration::ZERO);
        assert_eq!(drive(&mut run, &problem).status, Status::TimeLimit);
        run.set_max_time(Duration::MAX);
        assert_eq!(bits(&drive(&mut run, &problem)), bits(&problem.solve(solver)));
    }
}

#[test]
fn a_run_that_an_observer_stopped_goes_on() {
    let problem = Covering::new(10, 1);
    for solver in solvers().map(|solver| problem.prepare(solver)) {
        let mut run = solver.start_maximizing(&problem.start).unwrap();
        let stop = |_: &Progress<'_>| ControlFlow::Break(());
        assert_eq!(run.finish(problem.sum(), stop).unwrap().status, Status::Stopped);
        let whole = solver.maximize_oracle(problem.sum(), &problem.start).unwrap();
        assert_eq!(bits(&run.finish(problem.sum(), ()).unwrap()), bits(&whole));
    }
}

#[test]
fn a_failed_call_is_counted_and_can_be_answered_again() {
    let problem = Planted::new(4, 6, 2);
    for solver in solvers() {
        let mut run = solver.start_minimizing(&problem.start).unwrap();
        assert!(run.tell(f64::NAN, &[0.0; 4]).unwrap_err().best().is_none());
        run.set_max_evaluations(4);
        drive(&mut run, &problem);
        run.set_max_evaluations(5_000);
        let asked = run.ask().unwrap().to_vec();
        let error =
            run.tell_oracle(oracle_fn(|_, _| Err("the node went down".into()))).unwrap_err();
        assert_eq!(error.to_string(), "the oracle failed at call 5: the node went down");
        assert_eq!(run.ask().unwrap(), asked);
        let (retried, plain) = (drive(&mut run, &problem), problem.solve(solver));
        assert_eq!((retried.x, retried.evaluations), (plain.x, plain.evaluations + 2));
    }
}

#[test]
fn misuse_is_named_and_harmless() {
    let problem = Planted::new(2, 3, 2);
    let mut run = nonsmooth::Solver::new().start_minimizing(&problem.start).unwrap();
    let early = run.solution().unwrap_err().to_string();
    assert_eq!(early, "`run` is without an answer, but must be told one first");
    let short = run.tell(1.0, &[1.0]).unwrap_err().to_string();
    assert_eq!(short, "`subgradient` is of length 1, but must have the length of `x0`, 2");
    let solution = drive(&mut run, &problem);
    let late = run.tell(-9.0, &[1.0; 2]).unwrap_err().to_string();
    assert_eq!(late, "`run` is over (converged), but must be asking for a point");
    assert_eq!(bits(&run.solution().unwrap()), bits(&solution));
}
