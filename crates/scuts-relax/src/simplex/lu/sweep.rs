//! Triangular solves that visit only the nonzeros of their result.
//!
//! A bit for each slot marks where the vector may be nonzero. Slots are in triangular order, so
//! walking the bits finds the next one without a graph search. Once a solve has done enough work
//! to pay for visiting every slot, it sets all bits and stops marking.

use crate::simplex::lines::{Lines, Packed, refill};
use crate::simplex::tolerance::DROP;

/// `N` dense vectors, interleaved so that two cost little more than one, with their possible
/// nonzeros marked. They are zero between solves.
#[derive(Debug, Clone, Default)]
pub struct Marked<const N: usize> {
    pub values: Vec<[f64; N]>,
    bits: Vec<u64>,
    slots: usize,
    all_marked: bool,
    touched: usize,
}

#[inline(always)]
pub fn is_significant<const N: usize>(value: [f64; N]) -> bool {
    value.iter().map(|lane| lane.abs()).sum::<f64>() > DROP
}

#[inline(always)]
fn plus_multiple<const N: usize>(sum: [f64; N], factor: f64, value: [f64; N]) -> [f64; N] {
    std::array::from_fn(|lane| sum[lane] + factor * value[lane])
}

impl<const N: usize> Marked<N> {
    pub fn reset(&mut self, capacity: usize) {
        let words = capacity.div_ceil(64);
        refill(&mut self.values, 64 * words, [0.0; N]);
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
    pub fn add(&mut self, slot: usize, value: [f64; N]) {
        self.values[slot] = plus_multiple(self.values[slot], 1.0, value);
        self.bits[slot / 64] |= 1 << (slot % 64);
    }

    #[inline]
    pub fn take(&mut self, slot: usize) -> [f64; N] {
        std::mem::replace(&mut self.values[slot], [0.0; N])
    }

    /// The product with a line.
    #[inline(always)]
    pub fn dot(&self, lines: &Lines, line: usize) -> [f64; N] {
        // Two sums halve the chain of dependent additions.
        let range = lines.range(line);
        let (slots, last_slot) = lines.index[range.clone()].as_chunks::<2>();
        let (factors, last_factor) = lines.value[range].as_chunks::<2>();
        let (mut even, mut odd) = ([0.0; N], [0.0; N]);
        for (slot, factor) in slots.iter().zip(factors) {
            even = plus_multiple(even, factor[0], self.values[slot[0] as usize]);
            odd = plus_multiple(odd, factor[1], self.values[slot[1] as usize]);
        }
        if let (&[slot], &[factor]) = (last_slot, last_factor) {
            even = plus_multiple(even, factor, self.values[slot as usize]);
        }
        plus_multiple(even, 1.0, odd)
    }

    /// Subtracts a multiple of a line.
    #[inline(always)]
    pub fn subtract(&mut self, lines: &Lines, line: usize, multiple: [f64; N]) {
        let (entries, multiple) = (lines.line(line), multiple.map(|lane| -lane));
        self.touched += entries.len() + 1;
        if !self.all_marked && self.touched + 4 * entries.len() > 2 * self.slots {
            self.mark_all();
        }
        let (values, bits) = (&mut self.values[..], &mut self.bits[..]);
        if self.all_marked {
            for (slot, factor) in entries {
                values[slot] = plus_multiple(values[slot], factor, multiple);
            }
        } else {
            for (slot, factor) in entries {
                values[slot] = plus_multiple(values[slot], factor, multiple);
                bits[slot / 64] |= 1 << (slot % 64);
            }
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

    /// Solves in place from slot `first` on, with `lines` that each hold only later slots.
    #[inline]
    pub fn ascend(&mut self, lines: &Lines, first: usize, inverse: impl Fn(usize) -> f64) {
        let end = lines.len();
        let mut ahead = u64::MAX << (first % 64);
        for word in first / 64..end.div_ceil(64) {
            while self.bits[word] & ahead != 0 {
                let bit = (self.bits[word] & ahead).trailing_zeros();
                ahead = !1 << bit;
                let slot = 64 * word + bit as usize;
                if slot >= end {
                    return;
                }
                let inverse = inverse(slot);
                let value = self.take(slot).map(|lane| lane * inverse);
                if is_significant(value) {
                    self.values[slot] = value;
                    self.subtract(lines, slot, value);
                }
            }
            ahead = u64::MAX;
        }
    }

    /// Solves with `lines` that each hold only earlier slots and are empty before slot `first`.
    /// Moves the solution out through `emit`, which also sees some entries that are negligible.
    #[inline]
    pub fn descend(
        &mut self,
        lines: &Lines,
        first: usize,
        inverse: impl Fn(usize) -> f64,
        mut emit: impl FnMut(usize, [f64; N]),
    ) {
        let words = self.slots.div_ceil(64);
        for word in (first / 64..words).rev() {
            let mut ahead = u64::MAX;
            while self.bits[word] & ahead != 0 {
                let bit = (self.bits[word] & ahead).ilog2();
                ahead = (1 << bit) - 1;
                let slot = 64 * word + bit as usize;
                let inverse = inverse(slot);
                let value = self.take(slot).map(|lane| lane * inverse);
                if is_significant(value) {
                    emit(slot, value);
                    self.subtract(lines, slot, value);
                }
            }
        }
        for word in 0..first / 64 {
            let mut bits = self.bits[word];
            while bits != 0 {
                let slot = 64 * word + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                let inverse = inverse(slot);
                emit(slot, self.take(slot).map(|lane| lane * inverse));
            }
        }
        self.bits[..words].fill(0);
    }

    /// Copies out the nonzeros of the first vector, by way of a buffer with room for every slot.
    pub fn gather(&self, buffer: &mut [(u32, f64)], result: &mut Packed) {
        let mut length = 0;
        for (word, &(mut bits)) in self.bits[..self.slots.div_ceil(64)].iter().enumerate() {
            while bits != 0 {
                let slot = 64 * word + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                buffer[length] = (slot as u32, self.values[slot][0]);
                length += usize::from(self.values[slot][0].abs() > DROP);
            }
        }
        buffer[..length].clone_into(result);
    }
}
