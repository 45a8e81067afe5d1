//! The files around a solve, handled as the library handles its own.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// The path itself, and the files of the SMPS model that it may stand for. Fails if one is missing.
pub fn of_model(path: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
    scuts_formats::model_files(path.as_ref()).map_err(Error::file)
}

/// Fails if the path cannot be written, and changes no file. Call it before a long solve.
pub fn ensure_writable(path: impl AsRef<Path>) -> Result<(), Error> {
    scuts_formats::ensure_writable(path.as_ref()).map_err(Error::file)
}

/// Writes a file, gzipped if the path ends in `.gz`. A failure leaves the old file intact.
pub fn write(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    scuts_formats::write_file(path.as_ref(), content).map_err(Error::file)
}
