//! What a model file says besides the problem: its descriptions, and where derived columns come from.

use std::collections::HashMap;

use crate::validate::{Place, StageId};

/// A part of a model that can have a description.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    /// The model as a whole.
    Model,
    /// A stage.
    Stage(StageId),
    /// A variable, constraint or norm.
    Part(Place),
}

/// The notes of a model.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Notes {
    /// Free text on the parts that have any.
    pub descriptions: HashMap<Subject, String>,
    /// The last columns of the scenario table are multiples of these, and are named as the file
    /// spells them: `-yield`, `0.9*yield`.
    pub multiples_of: Vec<usize>,
}
