//! The validated problem and the solution checker of the scuts solver. It reads no model file.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod check;
mod cone;
mod data;
mod fingerprint;
pub mod memory;
mod model;
mod neighbours;
mod notes;
mod partition;
mod program;
mod restate;
mod risk;
mod scan;
mod scenarios;
mod size;
mod solution;
mod squares;
mod step;
pub mod tolerance;
mod units;
mod validate;
mod values;

pub use check::{
    Check, CheckedChunk, Violation, check, check_chunk, check_from_chunks, check_independently,
    check_relaxed, check_scenario, check_scenario_within, check_within,
};
pub use cone::{Cone, p_norm};
pub use data::{
    Affine, Constraint, INFINITE_BOUND, Kind, ModelData, Norm, NormRow, Number, Role, Sense, Stage,
    Term, Variable,
};
pub use fingerprint::Fingerprint;
pub use model::Model;
pub use neighbours::{Destination, Destinations, Metric, Settled};
pub use notes::{Notes, Subject};
pub use partition::Partition;
pub use program::{Labels, Program, ProgramBuilder};
pub use restate::Reading;
pub use size::ExtensiveSize;
pub use step::{Step, is_whole};

pub use scenarios::{Ambiguity, Distances, Scenarios};
pub use solution::{
    Duals, Method, Point, Prices, SamplingGap, Solution, Statistics, Status, relative_gap,
};
pub use units::{Units, power_of_two, widest_spreads};
pub use validate::{ModelError, Place, StageId, rescale_probabilities};
pub use values::{Deal, Holders, Key, Row, Values, chunk_size};
