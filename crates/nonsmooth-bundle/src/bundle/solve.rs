//! The χ-QP of a bundle: its metric, its solution, and recovery when it fails.

use nonsmooth_core::Error;
use nonsmooth_core::method::require;
use nonsmooth_linalg::{Metric, dot};

use super::Bundle;
use crate::constants::rows::LENIENCE;
use crate::constants::{COSTLY_CUTS, VARIABLES_PER_UPDATE};
use crate::master::{Change, Failure, Problem, Purpose, Request, Solution};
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
        if self.metric().is_diagonal() || !self.model.confinement().clips() {
            self.follow(Change::Metric);
            return Ok(());
        }
        let held = self.model.stop_clipping();
        self.replace_master();
        self.seat(&held);
        Ok(())
    }

    /// The length in the metric of the longest cut that is active or the newest.
    pub(crate) fn longest_cut(&self) -> f64 {
        let length = |slot| self.cut_length(slot);
        let cuts = self.model.cuts();
        let active = self.solution().weights.active.iter().copied();
        let slots = active
            .filter(|&slot| cuts.term(slot).is_some())
            .chain(self.cuts().last().map(CutId::index));
        let longest = slots.map(length).fold(0.0, f64::max);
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
        let is_applied = !model.confinement().clips() && prox.update_metric(s, y, image, change);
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
        let (step_size, accuracy) = (1.0 / self.prox.parameter(), self.accuracy);
        let mut outcome = Err(Failure::NotFinite);
        self.impasse = None;
        self.rescale_rows();
        for attempt in (0..3).take_while(|_| step_size > 0.0) {
            let is_strained = self.model.is_strained();
            // Nearly parallel rows can keep an exact solve from ending.
            let is_lenient = attempt == 2 && self.model.cuts().row_count() > 0;
            let accuracy = if is_lenient { accuracy.max(LENIENCE) } else { accuracy };
            let purpose = if is_lenient { Purpose::LenientStep } else { Purpose::Step };
            outcome = self.ask(Request { step_size, accuracy, purpose });
            #[cfg(test)]
            super::recovery_tests::sabotage(self, &mut outcome);
            outcome =
                outcome.and_then(|()| if is_strained { self.verify(is_lenient) } else { Ok(()) });
            let Err(failure) = outcome else {
                self.impasse = None;
                self.model.note_use(&self.master.solution().weights);
                self.model.weigh(&self.master.solution().weights, false);
                break;
            };
            let emptiness = if is_strained && attempt == 0 { self.reconcile() } else { Ok(()) };
            self.follow(Change::Everything);
            emptiness?;
            tracing::warn!(?failure, attempt, "the QP engine failed");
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

    /// Solves exactly with μ = 1/`step_size`, where a failure is an answer and calls for no second attempt.
    pub(crate) fn solve_once(&mut self, step_size: f64) -> Result<(), Failure> {
        self.ask(Request { step_size, accuracy: 0.0, purpose: Purpose::Step })
    }

    /// Whether so many cuts are active that a solve far from the last costs as much as many steps.
    pub(crate) fn is_costly(&self) -> bool {
        self.solution().weights.active.len() > COSTLY_CUTS
    }

    /// About how many operations a run has spent on this bundle in so many `calls`. Each makes about five passes over
    /// the cuts, and fifteen over a dense metric.
    pub(crate) fn work_of(&self, calls: usize) -> f64 {
        let metric = if self.metric().is_dense() { self.center().len().pow(2) } else { 0 };
        self.work + calls as f64 * (5 * self.model.cuts().numbers() + 15 * metric) as f64
    }

    pub(crate) fn solution(&self) -> &Solution {
        self.master.solution()
    }

    /// The step d of the last solve.
    pub fn step(&self) -> &[f64] {
        &self.solution().step
    }

    /// Its length in the metric.
    pub(crate) fn step_length(&self) -> f64 {
        (self.solution().step_size * dot(self.aggregate(), self.step())).abs().sqrt()
    }

    /// Writes the center plus the step to `x`: the model's proximal point.
    pub fn trial_point(&self, x: &mut Vec<f64>) {
        x.resize(self.center().len(), 0.0);
        self.write_trial_point(x);
    }

    pub(crate) fn write_trial_point(&self, x: &mut [f64]) {
        self.model.confinement().arrive(self.center(), self.step(), x);
        self.model.snap(&self.solution().weights.is_active, x);
    }

    /// The aggregate subgradient Σ α_i g_i of the last solve. Without bounds it is −μMd.
    pub fn aggregate(&self) -> &[f64] {
        &self.solution().aggregate
    }

    /// The aggregate linearization error Σ α_i e_i.
    pub fn aggregate_error(&self) -> f64 {
        self.solution().aggregate_error(self.model.cuts()) + self.model.mended_penalty()
    }

    /// How far the model at the trial point lies below the center's value.
    pub fn predicted_decrease(&self) -> f64 {
        self.solution().predicted_decrease(self.model.cuts()) + self.model.mended_penalty()
    }

    /// The multiplier α_i of a cut in the last solve; zero if it is gone.
    pub fn multiplier(&self, id: CutId) -> f64 {
        if self.contains(id) { self.solution().weights.multipliers[id.slot] } else { 0.0 }
    }
}
