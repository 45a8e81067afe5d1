//! The numbers of the core file that a stoch file can make random.

use crate::error::{Parsed, fail, quote};
use crate::mps::bounds;
use crate::mps::cards::{Card, keyword, number};
use crate::mps::matrix::{Matrix, RowType, Sets, Split};

/// One number of the core file, by the indices of its row and column.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Element {
    Coefficient(usize, usize),
    Rhs(usize),
    Range(usize),
    Lower(usize),
    Upper(usize),
    /// Both bounds at once.
    Fixed(usize),
}

impl Element {
    /// The element that a card starts with, and the index of the field with its value.
    pub fn leading(core: &Matrix, card: &Card) -> Parsed<(Self, usize)> {
        let &[first, second, third, ..] = card.fields() else {
            return card.expected("a column or RHS, a row and a value");
        };
        if let Some(column) = bound_by_set(core, first, second) {
            return Ok((Self::last_bound(core, card, column)?, 2));
        }
        let kind = keyword(first, &bounds::TYPES).or(keyword(first, &["SC", "SI"]));
        let Some(kind) = kind.filter(|_| !is_entry(core, card)) else {
            return Ok((Self::in_row(core, card, second)?, 2));
        };
        let has_set = !core.is_column(second)
            || number(third).is_none()
            || core.bound_sets.first == Some(second);
        if has_set && core.bound_sets.ignored == Some(second) {
            return ignored_set(card, second);
        }
        let element = match kind {
            "UP" | "UI" => Self::Upper,
            "LO" | "LI" => Self::Lower,
            "FX" => Self::Fixed,
            _ => {
                let cause = format!("a random bound of type {kind} is not supported");
                return fail(card.at, format!("{cause}; use UP, LO or FX"));
            }
        };
        let (name, value) = if has_set { (third, 3) } else { (second, 2) };
        let column = core.column(card, name)?;
        if matches!(kind, "UI" | "LI") && !core.columns[column].integer {
            let cause = format!("{kind} needs a column that is an integer in the core file");
            return fail(card.at, format!("{cause}, and {} is not", quote(name)));
        }
        Ok((element(column), value))
    }

    /// The bound that the core file gives a column last, as mpi-sppy takes it.
    fn last_bound(core: &Matrix, card: &Card, column: usize) -> Parsed<Self> {
        match core.columns[column].last_bound {
            "UP" | "UI" | "PL" => Ok(Self::Upper(column)),
            "LO" | "LI" | "MI" => Ok(Self::Lower(column)),
            "FX" => Ok(Self::Fixed(column)),
            _ => {
                let name = quote(core.columns[column].name);
                let cause = format!("the core file does not tell which bound of {name} this is");
                fail(
                    card.at,
                    format!("{cause}; write UP, LO or FX, the set, the column and the value"),
                )
            }
        }
    }

    /// The element in this row of the column, right-hand side or range that the card names first.
    pub fn in_row(core: &Matrix, card: &Card, row: &str) -> Parsed<Self> {
        let (name, row) = (card.first(), core.row(card, row)?);
        let (rhs, ranges) = (&core.rhs_sets, &core.range_sets);
        let meanings = [
            (core.column_index.get(name)).map(|&column| Self::Coefficient(row, column)),
            (rhs.first == Some(name)).then_some(Self::Rhs(row)),
            (ranges.first == Some(name) && core.rows[row].range.is_some())
                .then_some(Self::Range(row)),
        ];
        let mut meanings = meanings.into_iter().flatten();
        // The vector goes by its usual names too, and by any like them unless the core has several.
        let goes_by = |sets: &Sets, usual: &[&'static str]| {
            let is_like = name.get(..3).is_some_and(|n| keyword(n, usual).is_some());
            keyword(name, usual).is_some()
                || (is_like && sets.ignored.is_none())
                || (sets.first).is_some_and(|own| own.eq_ignore_ascii_case(name))
        };
        match (meanings.next(), meanings.next()) {
            (Some(element), None) => Ok(element),
            (Some(_), Some(_)) => {
                let cause = "names more than one of a column, the RHS set and the RANGES set";
                let message = format!("{} {cause}; rename one in the core file", quote(name));
                fail(card.at, message)
            }
            _ if [rhs.ignored, ranges.ignored].contains(&Some(name)) => ignored_set(card, name),
            _ if ranges.first == Some(name) => Ok(Self::Range(row)),
            _ if goes_by(rhs, &["RHS", "RIGHT"]) => Ok(Self::Rhs(row)),
            _ if goes_by(ranges, &["RANGES", "RANGE", "RNG"]) => Ok(Self::Range(row)),
            _ => Ok(Self::Coefficient(row, core.column(card, name)?)),
        }
    }

