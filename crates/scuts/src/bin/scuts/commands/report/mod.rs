//! `scuts report`: traces as one page that needs nothing else.

mod read;

use std::path::PathBuf;

use super::{Exit, Refusal};
use crate::files;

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
    /// The HTML page to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    for trace in &arguments.traces {
        files::ensure_distinct(&arguments.output, trace)?;
    }
    scuts_formats::ensure_writable(&arguments.output)?;
    let runs = arguments
        .traces
        .iter()
        .map(|path| read::run(path))
        .collect::<Result<Vec<_>, _>>()?;
    // Without a `<` in it, no name can end the script element that holds the data.
    let data = serde_json::to_string(&runs)?.replace('<', "\\u003c");
    scuts_formats::write_file(&arguments.output, |out| {
        write!(
            out,
            include_str!("page.html"),
            style = include_str!("page.css"),
            data = data,
            script = concat!(
                include_str!("charts.js"),
                include_str!("tree.js"),
                include_str!("page.js")
            ),
        )
    })?;
    tracing::info!("Wrote {}", arguments.output.display());
    Ok(Exit::Success)
}
