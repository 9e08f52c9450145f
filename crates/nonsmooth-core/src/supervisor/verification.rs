//! What the monitor offers to a test of its own verdict, before that reaches the user.
//!
//! The methods of this workspace call these functions. They are no part of the interface.

use super::Supervisor;
use crate::Status;
use crate::answer_history::AnswerHistory;
use crate::stop::Stop;

/// A run that has stalled far from a certificate is tested as if it stated this share of 1 + |f|.
const STALL_GAP: f64 = 1e-5;

/// An ending that says how near the best value is to the minimum.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    /// The ending.
    pub status: Status,
    /// The best value when it was made.
    pub value: f64,
    /// A value lower by more than this refutes it.
    pub gap: f64,
    /// The gap that the ending states, which is more if the run has stalled.
    pub stated: f64,
    /// 1 + |f|
    pub scale: f64,
    /// Whether the gap holds over the whole feasible set or the user's radius, so that only
    /// convexity is in doubt.
    pub is_proved: bool,
    /// Whether every cut of the run has to have a primal point.
    pub needs_primal: bool,
}

impl Candidate {
    /// Turns this into a candidate of the larger gap `stated`, if it is of a kind that states one.
    pub fn weaken(&mut self, stated: f64) -> bool {
        let is_stated = matches!(
            self.status,
            Status::Converged | Status::PrecisionLimit { .. } | Status::NoProgress { .. }
        );
        if is_stated {
            (self.status, self.stated) =
                (Status::PrecisionLimit { certified: stated / self.scale }, stated);
        }
        is_stated
    }
}

impl Supervisor {
    /// A selection of the answers so far.
    pub fn history(&self) -> &AnswerHistory {
        &self.history
    }

    /// Whether the next candidate will be verified.
    pub fn verifies(&self) -> bool {
        self.settings.test_claims && !self.certification.is_final
    }

    /// The candidate that `stop` stands for, if it is still to be verified.
    pub fn candidate(&mut self, stop: &Stop) -> Option<Candidate> {
        let &Stop::Ended(status) = stop else { return None };
        let least = self.raw_attainable_gap();
        let stated = match status {
            Status::Converged => least,
            Status::PrecisionLimit { certified }
            | Status::OracleAccuracy { certified }
            | Status::StoppingTest { certified } => (certified * self.best.unit()).max(least),
            // Nothing is stated, but the same test may show a way on.
            Status::NoProgress { .. }
            | Status::MostlyInfinite { .. }
            | Status::SubproblemFailure => (STALL_GAP * self.best.unit()).max(least),
            _ => return None,
        };
        self.make_candidate(status, stated)
    }

    fn make_candidate(&mut self, status: Status, stated: f64) -> Option<Candidate> {
        if self.certification.is_final
            || self.best.standing.is_infeasible
            || !self.settings.test_claims
            || !stated.is_finite()
        {
            return None;
        }
        // A method that stops by its own test is not asked for more than that.
        let gap = if matches!(status, Status::StoppingTest { .. }) {
            stated
        } else {
            self.raw_attainable_gap()
        };
        // The test has a patience of its own.
        self.patience.milestone = None;
        let is_proved = self.is_proved();
        Some(Candidate {
            status,
            value: self.upper_value(),
            gap: self.objective_scale * gap,
            stated: self.objective_scale * stated,
            scale: self.objective_scale * self.best.unit(),
            is_proved,
            needs_primal: self.settings.recover_primal,
        })
    }

    /// The candidate that is left once the oracle has contradicted itself, if noise can explain that.
    pub fn noise_candidate(&mut self) -> Option<Candidate> {
        let status = Status::InconsistentOracle { violation: self.noise.violation };
        self.is_faint().then(|| self.make_candidate(status, 2.0 * self.raw_attainable_gap()))?
    }

    /// The ending of a run whose `candidate` no better point has refuted. It is another if the test has
    /// shown a contradiction, and none if the certificate has ceased to meet the tolerance.
    pub fn confirm(&mut self, candidate: Candidate) -> Option<Stop> {
        self.rejected = None;
        let ending = match candidate.status {
            Status::InconsistentOracle { .. } if self.is_faint() => {
                self.noise.is_harmless = true;
                Status::NoisyOracle {
                    noise: self.undeclared_error(),
                    certified: self
                        .proved_accuracy()
                        .max(self.undeclared_error() / self.best.unit()),
                }
                .into()
            }
            Status::StoppingTest { .. } => self.passed_own_test(),
            _ if self.is_proved() && self.certification.certificate.is_some() => {
                Status::Converged.into()
            }
            Status::Converged if self.is_blurred() => {
                Status::PrecisionLimit { certified: self.proved_accuracy() }.into()
            }
            Status::Converged if self.meets_tolerance() => candidate.status.into(),
            Status::Converged if !self.is_inconsistent() => return None,
            Status::SubproblemFailure => match self.stalled() {
                Stop::Ended(Status::PrecisionLimit { .. })
                    if self.proved_accuracy().is_finite() =>
                {
                    Status::PrecisionLimit { certified: self.proved_accuracy() }.into()
                }
                _ => candidate.status.into(),
            },
            // No more is certified than has been tested.
            Status::PrecisionLimit { certified: tested } => match self.stalled() {
                Stop::Ended(Status::PrecisionLimit { certified }) => Status::PrecisionLimit {
                    certified: certified.max(tested).min(self.proved_accuracy()),
                }
                .into(),
                // Verification has met the rounding that the run could not tell from a stall.
                Stop::Ended(Status::NoProgress { .. }) if self.proved_accuracy().is_finite() => {
                    Status::PrecisionLimit { certified: self.proved_accuracy() }.into()
                }
                other => other,
            },
            _ => match self.stalled() {
                Stop::Ended(Status::OracleAccuracy { certified }) => {
                    Status::OracleAccuracy { certified: certified.min(self.proved_accuracy()) }
                        .into()
                }
                other => other,
            },
        };
        self.certification.is_final = true;
        Some(ending)
    }

    /// The ending of a run whose `candidate` a test could neither refute nor settle. It certifies nothing.
    pub fn leave_unverified(&mut self, candidate: Candidate) -> Stop {
        self.certification.is_final = true;
        if self.rejected.is_some() || self.is_inconsistent() {
            return self.stalled();
        }
        let certified = self.certified_by_bound();
        Stop::Ended(match candidate.status {
            Status::Converged | Status::PrecisionLimit { .. } => {
                Status::PrecisionLimit { certified }
            }
            Status::OracleAccuracy { .. } => Status::OracleAccuracy { certified },
            Status::StoppingTest { .. } => Status::StoppingTest { certified },
            other => other,
        })
    }

    /// Forgets the certificate of a candidate that has been refuted. It is true, but of too small a region.
    pub fn withdraw(&mut self) {
        (self.certification.certificate, self.patience.milestone, self.rejected) =
            (None, None, None);
        self.patience.last_gain = None;
    }

    /// The subgradient of the certificate, in the units of the answers.
    pub fn certified_slope(&self) -> Option<Vec<f64>> {
        let scaled = |entry: &f64| self.objective_scale * entry;
        self.certification
            .certificate
            .as_ref()
            .map(|kept| kept.subgradient.iter().map(scaled).collect())
    }
}
