//! The two streams: the log on stderr and the result on stdout. A closed pipe is no error on either.

use std::fmt;
use std::io::{self, BufWriter, ErrorKind, Write};

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use crate::commands::Exit;

/// The digits of a number that a person reads. The JSON has all of them.
const SIGNIFICANT_DIGITS: usize = 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Log")]
pub struct Verbosity {
    /// Log only warnings and errors
    #[arg(short, long, global = true)]
    quiet: bool,
    /// Log more detail; -vv logs everything
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

/// Sends the log to stderr.
pub fn start_log(verbosity: &Verbosity) {
    let level = match verbosity.verbose {
        _ if verbosity.quiet => Level::WARN,
        0 => Level::INFO,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(io::stderr)
        // Reporting a failed write to stderr on stderr would panic.
        .log_internal_errors(false)
        .event_format(PlainLine)
        .init();
}

/// An event as its message alone, after `warning: ` or `error: ` if it is one.
struct PlainLine;

impl<S, N> FormatEvent<S, N> for PlainLine
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => writer.write_str("error: ")?,
            Level::WARN => writer.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// Prints a command's result on stdout.
#[must_use]
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Exit {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            tracing::error!("cannot write to stdout: {error}");
            Exit::Failure
        }
        _ => Exit::Success,
    }
}

/// A line of a report, with the values of all lines in one column.
pub fn field(label: &str, value: impl fmt::Display) -> String {
    format!("{label:<15} {value}")
}

/// A number without its rounding noise, or `none`.
pub fn number(value: impl Into<Option<f64>>) -> String {
    let Some(value) = value.into() else {
        return "none".into();
    };
    let scientific = format!("{value:.*e}", SIGNIFICANT_DIGITS - 1);
    let rounded = scientific.parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// `1 norm`, `2 norms`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
