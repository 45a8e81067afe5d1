//! A rank that holds a part of the scenario table, and answers the others' requests for it.
//!
//! Any rank may ask any other at any time, so these messages run beside the leader's exchanges, and
//! a thread listens for them. Rows that a rank has yet to offer are sent once it does.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use scuts_model::{Holders, Key};
use serde::{Deserialize, Serialize};

use crate::ranks::{Transport, encode, kind, pause};

/// What a rank says of a table that it never read.
const OTHER_MODEL: &str = "it has read another model";

#[derive(Serialize, Deserialize)]
enum Note {
    Ask(Ask),
    /// A request's ticket, and the values or why the rank has none.
    Answer(u64, Result<Vec<f64>, String>),
    /// From rank 0: it has no more use for this recourse.
    Forget(Key),
    /// To rank 0: this rank will ask no more. From rank 0: no rank will.
    Leave,
}

#[derive(Serialize, Deserialize)]
struct Ask {
    ticket: u64,
    key: Key,
    range: Range<usize>,
    /// The number of tables that the sender has read. A rank that has read as many, and lacks the key, has others.
    tables: usize,
}

/// One of several ranks that each keep only their own scenarios. It is also the transport for their solve.
#[derive(Clone)]
pub struct Peer(Arc<Shared>);

struct Shared {
    rank: usize,
    transport: Box<dyn Transport>,
    /// Its lock guards the transport.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The messages that are no notes, after their senders.
    inbox: VecDeque<(usize, Vec<u8>)>,
    offered: HashMap<Key, Arc<Vec<f64>>>,
    /// The number of tables that it has offered.
    tables: usize,
    /// The requests that have no answer yet, after their senders.
    waiting: Vec<(usize, Ask)>,
    answers: HashMap<u64, Result<Vec<f64>, String>>,
    /// The numbers of requests that this rank has sent, and of answers that it has had.
    asked: u64,
    answered: u64,
    /// Once this rank has finished reading, why it has no further table.
    refusal: Option<String>,
    /// The first refusal by another rank.
    fault: Option<String>,
    is_leaving: bool,
    /// Whether every rank has left, after which the transport may be gone.
    has_left: bool,
    /// The number of `Leave` notes so far.
    farewells: usize,
    /// When the last note came.
    heard: Option<Instant>,
}

impl Peer {
    /// Runs `play` as rank `rank` of a transport, and then waits until every rank has done so. A model that is
    /// read through the peer, and a solution of it, can be used only until then. A panic aborts the transport.
    ///
    /// Two ranks may send to each other at once, so a send that waits must go on taking in messages.
    pub fn run<T>(
        rank: usize,
        transport: impl Transport + 'static,
        play: impl FnOnce(&Self) -> T,
    ) -> T {
        let peer = Self(Arc::new(Shared {
            rank,
            transport: Box::new(transport),
            state: Mutex::default(),
        }));
        let shared = &*peer.0;
        std::thread::scope(|scope| {
            let listen = || {
                let started = Instant::now();
                let heard = |state: MutexGuard<'_, State>| (!state.has_left).then_some(state.heard);
                while let Some(heard) = heard(shared.listen()) {
                    pause(heard.unwrap_or(started));
                }
            };
            let listener = std::thread::Builder::new().spawn_scoped(scope, listen);
            let played = listener.map(|_| catch_unwind(AssertUnwindSafe(|| play(&peer))));
            let Ok(Ok(result)) = played else { peer.abort() };
            shared.leave();
            result
        })
    }

    /// Runs the reader of the one model that the ranks share. Fails also if another rank could not read it.
    #[doc(hidden)]
    pub fn read<T>(
        &self,
        read: impl FnOnce(&Arc<dyn Holders>) -> Result<T, String>,
    ) -> Result<T, String> {
        let read = read(&(self.0.clone() as _));
        let mut state = self.0.state();
        let read = state.fault.clone().map_or(read, Err);
        let cause = read.as_ref().err().map_or(OTHER_MODEL, String::as_str);
        state.refusal.get_or_insert_with(|| cause.to_owned());
        read
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The state shows that the caller holds the lock.
    fn tell(&self, _: &State, to: usize, note: &Note) {
        let mut message = encode(note);
        message.push(kind::NOTE);
        self.transport.send(to, &message);
    }

    fn tell_followers(&self, state: &State, note: &Note) {
        (1..self.transport.size()).for_each(|to| self.tell(state, to, note));
    }

    /// Takes in what has arrived, and answers the requests that it can.
    fn listen(&self) -> MutexGuard<'_, State> {
        let mut state = self.state();
        while !state.has_left
            && let Some((from, message)) = self.transport.try_receive()
        {
            let Some((&kind::NOTE, note)) = message.split_last() else {
                state.inbox.push_back((from, message));
                continue;
            };
            state.heard = Some(Instant::now());
            match postcard::from_bytes(note).unwrap_or_else(|_| self.transport.abort()) {
                Note::Ask(ask) => state.waiting.push((from, ask)),
                Note::Answer(ticket, answer) => {
                    state.answers.insert(ticket, answer);
                    state.answered += 1;
                }
                Note::Forget(key) => drop(state.offered.remove(&key)),
                Note::Leave => state.farewells += 1,
            }
        }
        for (from, ask) in std::mem::take(&mut state.waiting) {
            let answer = match (state.offered.get(&ask.key), &state.refusal, ask.key) {
                (Some(own), ..) => own.get(ask.range).map(<[f64]>::to_vec).ok_or(OTHER_MODEL),
                (None, Some(cause), Key::Table(_)) => Err(cause.as_str()),
                (None, _, Key::Table(_)) if state.tables >= ask.tables => Err(OTHER_MODEL),
                _ if state.is_leaving => Err("it has left"),
                _ => {
                    state.waiting.push((from, ask));
                    continue;
                }
            };
            let answer = Note::Answer(ask.ticket, answer.map_err(str::to_owned));
            self.tell(&state, from, &answer);
            state.heard = Some(Instant::now());
        }
        state
    }

