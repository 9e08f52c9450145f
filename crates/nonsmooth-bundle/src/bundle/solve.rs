//! The χ-QP of a bundle: its metric, its solution, and recovery when it fails.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::Metric;

use super::Bundle;
use crate::constants::{COSTLY_CUTS, VARIABLES_PER_UPDATE};
use crate::master::{self, Change, Failure, Problem, Purpose, Request, Shape, Solution};
use crate::model::CutId;

impl Bundle {
    /// The metric M, at first the identity.
    pub fn metric(&self) -> &Metric {
        self.prox.metric()
    }

    /// Replaces the metric, which costs O(nm²) for m cuts.
    ///
    /// # Errors
    ///
    /// If it has another dimension, or is a diagonal with an entry that is not positive.
    pub fn set_metric(&mut self, metric: Metric) -> Result<(), Error> {
        let (order, n) = (metric.dimension(), self.center().len());
        let (value, rule) = (format_args!("of order {order}"), format_args!("have order {n}"));
        require(order == n, "metric", value, rule)?;
        let usable = |j| metric.inverse_diagonal(j) > 0.0 && metric.inverse_diagonal(j).is_finite();
        let positive = !metric.is_diagonal() || (0..n).all(usable);
        require(positive, "metric", "a diagonal", "have positive and finite entries")?;
        self.prox.replace_metric(metric);
        if !self.metric().is_diagonal() {
            self.model.turn_bounds_into_rows();
        }
        if !self.model.confinement().has_rows() {
            self.follow(Change::Metric);
            return Ok(());
        }
        let metric = self.prox.metric();
        let length = self.longest_by(|slot| self.model.cuts().length(slot, metric));
        self.model.scale_rows(length, |row| metric.slope_length(row));
        self.master = master::choose(self.engine, Shape::of(&self.model));
        self.follow(Change::Everything);
        Ok(())
    }

    /// The length in the metric of the longest cut that is active or the newest.
    pub(crate) fn longest_cut(&self) -> f64 {
        self.longest_by(|slot| self.cut_length(slot))
    }

    fn longest_by(&self, length: impl Fn(usize) -> f64) -> f64 {
        let cuts = self.model.cuts();
        let active = self.solution().weights.active.iter().copied();
        let slots = active
            .filter(|&slot| cuts.term(slot).is_some())
            .chain(self.cuts().last().map(CutId::index));
        let longest = slots.map(&length).fold(0.0, f64::max);
        // A new master has no active cuts, and the newest may be that of a term which is flat.
        let all = cuts.live().iter().copied().filter(|&slot| cuts.term(slot).is_some());
        if longest > 0.0 { longest } else { all.map(length).fold(0.0, f64::max) }
    }

    /// The length of a cut's slope in the metric. Measuring it in a dense one costs O(n²).
    pub(crate) fn cut_length(&self, slot: usize) -> f64 {
        let known = self.master.known_length(slot).filter(|_| self.metric().is_dense());
        known.unwrap_or_else(|| self.model.cuts().length(slot, self.metric()))
    }

    /// Applies the BFGS update that makes M·`s` = `y`, in O(n² + nm + m²) for m cuts. The metric
    /// comes to hold two n × n matrices. Returns false, and does nothing, unless both vectors have
    /// the bundle's dimension and s·y is positive.
    pub fn bfgs_update(&mut self, s: &[f64], y: &[f64]) -> bool {
        let n = self.center().len();
        if [s.len(), y.len()] != [n; 2] {
            return false;
        }
        let mut image = s.to_vec();
        self.metric().multiply(&mut image, &mut Vec::new());
        let is_applied = self.update_metric(s, y, &image);
        if is_applied && VARIABLES_PER_UPDATE * self.metric().pending_updates() > n {
            self.prox.fold_metric();
        }
        is_applied
    }

    /// The same, given the present Ms as `image`, and with the update held as a pair of vectors.
    pub(crate) fn update_metric(&mut self, s: &[f64], y: &[f64], image: &[f64]) -> bool {
        let Self { model, prox, master, change, .. } = self;
        let is_applied = model.confinement().is_free() && prox.update_metric(s, y, image, change);
        if is_applied {
            master.follow(Problem::new(model, prox.metric()), Change::MetricUpdate(change));
        }
        is_applied
    }

