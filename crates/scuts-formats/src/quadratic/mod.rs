//! Writes the quadratic rows and objective of an MPS or LP file as norms, or refuses them as not convex.
//!
//! `elimination` splits a quadratic function into squares, and `convex` decides what they state.

mod convex;
mod elimination;

pub(crate) use convex::{Convex, Function, Refusal, Scope, sum_of_squares};
