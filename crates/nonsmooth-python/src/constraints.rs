//! Constraints in the forms in which Python passes them.

use nonsmooth::{Answer, LinearConstraint, OracleError};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// Python's `Row`: the entries of a linear constraint, and its two limits.
pub(crate) type Row = (Vec<(usize, f64)>, f64, f64);

pub(crate) fn linear((entries, lower, upper): Row) -> LinearConstraint {
    LinearConstraint::new(entries, lower, upper)
}

/// Python's `Block`: one nonlinear constraint at a point, with its shapes checked.
#[derive(FromPyObject)]
pub(crate) struct Block<'py> {
    lower: PyReadonlyArray1<'py, f64>,
    upper: PyReadonlyArray1<'py, f64>,
    values: PyReadonlyArray1<'py, f64>,
    entries: PyReadonlyArray1<'py, f64>,
    pattern: Option<(PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, usize>)>,
}

impl Block<'_> {
    /// Adds a constraint for each value to an `answer` for `n` variables.
    pub(crate) fn write(&self, n: usize, answer: &mut Answer) -> Result<(), OracleError> {
        let (values, entries) = (self.values.as_slice()?, self.entries.as_slice()?);
        let limits = self.lower.as_slice()?.iter().zip(self.upper.as_slice()?);
        for (row, ((&lower, &upper), &value)) in limits.zip(values).enumerate() {
            let constraint = answer.add_constraint(lower, upper);
            // A row without limits keeps its place, but a NaN in it must not spoil the point.
            if lower.is_infinite() && upper.is_infinite() {
                constraint.set_value(0.0);
                continue;
            }
            constraint.set_value(value);
            match &self.pattern {
                Some((starts, columns)) => {
                    let (starts, columns) = (starts.as_slice()?, columns.as_slice()?);
                    for k in starts[row]..starts[row + 1] {
                        constraint.add_entry(columns[k], entries[k]);
                    }
                }
                None => constraint.subgradient_mut().copy_from_slice(&entries[row * n..][..n]),
            }
        }
        Ok(())
    }
}
