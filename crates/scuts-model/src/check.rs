//! The solution checker: feasibility and cost from the model alone.

use crate::{Model, Point};

/// The worst violation of one kind of requirement.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Violation {
    /// Its size, relative to the side where that exceeds 1. Zero if nothing is violated.
    pub size: f64,
    /// The variable, constraint or norm, and its scenario. Empty if nothing is violated.
    pub place: String,
}

/// What the checker found at a point.
#[derive(Debug, Clone, PartialEq)]
pub struct Check {
    /// The objective, in the model's sense, under the worst distribution if there are several.
    pub objective: f64,
    /// The second-stage objective of each scenario, in the model's sense.
    pub costs: Vec<f64>,
    /// The worst violation of a variable's bound.
    pub bounds: Violation,
    /// The worst violation of a constraint or an `at_most` norm.
    pub rows: Violation,
    /// The largest distance of an integer variable from an integer.
    pub integrality: Violation,
}

impl Check {
    /// Whether every violation is within tolerance.
    pub fn is_feasible(&self) -> bool {
        todo!()
    }
}

/// Evaluates a point.
pub fn check(_model: &Model, _point: &Point) -> Check {
    todo!()
}
