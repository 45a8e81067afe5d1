//! The library's view of a result.

use std::fmt;
use std::path::Path;

use scuts_model::Variable;

use crate::{Error, Method, Status};

/// The result of [`solve`](crate::solve), in the model's own sense.
#[derive(Clone)]
pub struct Solution {
    pub(crate) model: scuts_model::Model,
    pub(crate) result: scuts_model::Solution,
}

impl Solution {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.result.status
    }

    /// The method that ran, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.result.method
    }

    /// The value of the best point found, which is feasible and integral in both stages.
    /// Under [`Settings::relax`](crate::Settings::relax) it is the value of the relaxation.
    pub fn objective(&self) -> Option<f64> {
        self.result.objective
    }

    /// A proven bound on the optimum.
    pub fn bound(&self) -> Option<f64> {
        self.result.bound
    }

    /// `|objective - bound| / max(|objective|, 1e-10)`, if there are both.
    pub fn gap(&self) -> Option<f64> {
        self.result.gap()
    }

    /// The name and value of each first-stage variable, in order. Empty if no point was found.
    pub fn first_stage(&self) -> impl Iterator<Item = (&str, f64)> {
        let values = self.result.point.as_ref().map(|point| &point.first[..]);
        named(&self.model.first.variables, values)
    }

    /// The value of the first-stage variable of this name, if there is one and a point was found.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.first_stage()
            .find_map(|(variable, value)| (variable == name).then_some(value))
    }

    /// The name and value of each second-stage variable in a scenario, counted from 0.
    /// Empty if there is no such scenario or no point was found.
    pub fn second_stage(&self, scenario: usize) -> impl Iterator<Item = (&str, f64)> {
        let variables = &self.model.second.variables;
        let values = (self.result.point.as_ref())
            .and_then(|point| point.second.chunks(variables.len().max(1)).nth(scenario));
        named(variables, values)
    }

    /// The second-stage objective of each scenario, in the table's order. Empty without a point.
    pub fn scenario_costs(&self) -> &[f64] {
        &self.result.costs
    }

    /// The probability of each scenario under the worst distribution of the ambiguity set, at the best
    /// point found. Empty without a set or a point.
    pub fn worst_case_probabilities(&self) -> &[f64] {
        &self.result.worst_case
    }

    /// The wall time of the solve, in seconds.
    pub fn seconds(&self) -> f64 {
        self.result.statistics.seconds
    }

    /// The number of branch-and-bound nodes solved.
    pub fn nodes(&self) -> u64 {
        self.result.statistics.nodes
    }

    /// The number of scenario cuts in the formulation.
    pub fn cuts(&self) -> u64 {
        self.result.statistics.cuts
    }

    /// Writes the solution file, which `scuts check` reads.
    ///
    /// # Errors
    ///
    /// The file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        scuts_formats::write_solution(&self.model, &self.result, path.as_ref()).map_err(Error::file)
    }
}

fn named<'a>(
    variables: &'a [Variable],
    values: Option<&'a [f64]>,
) -> impl Iterator<Item = (&'a str, f64)> {
    let names = variables.iter().map(|variable| variable.name.as_str());
    names.zip(values.unwrap_or_default().iter().copied())
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("status", &self.status())
            .field("objective", &self.objective())
            .field("bound", &self.bound())
            .finish_non_exhaustive()
    }
}
