//! What a relaxation is asked for, and what it proves.

use crate::gap::Gap;

/// What a solve of a node's relaxation proved. Every bound is a safe one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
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

/// When a node is pruned, and how accurate its bound need be.
#[derive(Debug, Clone, Copy)]
pub struct Pruning {
    /// A node with this bound is pruned.
    pub cutoff: f64,
    /// The gap of the search, which sets the accuracy that is worth having.
    pub gap: Gap,
    /// The least bound in the tree. Costly work on a node above it may yet prove needless.
    pub frontier: f64,
}

impl Pruning {
    /// That of a solve outside any tree, which nothing prunes.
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
pub enum Occasion {
    Root,
    Node,
    Heuristic,
}
