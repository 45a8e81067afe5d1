//! Rows that are multiples of each other.

use scuts_model::power_of_two;

use super::activity::{LARGEST_BOUND, ROUNDING};
use super::reducer::{Contradiction, Reducer, Row};

/// An odd constant that spreads the bits of a hash.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

impl Reducer<'_> {
    /// Gives the largest of parallel rows the sides of all. Returns the number removed.
    pub(super) fn merge_parallel_rows(&mut self) -> Result<usize, Contradiction> {
        if (self.stop)() {
            return Ok(0);
        }
        let rows = self
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.terms.len() > 1);
        let mut keys: Vec<_> = rows
            .map(|(index, row)| (direction_hash(row), index))
            .collect();
        keys.sort_unstable();
        let before = self.changes;
        for group in keys.chunk_by(|a, b| a.0 == b.0) {
            let size = |index: usize| self.rows[index].terms[0].1.abs();
            let indices = group.iter().map(|key| key.1);
            let larger = |best, next| if size(next) > size(best) { next } else { best };
            let kept = indices.clone().fold(group[0].1, larger);
            for other in indices.filter(|&other| other != kept) {
                self.merge(kept, other)?;
            }
        }
        self.rewrite_rows();
        Ok(self.changes - before)
    }

    fn merge(&mut self, kept: usize, other: usize) -> Result<(), Contradiction> {
        let Ok([kept, other]) = self.rows.get_disjoint_mut([kept, other]) else {
            return Ok(());
        };
        let ratio = kept.terms[0].1 / other.terms[0].1;
        let mut pairs = kept.terms.iter().zip(&other.terms);
        if kept.terms.len() != other.terms.len()
            || !pairs.all(|(a, b)| a.0 == b.0 && (a.1 - ratio * b.1).abs() <= ROUNDING * a.1.abs())
        {
            return Ok(());
        }
        // The rounding of a big M could be worth whole units.
        let is_large = |side: f64| side.is_finite() && (ratio * side).abs() > LARGEST_BOUND;
        if ratio.abs() != power_of_two(ratio.abs())
            && (is_large(other.lower) || is_large(other.upper))
        {
            return Ok(());
        }
        let (a, b) = (ratio * other.lower, ratio * other.upper);
        let (lower, upper) = (kept.lower.max(a.min(b)), kept.upper.min(a.max(b)));
        kept.slack = kept.slack.min(ratio.abs() * other.slack);
        kept.shifted = kept.shifted.max(ratio.abs() * other.shifted);
        if lower - upper > kept.slack {
            return Err(Contradiction);
        }
        kept.lower = lower.min(kept.upper);
        kept.upper = upper.max(kept.lower);
        other.remove();
        self.follower
            .check_row(kept, "the merging of parallel rows");
        self.changes += 1;
        Ok(())
    }
}

/// A hash of the columns, and of the coefficients over the first in single precision.
fn direction_hash(row: &Row) -> u64 {
    let first = row.terms[0].1;
    row.terms.iter().fold(0, |hash: u64, &(column, a)| {
        let word = (column as u64) << 32 | u64::from(((a / first) as f32).to_bits());
        (hash.rotate_left(23) ^ word).wrapping_mul(MIXER)
    })
}
