//! Writes the result of a solve.

use std::io::{self, Write};
use std::path::Path;

use scuts_model::{Model, Point, Solution, Status, widest_spreads};

use crate::error::WriteError;
use crate::json::{FileKind, Writer};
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
    let or_null = |value: Option<f64>| value.unwrap_or(f64::NAN);
    let mut json = Writer::start(sink, FileKind::SOLUTION);
    json.line(1, "status").string(solution.status.name());
    json.line(1, "method").string(solution.method.name());
    if solution.relaxed {
        json.line(1, "relaxed").raw("true");
    }
    json.line(1, "objective")
        .number(or_null(solution.objective));
    json.line(1, "bound").number(or_null(solution.bound));
    json.line(1, "gap").number(or_null(solution.gap()));

    let first = point.map_or(&[][..], |point| &point.first);
    let first = model.first.variables.iter().zip(first);
    json.line(1, "first_stage");
    json.lines("{}", 1, first, |json, (variable, &value)| {
        json.key(&variable.name).number(value);
        Ok(())
    })?;

    if !solution.worst_case.is_empty() {
        json.line(1, "worst_case_probabilities");
        json.inline("[]", &solution.worst_case, |json, &p| json.number(p));
    }

    if solution.status == Status::NumericalTrouble {
        json.line(1, "rescale");
        json.inline("[]", &widest_spreads(model), |json, part| json.string(part));
    }
    if let Some(gap) = solution.sampling_gap {
        json.line(1, "sampling_gap")
            .raw("{")
            .key("replications")
            .number(gap.replications as f64);
        json.field("confidence")
            .number(gap.confidence)
            .field("mean")
            .number(gap.mean);
        json.field("upper").number(gap.upper).raw("}");
    }

    if with_scenarios {
        let variables = &model.second.variables;
        let scenarios = point.into_iter().flat_map(|point| {
            (0..model.scenarios.len()).map(|s| (s, &point.second[s * variables.len()..]))
        });
        json.line(1, "scenarios");
        json.lines("[]", 1, scenarios, |json, (scenario, values)| {
            let cost = solution.costs.get(scenario).copied();
            let values = variables.iter().zip(values).filter(|(_, y)| **y != 0.0);
            json.raw("{")
                .key("name")
                .string(&model.scenarios.name(scenario));
            json.field("cost").number(or_null(cost)).field("values");
            json.inline("{}", values, |json, (variable, &y)| {
                json.key(&variable.name).number(y)
            });
            json.raw("}");
            Ok(())
        })?;
    }

    let statistics = &solution.statistics;
    json.line(1, "statistics").raw("{");
    json.key("seconds").number(statistics.seconds);
    json.field("nodes").raw(&statistics.nodes.to_string());
    json.field("cuts")
        .raw(&statistics.cuts.to_string())
        .raw("}");
    json.finish()
}

fn fits(model: &Model, point: &Point) -> bool {
    point.first.len() == model.first.variables.len()
        && point.second.len() == model.scenarios.len() * model.second.variables.len()
}
