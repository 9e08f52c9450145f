//! Verification: what the run does between an ending that states an accuracy, and its end.
//!
//! Until a function that need not be convex shows that it is not, its ending is verified as that of a convex one, and only
//! then does the run seek a certificate from nearby. Once it has shown so, extrapolations come first.

use nonsmooth_core::method::{Claim, Monitor, Stop};
use nonsmooth_core::{Answer, Error, Status};

use super::next::{Next, Transition};
use super::state::{State, keep_feasible};
use super::{descent, intake, reporting, watchdog};
use crate::stabilization::Event;
use crate::subproblem::Bundle;
use crate::termination::{
    Incumbent, Outcome, Restart, Verification, allowance, parameter_for_gain,
};

/// What becomes of a `stop` that descent has come to.
pub(super) fn review(state: &mut State, monitor: &mut Monitor, stop: Stop, x: &mut [f64]) -> Next {
    let Stop::Ended(status) = stop else { return Next::Stop(stop) };
    let State { bundle, path, .. } = state;
    if !monitor.tests_claims()
        && let Some(recovery) =
            reporting::raise_bound(bundle, monitor, allowance(bundle, monitor.evaluations()))
    {
        state.recovery = Some(recovery);
        return Next::Stop(monitor.proved_ending(status));
    }
    let is_contradicted = matches!(status, Status::InconsistentOracle { .. });
    let Some(claim) =
        monitor.claim(&stop).or_else(|| is_contradicted.then(|| monitor.noise_claim())?)
    else {
        return Next::Stop(stop);
    };
    // Cuts that leave no point have no step to test a stall with.
    if state.has_tested_emptiness && !claim.status.is_converged() {
        return Next::Stop(monitor.doubt(claim));
    }
    while bundle.model.is_local()
        && path.test(bundle, (monitor.trail(), reporting::summary(monitor)), x)
    {
        if watchdog::confine(bundle, monitor, x) {
            return Next::Enter(Transition::Extrapolate(Some(claim.status)));
        } else if monitor.interrupt().has_fired() {
            path.tested = None;
            return Next::Stop(monitor.interrupted());
        }
    }
    let is_verified = path.verified.is_some_and(|value| value - claim.value <= claim.gap)
        && claim.status.is_converged()
        && !bundle.model.is_nonconvex();
    is_verified
        .then(|| monitor.uphold(claim))
        .flatten()
        .map_or(Next::Enter(Transition::Verify(claim)), Next::Stop)
}

/// Prepares to verify a `claim` on a copy of the bundle.
pub(super) fn begin(
    state: &State,
    monitor: &mut Monitor,
    claim: Claim,
) -> Result<Verification, Error> {
    let run = (&state.bundle, state.stabilization.parameter());
    let verification = Verification::new(claim, run, incumbent(monitor), &monitor.residues())?;
    monitor.cross_check();
    Ok(verification)
}

/// Writes the next point to `x`, unless verification is over.
pub(super) fn propose(
    verification: &mut Verification,
    state: &mut State,
    monitor: &mut Monitor,
    x: &mut [f64],
) -> Next {
    // An older checkpoint has left out the rows.
    verification.bundle_mut().model.working_set().add_linear(&monitor.settings().constraints);
    let outcome = seek_proof(verification, state, monitor, x);
    if let (Outcome::Open, Some(bounds)) = (&outcome, &monitor.settings().bounds) {
        // A step on rows, or a share of one, can miss a bound by a rounding error.
        bounds.project(x);
    }
    let has_point = matches!(outcome, Outcome::Open) && keep_feasible(x, monitor);
    if !has_point && monitor.interrupt().has_fired() {
        return Next::Stop(monitor.interrupted());
    }
    if needs_near_cuts(verification, &outcome, state, monitor) {
        return Next::Enter(Transition::Withdraw);
    }
    let claim = verification.claim;
    Next::Enter(match outcome {
        Outcome::Open if has_point => {
            // Verification has a patience of its own.
            monitor.note_progress();
            return Next::Evaluate;
        }
        Outcome::Open | Outcome::Unsettled => Transition::Conclude(monitor.doubt(claim)),
        Outcome::Upheld | Outcome::Bound(_) => {
            monitor.uphold(claim).map_or(Transition::Refute, Transition::Conclude)
        }
        Outcome::Refuted => {
            tracing::debug!(status = claim.status.name(), "verification has found a better point");
            let stalls = &mut state.overturned_stalls;
            stalls.note(monitor.feasible_value() >= claim.value && !claim.status.is_converged());
            if stalls.are_exhausted() {
                Transition::Conclude(monitor.doubt(claim))
            } else {
                Transition::Refute
            }
        }
    })
}

