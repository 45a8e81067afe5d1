//! Sparse LU factors of the basis, with Forrest-Tomlin updates.
//!
//! Rows and columns are numbered by *slot*, the step of the elimination that pivots on them, so
//! that `L` and `U` are triangular as stored. An update retires the slot of the leaving column
//! and opens a new last slot, with a row eta and a new column of `U`. A retired slot has an
//! inverse diagonal of zero, which discards whatever a solve sends there. So an update deletes
//! nothing, and is undone by truncation.

mod buckets;
mod build;
mod dense;
mod kernel;
mod sweep;

use std::mem::take;

pub use build::Builder;
use sweep::{Marked, is_significant};

use super::lines::{Lines, Packed};
use super::tolerance::{DROP, PIVOT_DRIFT};

/// Fresh factors take this many updates, however cheap they were.
const FEWEST_UPDATES: usize = 10;

/// The most updates between two factorisations.
fn most_updates(rows: usize) -> usize {
    (100 + rows / 20).min(2000)
}

/// A state of the factors to return to.
#[derive(Debug, Clone, Copy)]
pub struct Checkpoint {
    updates: usize,
    overhead: usize,
}

/// The factors. A *position* is the place of a variable in the basis.
#[derive(Debug, Clone, Default)]
pub struct Factors {
    rows: usize,
    lower_columns: Lines,
    lower_rows: Lines,
    /// Without the diagonal. The columns of the updates follow the first `rows`.
    upper_columns: Lines,
    /// The rows of the first `rows` columns.
    upper_rows: Lines,
    inverse_diagonal: Vec<f64>,
    /// For each update, the combination of slots that makes its new slot.
    etas: Lines,
    /// For each update, the slot that it retired and that slot's inverse diagonal.
    retired: Vec<(u32, f64)>,
    slot_of_row: Vec<u32>,
    row_of_slot: Vec<u32>,
    slot_of_position: Vec<u32>,
    position_of_slot: Vec<u32>,
    /// The first slots with a nonempty line of `lower_columns`, `lower_rows` and `upper_columns`.
    first_lower_column: usize,
    first_lower_row: usize,
    first_upper_column: usize,
    vector: Marked<1>,
    pair: Marked<2>,
    /// These have room for every slot, so that results are collected without branches.
    buffer: Packed,
    second_buffer: Vec<f64>,
    /// The entering column before the solve with `U`.
    spike: Packed,
    /// The leaving row of the inverse of `U`.
    inverse_row: Packed,
    /// The work of a factorisation, and the work that the updates have added to solves since.
    build_work: usize,
    overhead: usize,
}

impl Factors {
    pub fn updates(&self) -> usize {
        self.retired.len()
    }

    /// Whether the updates have cost more than fresh factors would.
    pub fn worn(&self) -> bool {
        self.updates() >= most_updates(self.rows)
            || (self.updates() >= FEWEST_UPDATES && self.overhead > self.build_work)
    }

    /// Whether so many solves from a checkpoint here would repay fresh factors.
    pub fn worn_after(&self, solves: usize) -> bool {
        self.worn()
            || 2 * self.updates() > most_updates(self.rows)
            || self.overhead + solves * self.update_nonzeros() > self.build_work
                && self.updates() >= FEWEST_UPDATES
    }

    fn update_nonzeros(&self) -> usize {
        self.etas.nonzeros() + self.upper_columns.nonzeros() - self.upper_rows.nonzeros()
            + 4 * self.updates()
    }

    /// Adds to the right-hand side of the next [`Self::solve`].
    #[inline]
    pub fn load_row(&mut self, row: usize, value: f64) {
        self.vector.add(self.slot_of_row[row] as usize, [value]);
    }

    /// Adds to the right-hand side of the next [`Self::solve_transposed`].
    #[inline]
    pub fn load_position(&mut self, position: usize, value: f64) {
        self.vector
            .add(self.slot_of_position[position] as usize, [value]);
    }

    /// Solves `B result = loaded`, by position, and returns the work.
    pub fn solve(&mut self, result: &mut Packed) -> u64 {
        let (mut vector, mut buffer) = (take(&mut self.vector), take(&mut self.buffer));
        self.solve_lower(&mut vector);
        let mut length = 0;
        self.solve_upper(&mut vector, |position, [value]| {
            buffer[length] = (position, value);
            length += usize::from(value.abs() > DROP);
        });
        buffer[..length].clone_into(result);
        (self.vector, self.buffer) = (vector, buffer);
        self.account(self.vector.work() + length)
    }

    /// Solves `B result = column`, keeping what [`Self::update`] needs to bring the column in.
    /// In the same pass, solves `B products = other` at just the positions that `result` lists.
    /// Returns the work.
    pub fn solve_entering(
        &mut self,
        column: impl Iterator<Item = (usize, f64)>,
        other: &[(u32, f64)],
        result: &mut Packed,
        products: &mut Vec<f64>,
    ) -> u64 {
        let (mut pair, mut buffer) = (take(&mut self.pair), take(&mut self.buffer));
        let mut second_buffer = take(&mut self.second_buffer);
        for (row, value) in column {
            pair.add(self.slot_of_row[row] as usize, [value, 0.0]);
        }
        for &(row, value) in other {
            pair.add(self.slot_of_row[row as usize] as usize, [0.0, value]);
        }
        self.solve_lower(&mut pair);
        pair.gather(&mut buffer, &mut self.spike);
        let mut length = 0;
        self.solve_upper(&mut pair, |position, [value, product]| {
            (buffer[length], second_buffer[length]) = ((position, value), product);
            length += usize::from(value.abs() > DROP);
        });
        buffer[..length].clone_into(result);
        second_buffer[..length].clone_into(products);
        (self.pair, self.buffer, self.second_buffer) = (pair, buffer, second_buffer);
        self.account(self.pair.work() + length)
    }

