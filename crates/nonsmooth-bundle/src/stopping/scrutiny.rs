//! The test of a claim: a few oracle calls at the points most likely to refute it.
//!
//! A certificate can be true and say little, in two ways. It may rest on cuts from far away, which
//! hold at the center only if f is convex: so points are tried where they would show if not. And its slope may
//! be short only because every subgradient is short in some direction: so a step is tried that the
//! cuts expect to gain several times the claimed gap, in a metric that makes all directions alike.
//!
//! The test works on a copy of the bundle. If it finds a better point, the run goes on from that copy.

mod long_step;
mod pursuit;
#[cfg(feature = "serde")]
mod saving;
mod survey;
mod suspects;

use nonsmooth_core::method::{Claim, Sample, Trail};
use nonsmooth_core::{Answer, Error, LinearConstraint};
use nonsmooth_linalg::{axpy, difference};

use crate::bundle::Bundle;
use crate::constants::scrutiny::*;
use crate::model::{Contradiction, Ruler};
use crate::null_steps::shorten;
use long_step::{Floor, LongStep};
use pursuit::Pursuit;
use survey::Survey;
use suspects::Suspects;

/// How a test stands.
pub(crate) enum Finding {
    /// There is a further point to evaluate.
    Open,
    /// With a floor of the model, if one was found.
    Upheld(Option<Floor>),
    /// No better point was found, but the cuts still expect one.
    Unsettled,
    Refuted,
}

#[derive(Clone, Debug)]
pub(crate) struct Scrutiny {
    pub(crate) claim: Claim,
    bundle: Bundle,
    /// The capacity of the bundle before the test lifted it.
    capacity: usize,
    suspects: Suspects,
    /// The decrease that the next long step aims at.
    depth: f64,
    /// The long steps that have failed since the last that did not, or that made headway.
    failures: usize,
    /// Whether the subgradients have been seen to be skewed.
    is_doubtful: bool,
    /// The unusable answers in a row, and the long steps that were repeated because of such.
    retreats: usize,
    repeats: usize,
    pursuit: Option<Pursuit>,
}

impl Scrutiny {
    /// Prepares the test of a `claim` about the function that `bundle` models.
    pub(crate) fn new(claim: Claim, bundle: &Bundle, trail: &Trail) -> Result<Self, Error> {
        let mut bundle = bundle.clone();
        let capacity = bundle.model.replace_capacity(usize::MAX / 2);
        // A function that passes for convex is tested as such.
        bundle.model.set_wary(false);
        bundle.lower();
        complete(&mut bundle, trail, claim.needs_primal)?;
        let (suspects, depth) = (Suspects::new(claim, &bundle, trail), DEPTH * claim.claimed);
        Ok(Self {
            claim,
            bundle,
            capacity,
            suspects,
            depth,
            failures: 0,
            is_doubtful: false,
            retreats: 0,
            repeats: 0,
            pursuit: None,
        })
    }

    pub(crate) fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    /// The center, and the value there.
    pub(crate) fn center(&self) -> (&[f64], f64) {
        (self.bundle.center(), self.bundle.center_value())
    }

    /// The largest contradiction that the test's answers have shown since this was last asked.
    pub(crate) fn take_contradiction(&mut self) -> Option<Contradiction> {
        self.bundle.model.take_contradiction()
    }

    /// Writes the next point to `x`, if there is one. `best_value` is the least value so far.
    pub(crate) fn next(&mut self, trail: &Trail, best_value: f64, x: &mut [f64]) -> Finding {
        // A point that is better despite its penalty shows a way on as well.
        let least = if self.bundle.model.has_penalties() { self.center().1 } else { best_value };
        let is_refuted = self.claim.value - best_value.min(least) > self.claim.gap;
        if !is_refuted && self.suspects.next(self.claim, &mut self.bundle, trail, x) {
            self.retreat(x);
            return Finding::Open;
        }
        self.suspects.calls = 0;
        match (is_refuted, self.claim.is_global) {
            // Once the claim has fallen, the step grows for as long as it succeeds.
            (true, _) if self.failures > 0 => Finding::Refuted,
            (true, _) => match self.long_step(trail, x) {
                Finding::Open => Finding::Open,
                _ => Finding::Refuted,
            },
            (false, true) => Finding::Upheld(None),
            (false, false) => self.long_step(trail, x),
        }
    }

