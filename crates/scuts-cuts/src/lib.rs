//! Structure recognition, lifting and cuts of the scuts solver.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod ambiguity;
mod cmir;
mod extensive;
mod formulation;
pub mod general;
mod grid;
mod intervals;
mod labels;
mod layout;
mod lifting;
mod mixed;
pub mod presolve;
mod reason;
mod separable;
mod structure;
mod survey;
mod tenders;
mod unimodularity;

pub use extensive::{Extensive, Relax};
pub use formulation::{Block, Convexification, Formulation, Hull, Link};
pub use lifting::Distance;
pub use lifting::outline::{NormOutline, Outline};
pub use separable::{Separable, SeparableNorm, SeparableNormRow, SeparableRow};
pub use tenders::Tenders;
