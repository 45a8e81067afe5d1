//! `scuts evaluate`.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use scuts::{Evaluation, Model, Status};
use serde_json::json;

use crate::cli::effort::Effort;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::text::{field, number};
use crate::cli::{console, files, values};

/// The default relative gap of each scenario's solve. It is below that of `solve`, so that the
/// costs of two similar decisions can be told apart.
const GAP: f64 = 1e-6;

const QUANTILES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// How many of the worst scenarios are listed. The text lists as many infeasible ones, and the JSON all.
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
    let decision = model.read_decision(&arguments.decision)?;
    if let Some(csv) = &arguments.scenarios {
        model = model.with_scenarios(csv)?;
        model.warnings().for_each(|text| tracing::warn!("{text}"));
    }
    if let Some(output) = &arguments.output {
        ensure_replaceable(output)?;
    }
    let evaluation = scuts::evaluate(&model, &decision, &arguments.effort.settings(GAP));
    let evaluation =
        evaluation.map_err(|error| format!("{}: {error}", arguments.decision.display()))?;
    let mut exit = Exit::success_if(evaluation.status.is_proven());
    if let Some(output) = &arguments.output
        && let Err(error) = scuts::files::write(output, |out| write_csv(&model, &evaluation, out))
    {
        tracing::error!("{error}");
        exit = Exit::Failure;
    }
    let profile = RiskProfile::new(&model, &evaluation, arguments.level);
    Ok(exit.max(console::print(|out| {
        if arguments.json {
            writeln!(out, "{:#}", profile.json())
        } else {
            profile.describe(out)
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
fn ensure_replaceable(output: &Path) -> Result<(), Refusal> {
    let (header, mut start) = (HEADER.join(","), Vec::new());
    if output.is_file() {
        std::fs::File::open(output)?
            .take(header.len() as u64)
            .read_to_end(&mut start)?;
    }
    if !start.is_empty() && start != header.as_bytes() {
        let (shown, advice) = (output.display(), "remove it or choose another name");
        return Err(format!("{shown} exists and is not an earlier evaluation; {advice}").into());
    }
    Ok(scuts::files::ensure_writable(output)?)
}

fn write_csv(model: &Model, evaluation: &Evaluation, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(HEADER)?;
    for (scenario, (status, cost)) in evaluation.scenarios.iter().enumerate() {
        let name = model.scenario_name(scenario);
        // A spreadsheet shows a cell that starts with an apostrophe as text. One that splits at
        // semicolons or tabs must not find a formula after them either.
        let mut safe = String::new();
        for part in name.split_inclusive([';', '\t', '\n', '\r']) {
            let is_formula = part
                .trim_start_matches([' ', '"'])
                .starts_with(['=', '+', '-', '@', '\t', '\r']);
            safe.extend(is_formula.then_some("'").into_iter().chain([part]));
        }
        let cell = |cost: Option<f64>| cost.map(|it| (it + 0.0).to_string()).unwrap_or_default();
        let (own, total) = (
            cell(*cost),
            cell(cost.map(|cost| evaluation.first_stage_cost + cost)),
        );
        let probability = model.probabilities()[scenario].to_string();
        writer.write_record([&safe, &probability, status.name(), &own, &total])?;
    }
    writer.flush()
}

struct RiskProfile<'a> {
    evaluation: &'a Evaluation,
    level: f64,
    /// Names and total costs.
    worst: Vec<(String, f64)>,
    infeasible: Vec<String>,
}

impl<'a> RiskProfile<'a> {
    fn new(model: &Model, evaluation: &'a Evaluation, level: f64) -> Self {
        let scenarios = || evaluation.scenarios.iter().enumerate();
        let sign = if model.maximizes() { -1.0 } else { 1.0 };
        let name = |scenario: usize| model.scenario_name(scenario);
        let mut costs: Vec<_> = scenarios()
            .filter_map(|(index, one)| Some((index, evaluation.first_stage_cost + one.1?)))
            .collect();
        costs.sort_by(|a, b| (sign * b.1).total_cmp(&(sign * a.1)));
        costs.truncate(NAMED);
        let infeasible = scenarios().filter(|(_, one)| one.0 == Status::Infeasible);
        Self {
            evaluation,
            level,
            worst: costs.iter().map(|it| (name(it.0), it.1)).collect(),
            infeasible: infeasible.map(|(index, _)| name(index)).collect(),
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
            let (count, all) = (self.infeasible.len(), evaluation.scenarios.len());
            let named = self.infeasible[..count.min(NAMED)].join(", ");
            let more = if count > NAMED { ", ..." } else { "" };
            let text = format!("{count} of {all} scenarios, left out below: {named}{more}");
            lines.push(field("Infeasible", text));
        }
        if let Some(mean) = evaluation.mean() {
            lines.push(field("Mean", number(mean)));
            if let Some((low, high)) = evaluation.mean_interval() {
                let interval = format!("{} to {}", number(low), number(high));
                lines.push(field("95% interval", interval));
            }
            let quantiles = QUANTILES.map(|level| {
                let quantile = number(evaluation.quantile(level));
                format!("{}%: {quantile}", number(100.0 * level))
            });
            lines.push(field("Quantiles", quantiles.join(", ")));
            let cvar = format!("CVaR at {}", number(self.level));
            lines.push(field(&cvar, number(evaluation.cvar(self.level))));
            let worst =
                (self.worst.iter()).map(|(name, cost)| format!("{name}: {}", number(*cost)));
            lines.push(field("Worst", worst.collect::<Vec<_>>().join(", ")));
        }
        writeln!(out, "{}", lines.join("\n"))
    }
}
