//! What an MPS or LP file says, before it is split into stages.

use std::collections::{BTreeMap, HashMap};

use scuts_model::{Number, Sense};

use super::cards::Card;
use crate::error::{Parsed, Position, fail, quote, suggest};
use crate::limits;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowType {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

impl RowType {
    /// The lower and upper side of a row with this right-hand side and range.
    pub fn sides(self, rhs: f64, range: f64) -> (f64, f64) {
        let beyond = |step: f64| if step.is_finite() { rhs + step } else { step };
        match self {
            Self::Free => (f64::NEG_INFINITY, f64::INFINITY),
            Self::AtMost => (beyond(-range.abs()), rhs),
            Self::AtLeast => (rhs, beyond(range.abs())),
            Self::Equal => (beyond(range.min(0.0)), beyond(range.max(0.0))),
        }
    }
}

pub(crate) struct Row<'a> {
    /// Empty for a row of an LP file that has none.
    pub name: &'a str,
    pub at: Position,
    pub kind: RowType,
    pub rhs: Option<f64>,
    pub range: Option<f64>,
    /// Columns and their coefficients, by increasing column.
    pub entries: Vec<(usize, f64)>,
    pub quadratic: Option<Box<Quadratic>>,
}

impl Row<'_> {
    pub fn given_name(&self) -> Option<String> {
        (!self.name.is_empty()).then(|| self.name.to_owned())
    }

    pub fn products(&self) -> &[(usize, usize, f64)] {
        self.quadratic
            .as_ref()
            .map_or(&[], |quadratic| &quadratic.products)
    }

    pub fn is_quadratic_constraint(&self) -> bool {
        self.kind != RowType::Free && !self.products().is_empty()
    }

    /// The factor that makes it an upper limit.
    pub fn sign(&self) -> f64 {
        if self.kind == RowType::AtLeast {
            -1.0
        } else {
            1.0
        }
    }

    /// The row's RANGES value, or a default that leaves its sides as they are.
    pub fn range(&self) -> f64 {
        self.range.unwrap_or(match self.kind {
            RowType::Equal => 0.0,
            _ => f64::INFINITY,
        })
    }

    pub fn coefficient(&self, column: usize) -> f64 {
        let found = self.entries.binary_search_by_key(&column, |entry| entry.0);
        found.map_or(0.0, |index| self.entries[index].1)
    }
}

/// The quadratic terms of a row.
pub(crate) struct Quadratic {
    pub at: Position,
    /// `(i, j, coefficient of x_i x_j)` with `i <= j`, in order, each pair once and without zeros.
    pub products: Vec<(usize, usize, f64)>,
}

impl Quadratic {
    /// The sum of these terms, which may repeat a pair in either order.
    pub fn new(at: Position, mut terms: Vec<(usize, usize, f64)>) -> Parsed<Box<Self>> {
        for term in &mut terms {
            *term = (term.0.min(term.1), term.0.max(term.1), term.2);
        }
        terms.sort_by_key(|term| (term.0, term.1));
        let pairs = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let sums = pairs.map(|run| {
            (
                run[0].0,
                run[0].1,
                run.iter().map(|term| term.2).sum::<f64>(),
            )
        });
        let products: Vec<_> = sums.filter(|term| term.2 != 0.0).collect();
        if products.iter().any(|term| !term.2.is_finite()) {
            return fail(at, "a quadratic coefficient is not finite");
        }
        Ok(Box::new(Self { at, products }))
    }
}

pub(crate) struct Column<'a> {
    pub name: &'a str,
    /// Its last bound, or else its first entry.
    pub at: Position,
    pub integer: bool,
    pub lower: f64,
    pub upper: f64,
    /// The type of its last card in BOUNDS, or else empty.
    pub last_bound: &'static str,
}

/// The named vectors of an RHS, RANGES or BOUNDS section, of which only the first counts.
#[derive(Default)]
pub(crate) struct Sets<'a> {
    pub first: Option<&'a str>,
    /// The second vector's name.
    pub ignored: Option<&'a str>,
    skipping: bool,
}

