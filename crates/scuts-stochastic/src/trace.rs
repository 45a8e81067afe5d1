//! The structured events of a solve. `docs/trace.md` has their schema.

/// The `tracing` target of the events. Each has an `event` field, and a dot in a field's name nests it.
pub const TRACE_TARGET: &str = "scuts_trace";

/// The target of the frequent `progress` events, which a live display can take alone.
pub const PROGRESS_TARGET: &str = "scuts_trace::progress";

/// Emits an event of the trace.
macro_rules! record {
    ($event:literal, $($fields:tt)*) => {
        tracing::trace!(target: $crate::trace::TRACE_TARGET, event = $event, $($fields)*)
    };
}
pub(crate) use record;

/// Enters a phase until the result is dropped. With a condition, only if that holds.
macro_rules! phase {
    ($name:literal) => {
        tracing::debug_span!($name).entered()
    };
    ($name:literal, $condition:expr) => {
        $condition.then(|| tracing::debug_span!($name).entered())
    };
}
pub(crate) use phase;

/// Whether anyone listens to the events.
pub(crate) fn is_on() -> bool {
    tracing::enabled!(target: TRACE_TARGET, tracing::Level::TRACE)
}

/// Gives a column's variable, and its scenario if it is of the second stage.
pub(crate) type Namer<'a> = &'a (dyn Fn(usize) -> (String, Option<String>) + Sync);

/// A solved node, as its `node` event tells of it.
#[derive(Debug)]
pub(crate) struct Visit {
    pub id: u64,
    pub parent: Option<u64>,
    pub depth: u32,
    /// The column that made it, and that column's new bounds.
    pub branching: Option<(usize, f64, f64)>,
    pub bound: f64,
    pub fate: &'static str,
    pub seconds: f64,
}

/// Logs a line of a run, unless that only answers a side question.
macro_rules! say {
    ($run:expr, $($message:tt)*) => {
        if !$run.board.is_silent() {
            tracing::info!($($message)*);
        }
    };
}
pub(crate) use say;
