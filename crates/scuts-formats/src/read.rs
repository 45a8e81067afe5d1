//! Chooses the reader for a model file.

use std::io::Read;
use std::path::{Path, PathBuf};

use scuts_model::Model;

use crate::error::{Fault, Parsed, ReadError, fail};
use crate::input::split_extension;
use crate::mps::cards::{Cards, keyword};
use crate::sample::Reading;
use crate::{cbf, input, model, mps, smps};

/// The leading bytes that are searched for the first word of a file with an unknown extension.
const SNIFFED_BYTES: u64 = 1 << 16;

const FORMATS: &str =
    "models are read from .json, .mps, .lp, .cbf and SMPS (.cor, .tim and .sto) files";

/// Reads and validates a model in any format, plain or gzipped.
pub fn read_model(path: &Path) -> Result<Model, ReadError> {
    read_model_as(path, Reading::default())
}

/// As [`read_model`], with every option.
pub fn read_model_as(path: &Path, reading: Reading) -> Result<Model, ReadError> {
    let in_file = |fault: Fault| fault.in_file(path);
    // Draws come from all over a table, so every rank holds one that is sampled.
    let among = reading.among.filter(|_| reading.sample.is_none());
    let model = match (smps::Files::find(path).map_err(in_file)?, reading.scenarios) {
        (Some(files), None) => return smps::read(&files, &reading),
        (Some(files), Some(table)) => {
            let own = smps::read(
                &files,
                &Reading {
                    sample: None,
                    ..reading
                },
            )?;
            model::deal_scenarios(&own, table, among)?.with_warnings(own.warnings().to_vec())
        }
        (None, _) if reading.ignore_parents => {
            let message = "only the scenarios of an SMPS model have parents; drop --ignore-parents";
            return fail(None, message).map_err(in_file);
        }
        (None, table) => {
            let own = match format(path).map_err(in_file)? {
                "mps" | "lp" => mps::read(path, reading.sense)?,
                "cbf" => cbf::read(path, reading.sense)?,
                _ => model::read_model(path, reading.sense, among)?,
            };
            // A model file's warnings are about its own table, or are found again.
            table.map_or(Ok(own.clone()), |table| {
                model::deal_scenarios(&own, table, among)
            })?
        }
    };
    match reading.sample {
        Some(sample) => sample.of_table(&model, &reading).map_err(in_file),
        None => Ok(model),
    }
}

/// The path itself, and the files of the SMPS model that it may stand for.
pub fn model_files(path: &Path) -> Result<Vec<PathBuf>, ReadError> {
    let files = smps::Files::find(path).map_err(|fault| fault.in_file(path))?;
    let members = files
        .into_iter()
        .flat_map(|f| [f.core, f.time, f.stoch].into_iter().chain(f.dro));
    Ok([path.to_owned()].into_iter().chain(members).collect())
}

/// The usual extension of a file's format, going by its own or else by its first word.
fn format(path: &Path) -> Parsed<&'static str> {
    let extension = split_extension(path).1;
    if let Some(known) = keyword(&extension, &["json", "mps", "lp", "cbf"]) {
        return Ok(known);
    }
    // The JSON reader reports a missing file.
    if !input::is_rereadable(path) {
        return Ok("json");
    }
    let mut start = Vec::new();
    let mut input = input::open(path)?.take(SNIFFED_BYTES);
    input.read_to_end(&mut start)?;
    let start = String::from_utf8_lossy(&start);
    let mut words = Cards::free(&start).map(|card| card.first());
    let word = words
        .find(|word| !word.starts_with(['#', '*']))
        .unwrap_or("{");
    match word.to_ascii_uppercase().as_str() {
        "NAME" | "ROWS" | "OBJSENSE" | "OBJNAME" => Ok("mps"),
        "VER" => Ok("cbf"),
        _ if word.starts_with('{') => Ok("json"),
        _ if mps::is_lp(&start) => Ok("lp"),
        _ => fail(None, format!("the format is not recognised; {FORMATS}")),
    }
}
