//! Random numbers that are the same on every platform and in every release.
//!
//! Only ChaCha8's raw output is taken from a crate. The mappings to distributions are fixed here,
//! because those of `rand` may change between versions, and `libm` stands in for the system's maths.

use std::f64::consts::TAU;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

/// An independent sequence of draws. Scenario `k` has its own, so the scenario count cannot affect it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    /// What all scenarios share.
    Template,
    /// The built-in facility map.
    Map,
    Scenario(usize),
    Distribution(usize),
}

pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub(crate) fn new(seed: u64, stream: Stream) -> Self {
        let (kind, index) = match stream {
            Stream::Template => (0, 0),
            Stream::Map => (1, 0),
            Stream::Scenario(index) => (2, index as u64),
            Stream::Distribution(index) => (3, index as u64),
        };
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8] = kind;
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(index);
        Self(generator)
    }

    /// Uniform on (0, 1], from the top 53 bits of a word.
    pub(crate) fn unit(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// Uniform on `[low, high]`, rounded to four decimals.
    pub(crate) fn uniform(&mut self, low: f64, high: f64) -> f64 {
        four_decimals(low + (high - low) * self.unit())
    }

    /// Uniform on `0..count`. The bias is below `count / 2^64`.
    pub(crate) fn index(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next_u64()) * count as u128) >> 64) as usize
    }

    /// Uniform on the integers from `-limit` to `limit`.
    pub(crate) fn integer(&mut self, limit: usize) -> f64 {
        self.index(2 * limit + 1) as f64 - limit as f64
    }

    /// Standard normal, by the Box-Muller transform.
    pub(crate) fn normal(&mut self) -> f64 {
        let radius = libm::sqrt(-2.0 * libm::log(self.unit()));
        radius * libm::cos(TAU * self.unit())
    }
}

pub(crate) fn four_decimals(value: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (value * 1e4).round() / 1e4 + 0.0
}