    /// Takes the answer at that point, or `None` if it was not finite.
    pub(crate) fn learn(
        &mut self,
        ruler: Ruler<'_>,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<(), Error> {
        let (is_probe, share) = (self.suspects.are_open(), self.share());
        answer.inspect(|answer| self.bundle.weigh_surprises(answer));
        let Some(answer) = answer.filter(|answer| self.bundle.has_use_for(answer)) else {
            self.retreats = self.retreats.saturating_add(1);
            if is_probe && self.retreats >= RETREATS.len() {
                self.suspects.advance();
                self.retreats = 0;
            }
            return Ok(());
        };
        let is_near = is_probe && self.suspects.midpoint.is_none();
        self.suspects.advance();
        let retreats = std::mem::take(&mut self.retreats);
        let terms = self.bundle.model.terms_of(x, answer)?;
        let violation = self.bundle.model.check_cuts(x, terms);
        let lowering = self.bundle.model.approach(ruler, x, answer);
        if is_near {
            self.suspects.pursue(self.claim, violation);
        }
        let gain = self.bundle.center_value()
            - (self.bundle.model.penalized(answer) + answer.value_error());
        if gain > self.claim.gap {
            (self.depth, self.failures) = (DEPTH * gain.min(self.depth), 0);
            self.pursuit.iter_mut().for_each(|pursuit| pursuit.record = f64::INFINITY);
            return self.bundle.recenter(x, answer).map(drop);
        }
        // A cut that holds only near its point may leave the step as it was. A shorter one could still gain.
        if !is_probe && lowering > share * self.depth - gain && self.bundle.model.is_concave() {
            self.retreats = retreats + RETREATS.len() / 3;
            return self.bundle.add(x, answer).map(drop);
        }
        // A step that had to be cut short may have gained all that it could. It is tried again.
        let is_repeated = share < 1.0 && gain > 0.0 && self.repeats < REPEATS;
        self.repeats += usize::from(is_repeated);
        self.failures = self.failures.saturating_add(usize::from(!is_probe && !is_repeated));
        self.bundle.add(x, answer)?;
        if is_near {
            self.bundle.model.trust_latest();
        }
        if let Some(pursuit) = self.pursuit.as_mut().filter(|_| !is_probe) {
            let (step, rise) = (difference(x, self.bundle.center()), self.depth - gain);
            let slope = self.bundle.shape_slope(answer);
            let g = slope.as_deref().unwrap_or(answer.subgradient());
            if pursuit.learn(&mut self.bundle, &step, g, rise) {
                self.failures = self.failures.min(1);
            }
        }
        Ok(())
    }

    /// Takes an answer at that point with feasibility cuts. They teach the model as a value would.
    pub(crate) fn exclude(&mut self, ruler: Ruler<'_>, x: &[f64], answer: &Answer) {
        let is_known = self.bundle.model.knows_refusal(x, answer);
        // The oracle may be lenient, or its cuts too tight. A figure has to allow for the second.
        if !self.claim.status.is_converged()
            && let blur = self.bundle.blur(x, answer)
            && blur > self.claim.claimed
        {
            self.claim.weaken(blur);
        }
        self.bundle.model.approach(ruler, x, answer);
        self.bundle.exclude(x, answer);
        if is_known && !self.suspects.are_open() {
            // The master was too inexact for this step, and would find it again.
            (self.is_doubtful, self.retreats) = (true, self.retreats.saturating_add(1));
            return;
        }
        self.failures = self.failures.saturating_add(usize::from(!self.suspects.are_open()));
        self.suspects.advance();
        self.retreats = 0;
    }

