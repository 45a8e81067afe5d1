//! Bounds and proofs of infeasibility from inexact duals.

use scuts_model::Program;

use crate::Duals;

/// The lower bound that any multipliers prove for the program within these column bounds.
pub fn dual_bound(
    _program: &Program,
    _lower: &[f64],
    _upper: &[f64],
    _duals: &Duals,
) -> Option<f64> {
    todo!()
}

/// The same for a zero objective. The program is infeasible where this is clearly positive.
pub fn infeasibility_margin(
    _program: &Program,
    _lower: &[f64],
    _upper: &[f64],
    _duals: &Duals,
) -> Option<f64> {
    todo!()
}
