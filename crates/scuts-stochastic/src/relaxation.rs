//! What the branch-and-bound asks of a relaxation.

use crate::gap::Gap;
use crate::linear::Polyhedron;
use crate::tree::{Domain, Searched};

/// What a solve of a node's relaxation proved. Every bound is a safe one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    /// Solved with this bound; the point and the reduced costs belong to it.
    Solved(f64),
    /// Ended early with this bound, which may be minus infinity, and no point.
    Bounded(f64),
    /// Proven infeasible.
    Infeasible,
    /// It has a ray that lowers the cost, and may or may not be feasible.
    Unbounded,
}

impl Outcome {
    /// Nothing is proven.
    pub const UNDECIDED: Self = Self::Bounded(f64::NEG_INFINITY);

    /// The proven bound.
    pub fn bound(self) -> f64 {
        match self {
            Self::Solved(bound) | Self::Bounded(bound) => bound,
            Self::Infeasible => f64::INFINITY,
            Self::Unbounded => f64::NEG_INFINITY,
        }
    }
}

/// What a bound has to reach.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// A node with this bound is pruned.
    pub cutoff: f64,
    /// The gap of the search, which sets the accuracy that is worth having.
    pub gap: Gap,
    /// The least bound in the tree. Costly work on a node above it may yet prove needless.
    pub frontier: f64,
}

impl Goal {
    /// The goal of a solve outside any tree.
    pub fn alone(gap: Gap) -> Self {
        Self {
            cutoff: f64::INFINITY,
            gap,
            frontier: f64::INFINITY,
        }
    }
}

/// Where in the search a solve happens, which sets how hard it looks for cuts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Root,
    Node,
    Heuristic,
}

/// What completing an integral point gave.
#[derive(Debug, Clone, Default)]
pub(crate) struct Completion {
    /// The checked value of a solution, and its columns.
    pub solution: Option<(f64, Vec<f64>)>,
    pub next: Next,
}

/// What a node should do after a completion that has not closed it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Next {
    #[default]
    Branch,
    /// The relaxation has learned something.
    SolveAgain,
    /// The completion is costly, and waits until the node has the least bound.
    Wait,
    /// The completion ran out of effort, and gets more once the other nodes have had their turn.
    SetAside,
}

impl Next {
    pub fn solve_again_if(tightened: bool) -> Self {
        if tightened {
            Self::SolveAgain
        } else {
            Self::Branch
        }
    }
}

/// How the search should spend its effort on a relaxation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    /// The number of nodes in flight. It never depends on the number of threads.
    pub lanes: usize,
    /// The work that a lane does between two meetings with the others; at least one node.
    pub round_work: u64,
    /// Whether a probe or a step of a dive costs as much as a node.
    pub cold: bool,
}

/// A continuous relaxation of the program that the tree branches on. Each lane has a clone.
pub(crate) trait Relaxation: Clone + Send {
    /// A warm start, kept with a node.
    type Start: Send + Sync;

    /// How the search should spend its effort.
    fn pace(&self) -> Pace;

    /// Solves within the domain's bounds.
    fn solve(&mut self, domain: &Domain, goal: Goal, place: Place) -> Outcome;

    /// After the root's solve, adds general cuts, and returns the new outcome.
    fn cut_root(&mut self, domain: &Domain, goal: Goal, outcome: Outcome) -> Outcome;

    /// After a solve, does costly tightening if that promises more than `gain`, the rise expected
    /// of branching. Returns the new outcome if it did.
    fn refine(&mut self, domain: &Domain, goal: Goal, gain: f64) -> Option<Outcome>;

    /// The point of the last solve.
    fn point(&self) -> &[f64];

    /// A point of the node that is known to be good, if the last solve's may not be.
    fn best_point(&self) -> Option<&[f64]> {
        None
    }

    /// The reduced costs behind the last bound.
    fn reduced_costs(&self) -> &[f64];

    /// A bound with other bounds on one column. The last solve's results stay.
    fn probe(&mut self, domain: &Domain, column: usize, bounds: (f64, f64), goal: Goal) -> f64;

    /// Turns a point whose integer columns are integral into a checked solution.
    fn complete(&mut self, domain: &Domain, point: &[f64], goal: Goal, place: Place) -> Completion;

    /// The columns whose integer ones are fixed first when an integral point does not close its node.
    fn linking(&self) -> &[usize] {
        &[]
    }

    /// Whether the search should end, because another relaxation is more likely to finish it.
    fn gives_up(&self) -> bool {
        false
    }

    /// Searches within these bounds for a solution below the cutoff, if a nested search can.
    fn search_within(
        &mut self,
        _lower: Vec<f64>,
        _upper: Vec<f64>,
        _goal: Goal,
        _nodes: u64,
    ) -> Option<Searched> {
        None
    }

    /// The warm start of the last solve.
    fn save(&self) -> Self::Start;

    /// Returns to a warm start, which another lane may have saved.
    fn restore(&mut self, start: &Self::Start);

    /// A deterministic count of the work done so far.
    fn work(&self) -> u64;

    /// Its LP, if it has one. The lanes share the cuts of theirs.
    fn polyhedron(&mut self) -> Option<&mut Polyhedron>;
}
