//! What happens between an ending and the end: the test of its claim, and going on if that fails.

use nonsmooth_core::method::{Driver, Monitor, Stepper, Stop};
use nonsmooth_core::{Answer, Status, Step};
use nonsmooth_linalg::{Metric, Shape, balance};

use super::{Course, Descent, Entry, Recovery, keep_feasible};
use crate::bundle::Bundle;
use crate::constants::penalty::MARGIN;
use crate::constants::proof::{DOUBTFUL_SKEW, SHORT_SLOPE};
use crate::ledger;
use crate::null_steps::{NullSteps, Retreat};
use crate::options::BundleOptions;
use crate::prox::{Parts, Plan, Rule, VariableRule};
use crate::stopping::{
    Finding, FutileSteps, Proof, Standing, Verification, allowance, lower_bound,
};

impl Descent {
    /// Starts the test of `stop` if that makes a claim, and writes the next point to `x`.
    pub(super) fn open_test(
        &mut self,
        monitor: &mut Monitor,
        mut stop: Stop,
        x: &mut [f64],
    ) -> Result<(), Stop> {
        if monitor.begins_again_after(&stop) {
            self.begin_again(monitor, x);
            return Ok(());
        }
        self.go_home(monitor);
        if let (Stop::Ended(status), Some(bundle)) = (&stop, &self.bundle)
            && !monitor.tests_claims()
            && self.verification.is_none()
            && let Some(found) =
                raise_bound(bundle, monitor, allowance(bundle, monitor.evaluations()))
        {
            self.proved = Some(found);
            return Err(monitor.proved_ending(*status));
        }
        // A claim that falls without a call is followed by a step, or by one more claim.
        for _ in 0..2 {
            let is_contradicted = matches!(stop, Stop::Ended(Status::InconsistentOracle { .. }));
            let bundle = self.bundle.as_ref().filter(|_| self.verification.is_none());
            let Some((bundle, claim)) = bundle.and_then(|bundle| {
                Some((
                    bundle,
                    monitor
                        .claim(&stop)
                        .or_else(|| is_contradicted.then(|| monitor.noise_claim())?)?,
                ))
            }) else {
                break;
            };
            // Cuts that leave no point have no step to test a stall with.
            if self.course.inward.has_doubted && !claim.status.is_converged() {
                return Err(monitor.doubt(claim));
            }
            if self.course.challenge(bundle, claim, monitor, x) {
                return Ok(());
            }
            if self.course.is_vouched(bundle, claim) {
                monitor.uphold(claim).map_or(Ok(()), Err)?;
            }
            let verification =
                Verification::new(claim, bundle, standing(monitor), &monitor.residues())?;
            monitor.cross_check();
            self.verification = Some(verification.into());
            match self.propose(monitor, x) {
                Ok(()) => return Ok(()),
                Err(next) => stop = next,
            }
        }
        Err(stop)
    }

    /// Gives an answer to the test, if one is under way.
    pub(super) fn hear(
        &mut self,
        monitor: &mut Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Option<Step>, Stop> {
        let (Some(verification), Some(bundle)) = (&mut self.verification, &self.bundle) else {
            return Ok(None);
        };
        monitor.cross_check();
        verification.learn(ledger::ruler(monitor), x, answer)?;
        let shape = answer.and_then(|answer| verification.bundle().shape_slope(answer));
        shape.iter().for_each(|slope| monitor.observe_penalized(slope));
        if let Some(found) = verification.take_contradiction() {
            monitor.note_violation(found.violation, found.magnitude);
        }
        Ok(Some(Step::null(bundle.center_value())))
    }

    /// Writes the test's next point to `x`. Returns false if there is no test, or if the run goes on.
    pub(super) fn examine(&mut self, monitor: &mut Monitor, x: &mut [f64]) -> Result<bool, Stop> {
        let Some(mut verification) = self.verification.take() else { return Ok(false) };
        verification.restore(&monitor.settings().constraints);
        let finding = loop {
            if monitor.is_inconsistent() {
                let Some(claim) = monitor.noise_claim() else { break Finding::Upheld };
                verification.allow_for(claim);
            }
            match verification.next(standing(monitor), x) {
                Finding::Bound(_) if monitor.settings().nonconvex => {}
                Finding::Bound(proof) => {
                    if let Some(found) = submit(&proof, verification.bundle(), monitor) {
                        (self.proved, verification.claim.is_global) = (Some(found), true);
                    }
                }
                finding => break finding,
            }
        };
        if let (Finding::Open, Some(bounds)) = (&finding, &monitor.settings().bounds) {
            // A step on rows, or a share of one, can miss a bound by a rounding error.
            bounds.project(x);
        }
        if self.must_close_in(&verification, &finding, monitor) {
            return Ok(false);
        }
        match finding {
            Finding::Open if keep_feasible(x, monitor).is_ok() => {
                // Verification has a patience of its own.
                monitor.note_progress();
                self.verification = Some(verification);
                return Ok(true);
            }
            Finding::Open => return Err(monitor.doubt(verification.claim)),
            Finding::Upheld | Finding::Bound(_) => {
                monitor.uphold(verification.claim).map_or(Ok(()), Err)?;
            }
            Finding::Unsettled => return Err(monitor.doubt(verification.claim)),
            Finding::Refuted => {
                let (claim, reprieves) = (verification.claim, &mut self.course.inward.reprieves);
                reprieves
                    .note(monitor.feasible_value() >= claim.value && !claim.status.is_converged());
                if reprieves.are_exhausted() {
                    return Err(monitor.doubt(claim));
                }
                tracing::debug!(status = claim.status.name(), "claim refuted")
            }
        }
        monitor.withdraw();
        self.proved = None;
        let bundle = self.bundle.insert(verification.into_bundle(monitor.trail()));
        self.course.rule.take_over(bundle);
        (self.course.futile_steps, self.steps) =
            (FutileSteps::default(), NullSteps::new(Retreat::Shorten));
        Ok(false)
    }

    /// Starts afresh from the best point, which it writes to `x`.
    pub(super) fn begin_again(&mut self, monitor: &Monitor, x: &mut [f64]) {
        x.copy_from_slice(monitor.best_point());
        self.course.rule.forget();
        (self.course.futile_steps, self.course.path, self.course.excursion) = Default::default();
        (self.entry, self.bundle, self.verification) = (Entry::at(x.to_vec()), None, None);
        self.steps = NullSteps::new(Retreat::Shorten);
    }
}

fn standing(monitor: &Monitor) -> Standing<'_> {
    Standing { trail: monitor.trail(), best: monitor.upper_value(), reach: monitor.reach() }
}

