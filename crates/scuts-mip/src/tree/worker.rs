//! A worker: one relaxation with its own domain and warm start, which works through nodes alone
//! between two meetings with the other workers.

use std::collections::BinaryHeap;
use std::sync::Arc;

use scuts_model::tolerance;

use super::neighbourhood::Neighbourhoods;
use super::node::Node;
use super::pseudocost::Pseudocosts;
use super::{Incumbent, Search, Source};
use super::{Next, Occasion, Pruning, Relaxation, Schedule};
use crate::domain::{ColumnIndex, Domain};
use crate::report::NodeRecord;

/// A plunge goes on while its node's bound is at most `least bound + PLUNGE_SHARE * (cutoff - least bound)`.
const PLUNGE_SHARE: f64 = 0.3;

/// Rounding that moves no column or row further than this leaves the continuous columns as they are.
const ROUND_OFF: f64 = 1e-9;

/// What a worker has spent its effort on.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Spent {
    pub nodes: u64,
    pub strong_branchings: u64,
    pub dives: usize,
    /// Those since the last that improved the incumbent.
    pub fruitless_dives: u64,
    /// Work on strong branchings.
    pub strong_branching_work: u64,
    /// Work on heuristics.
    pub heuristics: u64,
    /// Work on rounding where branching gains next to nothing.
    pub flat_rounding: u64,
    /// The work that its relaxation had counted when the worker was forked.
    pub inherited: u64,
    /// The other workers' own work when they last met.
    pub elsewhere: u64,
}

pub(super) struct Worker<'a, R: Relaxation> {
    pub search: &'a Search<'a>,
    pub indexed: &'a ColumnIndex<'a>,
    pub schedule: Schedule,
    pub relaxation: R,
    pub domain: Domain,
    pub pseudocosts: Pseudocosts,
    pub spent: Spent,
    pub neighbourhoods: Neighbourhoods,
    pub incumbent: Option<Arc<Incumbent>>,
    /// The least bound of everything that this worker has discarded.
    pub floor: f64,
    /// Whether it met a relaxation with an improving ray.
    pub unbounded: bool,
    /// The child that its plunge takes next.
    pub next: Option<Node<R::Start>>,
    /// Whether the relaxation still holds the basis of that child's parent.
    pub warm: bool,
    /// The nodes dealt to it, and those that it has opened since.
    pub open: BinaryHeap<Node<R::Start>>,
    /// The nodes solved in this round, if they are traced.
    pub records: Vec<NodeRecord>,
    /// The nodes that it has set aside.
    pub aside: Vec<Node<R::Start>>,
    /// The number and depth of the current node, while it holds the debug solution.
    pub audited: Option<(u64, u32)>,
    pub index: usize,
    /// The least bound in the tree when the round began; infinite at the root.
    frontier: f64,
    plunged: usize,
}

impl<'a, R: Relaxation> Worker<'a, R> {
    pub fn new(
        search: &'a Search<'a>,
        indexed: &'a ColumnIndex<'a>,
        relaxation: R,
        domain: Domain,
    ) -> Self {
        Self {
            search,
            indexed,
            schedule: relaxation.schedule(),
            relaxation,
            domain,
            pseudocosts: Pseudocosts::new(indexed.program, &indexed.integers),
            spent: Spent::default(),
            neighbourhoods: Neighbourhoods::default(),
            incumbent: None,
            floor: f64::INFINITY,
            unbounded: false,
            next: None,
            warm: false,
            open: BinaryHeap::new(),
            records: Vec::new(),
            aside: Vec::new(),
            audited: None,
            index: 0,
            frontier: f64::INFINITY,
            plunged: 0,
        }
    }

    /// An idle worker that knows what this one knows.
    pub fn fork(&self, index: usize) -> Self {
        Self {
            pseudocosts: self.pseudocosts.clone(),
            spent: Spent {
                nodes: 0,
                dives: self.spent.dives + index,
                inherited: self.relaxation.work(),
                ..self.spent
            },
            incumbent: self.incumbent.clone(),
            index,
            ..Self::new(
                self.search,
                self.indexed,
                self.relaxation.clone(),
                self.domain.clone(),
            )
        }
    }

    /// The number of the node that it solves next, which no other worker uses.
    pub fn node_number(&self) -> u64 {
        self.spent.nodes * self.schedule.workers as u64 + self.index as u64
    }

    pub fn incumbent_value(&self) -> f64 {
        self.incumbent
            .as_ref()
            .map_or(f64::INFINITY, |incumbent| incumbent.value)
    }

