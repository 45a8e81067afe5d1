//! MPI's world communicator as a transport.

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use scuts::ranks::{Ranks, Transport};

use super::Part;
use crate::cli::exit::Exit;

struct World {
    size: usize,
}

impl Transport for World {
    fn size(&self) -> usize {
        self.size
    }

    fn send(&self, to: usize, message: &[u8]) {
        SimpleCommunicator::world()
            .process_at_rank(to as i32)
            .send(message);
    }

    fn try_receive(&self) -> Option<(usize, Vec<u8>)> {
        let arrived = SimpleCommunicator::world()
            .any_process()
            .immediate_matched_probe()?;
        let (message, status) = arrived.matched_receive_vec();
        Some((status.source_rank() as usize, message))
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
    let world = World { size };
    if let Some((rank, _)) = announced.filter(|job| job.1 != size) {
        let cause = "the launcher belongs to another MPI library than this build of scuts";
        return play(Part::Copy((rank == 0).then(|| cause.into())));
    } else if threading < Threading::Serialized {
        return play(Part::Copy(
            (rank == 0).then(|| "this MPI library does not allow threads".into()),
        ));
    }
    // Ending MPI waits for every rank, so a rank that panics must end the others instead.
    let played = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| match rank {
        0 if size == 1 => play(Part::Leader(None)),
        0 => {
            let ranks = Ranks::new(World { size });
            let result = play(Part::Leader(Some(&ranks)));
            ranks.dismiss();
            result
        }
        _ => play(Part::Follower(&world)),
    }));
    played.unwrap_or_else(|_| world.abort())
}
