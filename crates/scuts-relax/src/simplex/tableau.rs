//! Rows and columns of the tableau, and the exchange of one basic variable for another.

use super::lines::Packed;
use super::solve::{Halt, Run};
use super::tolerance::{DROP, PIVOT_DRIFT, PIVOT_NOISE, SMALL_PIVOT};
use super::{Effort, Scaled, Simplex, Standing};
use crate::Stop;

/// The product of a row of the inverse with the columns that can move.
#[derive(Debug, Clone, Default)]
pub struct PivotRow {
    /// Has room for every variable, so that it is filled without branches.
    buffer: Packed,
    length: usize,
    /// An entry for each column, zero between uses.
    sums: Vec<f64>,
}

impl PivotRow {
    pub fn entries(&self) -> &[(u32, f64)] {
        &self.buffer[..self.length]
    }

    /// Sums the rows that `inverse_row` names, and returns the work.
    fn compute(&mut self, lp: &Scaled, inverse_row: &Packed, direction: &[i8]) -> u64 {
        self.buffer.resize(direction.len() + 1, (0, 0.0));
        self.sums.resize(lp.width, 0.0);
        let (buffer, sums) = (&mut self.buffer[..], &mut self.sums[..]);
        let mut length = 0;
        let mut keep = |variable: usize, value: f64, direction: i8| {
            buffer[length] = (variable as u32, value);
            length += usize::from((direction != 0) & (value.abs() > DROP));
        };
        let mut touched = 0;
        for &(row, multiplier) in inverse_row {
            touched += lp.rows.add_to(row as usize, multiplier, sums);
            let logical = lp.width + row as usize;
            keep(logical, -multiplier, direction[logical]);
        }
        if touched < lp.width {
            for &(row, _) in inverse_row {
                for (column, _) in lp.rows.line(row as usize) {
                    keep(column, std::mem::take(&mut sums[column]), direction[column]);
                }
            }
        } else {
            for (column, (sum, &direction)) in sums.iter_mut().zip(direction).enumerate() {
                keep(column, std::mem::take(sum), direction);
            }
        }
        self.length = length;
        (touched + touched.min(lp.width) + 2 * length) as u64
    }
}

/// The entry of a packed vector at an index.
pub fn entry(vector: &[(u32, f64)], index: usize) -> f64 {
    vector
        .iter()
        .find(|entry| entry.0 as usize == index)
        .map_or(0.0, |entry| entry.1)
}

/// What to do with a pivot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PivotQuality {
    Sound,
    /// Compute it again from fresh factors.
    Doubtful,
    /// Take it only if there is no other.
    Small,
    /// It is rounding noise.
    Noise,
}

impl Simplex {
    pub(super) fn compute_inverse_row(&mut self, position: usize) {
        self.factors.load_position(position, 1.0);
        self.work += self
            .factors
            .solve_transposed(&mut self.scratch.inverse_row, true);
    }

    pub(super) fn compute_pivot_row(&mut self) {
        let scratch = &mut self.scratch;
        self.work += scratch
            .pivot_row
            .compute(&self.lp, &scratch.inverse_row, &scratch.direction);
    }

    /// Computes the pivot column, and the `products` that the steepest-edge weights need if asked.
    pub(super) fn compute_pivot_column(&mut self, variable: usize, with_products: bool) {
        let scratch = &mut self.scratch;
        let other = if with_products {
            &scratch.inverse_row[..]
        } else {
            &[]
        };
        let column = self.lp.columns.line(variable);
        self.work += self.factors.solve_entering(
            column,
            other,
            &mut scratch.pivot_column,
            &mut scratch.products,
        );
        self.work += 2 * scratch.pivot_column.len() as u64;
    }

    /// Compares a pivot as its row gives it with the same as its column gives it.
    pub(super) fn judge_pivot(&self, by_row: f64, by_column: f64) -> PivotQuality {
        let size = by_row.abs().min(by_column.abs());
        let agrees = |tolerance: f64| (by_row - by_column).abs() < tolerance * size;
        if agrees(PIVOT_DRIFT) && size >= SMALL_PIVOT {
            PivotQuality::Sound
        } else if self.factors.updates() > 0 && !agrees(PIVOT_DRIFT * SMALL_PIVOT.sqrt()) {
            PivotQuality::Doubtful
        } else if agrees(PIVOT_NOISE) {
            PivotQuality::Small
        } else {
            PivotQuality::Noise
        }
    }

    /// Subtracts a multiple of the pivot row from the reduced costs.
    pub(super) fn step_duals(&mut self, multiple: f64, leaving: usize) {
        if multiple != 0.0 {
            for &(variable, alpha) in self.scratch.pivot_row.entries() {
                self.state.reduced[variable as usize] -= multiple * alpha;
            }
        }
        self.state.reduced[leaving] = -multiple;
    }

    /// Puts `entering` at a position of the basis. Returns whether fresh factors are due.
    pub(super) fn exchange(&mut self, position: usize, entering: usize, pivot: f64) -> bool {
        self.state.basic[position] = entering as u32;
        self.state.priced = false;
        self.state.factored = self.factors.update(position, pivot);
        self.pivots += 1;
        !self.state.factored || self.factors.worn()
    }

    pub(super) fn ensure_factors(&mut self, run: &Run<'_>) -> Result<(), Halt> {
        if self.state.factored {
            Ok(())
        } else {
            self.factorise(run)
        }
    }

    /// The `(row, multiplier)` pairs whose sum of rows has coefficient 1 on this basic column
    /// and 0 on every other basic column. Empty if the column is not basic.
    pub fn tableau_multipliers(&mut self, column: usize) -> Vec<(usize, f64)> {
        if !self.state.factored {
            let stop = Stop::default();
            let run = self.begin(Effort::full(&stop));
            if self.factorise(&run).is_err() {
                return Vec::new();
            }
        }
        let Some(position) = self
            .state
            .basic
            .iter()
            .position(|&basic| basic as usize == column)
        else {
            return Vec::new();
        };
        self.compute_inverse_row(position);
        let (unit, width) = (&self.lp.unit, self.lp.width);
        let mut multipliers: Vec<_> = (self.scratch.inverse_row.iter())
            .map(|&(row, value)| {
                (
                    row as usize,
                    value * unit[column] / unit[width + row as usize],
                )
            })
            .filter(|&(row, _)| self.state.standing[width + row] != Standing::Basic)
            .collect();
        multipliers.sort_unstable_by_key(|entry| entry.0);
        multipliers
    }
}
