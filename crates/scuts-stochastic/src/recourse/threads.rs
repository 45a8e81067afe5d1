//! Scenario work on the threads of this process, and of the other ranks if there are any.

use rayon::prelude::*;
use scuts_cuts::Formulation;
use scuts_mip::Precision;
use scuts_model::Point;
use scuts_model::tolerance::ROUND_OFF;
use scuts_relax::Stop;

use super::linking::{Member, Summand};
use super::memory::Memory;
use super::work::{ExactCosts, GroupCut, Grouping, RelaxedCosts, ScenarioWork, Support};
use super::{Capacities, Reach, Recourse, ScenarioOutcome, Session, Strength};
use crate::ambiguity::{Risk, Worst};
use crate::progress::Tracker;

/// The most feasibility cuts of one evaluation.
const FEASIBILITY_CUTS: usize = 8;

/// The largest slope of a feasibility cut. The master's tolerance on the cut is then well inside the scenario's own.
const FEASIBILITY_SLOPE: f64 = 100.0;

/// A slope this small beside the cut's largest is summed again, to see whether it is round-off.
const SUSPECT_SLOPE: f64 = 1e-10;

#[derive(Clone)]
pub(crate) struct Threads<'a> {
    recourse: Recourse<'a>,
    grouping: &'a Grouping,
    tracker: &'a Tracker,
    /// The worst distribution at the best decision, if it is being kept.
    best: Option<Worst<'a>>,
}

impl<'a> Threads<'a> {
    pub fn new(
        formulation: &'a Formulation,
        grouping: &'a Grouping,
        tracker: &'a Tracker,
        stop: &'a Stop,
    ) -> Self {
        let mut recourse = Recourse::new(formulation, stop);
        recourse.allow_memory(grouping.groups.len());
        Self {
            recourse,
            grouping,
            tracker,
            best: None,
        }
    }

    pub fn shared(self, session: Option<Session>) -> Self {
        Self {
            recourse: self.recourse.shared(session),
            ..self
        }
    }

    /// Makes its cuts stronger, and valid only at integral decisions.
    pub fn strengthened(mut self, capacities: Option<&Capacities>) -> Self {
        if let Some(capacities) = capacities {
            self.recourse.strengthen_with(capacities);
        }
        self
    }

    /// Makes it keep the worst distribution at the best decision.
    pub fn keeping_distribution(self) -> Self {
        Self {
            best: Some(self.recourse.worst().clone()),
            ..self
        }
    }