    /// Takes in those of the linear `constraints` that an older checkpoint has left out.
    pub(crate) fn restore(&mut self, constraints: &[LinearConstraint]) {
        self.bundle.model.add_linear(constraints);
    }

    /// Goes on to test a weaker claim, since rounding in the oracle may keep its cuts from settling
    /// this one. Returns false if that would no longer be of use.
    pub(crate) fn widen(&mut self) -> bool {
        let claimed = WIDENING * self.claim.claimed;
        let has_chance = self.failures > 0 && self.retreats == 0 && claimed > 0.0;
        if !(has_chance && claimed <= WIDEST_CLAIM * self.claim.scale && self.claim.weaken(claimed))
        {
            return false;
        }
        (self.depth, self.failures) = (DEPTH * claimed, 0);
        true
    }

    /// The bundle to go on from, with the metric of the test and a μ that aims as its last step did.
    pub(crate) fn into_bundle(mut self, trail: &Trail) -> Bundle {
        self.survey(trail).hand_over(&mut self.bundle, self.depth / DEPTH);
        self.bundle.model.replace_capacity(self.capacity);
        self.bundle
    }

    /// Writes the next long step to `x`, unless the cuts have settled the matter or patience is up.
    fn long_step(&mut self, trail: &Trail, x: &mut [f64]) -> Finding {
        self.consider_pursuit(trail);
        let survey = self.survey(trail);
        // Skewed subgradients put the burden of proof on the claim, where a few calls can bear it.
        self.is_doubtful |= survey.skew > DOUBTFUL_SKEW && survey.is_whole;
        let (is_doubtful, patience) = (self.is_doubtful, self.patience(&survey, trail.calls()));
        let is_blocked = self.retreats >= RETREATS.len();
        let is_doubtful = is_doubtful && !(is_blocked && self.bundle.model.is_concave());
        let open_question = match is_doubtful || (is_blocked && !self.claim.status.is_converged()) {
            true => Finding::Unsettled,
            false => Finding::Upheld(None),
        };
        if is_blocked || (self.failures >= patience && !is_doubtful) {
            return open_question;
        }
        // The best point is not the center if it had no subgradient, or was a null step of a sum.
        let excess = self.bundle.center_value() - self.claim.value;
        if excess >= 0.0 {
            self.depth = excess + DEPTH * self.claim.claimed;
        }
        let is_exacting = is_doubtful || self.pursuit.is_some();
        let flat = if is_exacting { 0.0 } else { self.claim.claimed / self.claim.scale };
        let mut step = survey.long_step(&mut self.bundle, (self.depth, flat), x).0;
        // A run that has stalled above the floor of its model may yet get down to it.
        if let LongStep::Floor(Floor { error, .. }) = step
            && !self.claim.status.is_converged()
            && error > 2.0 * self.claim.gap
            && self.failures < patience
            && let lower @ LongStep::Found { .. } =
                survey.long_step(&mut self.bundle, (error, flat), x).0
        {
            step = lower;
        }
        tracing::trace!(skew = survey.skew, failures = self.failures, ?step, "long step");
        let short =
            if is_doubtful && self.failures < patience { SETTLING_SLOPE } else { SHORT_SLOPE };
        let mut is_settled = |slope: f64| match &mut self.pursuit {
            Some(pursuit) => pursuit.is_settled_by(&self.bundle, trail),
            None => slope <= short,
        };
        match step {
            LongStep::Floor(floor) => Finding::Upheld(Some(floor)),
            LongStep::Found { slope } if is_settled(slope) && self.failures > 0 => {
                Finding::Upheld(None)
            }
            LongStep::Found { .. } if self.failures < patience => {
                self.lean_inwards(trail, x);
                self.retreat(x);
                Finding::Open
            }
            LongStep::Found { .. } | LongStep::Lost => open_question,
        }
    }

