//! Factorisation: logicals and singletons first, then the kernel, then logicals for what is left.

use super::kernel::Kernel;
use super::{Factors, most_updates};
use crate::Stop;
use crate::simplex::columns::Columns;
use crate::simplex::lines::{Lines, refill};
use crate::simplex::tolerance::{DROP, SINGULAR};

const UNPIVOTED: u32 = u32::MAX;
/// How much slower an entry is to factorise than to use in a solve.
const BUILD_WEIGHT: usize = 6;

/// The memory that factorisations reuse.
#[derive(Debug, Clone, Default)]
pub struct Builder {
    /// The structural variables on offer. A *candidate* is an index into this.
    candidates: Vec<u32>,
    /// The candidates' entries in the rows without a basic logical.
    by_column: Lines,
    by_row: Lines,
    column_count: Vec<u32>,
    row_count: Vec<u32>,
    pivoted: Vec<bool>,
    stack: Vec<u32>,
    /// The variable of each slot so far.
    order: Vec<u32>,
    kernel_rows: Vec<u32>,
    kernel_columns: Vec<u32>,
    kernel_index: Vec<u32>,
    kernel: Kernel,
}

impl Factors {
    /// Opens the next slot. Its column of `L` is what has been pushed, indexed by row.
    fn pivot_on(&mut self, row: usize, pivot: f64) {
        self.slot_of_row[row] = self.row_of_slot.len() as u32;
        self.row_of_slot.push(row as u32);
        self.inverse_diagonal.push(pivot.recip());
        self.lower_columns.close();
    }

    fn is_open(&self, row: usize) -> bool {
        self.slot_of_row[row] == UNPIVOTED
    }

    fn clear(&mut self, rows: usize) {
        self.rows = rows;
        self.lower_columns.truncate(0);
        self.upper_columns.truncate(0);
        self.etas.truncate(0);
        self.retired.clear();
        self.inverse_diagonal.clear();
        self.row_of_slot.clear();
        refill(&mut self.slot_of_row, rows, UNPIVOTED);
        let slots = rows + most_updates(rows);
        self.vector.reset(slots);
        self.pair.reset(slots);
        self.buffer.resize(slots, (0, 0.0));
        self.second_buffer.resize(slots, 0.0);
        self.overhead = 0;
    }
}

impl Builder {
    /// Factorises the `columns` that `basic` names, of which the last `rows` are the logicals.
    ///
    /// `basic` may have any length and rank. It becomes a nonsingular basis, by position, in which
    /// logicals replace dependent columns. Returns the work, or nothing if stopped.
    pub fn factorise(
        &mut self,
        factors: &mut Factors,
        columns: &Columns,
        rows: usize,
        basic: &mut Vec<u32>,
        threshold: f64,
        stop: &Stop,
    ) -> Option<u64> {
        let first_logical = columns.len() - rows;
        factors.clear(rows);
        self.order.clear();
        self.candidates.clear();
        for &variable in basic.iter() {
            match (variable as usize).checked_sub(first_logical) {
                Some(row) => {
                    factors.pivot_on(row, -1.0);
                    self.order.push(variable);
                }
                None => self.candidates.push(variable),
            }
        }
        self.load(factors, columns);
        self.column_singletons(factors);
        self.row_singletons(factors);
        let singletons = self.order.len();
        if stop.requested() {
            return None;
        }
        self.load_kernel(factors);
        self.kernel.eliminate(threshold, stop)?;
        for (step, pivot) in self.kernel.pivots.iter().enumerate() {
            let (lower, line) = (&self.kernel.lower, self.kernel.lower.range(step));
            let rows =
                (lower.index[line.clone()].iter()).map(|&row| self.kernel_rows[row as usize]);
            factors.lower_columns.index.extend(rows);
            factors.lower_columns.value.extend(&lower.value[line]);
            factors.pivot_on(self.kernel_rows[pivot.row] as usize, pivot.value);
            self.order.push(self.kernel_columns[pivot.column]);
        }
        for row in 0..rows {
            if factors.is_open(row) {
                factors.pivot_on(row, -1.0);
                self.order.push((first_logical + row) as u32);
            }
        }
        self.assemble(factors, columns, singletons);
        basic.clone_from(&self.order);
        let entries = factors.lower_columns.nonzeros() + factors.upper_columns.nonzeros();
        let work = 2 * (entries + 3 * rows) + self.kernel.work;
        // Fresh factors also bring fresh values and reduced costs, a pass over the matrix.
        factors.build_work = BUILD_WEIGHT * work + 2 * columns.nonzeros();
        Some(work as u64)
    }

