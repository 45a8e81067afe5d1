//! Nested searches near the incumbent, with most integers fixed at their values in it.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::tolerance;

use super::Relaxation;
use super::worker::Worker;
use super::{Emphasis, End, Source};

/// Neighbourhood searches may use one part in this many of a worker's work.
const WORK_SHARE: u64 = 4;

/// A worker searches no neighbourhood in its first so many nodes. Most searches end before that.
const QUIET_NODES: u64 = 20;

/// The most nodes of one neighbourhood search.
const NODES: u64 = 200;

/// The factor by which a neighbourhood grows after one that was searched to its end, and shrinks after any other.
const ADAPTATION: f64 = 1.2;

/// A worker's record of its neighbourhood searches.
#[derive(Debug, Clone, Copy)]
pub(super) struct Neighbourhoods {
    count: u64,
    /// Their work, of which each success refunds half.
    work: u64,
    /// The share of the integers that a neighbourhood of rows frees.
    freed: f64,
}

impl Default for Neighbourhoods {
    fn default() -> Self {
        Self {
            count: 0,
            work: 0,
            freed: 0.3,
        }
    }
}

impl<R: Relaxation> Worker<'_, R> {
    /// If the budget allows, searches one of two neighbourhoods in turn: the integers on which the
    /// node's point and the incumbent differ (RINS: Danna, Rothberg and Le Pape, 2005), or those of
    /// some random rows.
    pub(super) fn search_neighbourhood(&mut self, point: &[f64]) {
        let before = self.relaxation.work();
        let is_due = self.search.emphasis == Emphasis::Full
            && !self.schedule.cold
            && self.spent.nodes > QUIET_NODES
            && self.neighbourhoods.work * WORK_SHARE < before;
        let Some(incumbent) = self.incumbent.clone().filter(|_| is_due) else {
            return;
        };
        self.neighbourhoods.count += 1;
        let by_rows = self.neighbourhoods.count.is_multiple_of(2);
        let differs = |(value, best): (&f64, &f64)| (value - best).abs() > tolerance::INTEGRALITY;
        let free = if by_rows {
            self.columns_of_random_rows()
        } else {
            point.iter().zip(&incumbent.point).map(differs).collect()
        };
        let program = self.indexed.program;
        let (mut lower, mut upper) = (program.lower.clone(), program.upper.clone());
        for &column in self
            .indexed
            .integers
            .iter()
            .filter(|&&column| !free[column])
        {
            lower[column] = incumbent.point[column].round();
            upper[column] = lower[column];
        }
        let pruning = self.pruning();
        let Some(searched) = self.relaxation.search_within(lower, upper, pruning, NODES) else {
            self.neighbourhoods.work = u64::MAX / WORK_SHARE;
            return;
        };
        self.neighbourhoods.work += self.relaxation.work() - before + program.columns() as u64;
        if by_rows {
            let factor = if searched.end == End::Exhausted {
                ADAPTATION
            } else {
                1.0 / ADAPTATION
            };
            self.neighbourhoods.freed = (self.neighbourhoods.freed * factor).min(0.9);
        }
        if self.adopt(
            searched
                .incumbent
                .map(|found| (found.value, found.point.clone())),
            Source::Neighbourhood,
        ) {
            self.neighbourhoods.work /= 2;
        }
    }

    /// Whether each column is in one of some rows drawn at random.
    fn columns_of_random_rows(&self) -> Vec<bool> {
        let program = self.indexed.program;
        let mut random = ChaCha8Rng::seed_from_u64(self.node_number());
        let mut free = vec![false; program.columns()];
        let mut wanted = self.neighbourhoods.freed * self.indexed.integers.len() as f64;
        for _ in 0..4 * program.rows() {
            for (column, _) in program.row(random.random_range(0..program.rows() as u64) as usize) {
                wanted -= f64::from(
                    !std::mem::replace(&mut free[column], true) && program.integer[column],
                );
            }
            if wanted <= 0.0 {
                break;
            }
        }
        free
    }
}
