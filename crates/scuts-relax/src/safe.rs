//! Bounds and proofs of infeasibility from inexact duals.
//!
//! For row multipliers `y`, cone multipliers `z` in the dual cone and `r = cost - matrix' y - z`,
//! every feasible point has `cost x = y (matrix x) + z x + r x`. The first term is bounded by the
//! row sides, the second by zero and the third by the column bounds.

use scuts_model::tolerance::ROUND_OFF;
use scuts_model::{Cone, Program, p_norm};

use crate::Duals;

/// A bound this large stands for no bound, so it is not charged for round-off.
const NO_BOUND: f64 = 1e20;

/// The lower bound that any multipliers prove for the program within these column bounds.
///
/// A multiplier that prices an absent side counts as zero, and cone multipliers are shrunk into the
/// dual cone. `None` where a reduced cost beyond round-off points to an absent bound.
pub fn dual_bound(program: &Program, lower: &[f64], upper: &[f64], duals: &Duals) -> Option<f64> {
    let proof = prove(program, Claim::Bound, lower, upper, duals)?;
    Some(proof.value)
}

/// The same for a zero objective. The program is infeasible where this is clearly positive.
pub fn infeasibility_margin(
    program: &Program,
    lower: &[f64],
    upper: &[f64],
    duals: &Duals,
) -> Option<f64> {
    crossing(program, lower, upper).or_else(|| {
        let proof = prove(program, Claim::Infeasibility, lower, upper, duals)?;
        Some(proof.value)
    })
}

/// The most by which a lower bound or side exceeds its upper one, if any does.
pub(crate) fn crossing(program: &Program, lower: &[f64], upper: &[f64]) -> Option<f64> {
    let sides = program.row_lower.iter().zip(&program.row_upper);
    let ranges = lower.iter().zip(upper).chain(sides);
    ranges
        .filter(|&(&low, &high)| low > high || low == f64::INFINITY || high == f64::NEG_INFINITY)
        .map(|(low, high)| (low - high).min(f64::MAX))
        .reduce(f64::max)
}

/// What multipliers are meant to prove.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Claim {
    /// A bound on the program's objective.
    Bound,
    /// A positive bound on the zero objective.
    Infeasibility,
}

impl Claim {
    pub(crate) fn cost(self, program: &Program, column: usize) -> f64 {
        match self {
            Self::Bound => program.cost[column],
            Self::Infeasibility => 0.0,
        }
    }
}

/// A proven bound and what it rests on.
#[derive(Debug)]
pub(crate) struct DualBound {
    /// The bound, less the round-off of its sum.
    pub value: f64,
    /// The sum of the absolute terms of `value`.
    pub magnitude: f64,
    /// The reduced costs, zero where they were neglected.
    pub reduced_costs: Vec<f64>,
    /// Each `(column, reduced cost)` that was taken for zero.
    pub neglected: Vec<(usize, f64)>,
}

/// Evaluates the bound. A reduced cost is charged over its column's bounds. Where the bound is
/// absent, it must be the round-off of its own terms.
pub(crate) fn prove(
    program: &Program,
    claim: Claim,
    lower: &[f64],
    upper: &[f64],
    duals: &Duals,
) -> Option<DualBound> {
    let columns = program.columns();
    let cones_fit = duals.cones.is_empty() || duals.cones.len() == columns;
    if duals.rows.len() != program.rows() || !cones_fit {
        return None;
    }
    let mut reduced_costs: Vec<f64> = (0..columns).map(|j| claim.cost(program, j)).collect();
    let mut terms: Vec<f64> = reduced_costs.iter().map(|cost| cost.abs()).collect();

    let mut sum = Sum::default();
    if claim == Claim::Bound {
        sum.add(program.offset);
    }
    let mut magnitude = 0.0;

    for (row, &dual) in duals.rows.iter().enumerate() {
        let side = priced_side(program, row, dual);
        if dual == 0.0 || side.is_infinite() {
            continue;
        }
        sum.add(dual * side);
        magnitude += (dual * side).abs();

        for (column, a) in program.row(row) {
            reduced_costs[column] -= a * dual;
            terms[column] += (a * dual).abs();
        }
    }
    for cone in program.cones.iter().filter(|_| !duals.cones.is_empty()) {
        let heads = cone.heads().map(|head| (head, duals.cones[head].max(0.0)));
        let shrink = dual_cone_shrink(cone, &duals.cones);
        let members = cone.members.iter().map(|&j| (j, shrink * duals.cones[j]));
        for (column, dual) in members.chain(heads) {
            reduced_costs[column] -= dual;
            terms[column] += dual.abs();
        }
    }

    let mut neglected = Vec::new();

    for (column, reduced) in reduced_costs.iter_mut().enumerate() {
        if *reduced == 0.0 {
            continue;
        }
        let bound = if *reduced > 0.0 {
            lower[column]
        } else {
            upper[column]
        };
        if bound.abs() >= NO_BOUND && reduced.abs() <= ROUND_OFF * terms[column] {
            neglected.push((column, std::mem::take(reduced)));
        } else {
            sum.add(*reduced * bound);
            magnitude += terms[column] * bound.abs();
        }
    }
    let value = sum.total() - f64::EPSILON * magnitude;
    value.is_finite().then_some(DualBound {
        value,
        magnitude,
        reduced_costs,
        neglected,
    })
}

/// Changes multipliers into those that [`prove`] would use in their place.
pub(crate) fn make_admissible(program: &Program, duals: &mut Duals) {
    for (row, dual) in duals.rows.iter_mut().enumerate() {
        if priced_side(program, row, *dual).is_infinite() {
            *dual = 0.0;
        }
    }
    for cone in &program.cones {
        let shrink = dual_cone_shrink(cone, &duals.cones);
        cone.members.iter().for_each(|&j| duals.cones[j] *= shrink);
        cone.heads()
            .for_each(|head| duals.cones[head] = duals.cones[head].max(0.0));
    }
}

/// The side of a row that a multiplier of this sign prices.
fn priced_side(program: &Program, row: usize, dual: f64) -> f64 {
    if dual > 0.0 {
        program.row_lower[row]
    } else {
        program.row_upper[row]
    }
}

/// The factor on the members' multipliers that brings them into the dual cone.
pub(crate) fn dual_cone_shrink(cone: &Cone, duals: &[f64]) -> f64 {
    let (norm, radius) = (dual_norm(cone, duals), dual_radius(cone, duals));
    if norm > radius { radius / norm } else { 1.0 }
}

/// The greatest dual norm that the heads' multipliers allow: `2 sqrt(u v)` in a rotated cone.
pub(crate) fn dual_radius(cone: &Cone, duals: &[f64]) -> f64 {
    cone.radius(duals).max(0.0) * if cone.factor.is_some() { 2.0 } else { 1.0 }
}

/// The q-norm of the members' multipliers, where `1/p + 1/q = 1`.
pub(crate) fn dual_norm(cone: &Cone, duals: &[f64]) -> f64 {
    p_norm(
        cone.p / (cone.p - 1.0),
        cone.members.iter().map(|&j| duals[j]),
    )
}

/// Neumaier's compensated sum, whose error does not grow with the number of terms.
#[derive(Default)]
struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        let next = self.rounded + term;
        self.lost += if self.rounded.abs() >= term.abs() {
            (self.rounded - next) + term
        } else {
            (term - next) + self.rounded
        };
        self.rounded = next;
    }

    fn total(&self) -> f64 {
        self.rounded + self.lost
    }
}
