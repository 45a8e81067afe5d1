//! The LP format of CPLEX, with what Gurobi, SCIP, HiGHS and the modelling libraries add to it.

mod expression;
mod scanner;
mod sections;

use scuts_model::INFINITE_BOUND;

use self::expression::Expression;
use self::scanner::{Scanner, Token};
use self::sections::Section;
use super::matrix::{Matrix, Quadratic, Row, RowType};
use crate::error::{Parsed, Position, fail, quote, suggest};
use crate::limits;

/// Whether a text starts as an LP file does.
pub(crate) fn is_lp(text: &str) -> bool {
    matches!(
        sections::spelt(Scanner::new(text)),
        Some((Section::Objective(_), ..))
    )
}

pub(super) fn parse(text: &str) -> Parsed<Matrix<'_>> {
    let start = Scanner::new(text);
    let Some((section @ Section::Objective(sense), _, scanner)) = sections::spelt(start) else {
        return start.expected("Minimize or Maximize, with which CPLEX's LP format starts");
    };
    let mut parser = Parser {
        scanner,
        section,
        matrix: Matrix {
            name: problem_name(text),
            sense,
            ..Matrix::default()
        },
        binaries: Vec::new(),
        has_flush_names: false,
        has_unused_variables: false,
        nonzeros: 0,
    };
    parser.objective()?;
    while parser.section != Section::End {
        parser.statement()?;
    }
    parser.finish()
}

/// The name in the leading comments of CPLEX or Gurobi.
fn problem_name(text: &str) -> Option<&str> {
    let mut comments = text
        .split(['\r', '\n'])
        .filter(|line| !line.is_empty())
        .map_while(|line| line.strip_prefix('\\'));
    let name = comments.find_map(|line| {
        line.strip_prefix("Problem name:")
            .or(line.strip_prefix(" Model "))
    })?;
    Some(name.trim()).filter(|name| !name.is_empty() && name.len() <= limits::TOKEN_BYTES)
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    section: Section,
    matrix: Matrix<'a>,
    /// Their bounds are narrowed at the end, since the sections come in any order.
    binaries: Vec<usize>,
    /// Whether the section lists variables without indenting them.
    has_flush_names: bool,
    has_unused_variables: bool,
    nonzeros: usize,
}

impl<'a> Parser<'a> {
    fn header(&self) -> Option<(Section, Scanner<'a>)> {
        sections::header(
            self.scanner,
            self.section,
            &self.matrix,
            self.has_flush_names,
        )
    }

    /// Whether a header, or a line with the name of a row, comes next.
    fn is_at_boundary(&self) -> bool {
        let mut ahead = self.scanner;
        self.header().is_some() || (ahead.starts_line && ahead.label().is_some())
    }

    fn statement(&mut self) -> Parsed<()> {
        if let Some((section, after)) = self.header() {
            if matches!(section, Section::Objective(_)) {
                return fail(self.scanner.at(), "the file has a second objective");
            }
            // PuLP does not indent its lists, and spells their headers so.
            let word = sections::spelt(self.scanner).map(|spelt| spelt.1);
            self.has_flush_names = matches!(word, Some("Generals" | "Binaries"));
            (self.section, self.scanner) = (section, after);
            return Ok(());
        }
        match self.section {
            _ if self.scanner.peek()? == Token::End => self.scanner.expected("End"),
            Section::Constraints | Section::Pool => self.constraint(),
            Section::Bounds => self.bound(),
            Section::Generals | Section::Binaries => self.integer(),
            // HiGHS writes such headers with nothing under them.
            Section::Unsupported(content) => {
                fail(self.scanner.at(), format!("{content} are not supported"))
            }
            Section::Objective(_) | Section::End => self.scanner.expected("a sign, or Subject To"),
        }
    }

