//! How the method chooses its prox term and its trial points.

use nonsmooth_bundle::internal::{Control, Trial, first_prox_parameter};
use nonsmooth_bundle::parts::{Bundle, CutId};
use nonsmooth_core::Answer;
use nonsmooth_linalg::dot;

use super::curvature::Curvature;
use super::neighbours::Neighbours;
use super::pieces::Pieces;
use super::plan::Plan;
use super::scaling::Scaling;
use super::step_rule::StepRule;

/// After this many null steps in a row, trial points come from the cuts alone.
const MAX_GUESSED_NULL_STEPS: usize = 10;

/// A guess is dropped if it expects less than this share of what the cuts alone predict. The center
/// is then as good as the pieces can make it, and it is the cuts that need to improve.
const LEAST_GUESS: f64 = 1e-5;

/// A pair of less weight than this would change the metric too little to pay for the work.
const LEAST_WEIGHT: f64 = 0.03;

/// The trace of μM never exceeds this multiple of its first value, as the convergence proof needs.
const MAX_GROWTH: f64 = 1e40;

/// The null steps of a bundle that is capped too low come from the cuts it forgets, and shorter
/// steps do not cure that. Its aggregates count as this many active cuts, the least default cap
/// that can fill up with them.
const AGGREGATED_CUTS: f64 = 50.0;

/// A dense metric takes its updates in batches of this many, each one pass over the matrices.
const FOLD_BATCH: usize = 8;

/// The [`Control`] of the variable-metric bundle method.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MetricControl {
    plan: Plan,
    rule: StepRule,
    scaling: Scaling,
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
    #[cfg_attr(feature = "serde", serde(skip))]
    neighbours: Neighbours,
    #[cfg_attr(feature = "serde", serde(skip))]
    curvature: Curvature,
}

impl Control for MetricControl {
    const NAME: &'static str = "variable-metric-bundle";

    fn memory(&self, n: usize) -> (f64, usize) {
        let matrices = if self.plan.dense { 2.0 * n as f64 } else { 0.0 };
        let vectors = 12.0 + 2.0 * self.plan.updates as f64 + matrices;
        (vectors * n as f64, if self.plan.needs_points() { n } else { 0 })
    }

    fn start(&mut self, bundle: &mut Bundle, first: CutId, answer: &Answer) -> f64 {
        // The cuts of a sum are those of single terms, which say little of the whole.
        if answer.terms().len() > 1 {
            self.plan = Plan { dense: false, updates: 0, supposed_cuts: 0, ..self.plan };
        }
        let x = bundle.center().to_vec();
        self.keep_point(bundle, first, &x);
        self.scaling.observe(answer.subgradient());
        // Half the length of x: a first step across the origin would waste what x says of the scale.
        let prox_parameter = 2.0 * first_prox_parameter(&x, answer);
        self.trace = x.len() as f64;
        self.max_trace = MAX_GROWTH * prox_parameter * self.trace;
        prox_parameter
    }

    fn steer(&mut self, bundle: &mut Bundle, x: &mut [f64]) -> Option<f64> {
        self.remember(bundle.step(), bundle.aggregate());
        if !self.pieces.are_usable() || self.null_steps >= MAX_GUESSED_NULL_STEPS {
            return None;
        }
        let (center, value) = (bundle.center().to_vec(), bundle.center_value());
        let least =
            (LEAST_GUESS * bundle.predicted_decrease()).max(4.0 * f64::EPSILON * value.abs());
        let (mut guess, mut bundle) = (x.to_vec(), bundle.suppose());
        let most = self.plan.supposed_cuts;
        let refined = self.pieces.refine(&mut bundle, (&center, value), &mut guess, most);
        (refined && bundle.predicted_decrease() > least).then(|| {
            x.copy_from_slice(&guess);
            self.remember(bundle.step(), bundle.aggregate());
            bundle.predicted_decrease()
        })
    }

    fn inspect(&mut self, bundle: &mut Bundle, trial: &Trial<'_>) {
        self.neighbours.found.clear();
        if self.may_update(bundle) || self.plan.supposed_cuts > 0 {
            self.neighbours.search(bundle, trial, self.plan.neighbours);
        }
    }

