//! Writes the result of a solve.

use std::io::{self, Write};
use std::path::Path;

use scuts_model::{Model, Point, Prices, Row, Solution, Stage, Status, widest_spreads};
use serde::Serialize;

use crate::error::WriteError;
use crate::json::{self, FileKind, Layout, List, Object};
use crate::output::write_file;

/// Writes the object that `--json` prints: the solution file without its `scenarios`.
pub fn write_result(model: &Model, solution: &Solution, sink: impl Write) -> io::Result<()> {
    write(model, solution, false, sink)
}

/// Writes the content of a solution file.
pub fn write_solution_to(model: &Model, solution: &Solution, sink: impl Write) -> io::Result<()> {
    write(model, solution, true, sink)
}

/// Writes a solution file, gzipped if the name ends in `.gz`.
pub fn write_solution(
    model: &Model,
    solution: &Solution,
    path: impl AsRef<Path>,
) -> Result<(), WriteError> {
    write_file(path.as_ref(), |sink| write(model, solution, true, sink))
}

fn write(
    model: &Model,
    solution: &Solution,
    with_scenarios: bool,
    sink: impl Write,
) -> io::Result<()> {
    let (point, duals) = (point_of(model, solution)?, solution.duals.as_ref());
    let first = point.map_or(&[][..], |point| &point.first);
    let variables = &model.second.variables;
    let scenarios = point.into_iter().flat_map(|_| {
        (0..model.scenarios.len()).map(|scenario| {
            let row = recourse_of(model, solution, scenario);
            let values = variables
                .iter()
                .enumerate()
                .map(move |(j, v)| (&v.name, row[j]));
            ScenarioJson {
                name: model.scenarios.name(scenario),
                cost: solution.costs.get(scenario).copied(),
                values: Object(values.filter(|(_, y)| *y != 0.0)),
                prices: duals.map(|duals| prices_json(&model.second, &duals.second, scenario)),
            }
        })
    });
    let file = SolutionJson {
        format: FileKind::SOLUTION.format,
        version: FileKind::SOLUTION.version,
        status: solution.status.name(),
        method: solution.method.name(),
        relaxed: solution.relaxed,
        objective: solution.objective,
        bound: solution.bound,
        gap: solution.gap(),
        first_stage: Object(model.first.variables.iter().map(|v| &v.name).zip(first)),
        prices: duals.map(|duals| prices_json(&model.first, &duals.first, 0)),
        worst_case_probabilities: &solution.worst_case,
        rescale: (solution.status == Status::NumericalTrouble).then(|| widest_spreads(model)),
        sampling_gap: solution.sampling_gap.map(|gap| {
            Object(
                [
                    ("replications", gap.replications as f64),
                    ("confidence", gap.confidence),
                    ("mean", gap.mean),
                    ("upper", gap.upper),
                ]
                .into_iter(),
            )
        }),
        scenarios: with_scenarios.then_some(List(scenarios)),
        statistics: StatisticsJson {
            seconds: solution.statistics.seconds,
            nodes: solution.statistics.nodes,
            cuts: solution.statistics.cuts,
        },
    };
    let layout = |key: &str| match key {
        "first_stage" | "scenarios" => Layout::Lines(0),
        _ => Layout::Inline,
    };
    json::write(&file, layout, sink)
}

#[derive(Serialize)]
struct SolutionJson<'a, F, P, G, S> {
    format: &'a str,
    version: u32,
    status: &'a str,
    method: &'a str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    relaxed: bool,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    first_stage: F,
    #[serde(flatten)]
    prices: Option<P>,
    #[serde(skip_serializing_if = "<[f64]>::is_empty")]
    worst_case_probabilities: &'a [f64],
    #[serde(skip_serializing_if = "Option::is_none")]
    rescale: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling_gap: Option<G>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<S>,
    statistics: StatisticsJson,
}

#[derive(Serialize)]
struct ScenarioJson<N, V, P> {
    name: N,
    cost: Option<f64>,
    values: V,
    #[serde(flatten)]
    prices: Option<P>,
}

#[derive(Serialize)]
struct PricesJson<D, R, S> {
    duals: D,
    reduced_costs: R,
    slacks: S,
}

fn prices_json<'a>(stage: &'a Stage, prices: &'a Prices, scenario: usize) -> impl Serialize + 'a {
    PricesJson {
        duals: Object(prices.duals_in(scenario)),
        reduced_costs: Object(prices.reduced_costs_in(stage, scenario)),
        slacks: Object(prices.slacks_in(scenario)),
    }
}

#[derive(Serialize)]
struct StatisticsJson {
    seconds: f64,
    nodes: u64,
    cuts: u64,
}

/// A scenario's recourse at a point that fits the model. Ranks send theirs a block at a time.
pub(super) fn recourse_of<'a>(model: &Model, solution: &'a Solution, scenario: usize) -> Row<'a> {
    let row = solution.recourse(scenario, model.second.variables.len());
    row.unwrap_or_else(|| [].as_slice().into())
}

/// The solution's point, if it has one. Fails if that does not fit the model.
pub(super) fn point_of<'a>(model: &Model, solution: &'a Solution) -> io::Result<Option<&'a Point>> {
    let dealt = solution.dealt_recourse.as_ref().map_or(0, |it| it.len());
    let fits = |point: &Point| {
        point.first.len() == model.first.variables.len()
            && point.second.len() + dealt == model.scenarios.len() * model.second.variables.len()
    };
    if !solution.point.as_ref().is_none_or(fits) {
        let message = "the solution does not belong to this model";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    Ok(solution.point.as_ref())
}
