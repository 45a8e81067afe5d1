//! Reads the sections of an MPS file.

use scuts_model::Sense;

use super::bounds::Bounds;
use super::cards::{Card, Cards, in_either_layout, keyword, number};
use super::matrix::{Matrix, Row, RowType};
use super::products::{self, Products};
use crate::error::{Parsed, Position, fail, quote, suggest_or_list};
use crate::limits;

const SECTIONS: [&str; 18] = [
    "NAME",
    "OBJSENSE",
    "OBJNAME",
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "QCMATRIX",
    "ENDATA",
    "QUADOBJ",
    "QMATRIX",
    "QSECTION",
    "LAZYCONS",
    "USERCUTS",
    "DELAYEDROWS",
    "MODELCUTS",
    "OBJSENS",
];

/// The sections that declare rows. Lazy constraints and user cuts are taken as ordinary ones.
const ROW_SECTIONS: [&str; 5] = ["ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"];

/// The sections of other solvers, with what they hold.
const UNSUPPORTED: [(&str, &str); 10] = [
    ("SOS", "special ordered sets"),
    ("SETS", "special ordered sets"),
    ("CSECTION", "cones in MOSEK's notation"),
    ("INDICATORS", "indicator constraints"),
    ("GENCONS", "general constraints"),
    ("PWLOBJ", "a piecewise-linear objective"),
    ("PWLCON", "piecewise-linear constraints"),
    ("REFROW", "the weights of special ordered sets"),
    ("NODES", "a network"),
    ("ARCS", "a network"),
];

/// The character column at which the name field of fixed MPS ends. A COLUMNS card that is blank up
/// to here belongs to the variable of the card before it.
const NAME_END: usize = 12;

/// Reads a file, with this sense in place of its own.
pub(super) fn parse(text: &str, sense: Option<Sense>) -> Parsed<Matrix<'_>> {
    let mut matrix = in_either_layout(text, |cards| Parser::default().run(cards))?;
    if text.starts_with("*SENSE:Maximize") && matrix.sense == Sense::Minimize && sense.is_none() {
        let warning = "the objective is minimized, though a comment says \"SENSE:Maximize\"; \
                       to maximize it, pass --sense maximize or add the line \"OBJSENSE MAX\"";
        matrix.warnings.push(warning.into());
    }
    matrix.sense = sense.unwrap_or(matrix.sense);
    Ok(matrix)
}

#[derive(Default)]
struct Parser<'a> {
    matrix: Matrix<'a>,
    bounds: Bounds,
    /// Empty before the first header.
    section: &'static str,
    /// An OBJSENSE or OBJNAME header whose value is still to come.
    awaiting: Option<Position>,
    has_sense: bool,
    has_columns: bool,
    objective: Option<(Card<'a>, &'a str)>,
    between_markers: bool,
    /// The column of the last COLUMNS card, and whether other columns interrupted its cards.
    column: Option<(usize, bool)>,
    /// Counts the runs of cards of one column.
    run: usize,
    /// For each row, the run that gave its last entry.
    last_run: Vec<usize>,
    /// The row, column and line of each entry of an interrupted column.
    late: Vec<(usize, usize, Position)>,
    /// The same for each entry that repeats a coefficient.
    repeated: Vec<(usize, usize, Position)>,
    products: Vec<Products>,
    nonzeros: usize,
}

impl<'a> Parser<'a> {
    fn run(mut self, mut cards: Cards<'a>) -> Parsed<Matrix<'a>> {
        while let Some(card) = cards.next() {
            if self.is_comment(&card) {
                continue;
            }
            let short = card.without_comment(1, |name| self.matrix.is_name(name));
            match self.header(&short)? {
                Some(section) => self.open(section, &short)?,
                None => self.data(card)?,
            }
            if self.section == "ENDATA" {
                self.after_the_end(cards)?;
                return self.finish(card.at);
            }
        }
        cards.truncated()
    }

    /// An indented card that starts with `*` is a comment, unless it reads as an entry or a side.
    fn is_comment(&self, card: &Card) -> bool {
        let is_entry = || {
            matches!(*card.fields(), [_, row, value] | [_, row, value, _, _]
            if matches!(self.section, "COLUMNS" | "RHS" | "RANGES") && self.matrix.is_row(row) && number(value).is_some())
        };
        self.matrix.is_comment(card) && !is_entry()
    }

    /// The section that a card opens. Free files may indent a header or leave data unindented,
    /// and a column may be called RHS, so the number of fields decides.
    fn header(&self, card: &Card) -> Parsed<Option<&'static str>> {
        let (word, count) = (card.first(), card.fields().len());
        let is_start = self.section.is_empty();
        let is_value = count == 1 && self.awaiting.is_some();
        let takes_value = || {
            keyword(word, &["OBJSENSE", "OBJNAME", "QCMATRIX", "QSECTION"]).is_some()
                && !self.matrix.is_name(word)
        };
        let is_candidate = match card.is_indented() {
            true => is_start || (count == 1 && !is_value) || (count == 2 && takes_value()),
            false => is_start || count <= 2 || !self.matrix.is_name(card.fields()[1]),
        };
        if !is_candidate {
            return Ok(None);
        }
        if let Some(section) = keyword(word, &SECTIONS) {
            // An unindented card of the vector called RHS, whose row is misspelt.
            return Ok((is_start || count <= 2 || section == "NAME").then_some(section));
        }
        refuse_unsupported(card)?;
        if is_start || (count == 1 && !is_value && !card.is_indented()) {
            let advice = suggest_or_list(word, &SECTIONS[..10]);
            return fail(card.at, format!("unknown section {}{advice}", quote(word)));
        }
        Ok(None)
    }

