//! The range of a row over the bounds, and the bounds that its sides imply.
//!
//! A side is always read as `sign * row <= limit`, so that one rule serves both.

use super::reducer::{Column, Contradiction, Row};
use scuts_model::tolerance::INTEGRALITY;

/// The rounding error of a sum, relative to the sizes of its terms.
pub(super) const ROUNDING: f64 = 2e-15;

/// No larger bound is derived, and no larger value is moved into a side by choice.
pub(super) const LARGEST_BOUND: f64 = 1e7;

/// A new bound on a continuous column must cut off this share of its range, so that bounds do not creep.
const LEAST_SHRINK: f64 = 0.05;

/// A new bound on a continuous column must fix it, or leave it a range of at least this.
const LEAST_RANGE: f64 = 1e-3;

/// A rounding error this small in a continuous bound is ignored.
const NEGLIGIBLE: f64 = 1e-10;

/// The two ways to read a row.
pub(super) const SIGNS: [f64; 2] = [1.0, -1.0];

/// The least value of `sign * row` over the bounds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Least {
    /// The sum of the terms that have a least value.
    pub finite: f64,
    /// The number of those that have none.
    pub infinite: usize,
    /// The most that rounding may have put into a comparison of `finite` with a side.
    pub noise: f64,
}

impl Least {
    pub fn new(row: &Row, sign: f64, columns: &[Column]) -> Self {
        let (mut finite, mut infinite, mut size) = (0.0, 0, row.shifted);
        for &(column, a) in &row.terms {
            let term = sign * a * columns[column].least_at(sign * a);
            if term.is_finite() {
                finite += term;
                size += term.abs();
            } else {
                infinite += 1;
            }
        }
        Self {
            finite,
            infinite,
            noise: ROUNDING * size,
        }
    }

    pub fn value(self) -> f64 {
        if self.infinite == 0 {
            self.finite
        } else {
            f64::NEG_INFINITY
        }
    }
}

/// The largest multiple of `step` up to `limit`, in steps. The next one counts if it is integral
/// to the tolerance and exceeds the limit by no more than `slack`.
pub(super) fn whole_steps(limit: f64, step: f64, slack: f64) -> f64 {
    let steps = limit / step;
    (steps + INTEGRALITY.min(slack / step) + (ROUNDING * steps.abs()).min(0.25)).floor()
}

/// `sum of products - constant`, as if in twice the precision: a big M cancels in it.
pub(super) fn exact_sum(products: impl Iterator<Item = (f64, f64)>, constant: f64) -> f64 {
    let (mut sum, mut error) = (-constant, 0.0);
    for (a, b) in products {
        let product = a * b;
        let next = sum + product;
        let part = next - sum;
        error += (sum - (next - part)) + (product - part) + a.mul_add(b, -product);
        sum = next;
    }
    sum + error
}

/// New bounds of a column; an infinite one says nothing.
pub(super) type Implied = (usize, f64, f64);

/// Appends the worthwhile bounds that one side implies. A forcing side fixes all its columns.
pub(super) fn imply(
    row: &Row,
    sign: f64,
    columns: &[Column],
    found: &mut Vec<Implied>,
) -> Result<(), Contradiction> {
    let limit = row.limit(sign);
    if limit == f64::INFINITY {
        return Ok(());
    }
    let least = Least::new(row, sign, columns);
    if least.value() - least.noise > limit + row.slack {
        return Err(Contradiction);
    }
    if least.infinite > 1 {
        return Ok(());
    }
    let (room, noise) = (limit - least.finite, least.noise + ROUNDING * limit.abs());
    for &(index, a) in &row.terms {
        let (column, size, direction) = (&columns[index], a.abs(), (sign * a).signum());
        // The bounds of `direction * x`, whose coefficient is positive.
        let near = direction * column.least_at(direction);
        let far = direction * column.least_at(-direction);
        let (origin, room) = match (least.infinite, near.is_finite()) {
            (0, _) if room >= size * (far - near) => continue,
            (0, _) => (near, room.max(0.0)),
            (_, false) => (0.0, room),
            (_, true) => continue,
        };
        let bound = if column.integer {
            origin + whole_steps(room + noise, size, row.slack)
        } else if noise > NEGLIGIBLE * size {
            origin + (room + noise) / size
        } else if room.abs() <= noise {
            origin
        } else {
            origin + room / size
        };
        if is_worthwhile(column.integer, near, far, bound) {
            found.push(if direction > 0.0 {
                (index, f64::NEG_INFINITY, bound)
            } else {
                (index, -bound, f64::INFINITY)
            });
        }
    }
    Ok(())
}

/// Whether to replace the upper bound `far` by `bound`, over the lower bound `near`.
pub(super) fn is_worthwhile(integer: bool, near: f64, far: f64, bound: f64) -> bool {
    if bound >= far || bound <= near {
        return bound < far;
    }
    let range = if near.is_finite() {
        far - near
    } else {
        far.abs().max(1.0)
    };
    bound.abs() <= LARGEST_BOUND
        && (integer || (bound - near >= LEAST_RANGE && far - bound >= LEAST_SHRINK * range))
}
