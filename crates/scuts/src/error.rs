//! The one error type of the library.

use std::fmt::Display;

use scuts_stochastic::SolveError;

/// Why a call failed. Its `Display` is a complete message for the user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read or written, or does not hold a valid model.
    #[error("{message}")]
    #[non_exhaustive]
    File {
        /// The file, the place in it and the cause.
        message: String,
    },
    /// A model that was built in Rust is not valid.
    #[error("{message}")]
    #[non_exhaustive]
    Model {
        /// The part of the model and the cause.
        message: String,
    },
    /// A setting is out of range, or a decision is not feasible in the first stage.
    #[error("{message}")]
    #[non_exhaustive]
    Setting {
        /// The setting and its range.
        message: String,
    },
    /// The chosen method could not be exact on this model. [`crate::Method::Auto`] takes any model.
    #[error("{message}")]
    #[non_exhaustive]
    Method {
        /// The condition that fails.
        message: String,
    },
    /// The operating system refused a resource, such as threads.
    #[error("{message}")]
    #[non_exhaustive]
    System {
        /// The resource and the cause.
        message: String,
    },
    /// A limit or an interrupt ended work that has no partial result.
    #[error("{message}")]
    #[non_exhaustive]
    Limit {
        /// The work and the limit.
        message: String,
    },
}

// These are not `From` implementations, which would make the internal error types public.
impl Error {
    pub(crate) fn file(error: impl Display) -> Self {
        Self::File {
            message: error.to_string(),
        }
    }

    pub(crate) fn solve(error: SolveError) -> Self {
        let message = error.to_string();
        match error {
            SolveError::Setting(_) => Self::Setting { message },
            SolveError::Method(_) => Self::Method { message },
            SolveError::Checkpoint(_) => Self::File { message },
            _ => Self::System { message },
        }
    }
}
