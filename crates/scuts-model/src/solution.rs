//! The result of a solve.

use std::collections::HashSet;

use crate::{Norm, Row, Stage, Values};

/// A way of solving a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The fastest exact route for the model.
    #[default]
    Auto,
    /// The extensive form without scenario cuts, branching on every integer. Exact.
    NoScut,
    /// The extensive form with the cuts, and the recourse relaxed where the paper relaxes it.
    WithScuts,
    /// The same relaxation decomposed by scenario, with any recourse gap closed. Exact.
    Benders,
    /// The extensive form with the cuts, and the recourse relaxed only where that is exact.
    Extensive,
    /// A search over boxes of the linking rows' values, for integer recourse whose cost is a
    /// monotone step function of them. Exact.
    Boxes,
}

impl Method {
    /// Its name on the command line and in a solution file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::NoScut => "no-scut",
            Self::WithScuts => "with-scuts",
            Self::Benders => "benders",
            Self::Extensive => "extensive",
            Self::Boxes => "boxes",
        }
    }
}

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The objective is within the gap of a proven bound.
    Optimal,
    /// No feasible point exists.
    Infeasible,
    /// Feasible points exist with ever better objective.
    Unbounded,
    /// `with-scuts` finished, and its relaxed recourse left the gap open.
    Approximate,
    /// The time limit was reached.
    TimeLimit,
    /// The node limit was reached.
    NodeLimit,
    /// The memory limit was reached.
    MemoryLimit,
    /// The caller interrupted the solve.
    Interrupted,
    /// Some relaxations could not be solved reliably, and the gap stayed open.
    NumericalTrouble,
}

impl Status {
    /// Its name in a solution file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Approximate => "approximate",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::NumericalTrouble => "numerical_trouble",
        }
    }

    /// Whether the solve reached a proven answer.
    pub fn is_proven(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible | Self::Unbounded)
    }
}

/// A value for every variable in every scenario.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Point {
    /// The first-stage values.
    pub first: Vec<f64>,
    /// The second-stage values, scenario after scenario.
    pub second: Vec<f64>,
}

/// Counts of the work that a solve did.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Statistics {
    /// Wall time.
    pub seconds: f64,
    /// Nodes of the main tree that were solved.
    pub nodes: u64,
    /// Scenario cuts in the formulation.
    pub cuts: u64,
}

/// A confidence interval, from 0 to `upper`, on what a decision loses against the true optimum.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SamplingGap {
    /// The number of independent samples.
    pub replications: usize,
    /// The probability that the interval holds the loss.
    pub confidence: f64,
    /// The mean loss over the samples.
    pub mean: f64,
    /// The end of the interval.
    pub upper: f64,
}

/// The prices of a solution with its integers fixed, in the model's sense.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Duals {
    /// Those of the first stage, as rates of the objective.
    pub first: Prices,
    /// Those of the second stage, scenario after scenario, as rates of each scenario's own cost.
    pub second: Prices,
}

/// The prices of one stage.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Prices {
    /// The stage's [`Stage::requirement_names`].
    pub names: Vec<String>,
    /// For each of those, the rate of change as its binding side rises.
    pub duals: Vec<f64>,
    /// For each of those, the distance to its nearest side, which is infinite if it has none.
    pub slacks: Vec<f64>,
    /// For each variable, the rate of change as its binding bound, or its fixed value, rises.
    pub reduced_costs: Vec<f64>,
}

impl Prices {
    /// The duals of one scenario by name. The first stage is scenario 0 of its own prices.
    pub fn duals_in(&self, scenario: usize) -> impl Iterator<Item = (&str, f64)> + Clone {
        named_row(self.names.iter().map(String::as_str), &self.duals, scenario)
    }

    /// The same for the slacks.
    pub fn slacks_in(&self, scenario: usize) -> impl Iterator<Item = (&str, f64)> + Clone {
        named_row(
            self.names.iter().map(String::as_str),
            &self.slacks,
            scenario,
        )
    }