    /// That distribution, or any member of the set if no decision had a cost.
    pub fn into_distribution(self) -> Worst<'a> {
        self.best.unwrap_or(self.recourse.worst)
    }

    /// The members of a group's cut, and that cut without its support. Nothing if one of them has no bound.
    fn group_cut<'s>(
        &'s self,
        group: &std::ops::Range<usize>,
        bounds: &'s [f64],
    ) -> Option<(impl Iterator<Item = Member> + Clone + use<'s>, GroupCut)> {
        let (risk, worst) = (
            Risk::of(self.recourse.formulation.model()),
            self.recourse.worst(),
        );
        let distribution = &risk.listed()[worst.index];
        let weight: f64 = distribution[group.clone()].iter().sum();
        // Listed distributions share the cost column of a group that is one scenario.
        let is_shared = self.grouping.groups.len() == bounds.len() && risk.budget().is_none();
        let [first, end] = [group.start, group.end]
            .map(|from| worst.moves.partition_point(|step| step.from < from));
        let moves = &worst.moves[first..end];
        let share = move |scenario: usize| {
            if is_shared {
                1.0
            } else {
                distribution[scenario] / weight
            }
        };
        let has_budget = risk.budget().is_some();
        let listed = group
            .clone()
            .filter(move |_| !has_budget)
            .map(move |scenario| (scenario, share(scenario)));
        let shares = listed.chain(moves.iter().map(move |step| (step.to, step.mass / weight)));
        let members = shares
            .map(move |(scenario, share)| (scenario, share, bounds[scenario]))
            .filter(|member| member.1 > 0.0);
        let is_usable =
            (is_shared || weight > 0.0) && members.clone().all(|member| member.2.is_finite());
        let cut = GroupCut {
            support: Support::default(),
            weight,
            usage: moves.iter().map(|step| step.usage / weight).sum(),
        };
        is_usable.then_some((members, cut))
    }

    fn group_cuts(&self, bounds: &[f64]) -> Vec<Option<GroupCut>> {
        let groups = self.grouping.groups.par_iter();
        let (lists, mut cuts): (Vec<_>, Vec<_>) = groups
            .map(|group| self.group_cut(group, bounds).unzip())
            .unzip();
        let supports = self.supports(lists.into_iter().flatten().collect());
        (cuts.iter_mut().flatten().zip(supports)).for_each(|(cut, support)| cut.support = support);
        cuts
    }

    /// For each list of scenarios, the weighted sum of their supports.
    fn supports<I: Iterator<Item = Member> + Clone + Sync>(&self, lists: Vec<I>) -> Vec<Support> {
        let mut slopes = self.sum_slopes(Summand::Term, &lists);
        self.drop_round_off(&mut slopes, &lists);
        let support = |(members, slope): (I, _)| Support {
            value: members.fold(0.0, |sum, (_, weight, value)| sum + weight * value),
            slope,
            is_over_tenders: self.grouping.is_over_tenders && self.recourse.strength.is_none(),
        };
        lists.into_iter().zip(slopes).map(support).collect()
    }

    /// In the tenders or in the first-stage variables, as the grouping has it. Joint programs give theirs in the variables.
    fn sum_slopes<I>(&self, summand: Summand, lists: &[I]) -> Vec<Vec<f64>>
    where
        I: Iterator<Item = Member> + Clone + Sync,
    {
        if !self.grouping.is_over_tenders && self.recourse.strength.is_none() {
            return self.recourse.sum_slopes(summand, lists);
        }
        let sum = |members: &I| {
            let mut sums = vec![0.0; self.recourse.slope_length()];
            for member in members.clone() {
                let terms = sums.iter_mut().zip(self.recourse.weights(member));
                match summand {
                    Summand::Term => terms.for_each(|(sum, term)| *sum += term),
                    Summand::Size => terms.for_each(|(sum, term)| *sum += term.abs()),
                }
            }
            sums
        };
        lists.par_iter().map(sum).collect()
    }

    /// Zeroes the slopes in which the scenarios have cancelled. On an unbounded coordinate no side
    /// could pay for what is left of them, and it would give the master a false ray.
    fn drop_round_off<I>(&self, slopes: &mut [Vec<f64>], lists: &[I])
    where
        I: Iterator<Item = Member> + Clone + Sync,
    {
        let is_suspect = |slopes: &[f64]| {
            let largest = (slopes.iter()).fold(1.0, |largest: f64, slope| largest.max(slope.abs()));
            (slopes.iter()).any(|slope| *slope != 0.0 && slope.abs() < SUSPECT_SLOPE * largest)
        };
        let suspects = slopes.iter_mut().zip(lists).filter(|it| is_suspect(it.0));
        let (slopes, lists): (Vec<_>, Vec<_>) = suspects.map(|it| (it.0, it.1.clone())).unzip();
        for (slopes, sizes) in slopes
            .into_iter()
            .zip(self.sum_slopes(Summand::Size, &lists))
        {
            for (slope, size) in slopes.iter_mut().zip(sizes) {
                if slope.abs() <= ROUND_OFF * size {
                    *slope = 0.0;
                }
            }
        }
    }

    /// The margin of a scenario's proof of infeasibility is affine in the tenders. These are the deepest.
    fn feasibility_cuts(&self) -> Vec<Support> {
        let mut proofs = Vec::new();
        for (scenario, outcome) in self.recourse.outcomes.iter().enumerate() {
            if let ScenarioOutcome::Infeasible(margin) = *outcome {
                let size = self
                    .recourse
                    .slope(scenario)
                    .iter()
                    .fold(0.0, |size: f64, slope| size.max(slope.abs()));
                proofs.push((
                    scenario,
                    1.0 / if size > 0.0 { size } else { margin },
                    margin,
                ));
            }
        }
        proofs.sort_by(|a, b| (b.1 * b.2).total_cmp(&(a.1 * a.2)));
        let cut = |&(scenario, scale, margin): &Member| {
            [(scenario, FEASIBILITY_SLOPE * scale, margin)].into_iter()
        };
        self.supports(proofs.iter().take(FEASIBILITY_CUTS).map(cut).collect())
    }

    fn complete(
        &mut self,
        x: &[f64],
        bounds: Vec<f64>,
        precision: Precision,
        hopeless: f64,
    ) -> ExactCosts {
        let completed = self.recourse.complete(x, bounds, precision, hopeless);
        let value = completed.values.and_then(|second| {
            if self.recourse.keeps_recourse() {
                return self.recourse.offer_dealt(x, self.tracker);
            }
            self.tracker.offer(Point {
                first: x.to_vec(),
                second,
            })
        });
        ExactCosts {
            bound: completed.bound,
            value,
        }
    }

    /// The cuts of the scenarios' last bounds.
    fn costs(&self) -> RelaxedCosts {
        let (bounds, worst, outcomes) = (
            self.recourse.bounds(),
            self.recourse.worst(),
            &self.recourse.outcomes,
        );
        let has_peak = Risk::of(self.recourse.formulation.model()).peak_share() > 0.0;
        let peaks = worst
            .peaks
            .iter()
            .filter(|&&scenario| has_peak && bounds[scenario].is_finite());
        RelaxedCosts {
            groups: self.group_cuts(&bounds),
            distribution: worst.index,
            peaks: self.supports(
                peaks
                    .map(|&scenario| [(scenario, 1.0, bounds[scenario])].into_iter())
                    .collect(),
            ),
            feasibility: self.feasibility_cuts(),
            is_complete: bounds.iter().all(|bound| bound.is_finite()),
            is_unbounded: outcomes.contains(&ScenarioOutcome::Unbounded),
            infeasible: outcomes
                .iter()
                .filter(|outcome| matches!(outcome, ScenarioOutcome::Infeasible(_)))
                .count(),
            undecided: outcomes
                .iter()
                .filter(|&&outcome| outcome == ScenarioOutcome::Undecided)
                .count(),
        }
    }
}

