//! The bounds of a node, and their propagation through the rows.

use std::collections::VecDeque;

use scuts_model::{Program, tolerance};

use crate::long_rows::{Activities, LongRows};

/// Propagation derives no bound larger than this: it would help nothing and harm the numerics.
const LARGEST_DERIVED_BOUND: f64 = 1e9;

/// One call of `propagate` reads at most this many times the matrix.
const PROPAGATION_PASSES: usize = 4;

/// New bounds of one column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Change {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

/// The program that a tree branches on, indexed by column.
pub struct ColumnIndex<'a> {
    pub program: &'a Program,
    /// The integer columns.
    pub integers: Vec<usize>,
    /// For each column, the number of rows that lowering it and raising it can violate.
    pub locks: Vec<[u32; 2]>,
    /// Whether an integer column can grow without a bound or a cost to stop it, so that a branch
    /// may go on for ever at one bound.
    pub has_endless_ties: bool,
    /// The largest coefficient of each integer column, by size.
    pub largest: Vec<f64>,
    /// The rows of each integer column.
    rows: Vec<Vec<u32>>,
    long_rows: LongRows,
}

impl<'a> ColumnIndex<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut rows = vec![Vec::new(); program.columns()];
        let mut largest = vec![0.0; program.columns()];
        let mut locks = vec![[0; 2]; program.columns()];
        for row in 0..program.rows() {
            let sides = [program.row_lower[row], program.row_upper[row]].map(f64::is_finite);
            for (column, a) in program.row(row) {
                if program.integer[column] && a != 0.0 {
                    rows[column].push(row as u32);
                    largest[column] = a.abs().max(largest[column]);
                    locks[column][0] += u32::from(sides[usize::from(a < 0.0)]);
                    locks[column][1] += u32::from(sides[usize::from(a > 0.0)]);
                }
            }
        }
        let integers: Vec<_> = (0..program.columns())
            .filter(|&j| program.integer[j])
            .collect();
        let is_endless = |&j: &usize| {
            program.lower[j].is_infinite()
                || (program.upper[j].is_infinite() && program.cost[j] <= 0.0)
        };
        Self {
            program,
            has_endless_ties: integers.iter().any(is_endless),
            integers,
            locks,
            largest,
            rows,
            long_rows: LongRows::new(program),
        }
    }
}

/// A violation of a side that the checker accepts at any point.
pub(super) fn slack(side: f64) -> f64 {
    tolerance::FEASIBILITY + tolerance::ROUND_OFF * side.abs()
}

/// The current bounds of every column, with a trail to undo changes. Only integer bounds change.
#[derive(Debug, Clone)]
pub struct Domain {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The bounds that each change replaced.
    trail: Vec<Change>,
    /// How much of the trail has been propagated.
    propagated: usize,
    queue: VecDeque<u32>,
    queued: Vec<bool>,
    activities: Activities,
}

impl Domain {
    /// The program's own bounds, rounded inward on integer columns, with every row yet to be propagated.
    pub fn new(program: &Program) -> Self {
        let mut domain = Self {
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            trail: Vec::new(),
            propagated: 0,
            queue: (0..program.rows() as u32).collect(),
            queued: vec![true; program.rows()],
            activities: Activities::default(),
        };
        for column in (0..program.columns()).filter(|&j| program.integer[j]) {
            domain.lower[column] = (domain.lower[column] - tolerance::INTEGRALITY).ceil();
            domain.upper[column] = (domain.upper[column] + tolerance::INTEGRALITY).floor();
        }
        domain
    }

