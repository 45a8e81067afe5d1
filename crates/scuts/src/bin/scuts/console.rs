//! The result on stdout, where a closed pipe is no error.

use std::fmt;
use std::io::{self, BufWriter, ErrorKind, Write};

use crate::commands::Exit;

/// The digits of a number that a person reads. The JSON has all of them.
const SIGNIFICANT_DIGITS: usize = 10;

/// Prints a command's result on stdout.
#[must_use]
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Exit {
    crate::log::end_live_line();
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
