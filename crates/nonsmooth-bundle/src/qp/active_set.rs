//! The active-set engine: price the cuts, take the most violated in, descend, and repeat.
//!
//! The scheme is that of Wolfe (1976) and Kiwiel (1986). It runs on the Gram matrix as far as that
//! can be trusted, and finishes on the vectors when the accuracy asked for calls for it.

use std::mem::take;

use nonsmooth_linalg::{dot, scale};

use super::{Cuts, Failure, Qp, QpEngine, Role, Source, zero};

/// The residuals are computed afresh after a pivot if this share of the change in the values, which
/// is what their recurrence may have lost, is above the tolerance.
const RECURRENCE_ERROR: f64 = 1e-11;

/// An inexact solve grows less exacting once its pivots have cost this many operations, but never
/// leaves a cut violated by more than `LOOSEST` times the decrease. With hundreds of active cuts,
/// the last few per cent of a solve would take most of the time and save few oracle calls.
const PATIENCE: f64 = 5e5;
const LOOSEST: f64 = 0.5;

/// The number of columns from which a basis counts as large.
const LARGE: usize = 128;

pub(super) struct ActiveSet;

impl QpEngine for ActiveSet {
    fn solve(&self, qp: &mut Qp, accuracy: f64) -> Result<(), Failure> {
        qp.complete_basis()?;
        let done = qp.gram.is_some() && qp.pivot(Source::Gram, accuracy)?;
        qp.sum_aggregate();
        if !done {
            qp.pivot(Source::Vectors, accuracy)?;
        }
        qp.state.settled = true;
        if qp.predicted_decrease().is_finite() { Ok(()) } else { Err(Failure::NotFinite) }
    }
}

/// Watches the refinement of one basis, which should gain digits at every round.
struct Refinement {
    last_residual: f64,
    /// A residual that refinement could not reduce, and which is therefore accepted.
    floor: f64,
    may_refactor: bool,
}

impl Qp {
    /// The model's value for the term of `slot`, or zero for a constraint.
    pub(super) fn level(&self, slot: usize) -> f64 {
        self.reference(slot).map_or(0.0, |l| self.state.values[l])
    }

    /// Gives every term a reference, and multipliers that add up to one.
    fn complete_basis(&mut self) -> Result<(), Failure> {
        for term in 0..self.state.references.len() {
            if self.state.references[term].is_none() {
                let (cuts, t) = (&self.cuts, self.state.step_size);
                let cost = |&slot: &usize| cuts.error(slot) + 0.5 * t * cuts.square(slot);
                let own = cuts.live().iter().filter(|&&slot| cuts.role(slot) == Role::Term(term));
                let best =
                    *own.min_by(|a, b| cost(a).total_cmp(&cost(b))).ok_or(Failure::Cycling)?;
                self.enter(best, Source::Vectors, 0.0);
                self.state.multipliers[best] = 1.0;
            }
        }
        let Self { cuts, state, work, .. } = self;
        work.slots.clear();
        work.slots.extend(state.basis());
        zero(&mut work.weights, state.references.len());
        for &slot in &work.slots {
            if let Role::Term(term) = cuts.role(slot) {
                work.weights[term] += state.multipliers[slot];
            }
        }
        for &slot in &work.slots {
            if let Role::Term(term) = cuts.role(slot) {
                state.multipliers[slot] /= work.weights[term];
            }
        }
        Ok(())
    }

    /// Computes the aggregate and the step from the multipliers.
    fn sum_aggregate(&mut self) {
        let Self { cuts, metric, state, work, .. } = self;
        work.slots.clear();
        work.slots.extend(state.basis());
        work.weights.clear();
        work.weights.extend(work.slots.iter().map(|&slot| state.multipliers[slot]));
        work.churn = 0.0;
        state.aggregate.fill(0.0);
        cuts.accumulate(&work.slots, &work.weights, &mut state.aggregate);
        state.step.copy_from_slice(&state.aggregate);
        metric.solve(&mut state.step, &mut work.metric);
        scale(-state.step_size, &mut state.step);
        self.clip_new_step();
    }

