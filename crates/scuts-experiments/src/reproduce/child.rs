//! Runs one solve in a child process, so that however it ends, the run goes on.

use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use scuts_model::Status;

use super::worker::{COMMAND, Counts, Outcome, Reply, Request};

/// The status of a solve whose process ended for no known reason. It is tried again on resuming.
pub const FAILED: &str = "failed";

/// How often the parent checks for Ctrl-C and for the time limit.
const POLL: Duration = Duration::from_millis(20);
/// How long past its time limit a child may take to answer.
const GRACE: Duration = Duration::from_secs(3);
/// How long to wait after a child dies before calling it a failure. Ctrl-C reaches both processes,
/// and may kill the child before the parent's handler has run.
const SIGNAL_DELAY: Duration = Duration::from_millis(200);
/// The log says that a solve is still running after this time, and again each time it has doubled.
const HEARTBEAT: Duration = Duration::from_secs(30);

/// Solves a request. Returns nothing if `abandon` came true first.
pub fn solve(
    request: &Request,
    abandon: &dyn Fn() -> bool,
) -> io::Result<Option<(Option<Counts>, Outcome)>> {
    let line = serde_json::to_string(request)?;
    let (requests, mut input) = io::pipe()?;
    let (output, answers) = io::pipe()?;
    let (sender, replies) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        let lines = BufReader::new(output).lines().map_while(Result::ok);
        let mut replies = lines.filter_map(|line| serde_json::from_str(&line).ok());
        replies.try_for_each(|reply| sender.send(reply)).ok();
    })?;
    let mut child = Command::new(this_program()?)
        .args([COMMAND, "--quiet"])
        .stdin(requests)
        .stdout(answers)
        .stderr(Stdio::inherit())
        .spawn()?;
    // If the child is already dead, its exit status says why.
    writeln!(input, "{line}").ok();

    let mut counts = None;
    let (end, seconds) = listen(&replies, request, abandon, &mut counts);
    if !matches!(end, End::Died) {
        child.kill().ok();
    }
    let exit = child.wait()?;
    let silent = |status: &str| Outcome {
        status: status.into(),
        seconds,
        ..Outcome::default()
    };
    let outcome = match end {
        End::Answered(outcome) => outcome,
        End::Overdue => silent(Status::TimeLimit.name()),
        End::Abandoned => return Ok(None),
        End::Died => {
            std::thread::sleep(SIGNAL_DELAY);
            if abandon() {
                return Ok(None);
            }
            tracing::warn!("the solve's process ended without a result ({exit})");
            silent(if is_out_of_memory(exit) {
                Status::MemoryLimit.name()
            } else {
                FAILED
            })
        }
    };
    Ok(Some((counts, outcome)))
}

enum End {
    Answered(Outcome),
    Overdue,
    Abandoned,
    Died,
}

/// Waits for the end of a solve, and returns it with the seconds that the solve ran.
fn listen(
    replies: &Receiver<Reply>,
    request: &Request,
    abandon: &dyn Fn() -> bool,
    counts: &mut Option<Counts>,
) -> (End, f64) {
    let mut started = None::<Instant>;
    let mut mention = HEARTBEAT;
    loop {
        let reply = replies.recv_timeout(POLL);
        let elapsed = started.map_or(Duration::ZERO, |started| started.elapsed());
        let end = match reply {
            Ok(Reply::Ended(outcome)) => End::Answered(outcome),
            Ok(Reply::Started(sizes)) => {
                (*counts, started) = (Some(sizes), Some(Instant::now()));
                continue;
            }
            _ if abandon() => End::Abandoned,
            Err(RecvTimeoutError::Disconnected) => End::Died,
            _ if elapsed > request.conditions.time_limit + GRACE => End::Overdue,
            Err(RecvTimeoutError::Timeout) => {
                if elapsed >= mention {
                    let (name, seconds) = (request.job.name(), mention.as_secs());
                    tracing::info!("  {name:<11} still running after {seconds} s");
                    mention *= 2;
                }
                continue;
            }
        };
        return (end, elapsed.as_secs_f64());
    }
}

/// On Linux this stays the running binary even if its file is rebuilt during a long run.
fn this_program() -> io::Result<PathBuf> {
    let running = PathBuf::from("/proc/self/exe");
    if running.exists() {
        Ok(running)
    } else {
        std::env::current_exe()
    }
}

/// The kernel ends a process with SIGKILL when memory runs out, and a failed allocation aborts.
#[cfg(unix)]
fn is_out_of_memory(exit: ExitStatus) -> bool {
    use std::os::unix::process::ExitStatusExt;
    const SIGABRT: i32 = 6;
    const SIGKILL: i32 = 9;
    matches!(exit.signal(), Some(SIGABRT | SIGKILL))
}

#[cfg(not(unix))]
fn is_out_of_memory(_: ExitStatus) -> bool {
    false
}
