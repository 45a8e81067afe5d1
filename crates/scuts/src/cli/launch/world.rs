//! MPI's world communicator as a transport.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use scuts::ranks::{Peer, Ranks, Transport};

use super::Part;
use crate::cli::exit::Exit;

struct World {
    size: usize,
    /// The messages that were taken in during a send, after their senders.
    early: Mutex<VecDeque<(usize, Vec<u8>)>>,
}

impl World {
    fn early(&self) -> MutexGuard<'_, VecDeque<(usize, Vec<u8>)>> {
        self.early.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn receive() -> Option<(usize, Vec<u8>)> {
    let arrived = SimpleCommunicator::world()
        .any_process()
        .immediate_matched_probe()?;
    let (message, status) = arrived.matched_receive_vec();
    Some((status.source_rank() as usize, message))
}

impl Transport for World {
    fn size(&self) -> usize {
        self.size
    }

    fn send(&self, to: usize, message: &[u8]) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut request = world
                .process_at_rank(to as i32)
                .immediate_send(scope, message);
            while let Err(unfinished) = request.test() {
                request = unfinished;
                self.early().extend(receive());
                std::thread::yield_now();
            }
        });
    }

    fn try_receive(&self) -> Option<(usize, Vec<u8>)> {
        self.early().pop_front().or_else(receive)
    }

    fn abort(&self) -> ! {
        SimpleCommunicator::world().abort(Exit::Failure as i32)
    }
}

/// Runs `play` between the start and the end of MPI. `announced` are the rank and the size that the launcher gave.
pub(super) fn join<T>(announced: Option<(usize, usize)>, play: impl FnOnce(Part<'_>) -> T) -> T {
    let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Serialized) else {
        return play(Part::Copy(Some("MPI could not be started".into())));
    };
    let (rank, size) = (
        universe.world().rank() as usize,
        universe.world().size() as usize,
    );
    if let Some((rank, _)) = announced.filter(|job| job.1 != size) {
        let cause = "the launcher belongs to another MPI library than this build of scuts";
        return play(Part::Copy((rank == 0).then(|| cause.into())));
    } else if threading < Threading::Serialized {
        return play(Part::Copy(
            (rank == 0).then(|| "this MPI library does not allow threads".into()),
        ));
    }
    if size == 1 {
        return play(Part::Leader(None));
    }
    let early = Mutex::default();
    Peer::run(rank, World { size, early }, |peer| match rank {
        0 => {
            let ranks = Ranks::new(peer.clone());
            let result = play(Part::Leader(Some((&ranks, peer))));
            ranks.dismiss();
            result
        }
        _ => play(Part::Follower(peer)),
    })
}
