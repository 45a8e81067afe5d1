//! From an integral master point to a solution, and from the scenarios' exact costs to bounds.
//!
//! The exact recourse cost depends only on the linking variables. Once a node has fixed them all,
//! it is a bound on the master's total; that makes branching on them exact.

use std::collections::BTreeMap;

use scuts_model::Point;
use scuts_relax::polish;

use super::Benders;
use super::master::{SUM_ERROR, Support};
use crate::board::is_contradiction;
use crate::gap::resolution;
use crate::linear::Cut;
use crate::recourse::Precision;
use crate::relaxation::{Completion, Goal, Next, Place};
use crate::tree::Domain;

/// The share of the gap that the scenarios' searches may leave open.
const RECOURSE_SHARE: f64 = 0.25;

/// A decision is solved exactly at once if its bound lies within this share of the gap above the
/// tree's. Any other waits its turn, which a better incumbent may spare it.
const URGENT_SHARE: f64 = 0.1;

/// The nodes of each scenario's search at a decision's first exact solve. A poor decision can have
/// very hard scenarios, which a better incumbent then rules out at once.
const FIRST_EFFORT: u64 = 500;

/// The factor on those nodes at each later solve.
const EFFORT_GROWTH: u64 = 8;

/// The scenario work from which a root counts as long.
const LONG_ROOT: u64 = 200_000_000;

/// What is known of the exact recourse cost at one value of the linking variables.
#[derive(Debug, Clone, Copy)]
pub(super) struct Known {
    pub bound: f64,
    /// The first-stage cost for which the scenarios were last solved.
    first_cost: f64,
    precision: Precision,
    /// Whether that left the bound short of a solution.
    is_open: bool,
    /// Whether its node has since been set aside, and so has earned more effort.
    is_set_aside: bool,
}

impl Known {
    /// Whether solving the scenarios again could tell nothing new.
    fn answers(self, first_cost: f64, precision: Precision, cutoff: f64) -> bool {
        let is_as_precise = self.precision.nodes >= precision.nodes
            && self.precision.tolerance <= 2.0 * precision.tolerance;
        first_cost + self.bound >= cutoff
            || (is_as_precise && self.first_cost <= first_cost + resolution(first_cost))
    }
}

/// The decisions solved exactly, in a row and without narrowing the gap, after which a search over
/// unbounded linking integers is taken to be endless.
const STALLED_DECISIONS: u32 = 200;

/// A decision counts if integer recourse adds this share of the gap to its cost, and the gap has
/// narrowed once it has lost this share.
const STALL_SHARE: f64 = 0.25;

/// How long the gap has stayed as it is.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stall {
    gap: Option<f64>,
    decisions: u32,
}

impl Stall {
    /// Counts a new decision. The gap is infinite without an incumbent.
    fn observe(&mut self, gap: f64) {
        if gap.is_finite() && self.gap.is_none_or(|old| gap < (1.0 - STALL_SHARE) * old) {
            (self.gap, self.decisions) = (Some(gap), 0);
        }
        self.decisions += 1;
    }
}

/// The values of the linking variables, as a key.
pub(super) fn key(linking: &[usize], x: &[f64]) -> Vec<u64> {
    linking
        .iter()
        .map(|&variable| (x[variable] + 0.0).to_bits())
        .collect()
}

