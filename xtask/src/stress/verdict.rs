//! What the harness asks of a case, and what it keeps of the run.

use anyhow::{Result, ensure};
use nonsmooth::{Method, Solution, Status};

use super::kind::Kind;
use crate::fingerprint::Fingerprint;

/// A case of any generator.
pub(super) trait Experiment {
    fn label(&self) -> Label;

    fn method_mut(&mut self) -> &mut Method;

    /// Leaves out any comparison with a run that is saved and loaded, since a checkpoint keeps every heuristic on.
    fn forgo_reloads(&mut self) {}

    /// Runs the case, and checks every promise.
    fn judge(&self) -> Verdict;

    /// Runs it aloud.
    fn show(&self);
}

/// What cases are chosen and counted by.
pub(super) struct Label {
    pub(super) method: Method,
    pub(super) kind: Kind,
    /// That of its constraints.
    pub(super) family: Option<String>,
    pub(super) problem: String,
    /// Whether this is the default method, with nothing in its way.
    pub(super) is_fair_to_default: bool,
}

#[derive(Debug, Default)]
pub(super) struct Verdict {
    pub(super) ending: &'static str,
    pub(super) calls: usize,
    pub(super) points: Fingerprint,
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

    /// Whether the run solved its problem, and broke no promise.
    pub(super) fn is_success(&self) -> bool {
        self.is_solved && self.failure.is_none()
    }
}

/// Checks the counts of a run that made so many `calls` on a `budget`, and that the status agrees with them.
pub(super) fn check_counts(solution: &Solution, calls: usize, budget: usize) -> Result<()> {
    ensure!(solution.evaluations == calls, "the calls were miscounted");
    let is_due = match solution.status {
        Status::Converged => solution.certificate.is_some(),
        Status::EvaluationLimit => calls == budget,
        _ => true,
    };
    ensure!(is_due, "wrongly {:?}", solution.status);
    Ok(())
}
