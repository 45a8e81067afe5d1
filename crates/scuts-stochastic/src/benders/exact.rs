//! An integral master point: whether to solve its scenarios exactly, how hard, and what follows.

use scuts_mip::{
    Completion, Cut, Domain, Next, Occasion, Precision, Pruning, is_contradiction, resolution,
};
use scuts_relax::polish;

use super::Benders;
use super::known::KnownCost;
use crate::recourse::{ScenarioWork, Support};

/// The share of the gap that the scenarios' searches may leave open.
const RECOURSE_SHARE: f64 = 0.25;

/// A decision is solved exactly at once if its bound is at most `least bound + URGENT_SHARE *
/// (cutoff - least bound)`. Any other waits its turn, which a better incumbent may spare it.
const URGENT_SHARE: f64 = 0.1;

/// The nodes of each scenario's search at a decision's first exact solve. A poor decision can have
/// very hard scenarios, which a better incumbent then rules out at once.
const FIRST_EFFORT: u64 = 500;

/// The factor on those nodes at each later solve.
const EFFORT_GROWTH: u64 = 8;

/// A root that has done this much scenario work without an incumbent looks for one.
const LONG_ROOT: u64 = 200_000_000;

/// An integral master point whose scenarios' relaxations have been solved.
struct Candidate<'p> {
    point: &'p [f64],
    x: &'p [f64],
    first_cost: f64,
    /// The relaxed recourse cost, if every scenario has one.
    relaxed: Option<Support>,
    /// The first cost plus that, or plus the master's guess at it.
    estimate: f64,
    /// Whether the node has fixed every linking variable.
    is_fixed: bool,
    /// The cut that excludes it alone, if it is a corner of the linking variables' box.
    corner: Option<Cut>,
    /// Whether its exact cost can close its node. Otherwise any solution will do.
    is_decisive: bool,
}

