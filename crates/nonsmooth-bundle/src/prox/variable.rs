//! The rule of the variable-metric bundle method.
//!
//! `scaling` finds the units of the variables, `frame` their skew, and `mobility` adapts a diagonal metric
//! as the run goes on. `curvature` updates the metric from pairs of `neighbours`, `step_rule` sets μ,
//! and `pieces` improves trial points where f is piecewise quadratic. `plan` sizes them.

mod curvature;
mod frame;
mod lagrangian;
mod mobility;
mod neighbours;
mod parts;
mod pieces;
mod plan;
#[cfg(feature = "serde")]
mod saving;
mod scaling;
mod step_rule;

use nonsmooth_core::Answer;
use nonsmooth_core::method::Trail;
use nonsmooth_linalg::{Metric, dot};

use super::{Trial, first_prox_parameter};
use crate::bundle::{Bundle, Detour};
use crate::constants::USEFUL_CUTS;
use crate::constants::curvature::{BINDING_WEIGHT, FOLD_BATCH, LEAST_WEIGHT, RESTART_AGE, WEIGHT};
use crate::constants::frame::{BENDING_MISMATCH, BOLDNESS, SMOOTH_MISMATCH, WILD_RISE};
use crate::constants::locality::WORN;
use crate::constants::pieces::{LEAST_GUESS, MAX_GUESSED_NULL_STEPS};
use crate::constants::plan::{ACCURACY, BOUND_ROWS};
use crate::constants::scaling::EARLY_SAMPLES;
use crate::constants::step::{CROWD, FIRST_SHORTENING, FREEZE, MAX_GROWTH};
use crate::constants::valley::{FEW_VARIABLES, OVERSHOOT};
use crate::model::CutId;
use curvature::Curvature;
use frame::Frame;
use mobility::Mobility;
use neighbours::Neighbours;
pub(crate) use parts::{Part, Parts};
use pieces::Pieces;
pub(crate) use plan::Plan;
use scaling::Scaling;
use step_rule::{Crowd, StepRule};

/// Its functions are those of a [`Rule`](super::Rule).
#[derive(Clone, Debug)]
pub(crate) struct VariableRule {
    pub(super) plan: Plan,
    rule: StepRule,
    scaling: Scaling,
    frame: Frame,
    mobility: Mobility,
    pieces: Pieces,
    /// The null steps since the last serious one.
    null_steps: usize,
    /// The iterations since the metric was last set to a diagonal.
    metric_age: usize,
    /// The trace of M, and the most that μ times it may be.
    trace: f64,
    max_trace: f64,
    /// The step to the trial point, and the aggregate's slope along it.
    step: Vec<f64>,
    slope: f64,
    neighbours: Neighbours,
    curvature: Curvature,
}

impl VariableRule {
    pub(crate) const NAME: &str = "variable-metric-bundle";

    pub(crate) fn new(plan: Plan) -> Self {
        Self {
            plan,
            rule: StepRule::default(),
            scaling: Scaling::default(),
            frame: Frame::default(),
            mobility: Mobility::default(),
            pieces: Pieces::default(),
            null_steps: 0,
            metric_age: 0,
            trace: 0.0,
            max_trace: 0.0,
            step: Vec::new(),
            slope: 0.0,
            neighbours: Neighbours::default(),
            curvature: Curvature::default(),
        }
    }

    pub(super) fn memory(&self, n: usize) -> (f64, usize) {
        let matrices = if self.plan.dense { 2.0 * n as f64 } else { 0.0 };
        // The scales and the buffers take sixteen vectors.
        let vectors = 16.0 + 2.0 * self.plan.updates as f64 + matrices;
        (vectors * n as f64, if self.plan.needs_points() { n } else { 0 })
    }

