//! Step-by-step use and checkpoints.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};

use nonsmooth::{Observer, Progress};
use numpy::PyArray1;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::observer::Watcher;
use crate::options::Options;
use crate::oracle::PyOracle;
use crate::outcome::{conclude, describe, exception, failure};

#[pyclass(frozen, module = "nonsmooth._native")]
pub(crate) struct Run(Mutex<(nonsmooth::Run, Watcher)>);

impl From<nonsmooth::Run> for Run {
    fn from(run: nonsmooth::Run) -> Self {
        Self(Mutex::new((run, Watcher::default())))
    }
}

impl Run {
    /// Never waits: the holder may be this very thread, or need the GIL that this thread has.
    fn lock(&self) -> PyResult<MutexGuard<'_, (nonsmooth::Run, Watcher)>> {
        self.0.try_lock().map_err(|_| {
            PyRuntimeError::new_err(
                "the run is busy, in another thread or in `finish`; to save it from there, pass \
                 `checkpoint` to `finish`",
            )
        })
    }
}

#[pymethods]
impl Run {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| nonsmooth::Run::load(path)).map(Self::from).map_err(exception)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let (run, _) = &mut *self.lock()?;
        py.detach(move || run.save(path)).map_err(exception)
    }

    fn ask<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        Ok(self.lock()?.0.ask().map(|x| PyArray1::from_slice(py, x)))
    }

    fn status(&self) -> PyResult<Option<&'static str>> {
        Ok(self.lock()?.0.status().map(|status| status.name()))
    }

    fn tell(&self, py: Python<'_>, mut oracle: PyOracle) -> PyResult<()> {
        let (run, watcher) = &mut *self.lock()?;
        let observer = |progress: &Progress<'_>| watcher.observe(progress);
        let outcome = py.detach(|| run.tell_observed(&mut oracle, observer));
        outcome.map_err(|error| failure(py, error, watcher.history.records()))
    }

    fn finish<'py>(
        &self,
        py: Python<'py>,
        mut oracle: PyOracle,
        watch: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (run, watcher) = &mut *self.lock()?;
        watcher.watch = watch;
        let observer = |progress: &Progress<'_>| watcher.observe(progress);
        let outcome = py.detach(|| run.finish(&mut oracle, observer));
        watcher.watch = None;
        conclude(py, outcome, watcher)
    }

    fn result<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (run, watcher) = &*self.lock()?;
        describe(py, &run.solution().map_err(exception)?, watcher.history.records())
    }

    fn set_limits(&self, given: Bound<'_, PyDict>) -> PyResult<()> {
        let (run, _) = &mut *self.lock()?;
        let mut options = Options::new(given);
        options.apply((), "max_evaluations", |(), count| run.set_max_evaluations(count))?;
        options.apply((), "max_iterations", |(), count| run.set_max_iterations(count))?;
        options.apply((), "max_time", |(), time| run.set_max_time(time))
    }
}
