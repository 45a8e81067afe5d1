//! Refuses a workbook that is malformed or declares far more than it holds, before calamine reads it.
//!
//! A few bytes can inflate to gigabytes, announce any number of strings, or repeat a cell over a whole sheet.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{damaged, too_large};
use crate::error::{Parsed, fail, quote};
use crate::limits::FREE_SHEET_CELLS;

/// Checks that the archive inflates to at most `room` bytes, and says whether it is an OpenDocument one.
pub(super) fn check(bytes: &[u8], room: u64) -> Parsed<bool> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut left, mut is_ods) = (room, false);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?;
        let name = entry.name().map_err(damaged)?.to_ascii_lowercase();
        let size = io::copy(&mut (&mut entry).take(left + 1), &mut io::sink()).map_err(damaged)?;
        drop(entry);
        left = left.checked_sub(size).map_or_else(too_large, Ok)?;
        is_ods |= name == "content.xml";
        // Custom parts may be in any encoding, and are never read.
        if (name.ends_with(".xml") || name.ends_with(".rels")) && !name.starts_with("customxml/") {
            let span = Span::of(BufReader::new(archive.by_index(index).map_err(damaged)?))?;
            if span.strings > size {
                return Err(damaged("it declares more strings than it holds"));
            } else if span.cells > FREE_SHEET_CELLS + size {
                let cause = format!(
                    "the sheets span {} cells, most of them empty or repeated",
                    span.cells
                );
                return fail(
                    None,
                    format!("{cause}; delete the stray ones, or save the table as CSV"),
                );
            } else if span.text > room {
                return too_large();
            }
        }
    }
    Ok(is_ods)
}

/// What one XML part of a workbook expands to.
#[derive(Default)]
struct Span {
    /// The shared strings that an `.xlsx` file announces.
    strings: u64,
    /// Over the sheets of an `.ods` file: the cells up to the last filled row and column, and the bytes of text.
    cells: u64,
    text: u64,
}

impl Span {
    fn of(xml: impl BufRead) -> Parsed<Self> {
        let mut reader = quick_xml::Reader::from_reader(xml);
        let mut depth = 0_i64;
        let (mut span, mut buffer) = (Self::default(), Vec::new());
        // The rows and columns so far, how often the current row and cell repeat, and the filled part of the sheet.
        let ([mut row, mut column], [mut rows, mut repeats], [mut height, mut width]) =
            ([0; 2], [1; 2], [0; 2]);
        loop {
            buffer.clear();
            let event = reader.read_event_into(&mut buffer).map_err(damaged)?;
            depth += i64::from(matches!(event, Event::Start(_)))
                - i64::from(matches!(event, Event::End(_)));
            let length = match event {
                // calamine would wait for the end of an open table for ever.
                Event::Eof if depth > 0 => return Err(damaged("its XML is cut short")),
                Event::Eof => break,
                Event::Start(tag) | Event::Empty(tag) => {
                    match tag.local_name().as_ref() {
                        "sst" => span.strings = span.strings.max(count(&tag, "uniqueCount")),
                        "c" | "row" | "dimension" | "f" => check_references(&tag)?,
                        "table" => {
                            span.cells = span
                                .cells
                                .saturating_add(u64::saturating_mul(height, width));
                            (row, height, width) = (0, 0, 0);
                        }
                        "table-row" => {
                            rows = count(&tag, "number-rows-repeated");
                            (row, column) = (rows.saturating_add(row), 0);
                        }
                        "table-cell" | "covered-table-cell" => {
                            let columns = count(&tag, "number-columns-repeated");
                            column = columns.saturating_add(column);
                            repeats = 1;
                            if tag.contains("value") || tag.contains("formula") {
                                (height, width) = (row, column.max(width));
                                repeats = rows.saturating_mul(columns);
                            }
                        }
                        _ => {}
                    }
                    match tag.local_name().as_ref() {
                        "s" => count(&tag, "c"),
                        "table-cell" | "covered-table-cell"
                            if tag.contains("string-value") || tag.contains("formula") =>
                        {
                            tag.len() as u64
                        }
                        _ => 0,
                    }
                }
                Event::Text(text) => text.len() as u64,
                Event::GeneralRef(_) => 1,
                _ => 0,
            };
            span.text = span.text.saturating_add(length.saturating_mul(repeats));
        }
        span.cells = span.cells.saturating_add(height.saturating_mul(width));
        Ok(span)
    }
}

/// Refuses a reference far beyond `XFD1048576`, the last cell, which would overflow in calamine.
fn check_references(tag: &BytesStart) -> Parsed<()> {
    let is_cell = |cell: &str| {
        let letters = cell.bytes().filter(u8::is_ascii_alphabetic).count();
        letters <= 3 && cell.len() - letters <= 9
    };
    for attribute in tag.attributes().with_checks(false).flatten() {
        if matches!(attribute.key.as_ref(), "r" | "ref") && !attribute.value.split(':').all(is_cell)
        {
            return fail(
                None,
                format!(
                    "the workbook is damaged: {} is no cell of a sheet",
                    quote(&attribute.value)
                ),
            );
        }
    }
    Ok(())
}

/// The count in an attribute, which is 1 if there is none. One that cannot be read is past every limit.
fn count(tag: &BytesStart, key: &str) -> u64 {
    let mut attributes = tag.attributes();
    let own = attributes
        .with_checks(false)
        .flatten()
        .filter(|it| it.key.local_name().as_ref() == key);
    own.map(|it| it.value.trim().parse().unwrap_or(u64::MAX))
        .max()
        .unwrap_or(1)
}
