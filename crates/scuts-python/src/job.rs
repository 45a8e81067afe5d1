//! Runs the library's work without the interpreter lock.
//!
//! The work gets a thread of its own. The calling thread passes on its log and its progress and
//! looks for signals, so that no other thread calls into Python, except to reach another rank.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use scuts::trace::{self, Recorder, TRACE_TARGET};
use scuts::{Interrupt, Progress};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;

use crate::errors::{Error, Failure};

/// How often the calling thread looks for signals.
const POLL: Duration = Duration::from_millis(50);

/// That of a main thread, on which the command runs the same work.
const STACK_BYTES: usize = 8 << 20;

/// The levels, from the most detailed on, with their numbers in `logging`.
const LEVELS: [(Level, i64); 5] = [
    (Level::TRACE, 5),
    (Level::DEBUG, 10),
    (Level::INFO, 20),
    (Level::WARN, 30),
    (Level::ERROR, 40),
];

enum Message {
    Log(Level, String),
    Progress(Progress),
    Finished,
}

/// Work that an interrupt ends with a result.
pub struct Watch<'a> {
    pub interrupt: &'a Interrupt,
    /// Takes the seconds, nodes, objective, bound and gap, and returns whether to stop.
    pub progress: Option<&'a Py<PyAny>>,
    pub recorder: Option<&'a Recorder>,
}

/// Runs work that cannot be interrupted. A Ctrl-C is raised when it has ended.
pub fn run<T: Send, E: Into<Failure>>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    supervise(py, None, |_| work().map_err(Into::into))
}

/// Runs work that reports its progress. A Ctrl-C only requests the interrupt, and any other
/// exception from Python does so and is raised when the work has ended.
pub fn run_watched<T: Send>(
    py: Python<'_>,
    watch: &Watch<'_>,
    work: impl FnOnce(&mut dyn FnMut(&Progress)) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    supervise(py, Some(watch), work)
}

fn supervise<T: Send>(
    py: Python<'_>,
    watch: Option<&Watch<'_>>,
    work: impl FnOnce(&mut dyn FnMut(&Progress)) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let logger = py
        .import("logging")?
        .call_method1("getLogger", ("scuts",))?;
    let least: i64 = logger.call_method0("getEffectiveLevel")?.extract()?;
    let level = LevelFilter::from(LEVELS.iter().find(|it| it.1 >= least).map(|it| it.0));
    let filter = filter_fn(move |it| {
        it.is_event() && *it.level() <= level && !it.target().starts_with(TRACE_TARGET)
    });
    let (sender, receiver) = mpsc::channel();
    let mut layers = vec![
        Log(sender.clone())
            .with_filter(filter.with_max_level_hint(level))
            .boxed(),
    ];
    layers.extend(watch.and_then(|watch| Some(watch.recorder?.layer().boxed())));
    let subscriber = tracing_subscriber::registry().with(layers);

    let logger = logger.unbind();
    py.detach(move || {
        thread::scope(|scope| {
            let worker = thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, move || {
                    let farewell = Farewell(sender);
                    let mut report = |now: &Progress| _ = farewell.0.send(Message::Progress(*now));
                    tracing::subscriber::with_default(subscriber, || work(&mut report))
                })
                .map_err(|error| Error::new_err(format!("cannot start a thread: {error}")))?;
            let raised = listen(&receiver, &logger, watch);
            match (raised, worker.join()) {
                (Some(exception), _) | (None, Ok(Err(Failure(exception)))) => Err(exception),
                (None, Ok(Ok(result))) => Ok(result),
                (None, Err(_)) => Err(Error::new_err("scuts met an internal error")),
            }
        })
    })
}

/// Delivers messages until the work has ended. Returns the first exception that is to be raised.
fn listen(
    receiver: &Receiver<Message>,
    logger: &Py<PyAny>,
    watch: Option<&Watch<'_>>,
) -> Option<PyErr> {
    let mut raised = None;
    loop {
        let mut messages: Vec<_> = match receiver.recv_timeout(POLL) {
            Ok(Message::Finished) | Err(RecvTimeoutError::Disconnected) => return raised,
            Ok(first) => [first].into_iter().chain(receiver.try_iter()).collect(),
            Err(RecvTimeoutError::Timeout) => Vec::new(),
        };
        let is_finished = messages.iter().any(|it| matches!(it, Message::Finished));
        // A slow callback skips reports instead of falling behind.
        let latest = (messages.iter()).rposition(|it| matches!(it, Message::Progress(_)));
        let latest = latest.map(|at| messages.remove(at));
        messages.retain(|it| matches!(it, Message::Log(..)));
        messages.extend(latest.filter(|_| raised.is_none()));
        Python::attach(|py| {
            let delivered = messages
                .into_iter()
                .map(|it| deliver(py, it, logger, watch));
            for error in delivered
                .chain([py.check_signals()])
                .filter_map(Result::err)
            {
                watch.inspect(|watch| watch.interrupt.request());
                if watch.is_none() || !error.is_instance_of::<PyKeyboardInterrupt>(py) {
                    raised.get_or_insert(error);
                }
            }
        });
        if is_finished {
            return raised;
        }
    }
}

fn deliver(
    py: Python<'_>,
    message: Message,
    logger: &Py<PyAny>,
    watch: Option<&Watch<'_>>,
) -> PyResult<()> {
    match (message, watch) {
        (Message::Log(level, text), _) => {
            let number = LEVELS.iter().find(|it| it.0 == level).map(|it| it.1);
            logger.call_method1(py, "log", (number, text))?;
        }
        (Message::Progress(now), Some(watch)) => {
            let figures = (now.seconds, now.nodes, now.objective, now.bound, now.gap);
            if let Some(callback) = watch.progress
                && callback.call1(py, figures)?.is_truthy(py)?
            {
                watch.interrupt.request();
            }
        }
        _ => {}
    }
    Ok(())
}

/// Says that the work has ended, even if it panicked.
struct Farewell(Sender<Message>);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0.send(Message::Finished).ok();
    }
}

/// Sends each event as its message and its other fields.
struct Log(Sender<Message>);

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = trace::fields(event);
        let message = fields.remove("message").unwrap_or_default();
        let mut text = message.as_str().unwrap_or_default().to_owned();
        text.extend(
            fields
                .iter()
                .map(|(name, value)| format!(" {name}={value}")),
        );
        self.0
            .send(Message::Log(*event.metadata().level(), text))
            .ok();
    }
}
