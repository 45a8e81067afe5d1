//! Triangular solves that visit only the nonzeros of their result.
//!
//! A bit for each slot marks where the vector may be nonzero. Slots are in triangular order, so
//! walking the bits finds the next one without a graph search. Once a solve has done enough work
//! to pay for visiting every slot, it sets all bits and stops marking.

use crate::simplex::lines::{Lines, Packed, refill};
use crate::simplex::tolerance::DROP;

/// A dense vector with its possible nonzeros marked. It is zero between solves.
#[derive(Debug, Clone, Default)]
pub struct Marked {
    pub values: Vec<f64>,
    bits: Vec<u64>,
    slots: usize,
    all_marked: bool,
    touched: usize,
}

impl Marked {
    pub fn reset(&mut self, capacity: usize) {
        let words = capacity.div_ceil(64);
        refill(&mut self.values, 64 * words, 0.0);
        refill(&mut self.bits, words, 0);
    }

    /// Starts a solve over this many slots.
    pub fn begin(&mut self, slots: usize) {
        (self.slots, self.all_marked, self.touched) = (slots, false, 0);
    }

    /// The work since the solve began.
    pub fn work(&self) -> usize {
        self.touched + self.slots / if self.all_marked { 1 } else { 32 }
    }

    #[inline]
    pub fn add(&mut self, slot: usize, value: f64) {
        self.values[slot] += value;
        self.bits[slot / 64] |= 1 << (slot % 64);
    }

    /// Subtracts a multiple of a line.
    #[inline(always)]
    pub fn subtract(&mut self, lines: &Lines, line: usize, multiple: f64) {
        let entries = lines.line(line);
        self.touched += entries.len() + 1;
        let (values, bits) = (&mut self.values[..], &mut self.bits[..]);
        if self.all_marked {
            for (slot, value) in entries {
                values[slot] -= multiple * value;
            }
            return;
        }
        for (slot, value) in entries {
            values[slot] -= multiple * value;
            bits[slot / 64] |= 1 << (slot % 64);
        }
        if self.touched > 2 * self.slots {
            self.mark_all();
        }
    }

    #[cold]
    fn mark_all(&mut self) {
        self.all_marked = true;
        self.bits[..self.slots / 64].fill(u64::MAX);
        if !self.slots.is_multiple_of(64) {
            self.bits[self.slots / 64] = (1 << (self.slots % 64)) - 1;
        }
    }

    /// Solves in place with `lines`, each of which holds only later slots.
    #[inline]
    pub fn ascend(&mut self, lines: &Lines, divide: impl Fn(usize, f64) -> f64) {
        let end = lines.len();
        for word in 0..end.div_ceil(64) {
            let mut ahead = u64::MAX;
            while self.bits[word] & ahead != 0 {
                let bit = (self.bits[word] & ahead).trailing_zeros();
                ahead = !1 << bit;
                let slot = 64 * word + bit as usize;
                if slot >= end {
                    return;
                }
                let value = divide(slot, self.values[slot]);
                if value.abs() > DROP {
                    self.values[slot] = value;
                    self.subtract(lines, slot, value);
                } else {
                    self.values[slot] = 0.0;
                }
            }
        }
    }

    /// Solves with `lines`, each of which holds only earlier slots, and moves the solution
    /// into `result` under the `names` of its slots.
    #[inline]
    pub fn descend(
        &mut self,
        lines: &Lines,
        divide: impl Fn(usize, f64) -> f64,
        names: &[u32],
        result: &mut Packed,
    ) {
        result.clear();
        let words = self.slots.div_ceil(64);
        for word in (0..words).rev() {
            let mut ahead = u64::MAX;
            while self.bits[word] & ahead != 0 {
                let bit = (self.bits[word] & ahead).ilog2();
                ahead = (1 << bit) - 1;
                let slot = 64 * word + bit as usize;
                let value = divide(slot, std::mem::take(&mut self.values[slot]));
                if value.abs() > DROP {
                    result.push((names[slot], value));
                    self.subtract(lines, slot, value);
                }
            }
        }
        self.bits[..words].fill(0);
    }

    /// Copies out the nonzeros.
    pub fn gather(&self, result: &mut Packed) {
        result.clear();
        for (word, mut bits) in self.bits[..self.slots.div_ceil(64)]
            .iter()
            .copied()
            .enumerate()
        {
            while bits != 0 {
                let slot = 64 * word + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                if self.values[slot] != 0.0 {
                    result.push((slot as u32, self.values[slot]));
                }
            }
        }
    }
}
