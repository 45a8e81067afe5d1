//! What an MPS file says, before it is split into stages.

use std::collections::HashMap;

use scuts_model::Sense;

use super::cards::Card;
use crate::error::{Parsed, Position, fail, quote, suggest};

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

/// A QCMATRIX section, which has only diagonal entries.
pub(crate) struct Quadratic {
    pub at: Position,
    /// Columns and the coefficients of their squares.
    pub squares: Vec<(usize, f64)>,
}

pub(crate) struct Column<'a> {
    pub name: &'a str,
    /// Its last bound, or else its first entry.
    pub at: Position,
    pub integer: bool,
    pub lower: f64,
    pub upper: f64,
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

impl Matrix<'_> {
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
