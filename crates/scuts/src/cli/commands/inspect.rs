//! `scuts inspect`.

use std::path::PathBuf;

use crate::cli::exit::{Exit, Refusal};
use crate::cli::{console, files};

const EXAMPLES: &str = "\
Examples:
  scuts inspect model.json
  scuts inspect model.json.gz --json";

/// Show a model's sizes, its coefficient ranges and what the cuts give on it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: files::Reading,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let model = files::read_model(&arguments.file, arguments.reading)?;
    let inspection = scuts::inspect(&model);
    Ok(console::print(|out| {
        if arguments.json {
            serde_json::to_writer(&mut *out, &inspection)?;
            writeln!(out)
        } else {
            writeln!(out, "{inspection}")
        }
    }))
}