impl Benders<'_> {
    /// The proven recourse cost of a node that has fixed every linking variable.
    pub(super) fn known_bound(&self, domain: &Domain) -> f64 {
        let is_fixed = self
            .linking
            .iter()
            .all(|&variable| domain.is_fixed(variable));
        let known = is_fixed
            .then(|| self.known.get(&key(self.linking, &domain.lower)))
            .flatten();
        known.map_or(f64::NEG_INFINITY, |known| known.bound)
    }

    /// Whether decisions are being ruled out one by one from an infinite supply. The extensive form
    /// can branch on the recourse, which rules out many at once.
    pub(super) fn is_endless(&self) -> bool {
        let is_unbounded = |&variable: &usize| {
            let (lower, upper) = self.root_bounds[variable];
            (upper - lower).is_infinite()
        };
        self.stall.decisions >= STALLED_DECISIONS && self.linking.iter().any(is_unbounded)
    }

    pub(super) fn complete_point(
        &mut self,
        domain: &Domain,
        point: &[f64],
        goal: Goal,
        place: Place,
    ) -> Completion {
        let first_stage = self.master.formulation.first_stage();
        let polished = polish(first_stage, &point[..self.master.total], self.stop);
        let first = polished.as_deref().unwrap_or(point);
        let (x, first_cost) = (self.master.decision(first), self.master.first_cost(first));
        let total = point[self.master.total];
        let mut tightened = self.evaluate_once(x, point);
        let relaxed = self.last.as_ref().and_then(|last| last.total.clone());
        let estimate = first_cost + relaxed.as_ref().map_or(total, |relaxed| relaxed.value);
        let is_infeasible = self.last.as_ref().is_some_and(|last| last.infeasible);
        let is_ruled_out = (is_infeasible && tightened) || estimate >= goal.cutoff;
        // The cuts of an earlier evaluation here may still be waiting in the pool.
        let is_underpriced = tightened || estimate - first_cost > total + resolution(estimate);
        if is_ruled_out || (tightened && self.has_recourse_gap && place != Place::Heuristic) {
            return Completion {
                solution: None,
                next: Next::solve_again_if(is_underpriced),
            };
        }
        let is_fixed = self
            .linking
            .iter()
            .all(|&variable| domain.is_fixed(variable));
        let corner = self.distance_from_corner(x);
        let is_decisive = place != Place::Heuristic && !tightened && (is_fixed || corner.is_some());
        let patience = goal
            .gap
            .at(self.bound)
            .max(URGENT_SHARE * (goal.cutoff - goal.frontier));
        if is_decisive && self.has_recourse_gap && self.bound - goal.frontier > patience {
            return Completion {
                solution: None,
                next: Next::Wait,
            };
        }
        let tolerance = RECOURSE_SHARE
            * goal.gap.at(if is_decisive {
                estimate.abs().min(goal.cutoff.abs())
            } else {
                estimate
            });

        let key = key(self.linking, x);
        let before = self.known.get(&key).copied();
        let nodes = match before {
            _ if !is_decisive => Precision::ROUGH,
            Some(known) if is_fixed && known.is_set_aside => {
                known.precision.nodes.saturating_mul(EFFORT_GROWTH)
            }
            Some(known) => known.precision.nodes.max(FIRST_EFFORT),
            None => FIRST_EFFORT,
        };
        let precision = Precision::new(tolerance, nodes);
        let mut solution = None;
        if !before.is_some_and(|known| known.answers(first_cost, precision, goal.cutoff)) {
            let completed = self.recourse.complete(
                x,
                self.recourse.bounds(),
                precision,
                goal.cutoff - first_cost,
            );
            let bound = completed
                .bound
                .max(before.map_or(f64::NEG_INFINITY, |known| known.bound));
            let gap = goal.cutoff - self.board.bound();
            let is_new =
                before.is_none_or(|known| is_decisive && known.precision.nodes < precision.nodes);
            if is_new
                && place != Place::Heuristic
                && first_cost + bound - estimate >= STALL_SHARE * gap
            {
                self.stall.observe(gap);
            }

            let value = completed.values.and_then(|second| {
                self.board.offer(Point {
                    first: x.to_vec(),
                    second,
                })
            });
            // The master's cost of a first-stage norm may exceed the point's own.
            if let Some(value) = value.filter(|&value| is_contradiction(first_cost + bound, value))
                && self.master.formulation.model().first.norms.is_empty()
            {
                self.board.report_fault(first_cost + bound, value);
            }
            let is_open = value.is_none_or(|value| value - first_cost - bound > 2.0 * tolerance);
            self.known.insert(
                key.clone(),
                Known {
                    bound,
                    first_cost,
                    precision,
                    is_open,
                    is_set_aside: false,
                },
            );
            solution = value.map(|value| (value, point.to_vec()));
            // A closer look is due if the objective turned out much smaller than its estimate.
            tightened |= is_decisive
                && value.is_some_and(|value| 2.0 * RECOURSE_SHARE * goal.gap.at(value) < tolerance);
            if let Some(cut) = corner.and_then(|corner| self.integer_cut(corner, x, relaxed, bound))
            {
                tightened |= cut.violation(point).is_some();
                self.polyhedron.keep(cut, "integer L-shaped");
            }
        }
        if let Some(known) = self.known.get_mut(&key).filter(|_| is_fixed) {
            if is_decisive
                && self.has_recourse_gap
                && known.is_open
                && nodes < u64::MAX
                && first_cost + known.bound < goal.cutoff
            {
                known.is_set_aside = true;
                return Completion {
                    solution,
                    next: Next::SetAside,
                };
            }
            tightened |= known.bound > total + 0.01 * resolution(estimate);
        }
        Completion {
            solution,
            next: Next::solve_again_if(tightened),
        }
    }

    /// Gives the board a solution while a long root is still converging, in case a limit ends it.
    pub(super) fn secure_incumbent(&mut self, goal: Goal) {
        let is_due = !self.root_bounds.is_empty()
            && self.recourse.work() >= LONG_ROOT
            && !self.board.objective().is_finite();
        let Some((point, cost)) = self.inner.as_ref().filter(|_| is_due) else {
            return;
        };
        let x = self.master.decision(point);
        if x.iter()
            .zip(&self.master.program.integer)
            .all(|(value, integer)| !integer || value.fract() == 0.0)
        {
            let bounds = vec![f64::NEG_INFINITY; self.master.formulation.model().scenarios.len()];
            let completed = self.recourse.complete(
                x,
                bounds,
                Precision::new(goal.gap.at(*cost), Precision::ROUGH),
                f64::INFINITY,
            );
            completed.values.and_then(|second| {
                self.board.offer(Point {
                    first: x.to_vec(),
                    second,
                })
            });
        }
    }

    /// If every linking variable is an integer at one of its global bounds: the cut that keeps
    /// their total distance from there at 1 or more.
    fn distance_from_corner(&self, x: &[f64]) -> Option<Cut> {
        let mut cut = Cut {
            terms: Vec::new(),
            lower: 1.0,
            family: None,
        };
        for &variable in self.linking {
            let (lower, upper) = self.root_bounds[variable];
            if !self.master.program.integer[variable]
                || (x[variable] != lower && x[variable] != upper)
            {
                return None;
            }
            let sign = if x[variable] == lower { 1.0 } else { -1.0 };
            cut.terms.push((variable, sign));
            cut.lower += sign * x[variable];
        }
        Some(cut)
    }

    /// The integer L-shaped cut (Laporte and Louveaux, 1993) of a corner, built on its Benders cut:
    ///
    /// ```text
    /// total >= relaxed(x) + (exact - relaxed(corner)) (1 - distance(x, corner))
    /// ```
    ///
    /// At every other integer point the distance is at least 1, so the Benders cut implies it.
    fn integer_cut(
        &self,
        distance: Cut,
        x: &[f64],
        relaxed: Option<Support>,
        exact: f64,
    ) -> Option<Cut> {
        if exact == f64::INFINITY {
            return Some(distance);
        }
        let relaxed = relaxed.filter(|relaxed| exact - relaxed.value > resolution(exact))?;
        let mut cut = self.master.cut(
            Some(self.master.total),
            &relaxed,
            &self.master.coordinates(x),
        );
        let excess = exact - relaxed.value;
        let mut terms: BTreeMap<_, _> = cut.terms.into_iter().collect();
        for (variable, sign) in distance.terms {
            *terms.entry(variable).or_default() += excess * sign;
        }
        cut.terms = terms.into_iter().collect();
        cut.lower += excess * distance.lower - SUM_ERROR * (excess * distance.lower).abs();
        Some(cut)
    }
}
