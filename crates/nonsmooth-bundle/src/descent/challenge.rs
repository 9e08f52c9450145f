//! The test of a claim about a function that need not be convex.
//!
//! Until the function shows that it is not, its claim is tested as that of a convex one, and only then does the run
//! close in for a certificate from nearby. Once it has shown so, [excursions](super::excursion) come before that test.

use nonsmooth_core::method::{Claim, Monitor};

use super::local::close_in;
use super::{Course, Descent};
use crate::bundle::Bundle;
use crate::ledger;
use crate::null_steps::{NullSteps, Retreat};
use crate::stopping::{Finding, FutileSteps, Verification};

impl Course {
    /// Sets out on the next excursion that tests the `claim`, if one is due, and writes its first point to `x`.
    pub(super) fn challenge(
        &mut self,
        bundle: &Bundle,
        claim: Claim,
        monitor: &Monitor,
        x: &mut [f64],
    ) -> bool {
        let known = (monitor.trail(), ledger::evidence(monitor));
        while bundle.model.locality().is_some() && self.path.test(bundle, known, x) {
            if self.set_out(bundle, Some(claim.status), monitor, x) {
                return true;
            }
        }
        false
    }

    /// Whether a certificate from far cuts is of use, because its claim is still to be tested as a convex one.
    pub(super) fn may_claim_from_afar(&self, bundle: &Bundle) -> bool {
        self.path.vouched.is_none() && !bundle.model.is_concave()
    }

    /// Whether the `claim` has passed that test.
    pub(super) fn is_vouched(&self, bundle: &Bundle, claim: Claim) -> bool {
        self.path.vouched.is_some_and(|value| value - claim.value <= claim.gap)
            && claim.status.is_converged()
            && !bundle.model.is_concave()
    }
}

impl Descent {
    /// Takes the `finding` of that test. Returns whether the run goes on although no better point has shown: because the
    /// function is not convex after all, or to get its certificate from nearby.
    pub(super) fn must_close_in(
        &mut self,
        verification: &Verification,
        finding: &Finding,
        monitor: &mut Monitor,
    ) -> bool {
        let is_first =
            |own: &&mut Bundle| own.model.locality().is_some() && !own.model.is_concave();
        let Some(bundle) = self.bundle.as_mut().filter(is_first) else { return false };
        let evidence = ledger::evidence(monitor);
        let way = bundle.model.support(&bundle.solution().weights).unwrap_or_default().0;
        let is_far =
            way.distance > evidence.horizon(0.0) && self.course.may_claim_from_afar(bundle);
        match finding {
            Finding::Refuted => return false,
            _ if verification.bundle().model.is_concave() => {
                bundle.adopt_model(verification.bundle())
            }
            Finding::Upheld if is_far => {
                self.course.path.vouched = Some(verification.claim.value);
                close_in(bundle, evidence);
            }
            _ => return false,
        }
        monitor.withdraw();
        (self.course.futile_steps, self.steps) =
            (FutileSteps::default(), NullSteps::new(Retreat::Shorten));
        true
    }
}
