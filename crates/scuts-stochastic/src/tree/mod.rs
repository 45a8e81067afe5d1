//! The branch-and-bound: best-bound search with plunging, over any [`Relaxation`].
//!
//! A fixed number of lanes work in parallel for a fixed amount of counted work, then meet in a
//! fixed order. Nothing depends on the clock or on the threads, so neither does the result.

mod audit;
mod branching;
mod domain;
mod expand;
mod heuristics;
mod lane;
mod lattice;
mod neighbourhood;
mod node;
mod pseudocost;
#[cfg(test)]
mod tests;

use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use rayon::prelude::*;
use scuts_cuts::presolve::has_no_integer_solution;
use scuts_model::Program;
use scuts_relax::Stop;

pub(crate) use self::domain::Domain;
use self::domain::Layout;
use self::lane::Lane;
use self::lattice::{has_empty_row, objective_step};
use self::node::Node;
use crate::board::{Board, is_contradiction};
use crate::gap::{Gap, resolution};
use crate::linear::Polyhedron;
use crate::relaxation::Relaxation;
use crate::trace::{Namer, phase};
use crate::witness::Watch;

/// The most nodes that a lane is dealt for one round.
const DEALT_NODES: usize = 4;

/// A search that has no solution after this many nodes asks whether its equations have any.
const FRUITLESS_NODES: u64 = 200;

/// Where a solution came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// A node's relaxation was integral.
    Relaxation,
    Rounding,
    Diving,
    /// A search near the incumbent.
    Neighbourhood,
    /// The caller.
    Start,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Relaxation => "relaxation",
            Self::Rounding => "rounding",
            Self::Diving => "diving",
            Self::Neighbourhood => "neighbourhood",
            Self::Start => "start",
        }
    }
}

/// How much a search does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Zeal {
    /// It ends at its first solution, as at a node limit.
    Hasty,
    /// It searches a neighbourhood for another, and so adds no cuts and searches none itself.
    Light,
    Full,
}

/// The best solution of a search, in the program's columns.
#[derive(Debug)]
pub(crate) struct Incumbent {
    pub value: f64,
    pub point: Vec<f64>,
    pub source: Source,
}

/// Why a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    /// No node is left. The bound tells whether that closed the gap.
    Exhausted,
    /// The relaxation has an improving ray, so the program is unbounded or infeasible.
    Ray,
    NodeLimit,
    Stopped,
}

/// The result of a search.
#[derive(Debug)]
pub(crate) struct Searched {
    pub end: End,
    /// A proven bound: infinite if the program is infeasible.
    pub bound: f64,
    pub incumbent: Option<Arc<Incumbent>>,
    pub work: u64,
}

impl Searched {
    /// The result for a program that is infeasible at a glance.
    pub const INFEASIBLE: Self = Self {
        end: End::Exhausted,
        bound: f64::INFINITY,
        incumbent: None,
        work: 0,
    };
}

/// The terms of one search.
pub(crate) struct Search<'a> {
    pub program: &'a Program,
    pub gap: Gap,
    pub node_limit: u64,
    pub stop: &'a Stop,
    /// Where the main search reports; a scenario's search has none.
    board: Option<&'a Board>,
    name: Namer<'a>,
    /// The step between the objective's values, if they lie on a lattice.
    step: Option<f64>,
    /// Solutions of this value or more are of no interest.
    ceiling: f64,
    zeal: Zeal,
    /// The debug solution.
    watch: Option<Watch<'a>>,
}

impl<'a> Search<'a> {
    pub fn new(program: &'a Program, gap: Gap, node_limit: u64, stop: &'a Stop) -> Self {
        let step = objective_step(program);
        Self {
            program,
            gap,
            node_limit,
            stop,
            board: None,
            name: &|_| Default::default(),
            step,
            ceiling: f64::INFINITY,
            zeal: Zeal::Full,
            watch: None,
        }
    }

    /// Reports progress to the board.
    pub fn reporting_to(self, board: &'a Board, name: Namer<'a>) -> Self {
        Self {
            board: Some(board),
            name,
            ..self
        }
    }

