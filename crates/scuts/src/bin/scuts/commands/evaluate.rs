//! `scuts evaluate`.

use std::io::{self, Write};
use std::path::PathBuf;

use scuts::{Evaluation, Status};
use scuts_model::Model;
use serde_json::json;

use super::{Exit, Refusal};
use crate::console::{self, field, number};
use crate::effort::Effort;
use crate::{files, values};

/// The gap of each scenario. Evaluations are compared, so it is finer than that of a solve.
const GAP: f64 = 1e-6;

const QUANTILES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// The scenarios named as the worst, and in the readable result as infeasible.
const NAMED: usize = 5;

const EXAMPLES: &str = "\
Examples:
  scuts evaluate model.json --decision plan.json
  scuts evaluate model.json --decision plan.json --scenarios next-year.csv -o costs.csv
  scuts evaluate model.cor --decision plan.json --sample 10000 --seed 2";

/// Find the exact cost of a fixed first stage, and its risk
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// The first stage, as `solve --output` or `solve --json` writes it
    #[arg(long, value_name = "SOLUTION")]
    decision: PathBuf,
    /// Use the scenarios of this CSV file in place of the model's
    #[arg(long, value_name = "CSV", conflicts_with = "sample")]
    scenarios: Option<PathBuf>,
    /// The level of the CVaR
    #[arg(long, default_value = "0.95", value_parser = values::level)]
    level: f64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Write each scenario's cost to this CSV file
    #[arg(short, long, visible_alias = "csv", value_name = "CSV")]
    output: Option<PathBuf>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    reading: files::Reading,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Refusal> {
    let mut model = files::read_model(&arguments.file, arguments.reading)?;
    let decision = scuts_formats::read_decision(&model, &arguments.decision)?;
    if let Some(csv) = &arguments.scenarios {
        model = scuts_formats::read_scenarios(&model, csv)?;
        model
            .warnings()
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
    }
    if let Some(output) = &arguments.output {
        ensure_replaceable(output)?;
    }
    let evaluation = scuts_stochastic::evaluate(&model, &decision, &arguments.effort.settings(GAP));
    let evaluation =
        evaluation.map_err(|error| format!("{}: {error}", arguments.decision.display()))?;
    let mut exit = if evaluation.status.is_proven() {
        Exit::Success
    } else {
        Exit::Failure
    };
    if let Some(output) = &arguments.output
        && let Err(error) =
            scuts_formats::write_file(output, |out| write_csv(&model, &evaluation, out))
    {
        tracing::error!("{error}");
        exit = Exit::Failure;
    }
    let report = Report::new(&model, &evaluation, arguments.level);
    Ok(exit.max(console::print(|out| {
        if arguments.json {
            writeln!(out, "{:#}", report.json())
        } else {
            report.describe(out)
        }
    })))
}

const HEADER: [&str; 5] = [
    "name",
    "probability",
    "status",
    "second_stage_cost",
    "total_cost",
];

/// The output may replace an earlier one, but no other file: it could be the model's own scenario table.
fn ensure_replaceable(output: &std::path::Path) -> Result<(), Refusal> {
    use std::io::Read;
    let (header, mut start) = (HEADER.join(","), Vec::new());
    if output.is_file() {
        std::fs::File::open(output)?
            .take(header.len() as u64)
            .read_to_end(&mut start)?;
    }
    if !start.is_empty() && start != header.as_bytes() {
        return Err(format!(
            "{} exists and is not an earlier evaluation; remove it or choose another name",
            output.display()
        )
        .into());
    }
    Ok(scuts_formats::ensure_writable(output)?)
}

fn write_csv(model: &Model, evaluation: &Evaluation, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(HEADER)?;
    for (scenario, (status, cost)) in evaluation.scenarios.iter().enumerate() {
        let name = model.scenarios.name(scenario);
        // A spreadsheet shows a cell that starts with an apostrophe as text. One that splits at
        // semicolons or tabs must not find a formula after them either.
        let mut safe = String::new();
        for part in name.split_inclusive([';', '\t', '\n', '\r']) {
            let is_formula = part
                .trim_start_matches([' ', '"'])
                .starts_with(['=', '+', '-', '@', '\t', '\r']);
            safe.extend(is_formula.then_some("'").into_iter().chain([part]));
        }
        let [own, total] = [0.0, evaluation.first_stage_cost].map(|first| {
            cost.map(|cost| (first + cost).to_string())
                .unwrap_or_default()
        });
        writer.write_record([
            &safe,
            &model.scenarios.probabilities[scenario].to_string(),
            status.name(),
            &own,
            &total,
        ])?;
    }
    writer.flush()
}

