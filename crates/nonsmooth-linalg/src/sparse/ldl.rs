//! A sparse LDLᵀ factorization without pivoting, by the left-looking method of George and Liu (1981).
//!
//! Fill and dense rows both gather at the end of the order. So each column lists its first few entries, and holds the rest as
//! a dense tail for the vector kernels.

use std::ops::Range;

use super::SparseRows;
use crate::{axpy, dot};

/// The end of a list of columns.
const NONE: usize = usize::MAX;

/// A factorization asks whether to stop after about this many operations.
const WATCHED_WORK: usize = 1_000_000;

#[derive(Clone, Debug)]
pub(super) struct Ldl {
    /// By column, the matrix below its diagonal.
    below: SparseRows,
    columns: Vec<Column>,
    indices: Vec<u32>,
    /// The entries of LD: those that are listed, and then the tail, column after column.
    values: Vec<f64>,
    /// Of D⁻¹. A zero holds its unknown at zero.
    inverse_pivots: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Column {
    /// Its place in `indices`, and where it begins in `values`.
    listed: Range<usize>,
    start: usize,
    /// The row from which on it is dense.
    tail: usize,
}

impl Ldl {
    /// Finds the pattern of the factor, unless that has more than the `most` numbers. The error is at least how many.
    pub(super) fn analyze(below: SparseRows, most: f64) -> Result<Self, f64> {
        let order = below.rows();
        let (mut columns, mut indices) = (Vec::<Column>::with_capacity(order), Vec::<u32>::new());
        let (mut first_child, mut sibling) = (vec![NONE; order], vec![NONE; order]);
        let (mut seen_from, mut pattern, mut start) = (vec![NONE; order], Vec::new(), 0);
        for j in 0..order {
            // A column has its own entries, and those of its children in the elimination tree.
            let (mut tail, mut child) = (order, first_child[j]);
            pattern.extend(below.row(j).map(|entry| entry.0));
            while child != NONE {
                pattern.extend(indices[columns[child].listed.clone()].iter().map(|&i| i as usize));
                (tail, child) = (tail.min(columns[child].tail.max(j + 1)), sibling[child]);
            }
            pattern.retain(|&i| j < i && i < tail && std::mem::replace(&mut seen_from[i], j) != j);
            pattern.sort_unstable();
            // The tail takes in as many more as fill half of what they add to it.
            let is_dense = |&k: &usize| tail - pattern[k] <= 2 * (pattern.len() - k);
            if let Some(k) = (0..pattern.len()).find(is_dense) {
                tail = pattern[k];
                pattern.truncate(k);
            }
            let parent = pattern.first().copied().unwrap_or(tail);
            if parent < order {
                sibling[j] = std::mem::replace(&mut first_child[parent], j);
            }
            let listed = indices.len()..indices.len() + pattern.len();
            indices.extend(pattern.drain(..).map(|i| i as u32));
            let length = listed.len() + order - tail;
            columns.push(Column { listed, start, tail });
            start += length;
            if (start + indices.len() / 2) as f64 > most {
                // The rows of this column make a dense block that is still to come.
                return Err((start + indices.len() / 2) as f64 + 0.5 * (length as f64).powi(2));
            }
        }
        let (values, inverse_pivots) = (vec![0.0; start], vec![0.0; order]);
        Ok(Self { below, columns, indices, values, inverse_pivots })
    }