    fn objective(&mut self) -> Parsed<()> {
        let at = self.scanner.at();
        if self.scanner.words("multi-objectives").is_some() {
            return fail(at, "several objectives are not supported");
        } else if self
            .scanner
            .peek()
            .is_ok_and(|token| token == Token::Symbol(b':'))
        {
            let cause = "a colon after the sense belongs to lp_solve's format, which is not read";
            return fail(at, format!("{cause}; write CPLEX's LP format, or MPS"));
        }
        let is_empty = self.header().is_some();
        let name = if is_empty { None } else { self.scanner.label() };
        let sum = self.expression()?;
        self.matrix.objective = Some(0);
        self.add_row(name.unwrap_or("obj"), at, sum, (RowType::Free, 0.0, None))
    }

    /// `terms <= b`, `b <= terms` or `a <= terms <= b`, with any relation.
    fn constraint(&mut self) -> Parsed<()> {
        let at = self.scanner.at();
        let name = self.scanner.label().unwrap_or_default();
        let start = self.scanner;
        let leading = self.leading_limit()?;
        let mut sum = Expression::default();
        if leading.is_some() && self.is_at_terms()? {
            sum = self.expression()?;
        }
        let has_leading = sum.has_variables();
        if !has_leading {
            self.scanner = start;
            sum = self.expression()?;
        }
        let trailing = self.trailing_limit()?;
        let sides = match (leading.filter(|_| has_leading), trailing) {
            (None, None) => return self.scanner.expected("a sign, <=, >= or ="),
            (Some((kind, side)), None) | (None, Some((kind, side))) => (kind, side, None),
            (Some((RowType::AtLeast, lower)), Some((RowType::AtMost, upper)))
            | (Some((RowType::AtMost, upper)), Some((RowType::AtLeast, lower)))
                if lower <= upper =>
            {
                // The side nearer to zero is kept exactly, and the other follows from the range.
                let range =
                    (lower.abs().max(upper.abs()) < INFINITE_BOUND).then_some(upper - lower);
                match lower.abs() < upper.abs() {
                    true => (RowType::AtLeast, lower, range),
                    false => (RowType::AtMost, upper, range),
                }
            }
            _ => {
                return fail(
                    at,
                    "a constraint with two sides must read lower <= terms <= upper",
                );
            }
        };
        let mut ahead = self.scanner;
        if self.scanner.peek()? == Token::Arrow {
            return fail(
                at,
                "indicator constraints are not supported; write this one with a big M",
            );
        } else if !self.scanner.is_after_line() && ahead.label().is_none() {
            return self
                .scanner
                .expected("the end of the constraint, whose right side is one number");
        }
        self.add_row(name, at, sum, sides)
    }

    /// After `number <=`, whether terms follow. A lone number is the right side of an empty row.
    fn is_at_terms(&mut self) -> Parsed<bool> {
        let before = self.scanner;
        let is_lone = self.limit()?.is_some() && self.scanner.is_after_line();
        self.scanner = before;
        Ok(!is_lone)
    }

    /// A number or an infinity with its sign, if one comes next.
    fn limit(&mut self) -> Parsed<Option<f64>> {
        let before = self.scanner;
        let sign = self.sign()?.unwrap_or(1.0);
        Ok(match self.scanner.next()? {
            Token::Number(value) => Some(sign * value + 0.0),
            Token::Name(word)
                if word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity") =>
            {
                Some(sign * f64::INFINITY)
            }
            _ => {
                self.scanner = before;
                None
            }
        })
    }

    /// `number <=`, as the relation of what follows to that number.
    fn leading_limit(&mut self) -> Parsed<Option<(RowType, f64)>> {
        let before = self.scanner;
        if let Some(side) = self.limit()?
            && let Token::Relation(kind) = self.scanner.next()?
        {
            return Ok(Some(match kind {
                RowType::AtMost => (RowType::AtLeast, side),
                RowType::AtLeast => (RowType::AtMost, side),
                _ => (kind, side),
            }));
        }
        self.scanner = before;
        Ok(None)
    }

