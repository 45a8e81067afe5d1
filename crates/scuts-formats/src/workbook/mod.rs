//! The sheets of an `.xlsx` or `.ods` workbook, as text for the CSV reader.
//!
//! A sheet thus follows the same rules as its CSV, and a line of its text is a row of the sheet.

mod sizes;

use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Ods, Reader, SheetType, SheetVisible, Xlsx};

use crate::error::{Fault, Parsed, fail, quote};
use crate::input::Input;
use crate::limits::{self, COLUMNS, EXPANSION_RATIO, SHEET_ROWS};

/// A sheet, with tabs between its cells.
pub(crate) struct Sheet {
    pub name: String,
    pub text: String,
}

/// The visible sheets that are not empty, in order.
pub(crate) fn sheets(mut archive: Input) -> Parsed<Vec<Sheet>> {
    let mut bytes = Vec::new();
    archive.read_to_end(&mut bytes)?;
    // calamine trusts parts of a file, and can panic on a damaged one.
    std::panic::catch_unwind(|| read(&bytes))
        .unwrap_or_else(|_| Err(damaged("it cannot be parsed")))
}

fn read(bytes: &[u8]) -> Parsed<Vec<Sheet>> {
    let mut room = limits::most_expanded(bytes.len() as u64);
    let is_ods = sizes::check(bytes, room)?;
    let mut sheets = Vec::new();
    let mut add = |name: String, fill: &mut dyn FnMut(&str, &mut Grid) -> Parsed<()>| {
        let mut grid = Grid {
            cells: Vec::new(),
            room: &mut room,
        };
        let text = fill(&name, &mut grid).and_then(|()| grid.text());
        let text = text.or_else(|fault| {
            fail(
                None,
                format!("in sheet {}, {}", quote(&name), fault.message),
            )
        })?;
        sheets.extend((!text.is_empty()).then_some(Sheet { name, text }));
        Parsed::Ok(())
    };
    if is_ods {
        let mut book = Ods::new(Cursor::new(bytes)).map_err(damaged)?;
        for name in visible(book.sheets_metadata()) {
            add(name, &mut |name, grid| {
                let range = book.worksheet_range(name).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                range.used_cells().try_for_each(|(row, column, value)| {
                    grid.put((top + row as u32, left + column as u32), value)
                })
            })?;
        }
    } else {
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        for name in visible(book.sheets_metadata()) {
            add(name, &mut |name, grid| {
                // A dense range would take memory for every cell up to the furthest.
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    grid.put(
                        cell.get_position(),
                        &DataRef::clone(cell.get_value()).into(),
                    )?;
                }
                Ok(())
            })?;
        }
    }
    Ok(sheets)
}

fn visible(sheets: &[calamine::Sheet]) -> Vec<String> {
    let shown = sheets
        .iter()
        .filter(|it| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible);
    shown.map(|sheet| sheet.name.clone()).collect()
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault {
        position: None,
        message: format!(
            "the file is no .xlsx or .ods workbook, or a damaged one: {}",
            quote(&error.to_string())
        ),
    }
}

fn too_large<T>() -> Parsed<T> {
    let cause = format!("the workbook expands past the limit of {EXPANSION_RATIO} times its size");
    fail(None, format!("{cause}; save the table as CSV"))
}

/// The filled cells of a sheet, by row and column.
struct Grid<'a> {
    cells: Vec<((u32, u32), String)>,
    /// The bytes of text that the workbook may still produce.
    room: &'a mut u64,
}

impl Grid<'_> {
    fn spend(&mut self, bytes: u64) -> Parsed<()> {
        *self.room = self.room.checked_sub(bytes).map_or_else(too_large, Ok)?;
        Ok(())
    }

    fn put(&mut self, place: (u32, u32), value: &Data) -> Parsed<()> {
        let text = match value {
            Data::Empty => return Ok(()),
            Data::Float(value) => number(*value),
            Data::Int(value) => value.to_string(),
            Data::DateTime(time) if time.is_datetime() && (0.0..3e6).contains(&time.as_f64()) => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let text = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}");
                text.trim_end_matches(" 00:00:00").to_owned()
            }
            Data::DateTime(time) => format!("{} days", time.as_f64()),
            other => format!(
                "\"{}\"",
                other
                    .to_string()
                    .replace('"', "\"\"")
                    .replace(['\r', '\n'], " ")
            ),
        };
        self.spend(text.len() as u64)?;
        self.cells.push((place, text));
        Ok(())
    }

    /// Every row that has a cell gets the full width, as in a CSV that a spreadsheet saves.
    fn text(&mut self) -> Parsed<String> {
        let mut cells = std::mem::take(&mut self.cells);
        cells.sort_by_key(|cell| cell.0);
        if cells.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(damaged("a cell is given twice"));
        }
        let last_column = cells.iter().map(|cell| cell.0.1).max().unwrap_or(0);
        limits::check(last_column as usize, COLUMNS, "columns", None)?;
        let (mut text, mut line) = (String::new(), 0);
        for cells in cells.chunk_by(|a, b| a.0.0 == b.0.0) {
            let (row, mut place) = (cells[0].0.0, 0);
            limits::check(row as usize + 1, SHEET_ROWS as usize, "rows", None)?;
            self.spend(u64::from(last_column) + u64::from(row - line))?;
            text.extend((std::mem::replace(&mut line, row)..row).map(|_| '\n'));
            for ((_, column), cell) in cells {
                text.extend((std::mem::replace(&mut place, *column)..*column).map(|_| '\t'));
                text.push_str(cell);
            }
            text.extend((place..last_column).map(|_| '\t'));
        }
        Ok(text)
    }
}

/// A number as text whose point cannot be taken for a thousands separator.
fn number(value: f64) -> String {
    let mut text =
        crate::number::with_text(value, |digits| String::from_utf8_lossy(digits).into_owned());
    if text
        .split_once('.')
        .is_some_and(|(_, decimals)| decimals.len() == 3 && !decimals.contains('e'))
    {
        text.push('0');
    }
    text
}
