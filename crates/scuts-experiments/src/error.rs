//! Why an instance cannot be generated.

use std::path::PathBuf;

use scuts_model::ModelError;

/// Why an instance cannot be generated.
#[derive(Debug, thiserror::Error)]
pub enum InstanceError {
    /// A size or a choice is out of range.
    #[error("{0}")]
    Parameter(String),
    /// An OR-Library file cannot be read.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// An OR-Library file is malformed.
    #[error("{}:{line}: {message}", path.display())]
    Syntax {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: usize,
        /// What is wrong.
        message: String,
    },
    /// The data give an invalid model.
    #[error(transparent)]
    Model(#[from] ModelError),
}
