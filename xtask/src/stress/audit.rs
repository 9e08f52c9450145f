//! The promises that every run has to keep.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use nonsmooth::{Error, Solution, Status};

use super::case::Case;
use super::claims;
use super::witness::{Fault, Witness};

#[derive(Debug, Default)]
pub(super) struct Verdict {
    pub(super) ending: &'static str,
    pub(super) calls: usize,
    /// By how many rounding allowances the certificate is false at the minimizer.
    pub(super) certificate: Option<f64>,
    /// The error of a converged run beyond the rounding allowance, in tolerances.
    pub(super) error: Option<f64>,
    /// The error beyond the rounding allowance, as a multiple of the figure called certified.
    pub(super) understatement: Option<f64>,
    /// Whether the run converged too far above the optimum, or above a point nearby. With
    /// constraints, any false status, certificate, bound or certified figure counts.
    pub(super) is_false_claim: bool,
    /// Whether the run converged, or came as near as its oracle allows and said so.
    pub(super) is_solved: bool,
    /// For a converged run whose oracle rounds less than the tolerance, whether it was proved.
    pub(super) is_proved: Option<bool>,
    /// By how many rounding allowances the bound is above the optimum.
    pub(super) bound: Option<f64>,
    /// The first promise that was broken.
    pub(super) failure: Option<String>,
}

impl Verdict {
    pub(super) fn of_panic() -> Self {
        Self { ending: "panic", failure: Some("it panicked".into()), ..Self::default() }
    }

    /// Fails for a claim that is false.
    pub(super) fn refute(&mut self, failure: String) {
        self.is_false_claim = true;
        self.fail(failure);
    }

    pub(super) fn fail(&mut self, failure: String) {
        self.failure.get_or_insert(failure);
    }
}

pub(super) fn audit(
    case: &Case,
    outcome: &Result<Solution, Error>,
    witness: &Witness<'_>,
) -> Verdict {
    let ending = outcome.as_ref().map_or("error: other", |solution| solution.status.name());
    let mut verdict = Verdict { ending, calls: witness.calls, ..Verdict::default() };
    if let Err(failure) = check(case, outcome, witness, &mut verdict) {
        verdict.fail(failure.to_string());
    }
    verdict.is_solved &= verdict.failure.is_none();
    verdict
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
    ensure!(solution.evaluations == witness.calls, "the calls were miscounted");
    ensure!(solution.iterations <= case.max_iterations, "the iterations exceed the budget");
    let is_due = match status {
        Status::Converged => solution.certificate.is_some(),
        Status::EvaluationLimit => solution.evaluations == case.max_evaluations,
        Status::IterationLimit => solution.iterations == case.max_iterations,
        _ => true,
    };
    let meets_target = case.target.is_some_and(|target| value <= target);
    ensure!(is_due && meets_target == (status == Status::TargetReached), "wrongly {status:?}");
    Ok(())
}
