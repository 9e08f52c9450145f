//! An observer that remembers the iterations.

use std::ops::ControlFlow;
use std::time::Duration;

use crate::{Observer, Progress, Step};

/// Records every iteration, for plots. Pass it as `&mut history`, and read it after the run.
///
/// It keeps no points, so its size does not grow with the dimension. A second run appends.
#[derive(Clone, Debug, Default)]
pub struct History {
    records: Vec<Record>,
}

/// The numbers of one [`Progress`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The iterations so far, this one included.
    pub iterations: usize,
    /// The oracle calls so far.
    pub evaluations: usize,
    /// The wall time so far.
    pub elapsed: Duration,
    /// The best value so far.
    pub value: f64,
    /// The gap to the bound so far, in the units of the tolerance; infinite if there is none.
    pub certified: f64,
    /// The [bound](crate::Solution::bound) on the optimum so far.
    pub bound: Option<f64>,
    /// What the iteration did.
    pub step: Step,
}

impl History {
    /// An empty history.
    pub fn new() -> Self {
        Self::default()
    }

    /// The iterations, in their order.
    pub fn records(&self) -> &[Record] {
        &self.records
    }
}

impl Observer for &mut History {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        let Progress { iterations, evaluations, elapsed, value, certified, bound, step, .. } =
            *progress;
        self.records.push(Record {
            iterations,
            evaluations,
            elapsed,
            value,
            certified,
            bound,
            step,
        });
        ControlFlow::Continue(())
    }
}
