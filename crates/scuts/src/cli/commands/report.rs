//! `scuts report`.

use std::path::PathBuf;

use crate::cli::exit::{Exit, Refusal};
use crate::cli::{files, outputs};

const EXAMPLES: &str = "\
Examples:
  scuts solve model.json --trace auto.jsonl
  scuts report auto.jsonl -o search.html
  scuts report no-scut.jsonl with-scuts.jsonl -o comparison.html";

/// Show one trace as a page, or compare several
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The traces, as `solve --trace` writes them
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The HTML page to write, or - for stdout
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    for trace in &arguments.traces {
        files::ensure_distinct(&arguments.output, trace)?;
    }
    outputs::ensure_no_model(&arguments.output, None)?;
    scuts::files::ensure_writable(&arguments.output)?;
    scuts::trace::write_report(&arguments.traces, &arguments.output)?;
    tracing::info!("Wrote {}", arguments.output.display());
    Ok(Exit::Success)
}
