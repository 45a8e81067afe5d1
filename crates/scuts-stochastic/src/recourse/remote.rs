//! Scenario work on other ranks. Chunk `c` belongs to rank `c mod ranks`, which keeps its warm starts.
//!
//! Every rank holds the user's model, and restates it by the same steps as the leader. So a chunk
//! gives the same answers wherever it lives.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use scuts_model::{Model, Units};
use scuts_relax::Stop;
use serde::{Deserialize, Serialize};

use super::tasks::{Done, Task};
use crate::checkpoint::fingerprint;
use crate::ranks::Ranks;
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
}

/// The answers, or why the rank cannot help.
pub(crate) type Reply = Result<Vec<Done>, String>;

pub(crate) fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(message).expect("every message has an encoding")
}

fn ask<T>(
    ranks: &Ranks,
    requests: &[&Request],
    stop: &Stop,
    own: impl FnOnce() -> T,
) -> (T, Vec<Reply>) {
    let (own, replies) = ranks.exchange(requests.iter().map(encode).collect(), stop, own);
    let decode = |reply: &Vec<u8>| {
        postcard::from_bytes(reply)
            .unwrap_or_else(|_| Err("it runs another release of scuts".into()))
    };
    (own, replies.iter().flatten().map(decode).collect())
}

fn tell(ranks: &Ranks, request: &Request, stop: &Stop) -> Vec<Reply> {
    ask(ranks, &vec![request; ranks.size() - 1], stop, || ()).1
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

    /// Deals the tasks out, with this rank's going to `own`.
    pub fn share(
        &self,
        x: &[f64],
        tasks: Vec<(usize, Task)>,
        stop: &Stop,
        own: impl FnOnce(Vec<(usize, Task)>) -> Vec<Done>,
    ) -> Vec<Done> {
        let mut hands = vec![Vec::new(); self.ranks.size()];
        tasks
            .into_iter()
            .for_each(|task| hands[task.0 % self.ranks.size()].push(task));
        let kept = hands.remove(0);
        let requests: Vec<_> = hands
            .into_iter()
            .map(|tasks| Request::Work {
                session: self.number,
                x: x.to_vec(),
                tasks,
            })
            .collect();
        let (mut done, replies) = ask(
            &self.ranks,
            &requests.iter().collect::<Vec<_>>(),
            stop,
            || own(kept),
        );
        done.extend(replies.into_iter().flatten().flatten());
        done
    }
}