    fn open(&mut self, section: &'static str, card: &Card<'a>) -> Parsed<()> {
        if let Some(at) = self.awaiting {
            return fail(at, format!("{} has no value", self.section));
        }
        let repeated = std::mem::replace(&mut self.section, section) == section;
        let argument = card.text.trim()[card.first().len()..].trim();
        match section {
            "NAME" if !self.matrix.rows.is_empty() => {
                return fail(
                    card.at,
                    "a second model starts before the ENDATA of the first",
                );
            }
            "NAME" => self.matrix.name = card.fields().get(1).copied(),
            "OBJSENSE" | "OBJSENS" | "OBJNAME" => {
                self.awaiting = Some(card.at);
                if let Some(value) = card.fields().get(1) {
                    self.value(card, value)?;
                }
            }
            "COLUMNS" => self.has_columns = true,
            "RHS" | "RANGES" if self.matrix.is_row(argument) && repeated => {
                return card.expected("a set and one or two pairs of a row and a value");
            }
            _ if products::SECTIONS.contains(&section) => {
                self.products
                    .push(Products::open(section, card, &self.matrix)?);
            }
            _ => {}
        }
        Ok(())
    }

    fn data(&mut self, card: Card<'a>) -> Parsed<()> {
        let from = if self.awaiting.is_some() { 1 } else { 2 };
        let declares_rows = ROW_SECTIONS.contains(&self.section);
        let card = card.without_comment(from, |name| !declares_rows && self.matrix.is_name(name));
        if let Some(section) = self
            .products
            .last_mut()
            .filter(|_| products::SECTIONS.contains(&self.section))
        {
            self.nonzeros += card.fields().len() / 2;
            limits::check(self.nonzeros, limits::NONZEROS, "coefficients", card.at)?;
            return section.read(&card, &self.matrix);
        }
        match (self.section, card.fields()) {
            _ if declares_rows => self.row(&card),
            ("COLUMNS", _) => self.entries(&card),
            ("RHS" | "RANGES", _) => self.sides(&card),
            ("BOUNDS", _) => self.bounds.read(&mut self.matrix, &card),
            (_, [value]) if self.awaiting.is_some() => self.value(&card, value),
            _ => card.expected("a section such as ROWS"),
        }
    }

    /// The value of OBJSENSE or OBJNAME.
    fn value(&mut self, card: &Card<'a>, value: &'a str) -> Parsed<()> {
        self.awaiting = None;
        let repeated = if self.section == "OBJNAME" {
            self.objective.replace((*card, value)).is_some()
        } else {
            self.matrix.sense = match value.to_ascii_uppercase().as_str() {
                "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximize,
                "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimize,
                _ => return card.expected("MAX or MIN"),
            };
            std::mem::replace(&mut self.has_sense, true)
        };
        if repeated {
            return fail(card.at, format!("{} is given twice", self.section));
        }
        Ok(())
    }