    pub(super) fn start(&mut self, bundle: &mut Bundle, first: CutId, answer: &Answer) -> f64 {
        // The cuts of a sum are those of single terms, which say little of the whole.
        if answer.terms().len() > 1 {
            self.plan = Plan { dense: false, updates: 0, supposed_cuts: 0, ..self.plan };
        }
        self.plan_bounds(bundle, 0);
        let x = bundle.center().to_vec();
        self.keep_point(bundle, first, &x);
        let parts = self.plan.parts;
        bundle.set_accuracy(parts.pick(Part::InexactMaster, ACCURACY, 0.0));
        self.scaling.observe(parts, answer.subgradient());
        let prox_parameter =
            parts.pick(Part::FirstStep, FIRST_SHORTENING, 1.0) * first_prox_parameter(&x, answer);
        self.trace = x.len() as f64;
        self.max_trace = MAX_GROWTH * prox_parameter * self.trace;
        prox_parameter
    }

    pub(super) fn take_over(&mut self, bundle: &mut Bundle) {
        if bundle.model.terms() > 1 {
            self.plan = Plan { dense: false, updates: 0, supposed_cuts: 0, ..self.plan };
        }
        bundle.set_accuracy(self.plan.parts.pick(Part::InexactMaster, ACCURACY, 0.0));
        self.plan_bounds(bundle, 0);
        self.frame.set(bundle.metric().clone());
        // The test has found a valley that the trail cannot show, and a review would lose it again.
        if bundle.center().len() > FEW_VARIABLES && !bundle.metric().is_diagonal() {
            self.frame.next_review = usize::MAX;
        }
        self.mobility = Mobility::default();
        self.null_steps = 0;
        self.pieces.pieces.clear();
        self.restart_trace(bundle.metric(), bundle.prox.parameter());
    }

    /// Settles whether rows stand for the bounds, which lets the metric learn curvature. Returns whether
    /// there have come to be too many, so that the metric has to be diagonal again.
    fn plan_bounds(&mut self, bundle: &mut Bundle, calls: usize) -> bool {
        let (rows, kinks) = (bundle.model.bound_rows(), bundle.active_cuts() as f64);
        // Among many kinks and no smooth piece, the mobility does more than curvature could.
        let is_polyhedral = kinks > CROWD && !self.frame.is_curved(calls);
        let most = if is_polyhedral { BOUND_ROWS.0 } else { BOUND_ROWS.1 };
        let is_crowded = self.plan.updates > 0 && rows > most;
        let is_framed = self.frame.metric.as_ref().is_some_and(|frame| !frame.is_diagonal());
        if is_crowded && !is_framed {
            self.plan = self.plan.diagonal();
        }
        bundle.model.allow_bound_rows(if self.plan.updates > 0 { BOUND_ROWS.1 } else { 0 });
        is_crowded && !is_framed && !bundle.metric().is_diagonal()
    }

    /// The cap on μM starts again with a new frame, in which M may have any size.
    fn restart_trace(&mut self, metric: &Metric, prox_parameter: f64) {
        self.trace = rough_trace(metric);
        self.max_trace = self.max_trace.max(MAX_GROWTH * prox_parameter * self.trace);
    }

    pub(super) fn steer(&mut self, bundle: &mut Detour<'_>, x: &mut [f64]) -> Option<f64> {
        self.remember(bundle.step(), bundle.aggregate());
        // No cut corrects a guess along a piece that is concave across its pairs.
        let most = if bundle.model.is_concave() { 1 } else { MAX_GUESSED_NULL_STEPS };
        if self.pieces.pieces.is_empty() || self.null_steps >= most {
            return None;
        }
        let share = self.plan.parts.pick(Part::LeastGuess, LEAST_GUESS, 0.0);
        let rounding = 4.0 * f64::EPSILON * bundle.center_value().abs();
        let least = (share * bundle.predicted_decrease()).max(rounding);
        let mut guess = x.to_vec();
        let refined = self.pieces.refine(&self.plan, bundle, &mut guess);
        (refined && bundle.predicted_decrease() > least).then(|| {
            x.copy_from_slice(&guess);
            self.remember(bundle.step(), bundle.aggregate());
            bundle.predicted_decrease()
        })
    }

