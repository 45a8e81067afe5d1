//! `scuts explain`.

use std::path::PathBuf;
use std::time::Instant;

use scuts::Settings;

use crate::cli::effort::Effort;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::{console, files};

const EXAMPLES: &str = "\
Examples:
  scuts explain model.json
  scuts explain model.json --time-limit 60 --json

Exit codes:
  0  infeasible, unbounded or optimal
  1  a limit was reached; a conflict, if one is printed, may not be minimal
  2  bad input or usage";

/// Find the constraints and bounds that make a model infeasible, or the ray that makes it unbounded
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    reading: files::Reading,
}

pub fn run(arguments: Arguments, started: Instant) -> Result<Exit, Refusal> {
    let Arguments {
        file,
        json,
        effort,
        reading,
    } = arguments;
    let read = move || files::read_model(&file, reading);
    effort.after_reading(
        Settings::default().gap,
        (started, json),
        read,
        |model, settings| {
            let explanation = scuts::explain(&model, settings)?;
            let exit = Exit::success_if(explanation.status().is_proven());
            Ok(exit.max(console::print(|out| match json {
                true => explanation.write_json(out),
                false => writeln!(out, "{explanation}"),
            })))
        },
    )
}
