//! The two-stage methods of the scuts solver, and the driver that chooses among them.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod ambiguity;
mod analysis;
mod benders;
mod boxes;
mod decision;
mod driver;
mod extensive;
mod optimality;
mod progress;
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
pub use driver::{limit_reached, routes, solve, solve_with_progress};
pub use progress::Progress;
pub use settings::{Interrupt, NodeSolver, Settings, SolveError};
pub use trace::{PROGRESS_TARGET, TRACE_TARGET};
