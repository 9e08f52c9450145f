//! Verification: what a run does between its termination test and its end.
//!
//! [Level steps](level_steps) complete a proof or find a better point. Where they do neither at once and f is
//! smooth, [further descent](quasi_newton) under a metric that learns looks for a valley. Last, a few
//! [probes](convexity) test the convexity on which a proof rests.
//!
//! It works on a copy of the bundle, which drops no cut. If it finds a better point, the run goes on from that copy.

mod by_master;
mod convexity;
mod effort;
mod flat;
mod level_steps;
mod quasi_newton;
#[cfg(feature = "serde")]
mod saving;

use nonsmooth_core::method::{Claim, Sample, Trail};
use nonsmooth_core::{Answer, Error, LinearConstraint, Status};
use nonsmooth_linalg::{Metric, Shape, balance};

use super::level_set::Projection;
use super::proof::Proof;
use crate::bundle::Bundle;
use crate::constants::frame::{CONFINED_LIMIT, FIRST_SPREAD, WIDEST_SPREAD};
use crate::master::Change;
use crate::model::{Contradiction, Model, Ruler};
use convexity::Probes;
pub(crate) use effort::allowance;
use level_steps::LevelSteps;
use quasi_newton::QuasiNewton;

/// After a gain of this many gaps, the first level step that fails hands back to the run's own steps, which are the
/// faster far from the minimum. After less, level steps are nearer to a proof.
const REFUTING_GAIN: f64 = 10.0;

/// A run still converges if noise has hidden gains of up to this many gaps from its level steps.
const HIDDEN_GAIN: f64 = 30.0;

/// A metric that has been learnt is corrected only for variables whose slopes are off by this factor.
const FOREIGN_UNITS: f64 = 1e3;

/// How verification stands.
pub(crate) enum Finding {
    /// There is a further point to evaluate.
    Open,
    /// The cuts bound the minimum. Unless that is enough, verification goes on.
    Bound(Proof),
    /// It has been carried out, and has found no better point.
    Upheld,
    /// It could not be carried out.
    Unsettled,
    Refuted,
}

/// What the run knows beyond the bundle.
#[derive(Clone, Copy)]
pub(crate) struct Standing<'a> {
    pub(crate) trail: &'a Trail,
    /// The least feasible value, with its error.
    pub(crate) best: f64,
    /// The most by which a step may move a variable.
    pub(crate) reach: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Verification {
    pub(crate) claim: Claim,
    bundle: Bundle,
    /// The capacity of the bundle before it was lifted.
    capacity: usize,
    stage: Stage,
    steps: LevelSteps,
    /// From when it begins.
    descent: Option<QuasiNewton>,
}

/// Whose point is being evaluated.
#[derive(Clone, Copy, Debug)]
enum Stage {
    Level,
    Descent,
    Convexity(Probes),
}

impl Verification {
    /// Prepares to verify a `claim` about the function that `bundle` models.
    pub(crate) fn new(
        claim: Claim,
        bundle: &Bundle,
        standing: Standing<'_>,
        residues: &[f64],
    ) -> Result<Self, Error> {
        let mut bundle = bundle.clone();
        let capacity = bundle.model.replace_capacity(Model::UNLIMITED);
        // A function that passes for convex is verified as such.
        bundle.model.set_wary(false);
        bundle.lower();
        complete(&mut bundle, standing.trail, claim.needs_primal)?;
        if bundle.model.clear_residues(residues) {
            bundle.follow(Change::Metric);
        }
        let steps = LevelSteps::new(claim, &bundle, standing.trail.calls(), standing.reach);
        Ok(Self { claim, bundle, capacity, stage: Stage::Level, steps, descent: None })
    }

    /// Goes on with the weaker `claim` that noise in the oracle leaves, if that is news.
    pub(crate) fn allow_for(&mut self, claim: Claim) {
        if claim.gap > 1.5 * self.claim.gap || claim.status.name() != self.claim.status.name() {
            self.steps.allow_for(claim);
            (self.claim, self.stage) = (claim, Stage::Level);
        }
    }

