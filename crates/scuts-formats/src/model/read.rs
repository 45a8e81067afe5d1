//! Reads a model file: its top level, the names that tie it together, and its CSV.

use std::path::Path;

use scuts_model::{Model, ModelData, Place, StageId};

use super::SENSES;
use super::ambiguity::read_ambiguity;
use super::names::{Names, renumber};
use super::scenarios::{Source, read_scenarios};
use super::stage::{self, Context, optional_name, quoted_number_advice};
use crate::error::{Fault, Parsed, Position, ReadError, fail, list, quote, suggest};
use crate::json::{FileKind, Reader};
use crate::table::{NAME, PROBABILITY, Table};
use crate::{input, table_csv};

const KEYS: &[&str] = &[
    "$schema",
    "format",
    "version",
    "name",
    "sense",
    "first_stage",
    "second_stage",
    "scenarios",
    "ambiguity",
];

/// Reads and validates a model, which may be gzipped and may keep its scenarios in a CSV.
pub fn read_model(path: &Path) -> Result<Model, ReadError> {
    let mut context = Context::default();
    let (mut data, source) = FileKind::MODEL.read(path, |json| parse(json, &mut context))?;
    let in_model = |fault: Fault| fault.in_file(path);
    let variables = resolve_variables(&data, &context.variables).map_err(in_model)?;

    let mut table_path = path.to_owned();
    let table = match source {
        None => None,
        Some(Source::Inline(table)) => Some(table),
        Some(Source::File(name, at)) => {
            table_path.set_file_name(name);
            Some(read_csv(&table_path, path, at, &context.columns)?)
        }
    };
    let (mut columns, mut warnings) = (Vec::new(), Vec::new());
    let (mut header_position, mut row_positions) = (None, Vec::new());
    if let Some(table) = table {
        columns = resolve_columns(&table, &context.columns).map_err(in_model)?;
        refuse_misspelt_probability(&table, |column| context.columns.is_used(column))
            .map_err(|fault| fault.in_file(&table_path))?;
        (header_position, row_positions) = (Some(table.header_position), table.row_positions);
        data.scenarios = table.scenarios;
        let located = |(at, message): (Position, String)| {
            format!("{}:{}: {message}", table_path.display(), at.line)
        };
        warnings.extend(table.warnings.into_iter().map(located));
    }
    renumber(&mut data.first, &variables, &columns);
    renumber(&mut data.second, &variables, &columns);

    let model = Model::new(data).map(|model| model.with_warnings(warnings));
    model.map_err(|error| {
        let (path, position) = match error.place {
            Place::Table => (&*table_path, header_position),
            Place::Scenario(row) => (&*table_path, row_positions.get(row).copied()),
            place => {
                let found = context.places.iter().find(|(other, _)| *other == place);
                (path, found.map(|&(_, position)| position))
            }
        };
        let message = error.message;
        Fault { position, message }.in_file(path)
    })
}

fn parse(json: &mut Reader, context: &mut Context) -> Parsed<(ModelData, Option<Source>)> {
    let mut data = ModelData::default();
    let mut source = None;
    let (mut second_stage, mut scenarios) = (None, None);
    let fields = json.fields("a model, as a JSON object", KEYS, |json, key| {
        let at = json.position();
        match key {
            "format" | "version" => FileKind::MODEL.header_field(json, key)?,
            "$schema" => drop(json.string("the address of a schema")?),
            "name" => data.name = optional_name(json)?,
            "sense" => data.sense = json.keyword("sense", SENSES)?,
            "first_stage" => data.first = stage::read(json, StageId::First, context)?,
            _ if json.null()? => {}
            "second_stage" => {
                second_stage = Some(at);
                data.second = stage::read(json, StageId::Second, context)?;
            }
            "scenarios" => {
                scenarios = Some(at);
                source = Some(read_scenarios(json)?);
            }
            _ => data.ambiguity = Some(read_ambiguity(json, &mut context.places)?),
        }
        Ok(())
    })?;
    let required = ["format", "version", "first_stage"];
    fields.strict(&required, || "the model".to_owned())?;
    let (at, given, missing) = match (second_stage, scenarios) {
        (Some(at), None) => (at, "second_stage", "scenarios"),
        (None, Some(at)) => (at, "scenarios", "second_stage"),
        _ => return Ok((data, source)),
    };
    fail(
        at,
        format!("the model has {given:?} but no {missing:?}; give both or neither"),
    )
}

/// A CSV that cannot be opened is the fault of the model that names it, at `named_at`.
fn read_csv(
    csv: &Path,
    model: &Path,
    named_at: Position,
    used: &Names,
) -> Result<Table, ReadError> {
    let input = input::open(csv).map_err(|fault| {
        let position = Some(named_at);
        let message = format!("scenario file {}: {}", csv.display(), fault.message);
        Fault { position, message }.in_file(model)
    })?;
    let mut used = used.all();
    used.retain(|&name| name != NAME && name != PROBABILITY);
    table_csv::read(input, &used).map_err(|fault| fault.in_file(csv))
}

fn resolve_variables(data: &ModelData, used: &Names) -> Parsed<Vec<usize>> {
    let declared = data.first.variables.iter().chain(&data.second.variables);
    let declared = declared.map(|variable| variable.name.as_str());
    used.resolve(declared.clone()).or_else(|(name, at)| {
        let advice = suggest(name, declared);
        let advice = advice.as_deref().unwrap_or("; declare it in \"variables\"");
        fail(at, format!("unknown variable {}{advice}", quote(name)))
    })
}

fn resolve_columns(table: &Table, used: &Names) -> Parsed<Vec<usize>> {
    let columns = &table.scenarios.columns;
    let declared = columns.iter().map(String::as_str);
    used.resolve(declared.clone()).or_else(|(name, at)| {
        if name == NAME || name == PROBABILITY {
            return fail(
                at,
                format!("the column {name:?} is reserved, and is not a parameter"),
            );
        }
        let known = match columns.len() {
            0 => "the scenario table has no parameter columns".to_owned(),
            _ => format!("the scenario table has the columns {}", list(columns)),
        };
        let advice = quoted_number_advice(name).map(str::to_owned);
        let advice = advice
            .or_else(|| suggest(name, declared))
            .unwrap_or_default();
        fail(
            at,
            format!("unknown column {}; {known}{advice}", quote(name)),
        )
    })
}

/// An unused column such as `Probability` or `prob` would silently leave the scenarios equally
/// likely.
pub(super) fn refuse_misspelt_probability(
    table: &Table,
    is_used: impl Fn(&str) -> bool,
) -> Parsed<()> {
    let is_misspelt = |column: &&String| {
        let lower = column.trim().to_lowercase();
        !is_used(column)
            && (matches!(lower.as_str(), "prob" | "probs")
                || lower.starts_with("probabilit")
                || suggest(&lower, [PROBABILITY]).is_some())
    };
    if !table.has_probabilities
        && let Some(column) = table
            .scenarios
            .columns
            .iter()
            .chain(&table.ignored)
            .find(is_misspelt)
    {
        let cause = format!("column {} is not used by the model", quote(column));
        let message = format!("{cause}; did you mean {PROBABILITY:?}?");
        return fail(table.header_position, message);
    }
    Ok(())
}
