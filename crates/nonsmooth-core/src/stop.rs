//! How a method returns.

use crate::{Error, Status};

/// Why a method has to return. Methods pass it up with `?`.
#[derive(Debug, thiserror::Error)]
pub enum Stop {
    /// The run is over.
    #[error("{0}")]
    Ended(Status),
    /// The run cannot go on.
    #[error(transparent)]
    Failed(Box<Error>),
}

impl From<Status> for Stop {
    fn from(status: Status) -> Self {
        Self::Ended(status)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(Box::new(error))
    }
}
