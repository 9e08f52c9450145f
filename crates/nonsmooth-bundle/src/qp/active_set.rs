//! The active-set engine: price the cuts, take the most violated in, descend, and repeat.
//!
//! The scheme is that of Wolfe (1976) and Kiwiel (1986). It runs on the Gram matrix as far as that
//! can be trusted, and finishes on the vectors when the accuracy asked for calls for it.

use std::mem::take;

use nonsmooth_linalg::scale;

use super::pricing::Survey;
use super::{Failure, Qp, QpEngine, Role, Source, zero};

/// The residuals are computed afresh after a pivot if this share of the change in the values, which
/// is what their recurrence may have lost, is above the tolerance.
const RECURRENCE_ERROR: f64 = 1e-11;

/// An inexact solve grows less exacting once its pivots have cost this many operations, but never
/// leaves a cut violated by more than `LOOSEST` times the decrease. With hundreds of active cuts,
/// the last few per cent of a solve would take most of the time and save few oracle calls.
const PATIENCE: f64 = 5e5;
const LOOSEST: f64 = 0.5;

/// The accuracy of a sketch, which lets a null step's cut in and few others.
const SKETCH: f64 = 0.3;

pub(super) struct ActiveSet;

impl QpEngine for ActiveSet {
    fn solve(&self, qp: &mut Qp, accuracy: f64) -> Result<(), Failure> {
        qp.complete_basis()?;
        let done = qp.gram.is_some() && qp.pivot(Source::Gram, accuracy)?;
        qp.sum_step();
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
    /// Finds rough multipliers, and neither aggregate nor step. Returns false if the Gram matrix
    /// does not allow that.
    pub(super) fn sketch(&mut self) -> bool {
        let done = self.gram.is_some()
            && self.complete_basis().is_ok()
            && self.pivot(Source::Gram, SKETCH) == Ok(true);
        self.state.settled = done;
        done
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

    /// Computes the aggregate from the multipliers.
    pub(crate) fn sum_aggregate(&mut self) {
        let Self { cuts, state, work, .. } = self;
        work.slots.clear();
        work.slots.extend(state.basis());
        work.weights.clear();
        work.weights.extend(work.slots.iter().map(|&slot| state.multipliers[slot]));
        work.churn = 0.0;
        state.aggregate.fill(0.0);
        cuts.accumulate(&work.slots, &work.weights, &mut state.aggregate);
    }

    /// Computes the aggregate and the step from the multipliers.
    fn sum_step(&mut self) {
        self.sum_aggregate();
        let Self { metric, state, work, .. } = self;
        state.step.copy_from_slice(&state.aggregate);
        metric.solve(&mut state.step, &mut work.metric);
        scale(-state.step_size, &mut state.step);
        self.clip_new_step();
    }

    /// Pivots until no violation is left that `source` can see. Returns whether that is accurate enough.
    fn pivot(&mut self, source: Source, accuracy: f64) -> Result<bool, Failure> {
        let mut watch = Refinement { last_residual: f64::INFINITY, floor: 0.0, may_refactor: true };
        let mut verify = source == Source::Vectors || !self.state.settled;
        let (mut resums, mut work, mut may_settle) = (0, 0.0_f64, true);
        self.work.barred.clear();
        self.work.candidates.clear();
        self.work.spoilt |= self.state.columns.iter().any(|&slot| self.has_long_reference(slot));
        for _ in 0..200 + 30 * self.cuts.live().len() + 3 * self.state.free.len() {
            if self.work.spoilt {
                self.refactor(source);
                verify = true;
            }
            let complete = self.price(source, verify);
            let Survey { residual, decrease, noise, longest, spread } = self.survey(source);
            if !(noise + decrease).is_finite() {
                return Err(Failure::NotFinite);
            }
            let share = (accuracy * (1.0 + work / PATIENCE).powi(2)).min(LOOSEST.max(accuracy));
            let wanted = share * decrease / self.state.references.len() as f64;
            let tolerance = wanted.max(noise).max(watch.floor);

            match self.most_violated(source, tolerance) {
                Some((slot, excess)) if excess.abs() > self.margin(slot) * residual => {
                    work += (self.state.columns.len() * self.cuts.live().len()) as f64;
                    let churn = self.work.churn;
                    let dependent = (!self.enter(slot, source, excess)).then_some(slot);
                    if self.descend(source, tolerance, dependent).moved || self.is_active(slot) {
                        (watch.may_refactor, may_settle) = (true, true);
                        self.work.spoilt |= self.is_active(slot) && self.has_long_reference(slot);
                    } else if residual > noise && take(&mut may_settle) {
                        // A cut that is a large multiple of the columns magnifies the residuals
                        // that an inexact solve has left, until they outweigh its own excess.
                        self.descend(source, noise, None);
                    } else {
                        // Otherwise only rounding can send a violated cut straight back.
                        self.work.spoilt = take(&mut watch.may_refactor);
                        self.work.barred.extend((!self.work.spoilt).then_some(slot));
                    }
                    watch.last_residual = f64::INFINITY;
                    let moved = (self.work.churn - churn) * self.cuts.norm(slot).max(longest);
                    verify =
                        !may_settle || RECURRENCE_ERROR * self.state.step_size * moved > tolerance;
                }
                _ if residual > tolerance && verify => {
                    if self.refine(source, residual, tolerance, &mut watch) {
                        watch.last_residual = f64::INFINITY;
                    }
                }
                // The recurrence is good enough for an inexact solve, and the next one checks it.
                _ if source == Source::Gram && tolerance <= wanted => return Ok(true),
                _ if !(verify && complete) => verify = true,
                _ if self.work.churn > 1e3 * spread && resums < 4 => {
                    self.sum_step();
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
}