    pub(super) fn retract(&mut self, bundle: &mut Bundle, answer: Option<&Answer>) -> bool {
        let is_new = self.metric_age == 0
            && self.frame.metric.as_ref().is_some_and(|own| !own.is_diagonal());
        let decrease = bundle.predicted_decrease();
        let rise = answer.map(|answer| bundle.model.penalized(answer) - bundle.center_value());
        if !is_new
            || rise.is_some_and(|rise| {
                rise <= WILD_RISE * decrease.max(1.0 + bundle.center_value().abs())
            })
        {
            return false;
        }
        (self.frame.metric, self.frame.next_review) = (None, usize::MAX);
        let metric = self.base_metric(bundle.center().len());
        self.restart_trace(&metric, 0.0);
        let is_set = bundle.set_metric(metric).is_ok();
        let parameter = bundle.longest_cut().powi(2) / decrease;
        bundle.prox.set(if parameter.is_normal() {
            parameter.abs()
        } else {
            bundle.prox.parameter()
        });
        is_set
    }

    pub(super) fn inspect(&mut self, bundle: &mut Bundle, trial: &Trial<'_>) {
        self.neighbours.found.clear();
        self.neighbours.binding = None;
        if bundle.model.confinement().clips() {
            self.plan = self.plan.diagonal();
        }
        if self.may_update(bundle) || self.plan.supposed_cuts > 0 {
            self.neighbours.search(bundle, trial, &self.plan);
        }
    }

    pub(super) fn update(
        &mut self,
        bundle: &mut Bundle,
        trial: &Trial<'_>,
        new: CutId,
        trail: &Trail,
    ) -> f64 {
        self.null_steps = if trial.serious { 0 } else { self.null_steps.saturating_add(1) };
        let is_smooth = self.neighbours.found.iter().any(|near| near.mismatch < SMOOTH_MISMATCH)
            || self
                .neighbours
                .binding
                .iter()
                .flatten()
                .any(|pair| pair.mismatch < BENDING_MISMATCH);
        self.frame.smooth_trials = self.frame.smooth_trials.saturating_add(is_smooth.into());
        self.keep_point(bundle, new, trial.x);
        if self.plan.supposed_cuts > 0 {
            self.pieces.learn(self.plan.parts, bundle, trial, new, &self.neighbours.found);
        }
        if self.null_steps > FREEZE.0 + FREEZE.1 * trial.x.len() {
            return self.capped(trial.least.unwrap_or(1.0) * trial.prox_parameter);
        }
        let crowd = Crowd { active: self.active_cuts(bundle), calls: trail.calls() as f64 };
        let factor = trial.allowed(self.rule.factor(self.plan.parts, trial, self.slope, crowd));
        let mut prox_parameter = factor * trial.prox_parameter;
        if let Some(factor) = self.follow_valley(bundle, trial, trail.calls()) {
            return self.capped(factor * trial.prox_parameter);
        }
        let has_pairs = self.may_update(bundle) && self.neighbours.has_pairs();
        // A look under the old prox term shows what the new cut alone has changed.
        if (trial.serious || has_pairs) && bundle.preview(trial.prox_parameter, trial.serious) {
            if trial.serious {
                let kept = dot(bundle.aggregate(), &self.step) / self.slope;
                prox_parameter *= step_rule::turn(self.plan.parts, trial, kept);
            }
            self.learn_curvature(bundle, trial, new, prox_parameter);
        }
        prox_parameter *= self.maintain_metric(bundle, trial, trail, prox_parameter);
        self.capped(prox_parameter)
    }

    /// Stretches the metric along a step that has overshot a smooth valley. Returns the factor on μ that
    /// keeps the length of that step, and so shortens all others.
    fn follow_valley(&self, bundle: &mut Bundle, trial: &Trial<'_>, calls: usize) -> Option<f64> {
        let is_due = self.plan.parts.has(Part::Valleys)
            && trial.x.len() > FEW_VARIABLES
            && self.null_steps >= OVERSHOOT.0
            && trial.linearization_error > OVERSHOOT.1 * trial.predicted
            && self.frame.is_curved(calls)
            && self.may_update(bundle);
        let stretch = is_due.then(|| bundle.stretch_along(trial.step, trial.slope));
        let factor = stretch??.powi(2);
        bundle.prox.raise_ceiling(factor);
        self.fold_metric_if_due(bundle);
        Some(factor)
    }

