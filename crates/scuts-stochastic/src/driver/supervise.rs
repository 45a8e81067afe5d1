//! Runs a solve on its own threads while the caller's thread watches the limits.
//!
//! Clarabel cannot be stopped inside a factorisation. So when the solver does not answer a request
//! to stop in time, the result is taken from the tracker and its threads are left to end by themselves.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use scuts_model::{Method, Model, Solution, Status, widest_spreads};
use scuts_relax::Stop;

use crate::progress::{Progress, Tracker};
use crate::run::{KnownSolution, Run};
use crate::settings::{Settings, SolveError};

/// How often the limits are checked.
pub(crate) const POLL: Duration = Duration::from_millis(10);

/// The pause between reports of progress.
const REPORT_PAUSE: Duration = Duration::from_millis(100);

/// How long the solver gets to answer a request to stop.
const GRACE: Duration = Duration::from_millis(300);

/// Scenario searches run inside the main search's parallel loops, which nests their frames.
const STACK_BYTES: usize = 16 << 20;

/// Solves a model.
///
/// Reaching a limit is no error: the solution then has that status, the incumbent and a valid bound.
pub fn solve(model: &Model, settings: &Settings) -> Result<Solution, SolveError> {
    solve_with_progress(model, settings, &mut |_| {})
}

/// The same, reporting on the caller's thread about ten times a second, and once at the end.
pub fn solve_with_progress(
    model: &Model,
    settings: &Settings,
    report: &mut dyn FnMut(&Progress),
) -> Result<Solution, SolveError> {
    settings.validate()?;
    let started = Instant::now();
    let debug_solution = settings
        .debug_solution
        .as_ref()
        .map(|point| KnownSolution::new(model, point))
        .transpose()?;
    let method = match settings.method {
        Method::Auto if model.is_two_stage() => Method::Benders,
        Method::Auto => Method::Extensive,
        method => method,
    };
    let tracker = Arc::new(Tracker::new(model, method, started));
    if let Some(status) = limit_reached(settings, started) {
        return Ok(tracker.close(status, settings.relax));
    }
    let pool = thread_pool(settings)?;
    let stop = Stop::default();
    let (sender, receiver) = mpsc::channel();
    let shared = (
        model.clone(),
        settings.clone(),
        tracker.clone(),
        stop.clone(),
    );
    pool.spawn(move || {
        let (model, settings, tracker, stop) = &shared;
        let run = Run {
            model,
            settings,
            tracker,
            stop,
            debug_solution: debug_solution.as_ref(),
            referee: None,
        };
        let ending = catch_unwind(AssertUnwindSafe(|| super::decide(run)));
        if debug_solution.is_some_and(|debug_solution| debug_solution.solution.fault().is_none()) {
            tracing::info!("Debug solution: no cut or node lost it wrongly");
        }
        // The supervisor may have stopped listening.
        sender.send(ending.unwrap_or(Ok(None))).ok();
    });

    let (mut limit, mut reported) = (None::<(Status, Instant)>, started);
    let proven = loop {
        match receiver.recv_timeout(POLL) {
            Ok(ending) => break ending?,
            Err(RecvTimeoutError::Disconnected) => break None,
            Err(RecvTimeoutError::Timeout) => tracker.tick(),
        }
        if reported.elapsed() >= REPORT_PAUSE {
            reported = Instant::now();
            report(&tracker.snapshot());
        }
        limit = limit.or_else(|| Some((limit_reached(settings, started)?, Instant::now())));
        if let Some((_, since)) = limit {
            stop.request();
            if since.elapsed() >= GRACE {
                break None;
            }
        }
    };
    report(&tracker.snapshot());
    let status = proven
        .or(limit.map(|limit| limit.0))
        .unwrap_or(Status::NumericalTrouble);
    if status == Status::NumericalTrouble {
        tracing::warn!(
            "floating point cannot decide this model; its numbers lie furthest apart in {}, so rescale those first",
            widest_spreads(model).join(", ")
        );
    }
    Ok(tracker.close(status, settings.relax))
}

/// The limit that a solve which began at `started` has reached, if any.
pub fn limit_reached(settings: &Settings, started: Instant) -> Option<Status> {
    let exceeds =
        |limit| memory_stats::memory_stats().is_some_and(|used| used.physical_mem as u64 > limit);
    if settings.interrupt.requested() {
        Some(Status::Interrupted)
    } else if settings
        .time_limit
        .is_some_and(|limit| started.elapsed() >= limit)
    {
        Some(Status::TimeLimit)
    } else if settings.memory_limit.is_some_and(exceeds) {
        Some(Status::MemoryLimit)
    } else {
        None
    }
}

pub(crate) fn thread_pool(settings: &Settings) -> Result<rayon::ThreadPool, SolveError> {
    let threads = settings
        .threads
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .build()
        .map_err(|error| SolveError::Threads(error.to_string()))
}
