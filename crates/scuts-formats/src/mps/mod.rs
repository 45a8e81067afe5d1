//! The MPS reader, for one-stage models and for the core files of SMPS.

pub(crate) mod bounds;
pub(crate) mod cards;
mod cone;
pub(crate) mod matrix;
pub(crate) mod parse;
pub(crate) mod stages;

use std::path::Path;

use scuts_model::{Model, Scenarios};

use crate::error::{Parsed, ReadError};
use stages::{Overrides, Split};

/// Reads a fixed or free MPS file as a one-stage model.
pub(crate) fn read(path: &Path) -> Result<Model, ReadError> {
    let model = cards::text(path).and_then(|text| from_text(&text));
    model.map_err(|fault| fault.in_file(path))
}

fn from_text(text: &str) -> Parsed<Model> {
    let matrix = parse::parse(text)?;
    let split = Split::one_stage(&matrix);
    let data = stages::build(&matrix, &split, &Overrides::default())?;
    stages::validate(&matrix, &split, data, Scenarios::default())
}