    fn fold_metric_if_due(&self, bundle: &mut Bundle) {
        let (pending, is_dense) = (self.own_updates(bundle), bundle.metric().is_dense());
        let batch = FOLD_BATCH.0.max(bundle.center().len() / FOLD_BATCH.1);
        if self.plan.dense && (pending >= self.plan.updates || (is_dense && pending >= batch)) {
            bundle.prox.fold_metric();
        }
    }

    fn capped(&self, prox_parameter: f64) -> f64 {
        prox_parameter.min(self.max_trace / self.trace.abs())
    }

    fn remember(&mut self, step: &[f64], aggregate: &[f64]) {
        step.clone_into(&mut self.step);
        self.slope = dot(aggregate, step);
    }

    /// Sparse cuts get no point and so teach no curvature: a diagonal metric keeps them cheap.
    pub(super) fn keep_point(&self, bundle: &mut Bundle, cut: CutId, x: &[f64]) {
        if self.plan.needs_points() && bundle.subgradient(cut).is_some() {
            bundle.model.set_point(cut, x);
        }
    }

    /// The null steps of a bundle that is capped too low come from the cuts it forgets, and shorter
    /// steps do not cure that. So its aggregates count as the cuts of the least default bundle.
    fn active_cuts(&self, bundle: &Bundle) -> f64 {
        let weights = &bundle.solution().weights;
        let is_saturated =
            self.plan.parts.has(Part::Saturation) && bundle.model.is_saturated(weights);
        bundle.active_cuts().max(if is_saturated { USEFUL_CUTS } else { 0 }) as f64
    }

    fn may_update(&self, bundle: &Bundle) -> bool {
        self.plan.dense || self.own_updates(bundle) < self.plan.updates
    }

    /// The updates of the metric that are pending, apart from those that make the frame.
    fn own_updates(&self, bundle: &Bundle) -> usize {
        let frame = self.frame.metric.as_ref().filter(|_| !self.plan.dense);
        bundle.metric().pending_updates().saturating_sub(frame.map_or(0, Metric::pending_updates))
    }

    /// The metric should be the Hessian of the Lagrangian, in which each piece counts by its
    /// multiplier. So a pair counts less if its cut has less than the average multiplier.
    fn learn_curvature(
        &mut self,
        bundle: &mut Bundle,
        trial: &Trial<'_>,
        new: CutId,
        prox_parameter: f64,
    ) {
        let (parts, active) = (self.plan.parts, bundle.active_cuts() as f64);
        let weight =
            WEIGHT * parts.pick(Part::PairWeights, bundle.multiplier(new) * active, 1.0).powi(2);
        let least = parts.pick(Part::SkippedUpdates, LEAST_WEIGHT, 0.0);
        let Self { neighbours, plan, .. } = self;
        let binding = neighbours.binding.take();
        let count =
            binding.as_ref().map_or(neighbours.found.len(), Vec::len).min(plan.updates_per_step);
        let weight = if binding.is_some() { BINDING_WEIGHT } else { weight };
        // The best pair goes last, where no other update can undo it.
        for rank in (0..count).rev().filter(|_| weight > least) {
            let pair = &mut self.curvature.pair;
            let is_ready = match &binding {
                Some(pairs) => pairs.get(rank).map(|own| pair.clone_from(own)),
                None => self.neighbours.found.get(rank).and_then(|neighbour| {
                    pair.cut = Some(neighbour.cut);
                    neighbour.pair(bundle, trial, &mut pair.s, &mut pair.y)
                }),
            };
            if is_ready.is_some() && self.may_update(bundle) {
                let change = self.curvature.learn(parts, bundle, new, prox_parameter, weight);
                self.trace += change.unwrap_or(0.0);
            }
        }
    }

