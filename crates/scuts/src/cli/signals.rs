//! Ctrl-C, and the signals that mean the same: SIGTERM, as from a scheduler, and SIGHUP.

use std::io;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use scuts::Interrupt;
use scuts_formats::discard_unfinished;

use crate::cli::exit::Exit;

/// A second signal within this time of the first is ignored, because `timeout` sends two at once:
/// one to the process and one to its group.
const DUPLICATE_WINDOW: Duration = Duration::from_millis(50);

/// What the first signal asks to stop. A command without one ends at once.
static INTERRUPT: OnceLock<Interrupt> = OnceLock::new();

/// Makes the first signal request the interrupt, and the second end the process.
pub fn interrupt_on_signal(interrupt: &Interrupt) {
    INTERRUPT.get_or_init(|| interrupt.clone());
}

/// From now on, a signal that ends the process first removes any file that is half written.
pub fn handle() {
    if let Err(error) = listen() {
        tracing::warn!("Ctrl-C will end the run without a result: {error}");
    }
}

/// Acts on a signal. `first` holds the time of the first, and `end` ends a command that has no interrupt.
fn respond(first: &mut Option<Instant>, may_abort: bool, end: impl FnOnce()) {
    let is_repeated = first.get_or_insert_with(Instant::now).elapsed() > DUPLICATE_WINDOW;
    match INTERRUPT.get() {
        Some(interrupt) if !(is_repeated && may_abort) => interrupt.request(),
        interrupt => {
            discard_unfinished();
            if interrupt.is_none() {
                end();
            }
            std::process::exit(Exit::Aborted as i32);
        }
    }
}

#[cfg(unix)]
fn listen() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let hangup = (!ignores_hangup()).then_some(SIGHUP);
    let mut signals =
        signal_hook::iterator::Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup))?;
    let listener = std::thread::Builder::new().spawn(move || {
        let mut first = None;
        for signal in signals.forever() {
            // A closing terminal hangs up more than once.
            respond(&mut first, signal != SIGHUP, || {
                signal_hook::low_level::emulate_default_handler(signal).ok();
            });
        }
    });
    listener.map(drop)
}

/// Whether the process runs under `nohup`. Only Linux tells, and only if no library has taken the signal
/// over, as MPI's UCX does when it is loaded. Otherwise, redirected output is the sign.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    use std::io::IsTerminal;

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let has_hangup = |set: &str| {
        let mask = status.lines().find_map(|line| line.strip_prefix(set))?;
        // SIGHUP is signal 1, and so the lowest bit.
        Some(u128::from_str_radix(mask.trim(), 16).ok()? & 1 == 1)
    };
    has_hangup("SigIgn:")
        .filter(|_| has_hangup("SigCgt:") == Some(false))
        .unwrap_or_else(|| !io::stdout().is_terminal())
}

#[cfg(not(unix))]
fn listen() -> io::Result<()> {
    let mut first = None;
    ctrlc::set_handler(move || respond(&mut first, true, || {})).map_err(io::Error::other)
}
