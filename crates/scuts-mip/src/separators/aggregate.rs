//! Chooses the sums of rows to round.
//!
//! A column far from its bounds spoils a rounding, unless it is an integer with a coefficient as
//! large as the divisor. So such columns are eliminated one by one with tight rows. A variable
//! bound `y <= u x` is a row like any other: adding it replaces `y` by `u x` less a slack, which is
//! how flow cover cuts arise.

use super::Cut;
use super::conic::AbsoluteValue;
use super::rounding::Rounder;
use super::space::{AT_BOUND, Space};
use super::sum::{Entry, Sum};

/// The most rows that are added to a starting row, variable bounds aside.
const ELIMINATIONS: usize = 10;

/// No row is added to a sum that it would make longer than this.
const LONGEST_SUM: usize = 1000;

/// How many rows each column remembers for its elimination.
const PIVOTS: usize = 3;

/// A row is added with a multiplier within this factor of 1, both rows being scaled alike.
const LARGEST_MULTIPLIER: f64 = 1e5;

/// An integer column counts as continuous beside a coefficient this many times its own.
const COARSER: f64 = 2.0;

/// A longer sum must deepen the cut by this factor to give another.
const DEEPER: f64 = 1.1;

/// Aggregation ends once the sums that were rounded hold this many entries for each nonzero.
const WORK_PER_NONZERO: usize = 50;
const LEAST_WORK: usize = 100_000;

/// A row that can eliminate a column.
#[derive(Debug, Clone, Copy)]
struct Pivot {
    row: usize,
    coefficient: f64,
    /// How far the column is from the bound that the row puts on it.
    distance: f64,
    length: usize,
}

impl Pivot {
    fn beats(&self, other: &Self) -> bool {
        (self.distance, self.length) < (other.distance, other.length)
    }
}

pub(super) struct Aggregator<'a> {
    space: &'a Space<'a>,
    /// For the first row of an absolute value, which stands for both, the column of its distance.
    distances: Vec<Option<usize>>,
    /// The tightest rows of each column, best first.
    pivots: Vec<[Option<Pivot>; PIVOTS]>,
    /// Each column's variable bound, if one is at least as near as its simple bounds.
    variable_bounds: Vec<Option<Pivot>>,
    sum: Sum,
    substituted: Sum,
    work_left: usize,
}

impl<'a> Aggregator<'a> {
    pub fn new(space: &'a Space<'a>, absolute_values: &[AbsoluteValue]) -> Self {
        let nonzeros: usize = space.rows.iter().map(|row| row.terms.len()).sum();
        let mut aggregator = Self {
            space,
            distances: vec![None; space.rows.len()],
            pivots: vec![[None; PIVOTS]; space.columns()],
            variable_bounds: vec![None; space.columns()],
            sum: Sum::new(space.variables.len()),
            substituted: Sum::new(space.variables.len()),
            work_left: LEAST_WORK + WORK_PER_NONZERO * nonzeros,
        };
        for absolute in absolute_values {
            aggregator.distances[absolute.row] = Some(absolute.distance);
        }
        for row in 0..space.rows.len() {
            if row == 0 || aggregator.distances[row - 1].is_none() {
                aggregator.index_row(row);
            }
        }
        aggregator
    }

    fn index_row(&mut self, row: usize) {
        let space = self.space;
        let slack_of = |row| space.variables[space.activity(row)].distance();
        let slack = match self.distances[row] {
            Some(_) => (slack_of(row) + slack_of(row + 1)) / 2.0,
            None => slack_of(row),
        };
        let terms = space.rows[row].terms;
        for (place, &(column, coefficient)) in terms.iter().enumerate() {
            let variable = &space.variables[column];
            let distance = slack / coefficient.abs();
            if variable.is_binary()
                || self.distances[row] == Some(column)
                || !distance.is_finite()
                || distance > variable.distance() + AT_BOUND
            {
                continue;
            }
            let distance = if distance <= AT_BOUND { 0.0 } else { distance };
            let mut pivot = Pivot {
                row,
                coefficient,
                distance,
                length: terms.len(),
            };
            if terms.len() == 2 && self.is_variable_bound(&pivot, column, terms[1 - place]) {
                let known = &mut self.variable_bounds[column];
                if known.is_none_or(|known| pivot.beats(&known)) {
                    *known = Some(pivot);
                }
            }
            for slot in &mut self.pivots[column] {
                if slot.is_none_or(|known| pivot.beats(&known)) {
                    let Some(displaced) = slot.replace(pivot) else {
                        break;
                    };
                    pivot = displaced;
                }
            }
        }
    }

    fn is_variable_bound(&self, pivot: &Pivot, column: usize, (other, a): (usize, f64)) -> bool {
        let (variable, other) = (&self.space.variables[column], &self.space.variables[other]);
        let coarser = !variable.integer || a.abs() >= COARSER * pivot.coefficient.abs();
        // A closed arc is at both of its bounds, and the simple one gives the sparser cut.
        let closed = variable.value - variable.lower <= AT_BOUND && other.distance() <= AT_BOUND;
        other.integer && coarser && !closed
    }

