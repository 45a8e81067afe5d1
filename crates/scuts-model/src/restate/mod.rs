//! Restates a second stage so that the costs which it spells with rows, cones and variables of
//! their own become norms and squares in its objective, where the cuts see them.

pub(crate) mod definitions;
mod derived;
pub(crate) mod epigraphs;
pub(crate) mod kinks;
pub(crate) mod regroup;
mod spelling;
mod uses;

pub use self::spelling::Reading;
pub(crate) use self::spelling::Spelling;
use crate::{Constraint, ModelData, Number};

/// The side by which a row holds a variable with this coefficient up, and its other side.
fn sides(row: &Constraint, coefficient: f64) -> (Number, Number) {
    if coefficient > 0.0 {
        (row.lower, row.upper)
    } else {
        (row.upper, row.lower)
    }
}

fn is_absent(side: Number) -> bool {
    side.fixed().is_some_and(f64::is_infinite)
}

/// Whether a row's sides are equal in every scenario.
fn is_equation(model: &ModelData, row: &Constraint) -> bool {
    row.lower == row.upper
        || model
            .scenarios
            .always(|at| row.lower.at(at) == row.upper.at(at))
}