    /// Pivots until no violation is left that `source` can see. Returns whether that is accurate enough.
    fn pivot(&mut self, source: Source, accuracy: f64) -> Result<bool, Failure> {
        let mut watch = Refinement { last_residual: f64::INFINITY, floor: 0.0, may_refactor: true };
        let mut verify = source == Source::Vectors || !self.state.settled;
        let (mut resums, mut work) = (0, 0.0_f64);
        self.work.barred.clear();
        self.work.candidates.clear();
        for _ in 0..200 + 30 * self.cuts.live().len() + 3 * self.state.free.len() {
            if self.work.spoilt || self.has_long_reference() {
                self.refactor(source);
                verify = true;
            }
            let complete = self.price(source, verify);
            let residual = self.state.residuals.iter().fold(0.0, |most: f64, r| most.max(r.abs()));
            let (noise, decrease) = (self.noise(source), self.dual_decrease());
            if !(noise + decrease).is_finite() {
                return Err(Failure::NotFinite);
            }
            let share = (accuracy * (1.0 + work / PATIENCE).powi(2)).min(LOOSEST.max(accuracy));
            let wanted = share * decrease / self.state.references.len() as f64;
            let tolerance = wanted.max(noise).max(watch.floor);

            match self.most_violated(tolerance) {
                Some((slot, excess)) if excess.abs() > self.margin(slot) * residual => {
                    work += (self.state.columns.len() * self.cuts.live().len()) as f64;
                    let churn = self.work.churn;
                    let dependent = (!self.enter(slot, source, excess)).then_some(slot);
                    if self.descend(source, tolerance, dependent).moved || self.is_active(slot) {
                        watch.may_refactor = true;
                    } else {
                        // Only rounding can send a violated cut straight back.
                        self.work.spoilt = take(&mut watch.may_refactor);
                        self.work.barred.extend((!self.work.spoilt).then_some(slot));
                    }
                    watch.last_residual = f64::INFINITY;
                    let moved =
                        (self.work.churn - churn) * self.cuts.norm(slot).max(self.longest());
                    verify = RECURRENCE_ERROR * self.state.step_size * moved > tolerance;
                }
                _ if residual > tolerance && verify => {
                    if self.refine(source, residual, tolerance, &mut watch) {
                        watch.last_residual = f64::INFINITY;
                    }
                }
                // Checking a large basis costs several pivots, and the next change of t will do it.
                _ if source == Source::Gram
                    && tolerance <= wanted
                    && self.state.columns.len() > LARGE =>
                {
                    return Ok(true);
                }
                _ if !(verify && complete) => verify = true,
                _ if self.work.churn > 1e3 * self.spread_of_cuts(Cuts::square) && resums < 4 => {
                    self.sum_aggregate();
                    (resums, watch.last_residual) = (resums + 1, f64::INFINITY);
                }
                _ => return Ok(tolerance <= wanted && self.work.barred.is_empty()),
            }
        }
        if source == Source::Gram { Ok(false) } else { Err(Failure::Cycling) }
    }

    /// One round of iterative refinement. Returns whether it starts a new series.
    fn refine(&mut self, source: Source, residual: f64, goal: f64, watch: &mut Refinement) -> bool {
        if residual > 0.5 * watch.last_residual {
            if residual > 30.0 * goal && take(&mut watch.may_refactor) {
                self.refactor(source);
            } else {
                watch.floor = 2.0 * residual;
            }
            return true;
        }
        watch.last_residual = residual;
        let pivoted = self.descend(source, goal, None).pivoted;
        watch.may_refactor |= pivoted;
        pivoted
    }

    /// Computes the values of the references and of the cuts outside the basis, and with `verify`
    /// the residuals too. Returns false if it looked only at those that were violated last time,
    /// which is much cheaper when many terms each bring a violated cut.
    fn price(&mut self, source: Source, verify: bool) -> bool {
        let Self { cuts, gram, state, work, .. } = self;
        let complete = verify || work.candidates.is_empty() || state.references.len() == 1;
        if complete {
            work.candidates.clear();
            work.candidates.extend(cuts.live().iter().filter(|&&slot| !state.in_basis[slot]));
        }
        work.slots.clone_from(&work.candidates);
        work.slots.extend(state.references.iter().flatten());
        if verify {
            work.slots.extend(&state.columns);
        }
        match gram {
            Some(gram) if source == Source::Gram => {
                gram.multiply(state, work);
                scale(-state.step_size, &mut work.products);
            }
            _ => cuts.products(&work.slots, &state.step, &mut work.products),
        }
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
    fn most_violated(&mut self, tolerance: f64) -> Option<(usize, f64)> {
        let mut candidates = take(&mut self.work.candidates);
        let mut most: Option<(usize, f64)> = None;
        candidates.retain(|&slot| {
            let excess = self.state.values[slot] - self.level(slot);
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
    fn margin(&self, slot: usize) -> f64 {
        if let Role::Term(_) = self.cuts.role(slot) { 1.0 } else { 100.0 }
    }

    /// The predicted decrease, −Σ α_i (g_i·d − e_i), without a pass over the variables.
    fn dual_decrease(&self) -> f64 {
        let state = &self.state;
        let levels: f64 = state.references.iter().flatten().map(|&l| state.values[l]).sum();
        let columns = state.columns.iter().zip(&state.residuals);
        -levels - columns.map(|(&slot, residual)| state.multipliers[slot] * residual).sum::<f64>()
    }

    /// Σ |α_i|·|g_i|, the size of what cancels in the aggregate.
    fn spread_of_cuts(&self, square: impl Fn(&Cuts, usize) -> f64) -> f64 {
        let size =
            |slot: usize| self.state.multipliers[slot].abs() * square(&self.cuts, slot).sqrt();
        self.state.basis().map(size).sum()
    }

    /// The largest norm in the basis.
    pub(super) fn longest(&self) -> f64 {
        self.state.basis().map(|slot| self.cuts.square(slot)).fold(0.0, f64::max).sqrt()
    }

    /// The rounding error of the values.
    fn noise(&self, source: Source) -> f64 {
        let (state, t) = (&self.state, self.state.step_size);
        let error = state.basis().map(|slot| self.cuts.error(slot).abs()).fold(0.0, f64::max);
        let products = match source {
            Source::Gram => {
                let peak = state.basis().map(|slot| self.cuts.peak(slot)).fold(0.0, f64::max);
                // The margin keeps out the cuts that would leave a doubtful pivot in the factor.
                100.0 * t * peak.sqrt() * self.spread_of_cuts(Cuts::peak)
            }
            Source::Vectors => {
                let length = (t * dot(&state.aggregate, &state.step).abs()).sqrt();
                self.longest() * (length + f64::EPSILON * t * self.spread_of_cuts(Cuts::square))
            }
        };
        8.0 * f64::EPSILON * (error + products)
    }
}
