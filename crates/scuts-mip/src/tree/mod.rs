//! The branch-and-bound: best-bound search with plunging, over any [`Relaxation`].
//!
//! A fixed number of workers work in parallel for a fixed amount of counted work, then meet in a
//! fixed order. Nothing depends on the clock or on the threads, so neither does the result.

mod audit;
mod branching;
mod expand;
mod heuristics;
mod lattice;
mod neighbourhood;
mod node;
mod pseudocost;
mod relaxation;
mod snapshot;
mod worker;

use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use rayon::prelude::*;
use scuts_model::Program;
use scuts_relax::Stop;

use self::lattice::{has_empty_row, objective_step};
use self::node::Node;
pub use self::relaxation::{Completion, Next, Relaxation, Schedule};
pub use self::snapshot::{Archive, Snapshot};
use self::worker::Worker;
use crate::debug_solution::TrackedSolution;
use crate::domain::{ColumnIndex, Domain};
use crate::gap::{Gap, is_contradiction, resolution};
use crate::lp::LpRelaxation;
use crate::outcome::{Occasion, Outcome, Pruning};
use crate::phase;
use crate::presolve::has_no_integer_solution;
use crate::report::{Reporter, Source};

/// A worker is dealt as many nodes as it is expected to solve in a round, and at least so many.
const DEALT_NODES: usize = 4;

/// A round lengthens to this share of a worker's work so far, up to a limit, so that the workers wait less for each other.
const ROUNDS_SO_FAR: u64 = 12;
const LONGEST_ROUND: u64 = 100_000_000;

/// A search that has no solution after this many nodes asks whether its equations have any.
const FRUITLESS_NODES: u64 = 200;

/// How much a search does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Emphasis {
    /// It ends at its first solution, as at a node limit.
    FirstSolution,
    /// It searches a neighbourhood for another, and so adds no cuts and searches none itself.
    Neighbourhood,
    Full,
}

/// The best solution of a search, in the program's columns.
#[derive(Debug)]
pub struct Incumbent {
    pub value: f64,
    pub point: Vec<f64>,
    pub source: Source,
}

/// Why a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// No node is left. The bound tells whether that closed the gap.
    Exhausted,
    /// The relaxation has an improving ray, so the program is unbounded or infeasible.
    Ray,
    NodeLimit,
    Stopped,
}

/// The result of a search.
#[derive(Debug)]
pub struct SearchResult {
    pub end: End,
    /// A proven bound: infinite if the program is infeasible.
    pub bound: f64,
    pub incumbent: Option<Arc<Incumbent>>,
    pub work: u64,
}

impl SearchResult {
    /// The result for a program that is infeasible at a glance.
    pub const INFEASIBLE: Self = Self {
        end: End::Exhausted,
        bound: f64::INFINITY,
        incumbent: None,
        work: 0,
    };
}

/// The terms of one search.
pub struct Search<'a> {
    pub program: &'a Program,
    pub gap: Gap,
    pub node_limit: u64,
    pub stop: &'a Stop,
    /// Where the main search reports; a nested one does not.
    reporter: Option<&'a dyn Reporter>,
    /// The step between the objective's values, if they lie on a lattice.
    step: Option<f64>,
    /// Solutions of this value or more are of no interest.
    ceiling: f64,
    emphasis: Emphasis,
    /// The debug solution.
    watch: Option<TrackedSolution<'a>>,
    archive: Option<&'a dyn Archive>,
}

impl<'a> Search<'a> {
    pub fn new(program: &'a Program, gap: Gap, node_limit: u64, stop: &'a Stop) -> Self {
        let step = objective_step(program);
        Self {
            program,
            gap,
            node_limit,
            stop,
            reporter: None,
            step,
            ceiling: f64::INFINITY,
            emphasis: Emphasis::Full,
            watch: None,
            archive: None,
        }
    }

    /// Makes it the main search.
    pub fn reporting_to(self, reporter: &'a dyn Reporter) -> Self {
        Self {
            reporter: Some(reporter),
            ..self
        }
    }

    /// Whether it is the solve's own search, and not one nested in it.
    fn is_main(&self) -> bool {
        self.reporter.is_some()
    }

    pub fn with_emphasis(self, emphasis: Emphasis) -> Self {
        Self { emphasis, ..self }
    }

    /// Prunes every node whose bound reaches this value.
    pub fn below(self, ceiling: f64) -> Self {
        Self { ceiling, ..self }
    }

