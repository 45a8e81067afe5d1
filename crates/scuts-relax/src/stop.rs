//! What the threads of one solve share: a request to stop, and a count of simplex iterations.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// A flag that long loops poll. Clones share it.
#[derive(Debug, Clone, Default)]
pub struct Stop(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    is_requested: AtomicBool,
    iterations: Counter,
}

/// On a cache line of its own, so that counting does not slow the polling.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Counter(AtomicU64);

impl Stop {
    /// Asks every holder to stop.
    pub fn request(&self) {
        self.0.is_requested.store(true, Ordering::Relaxed);
    }

    /// Whether anyone has asked to stop.
    #[inline]
    pub fn requested(&self) -> bool {
        self.0.is_requested.load(Ordering::Relaxed)
    }

    /// The pivots of every simplex solve that was given this flag.
    pub fn iterations(&self) -> u64 {
        self.0.iterations.0.load(Ordering::Relaxed)
    }

    pub(crate) fn count(&self, iterations: u64) {
        if iterations > 0 {
            self.0.iterations.0.fetch_add(iterations, Ordering::Relaxed);
        }
    }
}
