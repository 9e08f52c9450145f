//! Solving with cuts that are believed but not proved, and leaving no trace of them.

use nonsmooth_core::method::Subgradient;

use super::{Bundle, Record};
use crate::qp::{Role, State};

/// A solved bundle of one function to which unproved cuts can be added for a while. They can shape
/// a step, but never a certificate: when this is dropped, the bundle is as it was.
pub struct Supposition<'a> {
    bundle: &'a mut Bundle,
    solved: Option<State>,
    slots: Vec<usize>,
}

impl Bundle {
    /// Starts supposing, from the last solve.
    #[doc(hidden)]
    pub fn suppose(&mut self) -> Supposition<'_> {
        Supposition { bundle: self, solved: None, slots: Vec::new() }
    }
}

impl Supposition<'_> {
    /// The step, under the cuts supposed so far.
    pub fn step(&self) -> &[f64] {
        self.bundle.step()
    }

    /// The aggregate subgradient.
    pub fn aggregate(&self) -> &[f64] {
        self.bundle.aggregate()
    }

    /// The predicted decrease.
    pub fn predicted_decrease(&self) -> f64 {
        self.bundle.predicted_decrease()
    }

    /// The number of cuts supposed so far.
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// Overwrites `x` with the trial point.
    pub fn trial_point(&self, x: &mut [f64]) {
        if x.len() == self.bundle.center.len() {
            self.bundle.write_trial_point(x);
        }
    }

    /// Supposes a cut with the given linearization error at the center. One of the wrong length is
    /// ignored.
    pub fn add(&mut self, subgradient: &[f64], error: f64) {
        if subgradient.len() == self.bundle.center.len() {
            let qp = &mut self.bundle.qp;
            self.solved.get_or_insert_with(|| qp.state.clone());
            self.slots.push(qp.insert(
                Subgradient::Dense(subgradient),
                Role::Term(0),
                error.max(0.0),
            ));
        }
    }

    /// Solves again with the same prox term. Returns false if that fails.
    pub fn solve(&mut self) -> bool {
        let Bundle { qp, accuracy, .. } = self.bundle;
        self.solved.is_none() || qp.solve_from_basis(qp.state.step_size, *accuracy).is_ok()
    }
}

impl Drop for Supposition<'_> {
    fn drop(&mut self) {
        let Some(solved) = self.solved.take() else { return };
        let Bundle { qp, records, .. } = self.bundle;
        qp.restore(solved);
        self.slots.iter().for_each(|&slot| qp.remove(slot));
        records.resize_with(qp.cuts.slots(), Record::default);
    }
}
