//! The Lagrangian dual of a set-covering problem.

use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::{ReadError, dual_of_inequalities, file, violation};
use crate::problem::{Extra, Offer, Problem};
use crate::vector::dot;

const MAX_SIZE: usize = 2_000_000;

/// A set-covering instance in the OR-Library format (Beasley, 1990), with up to 2,000,000 rows
/// and as many columns.
///
/// The format is `m n`, n costs, and then for each row a count and that many columns, numbered
/// from 1. Line breaks mean nothing.
#[derive(Clone, Debug)]
pub struct SetCovering {
    name: String,
    rows: usize,
    costs: Arc<[f64]>,
    /// Column j covers the rows `covered[starts[j]..starts[j + 1]]`.
    starts: Arc<[usize]>,
    covered: Arc<[u32]>,
}

impl SetCovering {
    /// Reads a file, whose stem becomes the problem's name.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse), or the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        file::read(path.as_ref(), Self::parse).map(|(instance, name)| Self { name, ..instance })
    }

    /// Parses the text of an instance. A column that a row lists twice counts once.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or a row has no column.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        let mut file = Cursor::new(text, &[]);
        let rows = file.integer(1..=MAX_SIZE, "the number of rows")?;
        let columns = file.integer(1..=MAX_SIZE, "the number of columns")?;
        let costs = file.numbers(columns, "a cost")?;
        let mut entries = Vec::new();
        for row in 0..rows as u32 {
            let count = file.integer(1..=columns, &format!("the length of row {}", row + 1))?;
            let what = format!("a column of row {}", row + 1);
            for _ in 0..count {
                entries.push((file.index(columns, &what)? as u32, row));
            }
        }
        file.finish(&format!("row {rows}"))?;
        entries.sort_unstable();
        entries.dedup();
        let start = |column| entries.partition_point(|entry| entry.0 < column);
        Ok(Self {
            name: "set-covering".into(),
            rows,
            costs: costs.into(),
            starts: (0..=columns as u32).map(start).collect(),
            covered: entries.iter().map(|entry| entry.1).collect(),
        })
    }

    /// The number of rows, which is that of the multipliers.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns, which is the length of a cover.
    pub fn columns(&self) -> usize {
        self.costs.len()
    }

    /// The cost of a fractional cover, or NaN if its length is wrong.
    pub fn cost(&self, cover: &[f64]) -> f64 {
        if cover.len() == self.columns() { dot(&self.costs, cover) } else { f64::NAN }
    }

    /// The most by which a fractional cover leaves a row short of 1, or NaN if its length is wrong.
    pub fn violation(&self, cover: &[f64]) -> f64 {
        if cover.len() != self.columns() {
            return f64::NAN;
        }
        let mut shortfalls = vec![1.0; self.rows];
        for (rows, share) in self.covered_rows().zip(cover) {
            rows.iter().for_each(|&row| shortfalls[row as usize] -= share);
        }
        violation(shortfalls)
    }

    /// The maximum over u ≥ 0 of Σuᵢ + Σⱼ min{0, cⱼ − Σ uᵢ over the rows of column j}. The primal
    /// point has a 1 for each column whose reduced cost is negative.
    pub fn problem(&self) -> Problem {
        let (instance, start) = (self.clone(), vec![0.0; self.rows]);
        let dual = move |u: &[f64], g: &mut [f64], extra: Extra<'_>| instance.dual(u, g, extra);
        dual_of_inequalities(Problem::offering(Offer::Primal, &self.name, start, dual))
    }

    fn covered_rows(&self) -> impl Iterator<Item = &[u32]> {
        self.starts.windows(2).map(|range| &self.covered[range[0]..range[1]])
    }

    fn dual(&self, u: &[f64], g: &mut [f64], mut extra: Extra<'_>) -> f64 {
        let mut value = u.iter().sum();
        g.fill(1.0);
        for (rows, cost) in self.covered_rows().zip(&*self.costs) {
            let reduced_cost = cost - rows.iter().map(|&row| u[row as usize]).sum::<f64>();
            if reduced_cost < 0.0 {
                value += reduced_cost;
                rows.iter().for_each(|&row| g[row as usize] -= 1.0);
            }
            if let Extra::Primal(primal) = &mut extra {
                primal.push(f64::from(reduced_cost < 0.0));
            }
        }
        value
    }
}