    fn solve_lower<const N: usize>(&self, vector: &mut Marked<N>) {
        vector.begin(self.inverse_diagonal.len());
        vector.ascend(&self.lower_columns, self.first_lower_column, |_| 1.0);
        for (update, &(retired, _)) in self.retired.iter().enumerate() {
            let value = vector.dot(&self.etas, update);
            vector.take(retired as usize);
            if is_significant(value) {
                vector.add(self.rows + update, value);
            }
        }
    }

    #[inline]
    fn solve_upper<const N: usize>(
        &self,
        vector: &mut Marked<N>,
        mut emit: impl FnMut(u32, [f64; N]),
    ) {
        let (inverse, positions) = (&self.inverse_diagonal[..], &self.position_of_slot[..]);
        let emit = |slot: usize, value| emit(positions[slot], value);
        vector.descend(
            &self.upper_columns,
            self.first_upper_column,
            |slot| inverse[slot],
            emit,
        );
    }

    /// Solves `B' result = loaded`, by row, and returns the work.
    /// `leaving` keeps what [`Self::update`] needs to replace the one loaded position.
    pub fn solve_transposed(&mut self, result: &mut Packed, leaving: bool) -> u64 {
        let (vector, inverse) = (&mut self.vector, &self.inverse_diagonal[..]);
        vector.begin(inverse.len());
        vector.ascend(&self.upper_rows, 0, |slot| inverse[slot]);
        for (slot, &inverse) in inverse.iter().enumerate().skip(self.rows) {
            if inverse != 0.0 {
                let value =
                    (vector.take(slot)[0] - vector.dot(&self.upper_columns, slot)[0]) * inverse;
                if value.abs() > DROP {
                    vector.add(slot, [value]);
                }
            }
        }
        if leaving {
            vector.gather(&mut self.buffer, &mut self.inverse_row);
        }
        for update in (0..self.retired.len()).rev() {
            let [value] = vector.take(self.rows + update);
            if value != 0.0 {
                vector.subtract(&self.etas, update, [-value]);
            }
        }
        let (buffer, rows, mut length) = (&mut self.buffer[..], &self.row_of_slot[..], 0);
        let emit = |slot: usize, [value]: [f64; 1]| {
            buffer[length] = (rows[slot], value);
            length += usize::from(value.abs() > DROP);
        };
        vector.descend(&self.lower_rows, self.first_lower_row, |_| 1.0, emit);
        buffer[..length].clone_into(result);
        self.account(self.vector.work() + length)
    }

    fn account(&mut self, work: usize) -> u64 {
        let overhead = self.update_nonzeros();
        self.overhead += overhead;
        (work + overhead / 2) as u64
    }

    /// Replaces the last leaving position by the last entering column, whose solution has `pivot`
    /// there. Returns whether the factors are still accurate; if not, they must be rebuilt.
    pub fn update(&mut self, position: usize, pivot: f64) -> bool {
        if self.updates() >= most_updates(self.rows) {
            return false;
        }
        let old = self.slot_of_position[position] as usize;
        let inverse = take(&mut self.inverse_diagonal[old]);
        let diagonal = inverse.recip();
        for &(slot, value) in &self.inverse_row {
            self.etas.push(slot as usize, value * diagonal);
        }
        self.etas.close();
        for &(slot, value) in &self.spike {
            self.vector.values[slot as usize] = [value];
            if slot as usize != old {
                self.upper_columns.push(slot as usize, value);
            }
        }
        self.upper_columns.close();
        let [new_diagonal] = self.vector.dot(&self.etas, self.updates());
        for &(slot, _) in &self.spike {
            self.vector.take(slot as usize);
        }
        self.slot_of_position[position] = self.inverse_diagonal.len() as u32;
        self.position_of_slot.push(position as u32);
        self.inverse_diagonal.push(new_diagonal.recip());
        self.retired.push((old as u32, inverse));
        (new_diagonal * inverse - pivot).abs() <= PIVOT_DRIFT * pivot.abs()
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            updates: self.updates(),
            overhead: self.overhead,
        }
    }

    /// Undoes the updates since a checkpoint of the same factorisation.
    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        for (slot, inverse) in self.retired.drain(checkpoint.updates..).rev() {
            self.inverse_diagonal[slot as usize] = inverse;
            self.slot_of_position[self.position_of_slot[slot as usize] as usize] = slot;
        }
        let slots = self.rows + checkpoint.updates;
        self.etas.truncate(checkpoint.updates);
        self.upper_columns.truncate(slots);
        self.inverse_diagonal.truncate(slots);
        self.position_of_slot.truncate(slots);
        self.overhead = checkpoint.overhead;
    }
}
