//! Tentative solves: variations on the last problem that leave no trace.

use std::ops::Deref;

use nonsmooth_core::method::Subgradient;

use super::Bundle;
use crate::model::{Role, Row, WorkingCopy};
use crate::subproblem::master::{Change, Purpose, Request};

/// A solved bundle that can be solved again with another t, or with temporary cuts, which are believed but not
/// proved. When this is dropped, the bundle is as it was.
pub(crate) struct Tentative<'a> {
    bundle: &'a mut Bundle,
    has_left: bool,
    is_tightened: bool,
    temporary: Vec<usize>,
}

impl<'a> Tentative<'a> {
    pub(crate) fn new(bundle: &'a mut Bundle) -> Self {
        Self { bundle, has_left: false, is_tightened: false, temporary: Vec::new() }
    }

    /// The number of temporary cuts.
    pub(crate) fn temporary(&self) -> usize {
        self.temporary.len()
    }

    /// Adds a temporary cut of the first term, with the given linearization error at the center.
    pub(crate) fn add_temporary(&mut self, subgradient: &[f64], error: f64) {
        self.leave();
        let (slope, model) = (Subgradient::Dense(subgradient), &mut self.bundle.model);
        let slot = model.planes.insert(slope, Role::Term(0), error.max(0.0)).slot;
        self.bundle.follow(Change::Added(slot));
        self.temporary.push(slot);
    }

    /// Solves again, with t multiplied by `factor`. Returns false if that fails.
    pub(crate) fn solve(&mut self, factor: f64, accuracy: f64) -> bool {
        self.leave();
        let step_size = factor * self.solution().step_size;
        self.bundle
            .generate_rows(Request { step_size, accuracy, purpose: Purpose::Variation })
            .is_ok()
    }

    /// Solves again, with each cut of the working set moved inwards by its `margin`. Returns false if
    /// that leaves no step.
    pub(crate) fn tighten(&mut self, margin: impl Fn(&Row, WorkingCopy) -> f64) -> bool {
        self.leave();
        self.is_tightened = true;
        self.bundle.model.working_set().tighten(margin);
        self.bundle.follow(Change::Errors);
        self.solve(1.0, self.accuracy) && self.check_rows().is_ok()
    }

    /// Goes back to the bundle as it was.
    pub(crate) fn restart(&mut self) {
        if std::mem::take(&mut self.has_left) {
            self.bundle.master.rewind();
            self.temporary.drain(..).for_each(|slot| self.bundle.model.planes.remove(slot));
        }
        if std::mem::take(&mut self.is_tightened) {
            self.bundle.model.working_set().measure();
        }
    }

    /// Makes the present solution the bundle's own, provided that it rests on no temporary cut.
    pub(crate) fn adopt(mut self) {
        self.has_left &= !self.temporary.is_empty();
    }

    fn leave(&mut self) {
        if !std::mem::replace(&mut self.has_left, true) {
            self.bundle.master.mark();
        }
    }
}

impl Deref for Tentative<'_> {
    type Target = Bundle;

    fn deref(&self) -> &Bundle {
        self.bundle
    }
}

impl Drop for Tentative<'_> {
    fn drop(&mut self) {
        self.restart();
    }
}
