//! Sharing the scenarios of a solve or an evaluation over processes, such as MPI ranks.
//!
//! Every process reads the same model. Rank 0 puts [`Ranks`] in its settings and calls [`crate::solve`] or
//! [`crate::evaluate`], while each other rank calls [`serve`]. The result is that of one process.
//!
//! For each process to keep only its own scenarios and their recourse, do all of that within [`Peer::run`]:
//! read the model with [`Model::read_share`], and use the peer as the transport.

pub use scuts_stochastic::{Peer, Ranks, Transport};

use crate::{Model, Settings};

/// Solves scenarios for rank 0 until it dismisses its [`Ranks`].
///
/// `model` is this rank's copy, or why it has none, which rank 0 then reports. Of the settings it takes the
/// threads, and the memory limit and the interrupt, which stop every rank. A panic aborts the transport.
pub fn serve(transport: &dyn Transport, model: Result<&Model, String>, settings: &Settings) {
    scuts_stochastic::serve(transport, model.map(|model| model.0.clone()), settings);
}
