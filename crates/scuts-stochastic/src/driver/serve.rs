//! A rank other than 0: it solves its chunks of scenarios for the leader until it is dismissed.
//!
//! The calling thread keeps the transport, so that a request to stop is heard while the others work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use scuts_cuts::{Formulation, with_hidden_norms};
use scuts_model::{Model, Status};
use scuts_relax::Stop;

use super::large_bounds::without_large_bounds;
use super::supervise::limit_reached;
use crate::benders::thinned;
use crate::checkpoint::fingerprint;
use crate::ranks::{Transport, encode, kind, pause};
use crate::recourse::{Capacities, Recipe, Recourse, Reply, Request};
use crate::settings::Settings;
use crate::workers::Workers;

/// How often a working rank listens for the leader, and any rank looks at its limits.
const POLL: Duration = Duration::from_millis(10);

/// Works for rank 0 until that dismisses it. `model` is the user's, or why it could not be read.
///
/// Of the settings it takes the threads, the memory limit and the interrupt, which stop every rank.
/// A panic ends every rank.
pub fn serve(transport: &dyn Transport, model: Result<Model, String>, settings: &Settings) {
    let settings = &Settings {
        time_limit: None,
        ranks: None,
        abandon_threads: false,
        ..settings.clone()
    };
    let Ok(workers) = Workers::start(settings) else {
        transport.abort()
    };
    let ((requests, inbox), (outbox, replies)) = (mpsc::channel(), mpsc::channel());
    let stop = workers.stop().clone();
    workers
        .spawn(move || _ = catch_unwind(AssertUnwindSafe(|| work(&model, &inbox, &outbox, &stop))));
    let (mut is_working, mut has_told, mut since, mut looked) =
        (false, false, Instant::now(), Instant::now());
    loop {
        if is_working {
            match replies.recv_timeout(POLL) {
                Ok(reply) => {
                    transport.send(0, &encode(&(reply, kind::CONTENT)));
                    (is_working, since) = (false, Instant::now());
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => transport.abort(),
            }
        }
        match transport
            .try_receive()
            .map(|(_, mut message)| (message.pop(), message))
        {
            Some((Some(kind::DISMISS), _)) => return drop(requests),
            Some((Some(kind::STOP), _)) => workers.stop().request(),
            Some((_, request)) => match postcard::from_bytes::<Request>(&request)
                .map(|request| requests.send(request))
            {
                Ok(Ok(())) => is_working = true,
                _ => transport.abort(),
            },
            None if is_working => {}
            None => pause(since),
        }
        if looked.elapsed() >= POLL {
            looked = Instant::now();

            if let Some(limit) =
                limit_reached(settings, looked).filter(|_| !std::mem::replace(&mut has_told, true))
            {
                transport.send(
                    0,
                    &[if limit == Status::MemoryLimit {
                        kind::OUT_OF_MEMORY
                    } else {
                        kind::INTERRUPTED
                    }],
                );
            }
        }
    }
}

/// Answers each request, until there are no more.
fn work(
    model: &Result<Model, String>,
    inbox: &Receiver<Request>,
    outbox: &Sender<Reply>,
    stop: &Stop,
) -> Option<()> {
    let mut request = inbox.recv().ok()?;
    loop {
        request = match (request, model) {
            (Request::Open(recipe), Ok(model)) => {
                // The leader goes on while this rank prepares.
                outbox.send(Ok(Vec::new())).ok()?;
                let searched = &restate(model, &recipe)?;
                // A sample is a model of its own.
                let given = if recipe.thinnings > 0 {
                    searched
                } else {
                    model
                };
                work_on([searched, given], &recipe, inbox, outbox, stop)?
            }
            (request, model) => {
                let is_same = |model: &Model| matches!(request, Request::Greet(expected) if expected == fingerprint(model));
                let reply = model.as_ref().map_err(String::clone).and_then(|model| {
                    is_same(model)
                        .then(Vec::new)
                        .ok_or("it has read another model".into())
                });
                outbox.send(reply).ok()?;
                inbox.recv().ok()?
            }
        };
    }
}

/// Answers the requests on one formulation, and returns the first of another kind.
fn work_on(
    [model, given]: [&Model; 2],
    recipe: &Recipe,
    inbox: &Receiver<Request>,
    outbox: &Sender<Reply>,
    stop: &Stop,
) -> Option<Request> {
    let formulation = Formulation::with_cuts(model, recipe.convexify.unwrap_or(usize::MAX));
    let mut sessions = vec![Recourse::new(&formulation, stop)];
    if recipe.uses_capacities {
        sessions[0].strengthen_with(&Capacities::find(&formulation)?);
    }
    loop {
        let done = match inbox.recv().ok()? {
            Request::Fork(session) => {
                sessions.push(sessions[session].clone());
                Vec::new()
            }
            Request::Work { session, x, tasks } => sessions[session].perform_here(&x, tasks),
            Request::Multiply(products) => sessions[0].multiply_here(products),
            Request::Check { session, x, number } => {
                sessions[session].check_here(given, &x, number)?.0
            }
            other => return Some(other),
        };
        outbox.send(Ok(done)).ok()?;
    }
}

fn restate(model: &Model, recipe: &Recipe) -> Option<Model> {
    let mut model = if recipe.has_hidden_norms {
        with_hidden_norms(model)?
    } else {
        model.clone()
    };
    if let Some(units) = &recipe.units {
        model = model.in_units(units);
    }
    if recipe.is_loosened {
        model = without_large_bounds(&model)?;
    }
    (0..recipe.thinnings).try_fold(model, |model, _| thinned(&model))
}
