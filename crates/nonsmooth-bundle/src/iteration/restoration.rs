//! Restoration: the steps from a center that breaks the rows, and what is done when the rows leave no step.
//!
//! Any usable answer makes its point the center, whatever its value.

use nonsmooth_core::method::Supervisor;
use nonsmooth_core::{Answer, Error, Status, Step};

use super::descent::{self, LESS_RESTORATION};
use super::next::{Next, NoStep, Transition};
use super::reporting;
use super::state::{State, keep_feasible};
use crate::heuristics::Heuristic;
use crate::query::Purpose;
use crate::stabilization::Event;
use crate::subproblem::{self, Bundle};

/// A center from which less than this share of the violation can be removed is taken for a stationary point of it.
const LEAST_RESTORATION: f64 = 1e-3;

/// The share of each variable by which the test of an empty set moves.
const EMPTINESS_STEP: f64 = 0.1;

/// Leaves a center that new rows exclude. The end of a run leaves a μ for tiny steps, or for none, so the way to the
/// rows sets a new scale.
pub(super) fn relocate(state: &mut State) {
    state.bundle.exclude_center();
    if state.bundle.model.uses(Heuristic::Relocation)
        && subproblem::solve(&mut state.bundle, state.stabilization.parameter()).is_ok()
    {
        state.tell(Event::Relocation);
    }
}

/// Writes the next point to `x`.
pub(super) fn step(state: &mut State, supervisor: &mut Supervisor, x: &mut [f64]) -> Next {
    if let Err(next) = descent::solve(state, supervisor, x) {
        return next;
    }
    state.interior.restore_inside(&mut state.bundle, x);
    state.query.record(&state.bundle, Purpose::Feasibility, None);
    descent::ask(state, supervisor, x)
}

/// Takes the answer at `x`, or `None` if it was not finite.
pub(super) fn learn(
    state: &mut State,
    supervisor: &mut Supervisor,
    x: &[f64],
    answer: Option<&Answer>,
) -> Result<Step, Error> {
    if answer.is_some_and(|answer| !state.bundle.is_out_of_reach(answer)) {
        return descent::learn(state, supervisor, x, answer);
    }
    // There is no center to step back to, only a shorter step to the rows.
    if !state.stabilization.retract(&mut state.bundle, answer) {
        state.tell(Event::Invalid);
    }
    Ok(Step::null(state.bundle.center_value()))
}

/// What follows a subproblem that has had no solution.
pub(super) fn recover(
    state: &mut State,
    supervisor: &mut Supervisor,
    failure: NoStep,
    x: &mut [f64],
) -> Next {
    match failure {
        NoStep::Infeasible if state.bundle.forget_concave_rows() => Next::Propose,
        NoStep::Infeasible if restore_less(&mut state.bundle) => Next::Propose,
        NoStep::Infeasible => test_emptiness(state, supervisor, x).unwrap_or_else(|| {
            if supervisor.interrupt().has_fired() {
                return Next::Stop(supervisor.interrupted());
            }
            reporting::report_solve(&mut state.bundle, supervisor);
            Next::Terminate(supervisor.found_empty())
        }),
        // From a center that meets the rows the master has less to do.
        NoStep::Master { feasible: Some(point) } => {
            let is_new = point != state.query.point && !state.noisy_steps.are_exhausted();
            x.copy_from_slice(&point);
            if !(is_new && keep_feasible(x, supervisor)) {
                return descent::stall(supervisor);
            }
            state.noisy_steps.note(true);
            Next::Enter(Transition::Abandon)
        }
        NoStep::Master { feasible: None } => {
            // Steps that were lengthened in vain have no digits left for the master, and cuts of constraints can be all but parallel.
            let constraints = &state.bundle.model.constraints;
            let is_rounding = state.noisy_solves.0 > 0
                || state.noisy_steps.0 > 0
                || constraints.has_cuts()
                || constraints.is_center_infeasible();
            if is_rounding {
                descent::stall(supervisor)
            } else {
                Next::Terminate(Status::SubproblemFailure.into())
            }
        }
    }
}

/// Lets a step remove less of the violation. Returns false, with all to be removed again, if that is of no use.
fn restore_less(bundle: &mut Bundle) -> bool {
    let is_of_use = bundle.model.constraints.has_nonlinear()
        && bundle.model.uses(Heuristic::PartialRestoration)
        && (LEAST_RESTORATION..1.0).contains(&bundle.model.scale_restoration(LESS_RESTORATION));
    if !is_of_use {
        bundle.model.scale_restoration(f64::MAX);
    }
    bundle.shift_down();
    is_of_use
}

/// Tests the cuts of nonlinear constraints that leave no point at one point nearby, unless that has been done. One answer
/// at the flat top of a concave function would be enough for such a verdict.
fn test_emptiness(state: &mut State, supervisor: &Supervisor, x: &mut [f64]) -> Option<Next> {
    let model = &state.bundle.model;
    let is_due = model.constraints.has_nonlinear() && model.uses(Heuristic::EmptinessTest);
    if !is_due || state.has_tested_emptiness {
        return None;
    }
    supervisor.nudge(model.center(), (EMPTINESS_STEP, 1), x);
    state.query.record(&state.bundle, Purpose::Feasibility, None);
    let is_within = keep_feasible(x, supervisor);
    state.has_tested_emptiness = is_within || !supervisor.interrupt().has_fired();
    // Without convexity the center may only be where the constraints are flat, so it moves in any case.
    is_within
        .then(|| if model.is_local() { Next::Enter(Transition::Abandon) } else { Next::Evaluate })
}
