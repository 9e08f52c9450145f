//! The Lagrangian dual of a set-covering problem.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::cursor::Cursor;
use super::error::Cause;
use super::{ReadError, dual_of_inequalities, file, violation};
use crate::problem::{Extra, Offer, Problem};
use crate::random::Random;
use crate::separable::Separable;
use crate::vector::dot;

const MAX_SIZE: usize = 2_000_000;

/// With fewer columns, a damaged file by rows can fit the other layout by chance.
const TELLING_COLUMNS: usize = 20;

/// A set-covering instance in the OR-Library format (Beasley, 1990), with up to 2,000,000 rows
/// and as many columns.
///
/// The entries are listed [by rows](Self::parse_by_rows) or, as in the rail files,
/// [by columns](Self::parse_by_columns). Both are numbered from 1.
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

    /// Parses the text of an instance in either layout. An entry that is listed twice counts once.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or a row has no column. Or it has a line for each
    /// column and yet fits both layouts: [`parse_by_rows`](Self::parse_by_rows) and
    /// [`parse_by_columns`](Self::parse_by_columns) then say which is meant.
    pub fn parse(text: &str) -> Result<Self, ReadError> {
        match (Self::parse_by_rows(text), has_column_lines(text)) {
            (Ok(_), true) if Self::parse_by_columns(text).is_ok() => {
                let cause = "the file fits both layouts, by rows and by columns; \
                    choose one with `parse_by_rows` or `parse_by_columns`";
                Err(ReadError::new(Cause::File(cause.into())))
            }
            (Err(_), true) => Self::parse_by_columns(text),
            (by_rows, _) => by_rows.or_else(|error| {
                let by_columns = Self::parse_by_columns(text).ok();
                by_columns.filter(|instance| instance.costs.len() >= TELLING_COLUMNS).ok_or(error)
            }),
        }
    }

    /// Parses `m n`, n costs, and then for each row a count and that many columns.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or a row has no column.
    pub fn parse_by_rows(text: &str) -> Result<Self, ReadError> {
        let (mut file, rows, columns) = header(text)?;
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
        Ok(Self::new("set-covering".into(), rows, costs, entries))
    }

    /// Parses `m n`, and then for each column its cost, a count and that many rows.
    ///
    /// # Errors
    ///
    /// The text is malformed, cut short or too large, or a row has no column.
    pub fn parse_by_columns(text: &str) -> Result<Self, ReadError> {
        let (mut file, rows, columns) = header(text)?;
        let (mut costs, mut entries) = (Vec::new(), Vec::new());
        for column in 0..columns as u32 {
            costs.push(file.number("a column's cost")?);
            for _ in 0..file.integer(0..=rows, "a column's length")? {
                entries.push((column, file.index(rows, "a row of a column")? as u32));
            }
        }
        let covered: BTreeSet<_> = entries.iter().map(|entry| entry.1).collect();
        if let Some(row) = (0..rows as u32).find(|row| !covered.contains(row)) {
            return Err(file.error(format!("no column covers row {}", row + 1)));
        }
        file.finish(&format!("column {columns}"))?;
        Ok(Self::new("set-covering".into(), rows, costs, entries))
    }

    /// A seeded instance like those of crew scheduling: a column covers a few runs of consecutive rows,
    /// not far apart, and costs 1 or 2.
    pub fn generate(rows: usize, columns: usize, seed: u64) -> Self {
        let (rows, mut random) = (rows.clamp(1, MAX_SIZE), Random::new(seed));
        let (mut costs, mut entries) = (Vec::new(), Vec::new());
        for column in 0..columns.clamp(rows, MAX_SIZE) {
            // Some rows are much harder to cover than others.
            let mut row = if column < rows {
                column
            } else {
                (rows as f64 * random.uniform(0.0, 1.0).powi(2)) as usize
            };
            let runs = 1 + random.below(4);
            for _ in 0..runs {
                let length = 1 + random.below(3);
                entries.extend((row..row + length).map(|row| (column as u32, (row % rows) as u32)));
                row += length + random.below(1 + rows / 8);
            }
            costs.push(if runs > 1 || random.below(2) == 0 { 2.0 } else { 1.0 });
        }
        Self::new(format!("covering-{rows}-{}", costs.len()), rows, costs, entries)
    }

    /// From pairs of a column and a row that it covers.
    fn new(name: String, rows: usize, costs: Vec<f64>, mut entries: Vec<(u32, u32)>) -> Self {
        entries.sort_unstable();
        entries.dedup();
        let start = |column| entries.partition_point(|entry| entry.0 < column);
        Self {
            name,
            rows,
            starts: (0..=costs.len() as u32).map(start).collect(),
            costs: costs.into(),
            covered: entries.iter().map(|entry| entry.1).collect(),
        }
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

    /// The same function with a term for each of some `blocks` of consecutive columns, and last Σuᵢ.
    pub fn separable(&self, blocks: usize) -> Separable {
        let (instance, blocks) = (self.clone(), blocks.clamp(1, self.columns()));
        let size = (self.rows, blocks + 1);
        let sum = Separable::new(&self.name, size, move |u, sink| {
            let mut values = vec![0.0; blocks];
            for (column, (rows, cost)) in instance.covered_rows().zip(&*instance.costs).enumerate()
            {
                let reduced_cost = cost - rows.iter().map(|&row| u[row as usize]).sum::<f64>();
                if reduced_cost < 0.0 {
                    let block = column * blocks / instance.columns();
                    values[block] += reduced_cost;
                    rows.iter().for_each(|&row| sink.entry(block, row as usize, -1.0));
                }
            }
            values.into_iter().enumerate().for_each(|(block, value)| sink.value(block, value));
            sink.linear(blocks, (0..u.len()).map(|row| (row, 1.0)), u);
        });
        sum.nonnegative_from(0)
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

/// The rest of the text, after the numbers of rows and of columns.
fn header(text: &str) -> Result<(Cursor<'_>, usize, usize), ReadError> {
    let mut file = Cursor::new(text, &[]);
    let rows = file.integer(1..=MAX_SIZE, "the number of rows")?;
    let columns = file.integer(1..=MAX_SIZE, "the number of columns")?;
    Ok((file, rows, columns))
}

/// Whether the first few lines after the header each hold a cost, a count and that many numbers.
fn has_column_lines(text: &str) -> bool {
    let mut lines =
        text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).skip(1).take(3).peekable();
    let is_column = |line: &str| {
        let mut words = line.split_whitespace();
        words.nth(1).and_then(|count| count.parse().ok()) == Some(words.count())
    };
    lines.peek().is_some() && lines.all(is_column)
}
