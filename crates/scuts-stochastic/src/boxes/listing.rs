//! Lists every integer point of a small program's own rows.

use scuts_model::Program;
use scuts_model::tolerance::{FEASIBILITY, ROUND_OFF};

/// A point, by its nonzero values.
pub(super) type Sparse = Vec<(usize, f64)>;

/// A listing gives up after this many partial points, or this many whole ones.
const MOST_STEPS: usize = 200_000;
const MOST_POINTS: usize = 20_000;

struct Listing<'a> {
    program: &'a Program,
    /// The `(row, coefficient)` entries of each column in the rows that count.
    entries: Vec<Vec<(usize, f64)>>,
    /// The least and greatest activity of each row over the columns from each one on.
    reach: Vec<Vec<(f64, f64)>>,
    point: Sparse,
    points: Vec<Sparse>,
    steps: usize,
}

/// The points within the bounds that meet the chosen rows, if all columns are bounded integers and the points are few.
pub(super) fn list_points(
    program: &Program,
    counts: impl Fn(usize) -> bool,
) -> Option<Vec<Sparse>> {
    let is_listable = |j: usize| {
        program.lower[j] == program.upper[j]
            || (program.integer[j] && (program.upper[j] - program.lower[j]).is_finite())
    };
    let is_small = program.columns() * (program.rows() + 200) <= MOST_STEPS;
    (is_small && program.cones.is_empty() && (0..program.columns()).all(is_listable))
        .then_some(())?;
    let mut entries = vec![Vec::new(); program.columns()];
    for row in (0..program.rows()).filter(|&row| counts(row)) {
        program
            .row(row)
            .for_each(|(column, a)| entries[column].push((row, a)));
    }
    let mut reach = vec![vec![(0.0, 0.0); program.rows()]; program.columns() + 1];
    for column in (0..program.columns()).rev() {
        reach[column] = reach[column + 1].clone();
        for &(row, a) in &entries[column] {
            let ends = (a * program.lower[column], a * program.upper[column]);
            reach[column][row] = (
                reach[column][row].0 + ends.0.min(ends.1),
                reach[column][row].1 + ends.0.max(ends.1),
            );
        }
    }
    let mut listing = Listing {
        program,
        entries,
        reach,
        point: Vec::new(),
        points: Vec::new(),
        steps: 0,
    };
    if (0..program.rows()).all(|row| !counts(row) || listing.can_meet(row, 0, 0.0)) {
        listing.extend(0, &mut vec![0.0; program.rows()])?;
    }
    Some(listing.points)
}

impl Listing<'_> {
    /// Whether the columns from `next` on can bring a row from this activity to its sides.
    fn can_meet(&self, row: usize, next: usize, activity: f64) -> bool {
        let (least, most) = self.reach[next][row];
        let slack = 0.5 * FEASIBILITY + ROUND_OFF * (activity.abs() + least.abs() + most.abs());
        activity + least <= self.program.row_upper[row] + slack
            && activity + most >= self.program.row_lower[row] - slack
    }

    fn extend(&mut self, column: usize, activities: &mut [f64]) -> Option<()> {
        if column == self.program.columns() {
            self.points.push(self.point.clone());
            return (self.points.len() <= MOST_POINTS).then_some(());
        }
        let before: Vec<f64> = self.entries[column]
            .iter()
            .map(|entry| activities[entry.0])
            .collect();
        let mut value = self.program.lower[column];
        while value <= self.program.upper[column] {
            self.steps += 1;
            (self.steps <= MOST_STEPS).then_some(())?;
            for (&(row, a), before) in self.entries[column].iter().zip(&before) {
                activities[row] = before + a * value;
            }
            if self.entries[column]
                .iter()
                .all(|&(row, _)| self.can_meet(row, column + 1, activities[row]))
            {
                let length = self.point.len();
                self.point.extend((value != 0.0).then_some((column, value)));
                self.extend(column + 1, activities)?;
                self.point.truncate(length);
            }
            value += 1.0;
        }
        self.entries[column]
            .iter()
            .zip(before)
            .for_each(|(entry, before)| activities[entry.0] = before);
        Some(())
    }
}
