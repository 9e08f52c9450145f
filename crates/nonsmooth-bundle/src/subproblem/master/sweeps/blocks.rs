//! Copies of the terms that are undecided between cuts, as small dense matrices.
//!
//! They are in the variables where the prox term is |d|²/2. A block holds the differences of its cuts
//! from the first, and only for the variables in which they differ.

use std::ops::Range;

use nonsmooth_core::method::Subgradient;
use nonsmooth_linalg::{Rows, scale};

use super::terms::Terms;
use crate::subproblem::master::{Problem, Solution};

/// Visiting a cut costs about as much as reading this many of its entries.
const CUT_COST: usize = 20;

/// A row is swept as a penalty whose weight is this many times its multiplier, or what it would take to
/// stop all that pulls on the step.
const PENALTY: f64 = 4.0;

/// The place of a variable that the block at hand does not have.
const NOWHERE: usize = usize::MAX;

/// Where a term is in the lists of [`Blocks`].
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) cuts: Range<usize>,
    pub(super) columns: Range<usize>,
    pub(super) rows: Range<usize>,
    pub(super) gram: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Blocks {
    pub(super) blocks: Vec<Block>,
    /// By cut. An error is less that of the block's first cut.
    slots: Vec<usize>,
    pub(super) errors: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    /// The variables of each block, its rows from the second on, and the Gram matrix of all its rows.
    pub(super) columns: Vec<usize>,
    pub(super) rows: Vec<f64>,
    pub(super) grams: Vec<f64>,
    /// The step before the bounds clip it, and those bounds if there are any.
    pub(super) point: Vec<f64>,
    pub(super) room: Vec<(f64, f64)>,
    /// The blocks that stand for rows, which come last: the slot, and the multiplier that each cut stands for.
    penalties: Vec<(usize, [f64; 2])>,
    /// Buffers: the factor on each variable's slope, its place in a block, and that block's entries.
    units: Vec<f64>,
    places: Vec<usize>,
    entries: Vec<f64>,
}

impl Blocks {
    /// Copies the cuts that `terms` has picked, with the multipliers of the `solution`.
    pub(super) fn copy(&mut self, problem: Problem<'_>, terms: &Terms, solution: &Solution) {
        self.change_variables(problem, solution);
        self.blocks.clear();
        [&mut self.slots, &mut self.columns].into_iter().for_each(Vec::clear);
        [&mut self.errors, &mut self.multipliers, &mut self.rows, &mut self.grams]
            .into_iter()
            .for_each(Vec::clear);
        for slots in terms.picked().filter(|slots| slots.len() > 1) {
            let (cut, column, row) = (self.slots.len(), self.columns.len(), self.rows.len());
            self.slots.extend(slots);
            self.errors.extend(
                slots.iter().map(|&slot| problem.cuts.error(slot) - problem.cuts.error(slots[0])),
            );
            self.multipliers.extend(slots.iter().map(|&slot| solution.weights.multipliers[slot]));
            if problem.metric.is_diagonal() {
                self.push_scaled_rows(problem, slots);
            } else {
                self.push_mixed_rows(problem, slots, solution.step_size);
            }
            let (cuts, columns) = (cut..self.slots.len(), column..self.columns.len());
            let gram = self.push_gram(row, cuts.len(), columns.len());
            self.blocks.push(Block { cuts, columns, rows: row..self.rows.len(), gram });
        }
        self.penalties.clear();
        for &slot in terms.row_slots() {
            self.push_penalty(
                problem,
                slot,
                solution.weights.multipliers[slot],
                solution.step_size,
            );
        }
    }

