//! What makes a model valid.

mod stages;

use std::collections::HashSet;

use crate::data::{INFINITE_BOUND, ModelData, Number, Stage};
use crate::scenarios::{Ambiguity, Distances, Scenarios};

/// Probabilities whose sum is this close to 1 are left exactly as they are.
const SUM_ROUND_OFF: f64 = 1e-12;
/// Probabilities whose sum is this close to 1 are rescaled silently.
const SUM_ACCEPTED: f64 = 1e-6;
/// Probabilities whose sum is this close to 1 are rescaled with a warning.
const SUM_RESCALED: f64 = 0.02;

/// One of the two stages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum StageId {
    /// The stage decided before the scenario is known.
    First,
    /// The recourse.
    Second,
}

/// The part of a model that an error is about. Indices count from 0 within their list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    /// A variable.
    Variable(StageId, usize),
    /// A stage's objective.
    Objective(StageId),
    /// A constraint.
    Constraint(StageId, usize),
    /// A norm.
    Norm(StageId, usize),
    /// The scenario table as a whole.
    Table,
    /// A row of the scenario table.
    Scenario(usize),
    /// The ambiguity set as a whole.
    Ambiguity,
    /// A distribution of a finite ambiguity set.
    Distribution(usize),
}

/// Why a model is refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ModelError {
    /// What is wrong, naming the part of the model.
    pub message: String,
    /// That part, so that a reader can point to it in its file.
    pub place: Place,
}

fn refuse<T>(place: Place, message: String) -> Result<T, ModelError> {
    Err(ModelError { message, place })
}

/// Checks a model, makes its huge bounds infinite and rescales its distributions.
/// Returns the warnings. The columns in `sources` count as used.
pub(crate) fn validate(data: &mut ModelData, sources: &[usize]) -> Result<Vec<String>, ModelError> {
    let mut warnings = Vec::new();
    check_table_shape(data)?;
    let ranges = column_ranges(&data.scenarios)?;
    normalise_distributions(data, &mut warnings)?;
    widen_huge_bounds(&mut data.first);
    widen_huge_bounds(&mut data.second);

    warnings.extend(stages::validate(data, ranges, sources)?);
    warnings.extend(repeated_labels(data));
    Ok(warnings)
}

/// `constraint "fleet"`, or `second-stage constraint 3` for one without a name.
pub(crate) fn label(stage: &str, noun: &str, name: &Option<String>, index: usize) -> String {
    match name {
        Some(name) => format!("{noun} {name:?}"),
        None => format!("{stage} {noun} {}", index + 1),
    }
}

fn first_repeat<'a>(mut names: impl Iterator<Item = &'a String>) -> Option<&'a String> {
    let mut seen = HashSet::new();
    names.find(|&name| !seen.insert(name))
}

fn check_table_shape(data: &ModelData) -> Result<(), ModelError> {
    let table = &data.scenarios;
    let (count, width) = (table.len(), table.columns.len());
    let reserved = |name: &&String| matches!(name.as_str(), "name" | "probability");
    let message = if count == 0 && (data.second != Stage::default() || width > 0) {
        "a second stage needs at least one scenario".to_owned()
    } else if count.checked_mul(width) != Some(table.values.len()) {
        let values = table.values.len();
        format!("the scenario table has {values} values for {count} scenarios of {width} columns")
    } else if let Some(names) = table.names.as_ref().filter(|names| names.len() != count) {
        format!("there are {} names for {count} scenarios", names.len())
    } else if let Some(name) = first_repeat(table.columns.iter()) {
        format!("the scenario table has two columns named {name:?}")
    } else if let Some(name) = table.columns.iter().find(reserved) {
        format!("a parameter column cannot be named {name:?}, which is reserved")
    } else if table.columns.iter().any(String::is_empty) {
        "a column of the scenario table has an empty name".to_owned()
    } else {
        return Ok(());
    };
    refuse(Place::Table, message)
}