    /// Listens until `found` gives something.
    fn wait<T>(&self, mut found: impl FnMut(&mut State) -> Option<T>) -> T {
        let since = Instant::now();
        loop {
            if let Some(found) = found(&mut self.listen()) {
                return found;
            }
            pause(since);
        }
    }

    /// Waits until no message is under way between any two ranks.
    fn leave(&self) {
        self.wait(|state| {
            state.is_leaving = true;
            (state.answered == state.asked).then_some(())
        });
        if self.rank == 0 {
            self.wait(|state| (state.farewells + 1 == self.transport.size()).then_some(()));
            self.tell_followers(&self.state(), &Note::Leave);
        } else {
            self.tell(&self.state(), 0, &Note::Leave);
            self.wait(|state| (state.farewells > 0).then_some(()));
        }
        self.state().has_left = true;
    }
}

impl Holders for Shared {
    fn seat(&self) -> (usize, usize) {
        (self.rank, self.transport.size())
    }

    fn offer(&self, key: Key, own: Arc<Vec<f64>>) {
        let mut state = self.state();
        state.tables += usize::from(matches!(key, Key::Table(_)));
        state.offered.insert(key, own);
    }

    /// After a refusal it gives zeros, with which the reader runs to its end and `Peer::read` fails.
    fn fetch(&self, owner: usize, key: Key, range: Range<usize>) -> Vec<f64> {
        let (mut state, length) = (self.state(), range.len());
        if state.is_leaving {
            drop(state);
            // This ends a thread that was abandoned at a limit, without the message of a panic.
            resume_unwind(Box::new("the other ranks have left"));
        } else if state.fault.is_some() {
            return vec![0.0; length];
        }
        let (ticket, tables) = (state.asked, state.tables);
        state.asked += 1;
        self.tell(
            &state,
            owner,
            &Note::Ask(Ask {
                ticket,
                key,
                range,
                tables,
            }),
        );
        drop(state);
        let answer = self.wait(|state| state.answers.remove(&ticket));
        answer.unwrap_or_else(|cause| {
            let fault = format!("rank {owner} cannot help: {cause}");
            let mut state = self.state();
            if state.refusal.is_some() {
                // The reading is over, so nothing would stop the zeros from being used.
                tracing::error!("{fault}");
                self.transport.abort();
            }
            state.fault.get_or_insert(fault);
            vec![0.0; length]
        })
    }

    /// A table stays on offer, since a slower rank may still be reading it.
    fn release(&self, key: Key) {
        if self.rank == 0 && matches!(key, Key::Recourse(_)) {
            let mut state = self.state();
            if state.offered.remove(&key).is_some() && !state.is_leaving {
                self.tell_followers(&state, &Note::Forget(key));
            }
        }
    }

    fn gathering(&self, values: usize) {
        let megabytes = (values * size_of::<f64>()).div_ceil(1_000_000);
        tracing::info!(
            "Ranks: rank {} gathers {megabytes} MB from the others",
            self.rank
        );
    }
}

impl Transport for Peer {
    fn size(&self) -> usize {
        self.0.transport.size()
    }

    fn send(&self, to: usize, message: &[u8]) {
        let _state = self.0.state();
        self.0.transport.send(to, message);
    }

    fn try_receive(&self) -> Option<(usize, Vec<u8>)> {
        let mut state = self.0.listen();
        // A rank that serves the leader is past reading, whatever it was told to read.
        if self.0.rank > 0 {
            state.refusal.get_or_insert_with(|| OTHER_MODEL.into());
        }
        state.inbox.pop_front()
    }

    fn abort(&self) -> ! {
        self.0.transport.abort()
    }
}

impl fmt::Debug for Shared {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Peer({} of {})", self.rank, self.transport.size())
    }
}

impl fmt::Debug for Peer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
