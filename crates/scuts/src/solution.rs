//! The library's view of a result.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use scuts_model::{Prices, Statistics};

use crate::text::number;
use crate::{Error, Method, Model, ModelBuilder, Settings, Status, limit_reached};

/// The result of [`solve`](crate::solve), in the model's own sense.
#[derive(Clone)]
pub struct Solution {
    pub(crate) model: scuts_model::Model,
    pub(crate) result: scuts_model::Solution,
}

impl Solution {
    /// The result of a run that stopped before it had a model, with no point and no bound.
    pub fn stopped(status: Status, settings: &Settings) -> Self {
        // The writers need a model, but take nothing from it when there is no point.
        let mut builder = ModelBuilder::minimize();
        builder.first_stage().continuous("unread", 0.0, 0.0);
        let model = builder.build().expect("one fixed variable is a model").0;
        let result = scuts_model::Solution {
            status,
            method: settings.method,
            relaxed: settings.relax,
            objective: None,
            bound: None,
            point: None,
            dealt_recourse: None,
            costs: Vec::new(),
            worst_case: Vec::new(),
            sampling_gap: None,
            duals: None,
            statistics: Statistics::default(),
        };
        Self { model, result }
    }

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

    /// The first-stage values in order, if a point was found.
    pub fn decision(&self) -> Option<&[f64]> {
        self.result.point.as_ref().map(|point| &point.first[..])
    }

    /// The name and value of each first-stage variable, in order. Empty if no point was found.
    pub fn first_stage(&self) -> impl Iterator<Item = (&str, f64)> {
        let names = self.model.first.variables.iter().map(|it| it.name.as_str());
        names.zip(self.decision().unwrap_or_default().iter().copied())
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
        let row = self.result.recourse(scenario, variables.len());
        let names = variables.iter().map(|variable| variable.name.as_str());
        names
            .enumerate()
            .map_while(move |(j, name)| Some((name, row.as_ref()?[j])))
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

    /// Whether [`Settings::duals`] was set and the duals were found. Otherwise the next four methods give nothing.
    pub fn has_duals(&self) -> bool {
        self.result.duals.is_some()
    }

    /// The name and dual of each constraint, and then of each norm with a limit: those of a scenario,
    /// counted from 0, or with `None` those of the first stage.
    ///
    /// A dual is the rate at which the objective changes as the binding side rises, with the integers
    /// fixed. In a scenario it is the rate of that scenario's own cost, whatever its probability.
    /// The third constraint of a stage is `row3` if it has no name.
    pub fn duals(&self, scenario: Option<usize>) -> impl Iterator<Item = (&str, f64)> {
        self.prices(scenario)
            .flat_map(move |prices| prices.duals_in(scenario.unwrap_or(0)))
    }

    /// The dual of the first-stage constraint of this name.
    pub fn dual(&self, name: &str) -> Option<f64> {
        self.duals(None)
            .find_map(|(row, dual)| (row == name).then_some(dual))
    }

    /// The distance from each of those constraints to its nearest side.
    pub fn slacks(&self, scenario: Option<usize>) -> impl Iterator<Item = (&str, f64)> {
        self.prices(scenario)
            .flat_map(move |prices| prices.slacks_in(scenario.unwrap_or(0)))
    }

    /// The same rate for each variable, as its binding bound or its fixed integer value rises.
    pub fn reduced_costs(&self, scenario: Option<usize>) -> impl Iterator<Item = (&str, f64)> {
        let stage = scenario.map_or(&self.model.first, |_| &self.model.second);
        self.prices(scenario)
            .flat_map(move |prices| prices.reduced_costs_in(stage, scenario.unwrap_or(0)))
    }

    fn prices(&self, scenario: Option<usize>) -> impl Iterator<Item = &Prices> {
        let duals = self.result.duals.iter();
        duals.map(move |duals| scenario.map_or(&duals.first, |_| &duals.second))
    }

    /// The wall time of the solve, in seconds.
    pub fn seconds(&self) -> f64 {
        self.result.statistics.seconds
    }

    /// Replaces the wall time, so that the written result can include reading the model.
    pub fn set_seconds(&mut self, seconds: f64) {
        self.result.statistics.seconds = seconds;
    }

    /// The number of branch-and-bound nodes solved.
    pub fn nodes(&self) -> u64 {
        self.result.statistics.nodes
    }

    /// The number of scenario cuts in the formulation.
    pub fn cuts(&self) -> u64 {
        self.result.statistics.cuts
    }

    /// Adds the [`sampling_gap`](crate::sampling_gap) of the decision, if there is one, to the result.
    /// `sample(1)` to `sample(count)` draw the independent samples, which are held one at a time.
    ///
    /// # Errors
    ///
    /// As for that function, or `sample` fails, or a limit is reached. Time counts from `started`.
    pub fn replicate(
        &mut self,
        count: u64,
        mut sample: impl FnMut(u64) -> Result<Model, Error>,
        settings: &Settings,
        started: Instant,
    ) -> Result<(), Error> {
        let Some(decision) = self.decision() else {
            return Ok(());
        };
        let (mut remaining, mut excesses) = (settings.clone(), Vec::new());
        for replication in 1..=count {
            remaining.time_limit =
                (settings.time_limit).map(|limit| limit.saturating_sub(started.elapsed()));
            let model = sample(replication)?.0;
            let excess = scuts_stochastic::excess_in_sample(&model, decision, &remaining)
                .map_err(Error::solve)?;
            if let Some(status) = limit_reached(settings, started) {
                let message = format!("replication {replication} ended with {}", status.name());
                return Err(Error::Limit { message });
            }
            let loss = number(excess);
            tracing::info!(
                "Replication {replication} of {count}: the decision loses at most {loss}"
            );
            excesses.push(excess);
        }
        let gap = scuts_stochastic::sampling_gap(&excesses).map_err(Error::solve)?;
        self.result.sampling_gap = Some(gap);
        Ok(())
    }

    /// After [`replicate`](Self::replicate): the most that the decision loses, and the confidence of that.
    pub fn sampling_gap(&self) -> Option<(f64, f64)> {
        (self.result.sampling_gap).map(|gap| (gap.upper, gap.confidence))
    }

    /// Writes the object that `scuts solve --json` prints: the solution file without its scenarios.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        scuts_formats::write_result(&self.model, &self.result, out)
    }

    /// Writes the content of the solution file: that object with its scenarios.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        scuts_formats::write_solution_to(&self.model, &self.result, out)
    }

    /// Writes the solution file, which `scuts check` reads. A path that ends in `.csv` or `.csv.gz`
    /// gets the solution as a table instead, and the path `-` is standard output.
    ///
    /// # Errors
    ///
    /// The file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, model, result) = (path.as_ref(), &self.model, &self.result);
        let name = path.to_string_lossy().to_lowercase();
        if name.trim_end_matches(".gz").ends_with(".csv") {
            crate::files::write(path, |out| {
                scuts_formats::write_solution_table(model, result, out)
            })
        } else {
            scuts_formats::write_solution(model, result, path).map_err(Error::file)
        }
    }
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
