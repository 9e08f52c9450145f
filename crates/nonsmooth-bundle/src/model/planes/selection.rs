//! Which cuts a full model drops, and which it aggregates.

use nonsmooth_linalg::{axpy, scale};

use super::{CutId, CuttingPlanes};
use crate::model::capacity::{MOST_INACTIVE_CUTS, SPARE_CUTS};
use crate::model::cuts::Weights;

/// Cuts of one slope are the same if their errors agree to this share of the numbers behind them.
const SAME_ERROR: f64 = 1e3 * f64::EPSILON;

/// A way to free one slot.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Eviction {
    /// Remove an inactive cut.
    Drop(usize),
    /// Replace two active cuts of one term by their combination, in the slot `kept`.
    Merge { kept: usize, gone: usize },
}

impl CuttingPlanes {
    /// Marks the cuts that a solve has seen, and those that it used.
    pub(in crate::model) fn note_use(&mut self, weights: &Weights) {
        self.solves = self.solves.wrapping_add(1);
        for &slot in self.cuts.live() {
            self.records[slot].is_new = false;
        }
        for &slot in &weights.active {
            self.records[slot].idle_since = self.solves;
        }
    }

    /// Joins each term's `new` cut with an older one of the same slope, as a small subproblem often gives.
    /// The higher stays, in the older's slot and under the new name. Returns the slots of the other new cuts.
    pub(crate) fn absorb_repeats(&mut self, new: &mut [Option<CutId>]) -> Vec<usize> {
        let (older, mut repeats) =
            (self.cuts.live().len() - new.iter().flatten().count(), Vec::new());
        for position in 0..older {
            let slot = self.cuts.live()[position];
            let Some(id) = self.cuts.term(slot).and_then(|term| new.get_mut(term)?.as_mut()) else {
                continue;
            };
            let rise = self.signed_error(slot) - self.signed_error(id.slot);
            let Ok([old, repeat]) = self.records.get_disjoint_mut([slot, id.slot]) else {
                continue;
            };
            let agrees =
                rise.abs() <= SAME_ERROR * (repeat.magnitude + repeat.distance + old.distance);
            if !(agrees && repeat.is_new && self.cuts.are_parallel(slot, id.slot)) {
                continue;
            }
            let distance = old.distance.min(repeat.distance);
            let nearer = old.origin.zip(repeat.origin).map(|(old, new)| {
                if old.locality.distance < new.locality.distance {
                    old.locality
                } else {
                    new.locality
                }
            });
            if rise >= 0.0 {
                std::mem::swap(old, repeat);
                self.cuts.set_error(slot, self.cuts.error(id.slot));
            }
            (old.serial, old.idle_since, old.is_new, old.distance) =
                (id.serial, self.solves, false, distance);
            old.origin.iter_mut().zip(nearer).for_each(|(origin, nearer)| origin.locality = nearer);
            repeat.serial = 0;
            repeats.push(std::mem::replace(&mut id.slot, slot));
        }
        self.cuts.remove_all(&repeats, |slot| self.records[slot].serial == 0);
        self.cuts.live()[older..].to_vec()
    }

    /// Makes room for `count` cuts as far as that costs nothing: by dropping those that have been inactive
    /// longest, and by growing if few such are left. A model that may grow keeps no more of them than are of use.
    pub(crate) fn clear_room(&mut self, count: usize, weights: &Weights) {
        let is_trimmed = self.terms() == 1 && self.capacity <= self.ceiling;
        let useful = match is_trimmed {
            true => weights.active.len() + MOST_INACTIVE_CUTS + SPARE_CUTS,
            false => usize::MAX,
        };
        if self.cut_count() + count <= self.capacity.min(useful) {
            return;
        }
        let mut stale = std::mem::take(&mut self.stale);
        stale.extend(self.spare(weights).filter(|&slot| !self.records[slot].is_new));
        if stale.len() < count + SPARE_CUTS {
            self.capacity =
                self.capacity.max(self.ceiling.min(self.capacity.saturating_add(count)));
        }
        let excess = (self.cut_count() + count).saturating_sub(self.capacity.min(useful));
        let age = |&slot: &usize| (self.records[slot].idle_since, self.records[slot].serial);
        if (1..stale.len()).contains(&excess) {
            stale.select_nth_unstable_by_key(excess - 1, age);
        }
        stale.truncate(excess);
        self.remove_all(&stale);
        stale.clear();
        self.stale = stale;
    }