struct Report<'a> {
    evaluation: &'a Evaluation,
    level: f64,
    /// Names and total costs.
    worst: Vec<(String, f64)>,
    infeasible: Vec<String>,
}

impl<'a> Report<'a> {
    fn new(model: &Model, evaluation: &'a Evaluation, level: f64) -> Self {
        let (scenarios, sign) = (
            || evaluation.scenarios.iter().enumerate(),
            model.sense.sign(),
        );
        let name = |scenario: usize| model.scenarios.name(scenario).into_owned();
        let mut costs: Vec<_> = scenarios()
            .filter_map(|(index, one)| Some((index, evaluation.first_stage_cost + one.1?)))
            .collect();
        costs.sort_by(|a, b| (sign * b.1).total_cmp(&(sign * a.1)));
        Self {
            evaluation,
            level,
            worst: costs
                .into_iter()
                .take(NAMED)
                .map(|(index, cost)| (name(index), cost))
                .collect(),
            infeasible: scenarios()
                .filter(|(_, one)| one.0 == Status::Infeasible)
                .map(|(index, _)| name(index))
                .collect(),
        }
    }

    fn json(&self) -> serde_json::Value {
        let evaluation = self.evaluation;
        json!({
            "status": evaluation.status.name(),
            "objective": evaluation.objective,
            "bound": evaluation.bound,
            "first_stage_cost": evaluation.first_stage_cost,
            "scenarios": evaluation.scenarios.len(),
            "mean": evaluation.mean(),
            "mean_interval": evaluation.mean_interval(),
            "quantiles": QUANTILES.map(|level| json!({"level": level, "value": evaluation.quantile(level)})),
            "cvar": {"level": self.level, "value": evaluation.cvar(self.level)},
            "worst": self.worst.iter().map(|(name, cost)| json!({"name": name, "total_cost": cost})).collect::<Vec<_>>(),
            "infeasible": self.infeasible,
        })
    }

    fn describe(&self, out: &mut dyn Write) -> io::Result<()> {
        let evaluation = self.evaluation;
        let mut lines = vec![
            field("Status", evaluation.status.name()),
            field("Objective", number(evaluation.objective)),
            field("First stage", number(evaluation.first_stage_cost)),
        ];
        if !self.infeasible.is_empty() {
            let (count, named) = (
                self.infeasible.len(),
                self.infeasible[..self.infeasible.len().min(NAMED)].join(", "),
            );
            let more = if count > NAMED { ", ..." } else { "" };
            lines.push(field(
                "Infeasible",
                format!(
                    "{count} of {} scenarios, left out below: {named}{more}",
                    evaluation.scenarios.len()
                ),
            ));
        }
        if let Some(mean) = evaluation.mean() {
            let quantiles = QUANTILES.map(|level| {
                format!(
                    "{}%: {}",
                    number(100.0 * level),
                    number(evaluation.quantile(level))
                )
            });
            let worst: Vec<_> = self
                .worst
                .iter()
                .map(|(name, cost)| format!("{name}: {}", number(*cost)))
                .collect();
            lines.push(field("Mean", number(mean)));
            lines.extend(evaluation.mean_interval().map(|(low, high)| {
                field(
                    "95% interval",
                    format!("{} to {}", number(low), number(high)),
                )
            }));
            lines.push(field("Quantiles", quantiles.join(", ")));
            lines.push(field(
                &format!("CVaR at {}", number(self.level)),
                number(evaluation.cvar(self.level)),
            ));
            lines.push(field("Worst", worst.join(", ")));
        }
        writeln!(out, "{}", lines.join("\n"))
    }
}
