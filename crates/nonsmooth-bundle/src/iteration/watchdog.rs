//! Extrapolation and the watchdog, for functions that are not convex.
//!
//! In a curved valley every step leaves the floor, so steps stay short. And on a concave kink, slopes from both sides
//! cancel although the way goes on. An extrapolation moves the center, even uphill, and the steps of descent then find
//! the floor again. Unless they soon get below the old center, the run goes back to that. This joins the pattern move
//! of Hooke and Jeeves (1961) to the watchdog of Chamberlain et al. (1982).

use nonsmooth_core::method::Supervisor;
use nonsmooth_core::{Answer, Error, Status, Step};
use nonsmooth_linalg::{difference, dot};

use super::next::{Next, Transition};
use super::path::{HOPE, MOST_SCATTERS, Test};
use super::state::{State, keep_feasible};
use super::{intake, reporting};
use crate::query::Purpose;
use crate::stabilization::{Event, ProxParameter};
use crate::subproblem::Bundle;
use crate::summary::RunSummary;

/// The steps may take this many calls for each active cut, but no more than `USUAL_CALLS` and one for every
/// `SHARE_OF_RUN` of the run.
const CALLS_PER_CUT: usize = 4;
const USUAL_CALLS: usize = 30;
const SHARE_OF_RUN: usize = 4;

/// After an extrapolation, μ is this share of that at which the longest cut alone would step down to the old level.
const FIRST_PARAMETER: f64 = 0.3;

/// No steps follow one out of the span of the subgradients if f changes along it by less than this share of its
/// variation, and no more than `BRIEF` if it still passes for convex.
const FLAT: f64 = 1e-5;
const BRIEF: usize = 10;

#[derive(Clone, Debug)]
pub(super) struct Watchdog {
    /// What to go back to.
    pub(super) reference: Bundle,
    pub(super) prox: ProxParameter,
    /// The last call that the steps may take.
    pub(super) last_call: usize,
    /// The ending that it tests.
    pub(super) ending: Option<Status>,
}

/// Brings the point `x` of an extrapolation within the bounds and rows. Returns false if nothing is left of it.
pub(super) fn confine(bundle: &Bundle, supervisor: &Supervisor, x: &mut [f64]) -> bool {
    supervisor.settings().bounds.iter().for_each(|bounds| bounds.project(x));
    x.iter().all(|x| x.is_finite()) && keep_feasible(x, supervisor) && x != bundle.center()
}

/// What comes of the step that descent has sought, which an extrapolation replaces if one is due.
pub(super) fn offer_extrapolation(
    state: &mut State,
    supervisor: &Supervisor,
    next: Next,
    x: &mut [f64],
) -> Next {
    let State { bundle, query, path, .. } = state;
    if !bundle.model.is_local() || matches!(next, Next::SolveAgain | Next::Stop(_)) {
        return next;
    }
    let (run, mut point) = (reporting::summary(supervisor), supervisor.best_point().to_vec());
    let is_plain =
        matches!(next, Next::Evaluate) && query.share == 1.0 && query.purpose == Purpose::Descent;
    let is_due =
        path.revisits_best(bundle, run) || (is_plain && path.extrapolate(bundle, run, &mut point));
    if !(is_due && confine(bundle, supervisor, &mut point)) {
        return next;
    }
    x.copy_from_slice(&point);
    Next::Enter(Transition::Extrapolate(None))
}

impl Watchdog {
    /// One that sets out from the present `state` after so many `calls`.
    pub(super) fn new(
        State { bundle, stabilization, path, .. }: &State,
        calls: usize,
        ending: Option<Status>,
    ) -> Self {
        let is_scattered =
            ending.is_some() && path.latest_test(bundle.center().len()) == Some(Test::Scatter);
        let sharing = if is_scattered { MOST_SCATTERS } else { 1 };
        let budget = (CALLS_PER_CUT * (bundle.active_cuts() + 2))
            .min(USUAL_CALLS + calls / SHARE_OF_RUN / sharing);
        Self {
            reference: bundle.clone(),
            prox: stabilization.remember(),
            last_call: calls.saturating_add(budget),
            ending,
        }
    }

