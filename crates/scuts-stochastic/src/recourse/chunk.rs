//! A run of scenarios that one task solves in order, with what they keep from earlier decisions.

use std::collections::BTreeMap;

use scuts_mip::Precision;

use super::donors::{Donors, Starts, sides};
use super::joint::{Joint, Strength};
use super::memory::Minorants;
use super::scenario::{Decision, Optimum, ScenarioOutcome, ScenarioSolver, WarmStart, block_cost};
use super::twins::Twins;
use crate::ambiguity::Risk;

/// A chunk keeps the searches of this many decisions, if they have no more than so many values.
const KEPT_DECISIONS: usize = 3;
const KEPT_VALUES: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct Chunk {
    pub first: usize,
    pub solver: ScenarioSolver,
    /// The warm start of each scenario, or none at all.
    pub warm: Vec<WarmStart>,
    starts: Starts,
    /// What each scenario remembers of its solves, or nothing at all.
    minorants: Vec<Minorants>,
    /// The joint programs of its scenarios, once they are asked for.
    joints: BTreeMap<usize, Joint>,
    /// The last decisions that were solved exactly, the latest last, with each scenario's result.
    solved: Vec<(Vec<f64>, Vec<Optimum>)>,
}

/// Each scenario's slope and outcome.
fn rows<'a>(
    slopes: &'a mut [f64],
    outcomes: &'a mut [ScenarioOutcome],
) -> impl Iterator<Item = (&'a mut [f64], &'a mut ScenarioOutcome)> {
    slopes
        .chunks_mut(slopes.len() / outcomes.len())
        .zip(outcomes)
}

impl Chunk {
    pub fn new(first: usize, solver: ScenarioSolver, warm_starts: usize) -> Self {
        Self {
            first,
            solver,
            warm: vec![WarmStart::default(); warm_starts],
            starts: Starts::default(),
            minorants: Vec::new(),
            joints: BTreeMap::new(),
            solved: Vec::new(),
        }
    }

    /// Solves the relaxations of its scenarios, but for the repeats. `slopes` has a row for each.
    pub fn relax(
        &mut self,
        decision: Decision<'_>,
        twins: &Twins,
        slots: usize,
        outcomes: &mut [ScenarioOutcome],
        slopes: &mut [f64],
    ) {
        let mut donors = Donors::default();
        self.starts.begin_decision();
        if slots > 0 {
            self.minorants
                .resize_with(outcomes.len(), Minorants::default);
        }
        let rows = rows(slopes, outcomes).enumerate();
        for (index, (slope, outcome)) in rows.take_while(|_| !decision.stop.requested()) {
            let scenario = self.first + index;
            if !twins.is_repeat(scenario) {
                *outcome = self.relax_one(decision, scenario, &mut donors, slope);
            }
            if let (ScenarioOutcome::Bound(bound), 1..) = (*outcome, slots) {
                let tenders = decision.tenders.unwrap_or(&self.solver.tenders);
                self.minorants[index].learn(slots, tenders, bound, slope);
            }
        }
    }

    /// The same from memory.
    pub fn recall(
        &mut self,
        decision: Decision<'_>,
        outcomes: &mut [ScenarioOutcome],
        slopes: &mut [f64],
    ) {
        let scenarios = (self.first..).zip(&mut self.minorants);
        for ((scenario, minorants), (slope, outcome)) in scenarios.zip(rows(slopes, outcomes)) {
            *outcome = minorants.recall(
                decision.tenders_of(scenario, &mut self.solver.tenders),
                slope,
            );
        }
    }

    fn relax_one(
        &mut self,
        decision: Decision<'_>,
        scenario: usize,
        donors: &mut Donors,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        self.solver.load(decision, scenario);
        if Risk::of(decision.formulation.model()).ignores(scenario) {
            self.solver.drop_costs();
        }
        let (index, solver) = (scenario - self.first, &mut self.solver);
        let Some(WarmStart { basis, .. }) = self.warm.get_mut(index) else {
            return solver.relax(decision, None, slope);
        };
        if self.starts.should_borrow(index) {
            basis.clear();
        }
        let borrower =
            (basis.is_empty() && solver.has_simplex()).then(|| sides(&solver.block.program));
        if let Some(donor) = (borrower.as_ref()).and_then(|it| donors.best(it, &mut solver.work)) {
            self.warm[index].basis = self.warm[donor].basis.clone();
        }
        let before = solver.work;
        let outcome = solver.relax(decision, Some(&mut self.warm[index]), slope);
        if let (ScenarioOutcome::Bound(bound), Some(duals)) = (outcome, solver.duals()) {
            let work = solver.work - before;
            self.starts.record(borrower.is_some(), work);
            if let Some(sides) = &borrower {
                donors.add(index, sides, bound, duals, work);
            }
        }
        outcome
    }

