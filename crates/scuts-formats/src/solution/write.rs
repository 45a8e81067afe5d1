//! Writes the result of a solve.

use std::io::{self, Write};
use std::path::Path;

use scuts_model::{Model, Point, Solution, Status, widest_spreads};
use serde::Serialize;

use crate::error::WriteError;
use crate::json::{self, FileKind, Layout, List, Object};
use crate::output::write_file;

/// Writes the object that `--json` prints: the solution file without its `scenarios`.
pub fn write_result(model: &Model, solution: &Solution, sink: impl Write) -> io::Result<()> {
    write(model, solution, false, sink)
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
    let point = solution.point.as_ref();
    if point.is_some_and(|point| !fits(model, point)) {
        let message = "the solution does not belong to this model";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let first = point.map_or(&[][..], |point| &point.first);
    let variables = &model.second.variables;
    let scenarios = point.into_iter().flat_map(|point| {
        (0..model.scenarios.len()).map(|scenario| {
            let values = &point.second[scenario * variables.len()..];
            let values = variables.iter().map(|v| &v.name).zip(values);
            ScenarioJson {
                name: model.scenarios.name(scenario),
                cost: solution.costs.get(scenario).copied(),
                values: Object(values.filter(|(_, y)| **y != 0.0)),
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
struct SolutionJson<'a, F, G, S> {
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
struct ScenarioJson<N, V> {
    name: N,
    cost: Option<f64>,
    values: V,
}

#[derive(Serialize)]
struct StatisticsJson {
    seconds: f64,
    nodes: u64,
    cuts: u64,
}

fn fits(model: &Model, point: &Point) -> bool {
    point.first.len() == model.first.variables.len()
        && point.second.len() == model.scenarios.len() * model.second.variables.len()
}
