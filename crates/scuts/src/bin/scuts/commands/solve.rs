//! `scuts solve`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use scuts::{Method, NodeSolver, Settings, Status};
use scuts_model::{Kind, Model, ModelData, SamplingGap, Solution, Statistics, Variable};

use super::{Exit, Refusal};
use crate::console::{self, field, number};
use crate::limits::{self, Watched};
use crate::summary::Summary;
use crate::{files, trace, values};

/// The most first-stage values in the readable result.
const MOST_VALUES_SHOWN: usize = 20;

const EXAMPLES: &str = "\
Examples:
  scuts solve model.json
  scuts solve model.json --time-limit 60 --output solution.json
  scuts solve model.json --trace search.jsonl
  scuts solve model.json --method with-scuts --relax --json --quiet

Exit codes:
  0  optimal, infeasible or unbounded
  1  any other status, or the result could not be written
  2  bad input or usage";

/// Solve a model; the log goes to stderr and the result to stdout
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Arguments {
    /// The model
    file: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Write the solution file, with every scenario's recourse, whatever the status
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the events of the search as JSON Lines, for `scuts report`
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    reading: files::Reading,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
struct Search {
    /// How to solve
    #[arg(long, default_value = "auto", value_parser = values::method())]
    method: Method,
    /// Solve only the continuous relaxation of the method's formulation
    #[arg(long)]
    relax: bool,
    /// Give the cuts only to the first N scenarios [default: all]
    #[arg(long, value_name = "N", value_parser = values::whole::<usize>)]
    convexify: Option<usize>,
    /// What solves the nodes of no-scut and with-scuts
    #[arg(long, value_name = "SOLVER", default_value = "clarabel", value_parser = values::node_solver())]
    node_solver: NodeSolver,
    /// The number of threads, which never changes the result [default: all cores]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
    /// Start from the first stage of this solution; if it is infeasible, warn and go on
    #[arg(long, value_name = "SOLUTION", conflicts_with = "relax")]
    start: Option<PathBuf>,
    /// With --sample: bound the decision's true optimality gap from R more samples
    #[arg(long, value_name = "R", requires = "sample", conflicts_with = "relax", value_parser = values::replications)]
    replications: Option<u64>,
    /// Follow a known solution through the search, and name the cut or node that loses it
    #[arg(long, value_name = "SOLUTION", conflicts_with = "relax")]
    debug_solution: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Stopping")]
struct Stopping {
    /// The relative gap at which a solution is optimal
    #[arg(long, default_value_t = Settings::default().gap, value_parser = values::gap, allow_hyphen_values = true)]
    gap: f64,
    /// The absolute gap at which a solution is optimal
    #[arg(long, value_name = "GAP", default_value_t = Settings::default().absolute_gap, value_parser = values::gap, allow_hyphen_values = true)]
    absolute_gap: f64,
    /// Stop after this much wall time, reading included
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N", value_parser = values::whole::<u64>)]
    node_limit: Option<u64>,
    /// Stop when the process holds this much memory
    #[arg(long, value_name = "MB", value_parser = values::megabytes, allow_hyphen_values = true)]
    memory_limit: Option<u64>,
}

impl Arguments {
    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.method = self.search.method;
        settings.relax = self.search.relax;
        settings.convexify = self.search.convexify;
        settings.node_solver = self.search.node_solver;
        settings.threads = self.search.threads;
        settings.gap = self.stopping.gap;
        settings.absolute_gap = self.stopping.absolute_gap;
        settings.time_limit = self.stopping.time_limit;
        settings.node_limit = self.stopping.node_limit;
        settings.memory_limit = self.stopping.memory_limit;
        settings
    }
}

pub fn run(arguments: &Arguments, started: Instant) -> Result<Exit, Refusal> {
    let mut settings = arguments.settings();
    limits::handle_ctrl_c(&settings.interrupt);
    if let Some(output) = &arguments.output {
        files::ensure_output(output, Some(&arguments.file))?;
    }

    if let Some(path) = &arguments.trace {
        open_trace(path, arguments, &settings, started)?;
    }

    let (path, reading) = (arguments.file.clone(), arguments.reading);
    let (model, mut solution) = match limits::watch(&settings, started, move || {
        read(&path, reading)
    })? {
        Watched::Finished(model) => {
            trace::describe(&model);
            let start = arguments.search.start.as_ref();
            settings.start = start
                .map(|path| scuts_formats::read_decision(&model, path))
                .transpose()?;
            if let Some(path) = &arguments.search.debug_solution {
                let point = scuts_formats::read_solution(&model, path)?.point;
                settings.debug_solution = Some(
                    point.ok_or_else(|| format!("{}: the file holds no point", path.display()))?,
                );
            }
            settings.time_limit =
                (settings.time_limit).map(|limit| limit.saturating_sub(started.elapsed()));
            let solution = scuts_stochastic::solve(&model, &settings)?;
            (model, solution)
        }
        Watched::Stopped(status) => unread(status, &settings)?,
    };
    let traced = trace::close(&model, &solution);
    let replicated = replicate(arguments, &solution, &settings, started);
    solution.statistics.seconds = started.elapsed().as_secs_f64();

    let mut exit = if solution.status.is_proven() {
        Exit::Success
    } else {
        Exit::Failure
    };
    match replicated {
        Ok(gap) => solution.sampling_gap = gap,
        Err(error) => {
            tracing::error!("no interval on the optimality gap: {error}");
            exit = Exit::Failure;
        }
    }
    // A failed write must not lose the result, so it is still printed.
    if let Some(output) = &arguments.output
        && let Err(error) = scuts_formats::write_solution(&model, &solution, output)
    {
        tracing::error!("{error}");
        exit = Exit::Failure;
    }
    if let (Err(error), Some(path)) = (traced, &arguments.trace) {
        tracing::error!("cannot write {}: {error}", path.display());
        exit = Exit::Failure;
    }
    Ok(exit.max(console::print(|out| {
        if arguments.json {
            scuts_formats::write_result(&model, &solution, out)
        } else {
            describe(&model, &solution, out)
        }
    })))
}

/// Solves further samples, if asked, to bound what the decision loses against the true optimum.
fn replicate(
    arguments: &Arguments,
    solution: &Solution,
    settings: &Settings,
    started: Instant,
) -> Result<Option<SamplingGap>, Refusal> {
    let (Some(count), Some(point)) = (arguments.search.replications, &solution.point) else {
        return Ok(None);
    };
    let (mut settings, mut excesses) = (settings.clone(), Vec::new());
    for replication in 1..=count {
        settings.time_limit = arguments
            .stopping
            .time_limit
            .map(|limit| limit.saturating_sub(started.elapsed()));
        let sample =
            scuts_formats::read_model_as(&arguments.file, arguments.reading.further(replication))?;
        let excess = scuts_stochastic::excess_in_sample(&sample, &point.first, &settings)?;
        settings.time_limit = arguments.stopping.time_limit;
        if let Some(status) = scuts_stochastic::limit_reached(&settings, started) {
            return Err(format!("replication {replication} ended with {}", status.name()).into());
        }
        tracing::info!(
            "Replication {replication} of {count}: the decision loses at most {}",
            number(excess)
        );
        excesses.push(excess);
    }
    Ok(Some(scuts_stochastic::sampling_gap(&excesses)?))
}

fn open_trace(
    path: &Path,
    arguments: &Arguments,
    settings: &Settings,
    started: Instant,
) -> Result<(), Refusal> {
    files::ensure_output(path, Some(&arguments.file))?;
    for known in arguments
        .search
        .debug_solution
        .iter()
        .chain(&arguments.search.start)
    {
        files::ensure_distinct(path, known)?;
    }
    let shown = path.display();
    if arguments
        .output
        .as_deref()
        .is_some_and(|output| output.components().eq(path.components()))
    {
        return Err(format!("--trace and --output both name {shown}").into());
    } else if path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
    {
        return Err(format!("cannot write {shown}: a trace is not compressed, so that a killed run leaves it readable").into());
    }
    trace::open(path, &arguments.file, settings, started)
        .map_err(|error| format!("cannot write {shown}: {error}").into())
}

fn read(path: &Path, reading: files::Reading) -> Result<Model, Refusal> {
    let _phase = tracing::debug_span!("read").entered();
    tracing::info!("scuts {}", env!("CARGO_PKG_VERSION"));
    tracing::info!("{}", field("File", path.display()));
    let model = files::read_model(path, reading)?;
    if tracing::enabled!(tracing::Level::INFO) {
        for line in Summary::new(&model).lines() {
            tracing::info!("{line}");
        }
    }
    Ok(model)
}

/// The result of a run that stopped while reading.
///
/// The writers need a model, but take nothing from it when there is no point, so any will do.
fn unread(status: Status, settings: &Settings) -> Result<(Model, Solution), Refusal> {
    tracing::info!("Stopped while reading the model: {}", status.name());
    let mut data = ModelData::default();
    data.first.variables.push(Variable {
        name: "unread".into(),
        kind: Kind::Continuous,
        lower: 0.0.into(),
        upper: 0.0.into(),
    });
    let solution = Solution {
        status,
        method: settings.method,
        relaxed: settings.relax,
        objective: None,
        bound: None,
        point: None,
        costs: Vec::new(),
        worst_case: Vec::new(),
        sampling_gap: None,
        statistics: Statistics::default(),
    };
    Ok((Model::new(data)?, solution))
}

fn describe(model: &Model, solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    let note = if solution.relaxed {
        " (relaxation)"
    } else {
        ""
    };
    let gap = solution.gap().map(|gap| format!("{:.4}%", 100.0 * gap));
    let lines = [
        field("Status", format!("{}{note}", solution.status.name())),
        field("Objective", number(solution.objective)),
        field("Bound", number(solution.bound)),
        field("Gap", gap.as_deref().unwrap_or("none")),
    ];
    writeln!(out, "{}", lines.join("\n"))?;

    if let Some(gap) = solution.sampling_gap {
        let text = format!(
            "at most {}, with {}% confidence",
            number(gap.upper),
            number(100.0 * gap.confidence)
        );
        writeln!(out, "{}", field("True gap", text))?;
    }
    let Some(point) = &solution.point else {
        return Ok(());
    };
    let values = model.first.variables.iter().zip(&point.first);
    let nonzero: Vec<_> = values.filter(|(_, value)| **value != 0.0).collect();
    let count = format!("{} of {} nonzero", nonzero.len(), point.first.len());
    writeln!(out, "{}", field("First stage", count))?;
    for (variable, value) in nonzero.iter().take(MOST_VALUES_SHOWN) {
        let name = format!("  {}", variable.name);
        writeln!(out, "{}", field(&name, number(**value)))?;
    }
    if nonzero.len() > MOST_VALUES_SHOWN {
        let hidden = nonzero.len() - MOST_VALUES_SHOWN;
        writeln!(
            out,
            "  and {hidden} more; --json and --output list them all"
        )?;
    }
    Ok(())
}
