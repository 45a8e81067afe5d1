//! Dense elimination with partial pivoting, for a kernel that has filled in.

use super::kernel::{Kernel, Pivot};
use crate::Stop;
use crate::simplex::lines::refill;
use crate::simplex::tolerance::{DROP, SINGULAR};

/// A matrix stored by column, and the kernel's names for its rows and columns.
#[derive(Debug, Clone, Default)]
pub struct Dense {
    entries: Vec<f64>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    place_of_row: Vec<usize>,
}

impl Kernel {
    /// Finishes the elimination. Returns nothing if stopped.
    pub(super) fn eliminate_dense(&mut self, stop: &Stop) -> Option<()> {
        self.load_dense();
        let Dense {
            entries,
            rows,
            columns,
            ..
        } = &mut self.dense;
        let height = rows.len();
        // The first `open` rows have no pivot yet.
        let mut open = height;
        for (place, &column) in columns.iter().enumerate() {
            if stop.requested() {
                return None;
            }
            let (current, later) = entries[place * height..].split_at_mut(height);
            let size = |row: &usize| current[*row].abs();
            let best = (0..open).max_by(|a, b| size(a).total_cmp(&size(b)));
            let Some(best) = best.filter(|row| size(row) > SINGULAR) else {
                continue;
            };
            open -= 1;
            current.swap(best, open);
            rows.swap(best, open);
            let (step, value) = (self.pivots.len() as u32, current[open]);
            self.pivots.push(Pivot {
                row: rows[open],
                column,
                value,
            });
            for (entry, &row) in current[..open].iter_mut().zip(rows.iter()) {
                *entry /= value;
                if entry.abs() > DROP {
                    self.lower.push(row, *entry);
                }
            }
            self.lower.close();
            for (other, &name) in later.chunks_exact_mut(height).zip(&columns[place + 1..]) {
                other.swap(best, open);
                let above = other[open];
                if above.abs() > DROP {
                    self.upper[name].push((step, above));
                    self.work += 1 + open / 8;
                    for (entry, multiplier) in other[..open].iter_mut().zip(&current[..open]) {
                        *entry -= above * multiplier;
                    }
                }
            }
        }
        Some(())
    }

    fn load_dense(&mut self) {
        let Dense {
            entries,
            rows,
            columns,
            place_of_row,
        } = &mut self.dense;
        rows.clear();
        rows.extend((0..self.height).filter(|&row| self.row_buckets.contains(row)));
        columns.clear();
        columns.extend((0..self.width).filter(|&column| self.column_buckets.contains(column)));
        // Short columns first, for less fill.
        columns.sort_unstable_by_key(|&column| (self.columns[column].len(), column));
        place_of_row.resize(self.height, 0);
        for (place, &row) in rows.iter().enumerate() {
            place_of_row[row] = place;
        }
        refill(entries, rows.len() * columns.len(), 0.0);
        for (dense, &column) in entries.chunks_exact_mut(rows.len()).zip(columns.iter()) {
            for &(row, value) in &self.columns[column] {
                dense[place_of_row[row as usize]] = value;
            }
        }
    }
}
