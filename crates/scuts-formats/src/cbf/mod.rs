//! Reads the Conic Benchmark Format (Friberg, 2016) as a one-stage model.
//!
//! A file states `min or max c x + c0` with slices of `x` and of `A x + b` in cones. `parse`
//! takes that as it stands, and `build` turns it into bounds, rows and norms.

mod build;
mod lines;
mod parse;
mod power;

use std::path::Path;

use scuts_model::{Model, Sense};

use crate::error::{Parsed, ReadError, fail};
use crate::input;

/// Reads and validates a CBF file, which may be gzipped, with this sense in place of its own.
pub(crate) fn read(path: &Path, sense: Option<Sense>) -> Result<Model, ReadError> {
    let read = || -> Parsed<Model> {
        let mut problem = parse::parse(input::open(path)?)?;
        problem.sense = sense.unwrap_or(problem.sense);
        let warning = problem.change.map(|line| {
            format!("only the file's first model is read; the CHANGE on line {line} and all after it are ignored")
        });
        let model =
            Model::new(build::model(problem)?).or_else(|error| fail(None, error.message))?;
        Ok(model.with_warnings(warning.into_iter().collect()))
    };
    read().map_err(|fault| fault.in_file(path))
}
