//! Reads a model file: its top level, the names that tie it together, and its CSV.

use std::path::Path;

use scuts_model::{Ambiguity, Distances, Model, ModelData, Place, Sense, StageId, Subject};

use super::SENSES;
use super::ambiguity::read_ambiguity;
use super::columns::Columns;
use super::names::{Names, renumber};
use super::scenarios::{Source, read_scenarios};
use super::stage::{self, Context, optional_name, quoted_number_advice};
use crate::error::{Fault, Parsed, Position, ReadError, fail, list, quote, suggest};
use crate::json::{FileKind, Reader};
use crate::sieve::{Among, Sieve};
use crate::table::{NAME, PROBABILITY, Table};
use crate::{input, multiple, table_file};

const KEYS: &[&str] = &[
    "$schema",
    "format",
    "version",
    "name",
    "description",
    "sense",
    "first_stage",
    "second_stage",
    "scenarios",
    "ambiguity",
];

/// Reads and validates a model, which may be gzipped and may keep its scenarios in a file of
/// their own. `sense` takes the place of the model's.
pub(crate) fn read_model(
    path: &Path,
    sense: Option<Sense>,
    among: Among<'_>,
) -> Result<Model, ReadError> {
    let read = |mut sieve| {
        let mut context = Context::default();
        let parsed = FileKind::MODEL.read(path, |json| parse(json, &mut context, &mut sieve));
        parsed.map(|(data, source)| (data, source, context))
    };
    let (mut data, source, mut context) = Sieve::read(path, among, read, |read| match &read.1 {
        Some(Source::Inline(table)) => table.scenarios.len(),
        _ => 0,
    })?;
    data.sense = sense.unwrap_or(data.sense);
    let in_model = |fault: Fault| fault.in_file(path);
    let variables = resolve_variables(&data, &context.variables).map_err(in_model)?;

    let mut table_path = path.to_owned();
    let table = match source {
        None => None,
        Some(Source::Inline(table)) => Some(table),
        Some(Source::File(name, at)) => {
            table_path.set_file_name(name);
            let read = |sieve| read_table(&table_path, path, at, &context.columns, sieve);
            Some(Sieve::read(&table_path, among, read, |table| {
                table.scenarios.len()
            })?)
        }
    };
    let (mut columns, mut warnings) = (Vec::new(), Vec::new());
    let (mut header_position, mut row_positions) = (None, Vec::new());
    if let Some(table) = table {
        let found = resolve_columns(&table, &context.columns).map_err(in_model)?;
        found
            .refuse_lost_probabilities(&table)
            .map_err(|fault| fault.in_file(&table_path))?;
        (header_position, row_positions) = (Some(table.header_position), table.row_positions);
        data.scenarios = table.scenarios;
        found
            .append_multiples(&mut data.scenarios)
            .map_err(in_model)?;
        (context.notes.multiples_of, columns) = (found.sources(), found.indices);
        let located = |(at, message): (Position, String)| {
            format!("{}:{}: {message}", table_path.display(), at.line)
        };
        warnings.extend(table.warnings.into_iter().map(located));
    }
    renumber(&mut data.first, &variables, &columns);
    renumber(&mut data.second, &variables, &columns);
    resolve_distances(&mut data, &columns);

    let model = Model::with_notes(data, context.notes).map(|model| model.with_warnings(warnings));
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

fn parse(
    json: &mut Reader,
    context: &mut Context,
    sieve: &mut Sieve,
) -> Parsed<(ModelData, Option<Source>)> {
    let mut data = ModelData::default();
    let mut source = None;
    let (mut second_stage, mut scenarios) = (None, None);
    let fields = json.fields("a model, as a JSON object", KEYS, |json, key| {
        let at = json.position();
        match key {
            "format" | "version" => FileKind::MODEL.header_field(json, key)?,
            "$schema" => drop(json.string("the address of a schema")?),
            "name" => data.name = optional_name(json)?,
            "description" => context.describe(json, Subject::Model)?,
            "sense" => data.sense = json.keyword("sense", SENSES)?,
            "first_stage" => data.first = stage::read(json, StageId::First, context)?,
            _ if json.null()? => {}
            "second_stage" => {
                second_stage = Some(at);
                data.second = stage::read(json, StageId::Second, context)?;
            }
            "scenarios" => {
                scenarios = Some(at);
                source = Some(read_scenarios(json, std::mem::take(sieve))?);
            }
            _ => data.ambiguity = Some(read_ambiguity(json, context)?),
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

/// A table that cannot be opened is the fault of the model that names it, at `named_at`.
fn read_table(
    file: &Path,
    model: &Path,
    named_at: Position,
    used: &Names,
    sieve: Sieve,
) -> Result<Table, ReadError> {
    let input = input::open_table(file).map_err(|fault| {
        let position = Some(named_at);
        let message = format!("scenario file {}: {}", file.display(), fault.message);
        Fault { position, message }.in_file(model)
    })?;
    let mut used = used.all();
    used.retain(|&name| name != NAME && name != PROBABILITY);
    table_file::read(input, &used, sieve).map_err(|fault| fault.in_file(file))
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

fn resolve_columns(table: &Table, used: &Names) -> Parsed<Columns> {
    let (columns, names) = (&table.scenarios.columns, used.all());
    Columns::resolve(&table.scenarios, &names).or_else(|id| {
        let (at, advice) = (used.first_use(id), quoted_number_advice(names[id]));
        let name = if advice.is_some() { names[id] } else { multiple::base(names[id]) };
        if name == NAME || name == PROBABILITY {
            return fail(at, format!("the column {name:?} is reserved, and is not a parameter"));
        }
        let known = match columns.len() {
            0 => "the scenario table has no parameter columns".to_owned(),
            _ => format!("the scenario table has the columns {}", list(columns)),
        };
        let is_formula = name.contains(['+', '*', '/']) && !columns.iter().any(|it| it.contains(['+', '*', '/']));
        let advice = advice.or(is_formula.then_some("; a number may be a multiple of one column, such as \"0.9*yield\", but no other formula"));
        let advice = advice.map(str::to_owned).or_else(|| suggest(name, columns.iter().map(String::as_str)));
        let within = if name == names[id] { String::new() } else { format!(" in {}", quote(names[id])) };
        fail(at, format!("unknown column {}{within}; {known}{}", quote(name), advice.unwrap_or_default()))
    })
}

/// Turns the ids of the columns that a Wasserstein set lists into indices. A model without a
/// table has none, and is refused when it is validated.
fn resolve_distances(data: &mut ModelData, columns: &[usize]) {
    if let Some(Ambiguity::Wasserstein {
        distances: Distances::Columns(_, ids),
        ..
    }) = &mut data.ambiguity
    {
        ids.iter_mut()
            .for_each(|id| *id = columns.get(*id).copied().unwrap_or(*id));
    }
}
