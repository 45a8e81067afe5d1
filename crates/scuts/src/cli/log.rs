//! The log on stderr: plain lines, and on a terminal a live line of progress below them.

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::AnsiColor;
use indicatif::{ProgressBar, ProgressStyle};
use scuts::trace::{self, PROGRESS_TARGET, Recorder, Stopwatch, TRACE_TARGET};
use serde_json::Value;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{FilterExt, Targets, filter_fn};
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{EnvFilter, Layer};

use crate::cli::text::one_line;

/// The log and `RUST_LOG` call both crates that search by one name.
const SEARCH: &str = "scuts_search";
const SEARCH_CRATES: [&str; 2] = ["scuts_mip", "scuts_stochastic"];

/// The shortest pause between two drawings of the live line.
const REDRAW: Duration = Duration::from_millis(100);

/// The live line, while it is on the screen.
static LIVE_LINE: Mutex<Option<ProgressBar>> = Mutex::new(None);

static STOPWATCH: LazyLock<Stopwatch> = LazyLock::new(Stopwatch::default);

/// The log names a phase that took at least this share of the time.
const LEAST_SHARE: f64 = 0.01;

#[derive(clap::Args)]
#[command(next_help_heading = "Log")]
pub struct Verbosity {
    /// Log only warnings and errors
    #[arg(short, long, global = true)]
    quiet: bool,
    /// Log more detail; -vv logs everything. RUST_LOG sets the level by crate and phase
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

/// Repeats each directive for [`SEARCH`] for each of [`SEARCH_CRATES`].
fn expand_search(directives: &str) -> String {
    let expand = |directive: &str| match directive.trim().strip_prefix(SEARCH) {
        Some(rest) => SEARCH_CRATES.map(|name| format!("{name}{rest}")).join(","),
        None => directive.to_owned(),
    };
    let expanded: Vec<_> = directives.split(',').map(expand).collect();
    expanded.join(",")
}

/// Sends the log to stderr, and the structured events to the recorder if there is one.
pub fn start(verbosity: &Verbosity, recorder: Option<&Recorder>, started: Instant) {
    let level = match verbosity.verbose {
        _ if verbosity.quiet => LevelFilter::WARN,
        0 => LevelFilter::INFO,
        1 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let wishes = expand_search(&std::env::var("RUST_LOG").unwrap_or_default());
    let parsed = EnvFilter::builder().parse(format!("{level},{wishes}").trim_end_matches(','));
    let fault = parsed.as_ref().err().map(ToString::to_string);
    let filter = parsed.unwrap_or_else(|_| EnvFilter::default().add_directive(level.into()));
    // An error says why the exit code is 2, so no filter hides it.
    let filter = filter.or(LevelFilter::ERROR).and(
        filter_fn(|metadata| !metadata.target().starts_with(TRACE_TARGET))
            .with_max_level_hint(LevelFilter::TRACE),
    );

    let is_terminal =
        io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    let colours = match is_terminal {
        true => AutoStream::choice(&io::stderr()),
        false => ColorChoice::Never,
    };
    let mut layers = vec![Lines { colours }.with_filter(filter).boxed()];
    if is_terminal && !verbosity.quiet {
        let drawn = Mutex::new(started);
        let progress = Targets::new().with_target(PROGRESS_TARGET, Level::TRACE);
        layers.push(Live { started, drawn }.with_filter(progress).boxed());
    }
    layers.extend((!verbosity.quiet).then(|| STOPWATCH.layer().boxed()));
    layers.extend(recorder.map(|recorder| recorder.layer().boxed()));
    tracing_subscriber::registry().with(layers).init();
    if let Some(fault) = fault {
        tracing::warn!("RUST_LOG is ignored: {fault}");
    }
    demote_clarabel_panics();
}

/// The solver catches a panic of Clarabel and tries other settings, so it is only a detail.
fn demote_clarabel_panics() {
    let previous = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        match panic
            .location()
            .is_some_and(|at| at.file().contains("clarabel"))
        {
            true => tracing::debug!("{panic}"),
            false => previous(panic),
        }
    }));
}

