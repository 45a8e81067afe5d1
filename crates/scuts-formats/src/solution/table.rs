//! Writes a solution as a CSV table with one number to a row.

use std::io::{self, Write};

use scuts_model::{Model, Prices, Solution, Stage};

use super::write::{point_of, recourse_of};
use crate::number;

/// The header of the table.
pub const SOLUTION_COLUMNS: [&str; 5] = ["kind", "scenario", "probability", "name", "value"];

/// A name as a cell that no spreadsheet takes for a formula.
///
/// A spreadsheet shows a cell that starts with an apostrophe as text. One that splits at
/// semicolons or tabs must not find a formula after them either.
pub fn as_text_cell(name: &str) -> String {
    let mut safe = String::new();
    for part in name.split_inclusive([';', '\t', '\n', '\r']) {
        let is_formula = part
            .trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@', '\t', '\r']);
        safe.extend(is_formula.then_some("'").into_iter().chain([part]));
    }
    safe
}

/// Writes the status, the objective and the bound, then the first stage, and then each scenario.
pub fn write_solution_table(
    model: &Model,
    solution: &Solution,
    sink: impl Write,
) -> io::Result<()> {
    let point = point_of(model, solution)?;
    let mut table = Table {
        writer: csv::Writer::from_writer(sink),
        scenario: Default::default(),
    };
    table.writer.write_record(SOLUTION_COLUMNS)?;
    table.row("status", solution.status.name(), None)?;
    let objective = if solution.relaxed {
        "relaxed_objective"
    } else {
        "objective"
    };
    table.row(objective, "", solution.objective)?;
    table.row("bound", "", solution.bound)?;
    if let Some(point) = point {
        let duals = solution.duals.as_ref();
        table.stage(&model.first, &point.first, duals.map(|it| &it.first), 0)?;
        for (scenario, &probability) in model.scenarios.probabilities.iter().enumerate() {
            table.scenario = [
                as_text_cell(&model.scenarios.name(scenario)),
                digits(probability),
            ];
            table.row("cost", "", solution.costs.get(scenario).copied())?;
            if let Some(&worst) = solution.worst_case.get(scenario) {
                table.row("worst_case_probability", "", Some(worst))?;
            }
            let values = &recourse_of(model, solution, scenario);
            table.stage(&model.second, values, duals.map(|it| &it.second), scenario)?;
        }
    }
    table.writer.flush()
}

struct Table<W: Write> {
    writer: csv::Writer<W>,
    /// The name and the probability of the current scenario; empty before the first.
    scenario: [String; 2],
}

impl<W: Write> Table<W> {
    fn row(&mut self, kind: &str, name: &str, value: Option<f64>) -> io::Result<()> {
        let value = value
            .filter(|value| value.is_finite())
            .map(digits)
            .unwrap_or_default();
        let [scenario, probability] = &self.scenario;
        Ok(self
            .writer
            .write_record([kind, scenario, probability, &as_text_cell(name), &value])?)
    }

    fn rows<'a>(
        &mut self,
        kind: &str,
        mut entries: impl Iterator<Item = (&'a str, f64)>,
    ) -> io::Result<()> {
        entries.try_for_each(|(name, value)| self.row(kind, name, Some(value)))
    }

    fn stage(
        &mut self,
        stage: &Stage,
        values: &[f64],
        prices: Option<&Prices>,
        scenario: usize,
    ) -> io::Result<()> {
        let names = stage
            .variables
            .iter()
            .map(|variable| variable.name.as_str());
        self.rows("variable", names.zip(values.iter().copied()))?;
        prices.map_or(Ok(()), |prices| {
            self.rows("reduced_cost", prices.reduced_costs_in(stage, scenario))?;
            self.rows("dual", prices.duals_in(scenario))?;
            self.rows("slack", prices.slacks_in(scenario))
        })
    }
}

fn digits(value: f64) -> String {
    number::with_text(value + 0.0, |digits| {
        String::from_utf8_lossy(digits).into_owned()
    })
}
