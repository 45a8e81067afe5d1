//! What every command does with its input and output files.

use std::num::NonZeroUsize;
use std::path::Path;

use scuts_formats::Sample;
use scuts_model::Model;

use crate::commands::Refusal;
use crate::values;

/// JSON under one of these names would mislead, and a CSV may be the model's own scenario table,
/// as an SMPS file may be a part of the model.
const OTHER_FORMATS: [&str; 12] = [
    ".csv", ".mps", ".lp", ".cbf", ".smps", ".cor", ".core", ".tim", ".time", ".sto", ".stoch",
    ".dro",
];

/// The options of every command that reads a model.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Scenarios")]
pub struct Reading {
    /// Replace the model's distribution by N equally likely draws from it
    #[arg(long, value_name = "N", value_parser = values::positive)]
    sample: Option<NonZeroUsize>,
    /// The same seed gives the same draws
    #[arg(long, value_name = "S", default_value = "1", requires = "sample", value_parser = values::whole::<u64>)]
    seed: u64,
    /// Start each SMPS scenario from the core instead of its parent, as the DSP solver does
    #[arg(long)]
    ignore_parents: bool,
}

impl Reading {
    /// The same options with a seed that is `steps` further.
    pub fn further(self, steps: u64) -> scuts_formats::Reading {
        let seed = self.seed.wrapping_add(steps);
        scuts_formats::Reading {
            sample: self.sample.map(|count| Sample { count, seed }),
            ignore_parents: self.ignore_parents,
        }
    }
}

/// Reads a model and logs its warnings.
pub fn read_model(path: &Path, reading: Reading) -> Result<Model, Refusal> {
    let model = scuts_formats::read_model_as(path, reading.further(0))?;
    for warning in model.warnings() {
        tracing::warn!("{warning}");
    }
    Ok(model)
}

/// Refuses, before any long work, a JSON output that cannot be written or would destroy the input.
pub fn ensure_output(output: &Path, input: Option<&Path>) -> Result<(), Refusal> {
    let shown = output.display();
    input.map_or(Ok(()), |input| ensure_distinct(output, input))?;
    let name = shown.to_string().to_lowercase();
    let name = name.trim_end_matches(".gz");
    if let Some(ending) = OTHER_FORMATS.iter().find(|&ending| name.ends_with(ending)) {
        return Err(format!("cannot write {shown}: the output is JSON, not {ending}").into());
    }
    Ok(scuts_formats::ensure_writable(output)?)
}

/// Refuses an output that is the same file as an input.
pub fn ensure_distinct(output: &Path, input: &Path) -> Result<(), Refusal> {
    if let (Ok(from), Ok(to)) = (input.canonicalize(), output.canonicalize())
        && from == to
    {
        return Err(format!(
            "writing {} would overwrite the input {}",
            output.display(),
            input.display()
        )
        .into());
    }
    Ok(())
}
