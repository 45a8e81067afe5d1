//! Reductions that read one row.

use super::activity::{Implied, Least, ROUNDING, SIGNS, exact_sum, imply, whole_steps};
use super::reducer::{Column, Contradiction, POLL, Reducer, Row, shifted_side};

/// A coefficient is tightened only if it shrinks by at least this share.
pub(super) const LEAST_TIGHTENING: f64 = 1e-3;

/// No coefficient is tightened to less than this.
pub(super) const LEAST_COEFFICIENT: f64 = 1e-4;

/// A common step of the coefficients below this share of one of them is not used.
const FINEST_STEP: f64 = 1e-6;

/// A side that is redundant only up to round-off is dropped if that round-off is below this share
/// of the violation that the checker accepts of the row.
const NOISE_SHARE: f64 = 0.01;

impl Reducer<'_> {
    pub(super) fn reduce_rows(&mut self) -> Result<(), Contradiction> {
        let mut found = Vec::new();
        for index in 0..self.rows.len() {
            if index % POLL == 0 && (self.stop)() {
                break;
            }
            match self.rows[index].terms[..] {
                [] => self.remove_empty(index)?,
                [(column, a)] => self.remove_singleton(index, column, a)?,
                _ => {
                    self.round_sides(index)?;
                    self.propagate(index, &mut found)?;
                    self.drop_redundant_sides(index);
                    self.tighten_coefficients(index);
                }
            }
        }
        Ok(())
    }

    fn remove_empty(&mut self, index: usize) -> Result<(), Contradiction> {
        let row = &mut self.rows[index];
        if row.lower.max(-row.upper) > row.slack {
            return Err(Contradiction);
        }
        row.remove();
        Ok(())
    }

    fn remove_singleton(
        &mut self,
        index: usize,
        column: usize,
        a: f64,
    ) -> Result<(), Contradiction> {
        let row = &self.rows[index];
        let bounds = solve_range((row.lower, row.upper), a, row.slack, &self.columns[column]);
        self.restrict(column, bounds, "a singleton row")?;
        self.rows[index].remove();
        self.changes += 1;
        Ok(())
    }

    /// A sum of integers is a multiple of the greatest common divisor of their coefficients.
    fn round_sides(&mut self, index: usize) -> Result<(), Contradiction> {
        let row = &mut self.rows[index];
        let Some(step) = common_step(row, &self.columns) else {
            return Ok(());
        };
        let noise = ROUNDING * row.shifted;
        for sign in SIGNS {
            let limit = row.limit(sign);
            let rounded = step * whole_steps(limit + noise, step, row.slack);
            if rounded < limit - row.slack {
                self.tightened.coefficients += 1;
                self.changes += 1;
            }
            if rounded <= limit + row.slack {
                row.set_limit(sign, rounded);
            }
        }
        self.follower.check_row(row, "the rounding of a side");
        if row.lower > row.upper {
            Err(Contradiction)
        } else {
            Ok(())
        }
    }

    fn propagate(&mut self, index: usize, found: &mut Vec<Implied>) -> Result<(), Contradiction> {
        for sign in SIGNS {
            imply(&self.rows[index], sign, &self.columns, found)?;
            for (column, lower, upper) in found.drain(..) {
                self.tighten(column, (lower, upper), "bound tightening")?;
            }
        }
        Ok(())
    }

    fn drop_redundant_sides(&mut self, index: usize) {
        let row = &mut self.rows[index];
        for sign in SIGNS {
            if row.limit(sign).is_finite() && is_redundant(row, sign, &self.columns) {
                // Half an equation is worth less than the whole, which may yet be substituted.
                if row.lower == row.upper && !is_redundant(row, -sign, &self.columns) {
                    continue;
                }
                for &(column, a) in &row.terms {
                    self.columns[column].rely_on(-sign * a);
                }
                row.set_limit(sign, f64::INFINITY);
                self.changes += 1;
            }
        }
    }

    /// If `row <= limit` can be exceeded by at most `e`, one step of an integer with a larger
    /// coefficient makes it redundant. The coefficient `e` does that too, with a tighter relaxation.
    fn tighten_coefficients(&mut self, index: usize) {
        let (row, columns) = (&mut self.rows[index], &self.columns);
        let Some(sign) = row.only_side() else {
            return;
        };
        let is_loose = |&(j, a): &(usize, f64), excess: f64| {
            let is_integer = columns[j].integer && !columns[j].is_fixed();
            is_integer && excess < (1.0 - LEAST_TIGHTENING) * a.abs()
        };
        let rough = -Least::new(row, -sign, columns).value() - row.limit(sign);
        if !row.terms.iter().any(|term| is_loose(term, rough)) {
            return;
        }
        let excess = greatest_less(row, sign, columns, row.limit(sign));
        if !(LEAST_COEFFICIENT..f64::INFINITY).contains(&excess) {
            return;
        }
        for term in row.terms.iter_mut().filter(|term| is_loose(term, excess)) {
            term.1 = excess.copysign(term.1);
            self.tightened.coefficients += 1;
            self.changes += 1;
        }
        let limit = shifted_side(greatest_less(row, sign, columns, 0.0), excess);
        row.set_limit(sign, limit);
        self.follower.check_row(row, "coefficient tightening");
    }
}

/// The greatest value of `sign * row`, which must be finite, less a constant.
pub(super) fn greatest_less(row: &Row, sign: f64, columns: &[Column], constant: f64) -> f64 {
    let products = (row.terms.iter()).map(|&(j, a)| (sign * a, columns[j].least_at(-sign * a)));
    exact_sum(products, constant)
}

fn is_redundant(row: &Row, sign: f64, columns: &[Column]) -> bool {
    let opposite = Least::new(row, -sign, columns);
    let excess = -opposite.value() - row.limit(sign);
    excess <= -opposite.noise
        || (excess <= opposite.noise && opposite.noise <= NOISE_SHARE * row.slack)
}

/// The values of a column at which `a` times it lies between two sides, give or take `slack`.
pub(super) fn solve_range(sides: (f64, f64), a: f64, slack: f64, column: &Column) -> (f64, f64) {
    let (lower, upper) = if a > 0.0 { sides } else { (-sides.1, -sides.0) };
    let size = a.abs();
    if column.integer {
        return (
            -whole_steps(-lower, size, slack),
            whole_steps(upper, size, slack),
        );
    }
    let (mut lower, mut upper) = (lower / size, upper / size);
    if lower > column.upper && size * (lower - column.upper) <= slack {
        lower = column.upper;
    }
    if upper < column.lower && size * (column.lower - upper) <= slack {
        upper = column.lower;
    }
    (lower, upper)
}

/// The greatest common divisor of a row over integers. Remainders of floats are exact.
fn common_step(row: &Row, columns: &[Column]) -> Option<f64> {
    let mut step = 0.0;
    for &(column, a) in &row.terms {
        if !columns[column].integer {
            return None;
        }
        let mut other = a.abs();
        while other != 0.0 && other != step {
            if other < FINEST_STEP * a.abs() {
                return None;
            }
            (step, other) = (other, step % other);
        }
    }
    Some(step)
}
