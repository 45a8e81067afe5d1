//! The life of one node: solve, tighten, then close it or branch.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use super::branching::{Choice, Selection};
use super::node::{Branch, Node, Path};
use super::pseudocost::score;
use super::worker::Worker;
use super::{Emphasis, Source};
use super::{Next, Occasion, Outcome, Relaxation};
use crate::domain::Change;
use crate::gap::resolution;
use crate::lp::LpRelaxation;
use crate::phase;
use crate::report::NodeRecord;

/// A branch is given up, with its bound kept, after this many failed relaxations in a row.
const MOST_FAILURES: u32 = 12;

/// A node branches at the latest after this many refinements or completions.
const MOST_ROUNDS: usize = 200;

/// It branches after this many completions of points that are integral only within the tolerance.
/// What those teach is about the rounded point, and may never move the node's own.
const MOST_ROUNDINGS: usize = 5;

/// A node nearly ties with the incumbent if `incumbent - bound <= NEAR_TIE * resolution(bound)`.
const NEAR_TIE: f64 = 10.0;

/// A reduced cost smaller than this fixes nothing.
const SMALLEST_REDUCED_COST: f64 = 1e-7;

/// How the work on a node ended.
enum NodeEnd {
    /// Nothing in it is left to search; its bound stands.
    Closed,
    /// A stop was requested.
    Stopped,
    /// The relaxation has an improving ray.
    Unbounded,
    /// Branch on a fractional column.
    Fractional { choice: Choice, own_bound: f64 },
    /// The point is integral and does not close the node: branch below, at and above a value.
    Integral { column: usize, value: f64 },
    /// Come back to it when it has the least bound.
    Waiting,
    /// Come back to it when the other nodes have had their turn.
    SetAside,
    /// The relaxation failed.
    Failed,
}

impl NodeEnd {
    /// Its name in the trace, for a node with this bound.
    fn name(&self, bound: f64, found_incumbent: bool) -> &'static str {
        match self {
            Self::Closed if found_incumbent => "solution",
            Self::Closed if bound == f64::INFINITY => "infeasible",
            Self::Closed => "pruned",
            Self::Fractional { .. } | Self::Integral { .. } => "branched",
            Self::Waiting | Self::SetAside | Self::Stopped => "postponed",
            Self::Unbounded => "unbounded",
            Self::Failed => "failed",
        }
    }
}

