//! Reads the rows under the header into the table.

use std::collections::HashSet;

use encoding_rs::{BIG5, Encoding, GBK, SHIFT_JIS};
use scuts_model::Scenarios;

use super::cell::{Mark, Reading, decode, is_blank, reading, trim};
use super::header::{self, Head, Role};
use super::marks::{Marks, Witness};
use super::records::{Record, Records, Span, at};
use super::totals::Labels;
use crate::error::{Parsed, Position, fail, list, quote};
use crate::input::Input;
use crate::limits::{self, TOKEN_BYTES};
use crate::sieve::Sieve;
use crate::table::{NO_ROWS, Table, make_room, wrong_width};

/// The hint for a row that does not read as a scenario.
const FOOTER: &str = "; delete the row if it is a note or a total";
/// The hint for an extra cell that may be the second half of `1,5`.
const SPLIT_NUMBER: &str = "; a comma inside a number splits it, so write decimals with a point";

/// Percentages that sum to within this of 100 are not yet fractions, as cells such as `15%` are.
const ROUNDED_PERCENT: f64 = 2.0;

/// Reads the table of a model that uses these columns. If the header lacks one of them, the table
/// has only its columns, for the caller to report at the place in the model.
pub(crate) fn read(input: Input, used: &[&str], sieve: Sieve) -> Parsed<Table> {
    let mut records = Records::new(input);
    let mut head = header::find(&mut records, used)?;
    let (above, below) = (
        std::mem::take(&mut head.above),
        std::mem::take(&mut head.below),
    );
    let mut body = Body::new(&head, sieve);
    if !head.complete {
        return Ok(body.table);
    }
    let mut cells = Vec::new();
    for record in above {
        record.split(head.delimiter, &mut cells)?;
        body.look_at_title(&record, &cells);
    }
    for record in below {
        if !record.split(head.delimiter, &mut cells)? {
            return fail(at(record.line), "a quote is not closed; is it left open?");
        }
        body.encoded_row(&record, &cells)?;
    }
    let mut record = Record::default();
    while records.start(&mut record)? {
        records.complete(&mut record, head.delimiter, &mut cells)?;
        body.encoded_row(&record, &cells)?;
    }
    body.finish()
}

/// What has been learnt of a column.
#[derive(Clone, Copy, Default)]
struct Column {
    /// Its place among the stored parameters. A nameless or repeated unused column has none.
    slot: Option<usize>,
    /// Whether an unused column has held a number, other text, and nothing.
    numbers: bool,
    text: bool,
    gaps: bool,
}

/// The kinds of warning that are given for their first row only.
#[derive(Clone, Copy)]
enum Notice {
    Title,
    CodePage,
    NoName,
    Gap,
}

struct Body<'a> {
    head: &'a Head,
    columns: Vec<Column>,
    table: Table,
    /// Those of the rows that the sieve keeps.
    values: Vec<f64>,
    sieve: Sieve,
    marks: Marks,
    labels: Labels,
    noticed: [bool; 4],
    /// The width, index and place of the first of the narrowest rows.
    narrowest: (usize, usize, Position),
    /// The line of a blank row since the last scenario.
    blank: Option<u64>,
    /// The header's code page, or the one that a row has shown to be needed.
    code_page: &'static Encoding,
}

impl<'a> Body<'a> {
    fn new(head: &'a Head, sieve: Sieve) -> Self {
        let mut scenarios = Scenarios::default();
        let mut columns = vec![Column::default(); head.columns.len()];
        let mut seen = HashSet::new();
        for ((name, role), column) in head.columns.iter().zip(&head.roles).zip(&mut columns) {
            if matches!(role, Role::Used | Role::Unused) && !name.is_empty() && seen.insert(name) {
                column.slot = Some(scenarios.columns.len());
                scenarios.columns.push(name.clone());
            }
        }
        scenarios.names = head.roles.contains(&Role::Name).then(Vec::new);
        Self {
            head,
            table: Table {
                scenarios,
                has_probabilities: head.roles.contains(&Role::Probability),
                header_position: at(head.line),
                row_positions: Vec::new(),
                ignored: Vec::new(),
                warnings: Vec::new(),
            },
            values: Vec::new(),
            sieve,
            marks: Marks::new(head.delimiter, columns.len()),
            labels: Labels::default(),
            noticed: [false; 4],
            narrowest: (columns.len(), 0, at(head.line)),
            blank: None,
            code_page: head.code_page,
            columns,
        }
    }