/// Hands the monitor each bound that needs no call, until there is another outcome.
fn seek_proof(
    verification: &mut Verification,
    state: &mut State,
    monitor: &mut Monitor,
    x: &mut [f64],
) -> Outcome {
    loop {
        if monitor.is_inconsistent() {
            let Some(claim) = monitor.noise_claim() else { return Outcome::Upheld };
            verification.allow_for(claim);
        }
        match verification.next(incumbent(monitor), x) {
            Outcome::Bound(_) if monitor.settings().nonconvex => {}
            Outcome::Bound(proof) => {
                if let Some(recovery) =
                    reporting::submit_proof(&proof, verification.bundle(), monitor)
                {
                    (state.recovery, verification.claim.is_global) = (Some(recovery), true);
                }
            }
            outcome => return outcome,
        }
    }
}

/// Whether descent has to go on although no better point has shown: because the function is not convex after all, or to get
/// its certificate from nearby. It is then made ready for that.
fn needs_near_cuts(
    verification: &Verification,
    outcome: &Outcome,
    state: &mut State,
    monitor: &Monitor,
) -> bool {
    let State { bundle, path, .. } = state;
    let Some((locality, _)) = bundle.model.support(&bundle.solution().weights) else {
        return false;
    };
    let run = reporting::summary(monitor);
    match outcome {
        _ if bundle.model.is_nonconvex() => return false,
        Outcome::Refuted => return false,
        _ if verification.bundle().model.is_nonconvex() => {
            bundle.adopt_model(verification.bundle());
            state.tell(Event::NewModel);
        }
        Outcome::Upheld
            if locality.distance > run.horizon(0.0) && path.may_verify_from_afar(bundle) =>
        {
            path.verified = Some(verification.claim.value);
            descent::localize(state, run);
        }
        _ => return false,
    }
    true
}

/// Lets descent go on from the copy, with a metric for the valley that has shown and a μ that aims as the last step did.
pub(super) fn hand_over(verification: Verification, state: &mut State, monitor: &Monitor) {
    let Restart { bundle, metric, gain, prox_parameter } =
        verification.into_restart(monitor.trail());
    state.bundle = bundle;
    metric.into_iter().for_each(|metric| state.tell(Event::Metric(metric)));
    let parameter = parameter_for_gain(&mut state.bundle, gain, prox_parameter);
    state.tell(Event::TakeOver(parameter));
}

/// Takes the answer at `x`, or `None` if it was not finite.
pub(super) fn learn(
    verification: &mut Verification,
    monitor: &mut Monitor,
    x: &[f64],
    answer: Option<&Answer>,
) -> Result<(), Error> {
    monitor.cross_check();
    /*TEMP*/
    let prox_parameter = verification.prox_parameter();
    answer.inspect(|answer| verification.bundle_mut().weigh_surprises(answer, prox_parameter));
    match answer.filter(|answer| verification.bundle().has_use_for(answer)) {
        Some(answer) => {
            let bundle: &mut Bundle = verification.bundle_mut();
            let terms = bundle.model.planes.terms_of(x, answer)?;
            bundle.model.planes.check_cuts(x, terms);
            let downshift = bundle.model.compare(intake::scale(monitor), x, answer);
            verification.learn(x, answer, downshift)?;
        }
        None => verification.step_back(false),
    }
    let bundle = verification.bundle();
    answer
        .and_then(|answer| bundle.model.shape_slope(answer, bundle.metric()))
        .inspect(|slope| monitor.observe_penalized(slope));
    /*END*/
    reporting::report_contradiction(verification.bundle_mut(), monitor);
    Ok(())
}

/// Takes an answer at `x` that has feasibility cuts. They teach the model as a value would.
pub(super) fn exclude(
    verification: &mut Verification,
    monitor: &Monitor,
    x: &[f64],
    answer: &Answer,
) {
    verification.allow_for_cuts(x, answer);
    intake::exclude(verification.bundle_mut(), monitor, x, answer);
    verification.step_back(true);
}

fn incumbent(monitor: &Monitor) -> Incumbent<'_> {
    Incumbent { trail: monitor.trail(), best: monitor.upper_value(), reach: monitor.reach() }
}
