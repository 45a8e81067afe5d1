//! A solution for models in which the first stage buys what the scenarios need to be feasible.
//!
//! The master's point is rounded up, and more is bought while a scenario is infeasible. Then each
//! purchase is taken back, the least used first, wherever that lowers the cost.

use scuts_mip::{Cut, Precision, Pruning, Relaxation};
use scuts_model::tolerance::INTEGRALITY;

use super::Benders;
use crate::recourse::{Reach, ScenarioWork};

/// The heuristic may use one part in this many of the work.
const WORK_SHARE: u64 = 6;

impl<S: ScenarioWork> Benders<'_, S> {
    /// Runs from the master's point, if scenarios have been infeasible and the budget allows.
    pub(super) fn buy_greedily(&mut self, pruning: Pruning) {
        let (program, before) = (&self.master.program, self.work());
        let is_buying = self
            .linking
            .iter()
            .all(|&j| program.integer[j] && program.cost[j] > 0.0);
        if !(self.has_met_infeasible || self.cut_sets.is_some())
            || !is_buying
            || self.has_recourse_gap
            || self.greedy_work * WORK_SHARE > before
        {
            return;
        }
        let guide = self.lp.point().to_vec();
        let round = |(value, &integer): (&f64, &bool)| {
            if integer {
                (value - INTEGRALITY).ceil() + 0.0
            } else {
                *value
            }
        };
        let mut point: Vec<_> = guide.iter().zip(&program.integer).map(round).collect();
        let mut needs = Vec::new();
        if let Some(mut cost) = self.buy_enough(&mut point, &mut needs) {
            let mut bought: Vec<_> = self
                .linking
                .iter()
                .copied()
                .filter(|&j| point[j] > program.lower[j])
                .collect();
            let waste = |j: usize| program.cost[j] * (point[j] - guide[j]);
            bought.sort_by(|&a, &b| waste(b).total_cmp(&waste(a)));
            for j in bought {
                point[j] -= 1.0;
                match self.cost_of(&point, &mut needs).filter(|&new| new < cost) {
                    Some(new) => cost = new,
                    None => point[j] += 1.0,
                }
            }
            if cost
                < pruning
                    .cutoff
                    .min(self.found.as_ref().map_or(f64::INFINITY, |found| found.0))
            {
                let precision = Precision::new(pruning.gap.at(cost), Precision::ROUGH);
                let value = self
                    .scenarios
                    .find_recourse(self.master.decision(&point), precision);
                self.found = value.map(|value| (value, point)).or(self.found.take());
            }
        }
        self.greedy_work += self.work() - before;
    }

    /// Buys what covers most of the unmet needs for its price, until there are none. Returns the cost.
    fn buy_enough(&mut self, point: &mut [f64], needs: &mut Vec<Cut>) -> Option<f64> {
        let program = &self.master.program;
        for _ in 0..self.linking.len() {
            if let Some(cost) = self.cost_of(point, needs) {
                return Some(cost);
            }
            let mut merits = vec![0.0; point.len()];
            for (need, missing) in needs
                .iter()
                .filter_map(|need| Some((need, need.violation(point)?)))
            {
                need.terms
                    .iter()
                    .for_each(|&(j, a)| merits[j] += a.min(missing) / missing / program.cost[j]);
            }
            let open = self
                .linking
                .iter()
                .copied()
                .filter(|&j| merits[j] > 0.0 && point[j] < program.upper[j]);
            point[open.max_by(|&a, &b| merits[a].total_cmp(&merits[b]))?] += 1.0;
        }
        None
    }

    /// The relaxed cost of a point, if it is feasible. `needs` are the feasibility cuts seen so far.
    fn cost_of(&mut self, point: &[f64], needs: &mut Vec<Cut>) -> Option<f64> {
        if self.stop.requested() || needs.iter().any(|need| need.violation(point).is_some()) {
            return None;
        }
        let x = self.master.decision(point);
        let costs = self.scenarios.relax(x, Reach::Edge);
        self.last = None;
        let (cuts, total) = self.master.cuts(&costs, x);
        needs.extend(
            cuts.into_iter().filter(|cut| {
                cut.family.is_none() && cut.terms.iter().all(|term| term.0 < x.len())
            }),
        );
        Some(self.master.first_cost(point) + total?.value)
    }
}
