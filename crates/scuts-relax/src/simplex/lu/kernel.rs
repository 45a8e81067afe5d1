//! Markowitz elimination with threshold pivoting, of what the singleton passes leave.

use super::buckets::Buckets;
use super::dense::Dense;
use crate::Stop;
use crate::simplex::lines::{Lines, Packed, refill};
use crate::simplex::tolerance::{DROP, SINGULAR};

/// The search for a pivot ends after this many rows and columns, once it has one.
const SEARCHED_LINES: usize = 4;
/// Dense elimination takes over at one nonzero in this many entries, if this many rows are left.
const DENSE_RATIO: usize = 3;
const DENSE_ROWS: usize = 12;

#[derive(Debug, Clone, Copy)]
pub struct Pivot {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

enum Choice {
    Pivot(Pivot),
    /// This column has nothing left to pivot on.
    Dependent(usize),
}

/// The active submatrix, and the factors taken from it so far.
#[derive(Debug, Clone, Default)]
pub struct Kernel {
    pub pivots: Vec<Pivot>,
    /// The multipliers of each step, by row.
    pub lower: Lines,
    /// The finished entries of each column, by step.
    pub upper: Vec<Packed>,
    pub work: usize,
    pub(super) height: usize,
    pub(super) width: usize,
    pub(super) columns: Vec<Packed>,
    /// The columns in which each row has an entry.
    rows: Vec<Vec<u32>>,
    nonzeros: usize,
    pub(super) column_buckets: Buckets,
    pub(super) row_buckets: Buckets,
    /// The multipliers of the current step, and zero elsewhere.
    multiplier: Vec<f64>,
    /// For each row, the last column update that found an entry in it.
    seen: Vec<usize>,
    stamp: usize,
    pub(super) dense: Dense,
}

fn largest(column: &Packed) -> f64 {
    column.iter().fold(0.0, |max, entry| {
        if entry.1.abs() > max {
            entry.1.abs()
        } else {
            max
        }
    })
}

impl Kernel {
    pub fn reset(&mut self, height: usize) {
        (self.height, self.width, self.nonzeros, self.work) = (height, 0, 0, 0);
        if self.rows.len() < height {
            self.rows.resize_with(height, Vec::new);
        }
        self.rows[..height].iter_mut().for_each(Vec::clear);
        refill(&mut self.multiplier, height, 0.0);
        self.seen.resize(height, 0);
        self.pivots.clear();
        self.lower.truncate(0);
    }

    pub fn add_column(&mut self, entries: impl Iterator<Item = (u32, f64)>) {
        if self.columns.len() == self.width {
            self.columns.push(Vec::new());
            self.upper.push(Vec::new());
        }
        self.upper[self.width].clear();
        let column = &mut self.columns[self.width];
        column.clear();
        column.extend(entries);
        for &(row, _) in column.iter() {
            self.rows[row as usize].push(self.width as u32);
        }
        self.nonzeros += column.len();
        self.width += 1;
    }

    /// Pivots until no independent column is left. Returns nothing if stopped.
    pub fn eliminate(&mut self, threshold: f64, stop: &Stop) -> Option<()> {
        let size = self.height.max(self.width);
        self.column_buckets.reset(self.width, size);
        self.row_buckets.reset(self.height, size);
        for column in 0..self.width {
            self.column_buckets
                .insert(column, self.columns[column].len());
        }
        for row in 0..self.height {
            self.row_buckets.insert(row, self.rows[row].len());
        }
        for columns_left in (1..=self.width).rev() {
            if stop.requested() {
                return None;
            }
            let rows_left = self.height - self.pivots.len();
            if rows_left >= DENSE_ROWS && DENSE_RATIO * self.nonzeros >= rows_left * columns_left {
                return self.eliminate_dense(stop);
            }
            match self.choose(threshold) {
                Some(Choice::Pivot(pivot)) => self.pivot(pivot),
                Some(Choice::Dependent(column)) => {
                    self.detach(column);
                    self.relist_rows_of(column, None);
                }
                None => break,
            }
        }
        Some(())
    }

