//! The χ-QP: its metric, its solution, and recovery when it fails.

use nonsmooth_core::method::{Stop, require};
use nonsmooth_core::{Error, Status};
use nonsmooth_linalg::Metric;

use super::{Bundle, CutId};

impl Bundle {
    /// The metric M, at first the identity.
    pub fn metric(&self) -> &Metric {
        self.qp.metric()
    }

    /// Whether bounds or constraints confine the bundle to diagonal metrics.
    pub(super) fn needs_diagonal_metric(&self) -> bool {
        self.bounds.is_some() || self.qp.cuts.live().iter().any(|&slot| self.term(slot).is_none())
    }

    /// Replaces the metric, which costs O(nm²) for m cuts.
    ///
    /// # Errors
    ///
    /// If it has another dimension, or is not diagonal where it has to be.
    pub fn set_metric(&mut self, metric: Metric) -> Result<(), Error> {
        let (order, n) = (metric.dimension(), self.center.len());
        require(
            order == n,
            "metric",
            format_args!("of order {order}"),
            format_args!("have order {n}"),
        )?;
        let usable = |j| metric.inverse_diagonal(j) > 0.0 && metric.inverse_diagonal(j).is_finite();
        let positive = !metric.is_diagonal() || (0..n).all(usable);
        require(positive, "metric", "a diagonal", "have positive and finite entries")?;
        let fits = metric.is_diagonal() || !self.needs_diagonal_metric();
        require(fits, "metric", "not diagonal", "be diagonal under bounds or constraints")?;
        self.qp.set_metric(metric);
        Ok(())
    }

    /// Lets later solves stop once no cut rises above the model by more than this share of the
    /// predicted decrease. The default, zero, solves as exactly as rounding allows. The aggregate
    /// is a valid cut at any accuracy.
    pub fn set_accuracy(&mut self, share: f64) {
        self.accuracy = share;
    }

    /// Solves the χ-QP: minimizes the model plus (μ/2)·d·Md over the step d.
    ///
    /// If the engine fails, it is tried again from scratch, and then on a compressed bundle.
    ///
    /// # Errors
    ///
    /// [`Status::SubproblemFailure`] if all three attempts fail, as they do unless μ is positive.
    pub fn solve(&mut self, prox_parameter: f64) -> Result<(), Stop> {
        let step_size = 1.0 / prox_parameter;
        for attempt in (0..3).take_while(|_| step_size > 0.0) {
            let outcome = self.qp.solve(step_size, self.accuracy);
            #[cfg(test)]
            let outcome = outcome.and_then(|()| super::recovery_tests::sabotage(self));
            let Err(failure) = outcome else {
                self.note_use();
                return Ok(());
            };
            tracing::warn!(?failure, attempt, "the QP engine failed");
            self.qp.restart();
            if attempt == 1 {
                self.compress();
            }
        }
        Err(Status::SubproblemFailure.into())
    }

    /// The step d of the last solve.
    pub fn step(&self) -> &[f64] {
        &self.qp.state.step
    }

    /// Writes the center plus the step to `x`: the model's proximal point.
    pub fn trial_point(&self, x: &mut Vec<f64>) {
        x.resize(self.center.len(), 0.0);
        self.write_trial_point(x);
    }

    pub(crate) fn write_trial_point(&self, x: &mut [f64]) {
        self.qp.trial_point(&self.center, self.bounds.as_ref(), x);
    }

    /// The aggregate subgradient Σ α_i g_i of the last solve. Without bounds it is −μMd.
    pub fn aggregate(&self) -> &[f64] {
        &self.qp.state.aggregate
    }

    /// The aggregate linearization error Σ α_i e_i.
    pub fn aggregate_error(&self) -> f64 {
        self.qp.aggregate_error()
    }

    /// How far the model at the trial point lies below the center's value.
    pub fn predicted_decrease(&self) -> f64 {
        self.qp.predicted_decrease()
    }

    /// The multiplier α_i of a cut in the last solve; zero if it is gone.
    pub fn multiplier(&self, id: CutId) -> f64 {
        if self.contains(id) { self.qp.state.multipliers[id.slot] } else { 0.0 }
    }
}
