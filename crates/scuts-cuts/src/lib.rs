//! Structure recognition, lifting and cuts of the scuts solver.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod formulation;
pub mod general;

pub use formulation::*;