    /// Whether it is the solve's own search, and not one nested in it.
    fn is_main(&self) -> bool {
        self.board.is_some()
    }

    pub fn with_zeal(self, zeal: Zeal) -> Self {
        Self { zeal, ..self }
    }

    /// Prunes every node whose bound reaches this value.
    pub fn below(self, ceiling: f64) -> Self {
        Self { ceiling, ..self }
    }

    /// Follows a debug solution.
    pub fn watching(self, watch: Option<Watch<'a>>) -> Self {
        Self { watch, ..self }
    }

    /// The bound from which a node is pruned.
    fn cutoff(&self, incumbent: f64) -> f64 {
        let next_value = self
            .step
            .filter(|_| incumbent.is_finite())
            .map(|step| incumbent - step + 20.0 * resolution(incumbent));
        self.gap
            .cutoff(incumbent)
            .min(next_value.unwrap_or(f64::INFINITY))
            .min(self.ceiling)
    }

    /// A bound raised to the next value that the objective can take.
    fn lift(&self, bound: f64) -> f64 {
        let Some(step) = self.step.filter(|_| bound.is_finite()) else {
            return bound;
        };
        let offset = self.program.offset;
        bound.max(offset + step * ((bound - offset - 10.0 * resolution(bound)) / step).ceil())
    }

    fn announce_root_bound(&self, bound: f64) {
        if let Some(board) = self.board {
            board.raise_bound(bound);
        }
    }

    /// Searches until the gap is closed or a limit is reached.
    pub fn run<R: Relaxation>(&self, mut relaxation: R) -> Searched {
        if let (Some(watch), Some(polyhedron)) = (&self.watch, relaxation.polyhedron()) {
            polyhedron.watch(watch);
        }
        let _phase = phase!("tree", self.is_main());
        let layout = Layout::new(self.program);
        let domain = Domain::new(self.program);
        let crossed = domain
            .lower
            .iter()
            .zip(&domain.upper)
            .any(|(lower, upper)| lower > upper);
        if crossed || has_empty_row(self.program) {
            if let Some(watch) = &self.watch {
                watch
                    .witness
                    .blame("the rounding of bounds and rows before the root");
            }
            return Searched::INFEASIBLE;
        }
        let mut lanes = vec![Lane::new(self, &layout, relaxation, domain)];
        let mut open = BinaryHeap::from([Node::root()]);
        let (mut nodes, mut announced) = (0, f64::INFINITY);
        // Nodes set aside return when the work has doubled, or when no other is left.
        let mut recall = u64::MAX;
        let (mut ids, mut has_tested_equations) = (HashMap::new(), false);
        loop {
            let incumbent = lanes[0].incumbent.clone();
            let value = lanes[0].incumbent_value();
            let plunging = || lanes.iter().filter_map(|lane| lane.next.as_ref());
            let frontier = plunging()
                .chain(open.peek())
                .map(|node| node.bound)
                .fold(f64::INFINITY, f64::min);
            let aside = || lanes.iter().flat_map(|lane| &lane.aside);
            let best_open = aside().map(|node| node.bound).fold(frontier, f64::min);
            let floor = lanes
                .iter()
                .map(|lane| lane.floor)
                .fold(best_open, f64::min);
            // Some node holds the incumbent, so a higher bound is a fault. The board judges those of the main search.
            let bound = match self.lift(floor) {
                bound if self.is_main() => bound,
                bound if is_contradiction(bound, value) => f64::NEG_INFINITY,
                bound => bound.min(value),
            };
            if incumbent.is_none()
                && nodes >= FRUITLESS_NODES
                && !std::mem::replace(&mut has_tested_equations, true)
                && has_no_integer_solution(self.program)
            {
                return Searched {
                    work: lanes[0].relaxation.work(),
                    ..Searched::INFEASIBLE
                };
            }
            if let Some(board) = self.board {
                let found = incumbent
                    .as_ref()
                    .filter(|_| value < announced)
                    .map(|incumbent| incumbent.source);
                board.progress(bound, open.len() + plunging().chain(aside()).count(), found);
                announced = value;
            }
            let end = if lanes.iter().any(|lane| lane.unbounded) {
                End::Ray
            } else if best_open >= self.cutoff(value) {
                End::Exhausted
            } else if self.stop.requested()
                || lanes[0].relaxation.gives_up()
                || self.board.is_some_and(Board::is_abandoned)
            {
                End::Stopped
            } else if nodes >= self.node_limit || (self.zeal == Zeal::Hasty && incumbent.is_some())
            {
                End::NodeLimit
            } else if aside().next().is_some()
                && (frontier >= self.cutoff(value) || lanes[0].relaxation.work() >= recall)
            {
                open.extend(lanes.iter_mut().flat_map(|lane| lane.aside.drain(..)));
                continue;
            } else {
                let was_none_aside = aside().next().is_none();
                while nodes > 0 && lanes.len() < lanes[0].pace.lanes {
                    lanes.push(lanes[0].fork(lanes.len()));
                }
                let allowance = if nodes == 0 {
                    1
                } else {
                    self.node_limit - nodes
                };
                let solved = play_round(&mut lanes, &mut open, allowance, frontier);
                if was_none_aside {
                    recall = 2 * lanes[0].relaxation.work();
                }
                nodes += solved;
                if let Some(board) = self.board {
                    // The lanes' own node numbers become consecutive ones, in the order of the events.
                    let mut visits: Vec<_> = lanes
                        .iter_mut()
                        .flat_map(|lane| lane.visits.drain(..))
                        .collect();
                    for (visit, id) in visits.iter_mut().zip(board.nodes()..) {
                        ids.insert(std::mem::replace(&mut visit.id, id), id);
                        visit.parent = visit.parent.and_then(|parent| ids.get(&parent).copied());
                    }
                    board.count_nodes(solved, &visits, self.name);
                }
                continue;
            };
            return Searched {
                end,
                bound,
                incumbent,
                work: lanes[0].relaxation.work(),
            };
        }
    }
}

