//! The result on stdout, where a closed pipe is no error.

use std::io::{self, BufWriter, ErrorKind, Write};

use crate::cli::exit::Exit;

/// Prints a command's result on stdout.
#[must_use]
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Exit {
    drop(crate::cli::log::end_live_line());
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            tracing::error!("cannot write to stdout: {error}");
            Exit::Failure
        }
        _ => Exit::Success,
    }
}
