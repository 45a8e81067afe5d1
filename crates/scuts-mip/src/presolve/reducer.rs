//! The program while it is being reduced.

use std::borrow::Cow;

use scuts_model::tolerance::{FEASIBILITY, INTEGRALITY, ROUND_OFF};
use scuts_model::{Cone, Program, ProgramBuilder};

use super::activity::ROUNDING;
use super::follow::{Followed, Follower};
use super::postsolve::{Postsolve, Step};
use super::{Reduced, Tightened};

/// The share of the checker's tolerance that a reduction may use up.
pub(super) const SLACK: f64 = 0.5 * FEASIBILITY;

/// Continuous bounds that cross by this much, relative to their size above 1, meet.
const CROSSING: f64 = 1e-11;

/// The stop callback is polled once in this many rows.
pub(super) const POLL: usize = 4096;

/// No point is left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Contradiction;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum State {
    /// It is in the program, unless it is fixed.
    Present,
    /// It is `scale * target + shift`, and rows may still hold it.
    Replaced {
        target: usize,
        scale: f64,
        shift: f64,
    },
    /// No row holds it, and the postsolve computes it.
    Eliminated,
}

#[derive(Debug, Clone)]
pub(super) struct Column {
    pub cost: f64,
    /// The tightest bounds known.
    pub lower: f64,
    pub upper: f64,
    /// The bounds that the reduced program states. With the rows they imply the tightest ones,
    /// which would only burden the solvers.
    pub stated: (f64, f64),
    pub integer: bool,
    /// Whether it must stay a column: it is in a cone, or a parameter.
    pub is_held: bool,
    pub state: State,
}

impl Column {
    /// The bound at which a term with this coefficient is least.
    #[inline]
    pub fn least_at(&self, coefficient: f64) -> f64 {
        if coefficient > 0.0 {
            self.lower
        } else {
            self.upper
        }
    }

    #[inline]
    pub fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }

    /// Whether it is still a variable of the program.
    pub fn is_open(&self) -> bool {
        self.state == State::Present && !self.is_fixed()
    }

    /// States the bound of `least_at`, because a reduction rests on it.
    pub fn rely_on(&mut self, coefficient: f64) {
        if coefficient > 0.0 {
            self.stated.0 = self.lower;
        } else {
            self.stated.1 = self.upper;
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Row {
    pub lower: f64,
    pub upper: f64,
    /// Nonzero, by increasing column.
    pub terms: Vec<(usize, f64)>,
    /// A violation that the checker accepts of the original row.
    pub slack: f64,
    /// The total size of what has been moved into the sides.
    pub shifted: f64,
}

impl Row {
    pub fn new(lower: f64, terms: Vec<(usize, f64)>, upper: f64) -> Self {
        let side = lower.abs().min(upper.abs());
        Self {
            lower,
            upper,
            terms,
            slack: SLACK + ROUNDING * if side.is_finite() { side } else { 0.0 },
            shifted: 0.0,
        }
    }

    /// The side in `sign * row <= limit`.
    #[inline]
    pub fn limit(&self, sign: f64) -> f64 {
        if sign > 0.0 { self.upper } else { -self.lower }
    }

    pub fn set_limit(&mut self, sign: f64, limit: f64) {
        if sign > 0.0 {
            self.upper = limit;
        } else {
            self.lower = -limit;
        }
    }

    /// The sign of its side, if it has exactly one.
    pub fn only_side(&self) -> Option<f64> {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, true) => Some(1.0),
            (true, false) => Some(-1.0),
            _ => None,
        }
    }

    pub fn is_free(&self) -> bool {
        self.lower == f64::NEG_INFINITY && self.upper == f64::INFINITY
    }

    pub fn remove(&mut self) {
        (self.lower, self.upper, self.terms) = (f64::NEG_INFINITY, f64::INFINITY, Vec::new());
    }
}

