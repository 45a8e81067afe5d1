//! The one interface through which a decomposition reaches its scenarios.
//!
//! In go a decision and an effort. Out come scalar costs and one weighted cut for each group of
//! scenarios; checked recourse goes straight to the tracker. No array over all scenarios crosses
//! it, so the scenarios may be on threads or on other machines.

use std::ops::Range;

use scuts_mip::Precision;

use super::{Reach, Strength};

/// How the scenarios' duals are summed into cuts.
#[derive(Debug, Clone)]
pub(crate) struct Grouping {
    /// Consecutive runs of scenarios, each of which gives one cut.
    pub groups: Vec<Range<usize>>,
    /// Whether slopes are in the tenders, and not in the first-stage variables.
    pub is_over_tenders: bool,
}

/// An affine function, written around the decision of an evaluation.
#[derive(Debug, Clone, Default)]
pub(crate) struct Support {
    pub value: f64,
    /// The slope in each tender, or else in each first-stage variable.
    pub slope: Vec<f64>,
    pub is_over_tenders: bool,
}

impl Support {
    /// Adds a multiple of another, whose space it takes.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.is_over_tenders = other.is_over_tenders;
        self.slope.resize(other.slope.len(), 0.0);
        self.value += weight * other.value;
        for (sum, slope) in self.slope.iter_mut().zip(&other.slope) {
            *sum += weight * slope;
        }
    }
}

/// A lower bound on the mean cost of a group, under the worst distribution.
#[derive(Debug)]
pub(crate) struct GroupCut {
    pub support: Support,
    /// The group's probability.
    pub weight: f64,
    /// The ambiguity set's budget that the group uses, for each unit of its probability.
    pub usage: f64,
}

/// What the scenarios' relaxations say of one decision.
#[derive(Debug)]
pub(crate) struct RelaxedCosts {
    /// One for each group whose scenarios all have a bound.
    pub groups: Vec<Option<GroupCut>>,
    /// The position of the worst distribution, if the set is a list.
    pub distribution: usize,
    /// Bounds on the costliest scenarios, the first of which has a share of its own under total variation.
    pub peaks: Vec<Support>,
    /// Functions that are positive here, and may not be at a feasible decision.
    pub feasibility: Vec<Support>,
    /// Whether every scenario has a bound.
    pub is_complete: bool,
    /// Whether a scenario that carries weight has an improving ray.
    pub is_unbounded: bool,
    /// The number of scenarios that are infeasible, and of those that proved nothing.
    pub infeasible: usize,
    pub undecided: usize,
}

/// What the scenarios' exact solves say of one decision.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ExactCosts {
    /// A proven bound on the worst expectation: infinite if a scenario is infeasible.
    pub bound: f64,
    /// The checked objective of the decision with the recourse found, if every scenario has one.
    pub value: Option<f64>,
}

pub(crate) trait ScenarioWork: Clone + Send {
    /// Solves every scenario's relaxation at `x`.
    fn relax(&mut self, x: &[f64], reach: Reach) -> RelaxedCosts;

    /// The same from the cuts that the scenarios remember, if they keep any. It counts as the last `relax`
    /// for no other call.
    fn recall(&mut self, x: &[f64]) -> Option<RelaxedCosts>;

    /// By how much cuts of this strength raise the bounds of a few scenarios at `x`, in the mean, and the
    /// work that they would take in all. That must be the decision of the last `relax`.
    fn try_joint(&mut self, x: &[f64], strength: Strength) -> (f64, u64);

    /// Makes the next `relax` give cuts of this strength, and every later one use the general cuts
    /// that the scenarios then have. They hold only at integral decisions.
    fn join(&mut self, strength: Strength);

    /// Solves the scenarios exactly at `x`, which must be the decision of the last `relax`, and
    /// gives up once the bound on the worst expectation reaches `hopeless`.
    fn solve_exactly(&mut self, x: &[f64], precision: Precision, hopeless: f64) -> ExactCosts;

    /// Looks for any recourse at `x`, for the sake of an incumbent, and returns the checked objective.
    fn find_recourse(&mut self, x: &[f64], precision: Precision) -> Option<f64>;

    /// Marks the decision of the last `relax` as the best so far.
    fn mark_best(&mut self);

    /// Reports `x` and its relaxed recourse, at this cost, as the point of the continuous relaxation.
    fn report_relaxed(&mut self, x: &[f64], cost: f64);

    /// Whether other processes take part. Then it and its clones may only be used one at a time.
    fn is_shared(&self) -> bool;

    /// A deterministic count of the work done so far.
    fn work(&self) -> u64;
}
