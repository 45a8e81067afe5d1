//! `scuts value`.

use std::io::{self, Write};
use std::time::Instant;

use scuts::{Estimate, Model, Status, Value};
use serde_json::{Map, json};

use crate::cli::console;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::figures::{beside, cost};
use crate::cli::question::Question;
use crate::cli::text::field;

/// The most values of the mean-value plan in the readable result.
const MOST_VALUES_SHOWN: usize = 20;

const EXAMPLES: &str = "\
Examples:
  scuts value model.json
  scuts value model.json --gap 1e-6 --json";

/// Find what planning for the uncertainty is worth (VSS), and what removing it would be (EVPI)
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    question: Question,
}

pub fn run(arguments: Arguments, started: Instant) -> Result<Exit, Refusal> {
    arguments.question.answer(started, |model, settings, json| {
        let value = scuts::value(model, settings)?;
        let exit = Exit::success_if(value.status.is_proven());
        Ok(exit.max(console::print(|out| match json {
            true => write_json(model, &value, out),
            false => describe(model, &value, out),
        })))
    })
}

/// Each figure with its key, its name in Birge and Louveaux, and its meaning.
fn figures(value: &Value) -> [(&'static str, &'static str, &'static str, Estimate); 6] {
    [
        (
            "stochastic",
            "RP",
            "the optimum of the recourse problem",
            value.stochastic,
        ),
        (
            "wait_and_see",
            "WS",
            "wait and see: each scenario known in advance",
            value.wait_and_see,
        ),
        (
            "mean_value",
            "EV",
            "the optimum with every parameter at its mean",
            value.mean_value,
        ),
        (
            "mean_value_result",
            "EEV",
            "the expected result of the EV plan",
            value.mean_value_result,
        ),
        (
            "evpi",
            "EVPI",
            "the expected value of perfect information: WS against RP",
            value.evpi,
        ),
        (
            "vss",
            "VSS",
            "the value of the stochastic solution: RP against EEV",
            value.vss,
        ),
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
    for (key, _, _, estimate) in figures(value) {
        object[key] = estimate.value.into();
        object[format!("{key}_interval")] = json!([estimate.lower, estimate.upper]);
    }
    writeln!(out, "{object:#}")
}

fn describe(model: &Model, value: &Value, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", field("Status", value.status.name()))?;
    if matches!(value.status, Status::Infeasible | Status::Unbounded) {
        return writeln!(
            out,
            "The model has no optimum to compare; scuts explain tells why."
        );
    }
    for (_, name, meaning, estimate) in figures(value) {
        let (figure, remark) = in_words(estimate, value.stochastic.value);
        let remark = remark
            .map(|remark| format!("; {remark}"))
            .unwrap_or_default();
        writeln!(
            out,
            "{}",
            field(name, format!("{figure:<11} {meaning}{remark}"))
        )?;
    }
    let Some(decision) = &value.mean_value_decision else {
        return Ok(());
    };
    let nonzero: Vec<_> = model
        .first_stage_names()
        .zip(decision)
        .filter(|it| *it.1 != 0.0)
        .collect();
    let count = format!("{} of {} nonzero", nonzero.len(), decision.len());
    writeln!(out, "{}", field("EV plan", count))?;
    for &(name, &value) in nonzero.iter().take(MOST_VALUES_SHOWN) {
        writeln!(out, "{}", field(&format!("  {name}"), cost(value)))?;
    }
    if let more @ 1.. = nonzero.len().saturating_sub(MOST_VALUES_SHOWN) {
        writeln!(out, "  and {more} more; --json lists them all")?;
    }
    Ok(())
}

/// A figure, rounded as the model's optimum is, and what is proven of it unless it is exact.
fn in_words(estimate: Estimate, optimum: f64) -> (String, Option<String>) {
    let [figure, lower, upper] =
        [estimate.value, estimate.lower, estimate.upper].map(|it| beside(it, optimum));
    if estimate.lower == estimate.upper && estimate.lower.is_infinite() {
        return ("infinite".into(), Some("a scenario has no recourse".into()));
    }
    let proven = match (estimate.lower.is_finite(), estimate.upper.is_finite()) {
        _ if lower == upper => None,
        (true, true) => Some(format!("proven from {lower} to {upper}")),
        (true, false) => Some(format!("proven only to be at least {lower}")),
        (false, true) => Some(format!("proven only to be at most {upper}")),
        (false, false) => Some("nothing is proven".into()),
    };
    let is_known = estimate.value.is_finite();
    (if is_known { figure } else { "unknown".into() }, proven)
}