    /// Adds the block for w·max(0, a·d − e), or for w·|a·d − e| if the row in `slot` is an equality.
    fn push_penalty(&mut self, problem: Problem<'_>, slot: usize, multiplier: f64, step_size: f64) {
        // Rows are about as long as the longest cut.
        let weight = PENALTY * multiplier.abs().max((self.blocks.len() as f64).sqrt()).max(1.0);
        let least = if problem.cuts.role(slot).is_two_sided() { -weight } else { 0.0 };
        let (span, cut, column, row) =
            (weight - least, self.errors.len(), self.columns.len(), self.rows.len());
        problem.cuts.copy_slope(slot, &mut self.entries);
        problem.metric.to_own_slope(&mut self.entries);
        for (j, entry) in self.entries.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            self.columns.push(j);
            self.rows.push(span * step_size.sqrt() * entry);
        }
        self.errors.extend([0.0, span * problem.cuts.error(slot)]);
        self.multipliers.extend([(weight - multiplier) / span, (multiplier - least) / span]);
        self.penalties.push((slot, [least, weight]));
        let (cuts, columns) = (cut..cut + 2, column..self.columns.len());
        let gram = self.push_gram(row, 2, columns.len());
        self.blocks.push(Block { cuts, columns, rows: row..self.rows.len(), gram });
    }

    pub(super) fn write_multipliers(&self, multipliers: &mut [f64]) {
        self.slots.iter().zip(&self.multipliers).for_each(|(&slot, &own)| multipliers[slot] = own);
        let shares = self.multipliers[self.slots.len()..].chunks(2);
        for (&(slot, [least, most]), shares) in self.penalties.iter().zip(shares) {
            multipliers[slot] = shares[0] * least + shares[1] * most;
        }
    }

    /// The numbers that a sweep reads, roughly.
    pub(super) fn cost(&self) -> f64 {
        (self.rows.len() + CUT_COST * self.slots.len() + self.point.len()) as f64
    }

    fn change_variables(&mut self, problem: Problem<'_>, solution: &Solution) {
        let (n, root) = (problem.cuts.dimension(), solution.step_size.sqrt());
        self.point.clone_from(&solution.aggregate);
        problem.metric.to_own_slope(&mut self.point);
        scale(-root, &mut self.point);
        self.places.resize(n, NOWHERE);
        self.units.clear();
        self.units.extend((0..n).map(|j| root * problem.metric.inverse_diagonal(j).sqrt()));
        self.room.clear();
        if let Some(room) = problem.room {
            let sides = room.lower.iter().zip(&room.upper).zip(&self.units);
            self.room.extend(sides.map(|((lower, upper), unit)| (lower / unit, upper / unit)));
        }
    }

    /// Under a diagonal metric sparse cuts stay sparse.
    fn push_scaled_rows(&mut self, problem: Problem<'_>, slots: &[usize]) {
        let Self { columns, rows, units, places, entries, .. } = self;
        let (first, height) = (columns.len(), slots.len());
        // The entries go by variable, and then by cut.
        entries.clear();
        for (i, &slot) in slots.iter().enumerate() {
            let enter = |(j, entry): (usize, f64)| {
                if places[j] == NOWHERE {
                    places[j] = entries.len();
                    columns.push(j);
                    entries.resize(entries.len() + height, 0.0);
                }
                entries[places[j] + i] = entry;
            };
            match problem.cuts.slope(slot) {
                Subgradient::Sparse(slope) => slope.iter().copied().for_each(enter),
                Subgradient::Dense(slope) => slope.iter().copied().enumerate().for_each(enter),
            }
        }
        let mut end = first;
        for position in first..columns.len() {
            let (j, own) = (columns[position], &entries[places[columns[position]]..][..height]);
            if own.iter().any(|&entry| entry != own[0]) {
                (columns[end], end) = (j, end + 1);
            } else {
                places[j] = NOWHERE;
            }
        }
        columns.truncate(end);
        for i in 1..height {
            let difference = |&j: &usize| (entries[places[j] + i] - entries[places[j]]) * units[j];
            rows.extend(columns[first..].iter().map(difference));
        }
        columns[first..].iter().for_each(|&j| places[j] = NOWHERE);
    }

    fn push_mixed_rows(&mut self, problem: Problem<'_>, slots: &[usize], step_size: f64) {
        self.columns.extend(0..problem.cuts.dimension());
        for &slot in &slots[1..] {
            problem.cuts.copy_slope(slot, &mut self.entries);
            problem.cuts.accumulate(&slots[..1], &[-1.0], &mut self.entries);
            problem.metric.to_own_slope(&mut self.entries);
            self.rows.extend(self.entries.iter().map(|entry| step_size.sqrt() * entry));
        }
    }

    fn push_gram(&mut self, row: usize, height: usize, width: usize) -> Range<usize> {
        let first = self.grams.len();
        self.grams.resize(first + height * height, 0.0);
        let (rows, gram) = (&self.rows[row..], &mut self.grams[first..]);
        for i in 1..height {
            let own = &rows[(i - 1) * width..][..width];
            Rows::leading(rows, width).products(own, &mut gram[i * height + 1..][..i]);
            (1..i).for_each(|k| gram[k * height + i] = gram[i * height + k]);
        }
        first..self.grams.len()
    }
}
