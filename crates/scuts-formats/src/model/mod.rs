//! The `tss-cmip` model file.

mod ambiguity;
mod ambiguity_json;
mod columns;
mod fresh;
mod names;
mod read;
mod scenarios;
mod stage;
mod write;

pub use ambiguity_json::AmbiguityJson;
pub(crate) use fresh::deal_scenarios;
pub use fresh::read_scenarios;
pub(crate) use read::read_model;
pub use write::{write_model, write_model_to, write_model_with_csv};

use scuts_model::{Kind, Sense};

const SENSES: &[(&str, Sense)] = &[("minimize", Sense::Minimize), ("maximize", Sense::Maximize)];

const KINDS: &[(&str, Kind)] = &[
    ("continuous", Kind::Continuous),
    ("integer", Kind::Integer),
    ("binary", Kind::Binary),
];