    /// Follows a debug solution.
    pub fn watching(self, watch: Option<TrackedSolution<'a>>) -> Self {
        Self { watch, ..self }
    }

    /// Goes on from the archive's snapshot of this search, if it has one, and leaves its own there.
    pub fn archived_in(self, archive: Option<&'a dyn Archive>) -> Self {
        Self { archive, ..self }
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
        if let Some(reporter) = self.reporter {
            reporter.bound(bound);
        }
    }

    /// Searches until the gap is closed or a limit is reached.
    pub fn run<R: Relaxation>(&self, mut relaxation: R) -> SearchResult {
        if let (Some(watch), Some(lp)) = (&self.watch, relaxation.lp()) {
            lp.watch(watch);
        }
        let _phase = phase!("tree", self.is_main());
        let indexed = ColumnIndex::new(self.program);
        let domain = Domain::new(self.program);
        let crossed = domain
            .lower
            .iter()
            .zip(&domain.upper)
            .any(|(lower, upper)| lower > upper);
        if crossed || has_empty_row(self.program) {
            if let Some(watch) = &self.watch {
                watch
                    .debug_solution
                    .blame("the rounding of bounds and rows before the root");
            }
            return SearchResult::INFEASIBLE;
        }
        let mut workers = vec![Worker::new(self, &indexed, relaxation, domain)];
        let saved = self.archive.and_then(|archive| {
            archive.find(snapshot::fingerprint(
                self.program,
                workers[0].relaxation.lp().as_deref(),
            ))
        });
        let mut open = BinaryHeap::from(saved.map_or_else(
            || vec![Node::root()],
            |saved| saved.restore(&mut workers[0]),
        ));
        let (mut nodes, mut announced) = (0, f64::INFINITY);
        // Nodes set aside return when the work has doubled, or when no other is left.
        let mut recall = u64::MAX;
        let (mut ids, mut has_tested_equations) = (HashMap::new(), false);
        loop {
            if let Some(reporter) = self.reporter {
                let found = reporter.better_solution(workers[0].incumbent_value());
                announced = found.as_ref().map_or(announced, |found| found.0);
                workers
                    .iter_mut()
                    .for_each(|worker| _ = worker.adopt(found.clone(), Source::Start));
            }
            if let Some(archive) = self.archive.filter(|archive| archive.is_due()) {
                archive.keep(Snapshot::of_tree(&mut workers, open.iter()));
            }
            let incumbent = workers[0].incumbent.clone();
            let value = workers[0].incumbent_value();
            let plunging = || workers.iter().filter_map(|worker| worker.next.as_ref());
            let frontier = plunging()
                .chain(open.peek())
                .map(|node| node.bound)
                .fold(f64::INFINITY, f64::min);
            let aside = || workers.iter().flat_map(|worker| &worker.aside);
            let best_open = aside().map(|node| node.bound).fold(frontier, f64::min);
            let floor = workers
                .iter()
                .map(|worker| worker.floor)
                .fold(best_open, f64::min);
            // Some node holds the incumbent, so a higher bound is a fault. The reporter judges those of the main search.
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
                return SearchResult {
                    work: workers[0].relaxation.work(),
                    ..SearchResult::INFEASIBLE
                };
            }
            if let Some(reporter) = self.reporter {
                let found = incumbent
                    .as_ref()
                    .filter(|_| value < announced)
                    .map(|incumbent| incumbent.source);
                reporter.tree(bound, open.len() + plunging().chain(aside()).count(), found);
                announced = value;
            }
            let end = if workers.iter().any(|worker| worker.unbounded) {
                End::Ray
            } else if best_open >= self.cutoff(value) {
                End::Exhausted
            } else if self.stop.requested()
                || workers[0].relaxation.gives_up()
                || self.reporter.is_some_and(|reporter| {
                    let work = workers
                        .iter()
                        .map(|worker| worker.relaxation.work() - worker.spent.inherited);
                    !reporter.goes_on(work.sum(), bound)
                })
            {
                End::Stopped
            } else if nodes >= self.node_limit
                || (self.emphasis == Emphasis::FirstSolution && incumbent.is_some())
            {
                End::NodeLimit
            } else if aside().next().is_some()
                && (frontier >= self.cutoff(value) || workers[0].relaxation.work() >= recall)
            {
                open.extend(workers.iter_mut().flat_map(|worker| worker.aside.drain(..)));
                continue;
            } else {
                let was_none_aside = aside().next().is_none();
                while nodes > 0
                    && workers.len() < workers[0].schedule.workers
                    && workers[0].relaxation.wants_workers()
                {
                    workers.push(workers[0].fork(workers.len()));
                }
                let allowance = if nodes == 0 {
                    1
                } else {
                    self.node_limit - nodes
                };
                let solved = play_round(&mut workers, &mut open, allowance, frontier);
                if was_none_aside {
                    recall = 2 * workers[0].relaxation.work();
                }
                nodes += solved;
                if let Some(reporter) = self.reporter {
                    // The workers' own node numbers become consecutive ones, in the order of the events.
                    let mut records: Vec<_> = workers
                        .iter_mut()
                        .flat_map(|worker| worker.records.drain(..))
                        .collect();
                    for (record, id) in records.iter_mut().zip(reporter.nodes_so_far()..) {
                        ids.insert(std::mem::replace(&mut record.id, id), id);
                        record.parent = record.parent.and_then(|parent| ids.get(&parent).copied());
                    }
                    reporter.nodes(solved, &records);
                }
                continue;
            };
            if let Some(archive) = self
                .archive
                .filter(|_| matches!(end, End::Stopped | End::NodeLimit))
            {
                archive.keep(Snapshot::of_tree(&mut workers, open.iter()));
            }
            return SearchResult {
                end,
                bound,
                incumbent,
                work: workers[0].relaxation.work(),
            };
        }
    }
}