/// Deals nodes to the lanes, lets them solve at most `allowance` in all, and merges what they
/// found. Returns the number solved.
fn play_round<R: Relaxation>(
    lanes: &mut [Lane<'_, R>],
    open: &mut BinaryHeap<Node<R::Start>>,
    allowance: u64,
    best_bound: f64,
) -> u64 {
    let count = |lanes: &[Lane<'_, R>]| lanes.iter().map(|lane| lane.spent.nodes).sum::<u64>();
    let before = count(lanes);
    let hands = if lanes[0].pace.round_work == 0 {
        1
    } else {
        DEALT_NODES
    };
    for hand in 0..hands {
        for lane in lanes
            .iter_mut()
            .filter(|lane| hand > 0 || lane.next.is_none())
        {
            lane.open.extend(open.pop());
        }
    }
    let mut busy: Vec<_> = lanes
        .iter_mut()
        .filter(|lane| lane.next.is_some() || !lane.open.is_empty())
        .collect();
    busy.truncate(usize::try_from(allowance).unwrap_or(usize::MAX));
    let each = (allowance / busy.len().max(1) as u64).min(1 << 20);
    match &mut busy[..] {
        [lane] => lane.run(each, best_bound),
        busy => busy
            .par_iter_mut()
            .with_max_len(1)
            .for_each(|lane| lane.run(each, best_bound)),
    }
    let best = lanes
        .iter()
        .filter_map(|lane| lane.incumbent.clone())
        .min_by(|a, b| a.value.total_cmp(&b.value));
    for index in 0..lanes.len() {
        open.extend(lanes[index].open.drain());
        lanes[index].incumbent.clone_from(&best);
        for observation in std::mem::take(&mut lanes[index].pseudocosts.fresh) {
            for other in (0..lanes.len()).filter(|&other| other != index) {
                lanes[other].pseudocosts.learn(observation);
            }
        }
    }
    Polyhedron::share(
        lanes
            .iter_mut()
            .filter_map(|lane| lane.relaxation.polyhedron())
            .collect(),
    );
    count(lanes) - before
}
