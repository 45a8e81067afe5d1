//! The scenario table as a CSV file: a header row, commas between cells and decimal points.

use std::io::{self, Read, Write};

use csv::{ByteRecord, ReaderBuilder, Terminator};
use scuts_model::Scenarios;

use crate::error::{Parsed, Position, fail, quote};
use crate::input::Input;
use crate::number;
use crate::table::{Header, NAME, PROBABILITY, Rows, Table};

const BUFFER_BYTES: usize = 1 << 16;
const DIALECT: &str = "save it with commas between cells and points in decimals";

pub(crate) fn read(input: Input) -> Parsed<Table> {
    // Every record then ends just after a line feed, which makes the line count exact.
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .terminator(Terminator::Any(b'\n'))
        .buffer_capacity(BUFFER_BYTES)
        .from_reader(input.chain(&b"\n"[..]));
    let mut next_record = |record: &mut ByteRecord| -> Parsed<Option<Position>> {
        let earliest = reader.position().line();
        while reader.read_byte_record(record).map_err(io::Error::from)? {
            if !record.as_slice().trim_ascii().is_empty() {
                let inner = record.as_slice().iter().filter(|&&byte| byte == b'\n');
                let line = (reader.position().line() - 1 - inner.count() as u64).max(earliest);
                return Ok(Some(Position { line, column: None }));
            }
        }
        Ok(None)
    };

    let mut record = ByteRecord::new();
    let Some(at) = next_record(&mut record)? else {
        return fail(None, "the file has no header row");
    };
    let header = header(&record, at)?;
    let mut rows = Rows::default();
    while let Some(at) = next_record(&mut record)? {
        header
            .check_width(rows.len(), record.len(), at)
            .or_else(|fault| {
                let advice = match (header.columns.len(), rows.len()) {
                    (1, 0) => "; the first line must be the header, and decimals take a point",
                    (width, _) if record.len() > width => "; a comma inside a number splits it",
                    _ => "",
                };
                fail(at, fault.message + advice)
            })?;
        let mut name = None;
        for (column, cell) in record.iter().enumerate() {
            let cell = cell.trim_ascii();
            let value = if Some(column) == header.name {
                // An open quote would swallow the scenarios below it.
                if cell.contains(&b'\n') {
                    return fail(at, "a name runs over several lines; is a quote left open?");
                }
                name = Some(text(cell, at)?);
                Some(0.0)
            } else {
                number::finite(cell)
            };
            match value {
                Some(value) => rows.cells.push(value),
                None => return fail(at, not_a_number(cell, &header.columns[column])),
            }
        }
        rows.settle_row(&header, name, at);
    }
    rows.finish(header)
}

fn header(record: &ByteRecord, at: Position) -> Parsed<Header> {
    let columns = record.iter().map(|cell| text(cell.trim_ascii(), at));
    let columns = columns.collect::<Parsed<Vec<_>>>()?;
    if columns.iter().any(|column| column.contains('\r')) {
        let message = "lines end in a bare carriage return; save the file with LF or CRLF";
        return fail(at, message);
    }
    if let [only] = &columns[..] {
        for (separator, name) in [(';', "semicolons"), ('\t', "tabs"), ('|', "bars")] {
            if only.contains(separator) {
                return fail(at, format!("the file is separated by {name}; {DIALECT}"));
            }
        }
    }
    let advice = "; the header comes first, and gives each column a name of its own";
    Header::new(columns, at).or_else(|fault| fail(at, fault.message + advice))
}

fn text(cell: &[u8], at: Position) -> Parsed<String> {
    match str::from_utf8(cell) {
        Ok(text) => Ok(text.to_owned()),
        Err(_) => fail(at, "this line is not UTF-8; save the file as UTF-8"),
    }
}

fn not_a_number(cell: &[u8], column: &str) -> String {
    let (cell, shown) = (String::from_utf8_lossy(cell), quote(column));
    if cell.is_empty() {
        return format!("the cell in column {shown} is empty; it needs a number");
    }
    let advice = if column.eq_ignore_ascii_case(NAME) {
        "; the column of names is headed \"name\", in lower case"
    } else if cell.ends_with('%') {
        "; write a percentage as a fraction, such as 0.25"
    } else if cell.contains(',') {
        "; write decimals with a point, and no thousands separator"
    } else {
        ""
    };
    format!(
        "{} in column {shown} is not a finite number{advice}",
        quote(&cell)
    )
}

pub(crate) fn write(table: &Scenarios, sink: &mut dyn Write) -> io::Result<()> {
    let mut texts = table.columns.iter().chain(table.names.iter().flatten());
    if let Some(text) = texts.find(|text| text.trim_ascii() != *text || text.contains(['\r', '\n']))
    {
        return Err(io::Error::other(format!(
            "a CSV would not keep the white space in the name {}; keep the scenarios inline",
            quote(text)
        )));
    }
    let mut writer = csv::Writer::from_writer(sink);
    writer.write_record(written_columns(table))?;
    let mut cell = Vec::new();
    for (scenario, probability) in table.probabilities.iter().enumerate() {
        if let Some(names) = &table.names {
            writer.write_field(&names[scenario])?;
        }
        for &value in [probability].into_iter().chain(table.parameters(scenario)) {
            cell.clear();
            number::push(&mut cell, value);
            writer.write_field(&cell)?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
}

/// The header that writers give a table: `name` if it has names, `probability`, the parameters.
pub(crate) fn written_columns(table: &Scenarios) -> impl Iterator<Item = &str> {
    let name = table.names.as_ref().map(|_| NAME);
    let parameters = table.columns.iter().map(String::as_str);
    name.into_iter().chain([PROBABILITY]).chain(parameters)
}