    fn row(&mut self, card: &Card<'a>) -> Parsed<()> {
        let &[kind, name] = card.fields() else {
            return card.expected("a row type and a name");
        };
        let kind = match kind {
            "N" | "n" => RowType::Free,
            "L" | "l" => RowType::AtMost,
            "G" | "g" => RowType::AtLeast,
            "E" | "e" => RowType::Equal,
            _ => {
                let message = format!("unknown row type {}; expected N, L, G or E", quote(kind));
                return fail(card.at, message);
            }
        };
        let rows = &mut self.matrix.rows;
        if let Some(earlier) = self.matrix.row_index.insert(name, rows.len()) {
            let (name, line) = (quote(name), rows[earlier].at.line);
            let message = format!("duplicate row {name}, first declared on line {line}");
            return fail(card.at, message);
        }
        limits::check(rows.len() + 1, limits::ROWS, "rows", card.at)?;
        limits::check(name.len(), limits::TOKEN_BYTES, "bytes in a name", card.at)?;
        rows.push(Row {
            name,
            at: card.at,
            kind,
            rhs: None,
            range: None,
            entries: Vec::new(),
            quadratic: None,
        });
        self.last_run.push(0);
        Ok(())
    }

    fn entries(&mut self, card: &Card<'a>) -> Parsed<()> {
        let fields = card.fields();
        let is_marker = |field: &&str| {
            field
                .trim_matches(['\'', '"'])
                .eq_ignore_ascii_case("MARKER")
                && !self.matrix.is_row(field)
        };
        if let [_, .., marker, kind] = fields
            && is_marker(marker)
        {
            return self.marker(card, kind);
        }
        let is_blank = |start: &str| start.bytes().all(|byte| byte == b' ');
        let continues = card.text.get(..NAME_END).is_some_and(is_blank);
        let ((column, interrupted), pairs) = match (fields.len(), self.column) {
            (3 | 5, _) => (self.enter_column(card)?, &fields[1..]),
            (2 | 4, Some(column)) if continues => (column, fields),
            _ => return card.expected("a column and one or two pairs of a row and a value"),
        };
        for pair in pairs.chunks(2) {
            let (row, value) = (self.matrix.row(card, pair[0])?, card.finite(pair[1])?);
            let entries = &mut self.matrix.rows[row].entries;
            let repeats = std::mem::replace(&mut self.last_run[row], self.run) == self.run;
            match entries.last_mut() {
                Some((_, sum)) if repeats => {
                    *sum += value;
                    self.repeated.push((row, column, card.at));
                }
                _ => entries.push((column, value)),
            }
            self.nonzeros += 1;
            limits::check(self.nonzeros, limits::NONZEROS, "coefficients", card.at)?;
            if interrupted {
                self.late.push((row, column, card.at));
            }
        }
        Ok(())
    }

    fn marker(&mut self, card: &Card, kind: &str) -> Parsed<()> {
        let kind = kind.trim_matches(['\'', '"']).to_ascii_uppercase();
        self.between_markers = match kind.as_str() {
            "INTORG" => true,
            "INTEND" => false,
            _ => {
                let cause = format!("the marker {} is not supported", quote(&kind));
                return fail(card.at, format!("{cause}; only INTORG and INTEND are"));
            }
        };
        Ok(())
    }

    fn enter_column(&mut self, card: &Card<'a>) -> Parsed<(usize, bool)> {
        let (name, columns) = (card.first(), &self.matrix.columns);
        if let Some(current) = self.column
            && columns[current.0].name == name
            && columns[current.0].integer == self.between_markers
        {
            return Ok(current);
        }
        let count = columns.len();
        let index = self.matrix.enter_column(name, card.at)?;
        let columns = &mut self.matrix.columns;
        if index == count {
            columns[index].integer = self.between_markers;
        } else if columns[index].integer != self.between_markers {
            let cause = "it stands both inside and outside the integer markers";
            return fail(
                card.at,
                format!("duplicate column {}: {cause}", quote(name)),
            );
        }
        self.run += 1;
        Ok(*self.column.insert((index, index < count)))
    }

    /// A card of RHS or RANGES.
    fn sides(&mut self, card: &Card<'a>) -> Parsed<()> {
        let (fields, matrix) = (card.fields(), &mut self.matrix);
        let (set, pairs) = match fields.len() {
            3 | 5 => (Some(fields[0]), &fields[1..]),
            2 | 4 if matrix.is_row(fields[0]) || !matrix.is_row(fields[1]) => (None, fields),
            _ => return card.expected("a set and one or two pairs of a row and a value"),
        };
        let is_rhs = self.section == "RHS";
        let counts = match is_rhs {
            true => matrix.rhs_sets.counts(set),
            false => matrix.range_sets.counts(set),
        };
        for pair in pairs.chunks(2) {
            let (row, value) = (matrix.row(card, pair[0])?, card.number(pair[1])?);
            let row = &mut matrix.rows[row];
            let slot = if is_rhs { &mut row.rhs } else { &mut row.range };
            if counts && slot.replace(value).is_some_and(|old| old != value) {
                let (name, section) = (quote(row.name), self.section);
                let message = format!("row {name} has two different {section} values");
                return fail(card.at, message);
            }
        }
        Ok(())
    }

