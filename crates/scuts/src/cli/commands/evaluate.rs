//! `scuts evaluate`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use scuts::ranks::{Peer, Ranks};
use scuts::{Evaluation, Model, Settings, Status};
use scuts_formats::as_text_cell;
use serde_json::json;

use crate::cli::effort::Effort;
use crate::cli::exit::{Exit, Refusal};
use crate::cli::figures::{beside, cost};
use crate::cli::text::{field, number};
use crate::cli::{console, files, outputs, values};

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
    /// Write each scenario's cost to this CSV file, or with - to stdout
    #[arg(short, long, visible_alias = "csv", value_name = "CSV")]
    output: Option<PathBuf>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    reading: files::Reading,
}

impl Arguments {
    /// The model, for a rank other than 0, which also takes its threads and memory limit.
    pub fn read_as_follower(&self, peer: &Peer, settings: &mut Settings) -> Result<Model, Refusal> {
        self.effort.share_machine(settings);
        read(
            &self.file,
            self.effort.limit(self.reading),
            self.scenarios.as_deref(),
            Some(peer),
        )
    }
}

fn read(
    file: &Path,
    reading: files::Reading,
    table: Option<&Path>,
    peer: Option<&Peer>,
) -> Result<Model, Refusal> {
    if peer.is_some() {
        let mut options = reading.options(0);
        options.scenarios = table.map(Path::to_owned);
        return files::read_share(file, &options, peer);
    }
    let mut model = files::read_model(file, reading)?;
    if let Some(table) = table {
        model = model.with_scenarios(table)?;
        model.warnings().for_each(|text| tracing::warn!("{text}"));
    }
    Ok(model)
}

pub fn run(
    arguments: Arguments,
    ranks: Option<(&Ranks, &Peer)>,
    started: Instant,
) -> Result<Exit, Refusal> {
    let Arguments {
        file,
        decision,
        scenarios,
        level,
        json,
        output,
        effort,
        reading,
    } = arguments;
    if let Some(output) = &output {
        outputs::ensure_table(output, &HEADER, "evaluation")?;
    }
    let reading = effort.limit(reading);
    let is_fresh = scenarios.is_some() || reading.options(0).sample.is_some();
    let source = decision.display().to_string();
    let (ranks, peer) = ranks.map(|(ranks, peer)| (ranks, peer.clone())).unzip();
    let read = move || {
        let model = read(&file, reading, scenarios.as_deref(), peer.as_ref())?;
        let decision = model.read_decision(&decision)?;
        Ok((model, decision))
    };
    effort.after_reading(GAP, (started, json), read, |(model, decision), settings| {
        let mut settings = settings.clone();
        settings.ranks = ranks.cloned();
        let evaluation = scuts::evaluate(&model, &decision, &settings)
            .map_err(|error| format!("{source}: {error}"))?;
        let mut exit = Exit::success_if(evaluation.status.is_proven());
        let table = |out: &mut dyn Write| write_csv(&model, &evaluation, out);
        if output.as_deref().is_some_and(outputs::is_stdout) {
            return Ok(exit.max(console::print(table)));
        } else if let Some(Err(error)) = output.map(|output| scuts::files::write(output, table)) {
            tracing::error!("{error}");
            exit = Exit::Failure;
        }
        let profile = RiskProfile::new(&model, &evaluation, level, is_fresh);
        Ok(exit.max(console::print(|out| match json {
            true => writeln!(out, "{:#}", profile.json()),
            false => profile.describe(out),
        })))
    })
}

const HEADER: [&str; 5] = [
    "name",
    "probability",
    "status",
    "second_stage_cost",
    "total_cost",
];

fn write_csv(model: &Model, evaluation: &Evaluation, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(HEADER)?;
    for (scenario, (status, cost)) in evaluation.scenarios.iter().enumerate() {
        let safe = as_text_cell(&model.scenario_name(scenario));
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
    /// Why the confidence interval of the mean means nothing, if so.
    caveat: Option<&'static str>,
}

impl<'a> RiskProfile<'a> {
    fn new(model: &Model, evaluation: &'a Evaluation, level: f64, is_fresh: bool) -> Self {
        let scenarios = || evaluation.scenarios.iter().enumerate();
        let sign = if model.maximizes() { -1.0 } else { 1.0 };
        let name = |scenario: usize| model.scenario_name(scenario);
        let mut costs: Vec<_> = scenarios()
            .filter_map(|(index, one)| Some((index, evaluation.first_stage_cost + one.1?)))
            .collect();
        costs.sort_by(|a, b| (sign * b.1).total_cmp(&(sign * a.1)));
        costs.truncate(NAMED);
        let infeasible = scenarios().filter(|(_, one)| one.0 == Status::Infeasible);
        let caveat = if scenarios().any(|(_, one)| one.1.is_none()) {
            Some("some scenarios have no cost")
        } else if !is_fresh {
            Some("these are the model's own scenarios, not fresh draws")
        } else if model
            .probabilities()
            .windows(2)
            .any(|pair| pair[0] != pair[1])
        {
            Some("the scenarios have unequal probabilities, so they are not plain draws")
        } else if evaluation.mean_interval().is_none() {
            Some("it needs at least two scenarios")
        } else {
            None
        };
        Self {
            caveat,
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
            "mean_interval_caveat": self.caveat,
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
            field("Objective", cost(evaluation.objective)),
            field("First stage", cost(evaluation.first_stage_cost)),
        ];
        let is_open = |one: &&(Status, Option<f64>)| !one.0.is_proven();
        if let open @ 1.. = evaluation.scenarios.iter().filter(is_open).count() {
            let all = evaluation.scenarios.len();
            let text = format!(
                "{open} of {all} scenarios; below, each has its best cost so far, or is left out"
            );
            lines.push(field("Unfinished", text));
        }
        if !self.infeasible.is_empty() {
            let (count, all) = (self.infeasible.len(), evaluation.scenarios.len());
            let named = self.infeasible[..count.min(NAMED)].join(", ");
            let more = if count > NAMED { ", ..." } else { "" };
            let text = format!("{count} of {all} scenarios, left out below: {named}{more}");
            lines.push(field("Infeasible", text));
        }
        if let Some(mean) = evaluation.mean() {
            lines.push(field("Mean", cost(mean)));
            let interval = match (self.caveat, evaluation.mean_interval()) {
                (None, Some((low, high))) => {
                    format!("{} to {}", beside(low, mean), beside(high, mean))
                }
                (caveat, _) => format!("none: {}", caveat.unwrap_or_default()),
            };
            lines.push(field("95% interval", interval));
            let quantiles = QUANTILES.map(|level| {
                let quantile = cost(evaluation.quantile(level));
                format!("{}%: {quantile}", number(100.0 * level))
            });
            lines.push(field("Quantiles", quantiles.join(", ")));
            let cvar = format!("CVaR at {}", number(self.level));
            lines.push(field(&cvar, cost(evaluation.cvar(self.level))));
            let worst =
                (self.worst.iter()).map(|(name, total)| format!("{name}: {}", cost(*total)));
            lines.push(field("Worst", worst.collect::<Vec<_>>().join(", ")));
        }
        writeln!(out, "{}", lines.join("\n"))
    }
}
