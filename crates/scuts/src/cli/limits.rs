//! The limits of a command, also during work that cannot watch them itself.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use scuts::{Settings, Status};

use crate::cli::exit::Refusal;
use crate::cli::signals;
use crate::cli::text::number;

/// How often [`watch`] checks the limits. Work that takes less than this always finishes.
const POLL: Duration = Duration::from_millis(100);

/// Makes a signal interrupt the work, and a limit end it at once, since the process is about to exit.
pub fn prepare(settings: &mut Settings) {
    signals::interrupt_on_signal(&settings.interrupt);
    settings.abandon_threads = true;
    if settings.gap >= 1.0 {
        let (gap, percent) = (number(settings.gap), number(100.0 * settings.gap));
        tracing::warn!(
            "--gap {gap} means {percent}%, which almost any solution meets; for {gap}% write --gap {gap}%"
        );
    }
}

/// The settings with the time that is left of a limit which counts from `started`.
pub fn remaining(settings: &Settings, started: Instant) -> Settings {
    let mut left = settings.clone();
    left.time_limit = (settings.time_limit).map(|limit| limit.saturating_sub(started.elapsed()));
    left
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