    fn consider_pursuit(&mut self, trail: &Trail) {
        if self.pursuit.is_none() && !self.is_doubtful {
            self.pursuit = Pursuit::begin(&self.bundle, trail);
            let metric = self.pursuit.and_then(|_| Survey::for_pursuit(&self.bundle, trail));
            // It fits by construction, and the old one is no worse than none.
            metric.map(|metric| self.bundle.set_metric(metric));
        }
    }

    /// How many long steps may fail in a row.
    fn patience(&self, survey: &Survey, calls: usize) -> usize {
        let thorough = THOROUGH_FAILURES.0 * self.bundle.center().len() + THOROUGH_FAILURES.1;
        let usual = (USUAL_FAILURES + calls / CALLS_PER_FAILURE).min(MOST_FAILURES);
        if self.is_doubtful {
            thorough
        } else if survey.is_whole && survey.skew > self.suspect_skew() {
            thorough.min(calls + THOROUGH_FAILURES.1)
        } else if let Some(pursuit) = &self.pursuit {
            pursuit.patience(&self.bundle, usual)
        } else {
            usual
        }
    }

    /// The skew from which a smooth valley could hide a hundred times the claimed gap. Its slope then passes
    /// for short, and its depth goes with the square of the skew.
    fn suspect_skew(&self) -> f64 {
        let skew = SUSPECT_SKEW.0 * (self.claim.scale / self.claim.claimed).sqrt();
        skew.clamp(SUSPECT_SKEW.1, DOUBTFUL_SKEW)
    }

    fn survey(&self, trail: &Trail) -> Survey {
        match self.pursuit {
            Some(pursuit) => Survey::of_pursuit(&self.bundle, pursuit.stretch),
            None => Survey::new(&self.bundle, trail, self.suspect_skew()),
        }
    }

    /// Moves `x` a little towards the points that have had a value, if the oracle has refused others. A step
    /// ends on the edge of the cuts, which is beyond a curved domain, and by rounding beyond any.
    fn lean_inwards(&self, trail: &Trail, x: &mut [f64]) {
        if !self.bundle.model.has_domain() {
            return;
        }
        let (inside, from) = (trail.samples().iter().filter(|own| !own.is_infeasible), x.to_vec());
        let cost = INWARD * self.depth / inside.clone().count() as f64;
        for sample in inside {
            // By convexity, that raises f by no more than the cost.
            let height = (sample.upper() - self.bundle.center_value()).max(0.0) + self.depth;
            axpy(cost / height, &difference(&sample.x, &from), x);
        }
    }

    fn retreat(&self, x: &mut [f64]) {
        if self.share() < 1.0 {
            shorten(x, self.bundle.center(), self.share());
        }
    }

    /// The share of its way that the next point goes.
    fn share(&self) -> f64 {
        RETREATS[self.retreats.min(RETREATS.len() - 1)]
    }
}

/// Moves the center of a single function's bundle to the best point, and adds the cuts of the trail
/// if the bundle has kept fewer. They have no primal points, and so are left out if the run needs such.
fn complete(bundle: &mut Bundle, trail: &Trail, needs_primal: bool) -> Result<(), Error> {
    let Some(best) =
        trail.best().filter(|_| bundle.model.terms() == 1 && bundle.model.locality().is_none())
    else {
        return Ok(());
    };
    // The trail does not keep what its answers said of nonlinear constraints.
    let may_move = !(best.is_infeasible || bundle.model.has_penalties());
    let is_elsewhere = may_move && best.upper() < bundle.center_value();
    if is_elsewhere {
        bundle.move_center(&best.x, &best.answer())?;
    }
    let is_short = bundle.cuts().count() < trail.samples().len();
    let is_wanted = |sample: &&Sample| is_short || (is_elsewhere && sample.call == best.call);
    for sample in trail.samples().iter().filter(is_wanted).filter(|_| !needs_primal) {
        let answer = sample.answer();
        if !bundle.is_out_of_reach(&answer) {
            bundle.add(&sample.x, &answer)?;
        }
    }
    Ok(())
}
