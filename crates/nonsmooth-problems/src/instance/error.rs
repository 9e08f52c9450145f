//! Why an instance could not be read.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A file that cannot be read, or text that is not an instance. The message gives the file, the
/// line and the cause.
#[derive(Debug, thiserror::Error)]
pub struct ReadError {
    path: Option<PathBuf>,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("{0}")]
    File(String),
    #[error("line {0}: {1}")]
    Line(usize, String),
}

impl ReadError {
    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        match self.cause {
            Cause::Line(line, _) => Some(line),
            Cause::Io(_) | Cause::File(_) => None,
        }
    }

    /// Whether the file does not exist, which a benchmark reports as skipped.
    pub fn is_not_found(&self) -> bool {
        matches!(&self.cause, Cause::Io(error) if error.kind() == io::ErrorKind::NotFound)
    }

    pub(super) fn new(cause: Cause) -> Self {
        Self { path: None, cause }
    }

    pub(super) fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        self.cause.fmt(f)
    }
}