/// The least and greatest value of each column. With them one pass over the table, in memory
/// order, answers almost every later question about it.
fn column_ranges(table: &Scenarios) -> Result<Vec<(f64, f64)>, ModelError> {
    let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); table.columns.len()];
    for scenario in 0..table.len() {
        let row = &*table.parameters(scenario);
        let mut finite = true;
        for ((least, greatest), &value) in ranges.iter_mut().zip(row) {
            *least = if value < *least { value } else { *least };
            *greatest = if value > *greatest { value } else { *greatest };
            finite &= value.is_finite();
        }
        if !finite && let Some(column) = row.iter().position(|value| !value.is_finite()) {
            let message = format!(
                "column {:?} is {} in scenario {:?}; the table holds only finite numbers",
                table.columns[column],
                row[column],
                table.name(scenario)
            );
            return refuse(Place::Scenario(scenario), message);
        }
    }
    Ok(ranges)
}

fn normalise_distributions(
    data: &mut ModelData,
    warnings: &mut Vec<String>,
) -> Result<(), ModelError> {
    let table = &mut data.scenarios;
    if table.is_empty() {
        return match data.ambiguity {
            Some(_) => refuse(Place::Ambiguity, "an ambiguity set needs scenarios".into()),
            None => Ok(()),
        };
    }
    if let Some((scenario, message)) = bad_probability(&table.probabilities, table) {
        return refuse(Place::Scenario(scenario), message);
    }
    let subject = "the scenario probabilities";
    rescale(&mut table.probabilities, subject, Place::Table, warnings)?;

    let distributions = match &mut data.ambiguity {
        None => return Ok(()),
        Some(Ambiguity::Finite(distributions)) => distributions,
        Some(set) => return validate_ball(set, table),
    };
    if distributions.is_empty() {
        let message = "a finite ambiguity set needs at least one distribution";
        return refuse(Place::Ambiguity, message.into());
    }
    for (index, distribution) in distributions.iter_mut().enumerate() {
        let place = Place::Distribution(index);
        let name = format!("distribution {}", index + 1);
        if distribution.len() != table.len() {
            let (given, count) = (distribution.len(), table.len());
            let message = format!("{name} has {given} probabilities for {count} scenarios");
            return refuse(place, message);
        }
        if let Some((_, message)) = bad_probability(distribution, table) {
            return refuse(place, format!("in {name}, {message}"));
        }
        let subject = format!("the probabilities of {name}");
        rescale(distribution, &subject, place, warnings)?;
    }
    Ok(())
}

/// Checks an ambiguity set that lies around the table's own probabilities.
fn validate_ball(set: &Ambiguity, table: &Scenarios) -> Result<(), ModelError> {
    let fault = match *set {
        Ambiguity::Cvar { level, .. } if !(0.0..1.0).contains(&level) => {
            format!("the level is {level}; it must be at least 0 and below 1")
        }
        Ambiguity::Cvar { weight, .. } if !(0.0..=1.0).contains(&weight) => {
            format!("the weight is {weight}; it must be from 0 to 1")
        }
        Ambiguity::TotalVariation { radius } | Ambiguity::Wasserstein { radius, .. }
            if !(0.0..f64::INFINITY).contains(&radius) =>
        {
            format!("the radius is {radius}; it must be finite and at least 0")
        }
        Ambiguity::Wasserstein {
            distances: Distances::Norm(p) | Distances::Columns(p, _),
            ..
        } if ![1.0, 2.0, f64::INFINITY].contains(&p) => {
            format!("the norm is {p}; it must be 1, 2 or \"inf\"")
        }
        Ambiguity::Wasserstein {
            distances: Distances::Columns(_, ref columns),
            ..
        } => {
            let mut seen = HashSet::new();
            match columns
                .iter()
                .find(|&&column| column >= table.columns.len() || !seen.insert(column))
            {
                None if columns.is_empty() => "the list of columns is empty".to_owned(),
                None => return Ok(()),
                Some(&column) => match table.columns.get(column) {
                    Some(name) => format!("the column {name:?} is listed twice"),
                    None => format!("there is no column of index {column}"),
                },
            }
        }
        Ambiguity::Wasserstein {
            distances: Distances::Matrix(ref rows),
            ..
        } if rows.len() != table.len() => {
            format!(
                "the distances have {} rows for {} scenarios",
                rows.len(),
                table.len()
            )
        }
        Ambiguity::Wasserstein {
            distances: Distances::Matrix(ref rows),
            ..
        } => {
            return rows
                .iter()
                .enumerate()
                .try_for_each(|(from, row)| validate_distances(from, row, table));
        }
        _ => return Ok(()),
    };
    refuse(Place::Ambiguity, format!("in the ambiguity set, {fault}"))
}

