//! `scuts solve`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use scuts::ranks::{Peer, Ranks};
use scuts::trace::Recorder;
use scuts::{Method, Model, NodeSolver, Settings, Solution, Status};
use scuts_formats::SOLUTION_COLUMNS;

use crate::cli::exit::{Exit, Refusal};
use crate::cli::limits::{self, Watched};
use crate::cli::text::{field, number};
use crate::cli::{console, files, log, outputs, values};

/// The most entries of one list in the readable result.
const MOST_VALUES_SHOWN: usize = 20;

const EXAMPLES: &str = "\
Examples:
  scuts solve model.json
  scuts solve model.json --time-limit 60 --output solution.json
  scuts solve model.json --gap 1% --duals --output solution.csv
  scuts solve model.json --trace search.jsonl
  scuts solve model.json --checkpoint saved.ckpt --resume saved.ckpt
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
    /// Write the solution file, with every scenario's recourse, whatever the status. A name that ends in .csv gets a table, and - is stdout
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also find the duals, reduced costs and slacks, with the integers fixed
    #[arg(long)]
    duals: bool,
    /// Write the events of the search as JSON Lines, for `scuts report`
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    saving: Saving,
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
    /// The relative gap at which a solution is optimal, such as 0.01 or 1%
    #[arg(long, default_value_t = Settings::default().gap, value_parser = values::relative_gap, allow_hyphen_values = true)]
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

#[derive(clap::Args)]
#[command(next_help_heading = "Checkpoints")]
struct Saving {
    /// Save the search here at each interval, and when the solve ends
    #[arg(long, value_name = "FILE", conflicts_with = "relax")]
    checkpoint: Option<PathBuf>,
    /// The time between two checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "60", requires = "checkpoint", value_parser = values::seconds, allow_hyphen_values = true)]
    checkpoint_interval: Duration,
    /// Go on from this checkpoint of the same model
    #[arg(long, value_name = "FILE", conflicts_with = "relax")]
    resume: Option<PathBuf>,
}

impl Arguments {
    /// The model, for a rank other than 0, which also takes its threads and memory limit.
    pub fn read_as_follower(&self, peer: &Peer, settings: &mut Settings) -> Result<Model, Refusal> {
        (settings.threads, settings.memory_limit) =
            (self.search.threads, self.stopping.memory_limit);
        let options = self.reading.within(settings.memory_limit).options(0);
        files::read_share(&self.file, &options, Some(peer))
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.method = self.search.method;
        settings.relax = self.search.relax;
        settings.duals = self.duals;
        settings.convexify = self.search.convexify;
        settings.node_solver = self.search.node_solver;
        settings.threads = self.search.threads;
        settings.gap = self.stopping.gap;
        settings.absolute_gap = self.stopping.absolute_gap;
        settings.time_limit = self.stopping.time_limit;
        settings.node_limit = self.stopping.node_limit;
        settings.memory_limit = self.stopping.memory_limit;
        settings.checkpoint.clone_from(&self.saving.checkpoint);
        settings.checkpoint_interval = self.saving.checkpoint_interval;
        settings.resume.clone_from(&self.saving.resume);
        settings
    }
}

pub fn run(
    arguments: &Arguments,
    ranks: Option<(&Ranks, &Peer)>,
    recorder: &Recorder,
    started: Instant,
) -> Result<Exit, Refusal> {
    let mut settings = arguments.settings();
    let (ranks, peer) = ranks.unzip();
    settings.ranks = ranks.cloned();
    for saved in settings.checkpoint.iter().chain(&settings.resume) {
        if let Some(output) = arguments
            .output
            .iter()
            .chain(&arguments.trace)
            .find(|output| *output == saved || files::ensure_distinct(output, saved).is_err())
        {
            return Err(format!(
                "writing {} would overwrite the checkpoint",
                output.display()
            )
            .into());
        }
    }
    limits::prepare(&mut settings);
    for written in arguments.output.iter().chain(&arguments.trace) {
        arguments.reading.ensure_distinct(written)?;
    }
    if let Some(output) = &arguments.output {
        ensure_output(output, &arguments.file)?;
    }

    if let Some(path) = &arguments.trace {
        ensure_trace(path, arguments)?;
        let opened = recorder.open(path, &arguments.file, &settings, started);
        opened.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }

    let (path, reading) = (
        arguments.file.clone(),
        arguments.reading.within(settings.memory_limit),
    );
    let peer = peer.cloned();
    let read = move || read(&path, reading, peer.as_ref());
    let mut solution = match limits::watch(&settings, started, read)? {
        Watched::Finished(model) => {
            recorder.describe(&model);
            if let Some(path) = &arguments.search.start {
                settings.start = Some(model.read_decision(path)?);
            }
            if let Some(path) = &arguments.search.debug_solution {
                model.read_debug_solution(path, &mut settings)?;
            }
            scuts::solve(&model, &limits::remaining(&settings, started))?
        }
        Watched::Stopped(status) => {
            tracing::info!("Stopped while reading the model: {}", status.name());
            Solution::stopped(status, &settings)
        }
    };
    let traced = recorder.close(&solution);

    let mut exit = Exit::success_if(solution.status().is_proven());
    if arguments.duals && solution.decision().is_some() && !solution.has_duals() {
        exit = Exit::Failure;
    }
    let sample = |replication| Model::read_with(&arguments.file, &reading.options(replication));
    if let Some(count) = arguments.search.replications
        && let Err(error) = solution.replicate(count, sample, &settings, started)
    {
        tracing::error!("no interval on the optimality gap: {error}");
        exit = Exit::Failure;
    }
    solution.set_seconds(started.elapsed().as_secs_f64());
    log::time_by_phase(started);
    if matches!(solution.status(), Status::Infeasible | Status::Unbounded) {
        tracing::info!(
            "To see why, run: scuts explain {}",
            arguments.file.display()
        );
    }
    // A failed write must not lose the result, so it is still printed.
    let file = arguments
        .output
        .as_deref()
        .filter(|it| !outputs::is_stdout(it));
    if let Some(Err(error)) = file.map(|file| solution.write(file)) {
        tracing::error!("{error}");
        exit = Exit::Failure;
    }
    if let (Err(error), Some(path)) = (traced, &arguments.trace) {
        tracing::error!("cannot write {}: {error}", path.display());
        exit = Exit::Failure;
    }
    Ok(exit.max(console::print(|out| {
        if arguments.output.is_some() && file.is_none() {
            solution.write_to(out)
        } else if arguments.json {
            solution.write_json(out)
        } else {
            describe(&solution, settings.relax, out)
        }
    })))
}

