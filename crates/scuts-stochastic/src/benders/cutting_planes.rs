//! The Benders loop: solve the master, evaluate the scenarios, add their cuts, and repeat.
//!
//! The scenarios are evaluated between the master's point and the best point so far (the in-out
//! method of Ben-Ameur and Neto, 2007), which keeps the master from swinging between extremes.

use scuts_mip::{Cut, Domain, Gap, Occasion, Outcome, Pruning, Relaxation, Snapshot, phase};

use super::known::key;
use super::{Benders, LastEvaluation};
use crate::recourse::{Reach, ScenarioWork};
use crate::trace::{self, record};

/// A node has converged once its bound is within this share of the gap of its best point.
const CONVERGENCE_SHARE: f64 = 0.1;

/// The root first converges only to this relative gap. The gains of branching decide whether it needs more.
const ROOT_ACCURACY: f64 = 1e-3;

/// The same share for a long root without integers, whose best point then becomes the solution.
const CLOSING_SHARE: f64 = 0.9;

/// The scenarios are evaluated at `centre + step * (master's point - centre)`. Without integers the step
/// adapts within these limits, and starts short from a guess.
pub(super) const USUAL_STEP: f64 = 0.3;
const FIRST_STEP: f64 = 0.08;
const STEPS: (f64, f64) = (0.06, 0.85);

/// It grows by this factor after a step that gained this share of what the master promised, and shrinks after one that gained nothing.
const STEP_FACTOR: f64 = 1.5;
const GOOD_GAIN: f64 = 0.3;

/// No scenario is solved at a point that remembered cuts show to gain less than this share of the promise.
const WORTHWHILE_GAIN: f64 = 0.75;

/// Between two evaluations, remembered cuts may cost this many times the work of one.
const RECALL_BUDGET: u64 = 2;

/// The most evaluations of the root's first solve while its point is fractional: general cuts may
/// yet move that point far.
const ROOT_ROUNDS: usize = 4;

/// Cut-sets and pairings have tailed off once this many rounds raise the bound by less than this share.
const TAIL_ROUNDS: usize = 5;
const TAIL_SHARE: f64 = 2e-3;

/// A master whose point and bound move by less than this share has not moved.
const STANDSTILL: f64 = 1e-10;

/// The most evaluations of one loop.
pub(super) const MOST_ROUNDS: usize = 1000;

/// Feasibility cuts alone can converge very slowly. After this many rounds of them, an unbounded
/// master gets bounds from elastic scenarios, and a fractional point is left to branching.
pub(super) const INFEASIBLE_ROUNDS: usize = 20;

