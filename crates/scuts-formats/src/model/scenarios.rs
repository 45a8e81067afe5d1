//! Reads `scenarios`.

use super::stage::quoted_number_advice;
use crate::error::{Parsed, Position, fail, quote};
use crate::json::{Reader, Token};
use crate::limits::{self, COLUMNS};
use crate::sieve::Sieve;
use crate::table::{Header, Rows, Table, make_room};

/// The columns that are not parameters: `name` and `probability`.
const RESERVED: usize = 2;

/// Where a model keeps its scenarios.
pub(super) enum Source {
    Inline(Table),
    File(String, Position),
}

pub(super) fn read_scenarios(json: &mut Reader, sieve: Sieve) -> Parsed<Source> {
    let (mut header, mut file) = (None, None);
    let mut rows = Rows::new(sieve);
    // Rows wait here only if they come before the columns.
    let mut waiting = Vec::new();
    let expected = "an object with \"columns\" and \"rows\", or with \"file\"";
    let fields = json.fields(expected, &["columns", "rows", "file"], |json, key| {
        let at = json.position();
        match key {
            "file" => {
                file = Some(Source::File(
                    json.string("the name of a CSV file or a workbook")?,
                    at,
                ))
            }
            "columns" => {
                let mut count: usize = 0;
                let name = |json: &mut Reader| {
                    count += 1;
                    limits::check(count.saturating_sub(RESERVED), COLUMNS, "columns", at)?;
                    json.string("a column name in double quotes")
                };
                header = Some(Header::new(json.collect("a list of columns", name)?, at)?);
            }
            _ => json.list("a list of rows", |json| {
                let row = Row::read(json, &mut rows.cells)?;
                let count = rows.len() + waiting.len() + 1;
                limits::check_table(count, row.width.saturating_sub(RESERVED), row.start)?;
                limits::check(
                    rows.cells.len(),
                    limits::TABLE_VALUES,
                    "values in the scenario table",
                    row.start,
                )?;
                make_room(&mut rows.cells, row.width, row.start)?;
                match &header {
                    Some(header) => row.settle(header, &mut rows)?,
                    None => waiting.push(row),
                }
                Ok(())
            })?,
        }
        Ok(())
    })?;
    let owner = || "\"scenarios\"".to_owned();
    fields.strict(&[], owner)?;
    match (file, header) {
        (Some(file), None) if !fields.has("rows") => Ok(file),
        (None, Some(header)) if fields.has("rows") => {
            for row in waiting {
                row.settle(&header, &mut rows)?;
            }
            rows.finish(header).map(Source::Inline)
        }
        _ => {
            let cause = "needs either both \"columns\" and \"rows\", or only \"file\"";
            fail(fields.start, format!("{} {cause}", owner()))
        }
    }
}

/// What is known of a row besides its numbers.
struct Row {
    start: Position,
    width: usize,
    /// The first two strings and their columns. Only one can be the name.
    strings: Vec<(usize, String, Position)>,
}

impl Row {
    fn read(json: &mut Reader, cells: &mut Vec<f64>) -> Parsed<Self> {
        let (start, before) = (json.position(), cells.len());
        let mut strings = Vec::new();
        json.row(cells, &mut strings, |json, cells, strings| {
            limits::check(
                (cells.len() - before).saturating_sub(RESERVED),
                COLUMNS,
                "cells in this row",
                start,
            )?;
            if json.token() != Token::String {
                cells.push(json.number("a number in this cell")?);
                return Ok(());
            }
            let at = json.position();
            let text = json.string("a name")?;
            if strings.len() < 2 {
                strings.push((cells.len() - before, text, at));
            }
            cells.push(0.0);
            Ok(())
        })?;
        Ok(Self {
            start,
            width: cells.len() - before,
            strings,
        })
    }

    fn settle(self, header: &Header, rows: &mut Rows) -> Parsed<()> {
        header.check_width(rows.len(), self.width, self.start)?;
        let mut name = None;
        for (column, text, at) in self.strings {
            if Some(column) != header.name {
                let advice = quoted_number_advice(&text);
                let advice = advice.unwrap_or("; only the column \"name\" holds text");
                let (column, text) = (quote(&header.columns[column]), quote(&text));
                let cause =
                    format!("expected a number in column {column}, found the string {text}");
                return fail(at, cause + advice);
            }
            name = Some(text);
        }
        rows.settle_row(header, name, self.start);
        Ok(())
    }
}
