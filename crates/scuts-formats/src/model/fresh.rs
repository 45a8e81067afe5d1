//! Other scenarios for a model that has been read.

use std::path::Path;

use scuts_model::{
    Ambiguity, Distances, Model, ModelData, Number, Place, Role, Scenarios, Stage, Term,
};

use super::read::refuse_misspelt_probability;
use crate::error::{Fault, Parsed, ReadError, fail, list, quote};
use crate::{input, table_csv};

/// The model with the scenarios of a CSV file, which needs the columns that the model uses.
///
/// An ambiguity set that lists numbers for the model's own scenarios is dropped, with a warning.
pub fn read_scenarios(model: &Model, csv: &Path) -> Result<Model, ReadError> {
    replace(model, csv).map_err(|fault| fault.in_file(csv))
}

fn replace(model: &Model, csv: &Path) -> Parsed<Model> {
    if !model.is_two_stage() {
        return fail(None, "the model has one stage, and so takes no scenarios");
    }
    let (columns, is_used) = (
        &model.scenarios.columns,
        used_columns(&model.second, model.scenarios.columns.len()),
    );
    let used: Vec<_> = columns
        .iter()
        .zip(&is_used)
        .filter(|(_, used)| **used)
        .map(|(name, _)| name.as_str())
        .collect();
    let table = table_csv::read(input::open(csv)?, &used)?;
    refuse_misspelt_probability(&table, |column| used.contains(&column))?;
    let given = &table.scenarios;
    let positions: std::collections::HashMap<_, _> = given.columns.iter().zip(0..).collect();
    let sources: Vec<Option<usize>> = columns
        .iter()
        .map(|name| positions.get(name).copied())
        .collect();
    if let Some(missing) =
        (0..columns.len()).find(|&column| is_used[column] && sources[column].is_none())
    {
        return fail(
            table.header_position,
            format!(
                "the model needs the column {}; the table has {}",
                quote(&columns[missing]),
                list(&given.columns)
            ),
        );
    }
    let row = |scenario: usize| {
        sources
            .iter()
            .map(move |source| source.map_or(0.0, |column| given.parameters(scenario)[column]))
    };
    let scenarios = Scenarios {
        columns: columns.clone(),
        values: (0..given.len()).flat_map(row).collect::<Vec<_>>().into(),
        ..given.clone()
    };
    let mut data = ModelData {
        scenarios,
        ..ModelData::clone(model)
    };
    let mut warnings: Vec<_> = table
        .warnings
        .iter()
        .map(|(at, text)| format!("{}:{}: {text}", csv.display(), at.line))
        .collect();
    if let Some(
        Ambiguity::Finite(_)
        | Ambiguity::Wasserstein {
            distances: Distances::Matrix(_),
            ..
        },
    ) = data.ambiguity
    {
        data.ambiguity = None;
        warnings.push("the ambiguity set refers to the model's own scenarios, so the objective is the plain expectation".into());
    }
    Model::new(data)
        .map(|model| model.with_warnings(warnings))
        .map_err(|error| {
            let position = match error.place {
                Place::Scenario(row) => table.row_positions.get(row).copied(),
                _ => None,
            };
            Fault {
                position,
                message: error.message,
            }
        })
}

fn used_columns(stage: &Stage, columns: usize) -> Vec<bool> {
    let mut used = vec![false; columns];
    let mut mark = |terms: &[Term], others: &[Number]| {
        for number in terms.iter().map(|term| &term.coefficient).chain(others) {
            if let Number::Column(column) = *number {
                used[column] = true;
            }
        }
    };
    mark(&stage.objective.terms, &[stage.objective.constant]);
    stage
        .variables
        .iter()
        .for_each(|variable| mark(&[], &[variable.lower, variable.upper]));
    stage
        .constraints
        .iter()
        .for_each(|row| mark(&row.terms, &[row.lower, row.upper]));
    for norm in &stage.norms {
        norm.rows
            .iter()
            .for_each(|row| mark(&row.terms, &[row.target]));
        match &norm.role {
            Role::Weight(weight) | Role::SquareWeight(weight) => mark(&[], &[*weight]),
            role => role
                .limits()
                .iter()
                .for_each(|limit| mark(&limit.terms, &[limit.constant])),
        }
    }
    used
}
