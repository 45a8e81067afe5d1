//! Structure recognition, lifting and cuts of the scuts solver.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod ambiguity;
mod cmir;
mod components;
mod extensive;
mod formulation;
mod grid;
mod hull;
mod intervals;
mod labels;
mod lifting;
mod mixed;
mod outline;
mod stage_rows;

mod detection;
mod reason;
mod secants;
mod separable;
mod structure;
mod tenders;
mod unimodularity;

pub use components::{Component, components};
pub use extensive::{Extensive, Relax};
pub use formulation::{Block, Formulation, with_hidden_norms};
pub use hull::{Convexification, Hull};
pub use lifting::{Distance, Link};
pub use outline::{NormOutline, Outline};
pub use secants::GridSquare;
pub use separable::{Separable, SeparableNorm, SeparableNormRow, SeparableRow};
pub use tenders::Tenders;
