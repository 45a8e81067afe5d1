//! Continuous solves that return a point, duals and a safe bound.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod conic;
pub mod network;
mod outcome;
mod safe;
pub mod simplex;
mod stop;

pub use conic::solve_conic;
pub use outcome::{Certificate, Duals, Relaxed, Solved, Trouble};
pub use safe::{dual_bound, infeasibility_margin};
pub use stop::Stop;
