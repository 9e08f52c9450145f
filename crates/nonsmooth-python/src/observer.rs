//! The history of a run, and the Python function that watches it.

use std::ops::ControlFlow;

use nonsmooth::{Observer, Progress};
use numpy::PyArray1;
use pyo3::prelude::*;

/// Records every iteration without the GIL, and takes it only if Python wants to watch.
#[derive(Default)]
pub(crate) struct Watcher {
    /// Returns whether to stop.
    pub(crate) watch: Option<Py<PyAny>>,
    /// The rows of Python's `History`, one after another.
    pub(crate) history: Vec<f64>,
    /// What `watch` raised.
    pub(crate) error: Option<PyErr>,
}

impl Observer for Watcher {
    fn observe(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        let Progress { iterations, evaluations, value, certified, bound, step, .. } = *progress;
        let seconds = progress.elapsed.as_secs_f64();
        self.history.extend([evaluations as f64, value, certified, seconds, step.serious.into()]);
        let Some(watch) = &self.watch else { return ControlFlow::Continue(()) };
        let stop = Python::attach(|py| {
            let x = PyArray1::from_slice(py, progress.x);
            let state =
                (x, value, evaluations, iterations, certified, seconds, step.serious, bound);
            watch.bind(py).call1(state)?.is_truthy()
        });
        match stop {
            Ok(false) => ControlFlow::Continue(()),
            other => {
                self.error = other.err();
                ControlFlow::Break(())
            }
        }
    }
}
