//! Cuts that make the master stronger than the scenarios' relaxations, without solving any.

use scuts_mip::{Domain, Occasion, Outcome, Pruning};
use scuts_model::tolerance::INTEGRALITY;

use super::Benders;
use crate::recourse::{Reach, ScenarioWork};

/// The averaged recourse gets cuts while they raise it by more than this share of the gap.
const MEAN_SHARE: f64 = 0.25;

/// The work of one search for cut-sets below the root.
const CUT_SET_WORK: u64 = 100_000;

/// The root alternates at most this often between scenario cuts and general ones.
const ROOT_PASSES: usize = 30;

/// It stops once a pass adds less than this share of the rise so far.
const PASS_SHARE: f64 = 0.02;

impl<S: ScenarioWork> Benders<'_, S> {
    /// Adds such cuts at the master's point, which has this bound. Returns whether there were any.
    pub(super) fn strengthen(&mut self, bound: f64, pruning: Pruning, occasion: Occasion) -> bool {
        let mut added = 0;
        if let Some(mean) = self
            .master
            .mean
            .as_ref()
            .filter(|_| occasion != Occasion::Heuristic)
        {
            self.work += mean.work();
            let cuts = mean.separate(self.lp.point(), MEAN_SHARE * pruning.gap.at(bound));
            added += self.lp.offer(cuts, "averaged-recourse");
        }
        if self.root_bounds.is_empty() {
            return added > 0;
        }
        if let Some(cut_sets) = self.cut_sets {
            let budget = if occasion == Occasion::Root {
                u64::MAX
            } else {
                CUT_SET_WORK
            };
            let cuts = cut_sets.separate(
                self.lp.point(),
                &mut self.next_network,
                budget,
                &mut self.work,
            );
            added += self.lp.add(cuts, "cut-set");
        }
        if self.master.has_sparse_cuts && occasion != Occasion::Heuristic && self.is_fractional() {
            let cuts = self.lp.pairings();
            added += self.lp.offer(cuts, "pairing");
        }
        added > 0
    }

    /// Whether a linking integer is fractional at the master's point.
    pub(super) fn is_fractional(&self) -> bool {
        let point = self.lp.point();
        self.linking.iter().any(|&j| {
            self.master.program.integer[j] && (point[j] - point[j].round()).abs() > INTEGRALITY
        })
    }

    /// Pools the cuts at the upper bounds of the linking variables. Where more of them only helps,
    /// those are the scenarios' least costs, on which every chain of pairings ends.
    pub(super) fn add_floors(&mut self) {
        let mut x = self.master.decision(&self.master.program.upper).to_vec();
        x.iter_mut()
            .filter(|value| value.is_infinite())
            .for_each(|value| *value = 0.0);
        let cuts = self.evaluate(&x, Reach::Edge);
        self.pool(cuts);
    }

    /// Adds general cuts at the root. If the master's rows are mostly cuts, they are rounded too,
    /// and the scenarios are asked again wherever that moves the point.
    pub(super) fn separate_root(
        &mut self,
        domain: &Domain,
        pruning: Pruning,
        mut outcome: Outcome,
    ) -> Outcome {
        let is_made_of_cuts =
            (self.master.has_sparse_cuts || self.cut_sets.is_some()) && !self.has_recourse_gap;
        self.lp.root_cuts.from_cuts = is_made_of_cuts;
        let first = outcome.bound();
        for _ in 0..if is_made_of_cuts { ROOT_PASSES } else { 1 } {
            let before = outcome.bound();
            if is_made_of_cuts {
                outcome = self
                    .converge(outcome, pruning, 0.0, Occasion::Root)
                    .unwrap_or(outcome);
            }
            if matches!(outcome, Outcome::Solved(_)) && is_made_of_cuts {
                self.buy_greedily(pruning);
            }
            outcome = self.lp.cut_root(domain, pruning, outcome, |lp| {
                lp.solve(pruning.cutoff, Occasion::Node)
            });
            self.stability_centre = None;
            if matches!(outcome, Outcome::Solved(_)) {
                outcome = self.solve_master(pruning, Occasion::Root);
            }
            if !matches!(outcome, Outcome::Solved(bound) if bound < pruning.cutoff && bound - before > PASS_SHARE * (bound - first))
            {
                break;
            }
        }
        outcome
    }
}
