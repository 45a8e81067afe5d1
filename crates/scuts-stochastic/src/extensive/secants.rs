//! The secants that an extensive form holds of its squares.
//!
//! With only some of them the form is a relaxation, so its bounds hold. Its optimum is the
//! model's once it lies under no other.

use std::collections::BTreeSet;

use scuts_cuts::{Extensive, GridSquare};
use scuts_model::ProgramBuilder;

/// A square gets the secants within this many steps: at first of its target, and then of each
/// optimum that lies under one.
const REACH: i64 = 3;

/// Each as its square and its position.
#[derive(Default)]
pub(super) struct Secants(BTreeSet<(usize, i64)>);

impl Secants {
    pub fn add_to(&mut self, extensive: &mut Extensive) {
        if extensive.squares.is_empty() {
            return;
        }
        (0..extensive.squares.len()).for_each(|square| self.surround(square, 0));
        let mut builder = ProgramBuilder::from(&extensive.program);
        for &(square, k) in &self.0 {
            let (terms, side) = extensive.squares[square].secant(k);
            builder.row(side, terms, f64::INFINITY);
        }
        extensive.program = builder.build();
    }

    /// Takes in those around a point of the form. Returns whether it lay under a new one.
    pub fn extend(&mut self, squares: &[GridSquare], columns: &[f64]) -> bool {
        let before = self.0.len();
        for (index, square) in squares.iter().enumerate() {
            let k = square.position(columns);
            if square.is_violated(columns) && !self.0.contains(&(index, k)) {
                self.surround(index, k);
            }
        }
        self.0.len() > before
    }

    fn surround(&mut self, square: usize, k: i64) {
        self.0.extend((k - REACH..=k + REACH).map(|k| (square, k)));
    }
}
