//! What the monitor offers to a test of its own verdict, before that reaches the user.
//!
//! The methods of this workspace call these functions. They are no part of the interface.

use super::{Monitor, Stop};
use crate::Status;
use crate::trail::Trail;

/// A run that has stalled far from a certificate is tested as if it claimed this share of 1 + |f|.
const STALL_GAP: f64 = 1e-5;

/// An ending that says how near the best value is to the minimum.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// The ending.
    pub status: Status,
    /// The best value when it was made.
    pub value: f64,
    /// A value lower by more than this refutes it.
    pub gap: f64,
    /// The gap that the ending states, which is more if the run has stalled.
    pub claimed: f64,
    /// 1 + |f|
    pub scale: f64,
    /// Whether the gap holds over the whole feasible set or the user's radius, so that only
    /// convexity is in doubt.
    pub is_global: bool,
    /// Whether every cut of the run has to have a primal point.
    pub needs_primal: bool,
}

impl Claim {
    /// Turns this into a claim of the larger gap `claimed`, if it is of a kind that states one.
    pub fn weaken(&mut self, claimed: f64) -> bool {
        let is_stated = matches!(
            self.status,
            Status::Converged | Status::PrecisionLimit { .. } | Status::NoProgress { .. }
        );
        if is_stated {
            (self.status, self.claimed) =
                (Status::PrecisionLimit { certified: claimed / self.scale }, claimed);
        }
        is_stated
    }
}

#[doc(hidden)]
impl Monitor {
    /// A selection of the answers so far.
    pub fn trail(&self) -> &Trail {
        &self.trail
    }

    /// Whether the next claim will be tested.
    pub fn tests_claims(&self) -> bool {
        self.settings.test_claims && !self.is_upheld
    }

    /// The claim that `stop` makes, if it is one that is still to be tested.
    pub fn claim(&mut self, stop: &Stop) -> Option<Claim> {
        let &Stop::Ended(status) = stop else { return None };
        let least = self.raw_attainable_gap();
        let claimed = match status {
            Status::Converged => least,
            Status::PrecisionLimit { certified }
            | Status::OracleAccuracy { certified }
            | Status::StoppingTest { certified } => (certified * self.unit()).max(least),
            // Nothing is claimed, but the same test may show a way on.
            Status::NoProgress { .. }
            | Status::MostlyInfinite { .. }
            | Status::SubproblemFailure => (STALL_GAP * self.unit()).max(least),
            _ => return None,
        };
        self.make_claim(status, claimed)
    }

    fn make_claim(&mut self, status: Status, claimed: f64) -> Option<Claim> {
        if self.is_upheld
            || self.best.standing.is_infeasible
            || !self.settings.test_claims
            || !claimed.is_finite()
        {
            return None;
        }
        // A method that stops by its own test is not asked for more than that.
        let gap = if matches!(status, Status::StoppingTest { .. }) {
            claimed
        } else {
            self.raw_attainable_gap()
        };
        // The test has a patience of its own.
        self.evidence.milestone = None;
        let is_global = self.is_proved();
        Some(Claim {
            status,
            value: self.upper_value(),
            gap: self.gauge * gap,
            claimed: self.gauge * claimed,
            scale: self.gauge * self.unit(),
            is_global,
            needs_primal: self.settings.recover_primal,
        })
    }

    /// The claim that is left once the oracle has contradicted itself, if noise can explain that.
    pub fn noise_claim(&mut self) -> Option<Claim> {
        let status = Status::InconsistentOracle { violation: self.evidence.violation };
        self.is_faint().then(|| self.make_claim(status, 2.0 * self.raw_attainable_gap()))?
    }

    /// The ending of a run whose `claim` no better point has refuted. It is another if the test has
    /// shown a contradiction, and none if the certificate has ceased to meet the tolerance.
    pub fn uphold(&mut self, claim: Claim) -> Option<Stop> {
        self.rejected = None;
        let ending = match claim.status {
            Status::InconsistentOracle { .. } if self.is_faint() => {
                self.evidence.is_noise = true;
                Status::NoisyOracle {
                    noise: self.noise(),
                    certified: self.proved_accuracy().max(self.noise() / self.unit()),
                }
                .into()
            }
            Status::StoppingTest { .. } => self.passed_own_test(),
            _ if self.is_proved() && self.certificate.is_some() => Status::Converged.into(),
            Status::Converged if self.is_blurred() => {
                Status::PrecisionLimit { certified: self.proved_accuracy() }.into()
            }
            Status::Converged if self.meets_tolerance() => claim.status.into(),
            Status::Converged if !self.is_inconsistent() => return None,
            Status::SubproblemFailure => match self.stalled() {
                Stop::Ended(Status::PrecisionLimit { .. })
                    if self.proved_accuracy().is_finite() =>
                {
                    Status::PrecisionLimit { certified: self.proved_accuracy() }.into()
                }
                _ => claim.status.into(),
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
        self.is_upheld = true;
        Some(ending)
    }

    /// The ending of a run whose `claim` a test could neither refute nor settle. It certifies nothing.
    pub fn doubt(&mut self, claim: Claim) -> Stop {
        self.is_upheld = true;
        if self.rejected.is_some() || self.is_inconsistent() {
            return self.stalled();
        }
        let certified = self.certified_by_bound();
        Stop::Ended(match claim.status {
            Status::Converged | Status::PrecisionLimit { .. } => {
                Status::PrecisionLimit { certified }
            }
            Status::OracleAccuracy { .. } => Status::OracleAccuracy { certified },
            Status::StoppingTest { .. } => Status::StoppingTest { certified },
            other => other,
        })
    }

    /// Forgets the certificate of a claim that has been refuted. It is true, but of too small a region.
    pub fn withdraw(&mut self) {
        (self.certificate, self.evidence.milestone, self.rejected) = (None, None, None);
        self.evidence.last_gain = None;
    }

    /// The subgradient of the certificate, in the units of the answers.
    pub fn certified_slope(&self) -> Option<Vec<f64>> {
        let gauged = |entry: &f64| self.gauge * entry;
        self.certificate.as_ref().map(|kept| kept.subgradient.iter().map(gauged).collect())
    }
}
