//! Turns the rows and columns of an MPS file into the stages of a model.

use scuts_model::{
    Affine, Constraint, Kind, Model, ModelData, Number, Place, Scenarios, StageId, Term, Variable,
};

use super::matrix::{Matrix, Overrides, Row, RowType, Split};
use super::norms::Norms;
use crate::error::{Fault, Parsed, fail, quote};

/// The stages, without a scenario table.
pub(crate) fn build(matrix: &Matrix, split: &Split, overrides: &Overrides) -> Parsed<ModelData> {
    let mut data = ModelData {
        name: matrix.name.map(str::to_owned),
        sense: matrix.sense,
        ..ModelData::default()
    };
    let variable = add_variables(&mut data, matrix, split, overrides);
    let term = |(column, coefficient): (usize, Number)| Term {
        variable: variable[column],
        coefficient,
    };
    let norms = Norms::new(matrix, &variable, overrides);
    for (index, row) in matrix.rows.iter().enumerate() {
        let late = split.late_rows[index];
        let stage = if late {
            &mut data.second
        } else {
            &mut data.first
        };
        let entries = entries(row, index, overrides);
        if !late && row.kind != RowType::Free {
            let factors = row.products().iter().flat_map(|term| [term.0, term.1]);
            let columns = entries.iter().map(|entry| entry.0);
            let mut columns = columns.chain(factors);
            if let Some(column) = columns.find(|&column| split.late_columns[column]) {
                let (row_name, column) = (quote(row.name), quote(matrix.columns[column].name));
                let message = format!(
                    "the first-stage row {row_name} has an entry in the second-stage column \
                     {column}; move the row to the second period, or the column to the first"
                );
                return fail(row.at, message);
            }
        }
        if row.is_quadratic_constraint() {
            let limit = overrides.changes_row(index).then(|| Affine {
                terms: entries.into_iter().map(term).collect(),
                constant: (overrides.sides.get(&index))
                    .map_or((row.sign() * row.rhs.unwrap_or(0.0)).into(), |sides| {
                        sides.1
                    }),
            });
            stage.norms.push(norms.constraint(row, limit)?);
        } else if row.kind != RowType::Free {
            let (lower, upper) = row.kind.sides(row.rhs.unwrap_or(0.0), row.range());
            let sides = overrides.sides.get(&index).copied();
            let (lower, upper) = sides.unwrap_or((lower.into(), upper.into()));
            stage.constraints.push(Constraint {
                name: row.given_name(),
                terms: entries.into_iter().map(term).collect(),
                lower,
                upper,
            });
        } else if matrix.objective == Some(index) {
            // A random cost of a first-stage column is paid in the second stage.
            for (column, cost) in entries {
                let late = split.late_columns[column] || cost.fixed().is_none();
                let stage = if late {
                    &mut data.second
                } else {
                    &mut data.first
                };
                stage.objective.terms.push(term((column, cost)));
            }
            match overrides.constant {
                Some(constant) => data.second.objective.constant = constant,
                None => data.first.objective.constant = (0.0 - row.rhs.unwrap_or(0.0)).into(),
            }
            if !row.products().is_empty() {
                norms.objective(row, split, &mut data)?;
            }
        }
    }
    Ok(data)
}

/// Returns each column's index over both stages.
fn add_variables(
    data: &mut ModelData,
    matrix: &Matrix,
    split: &Split,
    overrides: &Overrides,
) -> Vec<usize> {
    let early = split.late_columns.iter().filter(|&&late| !late).count();
    let columns = matrix.columns.iter().enumerate();
    let indices = columns.map(|(index, column)| {
        let lower = *overrides.lower.get(&index).unwrap_or(&column.lower.into());
        let upper = *overrides.upper.get(&index).unwrap_or(&column.upper.into());
        let kind = match (column.integer, lower.fixed(), upper.fixed()) {
            (false, ..) => Kind::Continuous,
            (true, Some(0.0), Some(1.0)) => Kind::Binary,
            (true, ..) => Kind::Integer,
        };
        let (offset, variables) = match split.late_columns[index] {
            true => (early, &mut data.second.variables),
            false => (0, &mut data.first.variables),
        };
        variables.push(Variable {
            name: column.name.to_owned(),
            kind,
            lower,
            upper,
        });
        offset + variables.len() - 1
    });
    indices.collect()
}

/// The nonzero entries of a row, by increasing column. Those of a quadratic constraint are moved
/// to the side that limits its squares.
fn entries(row: &Row, index: usize, overrides: &Overrides) -> Vec<(usize, Number)> {
    let replaced = overrides.coefficients.range((index, 0)..(index + 1, 0));
    let replaced = replaced.map(|(&(_, column), &number)| (column, number));
    let sign = if row.is_quadratic_constraint() {
        -row.sign()
    } else {
        1.0
    };
    let own = row
        .entries
        .iter()
        .map(|&(column, v)| (column, (sign * v).into()));
    let mut entries: Vec<_> = replaced.chain(own).collect();
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by_key(|entry| entry.0);
    entries.retain(|entry| entry.1 != Number::Fixed(0.0));
    entries
}

/// Validates the model, pointing to the line of a row or column at fault.
pub(crate) fn validate(
    matrix: &Matrix,
    split: &Split,
    mut data: ModelData,
    scenarios: Scenarios,
) -> Parsed<Model> {
    data.scenarios = scenarios;
    let model = Model::new(data).map_err(|error| {
        let position = match error.place {
            Place::Variable(stage, index) => {
                let columns = matrix.columns.iter().zip(&split.late_columns);
                let mut columns = columns.filter(|(_, late)| **late == (stage == StageId::Second));
                columns.nth(index).map(|(column, _)| column.at)
            }
            Place::Constraint(stage, index) => {
                let is_linear = |row: &Row| row.kind != RowType::Free && row.products().is_empty();
                let rows = matrix.rows.iter().zip(&split.late_rows);
                let rows = rows.filter(|(_, late)| **late == (stage == StageId::Second));
                let mut rows = rows.filter(|(row, _)| is_linear(row));
                rows.nth(index).map(|(row, _)| row.at)
            }
            Place::Objective(_) => matrix.objective.map(|row| matrix.rows[row].at),
            _ => None,
        };
        let message = error.message;
        Fault { position, message }
    })?;
    Ok(model.with_warnings(matrix.warnings.clone()))
}
