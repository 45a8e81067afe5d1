//! `scuts export`.

use std::path::PathBuf;

use crate::cli::exit::{Exit, Refusal};
use crate::cli::{files, values};

const EXAMPLES: &str = "\
Examples:
  scuts export model.json -o extensive.mps
  scuts export model.json --method with-scuts -o extensive.lp.gz
  scuts export model.cor --sample 100 -o model.json";

/// Write a model's extensive form for another solver, or the model itself as JSON
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// The file to write: .mps, .lp, .cbf or .json, and then .gz to compress it
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Which extensive form to write
    #[arg(long, value_enum, default_value_t = ExtensiveForm::NoScut)]
    method: ExtensiveForm,
    /// Give the cuts only to the first N scenarios [default: all]
    #[arg(long, value_name = "N", value_parser = values::whole::<usize>)]
    convexify: Option<usize>,
    /// Refuse an export that would need more memory than this
    #[arg(long, value_name = "MB", value_parser = values::megabytes)]
    memory_limit: Option<u64>,
    #[command(flatten)]
    reading: files::Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum ExtensiveForm {
    /// No cuts, and every integer kept
    NoScut,
    /// The cuts, and continuous recourse where the structure is recognised
    WithScuts,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let output = &arguments.output;
    let mut export = scuts::Export::to(output)?;
    if output.exists() {
        for input in scuts::files::of_model(&arguments.file)? {
            files::ensure_distinct(output, &input)?;
        }
        arguments.reading.ensure_distinct(output)?;
    }
    scuts::files::ensure_writable(output)?;
    let has_cuts = arguments.method == ExtensiveForm::WithScuts;
    if !export.is_extensive_form() && (has_cuts || arguments.convexify.is_some()) {
        tracing::warn!("a .json file holds the model itself, so it gets no cuts");
    } else if !has_cuts && arguments.convexify.is_some() {
        tracing::warn!("--convexify has no effect without --method with-scuts");
    }

    let model = files::read_model(
        &arguments.file,
        arguments.reading.within(arguments.memory_limit),
    )?;
    export.memory_limit = arguments.memory_limit;
    export.convexify = has_cuts.then(|| arguments.convexify.unwrap_or(usize::MAX));
    export.write(&model)?;
    tracing::info!("Wrote {}", output.display());
    Ok(Exit::Success)
}
