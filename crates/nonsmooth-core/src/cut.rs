//! Cuts that outlive a run.

/// An affine function, `intercept + subgradient·z`, that lies below f everywhere, or above it
/// when maximizing. Cuts from one run [warm-start](crate::Solver::warm_start) another.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Cut {
    /// The slope.
    pub subgradient: Vec<f64>,
    /// The value at the origin.
    pub intercept: f64,
    /// Which term, or group, of a sum the cut supports; 0 if f is not a sum.
    pub term: usize,
    /// The subproblem's solution behind the cut, for primal recovery.
    pub primal: Vec<f64>,
}

impl Cut {
    /// The cut given by an exact oracle that returned `value` and `subgradient` at `x`.
    pub fn new(x: &[f64], value: f64, subgradient: &[f64]) -> Self {
        let slope: f64 = subgradient.iter().zip(x).map(|(g, x)| g * x).sum();
        Self {
            subgradient: subgradient.to_vec(),
            intercept: value - slope,
            term: 0,
            primal: Vec::new(),
        }
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.intercept *= factor;
        self.subgradient.iter_mut().for_each(|entry| *entry *= factor);
    }
}