    pub(crate) fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    /// The largest contradiction that the answers have shown since this was last asked.
    pub(crate) fn take_contradiction(&mut self) -> Option<Contradiction> {
        self.bundle.model.take_contradiction()
    }

    /// Writes the next point to `x`, if there is one.
    pub(crate) fn next(&mut self, standing: Standing<'_>, x: &mut [f64]) -> Finding {
        // A point that is better despite its penalty shows a way on as well.
        let gain = self.claim.value - standing.best.min(self.bundle.center_value());
        let (is_refuted, is_far) = (gain > self.claim.gap, gain > REFUTING_GAIN * self.claim.gap);
        loop {
            let Self { claim, bundle, steps, .. } = self;
            self.stage = match (&mut self.stage, &mut self.descent) {
                (Stage::Descent, Some(descent)) => {
                    match descent.next(&bundle.model, *claim, (steps.effort.run, standing.reach), x)
                    {
                        true => return Finding::Open,
                        false => Stage::Level,
                    }
                }
                (Stage::Level, None)
                    if steps.has_failed()
                        && (is_far || steps.are_slow(bundle))
                        && !claim.is_global
                        && let Some(descent) = QuasiNewton::new(
                            standing.trail,
                            &bundle.model,
                            &steps.present(bundle),
                            *claim,
                        ) =>
                {
                    self.descent = Some(descent);
                    Stage::Descent
                }
                (Stage::Level, _) if steps.has_failed() && is_far && !claim.is_global => {
                    return Finding::Refuted;
                }
                (Stage::Level | Stage::Descent, _) => match steps.next(*claim, bundle, standing, x)
                {
                    Finding::Upheld | Finding::Unsettled if is_refuted && !claim.is_global => {
                        return Finding::Refuted;
                    }
                    Finding::Upheld => {
                        self.weaken();
                        Stage::Convexity(Probes::new(&self.bundle.model))
                    }
                    finding => return finding,
                },
                (Stage::Convexity(probes), _) => {
                    return match probes.next(*claim, bundle, (steps.level_set(), standing), x) {
                        true => Finding::Open,
                        false if is_refuted && !claim.is_global => Finding::Refuted,
                        false => Finding::Upheld,
                    };
                }
            };
        }
    }

    /// Claims no more than the level steps could see.
    fn weaken(&mut self) {
        let harmless = if self.claim.status.is_converged() { HIDDEN_GAIN } else { 0.0 };
        if let Some(noise) =
            self.steps.noise(self.claim).filter(|&noise| noise > harmless * self.claim.gap)
        {
            self.claim.weaken(noise.max(self.claim.claimed));
        }
    }

    /// Takes the answer at that point, or `None` if it was not finite.
    pub(crate) fn learn(
        &mut self,
        ruler: Ruler<'_>,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<(), Error> {
        answer.inspect(|answer| self.bundle.weigh_surprises(answer));
        let Some(answer) = answer.filter(|answer| self.bundle.has_use_for(answer)) else {
            self.step_back(false);
            return Ok(());
        };
        let Self { claim, bundle, steps, .. } = self;
        let terms = bundle.model.terms_of(x, answer)?;
        bundle.model.check_cuts(x, terms);
        let lowering = bundle.model.approach(ruler, x, answer);
        match (self.stage, &mut self.descent) {
            (Stage::Convexity(_), _) => {
                bundle.add(x, answer)?;
                bundle.model.trust_latest();
            }
            (Stage::Descent, Some(descent)) => {
                descent.learn(x, answer, (*claim, bundle.model.change_along(x)));
                if bundle.model.penalized(answer) + answer.value_error() < bundle.center_value() {
                    bundle.recenter(x, answer)?;
                } else if steps.seeks_proof(bundle) {
                    bundle.add(x, answer)?;
                }
            }
            _ => steps.learn(bundle, (x, answer), lowering)?,
        }
        Ok(())
    }

