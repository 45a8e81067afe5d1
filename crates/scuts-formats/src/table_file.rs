//! Reads the scenario table of a file, which is a CSV or a workbook.

use std::io::Cursor;

use crate::error::{Parsed, fail, list, quote};
use crate::input::TableInput;
use crate::sieve::Sieve;
use crate::table::Table;
use crate::{table_csv, workbook};

/// Reads the table of a model that uses these columns, as [`table_csv::read`] does.
/// Of a workbook it takes the first sheet that has them all.
pub(crate) fn read(input: TableInput, used: &[&str], sieve: Sieve) -> Parsed<Table> {
    let sheets = match input {
        TableInput::Text(text) => return table_csv::read(text, used, sieve),
        TableInput::Archive(archive) => workbook::sheets(archive)?,
    };
    let (mut chosen, mut others) = (None, Vec::new());
    let matches = sheets
        .iter()
        .map(|sheet| table_csv::matched(sheet.text.as_bytes(), used));
    let matches: Vec<_> = matches.collect();
    let most = matches.iter().max();
    for (sheet, _) in sheets
        .into_iter()
        .zip(&matches)
        .filter(|(_, own)| Some(*own) == most)
    {
        match chosen {
            None => chosen = Some(sheet),
            Some(_) => others.push(sheet.name),
        }
    }
    let Some(sheet) = chosen else {
        return fail(None, "the workbook has no visible sheet with a filled cell");
    };
    let name = quote(&sheet.name);
    let mut table =
        table_csv::read(Box::new(Cursor::new(sheet.text)), used, sieve).or_else(|fault| {
            fail(
                fault.position,
                format!("in sheet {name}, {}", fault.message),
            )
        })?;
    if !others.is_empty() {
        let warning = format!(
            "sheet {name} is read, and not {}, which has the model's columns too",
            list(&others)
        );
        table.warnings.push((table.header_position, warning));
    }
    Ok(table)
}
