//! A bounded dual simplex for linear programs that are changed and solved again.
#![allow(unused_variables)]

use scuts_model::Program;

use crate::{Certificate, Stop, Trouble};

/// Where a column, or a row's activity, stands in a basis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// In the basis.
    Basic,
    /// At its lower bound or side.
    Lower,
    /// At its upper bound or side.
    Upper,
    /// Free and out of the basis, at zero.
    Zero,
}

/// When a solve may end before the optimum.
#[derive(Debug, Clone, Copy)]
pub struct Effort<'a> {
    /// End once the safe bound reaches this.
    pub cutoff: f64,
    /// End after this many pivots.
    pub pivots: usize,
    /// End on request.
    pub stop: &'a Stop,
}

impl<'a> Effort<'a> {
    /// No cutoff and no pivot limit.
    pub fn full(stop: &'a Stop) -> Self {
        Self {
            cutoff: f64::INFINITY,
            pivots: usize::MAX,
            stop,
        }
    }
}

/// How a solve ended. Every bound is a safe one, offset included.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    /// The point is optimal, and the duals prove this bound.
    Optimal(f64),
    /// The cutoff or the pivot limit was reached. The duals prove this bound, which may be minus infinity.
    Bounded(f64),
    /// Proven infeasible.
    Infeasible(Certificate),
    /// A verified ray that lowers the cost, with largest entry 1. `point` is feasible.
    Unbounded(Vec<f64>),
    /// Nothing is proven.
    Undecided(Trouble),
}

/// `lower <= terms <= upper`, to be added to a simplex.
#[derive(Debug, Clone, Copy)]
pub struct NewRow<'a> {
    /// The lower side.
    pub lower: f64,
    /// `(column, coefficient)`, each column once.
    pub terms: &'a [(usize, f64)],
    /// The upper side.
    pub upper: f64,
}

/// A linear program with a basis. All values in and out are unscaled.
#[derive(Debug, Clone)]
pub struct Simplex {}

impl Simplex {
    /// Loads the rows, bounds and costs of a program, ignoring cones and integrality.
    pub fn new(program: &Program) -> Self {
        todo!()
    }
    /// Takes the costs, offset, bounds and sides of a program with the loaded matrix. Keeps the basis.
    pub fn load_vectors(&mut self, program: &Program) {
        todo!()
    }
    /// The number of rows.
    pub fn rows(&self) -> usize {
        todo!()
    }
    /// Sets a column's bounds. Cheap when they do not change.
    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        todo!()
    }
    /// Sets a row's sides.
    pub fn set_sides(&mut self, row: usize, lower: f64, upper: f64) {
        todo!()
    }
    /// Sets a column's cost.
    pub fn set_cost(&mut self, column: usize, cost: f64) {
        todo!()
    }
    /// Appends rows, as basic.
    pub fn add_rows(&mut self, rows: &[NewRow<'_>]) {
        todo!()
    }
    /// Drops the rows whose flag is false, keeping the order of the rest. Those dropped should be basic.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        todo!()
    }
    /// The standing of each column, and then of each row.
    pub fn basis(&self) -> &[Standing] {
        todo!()
    }
    /// Sets the basis, repairing one that is singular or has the wrong count. Cheap when it is the current one.
    pub fn set_basis(&mut self, basis: &[Standing]) {
        todo!()
    }
    /// Solves from the current basis.
    pub fn solve(&mut self, effort: Effort<'_>) -> Outcome {
        todo!()
    }
    /// After an optimal solve: solves with other bounds on one column, then restores everything,
    /// the last solve's results included.
    pub fn probe(&mut self, column: usize, lower: f64, upper: f64, effort: Effort<'_>) -> Outcome {
        todo!()
    }
    /// The column values of the last solve.
    pub fn point(&self) -> &[f64] {
        todo!()
    }
    /// The row activities of the last solve.
    pub fn activities(&self) -> &[f64] {
        todo!()
    }
    /// The row multipliers behind the last bound, signed as in [`crate::Duals`].
    pub fn duals(&self) -> &[f64] {
        todo!()
    }
    /// The reduced costs behind the last bound, as in [`crate::Solved`].
    pub fn reduced_costs(&self) -> &[f64] {
        todo!()
    }
    /// The `(row, multiplier)` pairs whose sum of rows has coefficient 1 on this basic column
    /// and 0 on every other basic column.
    pub fn tableau_multipliers(&mut self, column: usize) -> Vec<(usize, f64)> {
        todo!()
    }
    /// The pivots made so far, probes included.
    pub fn pivots(&self) -> u64 {
        todo!()
    }
    /// A deterministic measure of the work done so far: roughly the nonzeros and entries touched.
    pub fn work(&self) -> u64 {
        todo!()
    }
}