    /// Takes the answer at the extrapolated point `x`, which becomes the center if it is usable.
    pub(super) fn learn(
        &mut self,
        state: &mut State,
        supervisor: &mut Supervisor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Step, Error> {
        let (bundle, step) = (&mut state.bundle, Step::null(self.reference.center_value()));
        let is_unseen =
            self.ending.is_some() && state.path.latest_test(x.len()) == Some(Test::Unseen);
        let is_flat = |answer: &Answer| {
            let rise = dot(answer.subgradient(), &difference(x, bundle.center()));
            let change = rise.abs().max(step.value - answer.value());
            is_unseen
                && change < FLAT * supervisor.variation()
                && !bundle.model.constraints.has_nonlinear()
        };
        let Some(answer) =
            answer.filter(|answer| !(bundle.is_out_of_reach(answer) || is_flat(answer)))
        else {
            self.last_call = 0;
            return Ok(step);
        };
        intake::examine(bundle, supervisor, state.stabilization.parameter(), x, answer);
        if is_unseen && !bundle.model.is_nonconvex() {
            self.last_call = self.last_call.min(supervisor.evaluations() + BRIEF);
        }
        let new = bundle.take(x, answer, true)?;
        // Off a plane of symmetry f may be smooth, and then the old cuts say nothing of its slope.
        let slope = if is_unseen { bundle.cut_length(new.index()) } else { bundle.longest_cut() };
        // The next step has to reach the floor. The end of a run leaves a μ that may be too large or too small for that.
        let decrease = (bundle.center_value() - step.value).abs();
        let factors = 0.0..=if self.ending.is_some() { f64::INFINITY } else { 1.0 };
        state.tell(Event::Jump(new));
        state.tell(Event::Aim { slope, decrease, share: FIRST_PARAMETER, factors });
        Ok(step)
    }

    /// Whether the center of `bundle` is below the reference by enough to count.
    pub(super) fn has_gained(&self, bundle: &Bundle, supervisor: &Supervisor) -> bool {
        self.height(bundle, reporting::summary(supervisor)) < 0.0
    }

    /// What comes of the step that descent has sought under this watch.
    pub(super) fn review(&self, state: &mut State, supervisor: &Supervisor, next: Next) -> Next {
        let (bundle, run) = (&state.bundle, reporting::summary(supervisor));
        let is_over = || {
            (self.ending.is_some() && state.path.has_seen_enough(bundle, run))
                || self.is_lost(bundle, run)
        };
        match next {
            Next::SolveAgain | Next::Stop(_) => next,
            _ if supervisor.interrupt().has_fired() => next,
            Next::Evaluate if !is_over() => next,
            _ => {
                state.path.note(false, run.calls);
                Next::Enter(Transition::Backtrack(None))
            }
        }
    }

    /// Puts the reference in place of the present bundle. Returns whether f has meanwhile first shown that it is not convex.
    pub(super) fn backtrack(self, state: &mut State) -> bool {
        let Self { mut reference, prox, .. } = self;
        let was_nonconvex = reference.model.is_nonconvex();
        if let (Some(own), Some(copy)) =
            (&mut reference.model.convexification, &state.bundle.model.convexification)
        {
            own.share_evidence(copy);
        }
        state.bundle = reference;
        state.tell(Event::Return(prox));
        let is_news = state.bundle.model.is_nonconvex() && !was_nonconvex;
        if is_news {
            state.bundle.shift_down();
            state.tell(Event::NewModel);
        }
        is_news
    }

    /// How far the center of `bundle` is above the value that counts as a gain.
    fn height(&self, bundle: &Bundle, run: RunSummary) -> f64 {
        let margin = if self.ending.is_some() { run.attainable_gap } else { 0.0 };
        bundle.center_value() - self.reference.center_value() + margin
    }

    /// Whether it is to be given up, after the last solve of its `bundle`.
    fn is_lost(&self, bundle: &Bundle, run: RunSummary) -> bool {
        let decrease = bundle.predicted_decrease();
        // A step that is short only for its μ says nothing of the floor.
        let is_floor = bundle.aggregate_error() > 0.5 * decrease;
        (is_floor && decrease < HOPE * self.height(bundle, run))
            || decrease < run.least_decrease()
            || run.calls >= self.last_call
    }
}