    fn update(&mut self, bundle: &mut Bundle, trial: &Trial<'_>, new: CutId) -> f64 {
        self.null_steps = if trial.serious { 0 } else { self.null_steps.saturating_add(1) };
        self.keep_point(bundle, new, trial.x);
        if self.plan.supposed_cuts > 0 {
            self.pieces.learn(bundle, trial, new, &self.neighbours.found);
        }
        // Null steps converge only under a prox term that ends up fixed.
        if self.null_steps > 100 + 4 * trial.x.len() {
            return trial.prox_parameter;
        }
        let least = if bundle.is_saturated() { AGGREGATED_CUTS } else { 0.0 };
        let factor = self.rule.factor(trial, self.slope, (bundle.active_count() as f64).max(least));
        let mut prox_parameter = factor * trial.prox_parameter;
        let has_pairs = self.may_update(bundle) && !self.neighbours.found.is_empty();
        // A look under the old prox term shows what the new cut alone has changed.
        if (trial.serious || has_pairs) && bundle.preview(trial.prox_parameter, trial.serious) {
            if trial.serious {
                prox_parameter *=
                    StepRule::turn(trial, dot(bundle.aggregate(), &self.step) / self.slope);
            }
            self.learn_curvature(bundle, trial, new, prox_parameter);
        }
        prox_parameter *= self.maintain_metric(bundle, trial.answer.subgradient());
        prox_parameter.min(self.max_trace / self.trace.abs())
    }

    fn is_sound(&self, n: usize) -> bool {
        self.scaling.is_sound(n) && self.pieces.is_sound(n) && self.plan.is_sound(n)
    }
}

impl MetricControl {
    pub(super) fn new(plan: Plan) -> Self {
        Self {
            plan,
            rule: StepRule::default(),
            scaling: Scaling::default(),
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

    fn remember(&mut self, step: &[f64], aggregate: &[f64]) {
        step.clone_into(&mut self.step);
        self.slope = dot(aggregate, step);
    }

    /// Sparse cuts get no point and so teach no curvature: a diagonal metric keeps them cheap.
    fn keep_point(&self, bundle: &mut Bundle, cut: CutId, x: &[f64]) {
        if self.plan.needs_points() && bundle.subgradient(cut).is_some() {
            bundle.set_point(cut, x);
        }
    }

    fn may_update(&self, bundle: &Bundle) -> bool {
        self.plan.dense || bundle.metric().pending_updates() < self.plan.updates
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
        let weight = 0.75 * (bundle.multiplier(new) * bundle.active_count() as f64).powi(2);
        // The best pair goes last, where no other update can undo it.
        for neighbour in self.neighbours.found.iter().take(self.plan.updates_per_step).rev() {
            if weight > LEAST_WEIGHT && self.may_update(bundle) {
                let change = self.curvature.learn(bundle, trial, neighbour, prox_parameter, weight);
                self.trace += change.unwrap_or(0.0);
            }
        }
    }

    /// Folds the metric's updates, or starts it again from the scales of the variables. Returns the
    /// factor on μ that keeps a step along `g` as promising as it was.
    fn maintain_metric(&mut self, bundle: &mut Bundle, g: &[f64]) -> f64 {
        self.metric_age = self.metric_age.saturating_add(1);
        let pending = bundle.metric().pending_updates();
        let full = pending >= self.plan.updates.max(1);
        // A restart costs as many passes over the cuts as there are cuts, so it waits its turn.
        let stale = full && !self.plan.dense && self.metric_age > 4 * bundle.cuts().count();
        if !(self.scaling.observe(g) || stale) {
            if self.plan.dense && (full || (bundle.metric().is_dense() && pending >= FOLD_BATCH)) {
                bundle.fold_metric();
            }
            return 1.0;
        }
        let square = |bundle: &Bundle| {
            let mut image = g.to_vec();
            bundle.metric().solve(&mut image, &mut Vec::new());
            dot(g, &image)
        };
        let (before, metric) = (square(bundle), self.scaling.metric());
        self.trace = (0..g.len()).map(|j| 1.0 / metric.inverse_diagonal(j)).sum();
        self.metric_age = 0;
        let factor = bundle.set_metric(metric).map(|()| square(bundle) / before);
        factor.ok().filter(|factor| factor.is_normal()).unwrap_or(1.0)
    }
}
