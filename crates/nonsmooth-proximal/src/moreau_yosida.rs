//! The Moreau-Yosida regularization of a function that is known through an oracle.

mod estimate;
mod subalgorithm;

use nonsmooth_bundle::parts::Bundle;
use nonsmooth_core::method::require;
use nonsmooth_core::{Answer, Error, Oracle};

use crate::options::{ProxOptions, prox_builders};
pub use estimate::{Estimate, EstimateError};
use subalgorithm::{Goal, check_convexity};

/// The default bundle holds 2n + 20 cuts, within this many numbers: 128 MiB.
const CUT_STORAGE: usize = 1 << 24;

/// Estimates F_M(x) = min over z of f(z) + ½·(z − x)·M(z − x), its gradient, and the proximal point
/// at which the minimum is attained (Mifflin, Sun and Qi, 1998, section 2).
///
/// The cuts of one query serve the next. Setting an option discards them.
///
/// ```
/// use nonsmooth_core::oracle_fn;
/// use nonsmooth_proximal::MoreauYosida;
///
/// let absolute = oracle_fn(|x, answer| {
///     answer.set_value(x[0].abs());
///     answer.subgradient_mut()[0] = x[0].signum();
///     Ok(())
/// });
/// // The regularization of |x| is Huber's function.
/// let estimate = MoreauYosida::new(absolute).estimate(&[3.0], 1e-12)?;
/// assert!(estimate.lower <= 2.5 && 2.5 <= estimate.upper);
/// assert!((estimate.point[0] - 2.0).abs() <= estimate.point_error());
/// # Ok::<(), nonsmooth_proximal::EstimateError>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct MoreauYosida<O> {
    oracle: O,
    prox: ProxOptions,
    max_evaluations: usize,
    evaluations: usize,
    model: Option<Model>,
}

/// The cuts, with the options that they were set up for.
#[derive(Debug)]
struct Model {
    bundle: Bundle,
    options: ProxOptions,
}

impl<O: Oracle> MoreauYosida<O> {
    /// The regularization of the convex function behind `oracle`, with M = I.
    pub fn new(oracle: O) -> Self {
        let prox = ProxOptions::default();
        Self { oracle, prox, max_evaluations: 10_000, evaluations: 0, model: None }
    }

    prox_builders!(
        "2n + 20, or as many as have subgradients that fit in 128 MiB if that is fewer."
    );

    /// Sets the most oracle calls for one query, at least 1. The default is 10,000.
    pub fn max_evaluations(mut self, count: usize) -> Self {
        self.max_evaluations = count;
        self
    }

    /// The oracle calls of all queries so far, failed ones included.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// Adds cuts until the two estimates of F_M(`x`) are within `gap` of each other. If the calls
    /// or the precision run out first, the estimate has a larger [`gap`](Estimate::gap), and all its
    /// bounds still hold.
    ///
    /// # Errors
    ///
    /// If an argument or an option is unusable, f(`x`) is not finite, or the oracle fails or
    /// contradicts itself. The cuts are kept.
    pub fn estimate(&mut self, x: &[f64], gap: f64) -> Result<Estimate, EstimateError> {
        self.validate(x, gap)?;
        let last_call = self.evaluations.saturating_add(self.max_evaluations);
        let mut model = self.model_at(x)?;
        let prox_parameter = self.prox.prox_parameter.unwrap_or(1.0);
        let metric_norm = prox_parameter * self.metric_norm(x.len());
        let goal = Goal {
            gap,
            calls: last_call.saturating_sub(self.evaluations),
            prox_parameter,
            metric_norm,
        };
        let estimate = goal.pursue(&mut model.bundle, |z| self.evaluate(z));
        self.model = Some(model);
        estimate
    }

    fn validate(&self, x: &[f64], gap: f64) -> Result<(), Error> {
        require(gap >= 0.0, "gap", gap, "be at least 0")?;
        require(self.max_evaluations > 0, "max_evaluations", 0, "be at least 1")?;
        require(!x.is_empty(), "x", "empty", "have at least one entry")?;
        if let Some(j) = x.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::invalid_argument(format_args!("x[{j}]"), x[j], "be finite"));
        }
        let n = self.model.as_ref().map_or(x.len(), |model| model.bundle.center().len());
        let (value, rule) = (format!("of length {}", x.len()), format!("have length {n}"));
        require(x.len() == n, "x", value, rule)?;
        self.prox.bundle.validate()
    }

    /// Takes the model, centered at `x`.
    fn model_at(&mut self, x: &[f64]) -> Result<Model, EstimateError> {
        self.model.take_if(|model| model.options != self.prox);
        if let Some(model) = self.model.take_if(|model| model.bundle.center() == x) {
            return Ok(model);
        }
        let metric = self.model.is_none().then(|| self.prox.metric(x.len())).transpose()?;
        let answer =
            self.evaluate(x)?.ok_or(EstimateError::NonFinite { call: self.evaluations })?;
        self.model.iter().try_for_each(|model| check_convexity(&model.bundle, x, &answer))?;
        if let Some(mut model) = self.model.take() {
            model.bundle.recenter(x, &answer)?;
            return Ok(model);
        }
        let options = self.prox.clone();
        let default = (2 * x.len() + 20).min(CUT_STORAGE / x.len()).max(2);
        let capacity = options.bundle.max_cuts.unwrap_or(default);
        let mut bundle = Bundle::new(x, &answer, options.bundle.engine, capacity)?;
        metric.map(|metric| bundle.set_metric(metric)).transpose()?;
        Ok(Model { bundle, options })
    }

    /// Calls the oracle, and returns the answer if it is finite.
    fn evaluate(&mut self, x: &[f64]) -> Result<Option<Answer>, EstimateError> {
        self.evaluations = self.evaluations.saturating_add(1);
        let call = self.evaluations;
        let answer = Answer::evaluate(&mut self.oracle, x)
            .map_err(|source| EstimateError::Oracle { call, source })?;
        let finite = answer.subgradient().iter().all(|entry| entry.is_finite());
        Ok((finite && answer.value().is_finite()).then_some(answer))
    }

    /// The largest absolute row sum of the metric, which bounds its eigenvalues.
    fn metric_norm(&self, n: usize) -> f64 {
        let Some(entries) = &self.prox.metric else { return 1.0 };
        let sums = entries.chunks(n).map(|row| row.iter().map(|entry| entry.abs()).sum());
        sums.fold(0.0, f64::max)
    }
}