    /// Factors the matrix with that `diagonal`. Returns false if it was told to `stop`.
    ///
    /// A pivot should have the sign of its entry there. One that has not is all rounding, and is skipped (Wright, 1999).
    pub(super) fn factor(
        &mut self,
        diagonal: impl Fn(usize) -> f64,
        stop: &dyn Fn() -> bool,
    ) -> bool {
        let order = self.columns.len();
        // Each earlier column waits in the list of the row of its next entry, which is the one at `cursors`.
        let (mut lists, mut links) = (vec![NONE; order + 1], vec![NONE; order]);
        let (mut cursors, mut sum, mut work) = (vec![0; order], vec![0.0; order], 0);
        for j in 0..order {
            let own = diagonal(j);
            sum[j] = own;
            self.below.row(j).for_each(|(i, entry)| sum[i] += entry);
            let mut k = lists[j];
            while k != NONE {
                if own.is_finite() {
                    work += self.subtract(k, cursors[k], &mut sum);
                }
                cursors[k] += 1;
                let row = self.row_at(k, cursors[k]);
                k = std::mem::replace(&mut links[k], std::mem::replace(&mut lists[row], k));
            }
            let inverse = 1.0 / std::mem::take(&mut sum[j]);
            let is_sound = inverse.is_normal() && inverse.signum() == own.signum();
            self.inverse_pivots[j] = if is_sound { inverse } else { 0.0 };
            let Column { ref listed, start, tail } = self.columns[j];
            let (head, rest) = self.values[start..].split_at_mut(listed.len());
            for (value, &i) in head.iter_mut().zip(&self.indices[listed.clone()]) {
                *value = std::mem::take(&mut sum[i as usize]);
            }
            rest[..order - tail].copy_from_slice(&sum[tail..]);
            sum[tail..].fill(0.0);
            if is_sound {
                links[j] = std::mem::replace(&mut lists[self.row_at(j, 0)], j);
            }
            if work > WATCHED_WORK {
                work = 0;
                if stop() {
                    return false;
                }
            }
        }
        true
    }

    /// The row of the entry of column `k` at the `cursor`, or the order if it has no more.
    fn row_at(&self, k: usize, cursor: usize) -> usize {
        let Column { listed, tail, .. } = &self.columns[k];
        match cursor.checked_sub(listed.len()) {
            Some(beyond) => tail + beyond,
            None => self.indices[listed.start + cursor] as usize,
        }
    }

    /// The rows of the listed entries of column `k`, their values, and its tail.
    fn parts(&self, k: usize) -> (&[u32], &[f64], &[f64]) {
        let Column { listed, start, tail } = &self.columns[k];
        let (head, rest) = self.values[*start..].split_at(listed.len());
        (&self.indices[listed.clone()], head, &rest[..self.columns.len() - tail])
    }

    /// Takes the part of column `k` from the `sum` that is the column of its entry at the `cursor`. Returns the operations.
    fn subtract(&self, k: usize, cursor: usize, sum: &mut [f64]) -> usize {
        let factor = -self.values[self.columns[k].start + cursor] * self.inverse_pivots[k];
        if factor == 0.0 { 1 } else { self.add_multiple(factor, k, cursor, sum) }
    }

    /// Adds column `k` from the `cursor` on, times the `factor`, to the `sum`. Returns the operations.
    fn add_multiple(&self, factor: f64, k: usize, cursor: usize, sum: &mut [f64]) -> usize {
        let (rows, head, tail) = self.parts(k);
        let (skipped, order) = (cursor.min(rows.len()), sum.len());
        for (&i, value) in rows[skipped..].iter().zip(&head[skipped..]) {
            sum[i as usize] += factor * value;
        }
        let tail = &tail[cursor - skipped..];
        axpy(factor, tail, &mut sum[order - tail.len()..]);
        rows.len() - skipped + tail.len()
    }

    /// The entries of each column.
    pub(super) fn lengths(&self) -> impl Iterator<Item = f64> {
        self.columns.iter().map(|own| (own.listed.len() + self.columns.len() - own.tail) as f64)
    }

    pub(super) fn inverse_pivot(&self, j: usize) -> f64 {
        self.inverse_pivots[j]
    }

    /// Overwrites the right-hand side `x` with the solution.
    pub(super) fn solve(&self, x: &mut [f64]) {
        for (k, &inverse) in self.inverse_pivots.iter().enumerate() {
            if inverse != 0.0 && x[k] != 0.0 {
                self.add_multiple(-x[k] * inverse, k, 0, x);
            }
        }
        for (k, &inverse) in self.inverse_pivots.iter().enumerate().rev() {
            let (rows, head, tail) = self.parts(k);
            let rest = || {
                let listed = rows.iter().zip(head).map(|(&i, value)| value * x[i as usize]);
                listed.sum::<f64>() + dot(tail, &x[x.len() - tail.len()..])
            };
            x[k] = if inverse == 0.0 { 0.0 } else { inverse * (x[k] - rest()) };
        }
    }
}
