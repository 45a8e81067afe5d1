//! The BOUNDS section, and the bounds of columns that it leaves out.

use super::cards::{Card, keyword, number};
use super::matrix::Matrix;
use crate::error::{Parsed, fail, quote, suggest, suggest_or_list};

pub(crate) const TYPES: [&str; 9] = ["UP", "LO", "FX", "LI", "UI", "MI", "PL", "FR", "BV"];

/// A bound and the type of the card that set it.
type Given = Option<(f64, &'static str)>;

/// The lower and upper bounds that the file gives, by column.
#[derive(Default)]
pub(super) struct Bounds {
    given: Vec<[Given; 2]>,
    has_new_columns: bool,
}

impl Bounds {
    pub fn read<'a>(&mut self, matrix: &mut Matrix<'a>, card: &Card<'a>) -> Parsed<()> {
        let kind = bound_type(card)?;
        let has_value = !matches!(kind, "MI" | "PL" | "FR" | "BV");
        let is_value_of = |name, value| matrix.is_column(name) && number(value).is_some();
        let (set, name, value) = match card.fields()[1..] {
            [set, name, value] => (Some(set), name, Some(value)),
            [name, value]
                if has_value && (is_value_of(name, value) || !matrix.is_column(value)) =>
            {
                (None, name, Some(value))
            }
            [name, value] if is_value_of(name, value) && !matrix.is_column(value) => {
                (None, name, Some(value))
            }
            [set, name] if !has_value => (Some(set), name, None),
            [name] if !has_value => (None, name, None),
            _ if has_value => return card.expected("a bound type, a set, a column and a value"),
            _ => return card.expected("a bound type, a set and a column"),
        };
        let value = value.map(|value| card.number(value)).transpose()?;
        if !matrix.bound_sets.counts(set) {
            return Ok(());
        }
        let index = self.column(matrix, card, name)?;
        let sides = match kind {
            "LO" | "LI" => [value, None],
            "UP" | "UI" => [None, value],
            "FX" => [value, value],
            "MI" => [Some(f64::NEG_INFINITY), None],
            "PL" => [None, Some(f64::INFINITY)],
            "FR" => [Some(f64::NEG_INFINITY), Some(f64::INFINITY)],
            _ => [Some(0.0), Some(1.0)],
        };
        self.given.resize(matrix.columns.len(), [None; 2]);
        for (given, side) in self.given[index].iter_mut().zip(sides) {
            let Some(new) = side else { continue };
            // Gurobi writes a fixed binary as FX and then BV.
            let is_tighter = |old: f64| if new == 0.0 { old > 0.0 } else { old < 1.0 };
            if kind == "BV" && given.is_some_and(|(old, _)| is_tighter(old)) {
                continue;
            }
            if given.is_some_and(|(old, by)| by == kind && old != new) {
                let message = format!("column {} has two different {kind} bounds", quote(name));
                return fail(card.at, message);
            }
            *given = Some((new, kind));
        }
        let column = &mut matrix.columns[index];
        column.integer |= matches!(kind, "LI" | "UI" | "BV");
        (column.at, column.last_bound) = (card.at, kind);
        Ok(())
    }

    /// OR-Tools leaves a variable that nothing uses out of COLUMNS, so a bound may declare one.
    fn column<'a>(&mut self, matrix: &mut Matrix<'a>, card: &Card, name: &'a str) -> Parsed<usize> {
        if matrix.is_name(name) || matrix.bound_sets.first == Some(name) {
            return matrix.column(card, name);
        }
        if !std::mem::replace(&mut self.has_new_columns, true) {
            let advice = suggest(name, matrix.columns.iter().map(|column| column.name));
            matrix.warnings.push(format!(
                "column {} (line {}) is in BOUNDS but not in COLUMNS; every such column is taken \
                 as a variable without a cost or a linear term{}",
                quote(name),
                card.at.line,
                advice.unwrap_or_default()
            ));
        }
        matrix.enter_column(name, card.at)
    }

    pub fn apply(mut self, matrix: &mut Matrix) {
        self.given.resize(matrix.columns.len(), [None; 2]);
        let mut freed = None;
        for (column, given) in matrix.columns.iter_mut().zip(self.given) {
            (column.lower, column.upper) = match given.map(|side| side.map(|(value, _)| value)) {
                [None, None] if column.integer => (0.0, 1.0),
                [None, Some(upper)] if upper < 0.0 => {
                    freed.get_or_insert(column.name);
                    (f64::NEG_INFINITY, upper)
                }
                [lower, upper] => (lower.unwrap_or(0.0), upper.unwrap_or(f64::INFINITY)),
            };
        }
        matrix.warnings.extend(freed.map(|name| {
            format!(
                "column {} has a negative upper bound and no lower bound; every such column is \
                 taken as unbounded below",
                quote(name)
            )
        }));
    }
}

fn bound_type(card: &Card) -> Parsed<&'static str> {
    let word = card.first();
    let message = match keyword(word, &TYPES).or(keyword(word, &["SC", "SI"])) {
        Some("SC") => "the bound type SC (semi-continuous) is not supported".to_owned(),
        Some("SI") => "the bound type SI (semi-integer) is not supported".to_owned(),
        Some(kind) => return Ok(kind),
        None => {
            let advice = suggest_or_list(word, &TYPES);
            format!("unknown bound type {}{advice}", quote(word))
        }
    };
    fail(card.at, message)
}