    /// The same for the reduced costs of the stage's variables.
    pub fn reduced_costs_in<'a>(
        &'a self,
        stage: &'a Stage,
        scenario: usize,
    ) -> impl Iterator<Item = (&'a str, f64)> + Clone {
        let names = stage
            .variables
            .iter()
            .map(|variable| variable.name.as_str());
        named_row(names, &self.reduced_costs, scenario)
    }
}

/// One row of a table that has a column for each name. Empty if there is no such row.
fn named_row<'a>(
    names: impl ExactSizeIterator<Item = &'a str> + Clone,
    table: &'a [f64],
    row: usize,
) -> impl Iterator<Item = (&'a str, f64)> + Clone {
    let values = table
        .chunks(names.len().max(1))
        .nth(row)
        .unwrap_or_default();
    names.zip(values.iter().copied())
}

impl Stage {
    /// The norms that are constraints, with their places among all norms.
    pub fn limited_norms(&self) -> impl Iterator<Item = (usize, &Norm)> {
        let norms = self.norms.iter().enumerate();
        norms.filter(|(_, norm)| !norm.role.limits().is_empty())
    }

    /// A distinct name for each constraint, and then for each of the [`limited_norms`](Self::limited_norms).
    /// The third constraint is `row3` if it has no name, and `fleet#3` if an earlier one is `fleet` too.
    pub fn requirement_names(&self) -> Vec<String> {
        let rows = self.constraints.iter().enumerate();
        let rows = rows.map(|(index, row)| (&row.name, "row", index + 1));
        let norms = (self.limited_norms()).map(|(index, norm)| (&norm.name, "norm", index + 1));
        let parts: Vec<_> = rows.chain(norms).collect();
        let given: HashSet<&str> = parts.iter().filter_map(|part| part.0.as_deref()).collect();
        let mut taken = HashSet::new();
        let distinct = |&(own, noun, place): &(&Option<String>, &str, usize)| {
            let own = own.as_deref().filter(|name| !name.is_empty());
            let mut name = own.map_or_else(|| format!("{noun}{place}"), str::to_owned);
            while (own != Some(&name) && given.contains(&*name)) || !taken.insert(name.clone()) {
                name = format!("{name}#{place}");
            }
            name
        };
        parts.iter().map(distinct).collect()
    }
}

/// The result of a solve, in the model's sense.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The method that ran; never [`Method::Auto`].
    pub method: Method,
    /// Whether only the continuous relaxation was solved, so that the point may be fractional.
    pub relaxed: bool,
    /// The checker's value of `point`.
    pub objective: Option<f64>,
    /// A proven bound on the optimum.
    pub bound: Option<f64>,
    /// The best point found.
    pub point: Option<Point>,
    /// Its second stage, if the ranks hold that. The point itself then has none.
    pub dealt_recourse: Option<Values>,
    /// The cost of each scenario at `point`; empty without one.
    pub costs: Vec<f64>,
    /// The worst distribution at `point`, if the model has an ambiguity set; otherwise empty.
    pub worst_case: Vec<f64>,
    /// How far the first stage may be from the optimum of the distribution that was sampled.
    pub sampling_gap: Option<SamplingGap>,
    /// The prices at `point`, if they were asked for and found.
    pub duals: Option<Duals>,
    /// The work done.
    pub statistics: Statistics,
}

impl Solution {
    /// The second-stage values of a scenario, which has this many, if there are such.
    pub fn recourse(&self, scenario: usize, width: usize) -> Option<Row<'_>> {
        match &self.dealt_recourse {
            Some(dealt) => (scenario < self.costs.len()).then(|| dealt.row(scenario, width)),
            None => {
                let mut rows = self.point.as_ref()?.second.chunks(width.max(1));
                rows.nth(scenario).map(Row::from)
            }
        }
    }

    /// The relative gap, if there is both an objective and a bound.
    pub fn gap(&self) -> Option<f64> {
        Some(relative_gap(self.objective?, self.bound?))
    }
}

/// `|objective - bound| / max(|objective|, 1e-10)`.
pub fn relative_gap(objective: f64, bound: f64) -> f64 {
    (objective - bound).abs() / objective.abs().max(1e-10)
}