    pub fn pruning(&self) -> Pruning {
        Pruning {
            cutoff: self.search.cutoff(self.incumbent_value()),
            gap: self.search.gap,
            frontier: self.frontier,
        }
    }

    /// Gives up a part of the search space that has this proven bound.
    pub fn discard(&mut self, bound: f64) {
        self.floor = self.floor.min(bound);
    }

    /// Solves at most `nodes` nodes, until this much work is done. `best_bound` is the tree's.
    pub fn run(&mut self, nodes: u64, work: u64, best_bound: f64) {
        self.frontier = if best_bound.is_finite() {
            best_bound
        } else {
            f64::INFINITY
        };
        let (last_node, last_work) = (self.spent.nodes + nodes, self.relaxation.work() + work);
        while self.spent.nodes < last_node && !self.unbounded && !self.search.stop.requested() {
            let Some(node) = self.next.take().or_else(|| self.open.pop()) else {
                return;
            };
            if node.bound >= self.pruning().cutoff {
                self.discard(node.bound);
                self.warm = false;
                continue;
            }
            let mut children = self.expand(node).into_iter();
            let first = children.next();
            self.open.extend(children);
            match first {
                Some(child) if child.branch.is_some() && self.plunges_to(&child) => {
                    self.plunged += 1;
                    self.next = Some(child);
                }
                child => {
                    (self.plunged, self.warm) = (0, false);
                    self.open.extend(child);
                }
            }
            if self.relaxation.work() >= last_work {
                return;
            }
        }
    }

    fn plunges_to(&self, child: &Node<R::Start>) -> bool {
        let cutoff = self.pruning().cutoff;
        let near = !cutoff.is_finite()
            || !self.frontier.is_finite()
            || child.bound - self.frontier <= PLUNGE_SHARE * (cutoff - self.frontier);
        near && self.plunged < 20 + self.indexed.integers.len()
    }

    /// The integer columns that are not integral at the point, with their values.
    pub fn fractional(&self, point: &[f64]) -> Vec<(usize, f64)> {
        let values = self
            .indexed
            .integers
            .iter()
            .map(|&column| (column, point[column]));
        values
            .filter(|&(column, value)| {
                (value - value.round()).abs() > tolerance::INTEGRALITY
                    && (self.domain.lower[column]..=self.domain.upper[column]).contains(&value)
            })
            .collect()
    }

    /// Whether an integer column lies outside its bounds at the point.
    pub fn is_outside(&self, point: &[f64]) -> bool {
        let (lower, upper) = (&self.domain.lower, &self.domain.upper);
        self.indexed
            .integers
            .iter()
            .any(|&j| (lower[j] - point[j]).max(point[j] - upper[j]) > tolerance::INTEGRALITY)
    }

    /// The integer column, not yet fixed, whose rounding moves it or a row furthest, beyond round-off.
    pub fn least_integral(&self, point: &[f64]) -> Option<usize> {
        let distance = |column: usize| {
            (point[column] - point[column].round()).abs() * self.indexed.largest[column].max(1.0)
        };
        let columns = self.indexed.integers.iter().copied();
        columns
            .filter(|&column| distance(column) > ROUND_OFF && !self.domain.is_fixed(column))
            .max_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    /// Makes a solution of the relaxation's nearly integral point.
    pub fn accept_integral(&mut self, source: Source, occasion: Occasion) -> Next {
        if self.least_integral(self.relaxation.point()).is_none() {
            return self.complete(source, occasion);
        }
        let point = self.relaxation.point().to_vec();
        self.round(&point, source)
    }

    /// Completes the relaxation's point, which is integral up to round-off, and keeps the result
    /// if it is the best so far.
    pub fn complete(&mut self, source: Source, occasion: Occasion) -> Next {
        let mut point = self.relaxation.point().to_vec();
        for &column in &self.indexed.integers {
            // Adding zero turns -0 into 0.
            point[column] = point[column].round() + 0.0;
        }
        let pruning = self.pruning();
        let completion = self
            .relaxation
            .complete(&self.domain, &point, pruning, occasion);
        self.adopt(completion.solution, source);
        completion.next
    }

    /// Keeps a solution if it is the best so far, and returns whether it is.
    pub fn adopt(&mut self, solution: Option<(f64, Vec<f64>)>, source: Source) -> bool {
        let Some((value, point)) = solution.filter(|solution| solution.0 < self.incumbent_value())
        else {
            return false;
        };
        self.incumbent = Some(Arc::new(Incumbent {
            value,
            point,
            source,
        }));
        true
    }
}
