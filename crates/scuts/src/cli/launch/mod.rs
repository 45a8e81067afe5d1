//! This process's part in a job that `mpiexec` or `srun` has started.

#[cfg(feature = "mpi")]
mod world;

use scuts::ranks::{Peer, Ranks};

/// The variables in which the launchers of MPICH and Slurm, and of Open MPI, give a process its rank and the size of its job.
const LAUNCHERS: [[&str; 2]; 2] = [
    ["PMI_RANK", "PMI_SIZE"],
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
];

#[cfg_attr(
    not(feature = "mpi"),
    allow(dead_code, reason = "only a build with MPI leads or follows")
)]
pub enum Part<'a> {
    /// It runs the command, alone or with these ranks.
    Leader(Option<(&'a Ranks, &'a Peer)>),
    /// It serves rank 0, and prints nothing.
    Follower(&'a Peer),
    /// It is one of several copies that cannot talk to each other. The first has this to say.
    Copy(Option<String>),
}

/// Runs `play` with this process's part.
pub fn join<T>(play: impl FnOnce(Part<'_>) -> T) -> T {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let job = LAUNCHERS.iter().find_map(|&[rank, size]| {
        Some((
            number(rank)?,
            number(size).filter(|&count| count > 1)?,
            size,
        ))
    });
    #[cfg(feature = "mpi")]
    if job.is_some() || std::env::var_os("PMIX_RANK").is_some() {
        return world::join(job.map(|job| (job.0, job.1)), play);
    }
    play(job.map_or(Part::Leader(None), |(rank, count, variable)| {
        Part::Copy((rank == 0).then(|| {
            format!(
                "this build of scuts has no MPI, so {count} ranks would each do all the work; install it with --features mpi, \
                 or use solve(comm=...) in Python. To run separate copies, unset {variable}"
            )
        }))
    }))
}
