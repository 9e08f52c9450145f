//! Options by keyword.

use std::time::Duration;

use nonsmooth::{Engine, Formula, Method, ProxRule};
use numpy::{AllowTypeChange, PyArrayLikeDyn};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Keyword arguments, and the names that have been looked for among them.
pub(crate) struct Options<'py> {
    given: Bound<'py, PyDict>,
    known: Vec<&'static str>,
}

/// What an option's value can be.
pub(crate) trait Value: Sized {
    fn read(value: &Bound<'_, PyAny>) -> Option<Self>;

    /// Completes "must be".
    fn rule() -> String;
}

macro_rules! extracted {
    ($($type:ty: $rule:literal,)+) => {$(
        impl Value for $type {
            fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
                value.extract().ok()
            }

            fn rule() -> String {
                $rule.into()
            }
        }
    )+};
}

extracted! {
    bool: "True or False",
    f64: "a number",
    (f64, f64): "a tuple of two numbers",
}

impl Value for Duration {
    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let seconds = f64::read(value).filter(|seconds| *seconds >= 0.0)?;
        Some(Self::try_from_secs_f64(seconds).unwrap_or(Self::MAX))
    }

    fn rule() -> String {
        "a number of seconds, at least 0".into()
    }
}

impl Value for usize {
    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        // People write large limits as 1e6, or as infinity, which the cast saturates.
        let whole = |number: &f64| *number >= 0.0 && number.floor() == *number;
        value.extract().ok().or_else(|| Some(f64::read(value).filter(whole)? as usize))
    }

    fn rule() -> String {
        "a whole number, at least 0".into()
    }
}

/// The entries of a matrix, row by row.
impl Value for Vec<f64> {
    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let matrix: PyArrayLikeDyn<'_, f64, AllowTypeChange> = value.extract().ok()?;
        Some(matrix.as_array().iter().copied().collect())
    }

    fn rule() -> String {
        "a matrix".into()
    }
}

macro_rules! named {
    ($($type:ident { $($name:literal: $variant:ident),+ })+) => {$(
        impl Value for $type {
            fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
                match value.extract::<String>().ok()?.as_str() {
                    $($name => Some(Self::$variant),)+
                    _ => None,
                }
            }

            fn rule() -> String {
                format!("one of {}", [$($name),+].join(", "))
            }
        }
    )+};
}

named! {
    Engine { "active-set": ActiveSet, "osqp": Osqp }
    Formula { "bfgs": Bfgs, "dfp": Dfp, "psb": Psb, "modified-bfgs": ModifiedBfgs }
    ProxRule { "interpolation": Interpolation, "secant": Secant, "fixed": Fixed }
}

impl<'py> Options<'py> {
    pub(crate) fn new(given: Bound<'py, PyDict>) -> Self {
        Self { given, known: Vec::new() }
    }

    /// Passes the option `name` to `builder` by `set`, unless it is absent or `None`.
    pub(crate) fn apply<B, V: Value>(
        &mut self,
        builder: B,
        name: &'static str,
        set: impl FnOnce(B, V) -> B,
    ) -> PyResult<B> {
        self.known.push(name);
        let Some(given) = self.given.get_item(name)?.filter(|given| !given.is_none()) else {
            return Ok(builder);
        };
        let refusal = || format!("`{name}` is {given:?}, but must be {}", V::rule());
        Ok(set(builder, V::read(&given).ok_or_else(|| PyValueError::new_err(refusal()))?))
    }

    /// The names looked for so far.
    pub(crate) fn into_known(self) -> Vec<&'static str> {
        self.known
    }

    /// Refuses the first keyword that nothing has looked for.
    pub(crate) fn finish(self, method: &Method) -> PyResult<()> {
        let mut names = self.given.keys().into_iter().map(|name| name.to_string());
        match names.find(|name| !self.known.contains(&name.as_str())) {
            Some(name) => Err(PyTypeError::new_err(format!(
                "unknown option `{name}`; the options of `{method}` are {}, and the others that \
                 `help(nonsmooth.minimize)` lists",
                self.known.join(", ")
            ))),
            None => Ok(()),
        }
    }
}
