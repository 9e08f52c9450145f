//! What makes a run impossible.

use std::fmt::Display;
use std::path::PathBuf;

use crate::Solution;

/// The error of a user's oracle. Any error type converts into it with `?`.
pub type OracleError = Box<dyn std::error::Error + Send + Sync + 'static>;

/// The problem or the options were unusable, or the oracle failed.
///
/// How a usable run ended is a [`Status`](crate::Status) instead. Once one evaluation has
/// succeeded, an error carries the [best point](Self::best).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or an option breaks a rule.
    #[error("`{name}` is {value}, but must {rule}")]
    #[non_exhaustive]
    InvalidArgument {
        /// The argument.
        name: String,
        /// What was given.
        value: String,
        /// What is required.
        rule: String,
        /// The result so far, if it took an answer to show the fault.
        best: Option<Box<Solution>>,
    },
    /// The method cannot honour an option.
    #[error(
        "`{method}` does not support {option}; `variable-metric-bundle` and `proximal-bundle` do{}",
 if option.contains("nonconvex") { ", and so do the `mbfgs` methods for a smooth function" } else { "" }
    )]
    #[non_exhaustive]
    Unsupported {
        /// The method's name.
        method: &'static str,
        /// The option.
        option: &'static str,
        /// The result so far, if it took an answer to show the need.
        best: Option<Box<Solution>>,
    },
    /// The method would need more memory than it may use.
    #[error(
        "`{method}` needs {} for {dimension} variables, but `memory_budget` is {}; raise the budget{}",
        bytes(*.needed), bytes(*.budget as f64), way_to_less_memory(.method)
    )]
    #[non_exhaustive]
    Memory {
        /// The method's name.
        method: &'static str,
        /// The number of variables.
        dimension: usize,
        /// The bytes needed.
        needed: f64,
        /// The bytes allowed.
        budget: usize,
        /// The result so far, if it took an answer to show the need.
        best: Option<Box<Solution>>,
    },
    /// No point satisfies the bounds and the linear constraints together.
    #[error("the feasible set is empty: no point satisfies the bounds and the linear constraints")]
    Infeasible,
    /// The oracle returned an error of its own.
    #[error("the oracle failed at call {call}: {source}")]
    #[non_exhaustive]
    Oracle {
        /// The call, counted from 1.
        call: usize,
        /// The oracle's error; see [`Error::oracle_error`].
        source: OracleError,
        /// The result up to that call.
        best: Option<Box<Solution>>,
    },
    /// The oracle's answer was malformed, or was not finite at the starting point.
    #[error("the oracle's answer at call {call} is unusable: {reason}")]
    #[non_exhaustive]
    InvalidAnswer {
        /// The call, counted from 1.
        call: usize,
        /// What is wrong with the answer.
        reason: String,
        /// The result up to that call.
        best: Option<Box<Solution>>,
    },
    /// A checkpoint could not be written or read.
    #[error("checkpoint {}: {reason}", .path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// The cause.
        reason: String,
        /// The system's own error, if there was one.
        io: Option<std::io::Error>,
    },
}

impl Error {
    /// The error "`name` is `value`, but must `rule`".
    pub fn invalid_argument(name: impl Display, value: impl Display, rule: impl Display) -> Self {
        Self::InvalidArgument {
            name: name.to_string(),
            value: value.to_string(),
            rule: rule.to_string(),
            best: None,
        }
    }

    /// The error of a `method` that cannot honour an `option`.
    pub fn unsupported(method: &'static str, option: &'static str) -> Self {
        Self::Unsupported { method, option, best: None }
    }

    /// The best result before the error, if any evaluation had succeeded.
    pub fn best(&self) -> Option<&Solution> {
        match self {
            Self::Oracle { best, .. }
            | Self::InvalidAnswer { best, .. }
            | Self::InvalidArgument { best, .. }
            | Self::Unsupported { best, .. }
            | Self::Memory { best, .. } => best.as_deref(),
            _ => None,
        }
    }

    /// The oracle's own error, if that is what this is and its type is `E`.
    pub fn oracle_error<E: std::error::Error + 'static>(&self) -> Option<&E> {
        match self {
            Self::Oracle { source, .. } => source.downcast_ref(),
            _ => None,
        }
    }

    pub(crate) fn with_best(mut self, solution: Option<Solution>) -> Self {
        if let Self::Oracle { best, .. }
        | Self::InvalidAnswer { best, .. }
        | Self::InvalidArgument { best, .. }
        | Self::Unsupported { best, .. }
        | Self::Memory { best, .. } = &mut self
        {
            *best = solution.map(Box::new);
        }
        self
    }
}

fn way_to_less_memory(method: &str) -> &'static str {
    match method {
        "variable-metric-bundle" | "proximal-bundle" => {
            ", or lower `max_cuts`, the number of terms or that of constraints"
        }
        _ => " or use `variable-metric-bundle`, whose memory can be linear in the dimension",
    }
}

/// Checks an option.
///
/// # Errors
///
/// [`Error::invalid_argument`] unless the rule `holds`.
pub fn require(
    holds: bool,
    name: impl Display,
    value: impl Display,
    rule: impl Display,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::invalid_argument(name, value, rule)) }
}

/// Checks that the argument `name` is positive, finite and not subnormal.
///
/// # Errors
///
/// [`Error::invalid_argument`] if it is not.
pub fn require_positive(name: &str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_normal(), name, value, "be positive and finite")
}

/// Checks that the argument `name` lies strictly between 0 and `limit`.
///
/// # Errors
///
/// [`Error::invalid_argument`] if it does not.
pub fn require_share(name: &str, value: f64, limit: f64) -> Result<(), Error> {
    let rule = format_args!("lie strictly between 0 and {limit}");
    require(value > 0.0 && value < limit, name, value, rule)
}

fn bytes(count: f64) -> String {
    let units = [("TiB", 40), ("GiB", 30), ("MiB", 20), ("KiB", 10)];
    let scaled = units.map(|(unit, power)| (unit, count / 2f64.powi(power)));
    match scaled.into_iter().find(|(_, size)| *size >= 1.0) {
        Some((unit, size)) => format!("{size:.1} {unit}"),
        None => format!("{count} bytes"),
    }
}
