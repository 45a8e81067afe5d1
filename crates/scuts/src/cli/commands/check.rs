//! `scuts check`.

use std::path::PathBuf;

use crate::cli::exit::{Exit, Refusal};
use crate::cli::{console, files};

const EXAMPLES: &str = "\
Examples:
  scuts solve model.json --output solution.json
  scuts check model.json solution.json

Exit codes:
  0  the solution is valid
  1  it has a violation, a wrong claim or no point
  2  bad input or usage";

/// Recompute a solution's feasibility and objective from the model alone
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// The solution file, as `solve --output` writes it
    solution: PathBuf,
    #[command(flatten)]
    reading: files::Reading,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let model = files::read_model(&arguments.file, arguments.reading)?;
    let check = scuts::check(&model, &arguments.solution)?;
    let printed = console::print(|out| writeln!(out, "{check}"));
    Ok(printed.max(Exit::success_if(check.is_valid())))
}
