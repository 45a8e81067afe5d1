//! A solver for two-stage stochastic and distributionally robust p-order conic mixed-integer
//! programs, built on the scenario-based cuts of Bansal and Zhang (2021).
//!
//! Read a [`Model`] from a file or make one with a [`ModelBuilder`], [`solve`] it, and query the
//! [`Solution`]. [`evaluate`] and [`value`] tell what a decision risks and is worth, and
//! [`explain`] why a model has no solution.
//!
//! Each call has its own threads, which have ended when it returns, so calls can run side by side.
//! The search log goes to the [`tracing`] subscriber of the calling thread, if it has one.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("stock.json");
//! // Stock costs 1 a unit, and each unit by which it misses the demand costs 4.
//! std::fs::write(&path, r#"{
//!     "format": "tss-cmip", "version": 1,
//!     "first_stage": {
//!         "variables": [{"name": "stock", "type": "integer", "upper": 10}],
//!         "objective": {"terms": {"stock": 1}}
//!     },
//!     "second_stage": {
//!         "variables": [{"name": "sold", "type": "integer"}],
//!         "constraints": [{"terms": {"sold": 1, "stock": -1}, "upper": 0}],
//!         "norms": [{"p": 1, "weight": 4, "rows": [{"terms": {"sold": 1}, "target": "demand"}]}]
//!     },
//!     "scenarios": {"columns": ["demand"], "rows": [[2.25], [5]]}
//! }"#)?;
//!
//! let model = scuts::Model::read(&path)?;
//! let mut settings = scuts::Settings::default();
//! settings.gap = 1e-6;
//! let solution = scuts::solve(&model, &settings)?;
//!
//! assert_eq!(solution.status(), scuts::Status::Optimal);
//! assert_eq!(solution.value("stock"), Some(5.0));
//! assert_eq!(solution.scenario_costs(), [1.0, 0.0]);
//! assert_eq!(solution.objective(), Some(5.5));
//! # Ok(())
//! # }
//! ```

// The command is written against the public API, by the name that any program uses.
extern crate self as scuts;

mod ambiguity;
mod builder;
mod check;
mod cli;
mod error;
mod explanation;
mod export;
pub mod files;
mod inspect;
mod matrices;
mod model;
pub mod ranks;
mod solution;
mod text;
pub mod trace;

pub use ambiguity::Ambiguity;
pub use builder::{ModelBuilder, Number, StageBuilder, Terms, Variable};
pub use check::{Check, check};
pub use error::Error;
pub use explanation::Explanation;
pub use export::Export;
pub use inspect::{Inspection, inspect};
pub use matrices::{Matrices, Matrix, NormMatrices, StageMatrices, Values};
pub use model::{Model, ReadOptions};
pub use scuts_model::{Method, Status};
pub use scuts_stochastic::{
    Direction, Estimate, Evaluation, Interrupt, NodeSolver, Progress, Requirement, Settings, Value,
    limit_reached,
};
pub use solution::Solution;

/// The `scuts` command, which the binary and the Python package both run. It is not part of the API.
#[doc(hidden)]
pub use cli::run as run_command;

/// Solves a model.
///
/// An infeasible or unbounded model, a limit and an interrupt are no errors: see
/// [`Solution::status`].
///
/// # Errors
///
/// A setting is out of range, the chosen method refuses the model, or no threads can be started.
pub fn solve(model: &Model, settings: &Settings) -> Result<Solution, Error> {
    solve_with_progress(model, settings, |_| {})
}

/// Solves a model, calling `report` on this thread about ten times a second and once at the end.
/// To cancel, from there or from another thread, request [`Settings::interrupt`].
///
/// # Errors
///
/// As for [`solve`].
pub fn solve_with_progress(
    model: &Model,
    settings: &Settings,
    mut report: impl FnMut(&Progress),
) -> Result<Solution, Error> {
    let started = std::time::Instant::now();
    let mut result = scuts_stochastic::solve_with_progress(&model.0, settings, &mut report)
        .map_err(Error::solve)?;
    if settings.duals {
        scuts_stochastic::add_duals(&model.0, &mut result, settings, started, &mut report)
            .map_err(Error::solve)?;
    }
    Ok(Solution {
        model: model.0.clone(),
        result,
    })
}

