//! The validated problem and the solution checker of the scuts solver. No I/O.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod check;
mod model;
mod neighbours;
mod program;
mod risk;
mod scan;
mod scenarios;
mod solution;
pub mod tolerance;
mod validate;

pub use check::{Check, Violation, check, check_independently, check_scenario};
pub use model::{
    Affine, Constraint, Kind, Model, ModelData, Norm, NormRow, Number, Role, Sense, Stage, Term,
    Variable,
};
pub use neighbours::{Destination, Destinations, Settled};
pub use program::{Cone, Labels, Program, ProgramBuilder, p_norm};
pub use risk::Metric;
pub use scenarios::{Ambiguity, Distances, Scenarios};
pub use solution::{Method, Point, SamplingGap, Solution, Statistics, Status, relative_gap};
pub use validate::{INFINITE_BOUND, ModelError, Place, StageId, rescale_probabilities};
