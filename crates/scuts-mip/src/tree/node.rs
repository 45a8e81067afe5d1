//! Open nodes, and the order in which they are taken.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::domain::{Change, Domain};

/// The bounds that a solved node added to those of its ancestors.
pub(super) struct Path {
    pub parent: Option<Arc<Path>>,
    pub changes: Vec<Change>,
}

impl Path {
    /// Applies the bounds of this node and of its ancestors.
    pub fn apply(&self, domain: &mut Domain) {
        for path in std::iter::successors(Some(self), |path| path.parent.as_deref()) {
            for change in &path.changes {
                domain.tighten(change.column, change.lower, change.upper);
            }
        }
    }
}

impl Drop for Path {
    /// Unlinks in a loop: a deep tree would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut path) = next.and_then(Arc::into_inner) {
            next = path.parent.take();
        }
    }
}

/// The branching that made a node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Branch {
    pub change: Change,
    /// How far the parent's point has to move, negative for down. Zero if it was not fractional.
    pub distance: f64,
    /// The bound of the parent's own relaxation.
    pub parent_bound: f64,
}

/// A subproblem that is yet to be solved.
pub(super) struct Node<S> {
    /// A proven bound.
    pub bound: f64,
    pub depth: u32,
    /// The number that its parent had in its worker.
    pub parent: Option<u64>,
    /// Of two nodes with the same bound, the one with the greater rank goes first.
    pub rank: i64,
    /// The number of ancestors in a row whose relaxation failed.
    pub failures: u32,
    pub path: Option<Arc<Path>>,
    pub branch: Option<Branch>,
    pub start: Option<Arc<S>>,
}

impl<S> Node<S> {
    pub fn root() -> Self {
        Self {
            bound: f64::NEG_INFINITY,
            depth: 0,
            parent: None,
            rank: 0,
            failures: 0,
            path: None,
            branch: None,
            start: None,
        }
    }
}

/// The greatest node has the least bound.
impl<S> Ord for Node<S> {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .bound
            .total_cmp(&self.bound)
            .then(self.rank.cmp(&other.rank))
    }
}

impl<S> PartialOrd for Node<S> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<S> PartialEq for Node<S> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other) == Ordering::Equal
    }
}

impl<S> Eq for Node<S> {}
