//! Decides by trial whether the scenarios' integrality should strengthen their cuts, and how far.
//!
//! Integer recourse gets a trial of general cuts at the root. A search that then grows long returns
//! now and then to the root's relaxation, where a better incumbent shows what each kind of cut is worth.

use scuts_mip::{Domain, Occasion, Outcome, Pruning, Relaxation};

use super::Benders;
use crate::recourse::{Reach, ScenarioWork, Strength};
use crate::trace::record;

/// A kind of cut is taken up if a few scenarios show that it closes this share of the gap at the master's point.
const WORTHWHILE_SHARE: f64 = 0.1;

/// The gap counts as at most this share of the bound, since an early incumbent may be poor.
const WIDEST_GAP: f64 = 0.3;

/// Its rounds go on until this many in a row have each closed less than that share of what was left.
const STALLED_ROUNDS: usize = 2;
const STALL_SHARE: f64 = 0.02;
const MOST_ROUNDS: usize = 50;

/// Each later trial waits for this much work, and for this many times all that was done before.
pub(super) const LEAST_WORK: u64 = 100_000_000;
const BACK_OFF: u64 = 4;

/// Cuts that need searches must close this share of the gap for each doubling of the work.
const DEAR_SHARE: f64 = 0.5;

/// The least rise that is worth this work on top of that so far, as a share of the gap.
fn price(strength: Strength, work: u64, so_far: u64) -> f64 {
    match strength {
        Strength::Projected | Strength::Separated => 0.0,
        _ => DEAR_SHARE * work as f64 / so_far as f64,
    }
}

impl<S: ScenarioWork> Benders<'_, S> {
    /// Makes the root's trial.
    pub(super) fn project_at_root(&mut self, pruning: Pruning, mut outcome: Outcome) -> Outcome {
        if self.next_trial.is_some() {
            if self.has_recourse_gap {
                outcome = self.try_cuts(Strength::Separated, pruning, outcome).0;
            }
            self.next_trial = Some(LEAST_WORK.max(BACK_OFF * self.work()));
        }
        outcome
    }

    /// Makes a later trial if it is due, and then solves the node again.
    pub(super) fn project_again(&mut self, domain: &Domain, pruning: Pruning) -> Option<Outcome> {
        let work = self.work();
        self.next_trial.take_if(|due| work >= *due)?;

        let start = self.save();
        let root = self.solve(&Domain::new(&self.master.program), pruning, Occasion::Node);
        let (outcome, has_paid) = self.try_cuts(Strength::Separated, pruning, root);
        if has_paid || self.has_recourse_gap {
            let (outcome, has_paid) = self.try_cuts(Strength::Strengthened, pruning, outcome);
            if has_paid {
                self.try_cuts(Strength::Lagrangian, pruning, outcome);
            }
        }
        self.next_trial = Some(BACK_OFF * self.work());
        self.restore(&start);
        Some(self.solve(domain, pruning, Occasion::Node))
    }

    /// Adds rounds of these cuts if a trial speaks for them, and returns whether it did.
    fn try_cuts(
        &mut self,
        strength: Strength,
        pruning: Pruning,
        mut outcome: Outcome,
    ) -> (Outcome, bool) {
        if let Some(room) = self.room(outcome, pruning) {
            let tolerance = WORTHWHILE_SHARE * room;
            outcome =
                (self.converge(outcome, pruning, tolerance, Occasion::Node)).unwrap_or(outcome);
        }
        let Some(room) = self.room(outcome, pruning) else {
            return (outcome, false);
        };
        let point = self.lp.point().to_vec();
        let x = self.master.decision(&point);
        self.evaluate_once(x, &point);
        let (rise, work) = self.scenarios.try_joint(x, strength);
        if rise < WORTHWHILE_SHARE.max(price(strength, work, self.work())) * room {
            return (self.solve_master(pruning, Occasion::Node), false);
        } else if !self.tracker.is_silent() {
            tracing::info!("Inside the scenarios: {}", strength.describe());
            record!("inner_cuts", kind = format!("{strength:?}").to_lowercase());
        }
        (self.add_rounds(strength, pruning, outcome), true)
    }

    /// Adds rounds of these cuts until they stall.
    fn add_rounds(
        &mut self,
        strength: Strength,
        pruning: Pruning,
        mut outcome: Outcome,
    ) -> Outcome {
        let mut stalled = 0;
        for _ in 0..MOST_ROUNDS {
            let Some(room) = self
                .room(outcome, pruning)
                .filter(|_| stalled < STALLED_ROUNDS)
            else {
                break;
            };
            let x = self.master.decision(self.lp.point()).to_vec();
            let spent = self.work();
            self.scenarios.join(strength);
            let cuts = self.evaluate(&x, Reach::Edge);
            self.pool(cuts);
            (self.stability_centre, self.mean_rise) = (None, f64::INFINITY);
            let (before, least) = (outcome.bound(), STALL_SHARE * room);
            outcome = self.solve_master(pruning, Occasion::Node);
            outcome = (self.converge(outcome, pruning, least, Occasion::Node)).unwrap_or(outcome);
            // Later on other workers run, and what they read of the tracker must not depend on the clock.
            if let (Outcome::Solved(bound), 0) = (outcome, self.tracker.nodes()) {
                self.tracker.raise_bound(bound);
            }
            let enough = least.max(price(strength, self.work() - spent, spent) * room);
            stalled = if outcome.bound() - before < enough {
                stalled + 1
            } else {
                0
            };
        }
        outcome
    }

    /// The distance to the cutoff, if the root is still open.
    fn room(&self, outcome: Outcome, pruning: Pruning) -> Option<f64> {
        let Outcome::Solved(bound) = outcome else {
            return None;
        };
        let room = (pruning.cutoff - bound).min(WIDEST_GAP * bound.abs().max(1.0));
        (room > 0.0 && !self.stop.requested() && !self.is_overtaken).then_some(room)
    }
}
