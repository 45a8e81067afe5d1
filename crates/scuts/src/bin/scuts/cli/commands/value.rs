//! `scuts value`.

use std::io::{self, Write};
use std::path::PathBuf;

use scuts::{Estimate, Model, Settings, Value};
use serde_json::{Map, json};

use crate::cli::effort::Effort;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::text::{field, number};
use crate::cli::{console, files};

const EXAMPLES: &str = "\
Examples:
  scuts value model.json
  scuts value model.json --gap 1e-6 --json";

/// Find what planning for the uncertainty is worth (VSS), and what removing it would be (EVPI)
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

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let model = files::read_model(&arguments.file, arguments.reading)?;
    let value = scuts::value(&model, &arguments.effort.settings(Settings::default().gap))?;
    let exit = Exit::success_if(value.status.is_proven());
    Ok(exit.max(console::print(|out| {
        if arguments.json {
            write_json(&model, &value, out)
        } else {
            describe(&value, out)
        }
    })))
}

/// Each figure with its key and its label.
fn figures(value: &Value) -> [(&'static str, &'static str, Estimate); 6] {
    [
        ("stochastic", "Stochastic", value.stochastic),
        ("wait_and_see", "Wait and see", value.wait_and_see),
        ("mean_value", "Mean value", value.mean_value),
        (
            "mean_value_result",
            "Its true result",
            value.mean_value_result,
        ),
        ("evpi", "EVPI", value.evpi),
        ("vss", "VSS", value.vss),
    ]
}

fn write_json(model: &Model, value: &Value, out: &mut dyn Write) -> io::Result<()> {
    let named = |values: &Vec<f64>| -> Map<_, _> {
        let names = model.first_stage_names().map(String::from);
        names.zip(values.iter().map(|&x| x.into())).collect()
    };
    let mut object = json!({
        "status": value.status.name(),
        "mean_value_decision": value.mean_value_decision.as_ref().map(named),
        "mean_value_decision_infeasible": value.vss.lower == f64::INFINITY,
    });
    for (key, _, estimate) in figures(value) {
        object[key] = estimate.value.into();
        object[format!("{key}_interval")] = json!([estimate.lower, estimate.upper]);
    }
    writeln!(out, "{object:#}")
}

fn describe(value: &Value, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", field("Status", value.status.name()))?;
    for (_, label, estimate) in figures(value) {
        let (lower, upper) = (number(estimate.lower), number(estimate.upper));
        let is_exact =
            estimate.upper - estimate.lower <= 1e-7 * value.stochastic.value.abs().max(1.0);
        let text = match estimate.value {
            known if known.is_finite() && is_exact => number(known),
            known if known.is_finite() => {
                format!("{}, proven from {lower} to {upper}", number(known))
            }
            _ if estimate.lower == estimate.upper => {
                format!("{lower}, since a scenario has no recourse")
            }
            _ => format!("unknown, proven from {lower} to {upper}"),
        };
        writeln!(out, "{}", field(label, text))?;
    }
    Ok(())
}
