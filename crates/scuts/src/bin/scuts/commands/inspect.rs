//! `scuts inspect`.

use std::io::{self, Write};
use std::path::PathBuf;

use scuts_cuts::Formulation;
use serde::Serialize;

use super::{Exit, Refusal};
use crate::console::{self, field};
use crate::files;
use crate::summary::Summary;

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

#[derive(Serialize)]
struct Inspection<'a> {
    #[serde(flatten)]
    summary: Summary,
    cuts: u64,
    /// The scenarios that need no integrality once they have the cuts.
    exact_scenarios: usize,
    convexification: &'static str,
    reason: &'a str,
    warnings: &'a [String],
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let model = files::read_model(&arguments.file, arguments.reading)?;
    let scenarios = model.scenarios.len();
    let formulation = Formulation::with_cuts(&model, scenarios);
    let inspection = Inspection {
        summary: Summary::new(&model),
        cuts: formulation.cuts(),
        exact_scenarios: (0..scenarios)
            .filter(|&s| formulation.hull(s).is_tight())
            .count(),
        convexification: formulation.convexification().name(),
        reason: formulation.reason(),
        warnings: model.warnings(),
    };
    Ok(console::print(|out| {
        if arguments.json {
            serde_json::to_writer(&mut *out, &inspection)?;
            writeln!(out)
        } else {
            describe(&inspection, out)
        }
    }))
}

fn describe(inspection: &Inspection, out: &mut dyn Write) -> io::Result<()> {
    let mut lines = inspection.summary.lines();
    lines.extend([
        field("Cuts", inspection.cuts),
        field("Convexification", inspection.convexification),
        field("Reason", inspection.reason),
    ]);
    writeln!(out, "{}", lines.join("\n"))
}
