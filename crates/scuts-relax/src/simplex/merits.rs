//! The largest of many scores, of which few change between queries.

use super::lines::refill;

const BLOCK: usize = 32;
/// The maximum of a block that has changed.
const STALE: f64 = -1.0;

/// Nonnegative scores, with the maximum of each block cached.
#[derive(Debug, Clone, Default)]
pub struct Merits {
    scores: Vec<f64>,
    maxima: Vec<f64>,
}

impl Merits {
    /// Makes `length` scores of zero.
    pub fn reset(&mut self, length: usize) {
        let blocks = length.div_ceil(BLOCK);
        refill(&mut self.scores, blocks * BLOCK, 0.0);
        refill(&mut self.maxima, blocks, 0.0);
    }

    #[inline]
    pub fn set(&mut self, index: usize, score: f64) {
        self.scores[index] = score;
        self.maxima[index / BLOCK] = STALE;
    }

    /// The first index with the largest score, and that score, if it is positive.
    pub fn best(&mut self) -> Option<(usize, f64)> {
        let larger = |a: f64, b: f64| if b > a { b } else { a };
        let (blocks, _) = self.scores.as_chunks::<BLOCK>();
        let (mut best, mut largest) = (None, 0.0);
        for (block, (maximum, scores)) in self.maxima.iter_mut().zip(blocks).enumerate() {
            if *maximum == STALE {
                let mut lanes = [0.0; 4];
                for four in scores.as_chunks::<4>().0 {
                    lanes = std::array::from_fn(|lane| larger(lanes[lane], four[lane]));
                }
                *maximum = lanes.into_iter().fold(0.0, larger);
            }
            if *maximum > largest {
                (best, largest) = (Some(block), *maximum);
            }
        }
        let block = best?;
        let within = blocks[block].iter().position(|&score| score == largest)?;
        Some((block * BLOCK + within, largest))
    }
}
