//! The promises that every run has to keep.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use nonsmooth::{Error, IterationTable, Solution, Status};

use super::case::Case;
use super::claims;
use super::fault::Fault;
use super::verdict::{Experiment, Label, Verdict, check_counts};
use super::witness::Witness;

impl Experiment for Case {
    fn method_mut(&mut self) -> &mut nonsmooth::Method {
        &mut self.method
    }

    fn label(&self) -> Label {
        Label {
            method: self.method.clone(),
            kind: self.planted.kind,
            family: None,
            problem: self.planted.problem.name.clone(),
            is_fair_to_default: self.is_fair_to_default(),
        }
    }

    fn judge(&self) -> Verdict {
        let (outcome, witness) = Witness::run(self, ());
        let ending = outcome.as_ref().map_or("error: other", |solution| solution.status.name());
        let Witness { calls, points, .. } = witness;
        let mut verdict = Verdict { ending, calls, points, ..Verdict::default() };
        if let Err(failure) = check(self, &outcome, &witness, &mut verdict) {
            verdict.fail(failure.to_string());
        }
        verdict
    }

    fn show(&self) {
        println!("{self:#?}");
        match Witness::run(self, IterationTable::new(std::io::stdout())).0 {
            Ok(solution) => {
                println!("{solution:#}");
                let excess = self.sign() * solution.value - self.planted.optimum;
                let allowance = self.planted.value_allowance(&solution.x);
                println!("It is {excess:.1e} above the optimum; rounding explains {allowance:.1e}");
            }
            Err(error) => println!("{error}"),
        }
    }
}

fn check(
    case: &Case,
    outcome: &Result<Solution, Error>,
    witness: &Witness<'_>,
    verdict: &mut Verdict,
) -> Result<()> {
    let calls = witness.calls;
    ensure!(calls <= case.max_evaluations, "{calls} calls exceed the budget");
    ensure!(witness.trespass.is_none(), "the oracle was called at {:?}", witness.trespass);
    let solution = match outcome {
        Ok(solution) => Some(solution),
        Err(error) => {
            verdict.ending = explain(case, error, calls)?;
            error.best()
        }
    };
    ensure!(!case.is_unusable || calls == 0, "an unusable option was not refused");
    let Some(solution) = solution else {
        // A first answer that is not finite is refused as a whole.
        let is_refused = matches!(outcome, Err(Error::InvalidAnswer { call: 1, .. }));
        ensure!(witness.best.is_none() || is_refused, "the best point was lost: {outcome:?}");
        return Ok(());
    };
    check_ledger(case, solution, witness)?;
    if !matches!(case.fault, Fault::Lies(_)) {
        claims::check(case, solution, verdict);
    }
    Ok(())
}

/// The name of an error that the case gave cause for.
fn explain(case: &Case, error: &Error, calls: usize) -> Result<&'static str> {
    Ok(match (error, case.fault) {
        (Error::InvalidArgument { .. } | Error::Unsupported { .. }, _) if case.is_unusable => {
            "error: unusable option"
        }
        (Error::Memory { .. }, _) if case.memory_budget.is_some() => "error: memory",
        (Error::Oracle { call, .. }, Fault::Fails(failed)) if [*call, calls] == [failed; 2] => {
            error.oracle_error::<fmt::Error>().context("the oracle's error lost its type")?;
            "error: oracle"
        }
        (Error::InvalidAnswer { call, .. }, Fault::Blank(blank)) if *call == blank => {
            "error: answer"
        }
        (
            Error::InvalidAnswer { call: 1..=5, .. },
            Fault::Lasting(1) | Fault::Lies(_) | Fault::Domain(_),
        ) => "error: answer",
        _ => bail!("an error without a cause: {error}"),
    })
}

/// What holds whatever the oracle says.
fn check_ledger(case: &Case, solution: &Solution, witness: &Witness<'_>) -> Result<()> {
    let (value, status) = (case.sign() * solution.value, solution.status);
    ensure!(witness.best == Some((value, solution.x.clone())), "the best point was not returned");
    check_counts(solution, witness.calls, case.max_evaluations)?;
    ensure!(solution.iterations <= case.max_iterations, "the iterations exceed the budget");
    let is_due = status != Status::IterationLimit || solution.iterations == case.max_iterations;
    let meets_target = case.target.is_some_and(|target| value <= target);
    ensure!(is_due && meets_target == (status == Status::TargetReached), "wrongly {status:?}");
    Ok(())
}
