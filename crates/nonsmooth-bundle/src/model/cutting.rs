//! Making cuts from answers, and restating them when the center moves.

use nonsmooth_core::method::{Subgradient, require};
use nonsmooth_core::{Answer, Error};
use nonsmooth_linalg::{raise_and_reach, scale};

use super::{Contradiction, CutId, Model, ROUNDING, Role};

/// A value far above the center's has the rounding error of a long sum of its own size, which can
/// exceed all that is left to gain. Its cut is lowered by this share of the height. The same goes
/// for terms that cancel along a valley, since more has cancelled inside the subgradient.
const FAR_ROUNDING: f64 = 200.0 * f64::EPSILON;

/// An oracle's value is taken to be right to this share of |f| + Σ|g_j·x_j|, the terms that an affine
/// function has there.
const VALUE_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A move whose terms are this many times the values has more rounding error than they have.
const CANCELLATION: f64 = 100.0;

/// Sparse storage is much the faster from this many variables on, with at most one entry in so many
/// not zero: the first number for one function, which loses its metric by it, and the second in a sum.
const SPARSE_DIMENSION: usize = 64;
const SPARSE_SPACING: (usize, usize) = (32, 6);

impl Model {
    /// The parts of `answer` that are modelled one by one.
    ///
    /// # Errors
    ///
    /// If `x` or `answer` has another dimension, or is not finite.
    pub(crate) fn terms_of<'a>(
        &self,
        x: &[f64],
        answer: &'a Answer,
    ) -> Result<&'a [Answer], Error> {
        let n = self.center.len();
        for (name, length) in [("x", x.len()), ("answer", answer.subgradient().len())] {
            let value = format_args!("of dimension {length}");
            require(length == n, name, value, format_args!("have dimension {n}"))?;
        }
        require(answer.value().is_finite(), "answer", answer.value(), "be finite")?;
        for (name, vector) in [("x", x), ("answer", answer.subgradient())] {
            let finite = vector.iter().fold(true, |all, entry| all & entry.is_finite());
            require(finite, name, "not finite in some entry", "be finite")?;
        }
        Ok(if self.terms() == 1 { std::slice::from_ref(answer) } else { answer.terms() })
    }

    /// Takes in the slopes of the whole `answer` at `x`, and returns the most that f could change on the
    /// way there. That is the size of the terms inside the oracle, however they cancel in this answer.
    pub(crate) fn measure(&mut self, x: &[f64], answer: &Answer) -> f64 {
        let share = ((1.0 + self.objective_value().abs()) / (1.0 + answer.value().abs())).min(1.0);
        raise_and_reach(&mut self.slopes, (share, answer.subgradient()), (x, &self.center))
    }

    /// Adds the cut that the `answer` of a `term` gives at `x`, which is `distance` away.
    pub(crate) fn add(&mut self, term: usize, x: &[f64], answer: &Answer, distance: f64) -> CutId {
        let thinned: Vec<_>;
        let slope = match answer.stored_subgradient() {
            Subgradient::Dense(g) if self.thins && is_sparse(g, self.terms()) => {
                thinned = nonzero_entries(g);
                Subgradient::Sparse(&thinned)
            }
            slope => slope,
        };
        let (mut rise, mut size, mut magnitude) = (0.0, 0.0_f64, answer.value().abs());
        let mut visit = |entry: f64, x: f64, center: f64| {
            rise += entry * (x - center);
            size += (entry * (x - center)).abs();
            magnitude += (entry * x).abs();
        };
        match slope {
            Subgradient::Dense(g) => {
                g.iter().zip(x).zip(&self.center).for_each(|((&g, &x), &c)| visit(g, x, c));
            }
            Subgradient::Sparse(g) => g.iter().for_each(|&(j, g)| visit(g, x[j], self.center[j])),
        }
        let drop = self.levels[term] - answer.value();
        let height = (-drop - 1.0 - self.levels[term].abs()).max(0.0);
        let size = size.max(distance / self.terms() as f64);
        let cancelled = cancelled(size, self.levels[term].abs() + answer.value().abs());
        let rounding = ROUNDING * (drop.abs() + size) + FAR_ROUNDING * (height + cancelled);
        let error = drop + rise + answer.cut_error() + rounding;
        let id = self.insert_cut(slope, term, error, magnitude, answer.primal());
        self.place(id.slot, term, error);
        self.records[id.slot].distance = size.max(distance).max(f64::MIN_POSITIVE);
        self.last_cut = id.serial;
        id
    }

    /// Moves the center to `x`, where the `terms` gave their answers, which add up to `whole`.
    pub(crate) fn move_center(&mut self, x: &[f64], terms: &[Answer], whole: &Answer) {
        let (length, before) = (self.measure(x, whole), self.objective_value());
        // Slopes fall with the values, and on an exponential just as fast.
        scale(((1.0 + whole.value().abs()) / (1.0 + before.abs())).min(1.0), &mut self.slopes);
        let upper = |term: usize| terms[term].value() + terms[term].value_error();
        let (shift, rises) = &mut self.shift;
        shift.clear();
        shift.extend(x.iter().zip(&self.center).map(|(new, old)| new - old));
        self.cuts.products(self.cuts.live(), shift, rises);
        // Along a valley of collinear data, the terms of a rise cancel and leave their rounding.
        let values: f64 = terms
            .iter()
            .zip(&self.levels)
            .map(|(term, level)| term.value().abs() + level.abs())
            .sum();
        let cancels = cancelled(length, values) > 0.0;
        for (position, rise) in rises.iter().enumerate() {
            let slot = self.cuts.live()[position];
            let old = if self.locality.is_some() {
                self.records[slot].origin.error
            } else {
                self.cuts.error(slot)
            };
            let Some(term) = self.cuts.term(slot) else { continue };
            let change = upper(term) - self.levels[term];
            let size = if cancels {
                let own = absolute_product(self.cuts.slope(slot), shift);
                own.max(length / terms.len() as f64)
            } else {
                rise.abs()
            };
            self.records[slot].distance += length.max(size);
            // A cut from before a long fall is as inexact as one from a trial that high.
            let rounding = ROUNDING * (change.abs() + size)
                + FAR_ROUNDING * cancelled(size.max(-change), upper(term).abs());
            let error = old + (change - rise) + rounding;
            let magnitude = self.records[slot].magnitude + upper(term).abs();
            self.cuts.set_error(slot, self.contradiction.repair(error, magnitude));
            self.records[slot].origin.error = error;
        }
        self.advance_origins();
        self.levels.iter_mut().enumerate().for_each(|(term, level)| *level = upper(term));
        self.center.copy_from_slice(x);
        self.is_displaced = false;
        self.move_penalties(whole);
        self.pool.forgive(x);
        self.measure_room();
        self.measure_rows(0);
    }

    /// Clears the entries of the cuts that have since turned out to be rounding, which are those up to the `residues`
    /// of their variables. Returns whether the master has to follow.
    pub(crate) fn clear_residues(&mut self, residues: &[f64]) -> bool {
        let (ids, is_one): (Vec<_>, _) = (self.ids().collect(), self.terms() == 1);
        ids.into_iter()
            .fold(false, |any, id| any | self.cuts.clear_residues(id.slot, residues, is_one))
    }

    /// |f| + Σ|g_j·x_j| where the cut in `slot` was made.
    pub(crate) fn magnitude(&self, slot: usize) -> f64 {
        self.records[slot].magnitude
    }

    /// What rounding in the oracle may have added to that cut: to its value there, and by its slope on the way here.
    pub(crate) fn value_rounding(&self, slot: usize) -> f64 {
        let record = &self.records[slot];
        let tilt = if record.is_single { f64::from(f32::EPSILON) * record.distance } else { 0.0 };
        VALUE_ROUNDING * record.magnitude + tilt
    }

    /// The error of that cut once it is lowered by so much, as it is for a proof.
    pub(crate) fn safe_error(&self, slot: usize) -> f64 {
        self.cuts.error(slot) + self.value_rounding(slot)
    }

    /// By slot, how far each cut so lowered is above its term's value at the center after `step`; and by term,
    /// the slot of the highest.
    pub(crate) fn values_at(&self, step: &[f64]) -> (Vec<f64>, Vec<usize>) {
        let (mut rises, mut values) = (Vec::new(), vec![0.0; self.cuts.slots()]);
        let mut highest = vec![None; self.terms()];
        self.cuts.products(self.cuts.live(), step, &mut rises);
        for (&slot, rise) in self.cuts.live().iter().zip(rises) {
            let Some(term) = self.cuts.term(slot) else { continue };
            values[slot] = rise - self.safe_error(slot);
            if highest[term].is_none_or(|other: usize| values[slot] > values[other]) {
                highest[term] = Some(slot);
            }
        }
        (values, highest.into_iter().flatten().collect())
    }

    /// How far the model so lowered is above the objective at the center after `step`.
    pub(crate) fn height_at(&self, step: &[f64]) -> f64 {
        let (values, highest) = self.values_at(step);
        highest.into_iter().map(|slot| values[slot]).sum()
    }

    pub(super) fn insert_cut(
        &mut self,
        slope: Subgradient<'_>,
        term: usize,
        error: f64,
        magnitude: f64,
        primal: &[f64],
    ) -> CutId {
        let error = self.contradiction.repair(error, magnitude + self.levels[term].abs());
        let id = self.insert(slope, Role::Term(term), error);
        self.records[id.slot].magnitude = magnitude;
        self.records[id.slot].is_single = is_single_precision(slope);
        primal.clone_into(&mut self.records[id.slot].primal);
        id
    }
}

