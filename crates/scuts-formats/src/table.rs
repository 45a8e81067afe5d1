//! The scenario table as read, and its assembly from rows of numbers.

use std::collections::HashSet;

use scuts_model::Scenarios;

use crate::error::{Parsed, Position, fail, quote};
use crate::sieve::Sieve;

pub(crate) const NAME: &str = "name";
pub(crate) const PROBABILITY: &str = "probability";
pub(crate) const NO_ROWS: &str = "the scenario table has no rows; it needs at least one";

/// The columns of a table as its file lists them, `name` and `probability` included.
pub(crate) struct Header {
    pub columns: Vec<String>,
    pub name: Option<usize>,
    pub probability: Option<usize>,
    pub position: Position,
}

impl Header {
    pub fn new(columns: Vec<String>, position: Position) -> Parsed<Self> {
        let mut seen = HashSet::with_capacity(columns.len());
        for (index, column) in columns.iter().enumerate() {
            if column.is_empty() {
                return fail(position, format!("column {} has no name", index + 1));
            }
            if !seen.insert(column) {
                return fail(position, format!("duplicate column {}", quote(column)));
            }
        }
        let find = |name| columns.iter().position(|column| column == name);
        Ok(Self {
            name: find(NAME),
            probability: find(PROBABILITY),
            columns,
            position,
        })
    }

    /// Refuses a row, counted from 0, that has not one cell for each column.
    pub fn check_width(&self, row: usize, cells: usize, at: Position) -> Parsed<()> {
        match self.columns.len() {
            width if width == cells => Ok(()),
            width => fail(at, wrong_width(row, cells, width)),
        }
    }
}

/// The complaint about a row, counted from 0, that has not one cell for each column.
pub(crate) fn wrong_width(row: usize, cells: usize, width: usize) -> String {
    let count = |n, noun| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
    let (row, cells, width) = (row + 1, count(cells, "cell"), count(width, "column"));
    format!("scenario {row} has {cells}, but the table has {width}")
}

/// Makes room for more values, so that a refusal of memory is an error and not an abort.
pub(crate) fn make_room(values: &mut Vec<f64>, more: usize, at: Position) -> Parsed<()> {
    values.try_reserve(more).or_else(|_| {
        let count = values.len();
        fail(
            at,
            format!("out of memory after {count} values of the scenario table"),
        )
    })
}

/// The rows of a table. A reader pushes every cell on to `cells`, with any number in place of a
/// name, and calls [`Self::settle_row`] for each row: at once, or when it has met the header.
#[derive(Default)]
pub(crate) struct Rows {
    /// The parameters of the settled rows that are kept, then possibly a gap, then the cells of the others.
    pub cells: Vec<f64>,
    /// The length of the settled parameters.
    settled: usize,
    /// The start of the first unsettled row.
    unsettled: usize,
    names: Vec<String>,
    probabilities: Vec<f64>,
    positions: Vec<Position>,
    sieve: Sieve,
}

/// A table as read, with the places that errors may need to point to.
pub(crate) struct Table {
    pub scenarios: Scenarios,
    pub has_probabilities: bool,
    pub header_position: Position,
    pub row_positions: Vec<Position>,
    /// The unused columns that are not in the table, since they hold more than numbers.
    pub ignored: Vec<String>,
    /// What the reader assumed or skipped.
    pub warnings: Vec<(Position, String)>,
}

impl Rows {
    pub fn new(sieve: Sieve) -> Self {
        Self {
            sieve,
            ..Self::default()
        }
    }

    /// The number of settled rows.
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// Moves the name and probability out of the first unsettled row, which has the header's
    /// width. Without a `name`, a number in the name column serves as one.
    pub fn settle_row(&mut self, header: &Header, name: Option<String>, at: Position) {
        let (start, width) = (self.unsettled, header.columns.len());
        if let Some(column) = header.name {
            let name = name.unwrap_or_else(|| self.cells[start + column].to_string());
            self.names.push(name);
        }
        if let Some(column) = header.probability {
            self.probabilities.push(self.cells[start + column]);
        }
        let (one, other) = (header.name, header.probability);
        let (mut from, before) = (0, self.settled);
        for end in [one.min(other), one.max(other), Some(width)]
            .into_iter()
            .flatten()
        {
            self.cells
                .copy_within(start + from..start + end, self.settled);
            self.settled += end - from;
            from = end + 1;
        }
        if !self
            .sieve
            .keeps(self.positions.len(), &self.cells[before..self.settled])
        {
            self.settled = before;
        }
        self.unsettled += width;
        if self.unsettled == self.cells.len() {
            self.cells.truncate(self.settled);
            self.unsettled = self.settled;
        }
        self.positions.push(at);
    }

    pub fn finish(mut self, mut header: Header) -> Parsed<Table> {
        let count = self.len();
        if count == 0 {
            return fail(header.position, NO_ROWS);
        }
        if header.probability.is_none() {
            self.probabilities = vec![1.0 / count as f64; count];
        }
        header
            .columns
            .retain(|name| name != NAME && name != PROBABILITY);
        let values = self
            .sieve
            .finish(self.cells, (count, header.columns.len()))?;
        Ok(Table {
            scenarios: Scenarios {
                columns: header.columns,
                names: header.name.map(|_| self.names),
                probabilities: self.probabilities,
                values,
            },
            has_probabilities: header.probability.is_some(),
            header_position: header.position,
            row_positions: self.positions,
            ignored: Vec::new(),
            warnings: Vec::new(),
        })
    }
}