    /// Lets later solves stop once no cut rises above the model by more than this share of the
    /// predicted decrease. The default, zero, solves as exactly as rounding allows. The aggregate
    /// is a valid cut at any accuracy.
    pub fn set_accuracy(&mut self, share: f64) {
        self.accuracy = share;
    }

    /// Solves for the next step under the prox term. If the master fails, it is tried again from
    /// scratch, and then on a compressed model.
    pub(crate) fn find_step(&mut self) -> Result<(), Failure> {
        let step_size = 1.0 / self.prox.parameter();
        // A cut may be left slightly violated, but never a constraint.
        let accuracy = if self.model.confinement().has_rows() { 0.0 } else { self.accuracy };
        let mut outcome = Err(Failure::NotFinite);
        for attempt in (0..3).take_while(|_| step_size > 0.0) {
            outcome = self.ask(Request { step_size, accuracy, purpose: Purpose::Step });
            #[cfg(test)]
            super::recovery_tests::sabotage(self, &mut outcome);
            let Err(failure) = outcome else {
                self.model.note_use(&self.master.solution().weights);
                break;
            };
            tracing::warn!(?failure, attempt, "the QP engine failed");
            self.follow(Change::Everything);
            if attempt == 1 {
                self.model.compress(&self.master.solution().weights);
            }
        }
        outcome
    }

    /// Finds the multipliers roughly and cheaply, to see what the latest cuts have changed, and with
    /// `aggregate` that too. Returns false if it fails.
    pub(crate) fn preview(&mut self, prox_parameter: f64, aggregate: bool) -> bool {
        let (step_size, purpose) = (1.0 / prox_parameter, Purpose::Preview { aggregate });
        let request = Request { step_size, accuracy: self.accuracy, purpose };
        let solved = step_size > 0.0 && self.ask(request).is_ok();
        if !solved {
            self.follow(Change::Everything);
        }
        solved
    }

    /// Solves exactly with μ = 1, where a failure is an answer and calls for no second attempt.
    pub(crate) fn solve_once(&mut self) -> Result<(), Failure> {
        self.ask(Request { step_size: 1.0, accuracy: 0.0, purpose: Purpose::Step })
    }

    pub(super) fn ask(&mut self, request: Request) -> Result<(), Failure> {
        self.master.solve(Problem::new(&self.model, self.prox.metric()), request).map(drop)
    }

    /// Whether so many cuts are active that a solve far from the last costs as much as many steps.
    pub(crate) fn is_costly(&self) -> bool {
        self.solution().weights.active.len() > COSTLY_CUTS
    }

    pub(crate) fn solution(&self) -> &Solution {
        self.master.solution()
    }

    /// The step d of the last solve.
    pub fn step(&self) -> &[f64] {
        &self.solution().step
    }

    /// Writes the center plus the step to `x`: the model's proximal point.
    pub fn trial_point(&self, x: &mut Vec<f64>) {
        x.resize(self.center().len(), 0.0);
        self.write_trial_point(x);
    }

    pub(crate) fn write_trial_point(&self, x: &mut [f64]) {
        self.model.confinement().arrive(self.center(), self.step(), x);
    }

    /// The aggregate subgradient Σ α_i g_i of the last solve. Without bounds it is −μMd.
    pub fn aggregate(&self) -> &[f64] {
        &self.solution().aggregate
    }

    /// The aggregate linearization error Σ α_i e_i.
    pub fn aggregate_error(&self) -> f64 {
        self.solution().aggregate_error(self.model.cuts())
    }

    /// How far the model at the trial point lies below the center's value.
    pub fn predicted_decrease(&self) -> f64 {
        self.solution().predicted_decrease(self.model.cuts())
    }

    /// The multiplier α_i of a cut in the last solve; zero if it is gone.
    pub fn multiplier(&self, id: CutId) -> f64 {
        if self.contains(id) { self.solution().weights.multipliers[id.slot] } else { 0.0 }
    }
}