    pub fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] >= self.upper[column]
    }

    /// Intersects a column's bounds with these. False if nothing is left.
    pub fn tighten(&mut self, column: usize, lower: f64, upper: f64) -> bool {
        let old = Change {
            column,
            lower: self.lower[column],
            upper: self.upper[column],
        };
        if lower > old.lower || upper < old.upper {
            self.trail.push(old);
            self.lower[column] = old.lower.max(lower);
            self.upper[column] = old.upper.min(upper);
        }
        self.lower[column] <= self.upper[column]
    }

    /// A position in the trail, for `undo` and `changes_since`.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for old in self.trail.drain(mark..).rev() {
            self.lower[old.column] = old.lower;
            self.upper[old.column] = old.upper;
        }
        self.propagated = self.propagated.min(mark);
    }

    /// The current bounds of the columns changed since the mark.
    pub fn changes_since(&self, mark: usize) -> Vec<Change> {
        let mut columns: Vec<usize> = self.trail[mark..].iter().map(|old| old.column).collect();
        columns.sort_unstable();
        columns.dedup();
        let current = |column| Change {
            column,
            lower: self.lower[column],
            upper: self.upper[column],
        };
        columns.into_iter().map(current).collect()
    }

    /// Declares the changes so far to need no propagation.
    pub fn skip_propagation(&mut self) {
        self.propagated = self.trail.len();
    }

    /// Tightens integer bounds from the rows of the changed columns. False if a row cannot be met.
    pub fn propagate(&mut self, indexed: &ColumnIndex<'_>) -> bool {
        let program = indexed.program;
        let mut budget = PROPAGATION_PASSES * program.matrix.nnz() + 1000;
        let (mut feasible, mut followed) = (true, None);
        while feasible && budget > 0 {
            for old in &self.trail[self.propagated..] {
                for &row in &indexed.rows[old.column] {
                    if !std::mem::replace(&mut self.queued[row as usize], true) {
                        self.queue.push_back(row);
                    }
                }
            }
            self.skip_propagation();
            let Some(row) = self.queue.pop_front().map(|row| row as usize) else {
                break;
            };
            self.queued[row] = false;

            if indexed.long_rows.has(row) {
                if followed.replace(self.mark()) != Some(self.mark()) {
                    let read =
                        (indexed.long_rows).follow(&mut self.activities, &self.lower, &self.upper);
                    budget = budget.saturating_sub(read / 4);
                }
                if indexed.long_rows.is_loose(&self.activities, program, row) {
                    continue;
                }
            }
            budget = budget.saturating_sub(program.row(row).len());
            feasible = self.propagate_side(program, row, 1.0, program.row_upper[row])
                && self.propagate_side(program, row, -1.0, -program.row_lower[row]);
        }
        for row in self.queue.drain(..) {
            self.queued[row as usize] = false;
        }
        self.skip_propagation();
        feasible
    }

    /// Propagates `sign * row <= side`.
    fn propagate_side(&mut self, program: &Program, row: usize, sign: f64, side: f64) -> bool {
        if side == f64::INFINITY {
            return true;
        }
        let terms = program
            .row(row)
            .filter(|term| term.1 != 0.0)
            .map(|(j, a)| (j, sign * a));
        let (mut least, mut size, mut widest, mut unbounded) = (0.0, 0.0, 0.0_f64, None);
        for (column, a) in terms.clone() {
            let term = a * if a > 0.0 {
                self.lower[column]
            } else {
                self.upper[column]
            };
            if term.is_finite() {
                least += term;
                size += term.abs();
                widest = widest.max(a.abs() * (self.upper[column] - self.lower[column]));
            } else if unbounded.replace((column, a)).is_some() {
                return true;
            }
        }
        let room = side - least + slack(side) + 8.0 * f64::EPSILON * size;
        if let Some((column, a)) = unbounded {
            return self.limit(program, column, a, room / a);
        }
        if room < 0.0 {
            return false;
        }
        widest <= room
            || terms.into_iter().all(|(column, a)| {
                let from = if a > 0.0 {
                    self.lower[column]
                } else {
                    self.upper[column]
                };
                self.limit(program, column, a, from + room / a)
            })
    }

    /// Caps an integer column in the direction of its coefficient.
    fn limit(&mut self, program: &Program, column: usize, a: f64, limit: f64) -> bool {
        if !program.integer[column] || limit.abs() > LARGEST_DERIVED_BOUND {
            true
        } else if a > 0.0 {
            self.tighten(column, f64::NEG_INFINITY, limit.floor())
        } else {
            self.tighten(column, limit.ceil(), f64::INFINITY)
        }
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// `2 a + 3 b <= 7` and `a - c >= 0.5`, over non-negative integers.
    fn chain() -> Program {
        let mut builder = ProgramBuilder::default();
        let [a, b, c] = [(); 3].map(|()| builder.column(0.0, 0.0, f64::INFINITY, true));
        builder.row(f64::NEG_INFINITY, [(a, 2.0), (b, 3.0)], 7.0);
        builder.row(0.5, [(a, 1.0), (c, -1.0)], f64::INFINITY);
        builder.build()
    }

    /// At least 28 of 30 binaries are 1. The row is loose until two are 0, and again after an undo.
    #[test]
    fn a_long_row_propagates_once_it_is_tight() {
        let mut builder = ProgramBuilder::default();
        let terms = [(); 30].map(|()| (builder.column(0.0, 0.0, 1.0, true), 1.0));
        builder.row(28.0, terms, f64::INFINITY);
        let program = builder.build();
        let (indexed, mut domain) = (ColumnIndex::new(&program), Domain::new(&program));
        for closed in [[0, 1], [7, 9]] {
            let ones = closed.map(|column| {
                assert!(domain.tighten(column, 0.0, 0.0) && domain.propagate(&indexed));
                domain.lower.iter().sum::<f64>()
            });
            assert_eq!(ones, [0.0, 28.0]);
            domain.undo(0);
        }
    }

    #[test]
    fn bounds_follow_from_rows_and_are_undone() {
        let program = chain();
        let indexed = ColumnIndex::new(&program);
        let mut domain = Domain::new(&program);
        assert!(domain.propagate(&indexed));
        assert_eq!(
            (&domain.lower[..], &domain.upper[..]),
            (&[1.0, 0.0, 0.0][..], &[3.0, 1.0, 2.0][..])
        );
        let mark = domain.mark();
        assert!(domain.tighten(1, 1.0, 1.0) && domain.tighten(2, 2.0, 2.0));
        assert!(!domain.propagate(&indexed));
        domain.undo(mark);
        assert_eq!(domain.lower, [1.0, 0.0, 0.0]);
    }
}
