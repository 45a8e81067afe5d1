//! Gives each random number of the model its column of the scenario table.

use std::collections::{BTreeMap, HashSet};

use scuts_model::{INFINITE_BOUND, Number};

use super::distribution::Distribution;
use super::element::Element;
use crate::error::{Parsed, fail};
use crate::mps::matrix::{Matrix, Overrides, RowType, Split};

/// Stands for infinity in the table, which holds only finite numbers.
const NO_BOUND: f64 = 1e30;

/// A column of the table as a function of the parameters, to which its `Number`s refer.
#[derive(Clone, Copy)]
enum Formula {
    Value(Number),
    Negated(Number),
    Bound(Number),
    /// The lower side of a row with this right-hand side and range.
    Lower(RowType, Number, Number),
    Upper(RowType, Number, Number),
}

impl Formula {
    fn at(self, scenario: &[f64]) -> f64 {
        let sides = |kind: RowType, rhs: Number, range: Number| {
            kind.sides(rhs.at(scenario), range.at(scenario))
        };
        let bound = match self {
            Self::Value(number) => return number.at(scenario),
            Self::Negated(number) => return 0.0 - number.at(scenario),
            Self::Bound(number) => number.at(scenario),
            Self::Lower(kind, rhs, range) => sides(kind, rhs, range).0,
            Self::Upper(kind, rhs, range) => sides(kind, rhs, range).1,
        };
        bound.clamp(-NO_BOUND, NO_BOUND)
    }
}

#[derive(Default)]
pub(super) struct Template {
    pub overrides: Overrides,
    pub columns: Vec<String>,
    formulas: Vec<Formula>,
    taken: HashSet<String>,
}

impl Template {
    pub fn new(core: &Matrix, split: &Split, distribution: &Distribution) -> Parsed<Self> {
        let mut template = Self::default();
        let first_scenario = distribution.first_scenario();
        let mut sides = BTreeMap::new();
        for (index, parameter) in distribution.parameters.iter().enumerate() {
            let element = parameter.element;
            let number = match (element.is_first_stage(core, split), parameter.varies) {
                (false, _) => Number::Column(index),
                (true, false) => Number::Fixed(first_scenario[index]),
                (true, true) => {
                    let message = format!(
                        "{} is random, but belongs to the first stage, whose constraints and \
                         bounds must be known; move it to the second period in the time file",
                        element.describe(core)
                    );
                    return fail(parameter.at, message);
                }
            };
            let is_objective = element.row().is_some() && element.row() == core.objective;
            let is_free = |row: usize| core.rows[row].kind == RowType::Free;
            let quadratic = element
                .row()
                .map(|row| &core.rows[row])
                .filter(|row| row.is_quadratic_constraint());
            // The limit of a quadratic row's squares is `sign * (right-hand side - linear terms)`.
            let is_at_most = quadratic.is_some_and(|row| row.sign() > 0.0);
            match element {
                Element::Range(_) if quadratic.is_some() => {
                    let name = element.describe(core);
                    return fail(
                        parameter.at,
                        format!("{name} would give a quadratic row two sides, which is not convex"),
                    );
                }
                Element::Rhs(row) if quadratic.is_some() => {
                    let name = format!("rhs:{}", core.rows[row].name);
                    let number = template.signed(name, number, !is_at_most);
                    template
                        .overrides
                        .sides
                        .insert(row, (f64::NEG_INFINITY.into(), number));
                }
                _ if !is_objective && element.row().is_some_and(is_free) => {}
                Element::Coefficient(row, column) => {
                    let name = format!("{}:{}", core.columns[column].name, core.rows[row].name);
                    let number = template.signed(name, number, is_at_most);
                    template
                        .overrides
                        .coefficients
                        .insert((row, column), number);
                }
                Element::Rhs(row) if is_objective => {
                    let name = format!("constant:{}", core.rows[row].name);
                    let number = template.column(name, number, Formula::Negated);
                    template.overrides.constant = Some(number);
                }
                Element::Range(_) if is_objective => {}
                Element::Rhs(index) | Element::Range(index) => {
                    let row = &core.rows[index];
                    let own = (row.rhs.unwrap_or(0.0).into(), row.range().into());
                    let (rhs, range) = sides.entry(index).or_insert(own);
                    *(if element == Element::Rhs(index) {
                        rhs
                    } else {
                        range
                    }) = number;
                }
                Element::Lower(column) | Element::Fixed(column) => {
                    let name = format!("lower:{}", core.columns[column].name);
                    let number = template.column(name, number, Formula::Bound);
                    template.overrides.lower.insert(column, number);
                }
                Element::Upper(column) => {
                    let name = format!("upper:{}", core.columns[column].name);
                    let number = template.column(name, number, Formula::Bound);
                    template.overrides.upper.insert(column, number);
                }
            }
        }
        for (index, (rhs, range)) in sides {
            let row = &core.rows[index];
            let sides = template.sides(row.name, row.kind, rhs, range);
            template.overrides.sides.insert(index, sides);
        }
        Ok(template)
    }

    /// Appends the table's row for these parameters.
    pub fn extend(&self, table: &mut Vec<f64>, scenario: &[f64]) {
        table.extend(self.formulas.iter().map(|formula| formula.at(scenario)));
    }

    fn sides(&mut self, row: &str, kind: RowType, rhs: Number, range: Number) -> (Number, Number) {
        if let (Some(rhs), Some(range)) = (rhs.fixed(), range.fixed()) {
            let (lower, upper) = kind.sides(rhs, range);
            return (lower.into(), upper.into());
        }
        // How far each side lies from the right-hand side, where that is the same in all scenarios.
        let (below, above) = match (range.fixed(), kind) {
            (Some(range), _) => (
                Some(kind.sides(0.0, range).0),
                Some(kind.sides(0.0, range).1),
            ),
            (None, RowType::AtMost) => (None, Some(0.0)),
            (None, RowType::AtLeast) => (Some(0.0), None),
            (None, _) => (None, None),
        };
        let mut shared = None;
        let mut side = |offset: Option<f64>, name: &str, formula: Formula| match offset {
            Some(0.0) => *shared
                .get_or_insert_with(|| self.column(format!("rhs:{row}"), rhs, Formula::Bound)),
            Some(offset) if offset.abs() >= INFINITE_BOUND => Number::Fixed(offset),
            _ => self.push(format!("{name}:{row}"), formula),
        };
        (
            side(below, "lower", Formula::Lower(kind, rhs, range)),
            side(above, "upper", Formula::Upper(kind, rhs, range)),
        )
    }

    /// A number or its negative. The column of a negative has a name that starts with a minus.
    fn signed(&mut self, name: String, number: Number, is_negated: bool) -> Number {
        match number {
            _ if !is_negated => self.column(name, number, Formula::Value),
            Number::Fixed(value) => Number::Fixed(-value),
            Number::Column(_) => self.push(format!("-{name}"), Formula::Negated(number)),
        }
    }

    /// A new column for a number that is random.
    fn column(&mut self, name: String, number: Number, formula: fn(Number) -> Formula) -> Number {
        match number {
            Number::Fixed(_) => number,
            Number::Column(_) => self.push(name, formula(number)),
        }
    }

    fn push(&mut self, mut name: String, formula: Formula) -> Number {
        let index = self.columns.len();
        while !self.taken.insert(name.clone()) {
            name = format!("{name}#{}", index + 1);
        }
        self.columns.push(name);
        self.formulas.push(formula);
        Number::Column(index)
    }
}