    /// Notes may follow ENDATA, but some writers put a quadratic objective there.
    fn after_the_end(&mut self, cards: Cards) -> Parsed<()> {
        let (mut first, mut section) = (None, None);
        for card in cards {
            first.get_or_insert(card.at.line);
            if !card.is_indented() && card.fields().len() <= 2 {
                refuse_unsupported(&card)?;
                let found = keyword(card.first(), &SECTIONS).filter(|&name| name != "ENDATA");
                section = section.or(found.map(|name| (card.at, name)));
            }
        }
        if let Some((at, name)) = section {
            return fail(at, format!("the section {name} stands after ENDATA"));
        }
        let warning = first.map(|line| format!("the text after ENDATA (line {line}) is ignored"));
        self.matrix.warnings.extend(warning);
        Ok(())
    }

    fn finish(mut self, end: Position) -> Parsed<Matrix<'a>> {
        if !self.has_columns {
            return fail(end, "the file has no COLUMNS section");
        }
        self.join_interrupted_columns()?;
        let mut matrix = self.matrix;
        if let [(row, column, at), ref others @ ..] = self.repeated[..] {
            let (column, row) = (
                quote(matrix.columns[column].name),
                quote(matrix.rows[row].name),
            );
            let more = match others.len() {
                0 => String::new(),
                count => format!(", as are those of {count} more repeated entries"),
            };
            matrix.warnings.push(format!(
                "the coefficient of column {column} in row {row} is given twice (line {}); the values are added{more}",
                at.line
            ));
        }
        let is_free = |row: &Row| row.kind == RowType::Free;
        matrix.objective = match self.objective {
            None => matrix.rows.iter().position(is_free),
            Some((card, name)) => {
                let row = matrix.row(&card, name)?;
                if !is_free(&matrix.rows[row]) {
                    let message = format!("OBJNAME names {}, which is not an N row", quote(name));
                    return fail(card.at, message);
                }
                Some(row)
            }
        };
        self.bounds.apply(&mut matrix);
        for section in self.products {
            section.apply(&mut matrix)?;
        }
        if let Some(column) = matrix.columns.iter().find(|it| it.name.starts_with('*')) {
            matrix.warnings.push(format!(
                "{} is read as a column; if its lines are comments, put the * at their very start",
                quote(column.name)
            ));
        }
        for (section, sets) in [
            ("RHS", &matrix.rhs_sets),
            ("RANGES", &matrix.range_sets),
            ("BOUNDS", &matrix.bound_sets),
        ] {
            if let (Some(first), Some(other)) = (sets.first, sets.ignored) {
                let (first, other) = (quote(first), quote(other));
                matrix.warnings.push(format!(
                    "{section} has several sets; the first, {first}, is used, and {other} and any \
                     others are ignored"
                ));
            }
        }
        Ok(matrix)
    }

    /// A column may resume after others. If it then repeats a row, two columns share a name.
    fn join_interrupted_columns(&mut self) -> Parsed<()> {
        let Some(&(_, resumed, at)) = self.late.first() else {
            return Ok(());
        };
        let Matrix { rows, columns, .. } = &mut self.matrix;
        for row in rows.iter_mut() {
            row.entries.sort_by_key(|entry| entry.0);
        }
        for &(row, column, at) in &self.late {
            let entries = &rows[row].entries;
            let first = entries.partition_point(|entry| entry.0 < column);
            if entries.get(first + 1).is_some_and(|next| next.0 == column) {
                let (column, row) = (quote(columns[column].name), quote(rows[row].name));
                let cause = format!("it is listed twice, both times with an entry in row {row}");
                return fail(at, format!("duplicate column {column}: {cause}"));
            }
        }
        let (name, line) = (quote(columns[resumed].name), at.line);
        self.matrix.warnings.push(format!(
            "column {name} resumes on line {line}, after other columns; entries under one name \
             are taken as one column"
        ));
        Ok(())
    }
}

fn refuse_unsupported(card: &Card) -> Parsed<()> {
    let is_named = |(name, _): &&(&str, &str)| name.eq_ignore_ascii_case(card.first());
    match UNSUPPORTED.iter().find(is_named) {
        Some((name, content)) => {
            let message = format!("the section {name} ({content}) is not supported");
            fail(card.at, message)
        }
        None => Ok(()),
    }
}
