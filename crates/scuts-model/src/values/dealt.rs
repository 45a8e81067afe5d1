//! Rows of which this rank holds its own chunks, and fetches the others through a small cache.

use std::collections::VecDeque;
use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde::{Deserialize, Serialize};

use super::{Deal, Held, Row};

/// Rows are fetched in blocks of up to this many values, or else one by one.
const BLOCK_VALUES: usize = 1 << 16;

/// The cache has a block for each thread, and this many more.
const SPARE_BLOCKS: usize = 16;

/// A rank that has fetched as much as this many walks over all rows need gathers them. No
/// preparation of a search takes so many, so it is walking them in every round.
const MOST_WALKS: usize = 64;

/// The name under which every rank offers its part of some rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Key {
    /// A table that was read, by a hash of all of it.
    Table(u64),
    /// The recourse of a point, by a number that rank 0 chooses.
    Recourse(u64),
}

/// The ranks among which rows are dealt, as one of them sees them.
pub trait Holders: Debug + Send + Sync {
    /// This rank's number, and the number of ranks.
    fn seat(&self) -> (usize, usize);

    /// Lets the others fetch this rank's part.
    fn offer(&self, key: Key, own: Arc<Vec<f64>>);

    /// Waits for a range of another rank's part.
    fn fetch(&self, owner: usize, key: Key, range: Range<usize>) -> Vec<f64>;

    /// Tells that this rank has no more use for the rows.
    fn release(&self, key: Key);

    /// Tells that this rank is about to hold all of this many values.
    fn gathering(&self, values: usize);
}

/// Appends a scenario's row.
pub(super) type Formula = dyn Fn(usize, &mut Vec<f64>) + Send + Sync;

/// Where the rows of the other ranks come from.
pub(super) enum Source {
    Owners(Key),
    /// They follow from other rows, so no rank has to have derived them before another asks.
    Derived(Box<Formula>),
}

pub(super) struct Dealt {
    pub holders: Arc<dyn Holders>,
    deal: Deal,
    width: usize,
    own: Arc<Vec<f64>>,
    source: Source,
    /// Blocks after their first scenario, the last used first.
    cache: Mutex<VecDeque<(usize, Arc<Vec<f64>>)>>,
    /// The number of rows that the cache has fetched.
    fetched: AtomicUsize,
    whole: OnceLock<Vec<f64>>,
}

/// A panic leaves the cache valid, and the public types that hold a model are unwind safe.
impl RefUnwindSafe for Dealt {}

impl Dealt {
    pub fn new(
        holders: &Arc<dyn Holders>,
        (scenarios, width): (usize, usize),
        own: Arc<Vec<f64>>,
        source: Source,
    ) -> Self {
        Self {
            holders: holders.clone(),
            deal: Deal::new(scenarios, holders.seat()),
            width,
            own,
            source,
            cache: Mutex::default(),
            fetched: AtomicUsize::new(0),
            whole: OnceLock::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.deal.scenarios * self.width
    }

    #[inline(never)]
    pub fn row(&self, scenario: usize) -> Row<'_> {
        let width = self.width;
        if let Some(place) = self.deal.place(scenario) {
            return Row::from(&self.own[place * width..][..width]);
        } else if self.whole.get().is_some()
            || self.fetched.load(Ordering::Relaxed) > MOST_WALKS * self.deal.scenarios
        {
            return Row::from(&self.whole()[scenario * width..][..width]);
        }
        let block = self.block_of(scenario);
        let start = (scenario - block.start) * width;
        Row(Held::Fetched(self.cached(block), start..start + width))
    }

    pub fn whole(&self) -> &[f64] {
        self.whole.get_or_init(|| {
            self.holders.gathering(self.len());
            let mut whole = Vec::with_capacity(self.len());
            self.blocks().for_each(|block| whole.extend(block));
            whole
        })
    }

    /// Every block's values in turn, past the cache.
    pub fn blocks(&self) -> impl Iterator<Item = Vec<f64>> {
        let block_at = |start| (start < self.deal.scenarios).then(|| self.block_of(start));
        std::iter::successors(block_at(0), move |block| block_at(block.end))
            .map(|block| self.fetch(block))
    }

    /// The scenarios that are fetched with this one. They lie in one chunk.
    fn block_of(&self, scenario: usize) -> Range<usize> {
        let (size, length) = (self.deal.chunk_size, BLOCK_VALUES / self.width.max(1));
        let chunk_start = scenario - scenario % size;
        let start = scenario - (scenario - chunk_start) % length.max(1);
        let chunk_end = self.deal.scenarios.min(chunk_start + size);
        start..chunk_end.min(start + length.max(1))
    }

    fn cache(&self) -> MutexGuard<'_, VecDeque<(usize, Arc<Vec<f64>>)>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn cached(&self, block: Range<usize>) -> Arc<Vec<f64>> {
        let mut cache = self.cache();
        let place = cache.iter().position(|entry| entry.0 == block.start);
        let values = match place.and_then(|place| cache.remove(place)) {
            Some((_, values)) => values,
            None => {
                drop(cache);
                self.fetched.fetch_add(block.len(), Ordering::Relaxed);
                let values = Arc::new(self.fetch(block.clone()));
                cache = self.cache();
                // Outside a pool, asking rayon for its size would start the global one.
                let threads = rayon::current_thread_index().map(|_| rayon::current_num_threads());
                cache.truncate(SPARE_BLOCKS + threads.unwrap_or(1) - 1);
                values
            }
        };
        cache.push_front((block.start, values.clone()));
        values
    }

    fn fetch(&self, block: Range<usize>) -> Vec<f64> {
        let (owner, place) = self.deal.locate(block.start);
        let range = place * self.width..(place + block.len()) * self.width;
        match &self.source {
            _ if self.deal.place(block.start).is_some() => self.own[range].to_vec(),
            Source::Owners(key) => self.holders.fetch(owner, *key, range),
            Source::Derived(formula) => {
                let mut values = Vec::with_capacity(range.len());
                block.for_each(|scenario| formula(scenario, &mut values));
                values
            }
        }
    }
}

impl Drop for Dealt {
    fn drop(&mut self) {
        if let Source::Owners(key) = self.source {
            self.holders.release(key);
        }
    }
}
