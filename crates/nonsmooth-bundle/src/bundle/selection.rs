//! How many cuts a bundle keeps, and which.

use nonsmooth_core::method::{Monitor, Subgradient, require};
use nonsmooth_core::{Answer, Error};
use nonsmooth_linalg::{axpy, scale};

use super::{Bundle, BundleOptions, CutId};
use crate::Engine;

/// By default the cuts hold at most about this many numbers, since every iteration reads them all.
const WORKING_SET: usize = 2_000_000;

/// The default never goes below this many cuts unless the memory budget forces it.
const USEFUL_CUTS: usize = 50;

impl BundleOptions {
    /// Checks the options.
    ///
    /// # Errors
    ///
    /// If fewer than two cuts are allowed, or the engine is not built in.
    pub fn validate(&self) -> Result<(), Error> {
        let built = self.engine != Engine::Osqp || cfg!(feature = "osqp");
        require(built, "engine", "OSQP", "be built in: enable the cargo feature `osqp`")?;
        let cuts = self.max_cuts.unwrap_or(2);
        require(cuts >= 2, "max_cuts", cuts, "be at least 2")
    }

    /// The number of cuts for a run of `method`, which needs `reserved` numbers of the memory budget
    /// for itself and `extra` more for each cut.
    ///
    /// # Errors
    ///
    /// If the options are unusable, or the budget does not hold the cuts asked for, or two.
    pub fn capacity(
        &self,
        method: &'static str,
        monitor: &Monitor,
        reserved: f64,
        extra: usize,
    ) -> Result<usize, Error> {
        self.capacity_for_terms(method, monitor, reserved, extra, &[])
    }

    /// The same for a function whose first answer has these `terms`.
    pub(crate) fn capacity_for_terms(
        &self,
        method: &'static str,
        monitor: &Monitor,
        reserved: f64,
        extra: usize,
        terms: &[Answer],
    ) -> Result<usize, Error> {
        self.validate()?;
        let n = monitor.dimension();
        let (width, terms) = (mean_width(terms, n), terms.len().max(1));
        // Some twenty working vectors, the cuts, and the Gram matrix and factor with their slack.
        let numbers = |cuts: usize| {
            let order = if terms == 1 { cuts } else { (cuts - terms).min(n + 2) } as f64;
            reserved
                + 20.0 * n as f64
                + cuts as f64 * (width as f64 + extra as f64)
                + 5.0 * order * order
        };
        let least = 2 * terms;
        let mut cuts = self.max_cuts.unwrap_or_else(|| {
            // A vertex of the model takes n + 1 cuts, and inactive ones spare many null steps.
            (n + n.min(200) + 20).min((WORKING_SET / width).max(USEFUL_CUTS)) + 10 * (terms - 1)
        });
        require(cuts >= least, "max_cuts", cuts, format_args!("be at least {least}, 2 a term"))?;
        while self.max_cuts.is_none()
            && cuts > least
            && monitor.require_memory(method, numbers(cuts)).is_err()
        {
            cuts = least.max(cuts - cuts.div_ceil(16));
        }
        monitor.require_memory(method, numbers(cuts)).map(|()| cuts)
    }
}

/// The numbers that a cut takes, on average over the terms. A sparse one takes two an entry, and is
/// allowed four times the entries of the first, and a few more.
fn mean_width(terms: &[Answer], n: usize) -> usize {
    let width = |term: &Answer| match term.stored_subgradient() {
        Subgradient::Dense(_) => n,
        Subgradient::Sparse(entries) => 2 * n.min(4 * entries.len() + 16),
    };
    if terms.is_empty() { n } else { terms.iter().map(width).sum::<usize>() / terms.len() }
}

impl Bundle {
    /// Drops the cuts that `keep` refuses, except those that were active in the last solve.
    pub fn retain(&mut self, mut keep: impl FnMut(CutId) -> bool) {
        for position in (0..self.qp.cuts.live().len()).rev() {
            let slot = self.qp.cuts.live()[position];
            let id = CutId { slot, serial: self.records[slot].serial };
            if self.is_spare(slot) && !keep(id) {
                self.remove(slot);
            }
        }
    }

    /// Marks the cuts that the last solve used.
    pub(super) fn note_use(&mut self) {
        self.solves = self.solves.wrapping_add(1);
        for &slot in self.qp.cuts.live() {
            self.records[slot].is_new = false;
        }
        for slot in self.qp.state.basis() {
            self.records[slot].idle_since = self.solves;
        }
    }

    /// Frees the room for `count` cuts. A cut that no solve has seen goes only as a last resort.
    pub(super) fn make_room(&mut self, count: usize) {
        while self.qp.cuts.live().len() + count > self.capacity {
            let spare = self.qp.cuts.live().iter().filter(|&&slot| self.is_spare(slot));
            let age = |&slot: &usize| (self.records[slot].is_new, self.records[slot].idle_since);
            let stalest = spare.copied().min_by_key(age);
            if stalest.is_none_or(|slot| self.records[slot].is_new) && self.aggregate_two() {
                continue;
            }
            let Some(slot) = stalest else { return };
            self.remove(slot);
        }
    }

    /// Keeps, of each term, only the cut with the least error.
    pub(super) fn compress(&mut self) {
        let mut best: Vec<Option<usize>> = vec![None; self.levels.len()];
        for &slot in self.qp.cuts.live() {
            if let Some(best) = self.term(slot).map(|term| &mut best[term])
                && best.is_none_or(|other| self.qp.cuts.error(slot) <= self.qp.cuts.error(other))
            {
                *best = Some(slot);
            }
        }
        self.retain(|id| best.contains(&Some(id.slot)));
        self.qp.restart();
    }

    /// Merges the two active cuts of one term whose multipliers are least, which loses least of the
    /// model and nothing of the solution. Returns false if no term has two.
    fn aggregate_two(&mut self) -> bool {
        let multipliers = &self.qp.state.multipliers;
        let active = &mut self.work.slots;
        active.clear();
        active.extend(self.qp.state.basis());
        active.sort_unstable_by(|&a, &b| multipliers[a].total_cmp(&multipliers[b]));
        let active = &self.work.slots;
        let pair = active.iter().enumerate().find_map(|(position, &kept)| {
            let term = self.term(kept)?;
            let gone = active[..position].iter().find(|&&slot| self.term(slot) == Some(term))?;
            Some((kept, *gone))
        });
        let Some((kept, gone)) = pair else { return false };
        let share = self.qp.merge(kept, gone);
        if let Ok([kept, gone]) = self.records.get_disjoint_mut([kept, gone]) {
            kept.magnitude = kept.magnitude.max(gone.magnitude);
            for (kept, gone) in [(&mut kept.primal, &gone.primal), (&mut kept.point, &gone.point)] {
                kept.truncate(gone.len());
                scale(1.0 - share, kept);
                axpy(share, gone, kept);
            }
            gone.serial = 0;
        }
        self.name(kept);
        true
    }

    pub(super) fn is_spare(&self, slot: usize) -> bool {
        !self.qp.is_active(slot) && self.term(slot).is_some()
    }

    fn remove(&mut self, slot: usize) {
        self.qp.remove(slot);
        self.records[slot].serial = 0;
    }
}
