//! The sections of an MPS file that hold quadratic terms.
//!
//! | Section | Of | Lists | Stands for |
//! |---|---|---|---|
//! | `QUADOBJ` | the objective | one triangle of `Q` | `x' Q x / 2` |
//! | `QSECTION` | a row | one triangle | `x' Q x / 2` |
//! | `QMATRIX` | the objective | all of `Q` | `x' Q x / 2` |
//! | `QCMATRIX` | a row | all of `Q` | `x' Q x` |

use super::cards::Card;
use super::matrix::{Matrix, Quadratic};
use crate::error::{Parsed, Position, fail, quote};

pub(super) const SECTIONS: [&str; 4] = ["QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX"];

/// One such section.
pub(super) struct Products {
    section: &'static str,
    at: Position,
    /// `None` is the objective.
    row: Option<usize>,
    entries: Vec<(usize, usize, f64)>,
}

impl Products {
    pub fn open(section: &'static str, card: &Card, matrix: &Matrix) -> Parsed<Self> {
        let argument = card.text.trim()[card.first().len()..].trim();
        let row = match (section, card.fields()) {
            ("QUADOBJ" | "QMATRIX", _) | ("QSECTION", [_]) => None,
            (_, [_, name]) if !matrix.is_row(argument) => Some(matrix.row(card, name)?),
            _ => Some(matrix.row(card, argument)?),
        };
        Ok(Self {
            section,
            at: card.at,
            row,
            entries: Vec::new(),
        })
    }

    pub fn read(&mut self, card: &Card, matrix: &Matrix) -> Parsed<()> {
        if !matches!(card.fields().len(), 3 | 5) {
            return card.expected("two columns and a value");
        }
        let column = matrix.column(card, card.first())?;
        for pair in card.fields()[1..].chunks(2) {
            let (other, value) = (matrix.column(card, pair[0])?, card.finite(pair[1])?);
            self.entries
                .extend((value != 0.0).then_some((column, other, value)));
        }
        Ok(())
    }

    pub fn apply(mut self, matrix: &mut Matrix) -> Parsed<()> {
        let (section, at) = (self.section, self.at);
        let Some(row) = self.row.or(matrix.objective) else {
            return fail(at, format!("{section} needs an N row as the objective"));
        };
        self.entries.sort_by_key(|entry| (entry.0, entry.1));
        let mirror = |&(i, j, _): &(usize, usize, f64)| {
            let found = self
                .entries
                .binary_search_by_key(&(j, i), |entry| (entry.0, entry.1));
            found.ok().map(|index| self.entries[index].2)
        };
        let crossed = || self.entries.iter().filter(|entry| entry.0 != entry.1);
        let (mirrored, alone) = (
            crossed().find(|it| mirror(it).is_some()),
            crossed().find(|it| mirror(it).is_none()),
        );
        let pair = |&(i, j, _): &(usize, usize, f64)| {
            format!(
                "{} and {}",
                quote(matrix.columns[i].name),
                quote(matrix.columns[j].name)
            )
        };
        let is_triangle = matches!(section, "QUADOBJ" | "QSECTION");
        let warning = match (is_triangle, mirrored, alone) {
            (true, Some(entry), _) if crossed().any(|it| mirror(it) != Some(it.2)) => {
                let cause = format!("{section} lists {} in both orders", pair(entry));
                return fail(
                    at,
                    format!("{cause}, but is not symmetric; list each pair once"),
                );
            }
            (true, Some(_), _) => {
                Some("lists both triangles, and is read as the whole matrix".to_owned())
            }
            (false, _, Some(entry)) => Some(format!(
                "lists {} in one order only; the entry in the other order is taken as 0",
                pair(entry)
            )),
            _ => None,
        };
        let warning =
            warning.map(|text| format!("the {section} section on line {} {text}", at.line));
        if !matrix
            .warnings
            .iter()
            .any(|earlier| earlier.starts_with("the Q"))
        {
            matrix.warnings.extend(warning);
        }
        let on_diagonal = if section == "QCMATRIX" { 1.0 } else { 0.5 };
        let off_diagonal = if is_triangle && mirrored.is_none() {
            1.0
        } else {
            on_diagonal
        };
        for (i, j, value) in &mut self.entries {
            *value *= if i == j { on_diagonal } else { off_diagonal };
        }
        let row = &mut matrix.rows[row];
        if row
            .quadratic
            .replace(Quadratic::new(at, self.entries)?)
            .is_some()
        {
            return fail(
                at,
                format!("row {} has two quadratic sections", quote(row.name)),
            );
        }
        Ok(())
    }
}
