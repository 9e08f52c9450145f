//! Step-by-step use and checkpoints.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};

use nonsmooth::{Observer, Progress};
use numpy::PyArray1;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::constraints::{Row, linear};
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

    /// From a checkpoint's bytes and a history, as `pickle` has them.
    #[new]
    fn new(py: Python<'_>, bytes: &[u8], history: Vec<f64>) -> PyResult<Self> {
        let run = py.detach(|| nonsmooth::Run::from_bytes(bytes)).map_err(exception)?;
        Ok(Self(Mutex::new((run, Watcher { history, ..Watcher::default() }))))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>, Vec<f64>)> {
        let (run, watcher) = &mut *self.lock()?;
        let bytes = py.detach(move || run.to_bytes()).map_err(exception)?;
        Ok((PyBytes::new(py, &bytes), watcher.history.clone()))
    }

    fn __deepcopy__(&self, _memo: Bound<'_, PyAny>) -> PyResult<Self> {
        let (run, watcher) = &*self.lock()?;
        let watcher = Watcher { history: watcher.history.clone(), ..Watcher::default() };
        Ok(Self(Mutex::new((run.clone(), watcher))))
    }

    fn expect_constraints(&self) -> PyResult<()> {
        self.lock().map(|mut guard| guard.0.expect_constraints())
    }

    fn ask<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        Ok(self.lock()?.0.ask().map(|x| PyArray1::from_slice(py, x)))
    }

    fn status(&self) -> PyResult<Option<&'static str>> {
        Ok(self.lock()?.0.status().map(|status| status.name()))
    }

    /// The numbers of variables, of linear rows and of nonlinear ones, as far as the run shows them.
    fn sizes(&self) -> PyResult<(Option<usize>, Option<usize>, Option<usize>)> {
        let (run, _) = &*self.lock()?;
        let Ok(solution) = run.solution() else {
            return Ok((run.ask().map(<[f64]>::len), None, None));
        };
        let (linear, nonlinear) = (solution.multipliers.linear, solution.multipliers.nonlinear);
        // Until the method has taken a step from a value, both are empty whatever the problem.
        let has_begun = solution.certificate.is_some() || linear.len() + nonlinear.len() > 0;
        let count = |list: &[f64]| has_begun.then_some(list.len());
        Ok((Some(solution.x.len()), count(&linear), count(&nonlinear)))
    }

    fn tell(&self, py: Python<'_>, mut oracle: PyOracle) -> PyResult<()> {
        let (run, watcher) = &mut *self.lock()?;
        let observer = |progress: &Progress<'_>| watcher.observe(progress);
        let outcome = py.detach(|| run.tell_observed(&mut oracle, observer));
        outcome.map_err(|error| failure(py, oracle.reword(py, error), &watcher.history))
    }

    fn add_constraints(&self, py: Python<'_>, rows: Vec<Row>) -> PyResult<()> {
        let (run, watcher) = &mut *self.lock()?;
        let outcome = py.detach(|| run.add_constraints(rows.into_iter().map(linear)));
        outcome.map_err(|error| failure(py, error, &watcher.history))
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
        conclude(py, outcome.map_err(|error| oracle.reword(py, error)), watcher)
    }

    fn result<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (run, watcher) = &*self.lock()?;
        describe(py, &run.solution().map_err(exception)?, &watcher.history)
    }

    fn set_limits(&self, given: Bound<'_, PyDict>) -> PyResult<()> {
        let (run, _) = &mut *self.lock()?;
        let mut options = Options::new(given);
        options.apply((), "max_evaluations", |(), count| run.set_max_evaluations(count))?;
        options.apply((), "max_iterations", |(), count| run.set_max_iterations(count))?;
        options.apply((), "max_time", |(), time| run.set_max_time(time))
    }
}
