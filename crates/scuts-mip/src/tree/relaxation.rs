//! What the branch-and-bound asks of a relaxation.

use super::SearchResult;
use crate::domain::Domain;
use crate::lp::LpRelaxation;
use crate::outcome::{Occasion, Outcome, Pruning};

/// What completing an integral point gave.
#[derive(Debug, Clone, Default)]
pub struct Completion {
    /// The checked value of a solution, and its columns.
    pub solution: Option<(f64, Vec<f64>)>,
    pub next: Next,
}

/// What a node should do after a completion that has not closed it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Next {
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
pub struct Schedule {
    /// The number of nodes in flight. It never depends on the number of threads.
    pub workers: usize,
    /// The work that a worker does between two meetings with the others; at least one node.
    pub round_work: u64,
    /// Whether a strong branching or a step of a dive costs as much as a node.
    pub cold: bool,
    /// The work before which no neighbourhood is searched.
    pub quiet_work: u64,
    /// Whether the workers must do their rounds one after another.
    pub takes_turns: bool,
}

/// A continuous relaxation of the program that the tree branches on. Each worker has a clone.
pub trait Relaxation: Clone + Send {
    /// A warm start, kept with a node.
    type Start: Send + Sync;

    /// How the search should spend its effort.
    fn schedule(&self) -> Schedule;

    /// Solves within the domain's bounds.
    fn solve(&mut self, domain: &Domain, pruning: Pruning, occasion: Occasion) -> Outcome;

    /// After the root's solve, adds general cuts, and returns the new outcome.
    fn cut_root(&mut self, domain: &Domain, pruning: Pruning, outcome: Outcome) -> Outcome;

    /// After a solve, does costly tightening if that promises more than `gain`, the rise expected
    /// of branching. Returns the new outcome if it did.
    fn refine(&mut self, domain: &Domain, pruning: Pruning, gain: f64) -> Option<Outcome>;

    /// The point of the last solve.
    fn point(&self) -> &[f64];

    /// A point of the node that is known to be good, if the last solve's may not be.
    fn best_point(&self) -> Option<&[f64]> {
        None
    }

    /// That point, or one near it that is more likely to be feasible once it is rounded.
    fn best_point_to_round(&mut self, _domain: &Domain) -> Option<Vec<f64>> {
        None
    }

    /// Takes the best point of an earlier search, before the root is solved.
    fn start_at(&mut self, _point: &[f64]) {}

    /// The reduced costs behind the last bound.
    fn reduced_costs(&self) -> &[f64];

    /// A bound with other bounds on one column. The last solve's results stay.
    fn strong_branch(
        &mut self,
        domain: &Domain,
        column: usize,
        bounds: (f64, f64),
        pruning: Pruning,
    ) -> f64;

    /// Turns a point whose integer columns are integral into a checked solution.
    fn complete(
        &mut self,
        domain: &Domain,
        point: &[f64],
        pruning: Pruning,
        occasion: Occasion,
    ) -> Completion;

    /// The columns whose integer ones are fixed first when an integral point does not close its node.
    fn linking(&self) -> &[usize] {
        &[]
    }

    /// A checked solution that it has come across while solving, with its value.
    fn take_solution(&mut self) -> Option<(f64, Vec<f64>)> {
        None
    }

    /// Whether it is time for the schedule's other workers to join the first.
    fn wants_workers(&self) -> bool {
        true
    }

    /// Whether the search should end, because another relaxation is more likely to finish it.
    fn gives_up(&self) -> bool {
        false
    }

    /// Searches within these bounds for a solution below the cutoff, if a nested search can.
    fn search_within(
        &mut self,
        _lower: &[f64],
        _upper: &[f64],
        _goal: Pruning,
        _nodes: u64,
    ) -> Option<SearchResult> {
        None
    }

    /// The warm start of the last solve.
    fn save(&self) -> Self::Start;

    /// Returns to a warm start, which another worker may have saved.
    fn restore(&mut self, start: &Self::Start);

    /// A deterministic count of the work done so far.
    fn work(&self) -> u64;

    /// Its LP, if it has one. The workers share the cuts of theirs.
    fn lp(&mut self) -> Option<&mut LpRelaxation>;
}
