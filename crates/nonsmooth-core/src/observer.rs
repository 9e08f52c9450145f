//! Watching a run, and stopping it.

mod history;
mod table;

use std::ops::ControlFlow;
use std::time::Duration;

pub use history::{History, Record};
pub use table::IterationTable;

/// Is told of every iteration, and can stop the run. It cannot change the iterates.
///
/// Any closure `|progress: &Progress| -> ControlFlow<()>` is an observer, and so is a pair of
/// observers. [`IterationTable`] and [`History`] are ready to use.
pub trait Observer {
    /// Looks at the run. `Break` ends it with [`Status::Stopped`](crate::Status::Stopped).
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()>;
}

impl<F: FnMut(&Progress<'_>) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        self(progress)
    }
}

impl Observer for () {
    fn observe(&mut self, _: &Progress<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        let first = self.0.observe(progress);
        self.1.observe(progress)?;
        first
    }
}

/// The state of a run after an iteration. Values have the user's sign.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The iterations so far, this one included.
    pub iterations: usize,
    /// The oracle calls so far.
    pub evaluations: usize,
    /// The wall time so far.
    pub elapsed: Duration,
    /// The best point so far.
    pub x: &'a [f64],
    /// The best value so far.
    pub value: f64,
    /// The gap to the bound so far, in the units of the tolerance; infinite if there is none.
    /// For a function that need not be convex, the gap of the certificate.
    pub certified: f64,
    /// The [bound](crate::Solution::bound) on the optimum so far.
    pub bound: Option<f64>,
    /// The method's own iterate, which need not be the best point.
    pub iterate: &'a [f64],
    /// What the iteration did.
    pub step: Step,
}

/// What one iteration did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Whether the iterate moved. A null step only improves the model.
    pub serious: bool,
    /// The value at the iterate.
    pub value: f64,
    /// The step size accepted by a line search.
    pub step_size: Option<f64>,
    /// The prox-parameter μ.
    pub prox_parameter: Option<f64>,
    /// Whether the quasi-Newton matrix was set back to its first value.
    pub metric_reset: bool,
}

impl Step {
    /// A step that moved the iterate to a point of the given value.
    pub fn serious(value: f64) -> Self {
        Self { serious: true, value, step_size: None, prox_parameter: None, metric_reset: false }
    }

    /// A step that left the iterate, of the given value, where it was.
    pub fn null(value: f64) -> Self {
        Self { serious: false, ..Self::serious(value) }
    }
}
