//! The branch-and-bound of the scuts solver.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod settings;

pub use settings::{Interrupt, NodeSolver, Settings, SolveError};

/// Solves a model.
pub fn solve(
    _model: &scuts_model::Model,
    _settings: &Settings,
) -> Result<scuts_model::Solution, SolveError> {
    todo!()
}
