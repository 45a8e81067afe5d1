//! The conic mixed-integer rounding cut of Atamturk and Narayanan (2010), for any row of a norm.
//!
//! Take `|a x + g y - b| <= d` with `x` integer and `y` continuous, each measured from a bound, and
//! divide it by any divisor. With `f` the fractional part of `b` and `n = floor(a)`, the cut is
//!
//! ```text
//! sum phi(a) x - phi(b) <= d + sum |g| y
//!
//! phi(a) = (1 - 2 f) n - (a - n)          if a - n < f
//! phi(a) = (1 - 2 f) n + (a - n) - 2 f    otherwise
//! ```
//!
//! The mean of the two sides of the absolute value is an equation without `d`, whose two slacks sum
//! to `2 d`. With `G` the function of the linear rounding, `phi(a) = 2 (1 - f) G(a) - a`, so the
//! linear cut of that equation is the conic cut. It therefore shares the search over divisors and
//! complements, and the safeguards. At `p = 1` the lifted row is that equation already.
//!
//! A free integer needs a whole `a`, where `phi` is linear. A free `y` allows no cut until another
//! row has eliminated it; if that is a norm's row, its distance joins `d`.

use super::RowView;
use super::space::Space;

/// Two consecutive rows `s - d <= upper` and `s + d >= lower`, with `d` continuous.
#[derive(Debug, Clone, Copy)]
pub(super) struct AbsoluteValue {
    /// The first of the rows.
    pub row: usize,
    /// The column `d`.
    pub distance: usize,
}

impl AbsoluteValue {
    /// Those among the first `rows` rows.
    pub fn find(space: &Space, rows: usize) -> Vec<Self> {
        let pairs = space.rows[..rows].windows(2).enumerate();
        pairs
            .filter_map(|(row, pair)| {
                let distance = mirrored_column(&pair[0], &pair[1])?;
                (!space.variables[distance].integer).then_some(Self { row, distance })
            })
            .collect()
    }

    /// Whether `s` holds an integer that is not fixed.
    pub fn holds_integer(&self, space: &Space) -> bool {
        space.rows[self.row].terms.iter().any(|&(column, a)| {
            let variable = &space.variables[column];
            a != 0.0 && variable.integer && variable.lower < variable.upper
        })
    }
}

/// The one column in which an upper and a lower side differ, if they differ by its sign alone.
fn mirrored_column(above: &RowView, below: &RowView) -> Option<usize> {
    let are_sides = above.lower.is_infinite()
        && above.upper.is_finite()
        && below.lower.is_finite()
        && below.upper.is_infinite();
    if !are_sides || above.terms.len() != below.terms.len() {
        return None;
    }
    let mut differing = above.terms.iter().zip(below.terms).filter(|(a, b)| a != b);
    let (&(column, a), &mirror) = differing.next()?;
    (a < 0.0 && mirror == (column, -a) && differing.next().is_none()).then_some(column)
}
