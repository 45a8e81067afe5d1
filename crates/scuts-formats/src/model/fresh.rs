//! Other scenarios for a model that has been read.

use std::collections::HashSet;
use std::path::Path;

use scuts_model::{
    Ambiguity, Distances, Model, ModelData, Notes, Number, Place, Role, Scenarios, Stage, Term,
};

use super::columns::Columns;
use super::names::renumber;
use crate::error::{Fault, Parsed, ReadError, fail, list, quote};
use crate::sieve::{Among, Sieve};
use crate::{input, multiple, table_file};

/// The model with the scenarios of a CSV file or a workbook, which needs the columns that the model uses.
///
/// An ambiguity set that lists numbers for the model's own scenarios is dropped, with a warning.
pub fn read_scenarios(model: &Model, path: &Path) -> Result<Model, ReadError> {
    deal_scenarios(model, path, None)
}

/// The same, with each of these ranks keeping its own.
pub(crate) fn deal_scenarios(
    model: &Model,
    path: &Path,
    among: Among<'_>,
) -> Result<Model, ReadError> {
    replace(model, path, among).map_err(|fault| fault.in_file(path))
}

fn replace(model: &Model, path: &Path, among: Among<'_>) -> Parsed<Model> {
    if !model.is_two_stage() {
        return fail(None, "the model has one stage, and so takes no scenarios");
    }
    let old = &model.scenarios.columns;
    let mut is_used = used_columns(&model.second, old.len());
    if let Some(Ambiguity::Wasserstein {
        distances: Distances::Columns(_, measured),
        ..
    }) = &model.ambiguity
    {
        measured.iter().for_each(|&column| is_used[column] = true);
    }
    let used: Vec<_> = (0..old.len()).filter(|&column| is_used[column]).collect();
    let names: Vec<_> = used.iter().map(|&column| old[column].as_str()).collect();
    let read = |sieve| table_file::read(input::open_table(path)?, &names, sieve);
    let table = Sieve::read(path, among, read, |table| table.scenarios.len())?;
    let found = Columns::resolve(&table.scenarios, &names).or_else(|missing| {
        let is_multiple = used[missing] >= model.given_columns().len();
        let name = quote(if is_multiple {
            multiple::base(names[missing])
        } else {
            names[missing]
        });
        let given = list(&table.scenarios.columns);
        fail(
            table.header_position,
            format!("the model needs the column {name}; the table has {given}"),
        )
    })?;
    found.refuse_lost_probabilities(&table)?;

    let mut data = ModelData {
        scenarios: table.scenarios,
        ..ModelData::clone(model)
    };
    let mut columns = vec![0; old.len()];
    used.iter()
        .zip(&found.indices)
        .for_each(|(&old, &new)| columns[old] = new);
    let variables: Vec<_> = (0..data.first.variables.len() + data.second.variables.len()).collect();
    renumber(&mut data.second, &variables, &columns);
    found.append_multiples(&mut data.scenarios)?;
    if let Some(Ambiguity::Wasserstein { distances, .. }) = &mut data.ambiguity {
        remeasure(distances, &columns, old, &data.scenarios);
    }
    let notes = Notes {
        multiples_of: found.sources(),
        ..model.notes().clone()
    };
    let mut warnings: Vec<_> = table
        .warnings
        .iter()
        .map(|(at, text)| format!("{}:{}: {text}", path.display(), at.line))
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
    Model::with_notes(data, notes)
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

/// Makes a Wasserstein set measure the same columns in a new table, where `columns` has the new
/// index of each used one. A column that the `old` table lacked adds no distance.
fn remeasure(distances: &mut Distances, columns: &[usize], old: &[String], new: &Scenarios) {
    match distances {
        Distances::Columns(_, measured) => measured
            .iter_mut()
            .for_each(|column| *column = columns[*column]),
        &mut Distances::Norm(p) => {
            let old: HashSet<_> = old.iter().collect();
            let shared: Vec<_> = (0..new.columns.len())
                .filter(|&column| old.contains(&new.columns[column]))
                .collect();
            if !shared.is_empty() && shared.len() < new.columns.len() {
                *distances = Distances::Columns(p, shared);
            }
        }
        Distances::Matrix(_) => {}
    }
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