impl<S: ScenarioWork> Benders<'_, S> {
    pub(super) fn complete_point(
        &mut self,
        domain: &Domain,
        point: &[f64],
        pruning: Pruning,
        occasion: Occasion,
    ) -> Completion {
        let polished = polish(
            self.master.formulation.first_stage(),
            &point[..self.master.total],
            self.stop,
        );
        let first = polished.as_deref().unwrap_or(point);
        let is_cut_off = self.evaluate_once(self.master.decision(first), point);
        let candidate = self.candidate(
            domain,
            point,
            first,
            occasion != Occasion::Heuristic && !is_cut_off,
        );
        if let Some(next) = self.reason_to_put_off(&candidate, is_cut_off, pruning, occasion) {
            return Completion {
                solution: None,
                next,
            };
        }
        let precision = self.precision(&candidate, pruning);
        let (value, has_learnt) = self.solve_exactly(&candidate, precision, pruning, occasion);
        let next = self.next_step(&candidate, is_cut_off || has_learnt, precision, pruning);
        Completion {
            solution: value.map(|value| (value, point.to_vec())),
            next,
        }
    }

    fn candidate<'p>(
        &self,
        domain: &Domain,
        point: &'p [f64],
        first: &'p [f64],
        stands: bool,
    ) -> Candidate<'p> {
        let (x, first_cost) = (self.master.decision(first), self.master.first_cost(first));
        let relaxed = self.last.as_ref().and_then(|last| last.total.clone());
        let estimate = first_cost
            + relaxed
                .as_ref()
                .map_or(point[self.master.total], |relaxed| relaxed.value);
        let (is_fixed, corner) = (self.is_linking_fixed(domain), self.distance_from_corner(x));
        let is_decisive = stands && (is_fixed || corner.is_some());
        Candidate {
            point,
            x,
            first_cost,
            relaxed,
            estimate,
            is_fixed,
            corner,
            is_decisive,
        }
    }

    /// What the node should do instead of an exact solve, if the relaxations rule the decision
    /// out, or other nodes are more promising.
    fn reason_to_put_off(
        &self,
        candidate: &Candidate<'_>,
        is_cut_off: bool,
        pruning: Pruning,
        occasion: Occasion,
    ) -> Option<Next> {
        let Candidate {
            point,
            first_cost,
            estimate,
            ..
        } = *candidate;
        let is_infeasible = self.last.as_ref().is_some_and(|last| last.is_infeasible);
        let is_dear = self.has_recourse_gap && occasion != Occasion::Heuristic;
        if estimate >= pruning.cutoff || (is_cut_off && (is_infeasible || is_dear)) {
            // The cuts of an earlier evaluation here may still be waiting in the pool.
            let is_underpriced =
                estimate - first_cost > point[self.master.total] + resolution(estimate);
            return Some(Next::solve_again_if(is_cut_off || is_underpriced));
        }
        let urgent = pruning
            .gap
            .at(self.bound)
            .max(URGENT_SHARE * (pruning.cutoff - pruning.frontier));
        (candidate.is_decisive && self.has_recourse_gap && self.bound - pruning.frontier > urgent)
            .then_some(Next::Wait)
    }

    fn precision(&self, candidate: &Candidate<'_>, pruning: Pruning) -> Precision {
        if !candidate.is_decisive {
            return Precision::new(
                RECOURSE_SHARE * pruning.gap.at(candidate.estimate),
                Precision::ROUGH,
            );
        }
        let nodes = match self.known.get(self.linking, candidate.x) {
            Some(known) if candidate.is_fixed && known.is_set_aside => {
                known.precision.nodes.saturating_mul(EFFORT_GROWTH)
            }
            Some(known) => known.precision.nodes.max(FIRST_EFFORT),
            None => FIRST_EFFORT,
        };
        Precision::new(
            RECOURSE_SHARE
                * pruning
                    .gap
                    .at(candidate.estimate.abs().min(pruning.cutoff.abs())),
            nodes,
        )
    }

    /// Solves the scenarios, unless their answer is known. Returns the checked objective, if there
    /// is one, and whether the node should be solved again.
    fn solve_exactly(
        &mut self,
        candidate: &Candidate<'_>,
        precision: Precision,
        pruning: Pruning,
        occasion: Occasion,
    ) -> (Option<f64>, bool) {
        let Candidate {
            x,
            first_cost,
            is_decisive,
            ..
        } = *candidate;
        let before = self.known.get(self.linking, x);
        if before.is_some_and(|known| known.answers(first_cost, precision, pruning.cutoff)) {
            return (None, false);
        }
        let gap = pruning.cutoff - self.tracker.bound();
        let exact = self
            .scenarios
            .solve_exactly(x, precision, pruning.cutoff - first_cost);
        let bound = exact
            .bound
            .max(before.map_or(f64::NEG_INFINITY, |known| known.bound));
        if occasion != Occasion::Heuristic
            && before.is_none_or(|known| is_decisive && known.precision.nodes < precision.nodes)
        {
            self.stall
                .observe(first_cost + bound - candidate.estimate, gap);
        }
        // The master's cost of a first-stage norm may exceed the point's own.
        if let Some(value) = exact
            .value
            .filter(|&value| is_contradiction(first_cost + bound, value))
            && self.master.formulation.model().first.norms.is_empty()
        {
            self.tracker.report_fault(first_cost + bound, value);
        }
        let is_open = exact
            .value
            .is_none_or(|value| value - first_cost - bound > 2.0 * precision.tolerance);
        self.known.set(
            self.linking,
            x,
            KnownCost {
                bound,
                first_cost,
                precision,
                is_open,
                is_set_aside: false,
            },
        );
        // A closer look is due if the objective turned out much smaller than its estimate.
        let is_too_rough = is_decisive
            && exact.value.is_some_and(|value| {
                2.0 * RECOURSE_SHARE * pruning.gap.at(value) < precision.tolerance
            });
        (
            exact.value,
            self.add_integer_cut(candidate, bound) || is_too_rough,
        )
    }

    /// Returns whether there is a cut, and it cuts the point off.
    fn add_integer_cut(&mut self, candidate: &Candidate<'_>, exact: f64) -> bool {
        let cut = candidate.corner.clone().and_then(|corner| {
            self.integer_cut(corner, candidate.x, candidate.relaxed.clone(), exact)
        });
        cut.is_some_and(|cut| {
            self.lp
                .keep(cut, "integer L-shaped")
                .violation(candidate.point)
                .is_some()
        })
    }

    /// A node that has fixed the decision takes its exact cost as a bound, or waits for more effort.
    fn next_step(
        &mut self,
        candidate: &Candidate<'_>,
        has_learnt: bool,
        precision: Precision,
        pruning: Pruning,
    ) -> Next {
        let Some(known) = self
            .known
            .get(self.linking, candidate.x)
            .filter(|_| candidate.is_fixed)
        else {
            return Next::solve_again_if(has_learnt);
        };
        let can_win = known.is_open && candidate.first_cost + known.bound < pruning.cutoff;
        if candidate.is_decisive && self.has_recourse_gap && can_win && precision.nodes < u64::MAX {
            self.known.set(
                self.linking,
                candidate.x,
                KnownCost {
                    is_set_aside: true,
                    ..known
                },
            );
            return Next::SetAside;
        }
        Next::solve_again_if(
            has_learnt
                || known.bound
                    > candidate.point[self.master.total] + 0.01 * resolution(candidate.estimate),
        )
    }

    /// Whether the scenarios have been dear enough to settle for any decision within the gap,
    /// and not go on to the master's vertex.
    pub(super) fn is_long_root(&self) -> bool {
        !self.root_bounds.is_empty() && self.scenarios.work() >= LONG_ROOT
    }

    /// Finds the recourse of a long root's best point: in case a limit ends the root, or to close it.
    pub(super) fn secure_incumbent(&mut self, pruning: Pruning) {
        let is_due = |&(_, cost): &(_, f64)| {
            self.scenarios.work() >= 4 * self.secured_at
                || cost - self.bound <= pruning.gap.at(cost)
        };
        if self.is_long_root() && self.stability_centre.as_ref().is_some_and(is_due) {
            self.complete_centre(pruning);
        }
    }

    /// Finds the recourse of the best point, if that is integral, and beats the incumbent by the gap or closes it.
    pub(super) fn complete_centre(&mut self, pruning: Pruning) {
        let Some((point, cost)) = self.stability_centre.clone() else {
            return;
        };
        let x = self.master.decision(&point);
        let (gap, incumbent) = (pruning.gap.at(cost), self.tracker.objective());
        let would_close = cost - self.bound <= gap && self.bound < pruning.gap.cutoff(incumbent);
        if (cost + gap < incumbent || would_close)
            && x.iter()
                .zip(&self.master.program.integer)
                .all(|(value, integer)| !integer || value.fract() == 0.0)
        {
            let value = self
                .scenarios
                .find_recourse(x, Precision::new(gap, Precision::ROUGH));
            self.found = value
                .map(|value| (value, point.clone()))
                .or(self.found.take());
            self.secured_at = self.scenarios.work();
        }
    }
}