    fn notice(&mut self, kind: Notice, line: u64, message: impl FnOnce() -> String) {
        if !std::mem::replace(&mut self.noticed[kind as usize], true) {
            self.table.warnings.push((at(line), message()));
        }
    }

    fn text(&self, record: &Record, cell: Span) -> String {
        trim(&decode(&record.unescaped(cell), self.head.code_page)).to_owned()
    }

    fn look_at_title(&mut self, record: &Record, cells: &[Span]) {
        let roles = self.head.roles.iter().zip(cells);
        let mut used = roles.filter(|(role, _)| matches!(role, Role::Used | Role::Probability));
        if cells.len() == self.columns.len()
            && used.all(|(_, &cell)| reading(record.bytes(cell), None).is_some())
        {
            let message = "this row looks like a scenario, but is skipped: it is above the header";
            self.notice(Notice::Title, record.line, || message.into());
        }
    }

    /// Reads a row. One that has too many cells only because a character's second byte equals the
    /// delimiter settles the code page.
    fn encoded_row(&mut self, record: &Record, cells: &[Span]) -> Parsed<()> {
        let (delimiter, width, mut own) = (self.head.delimiter, self.columns.len(), Vec::new());
        let guesses: &[_] = match self.code_page.is_single_byte() && cells.len() > width {
            true => &[SHIFT_JIS, GBK, BIG5],
            false => &[self.code_page],
        };
        for &page in guesses {
            if let Some(decoded) = record.decoded(page, delimiter)
                && decoded.split(delimiter, &mut own)?
                && (own.len() == width || page == self.code_page)
            {
                self.code_page = page;
                self.notice(Notice::CodePage, record.line, || {
                    format!("the file is not UTF-8, and is read as {}; save it as UTF-8 if that is wrong", page.name())
                });
                return self.row(&decoded, &own);
            }
        }
        self.row(record, cells)
    }

    fn row(&mut self, record: &Record, cells: &[Span]) -> Parsed<()> {
        let (head, row, here) = (self.head, self.table.row_positions.len(), at(record.line));
        if cells.iter().all(|&cell| is_blank(record.bytes(cell))) {
            self.blank.get_or_insert(record.line);
            return Ok(());
        }
        if let Some(line) = self.blank.take().filter(|_| row > 0 && cells.len() == 1) {
            let message = "this blank row is skipped; in a table of one column it may be a gap";
            self.notice(Notice::Gap, line, || message.into());
        }
        if cells.len() != self.columns.len() {
            self.check_width(record, cells)?;
        }
        let width = self.table.scenarios.columns.len();
        limits::check_table(row + 1, width, here)?;
        make_room(&mut self.values, width, here)?;
        let start = self.values.len();
        self.values.resize(start + width, 0.0);
        let mut labelled = false;
        for (index, (&role, &cell)) in head.roles.iter().zip(cells).enumerate() {
            if role == Role::Name {
                self.name(record, cell)?;
                continue;
            }
            let (bytes, used) = (record.bytes(cell), role != Role::Unused);
            let known = self.marks.known();
            let short = record.short_number(cell, known == Some(Mark::Point));
            let value = match short.map(Reading::Plain).or_else(|| reading(bytes, known)) {
                Some(Reading::Plain(value)) => value,
                Some(reading) => {
                    let witness = || witness(head, record, cell, (row, index));
                    self.marks.value(reading, (row, index), used, witness)?
                }
                None if used => return self.not_a_number(record, cells, index),
                None if is_blank(bytes) => {
                    self.columns[index].gaps = true;
                    continue;
                }
                None => {
                    self.check_lines(record, cell)?;
                    self.columns[index].text = true;
                    // Further right, text is a remark and not the row's label.
                    if !std::mem::replace(&mut labelled, true)
                        && (index == 0 || self.table.scenarios.names.is_none())
                    {
                        self.labels.see(row, trim(&decode(bytes, head.code_page)));
                    }
                    continue;
                }
            };
            let column = &mut self.columns[index];
            column.numbers = true;
            match column.slot {
                Some(slot) => self.values[start + slot] = value,
                None if used => self.table.scenarios.probabilities.push(value),
                None if head.delimiter == b',' && index > 0 && head.columns[index].is_empty() => {
                    let cause = format!("column {} has a number but no name", index + 1);
                    return fail(here, cause + SPLIT_NUMBER + ", or name the column");
                }
                None => {}
            }
        }
        if !self.sieve.keeps(row, &self.values[start..]) {
            self.values.truncate(start);
        }
        self.table.row_positions.push(here);
        Ok(())
    }