/// Finds the best recourse in every scenario for a decision: a value for each first-stage variable, in order.
///
/// Of the settings it takes the gaps, which hold for each scenario, the threads, the time and memory
/// limits and the interrupt.
///
/// # Errors
///
/// The decision is not feasible in the first stage, or a setting is out of range.
pub fn evaluate(model: &Model, decision: &[f64], settings: &Settings) -> Result<Evaluation, Error> {
    scuts_stochastic::evaluate(&model.0, decision, settings).map_err(Error::solve)
}

/// The same, calling `report` as [`solve_with_progress`] does. Only the last call has an objective.
///
/// # Errors
///
/// As for [`evaluate`].
pub fn evaluate_with_progress(
    model: &Model,
    decision: &[f64],
    settings: &Settings,
    mut report: impl FnMut(&Progress),
) -> Result<Evaluation, Error> {
    scuts_stochastic::evaluate_with_progress(&model.0, decision, settings, &mut report)
        .map_err(Error::solve)
}

/// Finds the expected value of perfect information and the value of the stochastic solution.
///
/// A time limit holds for all of its solves together.
///
/// # Errors
///
/// As for [`solve`], or the model has one stage.
pub fn value(model: &Model, settings: &Settings) -> Result<Value, Error> {
    scuts_stochastic::value(&model.0, settings).map_err(Error::solve)
}

/// The same, calling `report` as [`solve_with_progress`] does. The figures are those of the model's own solve.
///
/// # Errors
///
/// As for [`value`].
pub fn value_with_progress(
    model: &Model,
    settings: &Settings,
    mut report: impl FnMut(&Progress),
) -> Result<Value, Error> {
    scuts_stochastic::value_with_progress(&model.0, settings, &mut report).map_err(Error::solve)
}

/// Finds a minimal conflict of an infeasible model, or an improving ray of an unbounded one.
/// Any other model is solved, for its status.
///
/// Of the settings it takes the gaps, the threads, the limits and the interrupt.
///
/// # Errors
///
/// A setting is out of range, or no threads can be started.
pub fn explain(model: &Model, settings: &Settings) -> Result<Explanation, Error> {
    explain_with_progress(model, settings, |_| {})
}

/// The same, calling `report` as [`solve_with_progress`] does, with only the time so far.
///
/// # Errors
///
/// As for [`explain`].
pub fn explain_with_progress(
    model: &Model,
    settings: &Settings,
    mut report: impl FnMut(&Progress),
) -> Result<Explanation, Error> {
    let found = scuts_stochastic::explain(&model.0, settings, &mut report).map_err(Error::solve)?;
    Ok(Explanation {
        model: model.0.clone(),
        found,
    })
}

/// The most that a decision loses against the true optimum, with 95% confidence (Mak, Morton and Wood, 1999).
///
/// The samples must be independent of each other and of the decision, as from [`Model::read_sample`]
/// with other seeds. It is infinite if the decision is infeasible in one of them.
///
/// # Errors
///
/// As for [`evaluate`], or there are fewer than two samples.
pub fn sampling_gap(
    samples: &[Model],
    decision: &[f64],
    settings: &Settings,
) -> Result<f64, Error> {
    let excesses = samples
        .iter()
        .map(|sample| scuts_stochastic::excess_in_sample(&sample.0, decision, settings));
    let gap = excesses
        .collect::<Result<Vec<_>, _>>()
        .and_then(|excesses| scuts_stochastic::sampling_gap(&excesses));
    Ok(gap.map_err(Error::solve)?.upper)
}