    /// Bounds a scenario by its joint program, or by its relaxation where that fails. `slope` starts
    /// as zeros, and is in the first-stage variables.
    pub fn relax_jointly(
        &mut self,
        decision: Decision<'_>,
        scenario: usize,
        strength: Strength,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        let Decision {
            formulation, stop, ..
        } = decision;
        let (tenders, linking) = (formulation.tenders(), formulation.tenders().variables());
        if stop.requested() {
            return ScenarioOutcome::Undecided;
        } else if !Risk::of(formulation.model()).ignores(scenario) {
            let joint = (self.joints.entry(scenario))
                .or_insert_with(|| Joint::new(formulation, scenario, stop));
            let x: Vec<_> = linking.iter().map(|&j| decision.x[j]).collect();
            let mut linked = vec![0.0; x.len()];
            if let Some(bound) = joint.bound(&x, strength, &mut linked, stop, &mut self.solver.work)
            {
                (linking.iter().zip(linked)).for_each(|(&j, entry)| slope[j] = entry);
                return ScenarioOutcome::Bound(bound);
            }
        }
        let mut weights = vec![0.0; tenders.len()];
        let outcome = self.relax_one(decision, scenario, &mut Donors::default(), &mut weights);
        tenders.accumulate(scenario, &weights, slope);
        outcome
    }

    /// Raises the bounds of its scenarios, and returns their recourse if each has one. That of a
    /// repeated scenario is left as zeros.
    pub fn complete(
        &mut self,
        decision: Decision<'_>,
        twins: &Twins,
        bounds: &mut [f64],
        precision: Precision,
        allowances: &[f64],
    ) -> Option<Vec<f64>> {
        let width = decision.formulation.model().second.variables.len();
        let place = self.solved.iter().position(|solved| solved.0 == decision.x);
        let mut known = place.map_or_else(Vec::new, |place| self.solved.remove(place).1);
        known.resize(
            bounds.len(),
            Optimum {
                bound: f64::NEG_INFINITY,
                values: None,
            },
        );
        let (mut values, searches) = (Vec::new(), self.solver.searches);
        let is_complete =
            bounds
                .iter_mut()
                .zip(&mut known)
                .enumerate()
                .all(|(index, (bound, known))| {
                    if twins.is_repeat(self.first + index) {
                        values.resize(values.len() + width, 0.0);
                        return true;
                    } else if decision.stop.requested() {
                        return false;
                    }
                    let ceiling =
                        Some(*bound + allowances[index]).filter(|ceiling| ceiling > bound);
                    self.improve(
                        decision,
                        index,
                        known,
                        Precision {
                            ceiling: ceiling.unwrap_or(f64::INFINITY),
                            ..precision
                        },
                    );
                    *bound = bound.max(known.bound);
                    known
                        .values
                        .as_ref()
                        .map(|own| values.extend(own))
                        .is_some()
                });
        if (place.is_some() || self.solver.searches > searches)
            && bounds.len() * width <= KEPT_VALUES
        {
            self.solved
                .drain(..self.solved.len().saturating_sub(KEPT_DECISIONS - 1));
            self.solved.push((decision.x.to_vec(), known));
        }
        is_complete.then_some(values)
    }

    /// Solves a scenario, unless what is known of it is precise enough.
    fn improve(
        &mut self,
        decision: Decision<'_>,
        index: usize,
        known: &mut Optimum,
        precision: Precision,
    ) {
        let scenario = self.first + index;
        let cost = |optimum: &Optimum| block_cost(decision, scenario, optimum);
        let old = cost(known);
        if known.bound < precision.ceiling.min(old - precision.tolerance) {
            let new = self
                .solver
                .optimise(decision, scenario, self.warm.get_mut(index), precision);
            known.bound = known.bound.max(new.bound.min(old));
            if known.values.is_none() || cost(&new) < old {
                known.values = new.values;
            }
        }
    }
}