impl<R: Relaxation> Worker<'_, R> {
    /// Solves a node and returns its children, the most promising first.
    pub(super) fn expand(&mut self, mut node: Node<R::Start>) -> Vec<Node<R::Start>> {
        self.domain.undo(0);
        if let Some(path) = &node.path {
            path.apply(&mut self.domain);
        }
        self.domain.skip_propagation();
        let mark = self.domain.mark();
        if let Some(Branch { change, .. }) = node.branch {
            self.domain
                .tighten(change.column, change.lower, change.upper);
        }
        if let Some(start) = node.start.as_ref().filter(|_| !self.warm) {
            self.relaxation.restore(start);
        }
        self.warm = true;
        let (number, incumbent) = (self.node_number(), self.incumbent_value());
        let entered = self
            .search
            .reporter
            .is_some_and(|reporter| reporter.wants_records())
            .then(Instant::now);
        self.start_audit(number, node.depth);
        self.audit_bound("the bound from the parent's strong branching", node.bound);
        let fate = self
            .survive(|worker| worker.settle(&mut node))
            .unwrap_or(NodeEnd::Failed);
        self.audit_cuts();
        if let Some(branch) = node
            .branch
            .filter(|_| !matches!(fate, NodeEnd::Failed | NodeEnd::Stopped))
        {
            let reached = if let NodeEnd::Fractional { own_bound, .. } = fate {
                own_bound
            } else {
                node.bound
            };
            self.pseudocosts.observe(
                branch.change.column,
                branch.distance,
                reached - branch.parent_bound,
            );
        }
        self.spent.nodes += u64::from(!matches!(fate, NodeEnd::Stopped));
        let branches = match fate {
            NodeEnd::Closed | NodeEnd::Waiting | NodeEnd::SetAside => Vec::new(),
            NodeEnd::Stopped => return vec![node],
            NodeEnd::Unbounded => {
                self.unbounded = true;
                Vec::new()
            }
            NodeEnd::Fractional { choice, own_bound } => split_fraction(&choice, own_bound),
            NodeEnd::Integral { column, value } => self.split_around(column, value),
            NodeEnd::Failed if node.failures < MOST_FAILURES => self.split_blindly(),
            NodeEnd::Failed => Vec::new(),
        };
        if let Some(entered) = entered {
            self.records.push(NodeRecord {
                id: number,
                parent: node.parent,
                depth: node.depth,
                branching: node
                    .branch
                    .map(|Branch { change, .. }| (change.column, change.lower, change.upper)),
                bound: node.bound,
                fate: fate.name(node.bound, self.incumbent_value() < incumbent),
                seconds: entered.elapsed().as_secs_f64(),
            });
        }
        let is_waiting = matches!(fate, NodeEnd::Waiting | NodeEnd::SetAside);
        if branches.is_empty() && !is_waiting {
            self.end_audit("pruning", node.bound);
            self.discard(node.bound);
            return Vec::new();
        }
        let path = Arc::new(Path {
            parent: node.path.take(),
            changes: self.domain.changes_since(mark),
        });
        let start = Arc::new(self.relaxation.save());
        if let NodeEnd::Fractional { choice, .. } = fate {
            self.warm &= self.survive(|worker| {
                worker.run_heuristics(node.bound, score(choice.gains), node.depth == 0)
            }) == Some(false);
        }
        let (search, rank) = (self.search, self.rank_at(node.depth + 1));
        let child = |branch: Option<Branch>, bound: f64| Node {
            bound: search.lift(node.bound.max(bound)),
            rank,
            parent: Some(number),
            depth: node.depth + 1,
            failures: if matches!(fate, NodeEnd::Failed) {
                node.failures + 1
            } else {
                0
            },
            path: Some(path.clone()),
            branch,
            start: Some(start.clone()),
        };
        if matches!(fate, NodeEnd::SetAside) {
            self.aside.push(child(None, node.bound));
        } else if is_waiting {
            return vec![child(None, node.bound)];
        }
        branches
            .into_iter()
            .map(|(branch, bound)| child(Some(branch), bound))
            .collect()
    }

    /// Deep nodes lead to solutions sooner, but an endless branch must not starve the others.
    pub(super) fn rank_at(&self, depth: u32) -> i64 {
        i64::from(depth) * if self.indexed.has_endless_ties { -1 } else { 1 }
    }

    /// Runs a step. If it panics, the domain is as before it and the LP is built anew.
    fn survive<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let mark = self.domain.mark();
        let result = catch_unwind(AssertUnwindSafe(|| step(self))).ok();
        if result.is_none() {
            self.domain.undo(mark);
            self.relaxation
                .lp()
                .into_iter()
                .for_each(LpRelaxation::rebuild);
        }
        result
    }

    /// Raises the node's bound until it is closed or branching is the better way on.
    fn settle(&mut self, node: &mut Node<R::Start>) -> NodeEnd {
        let _phase = phase!("relaxation", self.search.is_main());
        let is_root = node.depth == 0;
        let mut outcome = self.solve(if is_root {
            Occasion::Root
        } else {
            Occasion::Node
        });

        if is_root
            && self.search.emphasis != Emphasis::Neighbourhood
            && matches!(outcome, Outcome::Solved(_))
        {
            node.bound = outcome.bound();
            self.search.announce_root_bound(node.bound);
            let found = self.relaxation.take_solution();
            if !self.adopt(found, Source::Relaxation)
                && !self.schedule.cold
                && !self.fractional(self.relaxation.point()).is_empty()
            {
                self.find_first_solution(node.bound);
                if self.search.emphasis == Emphasis::FirstSolution && self.incumbent.is_some() {
                    return NodeEnd::Waiting;
                }
                outcome = self.solve(Occasion::Heuristic);
            }
            outcome = self.cut_root(outcome);
        }
        let (mut has_tied, mut roundings) = (false, 0);
        for round in 0.. {
            let found = self.relaxation.take_solution();
            self.adopt(found, Source::Relaxation);
            node.bound = node.bound.max(outcome.bound());
            self.audit_bound("the relaxation", node.bound);
            let bound = match outcome {
                _ if node.bound >= self.pruning().cutoff => return NodeEnd::Closed,
                _ if self.search.stop.requested() || self.relaxation.gives_up() => {
                    return NodeEnd::Stopped;
                }
                Outcome::Solved(bound) => bound,
                Outcome::Unbounded if node.bound == f64::NEG_INFINITY => return NodeEnd::Unbounded,
                _ => break,
            };
            if is_root {
                self.search.announce_root_bound(node.bound.min(self.floor));
            }
            self.fix_by_reduced_costs(bound);
            let (pruning, patient) = (self.pruning(), round < MOST_ROUNDS);
            let fractional = self.fractional(self.relaxation.point());
            if let Some(fate) = self.end_near_tie(&fractional, node.bound) {
                return fate;
            } else if !fractional.is_empty() {
                outcome = match self.select(&fractional, bound, is_root) {
                    Selection::Closed(bound) => Outcome::Bounded(bound),
                    Selection::Tightened => self.solve(Occasion::Node),
                    Selection::Branch(choice) => {
                        let gain = score(choice.gains).max(f64::MIN_POSITIVE);
                        match patient
                            .then(|| self.relaxation.refine(&self.domain, pruning, gain))
                            .flatten()
                        {
                            Some(refined) => refined,
                            None => {
                                return NodeEnd::Fractional {
                                    choice,
                                    own_bound: bound,
                                };
                            }
                        }
                    }
                };
            } else if patient && self.is_outside(self.relaxation.point()) {
                // A refinement solves within the bounds of the last solve, which fixing has since tightened.
                outcome = self.solve(Occasion::Node);
            } else if let Some(refined) = patient
                .then(|| self.relaxation.refine(&self.domain, pruning, 0.0))
                .flatten()
            {
                outcome = refined;
            } else {
                let point = self.relaxation.point().to_vec();
                let is_rounded = self.least_integral(&point).is_some();
                roundings += usize::from(is_rounded);
                let patient = patient && !(is_rounded && roundings >= MOST_ROUNDINGS);
                let next = self.accept_integral(Source::Relaxation, Occasion::Node);
                if self.search.stop.requested() {
                    return NodeEnd::Stopped;
                }
                // A node that ties with the incumbent gets one more solve, which may sharpen its bound.
                let is_tie = self.incumbent_value() - node.bound <= resolution(node.bound);
                if node.bound >= self.pruning().cutoff
                    || (is_tie && std::mem::replace(&mut has_tied, true))
                {
                    return NodeEnd::Closed;
                }
                outcome = match next {
                    _ if is_tie => self.solve(Occasion::Node),
                    Next::SolveAgain if patient => self.solve(Occasion::Node),
                    Next::Wait => return NodeEnd::Waiting,
                    Next::SetAside => return NodeEnd::SetAside,
                    Next::SolveAgain | Next::Branch => return self.end_at_integral(&point),
                };
            }
        }
        tracing::debug!(
            "a relaxation failed at depth {}; its node keeps its parent's bound",
            node.depth
        );
        NodeEnd::Failed
    }

    fn cut_root(&mut self, outcome: Outcome) -> Outcome {
        let _phase = phase!("cuts", self.search.is_main());
        let pruning = self.pruning();
        let tightened = self.relaxation.cut_root(&self.domain, pruning, outcome);
        if let Some((reporter, lp)) = self.search.reporter.zip(self.relaxation.lp()) {
            reporter.root_cuts(lp.general_cuts, outcome.bound(), tightened.bound());
        }
        tightened
    }

    fn solve(&mut self, occasion: Occasion) -> Outcome {
        if !self.domain.propagate(self.indexed) {
            self.end_audit("propagation", f64::INFINITY);
            return Outcome::Infeasible;
        }
        self.audit_domain("propagation", f64::INFINITY);
        let pruning = self.pruning();
        self.relaxation.solve(&self.domain, pruning, occasion)
    }

    /// Moving a column `k` steps from the bound at which the duals price it costs `k` times its
    /// reduced cost, so values that reach the cutoff can go.
    fn fix_by_reduced_costs(&mut self, bound: f64) {
        let room = self.pruning().cutoff - bound;
        if !room.is_finite() {
            return;
        }
        for &column in &self.indexed.integers {
            let cost = self.relaxation.reduced_costs()[column];
            let (lower, upper) = (self.domain.lower[column], self.domain.upper[column]);
            let (from, steps) = (
                if cost > 0.0 { lower } else { upper },
                (room / cost.abs()).floor(),
            );
            if cost.abs() < SMALLEST_REDUCED_COST
                || !from.is_finite()
                || steps >= (upper - lower).min(1e6)
            {
                continue;
            }
            let beyond = bound + (steps + 1.0) * cost.abs();
            self.discard(beyond);
            self.domain.tighten(column, from - steps, from + steps);
            self.audit_domain("reduced-cost fixing", beyond);
        }
    }

    /// A bound may miss the incumbent by a hair because a column leans on the integrality tolerance.
    /// Branching on the fractional columns would then never end, if they cost nothing.
    fn end_near_tie(&self, fractional: &[(usize, f64)], bound: f64) -> Option<NodeEnd> {
        if fractional.is_empty() || self.incumbent_value() - bound > NEAR_TIE * resolution(bound) {
            return None;
        }
        let mut point = self.relaxation.point().to_vec();
        fractional
            .iter()
            .for_each(|&(column, _)| point[column] = 0.0);
        let column = self.least_integral(&point)?;
        Some(NodeEnd::Integral {
            column,
            value: point[column].round(),
        })
    }

    fn end_at_integral(&self, point: &[f64]) -> NodeEnd {
        let mut columns = self
            .relaxation
            .linking()
            .iter()
            .filter(|&&column| self.indexed.program.integer[column])
            .chain(&self.indexed.integers)
            .copied();
        let column = self
            .least_integral(point)
            .or_else(|| columns.find(|&j| !self.domain.is_fixed(j)));
        column.map_or(NodeEnd::Closed, |column| NodeEnd::Integral {
            column,
            value: point[column].round(),
        })
    }

    /// The children that fix a column at a value, and that keep it below and above.
    fn split_around(&self, column: usize, value: f64) -> Vec<(Branch, f64)> {
        let (lower, upper) = (self.domain.lower[column], self.domain.upper[column]);
        let value = value.max(lower).min(upper);
        // Beyond 2^53 the neighbours of a value are the value itself.
        if value + 1.0 == value || value - 1.0 == value {
            return Vec::new();
        }
        [(value, value), (lower, value - 1.0), (value + 1.0, upper)]
            .into_iter()
            .filter(|(lower, upper)| lower <= upper)
            .map(|(lower, upper)| {
                let change = Change {
                    column,
                    lower,
                    upper,
                };
                (
                    Branch {
                        change,
                        distance: 0.0,
                        parent_bound: 0.0,
                    },
                    f64::NEG_INFINITY,
                )
            })
            .collect()
    }

    /// Splits the narrowest open integer column, for a node that has no point.
    fn split_blindly(&self) -> Vec<(Branch, f64)> {
        let width = |column: usize| self.domain.upper[column] - self.domain.lower[column];
        let open = self
            .indexed
            .integers
            .iter()
            .copied()
            .filter(|&column| width(column) > 0.0);
        open.min_by(|&a, &b| width(a).total_cmp(&width(b)))
            .map_or_else(Vec::new, |column| {
                let middle = (self.domain.lower[column] + width(column) / 2.0).floor();
                self.split_around(column, if middle.is_finite() { middle } else { 0.0 })
            })
    }
}

/// The two children of a fractional column with their bounds, the cheaper first.
fn split_fraction(choice: &Choice, parent_bound: f64) -> Vec<(Branch, f64)> {
    let Choice {
        column,
        value,
        gains,
        bounds,
    } = *choice;
    let branch = |lower, upper, to: f64| Branch {
        change: Change {
            column,
            lower,
            upper,
        },
        distance: to - value,
        parent_bound,
    };
    let down = (
        branch(f64::NEG_INFINITY, value.floor(), value.floor()),
        bounds[0],
    );
    let up = (branch(value.ceil(), f64::INFINITY, value.ceil()), bounds[1]);
    if gains[0] < gains[1] {
        vec![down, up]
    } else {
        vec![up, down]
    }
}