/// Logs the time since `started`, and the phases that it went to.
pub fn time_by_phase(started: Instant) {
    let mut phases: Vec<_> = STOPWATCH.seconds().into_iter().collect();
    phases.sort_by(|a, b| b.1.total_cmp(&a.1));
    let total: f64 = phases.iter().map(|phase| phase.1).sum();
    let shares: Vec<_> = (phases.iter())
        .filter(|phase| phase.1 > LEAST_SHARE * total)
        .map(|(name, seconds)| format!("{name} {:.0}%", 100.0 * seconds / total))
        .collect();
    tracing::info!(
        "Time: {:.2} s; {}",
        started.elapsed().as_secs_f64(),
        shares.join(", ")
    );
}

/// Removes the live line, before something else is printed. It stays away while the guard lives.
pub fn end_live_line() -> MutexGuard<'static, Option<ProgressBar>> {
    let mut live = LIVE_LINE.lock().unwrap_or_else(PoisonError::into_inner);
    live.take().inspect(|line| line.finish_and_clear());
    live
}

/// Shows an event as its message, after its kind or, for a detail, its crate and phase.
struct Lines {
    colours: ColorChoice,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let label = |colour: AnsiColor, word: &str| {
            let style = colour.on_default().bold();
            format!("{style}{word}:{style:#} ")
        };
        let mut line = match *event.metadata().level() {
            Level::ERROR => label(AnsiColor::Red, "error"),
            Level::WARN => label(AnsiColor::Yellow, "warning"),
            Level::INFO => String::new(),
            _ => {
                let target = event.metadata().target();
                let origin = match target.split("::").next().unwrap_or_default() {
                    name if SEARCH_CRATES.contains(&name) => SEARCH,
                    name => name,
                };
                match context.event_span(event) {
                    Some(phase) => format!("{origin}[{}]: ", phase.name()),
                    None => format!("{origin}: "),
                }
            }
        };
        let mut fields = trace::fields(event);
        let message = fields.remove("message").unwrap_or_default();
        line.push_str(&one_line(message.as_str().unwrap_or_default()));
        for (name, value) in fields {
            write!(line, " {name}={value}").ok();
        }
        line.push('\n');
        let _hidden = end_live_line();
        // A closed pipe is no error.
        let mut stderr = AutoStream::new(io::stderr().lock(), self.colours);
        stderr.write_all(line.as_bytes()).ok();
    }
}

/// Redraws one line from the `progress` events.
struct Live {
    started: Instant,
    drawn: Mutex<Instant>,
}

impl<S: Subscriber> Layer<S> for Live {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut drawn = self.drawn.lock().unwrap_or_else(PoisonError::into_inner);
        if drawn.elapsed() < REDRAW {
            return;
        }
        *drawn = Instant::now();
        let fields = Value::Object(trace::fields(event));
        let gap = match (fields["objective"].as_f64(), fields["bound"].as_f64()) {
            (Some(objective), Some(bound)) => {
                let gap = (objective - bound).abs() / objective.abs().max(1e-10);
                format!("gap {:.4}%", (100.0 * gap).min(999.0))
            }
            (Some(_), None) => "no bound yet".to_owned(),
            (None, _) => "no solution yet".to_owned(),
        };
        let seconds = self.started.elapsed().as_secs_f64();
        let (nodes, open) = (&fields["nodes"], &fields["open"]);
        let style = || ProgressStyle::with_template("{wide_msg}").expect("a valid template");
        let mut live = LIVE_LINE.lock().unwrap_or_else(PoisonError::into_inner);
        live.get_or_insert_with(|| ProgressBar::no_length().with_style(style()))
            .set_message(format!("{seconds:.1} s, {nodes} nodes, {open} open, {gap}"));
    }
}