    /// Takes an answer at that point with feasibility cuts. They teach the model as a value would.
    pub(crate) fn exclude(&mut self, ruler: Ruler<'_>, x: &[f64], answer: &Answer) {
        // The oracle may be lenient, or its cuts too tight. A figure has to allow for the second.
        if matches!(self.claim.status, Status::PrecisionLimit { .. })
            && let blur = self.bundle.blur(x, answer)
            && blur > self.claim.claimed
        {
            self.claim.weaken(blur);
        }
        self.bundle.model.approach(ruler, x, answer);
        self.bundle.exclude(x, answer);
        self.step_back(true);
    }

    /// After an answer without a usable value, which `has_cuts` or not.
    fn step_back(&mut self, has_cuts: bool) {
        match (self.stage, &mut self.descent) {
            (Stage::Convexity(_), _) => {}
            (Stage::Descent, Some(descent)) => descent.step_back(),
            _ => self.steps.step_back(has_cuts.then_some(&self.bundle.model)),
        }
    }

    /// Takes in those of the linear `constraints` that an older checkpoint has left out.
    pub(crate) fn restore(&mut self, constraints: &[LinearConstraint]) {
        self.bundle.model.add_linear(constraints);
    }

    /// The bundle to go on from, with a metric for the valley that has shown, and a μ that aims as the last step did.
    pub(crate) fn into_bundle(mut self, trail: &Trail) -> Bundle {
        let learnt = self.descent.as_ref().and_then(|descent| descent.metric(self.claim));
        let metric = learnt.filter(|_| !self.bundle.model.confinement().clips());
        if let Some(metric) = metric.or_else(|| whitening(&self.bundle, trail)) {
            // It fits by construction, and the old one is no worse than none.
            drop(self.bundle.set_metric(metric));
        }
        let (before, aim) = (self.bundle.prox.parameter(), self.steps.last_gain());
        if !matches!(by_master::project(&mut self.bundle, aim, aim, 0.0), Projection::Step(..)) {
            let plain = self.bundle.longest_cut().powi(2) / aim;
            self.bundle.prox.set(if plain.is_normal() { plain } else { before });
        }
        self.bundle.prox.release();
        self.bundle.model.replace_capacity(self.capacity);
        self.bundle
    }
}

/// A metric in which the subgradients of the `trail` point every way alike, if they can span the space. Otherwise the
/// variables that are in odd units are brought into line.
fn whitening(bundle: &Bundle, trail: &Trail) -> Option<Metric> {
    let (n, subgradients) = (bundle.center().len(), trail.subgradients_at_best());
    if n > CONFINED_LIMIT {
        return bundle
            .metric()
            .is_diagonal()
            .then(|| balance(&subgradients, bundle.metric(), FOREIGN_UNITS))?;
    }
    let plain = Metric::identity(n);
    let mut metric = balance(&subgradients, &plain, quasi_newton::ODD_UNITS).unwrap_or(plain);
    // Rows are met exactly, which they cannot be in variables that bring their rounding errors to full size.
    let is_fragile = bundle.model.has_row_cuts() || bundle.model.is_concave();
    let widest = if is_fragile { WIDEST_SPREAD } else { f64::INFINITY };
    let shape = Shape::of_vectors(&subgradients, &metric).truncated(usize::MAX, widest);
    if !bundle.model.confinement().clips() || shape.spread() > FIRST_SPREAD {
        shape.flatten(&mut metric, 1.0);
    }
    Some(metric)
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
    let is_short = bundle.cuts().count() < trail.samples().len().max(bundle.model.cuts_made());
    let is_wanted = |sample: &&Sample| is_short || (is_elsewhere && sample.call == best.call);
    for sample in trail.samples().iter().filter(is_wanted).filter(|_| !needs_primal) {
        let answer = sample.answer();
        if !bundle.is_out_of_reach(&answer) {
            bundle.add(&sample.x, &answer)?;
        }
    }
    Ok(())
}

/// The largest entry of `step`, in size.
fn longest_move(step: &[f64]) -> f64 {
    step.iter().fold(0.0, |most, entry| entry.abs().max(most))
}