/// Deals nodes to the workers, lets them solve at most `allowance` in all, and merges what they
/// found. Returns the number solved.
fn play_round<R: Relaxation>(
    workers: &mut [Worker<'_, R>],
    open: &mut BinaryHeap<Node<R::Start>>,
    allowance: u64,
    best_bound: f64,
) -> u64 {
    let count =
        |workers: &[Worker<'_, R>]| workers.iter().map(|worker| worker.spent.nodes).sum::<u64>();
    let (before, takes_turns) = (count(workers), workers[0].schedule.takes_turns);
    let work = match workers[0].schedule.round_work {
        least if least > 0 && workers.len() > 1 => {
            (workers[0].relaxation.work() / ROUNDS_SO_FAR).clamp(least, LONGEST_ROUND)
        }
        _ => 0,
    };
    // With fewer nodes than it solves, a worker would sink into their subtrees while better nodes wait.
    let own = |worker: &Worker<'_, R>| worker.relaxation.work() - worker.spent.inherited;
    let total: u64 = workers.iter().map(own).sum();
    (workers.iter_mut()).for_each(|worker| worker.spent.elsewhere = total - own(worker));
    let expected = before.saturating_mul(work) / total.max(1);
    let hands = if work == 0 {
        1
    } else {
        DEALT_NODES.max(expected as usize)
    };
    for hand in 0..hands {
        for worker in workers
            .iter_mut()
            .filter(|worker| hand > 0 || worker.next.is_none())
        {
            worker.open.extend(open.pop());
        }
    }
    let mut busy: Vec<_> = workers
        .iter_mut()
        .filter(|worker| worker.next.is_some() || !worker.open.is_empty())
        .collect();
    busy.truncate(usize::try_from(allowance).unwrap_or(usize::MAX));
    let each = (allowance / busy.len().max(1) as u64).min(1 << 20);
    match &mut busy[..] {
        busy if busy.len() == 1 || takes_turns => busy
            .iter_mut()
            .for_each(|worker| worker.run(each, work, best_bound)),
        busy => busy
            .par_iter_mut()
            .with_max_len(1)
            .for_each(|worker| worker.run(each, work, best_bound)),
    }
    let best = workers
        .iter()
        .filter_map(|worker| worker.incumbent.clone())
        .min_by(|a, b| a.value.total_cmp(&b.value));
    for index in 0..workers.len() {
        open.extend(workers[index].open.drain());
        workers[index].incumbent.clone_from(&best);
        for observation in std::mem::take(&mut workers[index].pseudocosts.fresh) {
            for other in (0..workers.len()).filter(|&other| other != index) {
                workers[other].pseudocosts.learn(observation);
            }
        }
    }
    LpRelaxation::share(
        workers
            .iter_mut()
            .filter_map(|worker| worker.relaxation.lp())
            .collect(),
    );
    count(workers) - before
}
