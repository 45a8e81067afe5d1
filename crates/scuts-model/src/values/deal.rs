//! The chunks into which scenarios are split, and the rank that owns each.

use std::ops::Range;

/// The scenarios are split into this many chunks, each of which is one parallel task. A large table
/// gets more, of the size below, up to a limit.
const USUAL_CHUNKS: usize = 64;
const LARGE_CHUNK: usize = 256;
const MOST_CHUNKS: usize = 1024;

/// The length of every chunk of this many scenarios, but for the last.
pub fn chunk_size(scenarios: usize) -> usize {
    let chunks = (scenarios / LARGE_CHUNK).clamp(USUAL_CHUNKS, MOST_CHUNKS);
    scenarios.div_ceil(chunks).max(1)
}

/// One rank's view of some scenarios, of which chunk `c` belongs to rank `c mod ranks`.
#[derive(Debug, Clone, Copy)]
pub struct Deal {
    pub(super) scenarios: usize,
    pub(super) chunk_size: usize,
    rank: usize,
    ranks: usize,
}

impl Deal {
    /// The view of rank `rank` among `ranks`.
    pub fn new(scenarios: usize, (rank, ranks): (usize, usize)) -> Self {
        Self {
            scenarios,
            chunk_size: chunk_size(scenarios),
            rank,
            ranks,
        }
    }

    /// A scenario's owner, and its place among the scenarios of that rank.
    pub(super) fn locate(self, scenario: usize) -> (usize, usize) {
        let (chunk, offset) = (scenario / self.chunk_size, scenario % self.chunk_size);
        let place = chunk / self.ranks * self.chunk_size + offset;
        (chunk % self.ranks, place)
    }

    /// A scenario's place among this rank's own, if it is one of them.
    pub fn place(self, scenario: usize) -> Option<usize> {
        let (owner, place) = self.locate(scenario);
        (owner == self.rank).then_some(place)
    }

    /// This rank's chunks, in order.
    pub fn own(self) -> impl Iterator<Item = Range<usize>> {
        let starts = self.rank * self.chunk_size..self.scenarios;
        (starts.step_by(self.ranks * self.chunk_size))
            .map(move |start| start..self.scenarios.min(start + self.chunk_size))
    }
}