    /// A large enough entry with a small product of the other entries in its row and column.
    fn choose(&self, threshold: f64) -> Option<Choice> {
        let (mut best, mut least, mut searched) = (None, usize::MAX, 0);
        for count in 1..=self.height.max(self.width) {
            let unbeatable = (count - 1) * (count - 1);
            for column in self.column_buckets.with_count(count) {
                let largest = largest(&self.columns[column]);
                if largest <= SINGULAR {
                    return Some(Choice::Dependent(column));
                }
                for &(row, value) in &self.columns[column] {
                    let row = row as usize;
                    let fill = (count - 1) * (self.rows[row].len() - 1);
                    if fill < least && value.abs() >= threshold * largest {
                        (best, least) = (Some(Pivot { row, column, value }), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCHED_LINES || least <= unbeatable) {
                    return best.map(Choice::Pivot);
                }
            }
            for row in self.row_buckets.with_count(count) {
                for &column in &self.rows[row] {
                    let column = column as usize;
                    let entries = &self.columns[column];
                    let fill = (count - 1) * (entries.len() - 1);
                    if fill >= least {
                        continue;
                    }
                    let entry = entries.iter().find(|entry| entry.0 as usize == row);
                    let value = entry.map_or(0.0, |entry| entry.1);
                    if value.abs() > SINGULAR && value.abs() >= threshold * largest(entries) {
                        (best, least) = (Some(Pivot { row, column, value }), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCHED_LINES || least <= unbeatable) {
                    return best.map(Choice::Pivot);
                }
            }
        }
        best.map(Choice::Pivot)
    }

    /// Takes a column out of its rows, and it and them out of the buckets.
    fn detach(&mut self, column: usize) {
        self.column_buckets.remove(column);
        self.nonzeros -= self.columns[column].len();
        for &(row, _) in &self.columns[column] {
            self.row_buckets.remove(row as usize);
            let row = &mut self.rows[row as usize];
            if let Some(place) = row.iter().position(|&other| other as usize == column) {
                row.swap_remove(place);
                self.work += 2 + place / 2;
            }
        }
    }

    fn relist_rows_of(&mut self, column: usize, except: Option<usize>) {
        for &(row, _) in &self.columns[column] {
            let row = row as usize;
            self.multiplier[row] = 0.0;
            if Some(row) != except {
                self.row_buckets.insert(row, self.rows[row].len());
            }
        }
    }

    fn pivot(&mut self, pivot: Pivot) {
        let step = self.pivots.len();
        self.pivots.push(pivot);
        self.detach(pivot.column);
        for &(row, value) in &self.columns[pivot.column] {
            let multiplier = value / pivot.value;
            if row as usize != pivot.row && multiplier.abs() > DROP {
                self.multiplier[row as usize] = multiplier;
                self.lower.push(row as usize, multiplier);
            }
        }
        self.lower.close();
        let pivot_row = std::mem::take(&mut self.rows[pivot.row]);
        for &column in &pivot_row {
            let entries = &mut self.columns[column as usize];
            let Some(place) = entries
                .iter()
                .position(|entry| entry.0 as usize == pivot.row)
            else {
                continue;
            };
            let above = entries.swap_remove(place).1;
            self.nonzeros -= 1;
            self.work += 4 + entries.len();
            if above.abs() > DROP {
                self.upper[column as usize].push((step as u32, above));
                self.stamp += 1;
                for (row, value) in entries.iter_mut() {
                    *value -= above * self.multiplier[*row as usize];
                    self.seen[*row as usize] = self.stamp;
                }
                for (row, multiplier) in self.lower.line(step) {
                    if self.seen[row] != self.stamp {
                        entries.push((row as u32, -above * multiplier));
                        self.rows[row].push(column);
                        self.nonzeros += 1;
                    }
                }
            }
            self.column_buckets.remove(column as usize);
            self.column_buckets.insert(column as usize, entries.len());
        }
        self.rows[pivot.row] = pivot_row;
        self.relist_rows_of(pivot.column, Some(pivot.row));
    }
}
