//! Solving variations on the last problem, and leaving no trace of them.

use std::ops::Deref;

use nonsmooth_core::method::Subgradient;

use super::Bundle;
use crate::master::{Change, Purpose, Request};
use crate::model::{Role, Row, Seat};

/// A solved bundle that can be solved again with another t, or with cuts that are believed but not
/// proved. When this is dropped, the bundle is as it was.
pub(crate) struct Detour<'a> {
    bundle: &'a mut Bundle,
    has_left: bool,
    is_tightened: bool,
    supposed: Vec<usize>,
}

impl Bundle {
    pub(crate) fn detour(&mut self) -> Detour<'_> {
        Detour { bundle: self, has_left: false, is_tightened: false, supposed: Vec::new() }
    }
}

impl Detour<'_> {
    /// The number of cuts supposed so far.
    pub(crate) fn supposed(&self) -> usize {
        self.supposed.len()
    }

    /// Supposes a cut of the first term, with the given linearization error at the center.
    pub(crate) fn suppose(&mut self, subgradient: &[f64], error: f64) {
        self.leave();
        let (slope, model) = (Subgradient::Dense(subgradient), &mut self.bundle.model);
        let slot = model.insert(slope, Role::Term(0), error.max(0.0)).slot;
        self.bundle.follow(Change::Added(slot));
        self.supposed.push(slot);
    }

    /// Solves again, with t multiplied by `factor`. Returns false if that fails.
    pub(crate) fn solve(&mut self, factor: f64, accuracy: f64) -> bool {
        self.leave();
        let step_size = factor * self.solution().step_size;
        self.bundle.ask(Request { step_size, accuracy, purpose: Purpose::Variation }).is_ok()
    }

    /// Solves again, with each seated cut of a constraint moved inwards by its `margin`. Returns false if
    /// that leaves no step.
    pub(crate) fn tighten(&mut self, margin: impl Fn(&Row, Seat) -> f64) -> bool {
        self.leave();
        self.is_tightened = true;
        self.bundle.model.tighten(margin);
        self.bundle.follow(Change::Errors);
        self.solve(1.0, self.accuracy) && self.verify(false).is_ok()
    }

    /// Goes back to the bundle as it was.
    pub(crate) fn restart(&mut self) {
        if std::mem::take(&mut self.has_left) {
            self.bundle.master.rewind();
            self.supposed.drain(..).for_each(|slot| self.bundle.model.remove(slot));
        }
        if std::mem::take(&mut self.is_tightened) {
            self.bundle.model.measure_rows(0);
        }
    }

    /// Makes the present solution the bundle's own, provided that it rests on no supposed cut.
    pub(crate) fn adopt(mut self) {
        self.has_left &= !self.supposed.is_empty();
    }

    fn leave(&mut self) {
        if !std::mem::replace(&mut self.has_left, true) {
            self.bundle.master.mark();
        }
    }
}

impl Deref for Detour<'_> {
    type Target = Bundle;

    fn deref(&self) -> &Bundle {
        self.bundle
    }
}

impl Drop for Detour<'_> {
    fn drop(&mut self) {
        self.restart();
    }
}