    /// What has to go next to make room for `count` cuts, if anything has and can. A cut that no
    /// solve has seen goes only as a last resort.
    pub(crate) fn eviction(&self, count: usize, weights: &Weights) -> Option<Eviction> {
        if self.cut_count() + count <= self.capacity {
            return None;
        }
        let age = |&slot: &usize| (self.records[slot].is_new, self.records[slot].idle_since);
        match self.spare(weights).min_by_key(age) {
            Some(slot) if !self.records[slot].is_new => Some(Eviction::Drop(slot)),
            stalest => self.lightest_pair(weights).or(stalest.map(Eviction::Drop)),
        }
    }

    /// Carries out an [`Eviction::Merge`], which leaves the solution one. Returns the share of
    /// `gone` in the combination.
    pub(crate) fn merge(&mut self, kept: usize, gone: usize, weights: &Weights) -> f64 {
        let total = weights.multipliers[kept] + weights.multipliers[gone];
        let share = if total > 0.0 { weights.multipliers[gone] / total } else { 0.0 };
        self.cuts.blend(kept, gone, share);
        if let Ok([kept, gone]) = self.records.get_disjoint_mut([kept, gone]) {
            kept.magnitude = kept.magnitude.max(gone.magnitude);
            kept.is_single |= gone.is_single;
            kept.distance = kept.distance.max(gone.distance);
            if let (Some(origin), Some(other)) = (&mut kept.origin, gone.origin) {
                origin.merge(other, share);
                // Its point would pass for one at which f is as low as the combination.
                kept.point.clear();
            }
            for (kept, gone) in [(&mut kept.primal, &gone.primal), (&mut kept.point, &gone.point)] {
                kept.truncate(gone.len());
                scale(1.0 - share, kept);
                axpy(share, gone, kept);
            }
        }
        self.remove(gone);
        self.name(kept);
        share
    }

    /// Drops the inactive cuts that `keep` refuses.
    pub(crate) fn retain(&mut self, weights: &Weights, mut keep: impl FnMut(CutId) -> bool) {
        for position in (0..self.cuts.live().len()).rev() {
            let slot = self.cuts.live()[position];
            if self.is_spare(slot, weights) && !keep(self.id(slot)) {
                self.remove(slot);
            }
        }
    }

    /// Keeps, of the inactive cuts of each term, only one that has the term's least error.
    pub(crate) fn compress(&mut self, weights: &Weights) {
        let best = self.cuts.highest();
        self.retain(weights, |id| best.contains(&Some(id.slot)));
    }

    /// Whether the model is full of active and new cuts, so that it makes room by aggregating.
    pub(crate) fn is_saturated(&self, weights: &Weights) -> bool {
        self.cut_count() >= self.capacity
            && self.spare(weights).all(|slot| self.records[slot].is_new)
    }

    /// The two active cuts of one term whose multipliers are least. Merging them loses least of
    /// the model.
    fn lightest_pair(&self, weights: &Weights) -> Option<Eviction> {
        let (mut active, multipliers) = (weights.active.clone(), &weights.multipliers);
        active.sort_unstable_by(|&a, &b| multipliers[a].total_cmp(&multipliers[b]));
        active.iter().enumerate().find_map(|(position, &kept)| {
            let term = Some(self.cuts.term(kept)?);
            let gone = *active[..position].iter().find(|&&slot| self.cuts.term(slot) == term)?;
            Some(Eviction::Merge { kept, gone })
        })
    }

    fn cut_count(&self) -> usize {
        self.cuts.live().len() - self.cuts.row_count()
    }

    fn spare(&self, weights: &Weights) -> impl Iterator<Item = usize> {
        self.cuts.live().iter().copied().filter(|&slot| self.is_spare(slot, weights))
    }

    fn is_spare(&self, slot: usize, weights: &Weights) -> bool {
        !weights.is_active[slot] && self.cuts.term(slot).is_some()
    }
}
