//! Runs a solve on its own threads while the caller's thread watches the limits.
//!
//! Clarabel cannot be stopped inside a factorisation. The caller chooses between waiting for that to
//! end, and taking the result from the tracker while the threads are left to end by themselves.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use scuts_model::{Method, Model, Solution, Status, widest_spreads};
use scuts_relax::Stop;

use crate::progress::{Progress, Tracker};
use crate::run::{KnownSolution, Run};
use crate::settings::{Settings, SolveError};
use crate::workers::Workers;

/// How often the limits are checked.
const POLL: Duration = Duration::from_millis(10);

/// The pause between reports of progress.
const REPORT_PAUSE: Duration = Duration::from_millis(100);

/// How long the solver gets to answer a request to stop, if its threads may be abandoned.
const GRACE: Duration = Duration::from_millis(300);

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
    log_effort(settings);
    let shared = (model.clone(), settings.clone(), tracker.clone());
    let work = move |stop: &Stop| {
        let (model, settings, tracker) = &shared;
        let run = Run {
            model,
            settings,
            tracker,
            stop,
            debug_solution: debug_solution.as_ref(),
        };
        let ending = super::decide(run);
        if debug_solution.is_some_and(|debug_solution| debug_solution.solution.fault().is_none()) {
            tracing::info!("Debug solution: no cut or node lost it wrongly");
        }
        ending
    };
    let mut tick = || {
        tracker.tick();
        report(&tracker.snapshot());
    };
    let ended = supervise(settings, started, &mut tick, work)?;
    report(&tracker.snapshot());
    let proven = ended.result.transpose()?.flatten();
    let status = proven.or(ended.limit).unwrap_or(Status::NumericalTrouble);
    if status == Status::NumericalTrouble {
        tracing::warn!(
            "floating point cannot decide this model; its numbers lie furthest apart in {}, so rescale those first",
            widest_spreads(model).join(", ")
        );
    }
    let solution = tracker.close(status, settings.relax);
    tracing::info!("LP iterations: {}", ended.iterations);
    Ok(solution)
}

fn log_effort(settings: &Settings) {
    // Single precision hides the round-off of the product.
    let percent = (100.0 * settings.gap) as f32;
    tracing::info!(
        "Threads: {}; gap sought: {percent}%, or {:e} in absolute terms",
        settings.thread_count(),
        settings.absolute_gap
    );
}

/// How supervised work ended.
pub(crate) struct Ended<T> {
    /// Nothing if the work panicked or was abandoned.
    pub result: Option<T>,
    /// The limit at which it was asked to stop.
    pub limit: Option<Status>,
    /// Its simplex iterations.
    pub iterations: u64,
}

/// Runs `work` on the settings' threads, and asks it to stop at their limits, which count from
/// `started`. Meanwhile this thread calls `tick` about ten times a second.
pub(crate) fn supervise<T: Send + 'static>(
    settings: &Settings,
    started: Instant,
    tick: &mut dyn FnMut(),
    work: impl FnOnce(&Stop) -> T + Send + 'static,
) -> Result<Ended<T>, SolveError> {
    settings.validate()?;
    let workers = Workers::start(settings)?;
    let stop = workers.stop().clone();
    let reached = || Some((limit_reached(settings, started)?, Instant::now()));
    let (mut limit, mut ticked) = (reached(), Instant::now());
    if limit.is_some() {
        stop.request();
    }
    let (sender, receiver) = mpsc::channel();
    workers.spawn(move || {
        // The supervisor may have stopped listening.
        sender
            .send(catch_unwind(AssertUnwindSafe(|| work(&stop))).ok())
            .ok();
    });
    let result = loop {
        match receiver.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            received => break received.ok().flatten(),
        }
        if ticked.elapsed() >= REPORT_PAUSE {
            ticked = Instant::now();
            tick();
        }
        limit = limit.or_else(reached);
        if let Some((_, since)) = limit {
            workers.stop().request();
            if settings.abandon_threads && since.elapsed() >= GRACE {
                break None;
            }
        }
    };
    Ok(Ended {
        result,
        limit: limit.map(|limit| limit.0),
        iterations: workers.stop().iterations(),
    })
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
