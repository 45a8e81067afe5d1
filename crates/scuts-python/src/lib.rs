//! `scuts._native`, the extension under the Python package, over the public API of `scuts`.
//!
//! It passes plain values, dictionaries and arrays. The classes that users see are in `python/scuts`.

mod answers;
mod arrays;
mod errors;
mod job;
mod model;
mod options;
mod ranks;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

/// Runs a command line, whose first word is the program, and returns the exit code.
#[pyfunction]
fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| scuts::run_command(words))
}

/// Writes the page that shows these traces.
#[pyfunction]
fn write_report(py: Python<'_>, traces: Vec<PathBuf>, page: PathBuf) -> PyResult<()> {
    job::run(py, || scuts::trace::write_report(&traces, &page))
}

/// Fails if the path cannot be written, and changes no file.
#[pyfunction]
fn ensure_writable(py: Python<'_>, path: PathBuf) -> PyResult<()> {
    job::run(py, || scuts::files::ensure_writable(path))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("version", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Model>()?;
    module.add_class::<ranks::Ranks>()?;
    module.add_class::<answers::Solution>()?;
    module.add_class::<answers::Evaluation>()?;
    module.add_function(wrap_pyfunction!(ensure_writable, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(write_report, module)?)
}
