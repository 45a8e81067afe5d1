//! The threads of one call, which share nothing with those of another.

use std::thread::{self, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};
use scuts_relax::Stop;
use tracing::{Dispatch, dispatcher};

use crate::settings::{Settings, SolveError};

/// Scenario searches run inside the main search's parallel loops, which nests their frames.
const STACK_BYTES: usize = 16 << 20;

/// A pool whose events go to the subscriber of the thread that started it. Dropping it asks the
/// work to stop, and waits for the threads unless the settings abandon them.
pub(crate) struct Workers {
    pool: Option<ThreadPool>,
    awaited: Vec<JoinHandle<()>>,
    stop: Stop,
}

impl Workers {
    pub fn start(settings: &Settings) -> Result<Self, SolveError> {
        let dispatch = dispatcher::get_default(Dispatch::clone);
        let mut awaited = Vec::new();
        let pool = ThreadPoolBuilder::new()
            .num_threads(settings.thread_count())
            .spawn_handler(|worker| {
                let dispatch = dispatch.clone();
                let handle = thread::Builder::new()
                    .name("scuts-worker".into())
                    .stack_size(STACK_BYTES)
                    .spawn(move || dispatcher::with_default(&dispatch, || worker.run()))?;
                awaited.extend((!settings.abandon_threads).then_some(handle));
                Ok(())
            })
            .build()
            .map_err(|error| SolveError::Threads(error.to_string()))?;
        Ok(Self {
            pool: Some(pool),
            awaited,
            stop: Stop::default(),
        })
    }

    /// The flag that their work has to poll.
    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        if let Some(pool) = &self.pool {
            pool.spawn(work);
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.stop.request();
        // The threads end once the pool is gone and their work is done.
        self.pool = None;
        for handle in self.awaited.drain(..) {
            handle.join().ok();
        }
    }
}
