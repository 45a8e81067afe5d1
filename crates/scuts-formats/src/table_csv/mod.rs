//! The scenario table as a CSV file. It is written plainly, and read as people save it.

mod body;
mod cell;
mod header;
mod labels;
mod marks;
mod records;
mod totals;

use std::io::{self, Write};

use scuts_model::Scenarios;

use crate::error::quote;
use crate::number;
use crate::table::{NAME, PROBABILITY};
pub(crate) use body::read;
use cell::trim;

/// How well the header of a text fits a model that uses these columns: the more, the better.
pub(crate) fn matched(text: &[u8], used: &[&str]) -> usize {
    let head = header::find(&mut records::Records::new(Box::new(text)), used);
    head.map_or(used.len().min(1), |head| {
        head.matched + usize::from(head.complete)
    })
}

pub(crate) fn write(table: &Scenarios, sink: &mut dyn Write) -> io::Result<()> {
    let mut texts = table.columns.iter().chain(table.names.iter().flatten());
    if let Some(text) = texts.find(|text| trim(text) != *text || text.contains(['\r', '\n'])) {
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
        for &value in [probability]
            .into_iter()
            .chain(&*table.parameters(scenario))
        {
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