    /// A row may end in extra empty cells, or lack unused ones, if no cell can have shifted.
    fn check_width(&mut self, record: &Record, cells: &[Span]) -> Parsed<()> {
        let (roles, row) = (&self.head.roles, self.table.row_positions.len());
        let commas = self.head.delimiter == b',';
        let advice = if let Some(extra) = cells.get(roles.len()..) {
            let is_stray = |(&role, &cell): (&Role, &Span)| {
                role == Role::Unused && reading(record.bytes(cell), None).is_some()
            };
            let shifted = commas
                && roles.last() == Some(&Role::Unused)
                && roles.iter().zip(cells).skip(1).any(is_stray);
            if !shifted && extra.iter().all(|&cell| is_blank(record.bytes(cell))) {
                return Ok(());
            }
            if commas { SPLIT_NUMBER } else { "" }
        } else if roles[cells.len()..]
            .iter()
            .all(|&role| role == Role::Unused)
        {
            if cells.len() < self.narrowest.0 {
                self.narrowest = (cells.len(), row, at(record.line));
            }
            return Ok(());
        } else {
            FOOTER
        };
        let cause = wrong_width(row, cells.len(), roles.len());
        fail(at(record.line), cause + advice)
    }

    /// Two stray quotes in one column would swallow the scenarios between them.
    fn check_lines(&self, record: &Record, cell: Span) -> Parsed<()> {
        let count = |byte| memchr::memchr_iter(byte, record.bytes(cell)).count();
        let breaks = count(b'\n');
        if breaks > 0
            && (!cell.quoted || count(self.head.delimiter) == breaks * (self.columns.len() - 1))
        {
            let message = "a cell runs over several rows; is a quote left open?";
            return fail(at(record.line), message);
        }
        Ok(())
    }

    fn name(&mut self, record: &Record, cell: Span) -> Parsed<()> {
        let (bytes, line) = (record.bytes(cell), record.line);
        limits::check(bytes.len(), TOKEN_BYTES, "bytes in a name", at(line))?;
        self.check_lines(record, cell)?;
        let name = self.text(record, cell);
        if name.is_empty() {
            let message = || format!("this scenario has no name{FOOTER}");
            self.notice(Notice::NoName, line, message);
        } else if str::from_utf8(bytes).is_err() {
            let page = self.head.code_page.name();
            self.notice(Notice::CodePage, line, || {
                format!(
                    "the file is not UTF-8, so scenario names are read as {page}, giving {}; \
                     save it as UTF-8 if that is wrong",
                    quote(&name)
                )
            });
        }
        self.labels.see(self.table.row_positions.len(), &name);
        if let Some(names) = &mut self.table.scenarios.names {
            names.push(name);
        }
        Ok(())
    }