impl<'a> Sets<'a> {
    /// Whether a card of this vector counts. A card without a name continues the vector before it.
    pub fn counts(&mut self, name: Option<&'a str>) -> bool {
        if let Some(name) = name {
            self.skipping = *self.first.get_or_insert(name) != name;
            if self.skipping {
                self.ignored.get_or_insert(name);
            }
        }
        !self.skipping
    }
}

#[derive(Default)]
pub(crate) struct Matrix<'a> {
    pub name: Option<&'a str>,
    pub sense: Sense,
    pub objective: Option<usize>,
    pub rows: Vec<Row<'a>>,
    pub columns: Vec<Column<'a>>,
    pub row_index: HashMap<&'a str, usize>,
    pub column_index: HashMap<&'a str, usize>,
    pub rhs_sets: Sets<'a>,
    pub range_sets: Sets<'a>,
    pub bound_sets: Sets<'a>,
    pub warnings: Vec<String>,
}

impl<'a> Matrix<'a> {
    /// The index of a column, which is added as continuous and nonnegative if it is new.
    pub fn enter_column(&mut self, name: &'a str, at: Position) -> Parsed<usize> {
        let count = self.columns.len();
        let index = *self.column_index.entry(name).or_insert(count);
        if index == count {
            limits::check(count + 1, limits::VARIABLES, "columns", at)?;
            limits::check(name.len(), limits::TOKEN_BYTES, "bytes in a name", at)?;
            self.columns.push(Column {
                name,
                at,
                integer: false,
                lower: 0.0,
                upper: f64::INFINITY,
                last_bound: "",
            });
        }
        Ok(index)
    }

    /// Whether a card starts with a `*` that starts no name.
    pub fn is_comment(&self, card: &Card) -> bool {
        let (word, sets) = (card.first(), [self.rhs_sets.first, self.range_sets.first]);
        word.starts_with('*') && !self.is_name(word) && !sets.contains(&Some(word))
    }

    pub fn is_row(&self, name: &str) -> bool {
        self.row_index.contains_key(name)
    }

    pub fn is_column(&self, name: &str) -> bool {
        self.column_index.contains_key(name)
    }

    pub fn is_name(&self, name: &str) -> bool {
        self.is_row(name) || self.is_column(name)
    }

    pub fn row(&self, card: &Card, name: &str) -> Parsed<usize> {
        match self.row_index.get(name) {
            Some(&row) => Ok(row),
            None => unknown(card, "row", name, self.rows.iter().map(|row| row.name)),
        }
    }

    pub fn column(&self, card: &Card, name: &str) -> Parsed<usize> {
        match self.column_index.get(name) {
            Some(&column) => Ok(column),
            None => unknown(card, "column", name, self.columns.iter().map(|c| c.name)),
        }
    }
}

fn unknown<'a, T>(
    card: &Card,
    noun: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Parsed<T> {
    let advice = suggest(name, known).unwrap_or_default();
    fail(card.at, format!("unknown {noun} {}{advice}", quote(name)))
}

/// Which rows and columns belong to the second stage.
pub(crate) struct Split {
    pub late_rows: Vec<bool>,
    pub late_columns: Vec<bool>,
}

impl Split {
    pub fn one_stage(matrix: &Matrix) -> Self {
        Self {
            late_rows: vec![false; matrix.rows.len()],
            late_columns: vec![false; matrix.columns.len()],
        }
    }
}

/// The numbers that take the place of the file's own, by row and column. For a quadratic
/// constraint they are those of the limit of its squares, whose constant is the upper side.
#[derive(Default)]
pub(crate) struct Overrides {
    pub coefficients: BTreeMap<(usize, usize), Number>,
    pub sides: BTreeMap<usize, (Number, Number)>,
    pub lower: BTreeMap<usize, Number>,
    pub upper: BTreeMap<usize, Number>,
    pub constant: Option<Number>,
}

impl Overrides {
    pub fn changes_row(&self, row: usize) -> bool {
        self.sides.contains_key(&row)
            || self
                .coefficients
                .range((row, 0)..(row + 1, 0))
                .next()
                .is_some()
    }
}
