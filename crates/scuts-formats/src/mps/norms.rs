//! Turns the quadratic rows and the quadratic objective of a file into norms.

use scuts_model::{Affine, ModelData, Norm, NormRow, Number, Role, Sense, Term};

use super::matrix::{Matrix, Overrides, Row, RowType, Split};
use crate::error::{Parsed, fail, quote};
use crate::limits::{ELIMINATION_ENTRIES, ELIMINATION_STEPS};
use crate::quadratic::{Convex, Function, Refusal, Scope, sum_of_squares};

pub(super) struct Norms<'a> {
    matrix: &'a Matrix<'a>,
    /// Each column's index over both stages.
    variable: &'a [usize],
    scope: Scope,
}

impl<'a> Norms<'a> {
    pub fn new(matrix: &'a Matrix<'a>, variable: &'a [usize], overrides: &Overrides) -> Self {
        let has_products = matrix.rows.iter().any(|row| !row.products().is_empty());
        let bounds = if has_products {
            certain_bounds(matrix, overrides)
        } else {
            Vec::new()
        };
        Self {
            matrix,
            variable,
            scope: Scope { bounds },
        }
    }

    /// A quadratic row as a norm. `limit` is what its squares may not exceed, if that is random.
    pub fn constraint(&self, row: &Row, limit: Option<Affine>) -> Parsed<Norm> {
        let (at, name) = (row.quadratic.as_ref().map(|q| q.at), quote(row.name));
        let subject = match row.name {
            "" => "this quadratic constraint".to_owned(),
            _ => format!("the quadratic constraint {name}"),
        };
        if row.kind == RowType::Equal || row.range().is_finite() {
            let cause = "it has two sides; only <= or >= can be convex";
            return fail(at, format!("{subject} is not convex: {cause}"));
        }
        let (sign, products) = (row.sign(), signed(row.products(), row.sign()));
        let affine = linear(row).times(sign);
        let convex = match limit {
            Some(_) => sum_of_squares(&products, &Function::default(), |_| false)
                .map(|(squares, _)| Convex::Parabola(squares, None)),
            None => Convex::new(&products, &affine, &self.scope),
        };
        let (squares, role) = match convex {
            Ok(Convex::Parabola(squares, rest)) => {
                let limit =
                    limit.unwrap_or_else(|| self.affine(rest.unwrap_or(affine).times(-1.0)));
                // A tolerance on a square that must be zero would be a far larger one on its root.
                match limit == Affine::default() {
                    true => (squares, Role::AtMost(limit)),
                    false => (squares, Role::square_at_most(limit)),
                }
            }
            Ok(Convex::Cone(squares, head)) => (squares, Role::AtMost(self.affine(head))),
            Ok(Convex::Rotated(squares, factors)) => (
                squares,
                Role::Product(factors.map(|factor| self.affine(factor))),
            ),
            Err(Refusal::Curvature(_)) if limit.is_some() => {
                let cause = "has random numbers, so its quadratic part has to be convex by itself";
                return fail(at, format!("{subject} {cause}, and it is not convex"));
            }
            Err(refusal) => return fail(at, self.explain(&subject, "convex", &refusal)),
        };
        let root = |(weight, function): (f64, Function)| self.entry(function.times(weight.sqrt()));
        let mut rows: Vec<_> = squares.into_iter().map(root).collect();
        if rows.is_empty() {
            rows.push(self.entry(Function::default()));
        }
        Ok(Norm {
            name: row.given_name(),
            p: 2.0,
            rows,
            role,
        })
    }

