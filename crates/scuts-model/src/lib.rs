//! The validated problem and the solution checker of the scuts solver. No I/O.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod check;
mod cone;
mod model;
mod neighbours;
mod partition;
mod program;
mod risk;
mod scan;
mod scenarios;
mod solution;
mod squares;
pub mod tolerance;
mod units;
mod validate;

pub use check::{
    Check, Violation, check, check_independently, check_relaxed, check_scenario,
    check_scenario_within, check_within,
};
pub use cone::{Cone, p_norm};
pub use model::{
    Affine, Constraint, Kind, Model, ModelData, Norm, NormRow, Number, Role, Sense, Stage, Term,
    Variable,
};
pub use neighbours::{Destination, Destinations, Settled};
pub use partition::Partition;
pub use program::{Labels, Program, ProgramBuilder};
pub use risk::Metric;
pub use scenarios::{Ambiguity, Distances, Scenarios};
pub use solution::{Method, Point, SamplingGap, Solution, Statistics, Status, relative_gap};
pub use units::{Units, power_of_two, widest_spreads};
pub use validate::{INFINITE_BOUND, ModelError, Place, StageId, rescale_probabilities};
