//! Reads the Conic Benchmark Format (Friberg, 2016) as a one-stage model.
//!
//! A file states `min or max c x + c0` with slices of `x` and of `A x + b` in cones. `parse`
//! takes that as it stands, and `build` turns it into bounds, rows and norms.

mod build;
mod lines;
mod parse;
mod power;

use std::path::Path;

use scuts_model::Model;

use crate::error::{Parsed, ReadError, fail};
use crate::input;

/// Reads and validates a CBF file, which may be gzipped.
pub(crate) fn read(path: &Path) -> Result<Model, ReadError> {
    let read = || -> Parsed<Model> {
        let problem = parse::parse(input::open(path)?)?;
        Model::new(build::model(problem)?).or_else(|error| fail(None, error.message))
    };
    read().map_err(|fault| fault.in_file(path))
}