    /// Folds the metric's updates, or starts it again from the frame or the scales. Returns the factor
    /// on μ that keeps a step along `g` as promising as it was, or in a new frame makes it bold.
    fn maintain_metric(
        &mut self,
        bundle: &mut Bundle,
        trial: &Trial<'_>,
        trail: &Trail,
        prox_parameter: f64,
    ) -> f64 {
        let g = trial.slope;
        self.metric_age = self.metric_age.saturating_add(1);
        let (parts, pending) = (self.plan.parts, self.own_updates(bundle));
        let full = pending >= self.plan.updates.max(1);
        let may_restart = full && !self.plan.dense && parts.has(Part::Restarts);
        let worn = self.is_worn(bundle, trial);
        let stale = self.plan_bounds(bundle, trail.calls())
            || worn
            || (may_restart && self.metric_age > RESTART_AGE * bundle.cuts().count());
        // Along a curved constraint, a slope that vanishes late shows that its variable has arrived.
        let has_arrived = bundle.model.has_penalties()
            && self.frame.is_curved(trail.calls())
            && self.scaling.samples > EARLY_SAMPLES
            && !self.scaling.is_scaled;
        let rescaled =
            self.frame.metric.is_none() && !has_arrived && self.scaling.observe(parts, g);
        let reframed = parts.has(Part::Frame)
            && self.frame.review(trail, bundle, || self.scaling.metric(g.len()));
        if reframed {
            self.mobility = Mobility::default();
        }
        let lengthened = self.review_mobility(bundle, g, trail.calls());
        if !(rescaled || reframed || stale || lengthened.is_some()) {
            self.fold_metric_if_due(bundle);
            return 1.0;
        }
        let metric = self.mobility.apply(self.base_metric(g.len()));
        let square = metric.slope_length(g).powi(2);
        let factor = match aim(trail).filter(|_| reframed) {
            Some(decrease) => square / decrease / prox_parameter,
            None => lengthened
                .filter(|_| !rescaled && bundle.metric().is_diagonal())
                .unwrap_or_else(|| square / bundle.metric().slope_length(g).powi(2)),
        };
        let factor = if factor.is_normal() { factor } else { 1.0 };
        self.metric_age = 0;
        self.restart_trace(&metric, if reframed { factor * prox_parameter } else { 0.0 });
        bundle.set_metric(metric).map_or(1.0, |()| factor)
    }

    /// Whether the pairs of a bent ridge have stiffened the metric along it, until a step across has gone wild.
    fn is_worn(&self, bundle: &Bundle, trial: &Trial<'_>) -> bool {
        bundle.model.is_concave()
            && -trial.actual > WORN.1 * trial.predicted
            && self.trace > WORN.0 * rough_trace(&self.base_metric(trial.x.len()))
    }

    fn base_metric(&self, dimension: usize) -> Metric {
        self.frame.metric.clone().unwrap_or_else(|| self.scaling.metric(dimension))
    }

    /// Shows `g` to the mobility once the run is among many kinks, and returns what a review returns.
    fn review_mobility(&mut self, bundle: &Bundle, g: &[f64], calls: usize) -> Option<f64> {
        let kinks = bundle.active_cuts().saturating_sub(bundle.model.terms());
        let is_wanted = self.plan.parts.has(Part::Mobility)
            && !self.plan.dense
            && self.frame.metric.as_ref().is_none_or(Metric::is_diagonal)
            && (self.mobility.has_begun() || kinks as f64 > CROWD);
        (is_wanted && self.mobility.observe(g, bundle.center(), calls))
            .then(|| self.mobility.review(&self.base_metric(g.len()), bundle.center(), calls))
    }
}

/// The decrease that the first step in a new frame aims at, if f has fallen at all.
fn aim(trail: &Trail) -> Option<f64> {
    let best = trail.best()?.value;
    let fall = trail.samples().first()?.value - best;
    (fall > 0.0).then(|| (BOLDNESS.0 * fall).min(best.abs().max(BOLDNESS.1 * fall)))
}

/// The trace of a diagonal metric. For any other it is 1·M1, which is of the same order unless the
/// stiff directions are orthogonal to that vector.
fn rough_trace(metric: &Metric) -> f64 {
    let mut image = vec![1.0; metric.dimension()];
    metric.multiply(&mut image, &mut Vec::new());
    image.iter().map(|entry| entry.abs()).sum()
}