    /// The cuts from each of the first `rows` rows.
    pub fn cuts(mut self, rows: usize, rounder: &mut Rounder) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for row in 0..rows {
            let activity = &self.space.variables[self.space.activity(row)];
            if activity.distance().is_infinite() {
                continue;
            }
            let tight = activity.distance() <= AT_BOUND * activity.norm.max(1.0);
            self.cuts_from(row, tight, rounder, &mut cuts);
        }
        cuts
    }

    /// Adds the cuts of a row to `cuts`, and if it `may_grow` those of the sums that start with it.
    pub fn cuts_from(
        &mut self,
        row: usize,
        may_grow: bool,
        rounder: &mut Rounder,
        cuts: &mut Vec<Cut>,
    ) {
        let norm = self.space.variables[self.space.activity(row)].norm;
        self.sum.clear();
        self.add_row(row, 1.0);
        let mut deepest = 0.0;
        for added in 0..=ELIMINATIONS {
            let substituted = self.substitute_variable_bounds();
            let plain = (!substituted || added == 0).then_some(&self.sum);
            for sum in [substituted.then_some(&self.substituted), plain]
                .into_iter()
                .flatten()
            {
                self.work_left = self.work_left.saturating_sub(sum.entries().len());
                let Some(cut) = rounder.cut(self.space, sum) else {
                    continue;
                };
                let depth = cut.depth(self.space.point);
                if depth > DEEPER * deepest {
                    deepest = depth;
                    cuts.push(cut);
                }
            }
            if !may_grow || self.work_left == 0 || !self.eliminate(norm) {
                break;
            }
        }
    }

    /// Adds a row to the sum, or the mean of both sides of the absolute value that it starts.
    fn add_row(&mut self, row: usize, multiplier: f64) {
        if self.distances[row].is_some() {
            self.space.add_row(&mut self.sum, row, multiplier / 2.0);
            self.space.add_row(&mut self.sum, row + 1, multiplier / 2.0);
        } else {
            self.space.add_row(&mut self.sum, row, multiplier);
        }
    }

    /// The entries of the sum that belong to columns and have not cancelled.
    fn column_entries(&self) -> impl Iterator<Item = &Entry> {
        let space = self.space;
        self.sum.entries().iter().filter(move |entry| {
            entry.index < space.columns() && !space.variables[entry.index].has_cancelled(entry)
        })
    }

    fn is_unused(&self, pivot: &Pivot) -> bool {
        !self.sum.contains(self.space.activity(pivot.row))
    }

    fn variable_bound(&self, column: usize) -> Option<Pivot> {
        self.variable_bounds[column].filter(|pivot| self.is_unused(pivot))
    }

    /// Whether any variable bound applies to the sum. If so, `substituted` is the sum with all of them.
    fn substitute_variable_bounds(&mut self) -> bool {
        let substitution = |entry: &Entry| {
            let pivot = self.variable_bound(entry.index)?;
            Some((pivot.row, -entry.value / pivot.coefficient))
        };
        let substitutions: Vec<_> = self.column_entries().filter_map(substitution).collect();
        if !substitutions.is_empty() {
            self.substituted.copy_from(&self.sum);
        }
        for &(row, multiplier) in &substitutions {
            self.space.add_row(&mut self.substituted, row, multiplier);
        }
        !substitutions.is_empty()
    }

    /// Adds the row that most reduces the weighted distance from bounds, if any does.
    fn eliminate(&mut self, start_norm: f64) -> bool {
        let variables = &self.space.variables;
        let fractional = self
            .column_entries()
            .filter(|entry| variables[entry.index].is_fractional());
        let divisor = fractional
            .map(|entry| entry.value.abs())
            .fold(0.0, f64::max);
        let candidate = |entry: &Entry| {
            let variable = &variables[entry.index];
            let distance = self
                .variable_bound(entry.index)
                .map_or(variable.distance(), |p| p.distance);
            if distance <= AT_BOUND || (variable.integer && COARSER * entry.value.abs() > divisor) {
                return None;
            }
            self.pivots[entry.index].iter().flatten().find_map(|pivot| {
                let multiplier = -entry.value / pivot.coefficient;
                let weight =
                    multiplier.abs() * variables[self.space.activity(pivot.row)].norm / start_norm;
                let fits = self.is_unused(pivot)
                    && pivot.distance < distance
                    && self.sum.entries().len() + pivot.length <= LONGEST_SUM
                    && weight.max(1.0 / weight) <= LARGEST_MULTIPLIER;
                let gain = entry.value.abs() * (distance - pivot.distance);
                fits.then_some((gain, pivot.row, multiplier))
            })
        };
        let best = self
            .column_entries()
            .filter_map(candidate)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, row, multiplier)) = best {
            self.add_row(row, multiplier);
        }
        best.is_some()
    }
}
