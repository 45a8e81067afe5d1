//! The number of units that a covering first stage buys, as a column of its own to branch on.
//!
//! If a few of many variables cover every row, the relaxation spreads a fraction over all of them, and
//! branching on one hardly moves it. Branching on their sum does.

use scuts_model::Program;

/// A count is of at least this many variables.
const FEWEST_VARIABLES: usize = 20;

/// At most this many units of a row's largest coefficient cover it.
const MOST_UNITS: f64 = 5.0;

/// The nonnegative integers of the longest row that a few of them cover, if it holds most of the program's integers.
pub(super) fn counted(first: &Program) -> Option<Vec<usize>> {
    let is_cover = |&row: &usize| {
        let largest = first
            .row(row)
            .fold(0.0, |largest, term| term.1.max(largest));
        let sign = if largest > 0.0 { 1.0 } else { -1.0 };
        let [side, other] = [first.row_lower[row], first.row_upper[row]];
        let need = if sign > 0.0 { side } else { -other };
        let sizes = first.row(row).map(|term| sign * term.1);
        let (least, most) = sizes.fold((f64::INFINITY, 0.0), |(least, most), a| {
            (a.min(least), a.max(most))
        });
        // With equal coefficients the row is its own count.
        (0.0..most).contains(&least)
            && need > 0.0
            && need <= MOST_UNITS * most
            && first
                .row(row)
                .all(|(j, _)| first.integer[j] && first.lower[j] == 0.0)
    };
    let row = (0..first.rows())
        .filter(is_cover)
        .max_by_key(|&row| first.row(row).len())?;
    let integers = first.integer.iter().filter(|&&integer| integer).count();
    let variables: Vec<_> = first.row(row).map(|term| term.0).collect();
    (variables.len() >= FEWEST_VARIABLES.max(integers / 2)).then_some(variables)
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// Thirty integers in one row, with coefficients of 1 to 30 times `sign`.
    fn count(sign: f64, lower: f64, upper: f64) -> Option<usize> {
        let mut builder = ProgramBuilder::default();
        let terms: Vec<_> = (1..=30)
            .map(|size| (builder.column(1.0, 0.0, 9.0, true), sign * f64::from(size)))
            .collect();
        builder.row(lower, terms, upper);
        counted(&builder.build()).map(|variables| variables.len())
    }

    #[test]
    fn only_a_row_that_few_units_cover_is_counted() {
        let none = f64::INFINITY;
        assert_eq!(count(1.0, 70.0, none), Some(30));
        assert_eq!(count(-1.0, -none, -70.0), Some(30));
        assert_eq!(count(1.0, 400.0, none), None);
        assert_eq!(count(1.0, -none, 70.0), None);
    }
}
