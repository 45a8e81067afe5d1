//! The MPS and LP readers, for one-stage models and for the core files of SMPS.
//!
//! Both fill a `Matrix`, which `stages` turns into a model.

pub(crate) mod bounds;
pub(crate) mod cards;
mod lp;
pub(crate) mod matrix;
mod norms;
mod parse;
mod products;
pub(crate) mod stages;

use std::path::Path;

use scuts_model::{Model, Scenarios, Sense};

use crate::error::{Parsed, ReadError};
use crate::input::split_extension;
pub(crate) use lp::is_lp;
use matrix::{Matrix, Overrides, Split};

/// Reads an MPS or LP file as a one-stage model, with this sense in place of its own.
pub(crate) fn read(path: &Path, sense: Option<Sense>) -> Result<Model, ReadError> {
    let read = || {
        let text = cards::text(path)?;
        let matrix = parse(path, &text, sense)?;
        let split = Split::one_stage(&matrix);
        let data = stages::build(&matrix, &split, &Overrides::default())?;
        stages::validate(&matrix, &split, data, Scenarios::default())
    };
    read().map_err(|fault| fault.in_file(path))
}

/// Parses the text of a file as LP if its name or its start says so, and otherwise as MPS.
pub(crate) fn parse<'a>(path: &Path, text: &'a str, sense: Option<Sense>) -> Parsed<Matrix<'a>> {
    if split_extension(path).1 != "lp" && !is_lp(text) {
        return parse::parse(text, sense);
    }
    let mut matrix = lp::parse(text)?;
    matrix.sense = sense.unwrap_or(matrix.sense);
    Ok(matrix)
}
