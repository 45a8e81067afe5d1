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

/// Whether anyone listens to the events.
pub(crate) fn is_on() -> bool {
    tracing::enabled!(target: TRACE_TARGET, tracing::Level::TRACE)
}

/// Logs a line of a run, unless that only answers a side question.
macro_rules! say {
    ($run:expr, $($message:tt)*) => {
        if !$run.tracker.is_silent() {
            tracing::info!($($message)*);
        }
    };
}
pub(crate) use say;
