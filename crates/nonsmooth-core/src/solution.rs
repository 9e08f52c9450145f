//! The result of a run.

use std::fmt;
use std::time::Duration;

use crate::{Certificate, Cut, Status};

/// The result of a run. Its `Display` is a short report; `{:#}` adds the point and the time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The best point seen. A declared [error](crate::Answer::set_value_error) counts against a value.
    pub x: Vec<f64>,
    /// What the oracle returned at `x`.
    pub value: f64,
    /// How the run ended.
    pub status: Status,
    /// What is proved about `x`. A converged run always has one; a run whose oracle contradicted
    /// itself never has.
    pub certificate: Option<Certificate>,
    /// A number that the minimum cannot be below, or the maximum above, if f is convex. It takes a
    /// [`radius`](crate::Solver::radius) or finite bounds, and an oracle that has not contradicted itself.
    pub bound: Option<f64>,
    /// The oracle calls, failed ones included.
    pub evaluations: usize,
    /// The steps, serious and null.
    pub iterations: usize,
    /// The wall time, the oracle's included.
    pub elapsed: Duration,
    /// The method's name.
    pub method: String,
    /// The dimensions of the last VU-decomposition, from the `vu` method.
    pub vu: Option<VuDimensions>,
    /// With [`recover_primal`](crate::Solver::recover_primal), the convex combination of the
    /// subproblem solutions that matches the certificate. For a sum, those of the components
    /// follow one another.
    pub primal: Vec<f64>,
    /// With [`keep_cuts`](crate::Solver::keep_cuts), the final bundle.
    pub cuts: Vec<Cut>,
}

/// The dimensions of the subspaces on which a function is smooth (U) and kinked (V) at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VuDimensions {
    /// dim U.
    pub u: usize,
    /// dim V.
    pub v: usize,
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "method       {}", self.method)?;
        writeln!(f, "status       {}", self.status)?;
        writeln!(f, "value        {:.12e}", self.value)?;
        if let Some(certificate) = &self.certificate {
            writeln!(f, "certificate  {certificate}")?;
        }
        if let Some(bound) = self.bound {
            writeln!(f, "bound        {bound:.12e}")?;
        }
        if let Some(VuDimensions { u, v }) = self.vu {
            writeln!(f, "subspaces    dim U = {u}, dim V = {v}")?;
        }
        write!(f, "work         {} evaluations, {} iterations", self.evaluations, self.iterations)?;
        if f.alternate() {
            write!(f, "\ntime         {:.3?}\nx            {:?}", self.elapsed, self.x)?;
        }
        Ok(())
    }
}