impl ScenarioWork for Threads<'_> {
    fn relax(&mut self, x: &[f64], reach: Reach) -> RelaxedCosts {
        self.recourse.relax(x, reach);
        self.costs()
    }

    fn recall(&mut self, x: &[f64]) -> Option<RelaxedCosts> {
        self.recourse.recall(x).then(|| self.costs())
    }

    fn try_joint(&mut self, x: &[f64], strength: Strength) -> (f64, u64) {
        self.recourse.try_joint(x, strength)
    }

    fn join(&mut self, strength: Strength) {
        self.recourse.strength = Some(strength);
        self.recourse.memory = Memory::Off;
    }

    fn solve_exactly(&mut self, x: &[f64], precision: Precision, hopeless: f64) -> ExactCosts {
        self.complete(x, self.recourse.bounds(), precision, hopeless)
    }

    fn find_recourse(&mut self, x: &[f64], precision: Precision) -> Option<f64> {
        let scenarios = self.recourse.formulation.model().scenarios.len();
        self.complete(
            x,
            vec![f64::NEG_INFINITY; scenarios],
            precision,
            f64::INFINITY,
        )
        .value
    }

    fn mark_best(&mut self) {
        if let Some(best) = &mut self.best {
            best.clone_from(self.recourse.worst());
        }
    }

    fn report_relaxed(&mut self, x: &[f64], cost: f64) {
        if let Some(second) = self.recourse.relaxed_values(x) {
            self.tracker.set_relaxed(
                Point {
                    first: x.to_vec(),
                    second,
                },
                cost,
            );
        }
    }

    fn is_shared(&self) -> bool {
        self.recourse.session.is_some()
    }

    fn work(&self) -> u64 {
        self.recourse.work()
    }
}
