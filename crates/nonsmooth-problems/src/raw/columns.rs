//! Design matrices that nobody has centred or scaled.

use nalgebra::{DMatrix, DVector};

use crate::random::Random;

/// What makes the columns of a [`fit`](super::fit) hard. The first column is always ones, and those
/// that are left over are measurements with means of up to a hundred deviations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Columns {
    /// Calendar years, and often their squares and cubes.
    Years,
    /// Unix times from a minute to a year long, in seconds down to nanoseconds.
    Timestamps,
    /// The powers of a variable, up to the ninth, on an interval up to 1,000 long.
    Monomials,
    /// Two columns that agree in 3 to 10 digits. Most often their difference matters.
    NearDuplicates,
    /// A column twice, or in two units, or indicators that sum to the first column. The
    /// minimizers form a line.
    Duplicates,
}

impl Columns {
    /// Every variant.
    pub const ALL: [Self; 5] =
        [Self::Years, Self::Timestamps, Self::Monomials, Self::NearDuplicates, Self::Duplicates];
}

/// Columns with coefficients for them. However large the terms of the predictions, their sums vary
/// by about 1.
pub(super) struct Design {
    rows: usize,
    columns: Vec<DVector<f64>>,
    coefficients: Vec<f64>,
}

impl Design {
    /// The matrix and the coefficients, with `n` columns or the least that the kind needs.
    pub(super) fn draw(kind: Columns, n: usize, random: &mut Random) -> (DMatrix<f64>, Vec<f64>) {
        let rows = 4 * n + random.pick(&[12, 30, 80]);
        let mut design = Self { rows, columns: Vec::new(), coefficients: Vec::new() };
        design.push(DVector::repeat(rows, 1.0), 10.0 * random.normal());
        let n = n.max(2);
        match kind {
            Columns::Years => {
                let first = random.uniform(1900.0, 2020.0).round();
                let (span, degree) =
                    (random.pick(&[5.0, 10.0, 30.0, 100.0]), random.pick(&[1, 2, 2, 3]));
                design.add_powers(random, first, span, degree.min(n - 1));
            }
            Columns::Timestamps => {
                for _ in 0..random.pick(&[1, 1, 2]).min(n - 1) {
                    let span = random.pick(&[60.0, 3600.0, 86_400.0, 3e7]);
                    let unit = random.pick(&[1.0, 1e3, 1e6, 1e9]);
                    design.add_powers(random, 1.7e9 * unit, span * unit, 1);
                }
            }
            Columns::Monomials => {
                let span = random.pick(&[0.1, 1.0, 10.0, 100.0, 1000.0]);
                let first = span * random.pick(&[0.0, 0.0, -0.5, 0.5]);
                design.add_powers(random, first, span, (n - 1).min(9));
            }
            Columns::NearDuplicates => design.add_near_duplicates(random),
            Columns::Duplicates => design.add_duplicates(random),
        }
        while design.columns.len() < n {
            design.add_measurement(random);
        }
        (DMatrix::from_columns(&design.columns), design.coefficients)
    }

    fn push(&mut self, column: DVector<f64>, coefficient: f64) {
        self.columns.push(column);
        self.coefficients.push(coefficient);
    }

    /// Returns the column's deviation.
    fn add_measurement(&mut self, random: &mut Random) -> f64 {
        let (mean, unit) = (random.power(-1.0, 2.0), random.power(-2.0, 3.0));
        let effect = random.normal();
        self.push(
            DVector::from_fn(self.rows, |_, _| unit * (mean + random.normal())),
            effect / unit,
        );
        self.coefficients[0] -= effect * mean;
        unit
    }

    /// Adds t, …, t^`degree` for t from `first` to `first` + `span`, with the coefficients of a
    /// polynomial that is of size 1 there.
    fn add_powers(&mut self, random: &mut Random, first: f64, span: f64, degree: usize) {
        let is_grid = self.columns.len() == 1 && random.pick(&[true, false]);
        let times = DVector::from_fn(self.rows, |i, _| {
            let share = i as f64 / (self.rows - 1) as f64;
            first + span * if is_grid { share } else { random.uniform(0.0, 1.0) }
        });
        // Horner's rule in (t − middle) / half, carried out on the coefficients of the powers of t.
        let (middle, half) = (first + span / 2.0, span / 2.0);
        let mut polynomial = vec![0.0; degree + 1];
        for _ in 0..=degree {
            let mut lower = 0.0;
            for entry in &mut polynomial {
                (*entry, lower) = ((lower - middle * *entry) / half, *entry);
            }
            polynomial[0] += 2.0 * random.normal();
        }
        self.coefficients[0] += polynomial[0];
        for (power, &coefficient) in (1..).zip(&polynomial[1..]) {
            self.push(times.map(|t| t.powi(power)), coefficient);
        }
    }

    fn add_near_duplicates(&mut self, random: &mut Random) {
        let gap = self.add_measurement(random) * random.power(-10.0, -3.0);
        let effect = random.pick(&[0.0, 1.0, 1.0, 1.0]) * random.normal() / gap;
        self.push(self.columns[1].map(|entry| entry + gap * random.normal()), effect);
        self.coefficients[1] -= effect;
    }

    fn add_duplicates(&mut self, random: &mut Random) {
        if let Some(factor) = random.pick(&[Some(1.0), Some(1.0), Some(2.54), None]) {
            let unit = factor * self.add_measurement(random);
            self.push(factor * &self.columns[1], random.normal() / unit);
        } else {
            let group = DVector::from_fn(self.rows, |i, _| f64::from(i % 3 == 0));
            self.push(group.map(|member| 1.0 - member), random.normal());
            self.push(group, random.normal());
        }
    }
}
