//! The columns followed by one activity variable for each row.

use scuts_model::tolerance::INTEGRALITY;

use super::sum::{Entry, Sum};
use super::{RowView, Situation, norm};

/// A variable this close to a bound is at it.
pub(super) const AT_BOUND: f64 = 1e-6;

/// A bound this large is of no use in a cut.
const NO_BOUND: f64 = 1e15;

/// A coefficient that has cancelled to this share of its terms is zero.
const ROUND_OFF: f64 = 1e-15;

/// The same where no bound could pay for the rest, and multipliers come from a factorisation.
const UNBOUNDED_ROUND_OFF: f64 = scuts_model::tolerance::ROUND_OFF;

/// A column, or the activity of a row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Variable {
    pub lower: f64,
    pub upper: f64,
    /// Its value at the point.
    pub value: f64,
    /// Whether it is an integer throughout the set. If so, its bounds are integers.
    pub integer: bool,
    /// The length of its coefficients over the columns.
    pub norm: f64,
}

impl Variable {
    fn new(lower: f64, upper: f64, value: f64, integer: bool, norm: f64) -> Self {
        let lower = if lower > -NO_BOUND {
            lower
        } else {
            f64::NEG_INFINITY
        };
        let upper = if upper < NO_BOUND {
            upper
        } else {
            f64::INFINITY
        };
        let inward = ((lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
        let integer = (integer && inward.0 <= inward.1) || (lower == upper && lower.fract() == 0.0);
        let (lower, upper) = if integer { inward } else { (lower, upper) };
        Self {
            lower,
            upper,
            value,
            integer,
            norm,
        }
    }

    /// From the nearer bound; infinite for a free variable.
    pub fn distance(&self) -> f64 {
        (self.value - self.lower)
            .min(self.upper - self.value)
            .max(0.0)
    }

    pub fn is_binary(&self) -> bool {
        self.integer && self.upper - self.lower == 1.0
    }

    pub fn is_fractional(&self) -> bool {
        self.integer && (self.value - self.value.round()).abs() > INTEGRALITY
    }

    /// Whether this coefficient of the variable is only what round-off has left of a cancellation.
    pub fn has_cancelled(&self, entry: &Entry) -> bool {
        let boxed = (self.upper - self.lower).is_finite();
        entry.value.abs()
            <= entry.size
                * if boxed {
                    ROUND_OFF
                } else {
                    UNBOUNDED_ROUND_OFF
                }
    }
}

/// The set and the point, over columns and activities alike.
#[derive(Debug)]
pub(super) struct Space<'a> {
    pub rows: &'a [RowView<'a>],
    pub point: &'a [f64],
    pub variables: Vec<Variable>,
}

impl<'a> Space<'a> {
    pub fn new(situation: Situation<'a>) -> Self {
        let Situation {
            rows,
            lower,
            upper,
            integer,
            point,
        } = situation;
        let column = |j: usize| Variable::new(lower[j], upper[j], point[j], integer[j], 1.0);
        let mut variables: Vec<Variable> = (0..point.len()).map(column).collect();
        for row in rows {
            let value = row.terms.iter().map(|&(j, a)| a * point[j]).sum();
            let is_integer =
                |&(j, a): &(usize, f64)| a == 0.0 || (variables[j].integer && a.fract() == 0.0);
            let integer = row.terms.iter().all(is_integer);
            variables.push(Variable::new(
                row.lower,
                row.upper,
                value,
                integer,
                norm(row.terms),
            ));
        }
        Self {
            rows,
            point,
            variables,
        }
    }

    pub fn columns(&self) -> usize {
        self.point.len()
    }

    /// The variable that is this row's activity.
    pub fn activity(&self, row: usize) -> usize {
        self.columns() + row
    }

    /// Adds `multiplier * (terms - activity)`, which is zero.
    pub fn add_row(&self, sum: &mut Sum, row: usize, multiplier: f64) {
        for &(column, a) in self.rows[row].terms {
            sum.add(column, multiplier * a);
        }
        sum.add(self.activity(row), -multiplier);
    }

    /// Adds a multiple of a variable, written over the columns.
    pub fn add_expanded(&self, sum: &mut Sum, variable: usize, coefficient: f64) {
        match variable.checked_sub(self.columns()) {
            None => sum.add(variable, coefficient),
            Some(row) => self.rows[row]
                .terms
                .iter()
                .for_each(|&(j, a)| sum.add(j, coefficient * a)),
        }
    }
}