    /// The one or two numbers that it sets.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        let (first, second) = match self {
            Self::Fixed(column) => (Self::Lower(column), Some(Self::Upper(column))),
            _ => (self, None),
        };
        std::iter::once(first).chain(second)
    }

    pub fn core_value(self, core: &Matrix) -> f64 {
        match self {
            Self::Coefficient(row, column) => core.rows[row].coefficient(column),
            Self::Rhs(row) => core.rows[row].rhs.unwrap_or(0.0),
            Self::Range(row) => core.rows[row].range(),
            Self::Lower(column) | Self::Fixed(column) => core.columns[column].lower,
            Self::Upper(column) => core.columns[column].upper,
        }
    }

    pub fn row(self) -> Option<usize> {
        match self {
            Self::Coefficient(row, _) | Self::Rhs(row) | Self::Range(row) => Some(row),
            _ => None,
        }
    }

    /// Whether it must be known before the first decision. Costs need not be.
    pub fn is_first_stage(self, core: &Matrix, split: &Split) -> bool {
        match self {
            Self::Coefficient(row, _) | Self::Rhs(row) | Self::Range(row) => {
                core.rows[row].kind != RowType::Free && !split.late_rows[row]
            }
            Self::Lower(j) | Self::Upper(j) | Self::Fixed(j) => !split.late_columns[j],
        }
    }

    pub fn describe(self, core: &Matrix) -> String {
        let row = |row: usize| quote(core.rows[row].name);
        let column = |column: usize| quote(core.columns[column].name);
        match self {
            Self::Coefficient(i, j) => format!("the entry of {} in row {}", column(j), row(i)),
            Self::Rhs(i) => format!("the right-hand side of row {}", row(i)),
            Self::Range(i) => format!("the range of row {}", row(i)),
            Self::Lower(j) => format!("the lower bound of {}", column(j)),
            Self::Upper(j) => format!("the upper bound of {}", column(j)),
            Self::Fixed(j) => format!("the fixed value of {}", column(j)),
        }
    }
}

/// The column, if two fields are a column and the core's set of bounds, in either order.
fn bound_by_set(core: &Matrix, first: &str, second: &str) -> Option<usize> {
    let set = core.bound_sets.first.filter(|_| !core.is_row(second))?;
    let is_type = keyword(first, &bounds::TYPES).is_some();
    let name = [(first, second), (second, first)]
        .into_iter()
        .find(|pair| pair.1 == set && !is_type)?
        .0;
    core.column_index.get(name).copied()
}

/// Whether a card reads as a column, a row and a value, though the column be called SC or UP.
pub(super) fn is_entry(core: &Matrix, card: &Card) -> bool {
    matches!(card.fields(), [column, row, value, ..]
        if core.is_column(column) && core.is_row(row) && number(value).is_some())
}

fn ignored_set<T>(card: &Card, name: &str) -> Parsed<T> {
    let message = format!(
        "{} is not the first set of its section in the core file",
        quote(name)
    );
    fail(card.at, format!("{message}, and only that one is used"))
}