impl Contradiction {
    /// A negative error contradicts convexity. It is noted, and the cut is lowered by twice as much,
    /// since the same noise may be in it elsewhere.
    pub(super) fn repair(&mut self, error: f64, magnitude: f64) -> f64 {
        if -error > self.violation {
            *self = Self { violation: -error, magnitude };
        }
        error.abs()
    }
}

/// How much of the terms of a rise, which add up to `size`, is beyond the `values` at its ends.
fn cancelled(size: f64, values: f64) -> f64 {
    (size - CANCELLATION * (1.0 + values)).max(0.0)
}

/// Whether a slope looks rounded to single precision: all its entries fit that, and one is a fraction that needs nearly all of it.
pub(super) fn is_single_precision(g: Subgradient<'_>) -> bool {
    let (dense, sparse): (&[f64], &[_]) = match g {
        Subgradient::Dense(entries) => (entries, &[]),
        Subgradient::Sparse(entries) => (&[], entries),
    };
    let entries = || dense.iter().copied().chain(sparse.iter().map(|entry| entry.1));
    let digits = |entry: f64| f64::MANTISSA_DIGITS.saturating_sub(entry.to_bits().trailing_zeros());
    entries().all(|entry| digits(entry) <= f32::MANTISSA_DIGITS)
        && entries().any(|entry| digits(entry) > f32::MANTISSA_DIGITS - 4 && entry.fract() != 0.0)
}

/// Σ |g_j·d_j|
pub(crate) fn absolute_product(g: Subgradient<'_>, d: &[f64]) -> f64 {
    match g {
        Subgradient::Dense(g) => g.iter().zip(d).map(|(g, d)| (g * d).abs()).sum(),
        Subgradient::Sparse(g) => g.iter().map(|&(j, g)| (g * d[j]).abs()).sum(),
    }
}

/// Whether so few entries of a slope of one of the `terms` are nonzero that sparse storage is much the faster.
pub(crate) fn is_sparse(g: &[f64], terms: usize) -> bool {
    let counts =
        if terms == 1 { 1..=g.len() / SPARSE_SPACING.0 } else { 0..=g.len() / SPARSE_SPACING.1 };
    let entries = || g.iter().filter(|&&entry| entry != 0.0).count();
    g.len() >= SPARSE_DIMENSION && counts.contains(&entries())
}

pub(super) fn nonzero_entries(g: &[f64]) -> Vec<(usize, f64)> {
    g.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect()
}
