//! Ctrl-C during a long solve, in which no Python code runs that would notice it.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use pyo3::marker::Ungil;
use pyo3::prelude::*;

/// The time between two looks. Each may have to wait for the GIL.
const INTERVAL: Duration = Duration::from_millis(100);

thread_local! {
    static LAST_LOOK: Cell<Option<Instant>> = const { Cell::new(None) };
    /// What a signal's handler has raised, until the solve has returned.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Runs the handlers of pending signals now and then. Returns whether one has raised an exception.
pub(crate) fn poll() -> bool {
    if RAISED.with_borrow(Option::is_some) {
        return true;
    }
    if LAST_LOOK.get().is_some_and(|last| last.elapsed() < INTERVAL) {
        return false;
    }
    let raised = Python::attach(|py| py.check_signals()).err();
    LAST_LOOK.set(Some(Instant::now()));
    raised.map(|error| RAISED.set(Some(error))).is_some()
}

/// Raises what a handler has raised, now or in a solve that could still give a point.
pub(crate) fn check(py: Python<'_>) -> PyResult<()> {
    RAISED.take().map_or_else(|| py.check_signals(), Err)
}

/// Does `work` without the GIL. Returns its outcome, and the exception with which [`poll`] has interrupted it.
pub(crate) fn detach<T: Ungil>(
    py: Python<'_>,
    work: impl Ungil + FnOnce() -> T,
) -> (T, Option<PyErr>) {
    (py.detach(work), RAISED.take())
}
