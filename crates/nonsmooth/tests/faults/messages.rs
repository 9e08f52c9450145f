//! The text of every error, and of the reports. That of the statuses is tested beside them.

use std::time::Duration;

use nonsmooth::{Answer, Error, MbfgsWolfe, Method, OracleError, Solver, Vu, oracle_fn};

fn failure(second: fn(&mut Answer) -> Result<(), OracleError>) -> Error {
    let oracle = oracle_fn(|x, answer| {
        if x != [1.0] {
            return second(answer);
        }
        answer.set_value(1.0);
        answer.add_entry(0, 1.0);
        Ok(())
    });
    Solver::new().minimize_oracle(oracle, &[1.0]).unwrap_err()
}

#[test]
fn errors() {
    let dense = || Solver::new().method(MbfgsWolfe::default());
    let errors = [
        "newton".parse::<Method>().unwrap_err(),
        dense().bounds(&[0.0], &[1.0]).minimize(|_, _| 0.0, &[1.0]).unwrap_err(),
        dense().minimize(|_, _| 0.0, &vec![0.0; 1_000_000]).unwrap_err(),
        Error::Infeasible,
        failure(|_| Err("the licence server is down".into())),
        failure(|_| Ok(())),
        failure(|answer| {
            answer.set_value(0.0);
            answer.add_entry(1, 1.0);
            Ok(())
        }),
        failure(|answer| {
            answer.set_value(0.0);
            answer.set_value_error(-1.0);
            Ok(())
        }),
        failure(|answer| {
            answer.split(2).iter_mut().for_each(|term| term.set_value(0.0));
            Ok(())
        }),
        nonsmooth::maximize(|_, _| f64::NEG_INFINITY, &[1.0]).unwrap_err(),
    ];
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"));
}

#[test]
fn the_brief_and_the_full_report() {
    let distance = |x: &[f64], g: &mut [f64]| {
        g[0] = x[0].signum();
        x[0].abs()
    };
    let solver = Solver::new().method(Vu::default()).max_evaluations(1);
    let mut solution = solver.minimize(distance, &[3.0, 0.5]).unwrap();
    solution.elapsed = Duration::from_micros(1500);
    insta::assert_snapshot!(format!("{solution}\n\n{solution:#}"));
}
