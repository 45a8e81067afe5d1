//! Clarabel.

use scuts_model::Program;

use crate::{Relaxed, Stop};

/// Solves the continuous relaxation of a program within these column bounds, which replace its own.
pub fn solve_conic(_program: &Program, _lower: &[f64], _upper: &[f64], _stop: &Stop) -> Relaxed {
    todo!()
}
