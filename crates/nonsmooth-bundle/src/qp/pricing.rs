//! The values of the cuts at the step, and how far they can be trusted.

use std::mem::take;

use nonsmooth_linalg::dot;

use super::{Qp, Role, Source};

/// What one pass over the basis shows.
pub(super) struct Survey {
    /// The largest residual in size.
    pub(super) residual: f64,
    /// The predicted decrease, −Σ α_i (g_i·d − e_i).
    pub(super) decrease: f64,
    /// The rounding error of the values.
    pub(super) noise: f64,
    /// The largest norm of a cut.
    pub(super) longest: f64,
    /// Σ |α_i|·|g_i|, the size of what cancels in the aggregate.
    pub(super) spread: f64,
}

impl Qp {
    /// The model's value for the term of `slot`, or zero for a constraint.
    pub(super) fn level(&self, slot: usize) -> f64 {
        self.reference(slot).map_or(0.0, |l| self.state.values[l])
    }

    /// Computes the values of the references and of the cuts outside the basis, and with `verify`
    /// the residuals too. Returns false if it looked only at those that were violated last time,
    /// which is much cheaper when many terms each bring a violated cut.
    pub(super) fn price(&mut self, source: Source, verify: bool) -> bool {
        let Self { cuts, gram, state, work, .. } = self;
        if let (Source::Gram, Some(gram)) = (source, gram) {
            gram.price(cuts, state, work, verify);
            return true;
        }
        let complete = verify || work.candidates.is_empty() || state.references.len() == 1;
        if complete {
            work.candidates.clear();
            work.candidates.extend(cuts.live().iter().filter(|&&slot| !state.in_basis[slot]));
        }
        work.slots.clone_from(&work.candidates);
        if complete {
            work.slots.extend(state.references.iter().flatten());
        } else {
            let reference = |&slot: &usize| cuts.term(slot).and_then(|term| state.references[term]);
            work.slots.extend(work.candidates.iter().filter_map(reference));
        }
        if verify {
            work.slots.extend(&state.columns);
        }
        cuts.products(&work.slots, &state.step, &mut work.products);
        for (&slot, product) in work.slots.iter().zip(&work.products) {
            state.values[slot] = product - cuts.error(slot);
        }
        if verify {
            let mut residuals = take(&mut self.state.residuals);
            self.differences(|slot| self.state.values[slot], &mut residuals);
            self.state.residuals = residuals;
        }
        complete
    }

    /// The cut that is furthest above the model, with its excess. Only violated cuts stay candidates.
    pub(super) fn most_violated(&mut self, source: Source, tolerance: f64) -> Option<(usize, f64)> {
        let (state, mut most) = (&self.state, None);
        if let (Source::Gram, &[Some(reference)]) = (source, state.references.as_slice()) {
            let level = state.values[reference];
            let mut highest = level + tolerance;
            for &slot in self.cuts.live() {
                let value = state.values[slot];
                if value > highest && !state.in_basis[slot] && !self.work.barred.contains(&slot) {
                    (highest, most) = (value, Some((slot, value - level)));
                }
            }
            return most;
        }
        let mut candidates = take(&mut self.work.candidates);
        candidates.retain(|&slot| {
            let excess = state.values[slot] - self.level(slot);
            let size = if self.cuts.role(slot) == Role::Equality { excess.abs() } else { excess };
            let violated = size > self.margin(slot) * tolerance
                && !self.is_active(slot)
                && !self.work.barred.contains(&slot);
            if violated && most.is_none_or(|(_, other)| size > other.abs()) {
                most = Some((slot, excess));
            }
            violated
        });
        self.work.candidates = candidates;
        most
    }

    /// How many times the residuals a violation must be. A redundant constraint shows a combination
    /// of them, and if it entered for that, no multiplier would bound the step along its column.
    pub(super) fn margin(&self, slot: usize) -> f64 {
        if let Role::Term(_) = self.cuts.role(slot) { 1.0 } else { 100.0 }
    }

    pub(super) fn survey(&self, source: Source) -> Survey {
        let (state, t) = (&self.state, self.state.step_size);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let (mut residual, mut decrease) = (0.0, 0.0);
        let (mut error, mut longest, mut spread) = (0.0, 0.0, 0.0);
        let mut visit = |slot: usize| {
            let cuts = &self.cuts;
            // An entry of the Gram matrix has the rounding error of the largest it has been.
            let norm =
                if source == Source::Gram { cuts.peak(slot) } else { cuts.square(slot) }.sqrt();
            error = larger(error, cuts.error(slot).abs());
            longest = larger(longest, norm);
            spread += state.multipliers[slot].abs() * norm;
        };
        for (&slot, excess) in state.columns.iter().zip(&state.residuals) {
            visit(slot);
            residual = larger(residual, excess.abs());
            decrease -= state.multipliers[slot] * excess;
        }
        for &slot in state.references.iter().flatten() {
            visit(slot);
            decrease -= state.values[slot];
        }
        let length = match source {
            // The margin keeps out the cuts that would leave a doubtful pivot in the factor.
            Source::Gram => 100.0 * t * spread,
            Source::Vectors => {
                (t * dot(&state.aggregate, &state.step).abs()).sqrt() + f64::EPSILON * t * spread
            }
        };
        let noise = 8.0 * f64::EPSILON * (error + longest * length);
        Survey { residual, decrease, noise, longest, spread }
    }
}