fn validate_distances(from: usize, row: &[f64], table: &Scenarios) -> Result<(), ModelError> {
    let fault = if row.is_empty() && table.probabilities[from] == 0.0 {
        return Ok(());
    } else if row.len() != table.len() {
        format!("has {} distances for {} scenarios", row.len(), table.len())
    } else if let Some(bad) = row
        .iter()
        .find(|distance| !(0.0..f64::INFINITY).contains(*distance))
    {
        format!("has the distance {bad}; each must be finite and at least 0")
    } else if row[from] != 0.0 {
        format!("is at distance {} from itself, not 0", row[from])
    } else {
        return Ok(());
    };
    refuse(
        Place::Distribution(from),
        format!("scenario {:?} {fault}", table.name(from)),
    )
}

fn bad_probability(probabilities: &[f64], table: &Scenarios) -> Option<(usize, String)> {
    let is_bad = |&p: &f64| !p.is_finite() || p < 0.0;
    let scenario = probabilities.iter().position(is_bad)?;
    let message = format!(
        "scenario {:?} has probability {}; it must be finite and not negative",
        table.name(scenario),
        probabilities[scenario]
    );
    Some((scenario, message))
}

/// Rescales or refuses, by the rule for a scenario table, probabilities that are not negative.
/// `subject` names them in messages.
pub fn rescale_probabilities(
    probabilities: &mut [f64],
    subject: &str,
    warnings: &mut Vec<String>,
) -> Result<(), ModelError> {
    rescale(probabilities, subject, Place::Table, warnings)
}

fn rescale(
    probabilities: &mut [f64],
    subject: &str,
    place: Place,
    warnings: &mut Vec<String>,
) -> Result<(), ModelError> {
    let sum = compensated_sum(probabilities);
    let error = (sum - 1.0).abs() - SUM_ROUND_OFF;
    if error <= 0.0 {
        return Ok(());
    }
    // Ten digits hide the round-off of the sum: 0.8 rather than 0.7999999999999999.
    let shown: f64 = format!("{sum:.9e}").parse().unwrap_or(sum);
    if error > SUM_RESCALED || error.is_nan() {
        return refuse(place, format!("{subject} sum to {shown}, not 1"));
    }
    if error > SUM_ACCEPTED {
        warnings.push(format!("{subject} sum to {shown}; rescaled to sum to 1"));
    }
    probabilities.iter_mut().for_each(|p| *p /= sum);
    Ok(())
}

/// Kahan's sum, whose error does not grow with the number of scenarios.
fn compensated_sum(values: &[f64]) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for value in values {
        let term = value - lost;
        let next = sum + term;
        lost = (next - sum) - term;
        sum = next;
    }
    sum
}

fn widen_huge_bounds(stage: &mut Stage) {
    let bounds = stage.variables.iter_mut();
    let bounds = bounds.flat_map(|variable| [&mut variable.lower, &mut variable.upper]);
    let sides = stage.constraints.iter_mut();
    for bound in bounds.chain(sides.flat_map(|row| [&mut row.lower, &mut row.upper])) {
        if let Number::Fixed(value) = bound
            && value.abs() >= INFINITE_BOUND
        {
            *value = f64::INFINITY.copysign(*value);
        }
    }
}

/// Nothing refers to a constraint, norm or scenario by name, so a repeat is only suspicious.
fn repeated_labels(data: &ModelData) -> impl Iterator<Item = String> {
    let stages = || [&data.first, &data.second].into_iter();
    let constraints = stages().flat_map(|stage| &stage.constraints);
    let norms = stages().flat_map(|stage| &stage.norms);
    let constraint = first_repeat(constraints.flat_map(|row| &row.name));
    let norm = first_repeat(norms.flat_map(|norm| &norm.name));
    let scenario = first_repeat(data.scenarios.names.iter().flatten());
    [
        ("constraints", constraint),
        ("norms", norm),
        ("scenarios", scenario),
    ]
    .into_iter()
    .filter_map(|(noun, name)| Some(format!("two {noun} are named {:?}", name?)))
}