/// Refuses a solution file that cannot be written or would destroy a model.
fn ensure_output(output: &Path, model: &Path) -> Result<(), Refusal> {
    if outputs::has_ending(output, ".csv") {
        return outputs::ensure_table(output, &SOLUTION_COLUMNS, "solution");
    } else if [".xlsx", ".ods"]
        .iter()
        .any(|ending| outputs::has_ending(output, ending))
    {
        let shown = output.display();
        return Err(
            format!("cannot write {shown}: for a spreadsheet, end the name in .csv").into(),
        );
    }
    files::ensure_output(output, Some(model))?;
    outputs::ensure_no_model(output, Some(model))
}

/// Refuses a trace file that cannot be written or would destroy another file of the run.
fn ensure_trace(path: &Path, arguments: &Arguments) -> Result<(), Refusal> {
    files::ensure_output(path, Some(&arguments.file))?;
    outputs::ensure_no_model(path, Some(&arguments.file))?;
    let search = &arguments.search;
    for input in search.debug_solution.iter().chain(&search.start) {
        files::ensure_distinct(path, input)?;
    }
    let shown = path.display();
    if outputs::is_stdout(path) {
        return Err("--trace needs a file, since stdout takes the result".into());
    } else if arguments.output.as_deref() == Some(path) {
        return Err(format!("--trace and --output both name {shown}").into());
    } else if (path.extension()).is_some_and(|it| it.eq_ignore_ascii_case("gz")) {
        let reason = "a trace is not compressed, so that a killed run leaves it readable";
        return Err(format!("cannot write {shown}: {reason}").into());
    }
    Ok(())
}

fn read(path: &Path, reading: files::Reading, peer: Option<&Peer>) -> Result<Model, Refusal> {
    let _phase = tracing::debug_span!("read").entered();
    tracing::info!("scuts {}", env!("CARGO_PKG_VERSION"));
    tracing::info!("{}", field("File", path.display()));
    let model = files::read_share(path, &reading.options(0), peer)?;
    // The summary takes a pass over the table.
    let summary = tracing::enabled!(tracing::Level::INFO).then(|| model.to_string());
    for line in summary.unwrap_or_default().lines() {
        tracing::info!("{line}");
    }
    Ok(model)
}

fn describe(solution: &Solution, is_relaxed: bool, out: &mut dyn Write) -> io::Result<()> {
    let note = if is_relaxed { " (relaxation)" } else { "" };
    let gap = solution.gap().map(|gap| format!("{:.4}%", 100.0 * gap));
    let lines = [
        field("Status", format!("{}{note}", solution.status().name())),
        field("Objective", number(solution.objective())),
        field("Bound", number(solution.bound())),
        field("Gap", gap.as_deref().unwrap_or("none")),
    ];
    writeln!(out, "{}", lines.join("\n"))?;

    if let Some((loss, confidence)) = solution.sampling_gap() {
        let (loss, percent) = (number(loss), number(100.0 * confidence));
        let text = format!("at most {loss}, with {percent}% confidence");
        writeln!(out, "{}", field("True gap", text))?;
    }
    if solution.decision().is_some() {
        list_nonzero("First stage", solution.first_stage(), out)?;
    }
    if solution.has_duals() {
        list_nonzero("Duals", solution.duals(None), out)?;
        list_nonzero("Reduced costs", solution.reduced_costs(None), out)?;
        let slacks = solution.slacks(None).filter(|slack| slack.1.is_finite());
        list_nonzero("Slacks", slacks, out)?;
    }
    Ok(())
}

fn list_nonzero<'a>(
    heading: &str,
    entries: impl Iterator<Item = (&'a str, f64)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (nonzero, zero): (Vec<_>, Vec<_>) = entries.partition(|entry| entry.1 != 0.0);
    let count = format!(
        "{} of {} nonzero",
        nonzero.len(),
        nonzero.len() + zero.len()
    );
    writeln!(out, "{}", field(heading, count))?;
    for &(name, value) in nonzero.iter().take(MOST_VALUES_SHOWN) {
        writeln!(out, "{}", field(&format!("  {name}"), number(value)))?;
    }
    if let more @ 1.. = nonzero.len().saturating_sub(MOST_VALUES_SHOWN) {
        writeln!(out, "  and {more} more; --json and --output list them all")?;
    }
    Ok(())
}