impl<S: ScenarioWork> Benders<'_, S> {
    /// Solves the continuous relaxation to this gap, outside any tree.
    pub(super) fn solve_relaxation(&mut self, gap: Gap) -> Outcome {
        let pruning = Pruning::alone(gap);
        self.try_guess();
        let outcome = self.solve_master(pruning, Occasion::Root);
        self.converge(outcome, pruning, 0.0, Occasion::Root)
            .unwrap_or(outcome)
    }

    pub(super) fn solve_root(&mut self, domain: &Domain, pruning: Pruning) -> Outcome {
        self.root_bounds = domain
            .lower
            .iter()
            .copied()
            .zip(domain.upper.iter().copied())
            .collect();
        // The later trials wait for the root's own.
        self.next_trial = self.next_trial.and(Some(u64::MAX));
        self.try_guess();
        if self.has_recourse_gap {
            self.complete_centre(pruning);
        }
        if self.master.has_sparse_cuts {
            self.add_floors();
        }
        let outcome = self.solve_master(pruning, Occasion::Root);
        if !self.master.program.integer.contains(&true) {
            self.secure_incumbent(pruning);
            return self
                .converge(outcome, pruning, 0.0, Occasion::Root)
                .unwrap_or(outcome);
        }
        let gap = Gap {
            relative: pruning.gap.relative.max(ROOT_ACCURACY / CONVERGENCE_SHARE),
            ..pruning.gap
        };
        self.converge(outcome, Pruning { gap, ..pruning }, 0.0, Occasion::Root)
            .unwrap_or(outcome)
    }

    /// Leaves the cuts with the checkpoint if it is due, since one node can take most of a solve.
    fn save_cuts(&self) {
        if let Some(archive) = self.archive.filter(|archive| archive.wants_cuts()) {
            archive.keep_cuts(Snapshot::of_root(
                &self.master.program,
                Some(&self.lp),
                f64::NEG_INFINITY,
                self.best_point(),
            ));
        }
    }

    fn try_guess(&mut self) {
        if let Some(point) = self.guess.take() {
            let point = self.master.columns(&point);
            let cuts = self.evaluate(self.master.decision(&point), Reach::Edge);
            self.pool(cuts);
            self.update_stability_centre(point);
            if self.adapts_step() {
                self.step = FIRST_STEP;
            }
        }
    }

    fn adapts_step(&self) -> bool {
        !self.master.program.integer.contains(&true)
    }

    /// Takes what the last step gained, and the gap before it.
    fn adapt_step(&mut self, gain: f64, gap: f64) {
        if self.adapts_step() && gap.is_finite() {
            let factor = if gain > GOOD_GAIN * self.step * gap {
                STEP_FACTOR
            } else if gain > 0.0 {
                1.0
            } else {
                STEP_FACTOR.recip()
            };
            self.step = (self.step * factor).clamp(STEPS.0, STEPS.1);
        }
    }

    /// Pools the cuts that the scenarios remember at `trial`, if those show that it cannot gain most
    /// of what the master promises, and remembering has not yet cost as much as an evaluation.
    fn recall(&mut self, trial: &[f64], point: &[f64], lower: f64) -> bool {
        let ((dear, then), upper) = (self.evaluation_work, self.upper_bound());
        let x = self.master.decision(trial);
        let is_cheap = upper.is_finite() && self.work() - then < RECALL_BUDGET * dear;
        let Some(costs) = is_cheap.then(|| self.scenarios.recall(x)).flatten() else {
            return false;
        };
        self.last = None;
        let (cuts, total) = self.master.cuts(&costs, x);
        let level = upper - WORTHWHILE_GAIN * self.step * (upper - lower);
        let is_ruled_out = total
            .is_some_and(|total| self.master.first_cost(trial) + total.value >= level)
            && cuts.iter().any(|cut| cut.violation(point).is_some());
        if is_ruled_out {
            self.pool(cuts);
        }
        is_ruled_out
    }

    /// Adds scenario cuts until the bound is within `gain`, or a share of the gap, of the relaxation's
    /// optimum. Returns the new outcome, or none if the master's point stands.
    pub(super) fn converge(
        &mut self,
        mut outcome: Outcome,
        pruning: Pruning,
        gain: f64,
        occasion: Occasion,
    ) -> Option<Outcome> {
        let (first_bound, is_root) = (outcome.bound(), occasion == Occasion::Root);
        let (mut rounds, mut has_moved, mut is_stabilised) = (0, false, true);
        while let Outcome::Solved(lower) = outcome
            && rounds < MOST_ROUNDS
        {
            self.save_cuts();
            if is_root {
                self.tracker.raise_bound(lower);
                if self.yields_at(lower) {
                    return Some(Outcome::Bounded(lower));
                }
            }
            let is_closing = self.is_long_root()
                && !self.has_recourse_gap
                && !self.has_tried_closing
                && !self.master.program.integer.contains(&true);
            let tolerance = gain.max(
                if is_closing {
                    CLOSING_SHARE
                } else {
                    CONVERGENCE_SHARE
                } * pruning.gap.at(lower),
            );
            let has_converged = lower >= pruning.cutoff || self.upper_bound() - lower <= tolerance;
            if has_converged && is_closing {
                self.has_tried_closing = true;
                self.secure_incumbent(pruning);
                has_moved = true;
            }
            if has_converged || self.stop.requested() || self.prefers_branching(rounds, is_root) {
                break;
            }
            let point = self.lp.point().to_vec();
            let trial = self.separation_point(&point, is_stabilised);
            if is_stabilised && self.recall(&trial, &point, lower) {
                outcome = self.solve_master(pruning, Occasion::Node);
                has_moved = true;
                if !self.stands_still(&point, outcome, lower, tolerance) {
                    continue;
                }
            }
            rounds += 1;
            let before = self.upper_bound();
            let is_cut_off = self.evaluate_once(self.master.decision(&trial), &point);
            let is_at_master = trial == point;
            self.update_stability_centre(trial);
            self.adapt_step(before - self.upper_bound(), before - lower);
            let is_open = self.upper_bound() - lower > tolerance;
            if is_root && is_open {
                self.secure_incumbent(pruning);
            }
            if self.is_unbounded {
                return Some(Outcome::Unbounded);
            }

            // A short step that gained without a cut is followed by a longer one, since the master's point may be far worse.
            let is_short = self.adapts_step() && self.step < STEPS.1 && !is_at_master;
            if is_short && is_open && !is_cut_off && self.upper_bound() < before {
                continue;
            }
            // Without a cut that moves the master, the next evaluation is at its own point.
            is_stabilised = is_cut_off && is_open && {
                outcome = self.solve_master(pruning, Occasion::Node);
                !self.stands_still(&point, outcome, lower, tolerance)
            };
            has_moved |= is_stabilised;
            if is_at_master && !is_stabilised {
                break;
            }
        }
        if rounds > 0 {
            tracing::trace!(
                "{rounds} Benders rounds raised the bound from {first_bound:.2} to {:.2}; the best point costs {:.2}, and {} rounds are done in all",
                outcome.bound(),
                self.upper_bound(),
                self.evaluations
            );
            self.record_rise(
                self.upper_bound().max(outcome.bound()).min(pruning.cutoff) - first_bound,
            );
        }
        has_moved.then_some(outcome)
    }

    /// Solves the master with the cuts that need no scenario solve.
    pub(super) fn solve_master(&mut self, pruning: Pruning, occasion: Occasion) -> Outcome {
        let mut outcome = self.solve_until_bounded(pruning, occasion);
        let rounds = match occasion {
            Occasion::Root => 100,
            Occasion::Node if self.master.mean.is_some() => 2,
            Occasion::Node | Occasion::Heuristic => 1,
        };
        let mut mark = outcome.bound();
        for round in 1..=rounds {
            if self.master.mean.is_none()
                && round % TAIL_ROUNDS == 0
                && outcome.bound() - std::mem::replace(&mut mark, outcome.bound())
                    < TAIL_SHARE * mark.abs()
            {
                break;
            }
            if !matches!(outcome, Outcome::Solved(bound) if bound < pruning.cutoff && self.strengthen(bound, pruning, occasion))
            {
                break;
            }
            outcome = self.solve_until_bounded(pruning, occasion);
        }
        self.bound = outcome.bound();
        outcome
    }

    /// Evaluates the scenarios at `x`, and returns their cuts.
    pub(super) fn evaluate(&mut self, x: &[f64], reach: Reach) -> Vec<Cut> {
        let _phase = phase!("scenarios");
        let before = self.scenarios.work();
        let costs = self.scenarios.relax(x, reach);
        self.evaluation_work = (self.scenarios.work() - before, self.work());
        let (cuts, total) = self.master.cuts(&costs, x);
        self.evaluations += 1;
        if trace::is_on() && !self.stop.requested() {
            let master_bound = self.tracker.in_sense(self.bound);
            record!(
                "benders_round",
                round = self.evaluations,
                master_bound,
                cuts = cuts.len(),
                infeasible_scenarios = costs.infeasible
            );
            if costs.undecided > 0 && costs.infeasible == 0 {
                record!(
                    "relaxation_failure",
                    node = None::<u64>,
                    scenarios = costs.undecided
                );
            }
        }
        self.is_unbounded |= costs.is_unbounded;
        self.has_met_infeasible |= costs.infeasible > 0;
        self.last = Some(LastEvaluation {
            key: key(self.linking, x),
            total,
            is_infeasible: costs.infeasible > 0,
        });
        if let Some(kept) = &mut self.kept_cuts {
            kept.extend_from_slice(&cuts);
        }
        cuts
    }

    /// Evaluates the scenarios at `x` unless that was just done, and pools the cuts.
    /// Returns whether they cut off the master point.
    pub(super) fn evaluate_once(&mut self, x: &[f64], point: &[f64]) -> bool {
        if self
            .last
            .as_ref()
            .is_some_and(|last| last.key == key(self.linking, x))
        {
            return false;
        }
        let cuts = self.evaluate(x, Reach::Edge);
        let is_cut_off = cuts.iter().any(|cut| cut.violation(point).is_some());
        self.pool(cuts);
        is_cut_off
    }

    fn separation_point(&self, point: &[f64], is_stabilised: bool) -> Vec<f64> {
        match self.stability_centre.as_ref().filter(|_| is_stabilised) {
            Some((centre, _)) => centre
                .iter()
                .zip(point)
                .map(|(from, to)| from + self.step * (to - from))
                .collect(),
            None => point.to_vec(),
        }
    }

    /// Keeps a feasible master point, which has just been evaluated, if it is the best of this node.
    pub(super) fn update_stability_centre(&mut self, point: Vec<f64>) {
        if let Some(total) = self.last.as_ref().and_then(|last| last.total.as_ref()) {
            let cost = self.master.first_cost(&point) + total.value;
            if cost < self.upper_bound() {
                self.stability_centre = Some((point, cost));
                self.scenarios.mark_best();
            }
        }
    }

    /// The least relaxed cost seen in this node.
    fn upper_bound(&self) -> f64 {
        self.stability_centre
            .as_ref()
            .map_or(f64::INFINITY, |centre| centre.1)
    }

    /// Whether the loop has had its rounds, and a search can branch on a linking integer instead.
    fn prefers_branching(&self, rounds: usize, is_root: bool) -> bool {
        let allowed = match self.stability_centre {
            None => INFEASIBLE_ROUNDS,
            Some(_) if is_root => ROOT_ROUNDS,
            Some(_) => MOST_ROUNDS,
        };
        rounds >= allowed && !self.root_bounds.is_empty() && self.is_fractional()
    }

    /// Whether the last cuts were too slight to move the master, and so would come back for ever.
    fn stands_still(
        &self,
        old_point: &[f64],
        outcome: Outcome,
        old_bound: f64,
        tolerance: f64,
    ) -> bool {
        let mut values = self.lp.point().iter().zip(old_point);
        matches!(outcome, Outcome::Solved(bound) if bound - old_bound <= STANDSTILL * tolerance)
            && values.all(|(new, old)| (new - old).abs() <= STANDSTILL * old.abs().max(1.0))
    }

    fn record_rise(&mut self, rise: f64) {
        if rise.is_finite() {
            self.mean_rise = if self.mean_rise.is_finite() {
                0.8 * self.mean_rise + 0.2 * rise
            } else {
                rise
            };
        }
    }
}
