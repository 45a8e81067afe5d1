//! What every command does with its input and output files.

use std::num::NonZeroUsize;
use std::path::Path;

use scuts::{Model, ReadOptions};

use crate::cli::exit::Refusal;
use crate::cli::values;

/// The endings that a JSON output may not have. They would mislead, and the file could be a part of
/// the model, such as its scenario table.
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
    /// The options for the library, with `seed_offset` added to the seed.
    pub fn options(self, seed_offset: u64) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.sample = self.sample;
        options.seed = self.seed.wrapping_add(seed_offset);
        options.ignore_parents = self.ignore_parents;
        options
    }
}

/// Reads a model and logs its warnings.
pub fn read_model(path: &Path, reading: Reading) -> Result<Model, Refusal> {
    let model = Model::read_with(path, &reading.options(0))?;
    model.warnings().for_each(|text| tracing::warn!("{text}"));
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
    Ok(scuts::files::ensure_writable(output)?)
}

/// Refuses an output that is the same file as an input.
pub fn ensure_distinct(output: &Path, input: &Path) -> Result<(), Refusal> {
    if let (Ok(from), Ok(to)) = (input.canonicalize(), output.canonicalize())
        && from == to
    {
        let (output, input) = (output.display(), input.display());
        return Err(format!("writing {output} would overwrite the input {input}").into());
    }
    Ok(())
}
