//! The two-stage methods of the scuts solver, and the driver that chooses among them.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod ambiguity;
mod analysis;
mod benders;
mod boxes;
mod checkpoint;
mod decision;
mod driver;
mod extensive;
mod optimality;
mod peer;
mod progress;
mod ranks;
mod recourse;
mod run;
mod settings;
mod trace;
mod workers;

pub use analysis::{
    Direction, Estimate, Explanation, Requirement, Value, add_duals, evaluate,
    evaluate_with_progress, excess_in_sample, explain, sampling_gap, value, value_with_progress,
};
pub use decision::Evaluation;
pub use driver::{limit_reached, routes, serve, solve, solve_with_progress};
pub use peer::Peer;
pub use progress::Progress;
pub use ranks::{Ranks, Transport};
pub use settings::{Interrupt, NodeSolver, Settings, SolveError};
pub use trace::{PROGRESS_TARGET, TRACE_TARGET};