/// Hands the monitor a `proof` about the model of `bundle`. Returns what belongs to it, if it meets the tolerance.
fn submit(proof: &Proof, bundle: &Bundle, monitor: &mut Monitor) -> Option<Recovery> {
    let (model, multipliers) = (&bundle.model, proof.multipliers(&bundle.model));
    monitor.raise_prices(multipliers.nonlinear.iter().map(|own| MARGIN * own.abs()));
    let is_proved =
        monitor.prove(model.objective_value() - proof.error, proof.magnitude, &proof.slope);
    is_proved.then(|| Recovery { multipliers, primal: proof.primal(model) })
}

/// The same with the best proof that the cuts of `bundle` give as they are, unless the result is proved already.
pub(super) fn raise_bound(bundle: &Bundle, monitor: &mut Monitor, work: f64) -> Option<Recovery> {
    let (wanted, known) = monitor.levels()?;
    let value = bundle.model.objective_value();
    let depths = (value - wanted, (value - known).min(1e6 * (1.0 + value.abs())));
    submit(&lower_bound(bundle, (work, monitor.reach()), depths)?, bundle, monitor)
}

/// For the methods of the workspace that are written as loops: tests the claim of `stop`, with the
/// cuts of their `bundle`, and returns the ending that stands. If the claim is refuted, the default
/// method finishes the run, as the loop would only come back to it.
#[doc(hidden)]
pub fn finish(driver: &mut Driver<'_>, bundle: Bundle, stop: Stop) -> Stop {
    let (mut x, plan) = (
        bundle.center().to_vec(),
        Plan::new(bundle.center().len(), driver.monitor.settings(), Parts::default()),
    );
    let mut descent = Descent {
        options: BundleOptions { engine: bundle.engine, max_cuts: None },
        entry: Entry::default(),
        bundle: Some(bundle),
        steps: NullSteps::new(Retreat::Shorten),
        course: Course::new(Rule::Variable(VariableRule::new(plan).into())),
        verification: None,
        proved: None,
    };
    driver.want_accuracy(0.0);
    let (mut answer, mut outcome) = (Answer::new(x.len()), Err(stop));
    loop {
        if let Err(stop) = outcome.or_else(|stop| descent.appeal(&mut driver.monitor, stop, &mut x))
        {
            return stop;
        }
        outcome = driver.evaluate(&x, &mut answer).and_then(|is_finite| {
            let step = descent.learn(&mut driver.monitor, &x, is_finite.then_some(&answer))?;
            let proposed = descent.propose(&mut driver.monitor, &mut x);
            let observed = driver.report(descent.iterate(), step);
            proposed.and(observed)
        });
    }
}

/// The same for a method that may spend no calls. A claim whose slope is short only because all
/// subgradients are short along it ends the run with nothing certified.
#[doc(hidden)]
pub fn finish_without_calls(monitor: &mut Monitor, bundle: &Bundle, stop: Stop) -> Stop {
    if let Stop::Ended(status) = stop {
        monitor.cross_check();
        if raise_bound(bundle, monitor, allowance(bundle, monitor.evaluations())).is_some() {
            return monitor.proved_ending(status);
        }
    }
    let (Some(claim), Some(slope)) = (monitor.claim(&stop), monitor.certified_slope()) else {
        return stop;
    };
    if monitor.is_inconsistent() {
        return monitor.stalled();
    }
    let (subgradients, identity) =
        (monitor.trail().subgradients_at_best(), Metric::identity(slope.len()));
    let metric = balance(&subgradients, &identity, 1.0).unwrap_or(identity);
    let shape = Shape::of_vectors(&subgradients, &metric);
    let short = if shape.spread() > DOUBTFUL_SKEW { SHORT_SLOPE.powi(2) } else { SHORT_SLOPE };
    // A stalled run repeats its subgradients, until the trail has forgotten what else there was.
    let is_informed = shape.rank() == slope.len()
        || matches!(claim.status, Status::Converged | Status::StoppingTest { .. });
    if claim.is_global || (is_informed && shape.relative_length(&slope, &metric) <= short) {
        return stop;
    }
    if claim.status.is_converged() {
        // All that has passed is the method's own test.
        monitor.withdraw();
        return monitor.passed_own_test();
    }
    monitor.doubt(claim)
}
