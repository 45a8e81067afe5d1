//! A solver for two-stage stochastic and distributionally robust p-order conic mixed-integer
//! programs, built on the scenario-based cuts of Bansal and Zhang (2021).
//!
//! Read a [`Model`] from a `tss-cmip` file, [`solve`] it, and query the [`Solution`]. The search
//! log goes to the [`tracing`] subscriber, if the program has one.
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

mod error;
mod model;
mod solution;

pub use error::Error;
pub use model::Model;
pub use scuts_model::{Method, Status};
pub use scuts_search::{Interrupt, NodeSolver, Settings};
pub use solution::Solution;

/// Solves a model.
///
/// An infeasible or unbounded model, a limit and an interrupt are no errors: see
/// [`Solution::status`].
///
/// # Errors
///
/// A setting is out of range, the chosen method refuses the model, or no threads can be started.
pub fn solve(model: &Model, settings: &Settings) -> Result<Solution, Error> {
    let result = scuts_search::solve(&model.0, settings).map_err(Error::solve)?;
    Ok(Solution {
        model: model.0.clone(),
        result,
    })
}
