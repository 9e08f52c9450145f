//! A sparse matrix, by rows.

/// A matrix in compressed sparse rows.
#[derive(Clone, Debug)]
pub struct SparseRows {
    columns: usize,
    /// Where each row begins, and the last ends.
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl SparseRows {
    /// One without rows yet. It has fewer than 2³² `columns`.
    pub fn new(columns: usize) -> Self {
        Self { columns, starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    /// The matrix of that shape whose `entries` are given as row, column and value.
    pub(super) fn from_entries<I: Iterator<Item = (usize, usize, f64)>>(
        (rows, columns): (usize, usize),
        entries: impl Fn() -> I,
    ) -> Self {
        let mut starts = vec![0; rows + 1];
        entries().for_each(|(i, ..)| starts[i + 1] += 1);
        (0..rows).for_each(|i| starts[i + 1] += starts[i]);
        let (mut indices, mut values) = (vec![0; starts[rows]], vec![0.0; starts[rows]]);
        let mut next = starts.clone();
        entries().for_each(|(i, j, value)| {
            (indices[next[i]], values[next[i]]) = (j as u32, value);
            next[i] += 1;
        });
        Self { columns, starts, indices, values }
    }

    /// Gives the row that is being written the `value` in column `j`, where it has none yet.
    pub fn push(&mut self, j: usize, value: f64) {
        self.indices.push(j as u32);
        self.values.push(value);
    }

    /// Ends that row.
    pub fn end_row(&mut self) {
        self.starts.push(self.values.len());
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    pub(super) fn entries(&self) -> usize {
        self.values.len()
    }

    /// The columns and values of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let span = self.starts[i]..self.starts[i + 1];
        self.indices[span.clone()].iter().zip(&self.values[span]).map(|(&j, &a)| (j as usize, a))
    }

    /// The product of row `i` and `x`.
    pub fn product(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).map(|(j, a)| a * x[j]).sum()
    }

    /// The same in absolute values.
    pub fn absolute_product(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).map(|(j, a)| (a * x[j]).abs()).sum()
    }

    /// Adds the rows, times their `weights`, to `sum`.
    pub fn accumulate(&self, weights: &[f64], sum: &mut [f64]) {
        for (i, weight) in weights.iter().enumerate().filter(|own| *own.1 != 0.0) {
            self.row(i).for_each(|(j, a)| sum[j] += weight * a);
        }
    }
}
