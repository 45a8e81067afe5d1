//! The library's errors as the package's exceptions.

use pyo3::{PyErr, import_exception};

import_exception!(scuts._errors, Error);
import_exception!(scuts._errors, FileError);
import_exception!(scuts._errors, ModelError);
import_exception!(scuts._errors, OptionError);

/// An exception on its way out of work that does not hold the interpreter lock.
pub struct Failure(pub PyErr);

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<scuts::Error> for Failure {
    fn from(error: scuts::Error) -> Self {
        let message = error.to_string();
        Self(match error {
            scuts::Error::File { .. } => FileError::new_err(message),
            scuts::Error::Model { .. } => ModelError::new_err(message),
            scuts::Error::Setting { .. } | scuts::Error::Method { .. } => {
                OptionError::new_err(message)
            }
            _ => Error::new_err(message),
        })
    }
}
