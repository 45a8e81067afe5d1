//! Reads `ambiguity`.

use scuts_model::{Ambiguity, Distances, Place};

use super::stage::{Context, order};
use crate::error::{Parsed, Position, fail};
use crate::json::Reader;
use crate::limits::{self, COLUMNS, SCENARIOS, TABLE_VALUES};

const KEYS: &[&str] = &[
    "type",
    "distributions",
    "level",
    "weight",
    "radius",
    "norm",
    "distances",
    "columns",
];

/// Each type, with the key that it needs and then those that it may have.
const TYPES: [(&str, &[&str]); 4] = [
    ("finite", &["distributions"]),
    ("cvar", &["level", "weight"]),
    ("total_variation", &["radius"]),
    ("wasserstein", &["radius", "norm", "distances", "columns"]),
];

pub(super) fn read_ambiguity(json: &mut Reader, context: &mut Context) -> Parsed<Ambiguity> {
    let (places, names, mut columns) = (&mut context.places, &mut context.columns, None);
    let (mut kind, mut given, mut rows) = (TYPES[0], Vec::new(), Vec::new());
    let (mut level, mut weight, mut radius, mut norm) = (0.0, 1.0, 0.0, 2.0);
    let fields = json.fields("an ambiguity set, as an object", KEYS, |json, key| {
        given.push((key.to_owned(), json.position()));
        match key {
            "type" => kind = json.keyword("ambiguity type", &TYPES.map(|kind| (kind.0, kind)))?,
            "level" => level = json.number("a level from 0 to below 1")?,
            "weight" => weight = json.number("a weight from 0 to 1")?,
            "radius" => radius = json.number("a radius")?,
            "norm" => norm = order(json)?,
            "columns" => {
                let mut count = 0;
                let column = |json: &mut Reader| {
                    let at = json.position();
                    count += 1;
                    limits::check(count, COLUMNS, "columns", at)?;
                    Ok(names.id(&json.string("a column name in double quotes")?, at))
                };
                columns = Some(json.collect("a list of columns", column)?);
            }
            "distributions" => {
                rows = read_rows(
                    json,
                    [
                        "a list of distributions",
                        "a list of probabilities",
                        "a probability",
                    ],
                    places,
                )?
            }
            _ => {
                rows = read_rows(
                    json,
                    ["a list of rows", "a list of distances", "a distance"],
                    places,
                )?
            }
        }
        Ok(())
    })?;
    let (name, keys) = kind;
    fields.strict(&["type"], || "the ambiguity set".to_owned())?;
    if let Some((key, at)) = given
        .iter()
        .find(|(key, _)| key != "type" && !keys.contains(&key.as_str()))
    {
        return fail(
            *at,
            format!("an ambiguity set of type {name:?} has no {key:?}; its keys are {keys:?}"),
        );
    }
    fields.strict(&keys[..1], || "the ambiguity set".to_owned())?;
    places.push((Place::Ambiguity, fields.start));
    Ok(match (name, fields.has("distances")) {
        ("finite", _) => Ambiguity::Finite(rows),
        ("cvar", _) => Ambiguity::Cvar { level, weight },
        ("total_variation", _) => Ambiguity::TotalVariation { radius },
        (_, false) => Ambiguity::Wasserstein {
            radius,
            distances: columns.map_or(Distances::Norm(norm), |ids| Distances::Columns(norm, ids)),
        },
        (_, true) if fields.has("norm") || fields.has("columns") => {
            let key = if fields.has("norm") {
                "norm"
            } else {
                "columns"
            };
            return fail(
                fields.start,
                format!("the ambiguity set has both {key:?} and \"distances\"; keep one"),
            );
        }
        (_, true) => Ambiguity::Wasserstein {
            radius,
            distances: Distances::Matrix(rows),
        },
    })
}

/// A list of lists with a number for each scenario.
fn read_rows(
    json: &mut Reader,
    [whole, row, entry]: [&str; 3],
    places: &mut Vec<(Place, Position)>,
) -> Parsed<Vec<Vec<f64>>> {
    let (mut rows, mut total) = (Vec::new(), 0);
    json.list(whole, |json| {
        let (at, mut count) = (json.position(), 0);
        places.push((Place::Distribution(rows.len()), at));
        rows.push(json.collect(row, |json: &mut Reader| {
            count += 1;
            limits::check(count, SCENARIOS, "numbers in this list", at)?;
            json.number(entry)
        })?);
        total += count;
        limits::check(total, TABLE_VALUES, "numbers in the ambiguity set", at)
    })?;
    Ok(rows)
}
