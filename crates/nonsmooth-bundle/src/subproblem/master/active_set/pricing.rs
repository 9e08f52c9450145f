//! The values of the cuts at the step, and how far they can be trusted.

use std::mem::take;

use nonsmooth_linalg::dot;

use super::basis::{Basis, Combination};
use super::products::{Data, Gram};
use super::step::Step;
use super::{reserve, zero};
use crate::model::{Cuts, Role};

/// How many times the residuals the violation of a constraint must be. A redundant one shows a
/// combination of them, and if it entered for that, no multiplier would bound the step along its
/// column.
const CONSTRAINT_MARGIN: f64 = 100.0;

/// This share of a row's leeway is below the rounding of the point itself, and never worth a pivot.
const LEAST_LEEWAY: f64 = 0.05;

/// Values from the Gram matrix are taken to have this many times their rounding error, which keeps
/// out the cuts that would leave a doubtful pivot in the factor.
const GRAM_MARGIN: f64 = 100.0;

/// With fewer columns than this, one function takes so few pivots that each may as well price all cuts.
const MANY_COLUMNS: usize = 32;

/// What one pass over the basis shows.
pub(super) struct BasisValues {
    /// The largest residual in size.
    pub(super) residual: f64,
    /// The predicted decrease, −Σ α_i (g_i·d − e_i).
    pub(super) decrease: f64,
    /// The rounding error of the values.
    pub(super) noise: f64,
    /// The largest |e_i|.
    pub(super) error: f64,
    /// The largest norm of a cut.
    pub(super) longest: f64,
    /// Σ |α_i|·|g_i|, the size of what cancels in the aggregate.
    pub(super) spread: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Pricing {
    /// The cuts that were violated when last priced.
    candidates: Vec<usize>,
    /// The cuts that rounding keeps from entering in this solve.
    pub(super) barred: Vec<usize>,
    /// Whether the center breaks a row. Only then can rounding make rows contradict each other.
    is_strained: bool,
    /// Buffers: the cuts that are priced, and their products.
    priced: Combination,
    products: Vec<f64>,
}

impl Pricing {
    /// Starts a solve.
    pub(super) fn reset(&mut self, cuts: &Cuts) {
        let is_broken = |&slot: &usize| match cuts.role(slot) {
            Role::Term(_) => false,
            Role::Inequality => cuts.error(slot) < 0.0,
            Role::Equality => cuts.error(slot) != 0.0,
        };
        self.is_strained = cuts.row_count() > 0 && cuts.live().iter().any(is_broken);
        self.candidates.clear();
        self.barred.clear();
    }

    /// Computes the values of the references and of the cuts outside the basis, and with `verify`
    /// the residuals too. Returns false if it looked only at those that were violated last time,
    /// which is much cheaper when there are many pivots to make.
    pub(super) fn price(
        &mut self,
        data: Data<'_>,
        basis: &mut Basis,
        step: &[f64],
        verify: bool,
    ) -> bool {
        if let Some(gram) = data.gram {
            self.price_by_gram(data, gram, basis, verify);
            return true;
        }
        let (cuts, slots) = (data.cuts, &mut self.priced.slots);
        let is_small = basis.references.len() == 1 && basis.columns.len() < MANY_COLUMNS;
        let complete = verify || self.candidates.is_empty() || is_small;
        if complete {
            self.candidates.clear();
            self.candidates.extend(cuts.live().iter().filter(|&&slot| !basis.contains[slot]));
        }
        slots.clone_from(&self.candidates);
        if complete {
            slots.extend(basis.references.iter().flatten());
        } else {
            slots.extend(self.candidates.iter().filter_map(|&slot| basis.reference(cuts, slot)));
        }
        if verify {
            slots.extend(&basis.columns);
        }
        cuts.products(slots, step, &mut self.products);
        for (&slot, product) in slots.iter().zip(&self.products) {
            basis.values[slot] = product - cuts.error(slot);
        }
        if verify {
            let mut residuals = take(&mut basis.residuals);
            basis.differences(cuts, |slot| basis.values[slot], &mut residuals);
            basis.residuals = residuals;
        }
        complete
    }

