//! What the exact solves have shown of each decision's recourse cost.
//!
//! That cost depends only on the linking variables. Once a node has fixed them all, it is a bound
//! on the master's total; that makes branching on them exact.

use std::collections::BTreeMap;

use scuts_mip::{Precision, resolution};

#[derive(Debug, Clone, Copy)]
pub(super) struct KnownCost {
    pub bound: f64,
    /// The first-stage cost for which the scenarios were last solved.
    pub first_cost: f64,
    pub precision: Precision,
    /// Whether that left the bound short of a solution.
    pub is_open: bool,
    /// Whether its node has since been set aside, and so has earned more effort.
    pub is_set_aside: bool,
}

impl KnownCost {
    /// Whether solving the scenarios again could tell nothing new.
    pub fn answers(self, first_cost: f64, precision: Precision, cutoff: f64) -> bool {
        let is_as_precise = self.precision.nodes >= precision.nodes
            && self.precision.tolerance <= 2.0 * precision.tolerance;
        first_cost + self.bound >= cutoff
            || (is_as_precise && self.first_cost <= first_cost + resolution(first_cost))
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct KnownCosts(BTreeMap<Vec<u64>, KnownCost>);

impl KnownCosts {
    pub fn get(&self, linking: &[usize], x: &[f64]) -> Option<KnownCost> {
        self.0.get(&key(linking, x)).copied()
    }

    pub fn set(&mut self, linking: &[usize], x: &[f64], known: KnownCost) {
        self.0.insert(key(linking, x), known);
    }
}

/// The values of the linking variables, as a key. Adding zero turns -0 into 0.
pub(super) fn key(linking: &[usize], x: &[f64]) -> Vec<u64> {
    linking
        .iter()
        .map(|&variable| (x[variable] + 0.0).to_bits())
        .collect()
}
