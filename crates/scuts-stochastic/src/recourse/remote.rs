//! Scenario work on other ranks. Chunk `c` belongs to rank `c mod ranks`, which keeps its warm starts.
//!
//! Every rank holds the user's model, if not all of its table, and restates it by the same steps as
//! the leader. So a chunk gives the same answers wherever it lives.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use scuts_model::{Model, Units};
use scuts_relax::Stop;
use serde::{Deserialize, Serialize};

use super::linking::Product;
use super::tasks::{Done, Task};
use crate::checkpoint::fingerprint;
use crate::ranks::{Ranks, encode};
use crate::settings::SolveError;

/// The steps, in this order, from the user's model to a formulation and its scenario solvers.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub has_hidden_norms: bool,
    pub units: Option<Units>,
    pub is_loosened: bool,
    /// How many times a sample is drawn from its scenarios.
    pub thinnings: usize,
    /// The number of scenarios that get the cuts, if not all.
    pub convexify: Option<usize>,
    pub uses_capacities: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// Confirm that the user's model has this fingerprint.
    Greet(u64),
    /// Drop every session, and start session 0 on this formulation.
    Open(Recipe),
    /// Make the next session a copy of this one.
    Fork(usize),
    Work {
        session: usize,
        x: Vec<f64>,
        tasks: Vec<(usize, Task)>,
    },
    Multiply(Vec<(usize, Product)>),
    /// Check the recourse that the session has kept, and offer it under this number and the next.
    Check {
        session: usize,
        x: Vec<f64>,
        number: u64,
    },
}

/// The answers, or why the rank cannot help.
pub(crate) type Reply = Result<Vec<Done>, String>;

fn ask<T>(
    ranks: &Ranks,
    requests: Vec<Vec<u8>>,
    stop: &Stop,
    own: impl FnOnce() -> T,
) -> (T, Vec<Reply>) {
    let (own, replies) = ranks.exchange(requests, stop, own);
    let decode = |reply: &Vec<u8>| {
        postcard::from_bytes(reply)
            .unwrap_or_else(|_| Err("it runs another release of scuts".into()))
    };
    (own, replies.iter().flatten().map(decode).collect())
}

fn tell(ranks: &Ranks, request: &Request, stop: &Stop) -> Vec<Reply> {
    ask(ranks, vec![encode(request); ranks.size() - 1], stop, || ()).1
}

/// Waits for the other ranks, and makes sure that they hold this model.
pub(crate) fn greet(ranks: &Ranks, model: &Model, stop: &Stop) -> Result<(), SolveError> {
    let replies = tell(ranks, &Request::Greet(fingerprint(model)), stop);
    if replies.len() + 1 < ranks.size() && !stop.requested() {
        return Err(SolveError::Ranks(
            "the other ranks have been dismissed".into(),
        ));
    }
    (1..).zip(replies).try_for_each(|(rank, reply)| {
        reply
            .map(drop)
            .map_err(|cause| SolveError::Ranks(format!("rank {rank} cannot help: {cause}")))
    })
}

/// The other ranks' part of one `Recourse`. Cloning it copies their warm starts too.
pub(crate) struct Session {
    ranks: Ranks,
    number: usize,
    /// The number of the last session on this formulation.
    last: Arc<AtomicUsize>,
}

impl Clone for Session {
    fn clone(&self) -> Self {
        tell(&self.ranks, &Request::Fork(self.number), &Stop::default());
        Self {
            ranks: self.ranks.clone(),
            number: self.last.fetch_add(1, Ordering::Relaxed) + 1,
            last: self.last.clone(),
        }
    }
}

impl Session {
    /// Ends all earlier sessions.
    pub fn open(ranks: &Ranks, recipe: Recipe, stop: &Stop) -> Self {
        tell(ranks, &Request::Open(recipe), stop);
        Self {
            ranks: ranks.clone(),
            number: 0,
            last: Arc::default(),
        }
    }

    pub fn number(&self) -> usize {
        self.number
    }

    /// Deals out tasks, each after its chunk: this rank's go to `own`, and each other's into a `request`.
    /// The answers come in the order of the tasks; only after a dismissal can some be missing.
    pub fn share<T>(
        &self,
        tasks: Vec<(usize, T)>,
        stop: &Stop,
        request: impl Fn(Vec<(usize, T)>) -> Request,
        own: impl FnOnce(Vec<(usize, T)>) -> Vec<Done>,
    ) -> Vec<Done> {
        if tasks.is_empty() {
            return Vec::new();
        }
        let size = self.ranks.size();
        let owners: Vec<_> = tasks.iter().map(|task| task.0 % size).collect();
        let mut hands: Vec<_> = (0..size).map(|_| Vec::new()).collect();
        (tasks.into_iter().zip(&owners)).for_each(|(task, &owner)| hands[owner].push(task));
        let kept = hands.remove(0);
        let requests = hands.into_iter().map(|hand| encode(&request(hand)));
        let (done, replies) = ask(&self.ranks, requests.collect(), stop, || own(kept));
        let hands = [done]
            .into_iter()
            .chain(replies.into_iter().map(Result::unwrap_or_default));
        let mut hands: Vec<_> = hands.map(Vec::into_iter).collect();
        (owners.into_iter())
            .filter_map(|owner| hands.get_mut(owner)?.next())
            .collect()
    }
}
