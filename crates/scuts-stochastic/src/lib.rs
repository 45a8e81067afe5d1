//! The branch-and-bound of the scuts solver.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod analysis;
mod benders;
mod board;
mod escape;
mod extensive;
mod flat;
mod gap;
mod huge;
mod interior;
mod linear;
mod nested;
mod recourse;
mod relaxation;
mod route;
mod separable;
mod settings;
mod supervise;
mod trace;
mod tree;
mod verdict;
mod witness;

pub use analysis::{Estimate, Evaluation, Value, evaluate, excess_in_sample, sampling_gap, value};
pub use board::Progress;
pub use settings::{Interrupt, NodeSolver, Settings, SolveError};
pub use supervise::{limit_reached, solve, solve_with_progress};
pub use trace::{PROGRESS_TARGET, TRACE_TARGET};