/// `a + b`, or zero if only rounding is left. A remnant in a cost would be a false ray.
pub(super) fn cancelling_sum(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if sum.abs() < ROUND_OFF * a.abs() {
        0.0
    } else {
        sum
    }
}

/// `side - amount`, or zero if only rounding is left.
pub(super) fn shifted_side(side: f64, amount: f64) -> f64 {
    let rest = side - amount;
    if rest.abs() < ROUNDING * amount.abs().min(1.0 / FEASIBILITY) {
        0.0
    } else {
        rest
    }
}

pub(super) struct Reducer<'a> {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub cones: Vec<Cone>,
    pub offset: f64,
    pub steps: Vec<Step>,
    /// The number of reductions so far.
    pub changes: usize,
    pub tightened: Tightened,
    pub follower: Follower,
    pub stop: &'a dyn Fn() -> bool,
    /// Whether a row may hold a fixed or replaced column.
    pub is_stale: bool,
    /// The number of columns, at the end, that the caller will fix.
    pub parameters: usize,
}

impl<'a> Reducer<'a> {
    pub fn new(program: &Program, follower: Follower, stop: &'a dyn Fn() -> bool) -> Self {
        let column = |j: usize| {
            let (mut lower, mut upper) = (program.lower[j], program.upper[j]);
            if program.integer[j] {
                (lower, upper) = ((lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
            }
            Column {
                cost: program.cost[j],
                lower,
                upper,
                stated: (lower, upper),
                integer: program.integer[j],
                is_held: false,
                state: State::Present,
            }
        };
        let row = |i: usize| {
            let mut terms: Vec<_> = program.row(i).collect();
            terms.retain(|term| term.1 != 0.0);
            Row::new(program.row_lower[i], terms, program.row_upper[i])
        };
        let mut columns: Vec<_> = (0..program.columns()).map(column).collect();
        for cone in &program.cones {
            for j in cone.columns() {
                columns[j].is_held = true;
            }
        }
        Self {
            columns,
            rows: (0..program.rows()).map(row).collect(),
            cones: program.cones.clone(),
            offset: program.offset,
            steps: Vec::new(),
            changes: 0,
            tightened: Tightened::default(),
            follower,
            stop,
            is_stale: true,
            parameters: 0,
        }
    }

    pub fn check_bounds(&self) -> Result<(), Contradiction> {
        let bounds = self
            .columns
            .iter()
            .map(|column| (column.lower, column.upper));
        let mut ranges = bounds.chain(self.rows.iter().map(|row| (row.lower, row.upper)));
        let is_empty = |(lower, upper): (f64, f64)| lower > upper || (upper - lower).is_nan();
        if ranges.any(is_empty) {
            Err(Contradiction)
        } else {
            Ok(())
        }
    }

    /// Intersects a column's bounds with implied ones, which are whole if it is integer.
    pub fn tighten(
        &mut self,
        index: usize,
        (lower, upper): (f64, f64),
        reason: &'static str,
    ) -> Result<(), Contradiction> {
        let column = &mut self.columns[index];
        if lower <= column.lower && upper >= column.upper {
            return Ok(());
        }
        let (mut lower, mut upper) = (lower.max(column.lower), upper.min(column.upper));
        if lower > upper {
            if column.integer || lower - upper > CROSSING * lower.abs().max(1.0) {
                return Err(Contradiction);
            }
            lower = lower.min(column.upper);
            upper = lower;
        }
        (column.lower, column.upper) = (lower, upper);
        if column.integer || column.is_fixed() {
            column.stated = (lower, upper);
        }
        self.is_stale |= column.is_fixed();
        self.tightened.bounds += usize::from(column.integer && !column.is_fixed());
        self.changes += 1;
        self.follower.check_bounds(index, lower, upper, reason);
        Ok(())
    }

    /// Gives a column bounds that nothing else will imply.
    pub fn restrict(
        &mut self,
        index: usize,
        (lower, upper): (f64, f64),
        reason: &'static str,
    ) -> Result<(), Contradiction> {
        self.tighten(index, (lower, upper), reason)?;
        let column = &mut self.columns[index];
        column.stated.0 = column.stated.0.max(lower.min(column.lower));
        column.stated.1 = column.stated.1.min(upper.max(column.upper));
        Ok(())
    }

    /// Replaces a column by `scale * target + shift`. The target's bounds must imply its own, and
    /// the target must not be replaced before the rows are rewritten.
    pub fn replace(&mut self, column: usize, target: usize, scale: f64, shift: f64) {
        let cost = std::mem::take(&mut self.columns[column].cost);
        self.offset += cost * shift;
        self.columns[target].cost = cancelling_sum(self.columns[target].cost, cost * scale);
        self.columns[column].state = State::Replaced {
            target,
            scale,
            shift,
        };
        self.steps.push(Step::Affine {
            column,
            target,
            scale,
            shift,
        });
        self.follower.check_affine(column, target, scale, shift);
        self.changes += 1;
        self.is_stale = true;
    }

    /// Takes fixed and replaced columns out of the rows, and drops the rows without a side.
    pub fn rewrite_rows(&mut self) {
        self.rows.retain(|row| !row.is_free());
        if !std::mem::take(&mut self.is_stale) {
            return;
        }
        let columns = &self.columns;
        let is_open: Vec<bool> = columns.iter().map(Column::is_open).collect();
        for row in &mut self.rows {
            let (mut constant, mut size, mut is_sorted) = (0.0, 0.0, true);
            let mut take = |amount: f64| {
                constant += amount;
                size += amount.abs();
            };
            row.terms.retain_mut(|(j, a)| {
                if is_open[*j] {
                    return true;
                }
                if let State::Replaced {
                    target,
                    scale,
                    shift,
                } = columns[*j].state
                {
                    take(*a * shift);
                    (*j, *a, is_sorted) = (target, *a * scale, false);
                }
                if !is_open[*j] {
                    take(*a * columns[*j].lower);
                }
                is_open[*j]
            });
            row.lower = shifted_side(row.lower, constant);
            row.upper = shifted_side(row.upper, constant);
            row.shifted += size;
            if !is_sorted {
                row.terms.sort_by_key(|term| term.0);
                row.terms.dedup_by(|next, kept| {
                    if next.0 == kept.0 {
                        kept.1 = cancelling_sum(kept.1, next.1);
                    }
                    next.0 == kept.0
                });
                row.terms.retain(|term| term.1 != 0.0);
            }
        }
    }

    /// The reduced program. A fixed column stays only if a cone holds it.
    pub fn finish(mut self) -> (Reduced<'static>, Followed) {
        self.rewrite_rows();
        let mut builder = ProgramBuilder::default();
        builder.offset = self.offset;
        let (mut kept, mut place) = (Vec::new(), vec![usize::MAX; self.columns.len()]);
        let mut values = vec![0.0; self.columns.len()];
        for (j, column) in self.columns.iter().enumerate() {
            if column.is_open() || column.is_held {
                let (lower, upper) = column.stated;
                place[j] = builder.column(column.cost, lower, upper, column.integer);
                kept.push(j);
            } else if column.state == State::Present {
                values[j] = column.lower + 0.0;
                builder.offset += column.cost * column.lower;
            }
        }
        for row in self.rows {
            self.follower.check_row(&row, "the rewriting of a row");
            let terms = row.terms.iter().map(|&(j, a)| (place[j], a));
            builder.row(row.lower, terms, row.upper);
        }
        builder.cones = self
            .cones
            .iter()
            .map(|cone| cone.renumbered(|j| place[j]))
            .collect();
        let followed = self.follower.followed(&kept);
        let reduced = Reduced {
            program: Cow::Owned(builder.build()),
            postsolve: Postsolve::new(kept, values, self.steps),
            tightened: self.tightened,
        };
        (reduced, followed)
    }
}
