//! The processes that share a solve, and the messages between them.
//!
//! Rank 0 leads: it sends every other rank a request, does its own part, and gathers their replies.
//! One such exchange is under way at a time, so two ranks never wait on each other's sends.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use scuts_model::Status;
use scuts_relax::Stop;
use serde::Serialize;

/// A wait polls without a pause for this long. Then it sleeps for a share of its length so far, up to a limit.
const EAGER_WAIT: Duration = Duration::from_micros(200);
const PAUSE_SHARE: u32 = 32;
const LONGEST_PAUSE: Duration = Duration::from_millis(10);

/// Carries messages between processes, in order for each pair. No two calls are made at once, but
/// they come from any thread.
pub trait Transport: Send + Sync {
    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends a message. It may wait for the receiver, unless the message is of one byte.
    fn send(&self, to: usize, message: &[u8]);

    /// A message that has arrived, after its sender. It does not wait for one.
    fn try_receive(&self) -> Option<(usize, Vec<u8>)>;

    /// Ends every process with a failure.
    fn abort(&self) -> !;
}

/// The last byte of a message says what it is.
pub(crate) mod kind {
    /// A request or reply, in the bytes before.
    pub const CONTENT: u8 = 0;
    /// From the leader: finish the request under way at once.
    pub const STOP: u8 = 1;
    /// From the leader: no more requests will come.
    pub const DISMISS: u8 = 2;
    /// To the leader: this rank has been interrupted, or has reached its memory limit.
    pub const INTERRUPTED: u8 = 3;
    pub const OUT_OF_MEMORY: u8 = 4;
    /// Between any two peers, on the rows that they hold.
    pub const NOTE: u8 = 5;
}

pub(crate) fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(message).expect("every message has an encoding")
}

/// Lets a wait that began then leave its core to others.
pub(crate) fn pause(since: Instant) {
    match since.elapsed() {
        waited if waited < EAGER_WAIT => std::thread::yield_now(),
        waited => std::thread::sleep((waited / PAUSE_SHARE).min(LONGEST_PAUSE)),
    }
}

/// Rank 0's hold on the other ranks, each of which is in `serve`. It is good for one solve or evaluation.
#[derive(Clone)]
pub struct Ranks(Arc<Shared>);

struct Shared {
    transport: Box<dyn Transport>,
    /// Whether the ranks have been dismissed. Its lock guards the transport.
    is_dismissed: Mutex<bool>,
    /// A limit that another rank has reached.
    limit: OnceLock<Status>,
}

impl fmt::Debug for Ranks {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Ranks({})", self.size())
    }
}

impl Ranks {
    /// Leads the processes of this transport, from rank 0.
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self(Arc::new(Shared {
            transport: Box::new(transport),
            is_dismissed: Mutex::new(false),
            limit: OnceLock::new(),
        }))
    }

    /// The number of ranks, this one included.
    pub fn size(&self) -> usize {
        self.0.transport.size()
    }

    /// Lets the other ranks return from `serve`. Dropping the last clone does so too.
    pub fn dismiss(&self) {
        self.0.dismiss();
    }

    /// The limit that another rank has reached, if any.
    pub(crate) fn limit(&self) -> Option<Status> {
        // During an exchange, that takes the notices.
        if self
            .0
            .is_dismissed
            .try_lock()
            .is_ok_and(|is_dismissed| !*is_dismissed && self.0.receive().is_some())
        {
            self.0.transport.abort();
        }
        self.0.limit.get().copied()
    }

    /// Sends the requests to the ranks from 1 on, runs `own`, and waits for a reply from each.
    /// There are no replies once the ranks are dismissed.
    pub(crate) fn exchange<T>(
        &self,
        requests: Vec<Vec<u8>>,
        stop: &Stop,
        own: impl FnOnce() -> T,
    ) -> (T, Option<Vec<Vec<u8>>>) {
        let (is_dismissed, transport) = (self.0.lock(), &self.0.transport);
        if *is_dismissed {
            return (own(), None);
        }
        let mut replies = vec![None; requests.len()];
        for (rank, mut request) in (1..).zip(requests) {
            request.push(kind::CONTENT);
            transport.send(rank, &request);
        }
        // The replies to a request that was left half done would answer the next one.
        let own = std::panic::catch_unwind(std::panic::AssertUnwindSafe(own))
            .unwrap_or_else(|_| transport.abort());
        let (since, mut missing, mut has_stopped) = (Instant::now(), replies.len(), false);
        while missing > 0 {
            if let Some((rank, reply)) = self.0.receive() {
                (replies[rank - 1], missing) = (Some(reply), missing - 1);
            } else if stop.requested() && !std::mem::replace(&mut has_stopped, true) {
                (1..=replies.len())
                    .filter(|rank| replies[rank - 1].is_none())
                    .for_each(|rank| transport.send(rank, &[kind::STOP]));
            } else {
                pause(since);
            }
        }
        (own, replies.into_iter().collect())
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, bool> {
        self.is_dismissed
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// A reply that has arrived. Notices of limits are recorded on the way.
    fn receive(&self) -> Option<(usize, Vec<u8>)> {
        loop {
            let (rank, mut message) = self.transport.try_receive()?;
            let status = match message.pop() {
                Some(kind::INTERRUPTED) => Status::Interrupted,
                Some(kind::OUT_OF_MEMORY) => Status::MemoryLimit,
                _ => return Some((rank, message)),
            };
            self.limit.get_or_init(|| status);
        }
    }

    fn dismiss(&self) {
        let mut is_dismissed = self.lock();
        if !std::mem::replace(&mut *is_dismissed, true) {
            (1..self.transport.size()).for_each(|rank| self.transport.send(rank, &[kind::DISMISS]));
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.dismiss();
    }
}

/// Encodes a long list of numbers as one block of bytes, which is many times as fast as one by one.
pub(crate) mod block {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(values: &[f64], out: S) -> Result<S::Ok, S::Error> {
        let bytes: Vec<_> = values.iter().map(|value| value.to_le_bytes()).collect();
        out.serialize_bytes(bytes.as_flattened())
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Vec<f64>, D::Error> {
        let values = <&[u8]>::deserialize(input)?.as_chunks().0.iter();
        Ok(values.copied().map(f64::from_le_bytes).collect())
    }
}
