//! Leaps, for functions that are not convex.
//!
//! In a valley that bends, every step leaves the floor, so steps stay short. And on a concave kink, slopes from both
//! sides cancel although the way goes on. A leap moves the center, even uphill, and the usual steps then find the
//! floor again. Unless they soon get below the old center, the run goes back to that. This joins the pattern move of
//! Hooke and Jeeves (1961) to the watchdog of Chamberlain et al. (1982).

use nonsmooth_core::method::{Monitor, Stepper, Stop};
use nonsmooth_core::{Answer, Status, Step};
use nonsmooth_linalg::{difference, dot};

use super::directions::Test;
use super::{Course, Descent, keep_feasible};
use crate::bundle::Bundle;
use crate::constants::excursion::{BRIEF, BUDGET, FLAT, HOPE, LANDING, SCATTERS};
use crate::ledger;
use crate::null_steps::{NullSteps, Retreat};
use crate::stopping::{Evidence, FutileSteps};

/// A leap, and the steps after it.
#[derive(Clone, Debug)]
pub(crate) struct Excursion {
    /// The bundle to go back to.
    pub(crate) home: Bundle,
    /// Whether the leap has had its answer, and the last call that the steps after it may take.
    pub(crate) has_landed: bool,
    pub(crate) deadline: usize,
    /// The ending that it tests.
    pub(crate) claim: Option<Status>,
}

impl Excursion {
    /// One that sets out from `home` after so many `calls`, and is one of so many `sharing` a budget.
    fn new(home: &Bundle, (calls, sharing): (usize, usize), claim: Option<Status>) -> Self {
        let budget =
            (BUDGET.0 * (home.active_cuts() + 2)).min(BUDGET.1 + calls / BUDGET.2 / sharing);
        Self {
            home: home.clone(),
            has_landed: false,
            deadline: calls.saturating_add(budget),
            claim,
        }
    }

    /// How far the center of `bundle` is above the value that counts as a gain.
    fn height(&self, bundle: &Bundle, evidence: Evidence) -> f64 {
        let margin = if self.claim.is_some() { evidence.attainable_gap } else { 0.0 };
        bundle.center_value() - self.home.center_value() + margin
    }

    /// Whether it is to be given up, after the last solve of its `bundle`.
    fn is_lost(&self, bundle: &Bundle, evidence: Evidence) -> bool {
        let decrease = bundle.predicted_decrease();
        // A step that is short only for its μ says nothing of the floor.
        let is_floor = bundle.aggregate_error() > 0.5 * decrease;
        (is_floor && decrease < HOPE * self.height(bundle, evidence))
            || decrease < evidence.least_decrease()
            || evidence.calls >= self.deadline
    }
}

impl Course {
    /// Sets out from the center of `bundle` for `x`, which it brings within the bounds and rows. Returns false if
    /// nothing is left of the leap.
    pub(super) fn set_out(
        &mut self,
        bundle: &Bundle,
        claim: Option<Status>,
        monitor: &Monitor,
        x: &mut [f64],
    ) -> bool {
        monitor.settings().bounds.iter().for_each(|bounds| bounds.project(x));
        let is_usable = x.iter().all(|x| x.is_finite())
            && keep_feasible(x, monitor).is_ok()
            && x != bundle.center();
        let is_scattered = claim.is_some() && self.path.latest_test(x.len()) == Some(Test::Scatter);
        let calls = (monitor.evaluations(), if is_scattered { SCATTERS.1 } else { 1 });
        self.excursion = is_usable.then(|| Excursion::new(bundle, calls, claim).into());
        is_usable
    }