    fn load(&mut self, factors: &Factors, columns: &Columns) {
        self.by_column.truncate(0);
        for &variable in &self.candidates {
            let entries = columns.line(variable as usize);
            (self.by_column).push_some(entries, |row| (row as u32, factors.is_open(row)));
            self.by_column.close();
        }
        let lengths = (0..self.by_column.len()).map(|line| self.by_column.range(line).len() as u32);
        self.column_count.clear();
        self.column_count.extend(lengths);
        refill(&mut self.row_count, factors.rows, 0);
        (self.by_column.index.iter()).for_each(|&row| self.row_count[row as usize] += 1);
        // Only the singleton passes read the rows.
        if self.column_count.contains(&1) || self.row_count.contains(&1) {
            self.by_row
                .transpose_counted(&self.by_column, &self.row_count);
        }
        refill(&mut self.pivoted, self.candidates.len(), false);
    }

    fn column_singletons(&mut self, factors: &mut Factors) {
        let singletons = (0..).zip(&self.column_count).filter(|entry| *entry.1 == 1);
        self.stack.extend(singletons.map(|entry| entry.0));
        // First in, first out, so that the columns with nothing in `U` come together at the start.
        let mut next = 0;
        while let Some(&candidate) = self.stack.get(next) {
            next += 1;
            let candidate = candidate as usize;
            let entry = self
                .by_column
                .line(candidate)
                .find(|entry| factors.is_open(entry.0));
            let Some((row, pivot)) = entry.filter(|entry| entry.1.abs() > SINGULAR) else {
                continue;
            };
            factors.pivot_on(row, pivot);
            self.order.push(self.candidates[candidate]);
            self.pivoted[candidate] = true;
            for (other, _) in self.by_row.line(row) {
                self.column_count[other] -= 1;
                if self.column_count[other] == 1 {
                    self.stack.push(other as u32);
                }
            }
        }
    }

    fn row_singletons(&mut self, factors: &mut Factors) {
        let singletons = (0..).zip(&self.row_count).filter(|entry| *entry.1 == 1);
        self.stack.clear();
        self.stack.extend(singletons.map(|entry| entry.0));
        while let Some(row) = self.stack.pop() {
            let row = row as usize;
            let entry = self.by_row.line(row).find(|entry| !self.pivoted[entry.0]);
            let usable = |entry: &(usize, f64)| entry.1.abs() > SINGULAR && factors.is_open(row);
            let Some((candidate, pivot)) = entry.filter(usable) else {
                continue;
            };
            for (other, value) in self.by_column.line(candidate) {
                if other != row && factors.is_open(other) {
                    factors.lower_columns.push(other, value / pivot);
                    self.row_count[other] -= 1;
                    if self.row_count[other] == 1 {
                        self.stack.push(other as u32);
                    }
                }
            }
            factors.pivot_on(row, pivot);
            self.order.push(self.candidates[candidate]);
            self.pivoted[candidate] = true;
        }
    }

    fn load_kernel(&mut self, factors: &Factors) {
        self.kernel_rows.clear();
        self.kernel_index.resize(factors.rows, 0);
        for row in (0..factors.rows).filter(|&row| factors.is_open(row)) {
            self.kernel_index[row] = self.kernel_rows.len() as u32;
            self.kernel_rows.push(row as u32);
        }
        self.kernel.reset(self.kernel_rows.len());
        self.kernel_columns.clear();
        for (candidate, &variable) in self.candidates.iter().enumerate() {
            if !self.pivoted[candidate] {
                let open = self
                    .by_column
                    .line(candidate)
                    .filter(|entry| factors.is_open(entry.0));
                self.kernel
                    .add_column(open.map(|(row, value)| (self.kernel_index[row], value)));
                self.kernel_columns.push(variable);
            }
        }
    }

    /// Numbers everything by slot. The rows of the singletons enter `U` unchanged.
    fn assemble(&self, factors: &mut Factors, columns: &Columns, singletons: usize) {
        let first_logical = columns.len() - factors.rows;
        for (slot, &variable) in self.order.iter().enumerate() {
            // A logical has nothing above its pivot.
            if (variable as usize) < first_logical {
                let end = slot.min(singletons) as u32;
                let above = |row: usize| (factors.slot_of_row[row], factors.slot_of_row[row] < end);
                (factors.upper_columns).push_some(columns.line(variable as usize), above);
            }
            let step = slot.checked_sub(singletons);
            if let Some(pivot) = step.and_then(|step| self.kernel.pivots.get(step)) {
                for &(step, value) in &self.kernel.upper[pivot.column] {
                    if value.abs() > DROP {
                        factors
                            .upper_columns
                            .push(singletons + step as usize, value);
                    }
                }
            }
            factors.upper_columns.close();
        }
        for index in &mut factors.lower_columns.index {
            *index = factors.slot_of_row[*index as usize];
        }
        let rows = factors.rows;
        factors
            .lower_rows
            .transpose_from(&factors.lower_columns, rows);
        factors
            .upper_rows
            .transpose_from(&factors.upper_columns, rows);
        factors.first_lower_column = factors.lower_columns.leading_empty();
        factors.first_lower_row = factors.lower_rows.leading_empty();
        factors.first_upper_column = factors.upper_columns.leading_empty();
        for identity in [&mut factors.slot_of_position, &mut factors.position_of_slot] {
            identity.clear();
            identity.extend(0..rows as u32);
        }
    }
}
