//! The log on stderr: plain lines, and on a terminal a live line of progress below them.

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use scuts_model::relative_gap;
use scuts_stochastic::{PROGRESS_TARGET, TRACE_TARGET};
use serde_json::Value;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{FilterExt, Targets, filter_fn};
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{EnvFilter, Layer};

use crate::{fields, trace};

/// Returns to the start of the line and erases it.
const ERASE: &str = "\r\x1b[K";

/// The shortest pause between two drawings of the live line.
const REDRAW: Duration = Duration::from_millis(100);

/// Whether the live line is on the screen.
static IS_LIVE: AtomicBool = AtomicBool::new(false);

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

/// `scuts_search` stands for both crates that search, `scuts_mip` and `scuts_stochastic`.
fn with_current_targets(directives: &str) -> String {
    let expand = |directive: &str| match directive.trim().strip_prefix("scuts_search") {
        Some(rest) => format!("scuts_mip{rest},scuts_stochastic{rest}"),
        None => directive.to_owned(),
    };
    directives
        .split(',')
        .map(expand)
        .collect::<Vec<_>>()
        .join(",")
}

/// Sends the log to stderr and, if `traces`, the structured events to the trace file.
pub fn start(verbosity: &Verbosity, traces: bool, started: Instant) {
    let level = match verbosity.verbose {
        _ if verbosity.quiet => LevelFilter::WARN,
        0 => LevelFilter::INFO,
        1 => LevelFilter::DEBUG,
        _ => LevelFilter::TRACE,
    };
    let wishes = with_current_targets(&std::env::var("RUST_LOG").unwrap_or_default());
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
    let colours = is_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let mut layers = vec![Lines { colours }.with_filter(filter).boxed()];
    if is_terminal && !verbosity.quiet {
        let live = Live {
            started,
            drawn: Mutex::new(started),
        };
        layers.push(
            live.with_filter(Targets::new().with_target(PROGRESS_TARGET, Level::TRACE))
                .boxed(),
        );
    }
    if traces {
        layers.push(trace::layer().boxed());
    }
    tracing_subscriber::registry().with(layers).init();
    if let Some(fault) = fault {
        tracing::warn!("RUST_LOG is ignored: {fault}");
    }
}

/// Writes over the live line. A closed pipe is no error.
fn show(text: &str, is_live: bool) {
    let mut stderr = io::stderr().lock();
    let erase = if IS_LIVE.swap(is_live, Ordering::Relaxed) {
        ERASE
    } else {
        ""
    };
    stderr.write_all(format!("{erase}{text}").as_bytes()).ok();
}

/// Removes the live line, before something else is printed.
pub fn end_live_line() {
    show("", false);
}

/// Shows an event as its message, after its kind or, for a detail, its crate and phase.
struct Lines {
    colours: bool,
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let label = |colour: u8, word: &str| match self.colours {
            true => format!("\x1b[1;{colour}m{word}:\x1b[0m "),
            false => format!("{word}: "),
        };
        let mut line = match *event.metadata().level() {
            Level::ERROR => label(31, "error"),
            Level::WARN => label(33, "warning"),
            Level::INFO => String::new(),
            _ => {
                let origin = event
                    .metadata()
                    .target()
                    .split("::")
                    .next()
                    .unwrap_or_default();
                let phase = context
                    .event_span(event)
                    .map(|span| format!("[{}]", span.name()));
                format!("{origin}{}: ", phase.unwrap_or_default())
            }
        };
        let mut fields = fields::of(event);
        // A name from the user's files must not drive the terminal.
        for character in fields
            .remove("message")
            .as_ref()
            .and_then(Value::as_str)
            .unwrap_or_default()
            .chars()
        {
            if character.is_control() && !matches!(character, '\n' | '\t') {
                line.extend(character.escape_default());
            } else {
                line.push(character);
            }
        }
        for (name, value) in fields {
            write!(line, " {name}={value}").ok();
        }
        line.push('\n');
        show(&line, false);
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
        let fields = Value::Object(fields::of(event));
        let gap = match (fields["objective"].as_f64(), fields["bound"].as_f64()) {
            (Some(objective), Some(bound)) => format!(
                "gap {:.4}%",
                (100.0 * relative_gap(objective, bound)).min(999.0)
            ),
            (Some(_), None) => "no bound yet".to_owned(),
            (None, _) => "no solution yet".to_owned(),
        };
        let seconds = self.started.elapsed().as_secs_f64();
        show(
            &format!(
                "{seconds:.1} s, {} nodes, {} open, {gap}",
                fields["nodes"], fields["open"]
            ),
            true,
        );
    }
}