    #[cold]
    fn not_a_number(&self, record: &Record, cells: &[Span], index: usize) -> Parsed<()> {
        let row = self.table.row_positions.len();
        let (cell, here) = witness(self.head, record, cells[index], (row, index));
        let column = &self.head.columns[index];
        let text = self.text(record, cells[index]);
        let message = if text.is_empty() {
            let (column, row) = (quote(column), row + 1);
            format!("the cell in column {column} of scenario {row} is empty; give it a number")
        } else if header::fold(&text) == header::fold(column) {
            return fail(here, "the header is repeated here; delete this row");
        } else {
            format!("{cell} is not a finite number; write one such as -1234.5")
        };
        fail(here, message + ", or delete the row if it is no scenario")
    }

    fn finish(self) -> Parsed<Table> {
        let (head, columns) = (self.head, self.columns);
        let (mut table, mut values) = (self.table, self.values);
        let (count, width) = (table.row_positions.len(), table.scenarios.columns.len());
        if count == 0 {
            return fail(table.header_position, NO_ROWS);
        }
        // If a short row lacks a numeric column, any of its numbers may be the missing one.
        let (narrowest, row, place) = self.narrowest;
        if columns[narrowest..].iter().any(|column| column.numbers) {
            return fail(place, wrong_width(row, narrowest, columns.len()));
        }
        let probabilities = &mut table.scenarios.probabilities;
        let doubtful = self
            .marks
            .finish(|row, index, value| match columns[index].slot {
                Some(slot) => {
                    if let Some(place) = self.sieve.place(row) {
                        values[place * width + slot] = value;
                    }
                }
                None if head.roles[index] == Role::Probability => probabilities[row] = value,
                None => {}
            })?;
        if !table.has_probabilities {
            *probabilities = vec![1.0 / count as f64; count];
        } else if head.has_percentages
            && (probabilities.iter().sum::<f64>() - 100.0).abs() <= ROUNDED_PERCENT
        {
            probabilities.iter_mut().for_each(|p| *p /= 100.0);
        }

        let (mut kept, mut used, mut reported) = (Vec::new(), Vec::new(), Vec::new());
        table.scenarios.columns.clear();
        for (index, (column, name)) in columns.iter().zip(&head.columns).enumerate() {
            let numeric = !(column.text || column.gaps || doubtful[index]) && index < narrowest;
            match (column.slot.filter(|_| numeric), head.roles[index]) {
                (Some(slot), role) => {
                    used.extend((role == Role::Used).then_some(kept.len()));
                    kept.push(slot);
                    table.scenarios.columns.push(name.clone());
                }
                (None, Role::Unused) if !name.is_empty() => {
                    table.ignored.push(name.clone());
                    reported.push(name.clone());
                }
                (None, Role::Unused) if column.numbers || column.text => {
                    reported.push(format!("(column {})", index + 1));
                }
                _ => {}
            }
        }
        if kept.len() < width {
            let held = values.len() / width;
            for row in 0..held {
                for (place, slot) in kept.iter().enumerate() {
                    values[row * kept.len() + place] = values[row * width + slot];
                }
            }
            values.truncate(held * kept.len());
        }
        if matches!(self.sieve, Sieve::Counting) {
            return Ok(table);
        }
        table.scenarios.values = self.sieve.finish(values, (count, kept.len()))?;
        if !reported.is_empty() {
            let message = format!("unused columns are ignored: {}", list(&reported));
            table.warnings.push((table.header_position, message));
        }
        let summary = self.labels.judge(&table, &used)?;
        table.warnings.extend(summary);
        Ok(table)
    }
}

#[cold]
fn witness(head: &Head, record: &Record, cell: Span, (row, index): (usize, usize)) -> Witness {
    let text = quote(trim(&decode(record.bytes(cell), head.code_page)));
    let (column, row) = (quote(&head.columns[index]), row + 1);
    let cell = format!("{text} in column {column} of scenario {row}");
    (cell, at(record.line))
}
