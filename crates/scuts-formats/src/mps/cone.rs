//! Recognises a second-order cone in a quadratic row.
//!
//! With every `a_i > 0`, `b > 0` and `t >= 0`, the row `sum a_i x_i^2 - b t^2 <= 0` says
//! `||(sqrt(a_i) x_i)||_2 <= sqrt(b) t`.

use scuts_model::{Affine, Norm, NormRow, Number, Role, Term};

use super::matrix::{Matrix, Quadratic, Row, RowType};
use crate::error::{Parsed, Position, fail, quote};

/// The row as a norm over the variables that `variable` gives for the columns.
pub(super) fn norm(
    matrix: &Matrix,
    row: &Row,
    quadratic: &Quadratic,
    variable: &[usize],
) -> Parsed<Norm> {
    let refuse = |cause: &str| refuse(quadratic.at, row, cause);
    let sign = match (row.kind, row.range) {
        (RowType::AtMost, None) => 1.0,
        (RowType::AtLeast, None) => -1.0,
        _ => return refuse("it is not an L or G row without a range"),
    };
    if row.entries.iter().any(|entry| entry.1 != 0.0) {
        return refuse("it has linear terms");
    }
    if row.rhs.is_some_and(|rhs| rhs != 0.0) {
        return refuse("its right-hand side is not 0");
    }
    let mut columns: Vec<_> = quadratic.squares.iter().map(|square| square.0).collect();
    columns.sort_unstable();
    if let Some(pair) = columns.windows(2).find(|pair| pair[0] == pair[1]) {
        let name = quote(matrix.columns[pair[0]].name);
        return refuse(&format!("it lists the square of {name} twice"));
    }
    let squares = quadratic.squares.iter().copied();
    let (tail, heads): (Vec<_>, Vec<_>) = squares.partition(|square| sign * square.1 > 0.0);
    let [head] = heads[..] else {
        return refuse(&format!("it subtracts {} squares", heads.len()));
    };
    if matrix.columns[head.0].lower < 0.0 {
        let name = quote(matrix.columns[head.0].name);
        return refuse(&format!("{name} may be negative"));
    }
    let root = |(column, coefficient): (usize, f64)| {
        vec![Term {
            variable: variable[column],
            coefficient: coefficient.abs().sqrt().into(),
        }]
    };
    let zero = Number::Fixed(0.0);
    let mut rows: Vec<_> = tail.into_iter().map(root).collect();
    if rows.is_empty() {
        rows.push(Vec::new());
    }
    let entry = |terms| NormRow {
        terms,
        target: zero,
    };
    Ok(Norm {
        name: Some(row.name.to_owned()),
        p: 2.0,
        rows: rows.into_iter().map(entry).collect(),
        role: Role::AtMost(Affine {
            terms: root(head),
            constant: zero,
        }),
    })
}

pub(super) fn refuse<T>(at: Position, row: &Row, cause: &str) -> Parsed<T> {
    let message = format!(
        "the QCMATRIX of row {} is not supported: {cause}; the only quadratic constraint read is \
         the cone \"sum of squares - square of a non-negative column <= 0\"",
        quote(row.name)
    );
    fail(at, message)
}