    /// `<= number`.
    fn trailing_limit(&mut self) -> Parsed<Option<(RowType, f64)>> {
        let Token::Relation(kind) = self.scanner.peek()? else {
            return Ok(None);
        };
        self.scanner.next()?;
        match self.limit()? {
            Some(side) => Ok(Some((kind, side))),
            None => self.scanner.expected("a number as the right side"),
        }
    }

    fn add_row(
        &mut self,
        name: &'a str,
        at: Position,
        mut sum: Expression,
        (kind, side, range): (RowType, f64, Option<f64>),
    ) -> Parsed<()> {
        let rows = &mut self.matrix.rows;
        limits::check(rows.len() + 1, limits::ROWS, "rows", at)?;
        limits::check(name.len(), limits::TOKEN_BYTES, "bytes in a name", at)?;
        if !name.is_empty() {
            self.matrix.row_index.insert(name, rows.len());
        }
        sum.terms.sort_by_key(|term| term.0);
        let runs = sum.terms.chunk_by(|a, b| a.0 == b.0);
        rows.push(Row {
            name,
            at,
            kind,
            rhs: Some(side - sum.constant.unwrap_or(0.0)),
            range,
            entries: runs
                .map(|run| (run[0].0, run.iter().map(|term| term.1).sum()))
                .collect(),
            quadratic: (!sum.products.is_empty())
                .then(|| Quadratic::new(at, sum.products))
                .transpose()?,
        });
        Ok(())
    }

    /// `x free`, `x <= u`, `l <= x` or `l <= x <= u`, with any relation.
    fn bound(&mut self) -> Parsed<()> {
        let start = self.scanner;
        let leading = self.leading_limit()?;
        let index = self.declared_variable()?;
        let trailing = self.trailing_limit()?;
        let is_free = !self.scanner.starts_line && self.scanner.words("free").is_some();
        let is_complete = match (leading, trailing) {
            (Some((one, _)), Some((other, _))) => {
                one != other && ![one, other].contains(&RowType::Equal) && !is_free
            }
            (None, None) => is_free,
            _ => !is_free,
        };
        if !is_complete {
            return start.expected("a bound such as 0 <= x <= 5, x >= 1 or x free");
        }
        let column = &mut self.matrix.columns[index];
        column.at = start.at();
        if is_free {
            (column.lower, column.upper) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        for (kind, side) in leading.into_iter().chain(trailing) {
            match kind {
                RowType::AtLeast => column.lower = side,
                RowType::AtMost => column.upper = side,
                _ => (column.lower, column.upper) = (side, side),
            }
        }
        Ok(())
    }

    /// The variable of a bound or a list. A new one may be unused, or a misspelt name or header.
    fn declared_variable(&mut self) -> Parsed<usize> {
        let (known, line) = (self.matrix.columns.len(), self.scanner.at().line);
        let index = self.variable()?;
        if index == known && !std::mem::replace(&mut self.has_unused_variables, true) {
            let (others, name) = (
                &self.matrix.columns[..known],
                self.matrix.columns[index].name,
            );
            let names = others
                .iter()
                .map(|column| column.name)
                .chain(["Bounds", "Generals", "Binaries"]);
            self.matrix.warnings.push(format!(
                "{} (line {line}) is in neither the objective nor a constraint; every such name is \
                 taken as an unused variable{}",
                quote(name),
                suggest(name, names).unwrap_or_default()
            ));
        }
        Ok(index)
    }

    fn integer(&mut self) -> Parsed<()> {
        if self.scanner.starts_line {
            self.has_flush_names = self.scanner.is_unindented;
        }
        let index = self.declared_variable()?;
        self.matrix.columns[index].integer = true;
        self.binaries
            .extend((self.section == Section::Binaries).then_some(index));
        Ok(())
    }

    fn finish(mut self) -> Parsed<Matrix<'a>> {
        for index in self.binaries {
            let column = &mut self.matrix.columns[index];
            (column.lower, column.upper) = (column.lower.max(0.0), column.upper.min(1.0));
        }
        if self.scanner.peek().ok() != Some(Token::End) {
            return self.scanner.expected("nothing but comments after End");
        }
        Ok(self.matrix)
    }
}
