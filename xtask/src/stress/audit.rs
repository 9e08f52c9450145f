//! The promises that every run has to keep.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use nonsmooth::{Error, Solution, Status};

use super::case::Case;
use super::witness::{Fault, Witness};

/// The oracle itself rounds, so comparisons with the optimum allow this share of the size of the
/// numbers in it.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

/// A converged run is at most this many tolerances above the optimum.
const TOLERANCES: f64 = 100.0;

#[derive(Debug)]
pub(super) struct Verdict {
    pub(super) ending: &'static str,
    pub(super) calls: usize,
    /// By how many rounding allowances the certificate is false at the minimizer.
    pub(super) certificate: Option<f64>,
    /// The error of a converged run beyond the rounding allowance, in tolerances.
    pub(super) error: Option<f64>,
}

pub(super) fn audit(
    case: &Case,
    outcome: &Result<Solution, Error>,
    witness: &Witness<'_>,
) -> Result<Verdict> {
    let calls = witness.calls;
    ensure!(calls <= case.max_evaluations, "{calls} calls exceed the budget");
    ensure!(witness.trespass.is_none(), "the oracle was called at {:?}", witness.trespass);
    let (ending, solution) = match outcome {
        Ok(solution) => (solution.status.name(), Some(solution)),
        Err(error) => (explain(case, error, calls)?, error.best()),
    };
    let mut verdict = Verdict { ending, calls, certificate: None, error: None };
    ensure!(!case.is_unusable || calls == 0, "an unusable option was not refused");
    let Some(solution) = solution else {
        // A first answer that is not finite is refused as a whole.
        let is_refused = matches!(outcome, Err(Error::InvalidAnswer { call: 1, .. }));
        ensure!(witness.best.is_none() || is_refused, "the best point was lost: {outcome:?}");
        return Ok(verdict);
    };
    check_ledger(case, solution, witness)?;
    if !matches!(case.fault, Fault::Lies(_)) {
        check_claims(case, solution, &mut verdict)?;
    }
    Ok(verdict)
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
            Error::InvalidAnswer { call: 1, .. },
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

/// What holds if every finite answer is true.
fn check_claims(case: &Case, solution: &Solution, verdict: &mut Verdict) -> Result<()> {
    let (planted, status) = (&case.planted, solution.status);
    let is_false = matches!(
        status,
        Status::Unbounded | Status::InconsistentOracle { .. } | Status::SubproblemFailure
    );
    ensure!(!is_false, "{status:?} on a bounded convex function");
    let allowance = ROUNDING * planted.magnitude();
    let excess = case.sign() * solution.value - planted.optimum;
    if let Some(certificate) = &solution.certificate {
        let steps = certificate.subgradient.iter().zip(&planted.minimizer).zip(&solution.x);
        let rise: f64 = steps.map(|((s, end), x)| case.sign() * s * (end - x)).sum();
        let share = (excess + rise - certificate.error) / allowance;
        ensure!(share <= 1.0, "the certificate is false by {share:.1e} allowances ({status:?})");
        verdict.certificate = Some(share);
    }
    if status.is_converged() {
        let kinks: f64 = planted.kinks.iter().map(|kink| planted.kink(kink, &solution.x).0).sum();
        let excess = planted.problem.value(&solution.x) + kinks - planted.optimum - allowance;
        let threshold = case.tolerance * (1.0 + planted.optimum.abs());
        let error = if excess <= 0.0 { 0.0 } else { excess / threshold };
        ensure!(
            error <= TOLERANCES,
            "converged {error:.1e} tolerances of {:.0e} off",
            case.tolerance
        );
        verdict.error = Some(error);
    }
    Ok(())
}
