//! What every command does with its input and output files.

use std::path::Path;

use scuts_model::Model;

use crate::commands::Refusal;

/// Reads a model and logs its warnings.
pub fn read_model(path: &Path) -> Result<Model, Refusal> {
    let model = scuts_formats::read_model(path)?;
    for warning in model.warnings() {
        tracing::warn!("{warning}");
    }
    Ok(model)
}

/// Refuses, before any long work, an output that cannot be written or would destroy the input.
pub fn ensure_output(output: &Path, input: Option<&Path>) -> Result<(), Refusal> {
    let shown = output.display();
    if let Some(input) = input
        && let (Ok(from), Ok(to)) = (input.canonicalize(), output.canonicalize())
        && from == to
    {
        let input = input.display();
        return Err(format!("writing {shown} would overwrite the input {input}").into());
    }
    // The output is JSON, so an existing CSV is a slip, and may be the model's own scenario table.
    let name = shown.to_string().to_lowercase();
    if output.exists() && name.trim_end_matches(".gz").ends_with(".csv") {
        return Err(format!("writing {shown} would overwrite a CSV table with JSON").into());
    }
    Ok(scuts_formats::ensure_writable(output)?)
}
