//! What every command does with its input and output files.

use std::path::Path;

use scuts_model::Model;

use crate::commands::Refusal;

/// JSON under one of these names would mislead, and a CSV may be the model's own scenario table.
const OTHER_FORMATS: [&str; 4] = [".csv", ".mps", ".lp", ".cbf"];

/// Reads a model and logs its warnings.
pub fn read_model(path: &Path) -> Result<Model, Refusal> {
    let model = scuts_formats::read_model(path)?;
    for warning in model.warnings() {
        tracing::warn!("{warning}");
    }
    Ok(model)
}

/// Refuses, before any long work, a JSON output that cannot be written or would destroy the input.
pub fn ensure_output(output: &Path, input: Option<&Path>) -> Result<(), Refusal> {
    let shown = output.display();
    if let Some(input) = input
        && let (Ok(from), Ok(to)) = (input.canonicalize(), output.canonicalize())
        && from == to
    {
        let input = input.display();
        return Err(format!("writing {shown} would overwrite the input {input}").into());
    }
    let name = shown.to_string().to_lowercase();
    let name = name.trim_end_matches(".gz");
    if let Some(ending) = OTHER_FORMATS.iter().find(|&ending| name.ends_with(ending)) {
        return Err(format!("cannot write {shown}: the output is JSON, not {ending}").into());
    }
    Ok(scuts_formats::ensure_writable(output)?)
}