    /// Adds each square of the objective to the stage of its latest column.
    pub fn objective(&self, row: &Row, split: &Split, data: &mut ModelData) -> Parsed<()> {
        let sign = data.sense.sign();
        // Completing a square moves a constant, which must not pass from one stage to the other.
        let affine = match split.late_columns.contains(&true) || split.late_rows.contains(&true) {
            true => Function::default(),
            false => linear(row).times(sign),
        };
        let is_early = |column: usize| !split.late_columns[column];
        let found = sum_of_squares(&signed(row.products(), sign), &affine, is_early);
        let (squares, rest) = found.or_else(|refusal| {
            let (subject, shape) = match data.sense {
                Sense::Minimize => ("the quadratic objective", "convex"),
                Sense::Maximize => (
                    "the quadratic objective",
                    "concave, so to maximize it is not convex",
                ),
            };
            fail(
                row.quadratic.as_ref().map(|q| q.at),
                self.explain(subject, shape, &refusal),
            )
        })?;
        if let Some(rest) = rest {
            data.first.objective = self.affine(rest.times(sign));
        }
        let name = row.given_name().unwrap_or_else(|| "objective".to_owned());
        for (number, (weight, function)) in (1..).zip(squares) {
            let stage = match function.terms.iter().all(|term| is_early(term.0)) {
                true => &mut data.first,
                false => &mut data.second,
            };
            stage.norms.push(Norm {
                name: Some(format!("{name}.square{number}")),
                p: 2.0,
                rows: vec![self.entry(function)],
                role: Role::SquareWeight((sign * weight).into()),
            });
        }
        Ok(())
    }

    fn explain(&self, subject: &str, shape: &str, refusal: &Refusal) -> String {
        let name = |column: usize| quote(self.matrix.columns[column].name);
        match *refusal {
            Refusal::Curvature(column) => format!(
                "{subject} is not {shape}: it curves the wrong way in {}; non-convex models are not supported",
                name(column)
            ),
            Refusal::Sign(column) => format!(
                "{subject} is not {shape}: it is a cone only if the bounds fix the sign of the side \
                 with {0}; if {0} may not be negative, give it the lower bound 0",
                name(column)
            ),
            Refusal::TooDense => format!(
                "{subject} fills in too much as it is split into squares: the limits are {} new \
                 entries and {} steps for each term, and {} and {} in all; give the expressions \
                 that are squared variables of their own",
                ELIMINATION_ENTRIES[0],
                ELIMINATION_STEPS[0],
                ELIMINATION_ENTRIES[1],
                ELIMINATION_STEPS[1]
            ),
        }
    }

    fn affine(&self, function: Function) -> Affine {
        let term = |(column, a): (usize, f64)| Term {
            variable: self.variable[column],
            coefficient: a.into(),
        };
        Affine {
            terms: function.terms.into_iter().map(term).collect(),
            constant: function.constant.into(),
        }
    }

    fn entry(&self, function: Function) -> NormRow {
        let target = (0.0 - function.constant).into();
        NormRow {
            terms: self.affine(function).terms,
            target,
        }
    }
}

fn signed(products: &[(usize, usize, f64)], sign: f64) -> Vec<(usize, usize, f64)> {
    products.iter().map(|&(i, j, a)| (i, j, sign * a)).collect()
}

/// The linear terms of a row, less its right-hand side.
fn linear(row: &Row) -> Function {
    Function {
        terms: row
            .entries
            .iter()
            .copied()
            .filter(|entry| entry.1 != 0.0)
            .collect(),
        constant: 0.0 - row.rhs.unwrap_or(0.0),
    }
}

/// The bounds that hold in every scenario, with those that rows of one column state.
fn certain_bounds(matrix: &Matrix, overrides: &Overrides) -> Vec<(f64, f64)> {
    let certain = |given: Option<&Number>, own: f64, none: f64| {
        given.map_or(own, |it| it.fixed().unwrap_or(none))
    };
    let columns = matrix.columns.iter().enumerate().map(|(j, column)| {
        (
            certain(overrides.lower.get(&j), column.lower, f64::NEG_INFINITY),
            certain(overrides.upper.get(&j), column.upper, f64::INFINITY),
        )
    });
    let mut bounds: Vec<_> = columns.collect();
    for (index, row) in matrix.rows.iter().enumerate() {
        if let [(column, a)] = row.entries[..]
            && a != 0.0
            && row.products().is_empty()
            && !overrides.changes_row(index)
        {
            let (lower, upper) = row.kind.sides(row.rhs.unwrap_or(0.0), row.range());
            let (one, other, own) = (lower / a, upper / a, &mut bounds[column]);
            *own = (own.0.max(one.min(other)), own.1.min(one.max(other)));
        }
    }
    bounds
}
