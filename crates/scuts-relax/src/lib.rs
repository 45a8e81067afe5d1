//! Continuous solves that return a point, duals and a safe bound.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod conic;
mod fixed;
pub mod network;
mod outcome;
mod polish;
mod safe;
pub mod simplex;
mod stop;

pub use conic::{recession_cone, solve_conic};
pub use fixed::{Switches, without_fixed_terms};
pub use outcome::{Certificate, Duals, Relaxed, Solved, Trouble};
pub use polish::polish;
pub use safe::{dual_bound, infeasibility_margin};
pub use stop::Stop;
