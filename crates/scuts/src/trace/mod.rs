//! The solver's structured events: as [`tracing`] events, as a trace file and as a page.

mod fields;
mod recorder;
mod report;
mod stopwatch;

pub use fields::fields;
pub use recorder::Recorder;
pub use report::write_report;
pub use scuts_stochastic::{PROGRESS_TARGET, TRACE_TARGET};
pub use stopwatch::Stopwatch;
