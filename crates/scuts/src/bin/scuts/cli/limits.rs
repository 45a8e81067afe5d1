//! Ctrl-C, and the limits during work that cannot watch them itself.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use scuts::{Interrupt, Settings, Status};

use crate::cli::exit::{Exit, Refusal};

/// How often [`watch`] checks the limits. Work that takes less than this always finishes.
const POLL: Duration = Duration::from_millis(100);

/// A second signal within this time of the first is ignored, because `timeout` sends two at once:
/// one to the process and one to its group.
const DUPLICATE_SIGNAL_WINDOW: Duration = Duration::from_millis(50);

/// Makes the first Ctrl-C request the interrupt, and the second end the process.
pub fn handle_ctrl_c(interrupt: &Interrupt) {
    let interrupt = interrupt.clone();
    let mut first = None;
    let handler = ctrlc::set_handler(move || {
        if first.get_or_insert_with(Instant::now).elapsed() > DUPLICATE_SIGNAL_WINDOW {
            std::process::exit(Exit::Aborted as i32);
        }
        interrupt.request();
    });
    if let Err(error) = handler {
        tracing::warn!("Ctrl-C will end the solve without a result: {error}");
    }
}

/// How [`watch`] ended.
pub enum Watched<T> {
    Finished(T),
    /// The work is abandoned, and ends with the process.
    Stopped(Status),
}

/// Runs `work` on another thread until it ends or a limit, counted from `started`, is reached.
pub fn watch<T: Send + 'static>(
    settings: &Settings,
    started: Instant,
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<Watched<T>, Refusal> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new()
        .spawn(move || sender.send(work()).is_ok())
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(result) => return result.map(Watched::Finished),
            Err(RecvTimeoutError::Disconnected) => return Err("a worker thread failed".into()),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Some(status) = scuts::limit_reached(settings, started) {
            return Ok(Watched::Stopped(status));
        }
    }
}
