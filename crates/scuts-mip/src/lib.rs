//! A mixed-integer conic solver for one [`Program`](scuts_model::Program): presolve, cuts, an LP
//! relaxation and a branch-and-bound over any [`Relaxation`].
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

#![allow(
    missing_docs,
    reason = "an internal crate, in which plain accessors need no comment"
)]

mod debug_solution;
mod domain;
pub mod escape;
mod gap;
pub mod interior;
mod long_rows;
mod lp;
mod monolithic;
mod outcome;
pub mod presolve;
mod report;
pub mod separators;
mod tabu;
mod tree;

pub use debug_solution::{DebugSolution, TrackedSolution};
pub use domain::Domain;
pub use gap::{FINEST_GAP, Gap, RESOLUTION, is_contradiction, resolution};
pub use lp::{Cut, LpRelaxation, RootCuts, Start, has_small_cones, with_root_cuts};
pub use monolithic::{Engine, Judge, Monolithic, Precision, judge_polished, nested_search};
pub use outcome::{Occasion, Outcome, Pruning};
pub use report::{NodeRecord, Reporter, Source};
pub use tabu::tabu_search;
pub use tree::{
    Archive, Completion, Emphasis, End, Next, Relaxation, Schedule, Search, SearchResult, Snapshot,
};
