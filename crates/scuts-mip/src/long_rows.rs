//! Running activities of the long rows, which show at a glance that one has nothing to propagate.
//!
//! They only decide whether a row is read, so their round-off can cost a reduction but never make one.

use scuts_model::Program;

/// A row with fewer entries is as quickly read.
const LONG: usize = 24;

const NOT_LONG: u32 = u32::MAX;

/// The long rows of a program.
pub(super) struct LongRows {
    /// The place of each row of the program among them.
    places: Vec<u32>,
    /// For each, the most by which one column can move it.
    widest: Vec<f64>,
    /// Their integer columns, each with its `(place, coefficient)` entries.
    columns: Vec<(usize, Vec<(u32, f64)>)>,
    /// The activities under the program's own bounds.
    start: Activities,
}

/// The least and greatest activity of each long row, and the bounds of the columns behind them.
#[derive(Debug, Clone, Default)]
pub(super) struct Activities {
    ranges: Vec<[f64; 2]>,
    bounds: Vec<[f64; 2]>,
}

impl LongRows {
    /// Leaves out the rows that hold an unbounded column.
    pub fn new(program: &Program) -> Self {
        let bounds = |column: usize| [program.lower[column], program.upper[column]];
        let (mut places, mut widest) = (vec![NOT_LONG; program.rows()], Vec::new());
        let (mut entries, mut ranges) = (vec![Vec::new(); program.columns()], Vec::new());
        for row in (0..program.rows()).filter(|&row| program.row(row).len() >= LONG) {
            let (mut range, mut width) = ([0.0; 2], 0.0_f64);
            for (column, a) in program.row(row) {
                let [least, most] = ends(a, bounds(column));
                range = [range[0] + least, range[1] + most];
                width = width.max(f64::from(program.integer[column]) * (most - least));
            }
            if (range[1] - range[0]).is_finite() {
                places[row] = ranges.len() as u32;
                for (column, a) in program.row(row).filter(|term| program.integer[term.0]) {
                    entries[column].push((places[row], a));
                }
                ranges.push(range);
                widest.push(width);
            }
        }
        let columns = entries.into_iter().enumerate();
        let columns: Vec<_> = columns.filter(|column| !column.1.is_empty()).collect();
        let bounds = columns.iter().map(|column| bounds(column.0)).collect();
        Self {
            places,
            widest,
            columns,
            start: Activities { ranges, bounds },
        }
    }

    /// Brings the activities to these bounds, and returns the number of columns read.
    pub fn follow(&self, activities: &mut Activities, lower: &[f64], upper: &[f64]) -> usize {
        if activities.ranges.len() != self.widest.len() {
            activities.clone_from(&self.start);
        }
        for ((column, entries), old) in self.columns.iter().zip(&mut activities.bounds) {
            let new = [lower[*column], upper[*column]];
            if new != *old {
                let moves = [new[0] - old[0], new[1] - old[1]];
                for &(place, a) in entries {
                    let ([least, most], range) =
                        (ends(a, moves), &mut activities.ranges[place as usize]);
                    *range = [range[0] + least, range[1] + most];
                }
                *old = new;
            }
        }
        self.columns.len()
    }

    pub fn has(&self, row: usize) -> bool {
        self.places[row] != NOT_LONG
    }

    /// Whether a long row leaves each column room for its whole range.
    pub fn is_loose(&self, activities: &Activities, program: &Program, row: usize) -> bool {
        let place = self.places[row] as usize;
        let [least, most] = activities.ranges[place];
        (program.row_upper[row] - least).min(most - program.row_lower[row]) >= self.widest[place]
    }
}

/// What a column's lower and upper bound give to a row's least and greatest activity.
fn ends(a: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
    if a > 0.0 {
        [a * lower, a * upper]
    } else {
        [a * upper, a * lower]
    }
}