    /// Takes the answer to a leap, if that is what has been asked for.
    pub(super) fn land(
        &mut self,
        bundle: &mut Bundle,
        monitor: &Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Option<Step>, Stop> {
        let Some(excursion) = self.excursion.as_mut().filter(|own| !own.has_landed) else {
            return Ok(None);
        };
        let step = Step::null(excursion.home.center_value());
        excursion.has_landed = true;
        let is_exploring =
            excursion.claim.is_some() && self.path.latest_test(x.len()) == Some(Test::Unseen);
        let is_flat = |answer: &Answer| {
            let rise = dot(answer.subgradient(), &difference(x, bundle.center()));
            let change = rise.abs().max(step.value - answer.value());
            is_exploring && change < FLAT * monitor.variation() && !bundle.model.has_penalties()
        };
        let Some(answer) =
            answer.filter(|answer| !(bundle.is_out_of_reach(answer) || is_flat(answer)))
        else {
            excursion.deadline = 0;
            return Ok(Some(step));
        };
        bundle.weigh_surprises(answer);
        bundle.model.approach(ledger::ruler(monitor), x, answer);
        if is_exploring && !bundle.model.is_concave() {
            excursion.deadline = excursion.deadline.min(monitor.evaluations() + BRIEF);
        }
        let new = bundle.recenter(x, answer)?;
        self.rule.resettle(bundle, new);
        // The next step has to reach the floor. The end of a run leaves a μ that may be too large or too small for that.
        let height = (bundle.center_value() - step.value).abs();
        // Off a plane of symmetry f may be smooth, and then the old cuts say nothing of its slope.
        let slope =
            if is_exploring { bundle.cut_length(new.index()) } else { bundle.longest_cut() };
        let parameter = LANDING * slope * slope / height;
        if parameter.is_normal()
            && (excursion.claim.is_some() || parameter < bundle.prox.parameter())
        {
            bundle.prox.set(parameter);
        }
        bundle.prox.release();
        self.futile_steps = FutileSteps::default();
        Ok(Some(step))
    }

    /// Makes the center of `bundle` the run's own if an excursion has gained with it.
    pub(super) fn settle(&mut self, bundle: &Bundle, monitor: &mut Monitor) {
        let evidence = ledger::evidence(monitor);
        if self.excursion.take_if(|own| own.height(bundle, evidence) < 0.0).is_some() {
            self.path.note(true, evidence.calls);
            monitor.withdraw();
        }
    }
}

impl Descent {
    /// Once the next step has been sought, and `is_found` or not, begins an excursion or ends one. Returns what the
    /// run then comes to, unless that changes nothing.
    pub(super) fn roam(
        &mut self,
        monitor: &mut Monitor,
        is_found: bool,
        x: &mut [f64],
    ) -> Option<Result<(), Stop>> {
        let bundle = self.bundle.as_mut().filter(|own| own.model.locality().is_some())?;
        let (evidence, course) = (ledger::evidence(monitor), &mut self.course);
        let Some(excursion) = &course.excursion else {
            let mut leap = monitor.best_point().to_vec();
            let is_free = is_found && self.steps.share == 1.0 && !course.inward.is_probe;
            let is_due = course.path.turn_back(bundle, evidence)
                || (is_free && course.path.leap(bundle, evidence, &mut leap));
            return (is_due && course.set_out(bundle, None, monitor, &mut leap)).then(|| {
                x.copy_from_slice(&leap);
                (self.steps, bundle.impasse) = (NullSteps::new(Retreat::Shorten), None);
                Ok(())
            });
        };
        let claim = excursion.claim;
        let is_over = claim.is_some() && course.path.has_seen_enough(bundle, evidence);
        if is_found && !is_over && !excursion.is_lost(bundle, evidence) {
            return None;
        }
        course.path.note(false, evidence.calls);
        let stands = self.go_home(monitor);
        Some(match claim.filter(|_| stands) {
            Some(status) => Err(status.into()),
            None => self.propose(monitor, x),
        })
    }

    /// Gives up an excursion, if one is under way. Returns whether the certificate stands, which one from far cuts
    /// does not once f has shown that it is not convex.
    pub(super) fn go_home(&mut self, monitor: &mut Monitor) -> bool {
        let is_news = self.abandon();
        if is_news {
            monitor.withdraw();
        }
        !is_news
    }

    /// The same without a word to the monitor. Returns whether the excursion was the first to show that.
    pub(super) fn abandon(&mut self) -> bool {
        let Some(excursion) = self.course.excursion.take() else { return false };
        let (was_concave, mut home) = (excursion.home.model.is_concave(), excursion.home);
        self.bundle.iter().for_each(|away| home.model.share_evidence(&away.model));
        let is_news = home.model.is_concave() && !was_concave;
        if is_news {
            home.lower();
            home.prox.release();
        }
        (self.bundle, self.steps) = (Some(home), NullSteps::new(Retreat::Shorten));
        (self.course.futile_steps, self.course.guess) = Default::default();
        is_news
    }
}