    /// The same from the entries of Gα. G is symmetric, so this reads the rows of the cuts that are
    /// priced or those of the basis, whichever are fewer.
    fn price_by_gram(&mut self, data: Data<'_>, gram: &Gram, basis: &mut Basis, verify: bool) {
        let &[Some(reference)] = basis.references.as_slice() else { return };
        let (cuts, t) = (data.cuts, data.step_size);
        if verify || 2 * basis.columns.len() < cuts.live().len() {
            self.priced.set_to_multipliers(basis, -t);
            cuts.write_negated_errors(&mut basis.values);
            gram.rows(&self.priced.slots).accumulate(&self.priced.weights, &mut basis.values);
        } else {
            let slots = &mut self.priced.slots;
            slots.clear();
            slots.extend(cuts.live().iter().filter(|&&slot| !basis.contains[slot]));
            slots.push(reference);
            zero(&mut self.products, slots.len());
            gram.rows(slots).products(&basis.multipliers, &mut self.products);
            for (&slot, product) in slots.iter().zip(&self.products) {
                basis.values[slot] = -t * product - cuts.error(slot);
            }
        }
        if verify {
            for (residual, &slot) in basis.residuals.iter_mut().zip(&basis.columns) {
                let level = if cuts.term(slot).is_some() { basis.values[reference] } else { 0.0 };
                *residual = basis.values[slot] - level;
            }
        }
    }

    /// The cut that is furthest above the model, with its excess, if that is more than `tolerance`, or `strict` for a row,
    /// and the `residual` cannot explain it, nor for a row the `drift`. Only violated cuts stay candidates.
    pub(super) fn most_violated(
        &mut self,
        data: Data<'_>,
        basis: &Basis,
        (tolerance, strict): (f64, f64),
        (residual, drift): (f64, f64),
    ) -> Option<(usize, f64)> {
        let (cuts, mut most) = (data.cuts, None);
        let may_enter = |slot: usize| !basis.contains[slot] && !self.barred.contains(&slot);
        let explained = |slot| match cuts.term(slot) {
            Some(_) => residual,
            None => CONSTRAINT_MARGIN * residual.max(drift),
        };
        if let (Some(_), &[Some(reference)], 0) =
            (data.gram, basis.references.as_slice(), cuts.row_count())
        {
            let level = basis.values[reference];
            let mut highest = level + tolerance;
            for &slot in cuts.live() {
                let value = basis.values[slot];
                if value > highest && may_enter(slot) {
                    (highest, most) = (value, Some((slot, value - level)));
                }
            }
        } else {
            if data.gram.is_some() {
                cuts.live().clone_into(&mut self.candidates);
            }
            let usual = CONSTRAINT_MARGIN * strict;
            let allowed = |slot| match cuts.term(slot) {
                Some(_) => tolerance,
                None if self.is_strained => usual.max(cuts.leeway(slot)),
                None if cuts.role(slot).is_two_sided() => usual,
                None => usual.max(LEAST_LEEWAY * cuts.leeway(slot)),
            };
            self.candidates.retain(|&slot| {
                let excess = basis.excess(cuts, slot);
                let size = if cuts.role(slot).is_two_sided() { excess.abs() } else { excess };
                let violated = size > allowed(slot) && may_enter(slot);
                if violated && most.is_none_or(|(_, other)| size > other.abs()) {
                    most = Some((slot, excess));
                }
                violated
            });
        }
        most.filter(|&(slot, excess)| excess.abs() > explained(slot))
    }

    pub(super) fn reserve(&mut self, slots: usize) {
        reserve(&mut self.candidates, slots);
        reserve(&mut self.barred, slots);
        reserve(&mut self.products, slots);
        self.priced.reserve(slots);
    }
}

pub(super) fn survey(data: Data<'_>, basis: &Basis, step: &Step<'_>) -> BasisValues {
    let Data { cuts, products, gram, step_size: t, .. } = data;
    let larger = |a: f64, b: f64| if a > b { a } else { b };
    let (mut residual, mut decrease) = (0.0, 0.0);
    let (mut error, mut longest, mut spread) = (0.0, 0.0, 0.0);
    let mut visit = |slot: usize| {
        // An entry of the Gram matrix has the rounding error of the largest it has been.
        let norm = if gram.is_some() { products.peak(slot) } else { products.square(slot) }.sqrt();
        error = larger(error, cuts.error(slot).abs());
        longest = larger(longest, norm);
        spread += basis.multipliers[slot].abs() * norm;
    };
    for (&slot, excess) in basis.columns.iter().zip(&basis.residuals) {
        visit(slot);
        residual = larger(residual, excess.abs());
        decrease -= basis.multipliers[slot] * excess;
    }
    for &slot in basis.references.iter().flatten() {
        visit(slot);
        decrease -= basis.values[slot];
    }
    let length = match gram {
        Some(_) => GRAM_MARGIN * t * spread,
        None => {
            (t * dot(step.aggregate, step.step).abs()).sqrt() + products.precision() * t * spread
        }
    };
    let noise = 8.0 * f64::EPSILON * (error + products.magnification * longest * length);
    BasisValues { residual, decrease, noise, error, longest, spread }
}
