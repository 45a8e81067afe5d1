//! The solvers of the scenarios at a fixed first stage. A decomposition reaches them through [`ScenarioWork`].
//!
//! The scenarios are split into chunks whose number depends only on the model. Warm starts belong
//! to a chunk or a scenario, never to a thread.

mod assess;
mod capacities;
mod chunk;
mod dealt;
mod donors;
mod elastic;
mod joint;
mod knapsacks;
mod labels;
mod linking;
mod memory;
mod narrow;
mod presolved;
mod remote;
mod scenario;
mod separable;
mod tasks;
mod tension;
mod threads;
mod twins;
mod work;

use std::collections::BTreeMap;

use rayon::prelude::*;
use scuts_cuts::{Block, Formulation};
use scuts_relax::Stop;

use scuts_mip::{DebugSolution, Precision, phase, resolution};
use scuts_model::{Point, chunk_size};

pub(crate) use self::assess::Assessed;
pub(crate) use self::capacities::Capacities;
use self::chunk::Chunk;
pub(crate) use self::elastic::Reach;
pub(crate) use self::joint::{Strength, can_be_joint};
use self::memory::Memory;
pub(crate) use self::presolved::presolved_size;
pub(crate) use self::remote::{Recipe, Reply, Request, Session, greet};
use self::scenario::{Decision, ScenarioOutcome, ScenarioSolver};
use self::tasks::{Answer, Task};
pub(crate) use self::threads::Threads;
use self::twins::Twins;
pub(crate) use self::work::{GroupCut, Grouping, RelaxedCosts, ScenarioWork, Support};
use crate::ambiguity::{Risk, Worst, expectation};

/// Each scenario keeps its own warm start while all of them fit in this many bytes.
const WARM_BYTES: usize = 64 << 20;

/// Exact solves go in waves of chunks: this many, and then as many again as are done. After each
/// wave the decision is dropped if it can no longer win.
const FIRST_WAVE: usize = 8;

/// Stronger cuts are first tried on this many chunks.
const TRIAL_CHUNKS: usize = 2;

/// Scenarios are dear once they have taken this much work, and an eighth of it in each evaluation.
const DEAR_WORK: u64 = 100_000_000;

/// If no exact bound differs from its relaxation's by more than this share, the worst distribution is kept.
const UNMOVED: f64 = 1e-12;

/// The result of solving the scenarios exactly.
#[derive(Debug, Clone)]
pub(crate) struct Completed {
    /// A proven bound on the worst expectation: infinite if a scenario is infeasible.
    pub bound: f64,
    /// The checked recourse of every scenario, or an empty list if the ranks keep it.
    pub values: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(crate) struct Recourse<'a> {
    formulation: &'a Formulation,
    stop: &'a Stop,
    chunk_size: usize,
    chunks: Vec<Chunk>,
    twins: Twins,
    /// What the last `relax` proved of each scenario.
    outcomes: Vec<ScenarioOutcome>,
    /// Their slopes, scenario after scenario: in the tenders, or in the first-stage variables once they have a strength.
    slopes: Vec<f64>,
    /// That of the next `relax`, if the scenarios are solved as joint programs.
    strength: Option<Strength>,
    /// The worst distribution for their bounds.
    worst: Worst<'a>,
    memory: Memory,
    /// The work of remembering.
    memory_work: u64,
    /// The calls of `relax` so far.
    relaxations: u64,
    /// Whether the chunks have been given the first scenario's basis.
    has_basis: bool,
    session: Option<Session>,
    /// The recourse that this rank's chunks have found and kept, until it is checked.
    found: BTreeMap<usize, Vec<f64>>,
}

impl<'a> Recourse<'a> {
    pub fn new(formulation: &'a Formulation, stop: &'a Stop) -> Self {
        let scenarios = formulation.model().scenarios.len();
        let mut block = Block::default();
        formulation.fill(0, &mut block);
        let (chunk_size, mut solver) = (chunk_size(scenarios), ScenarioSolver::new(formulation));
        let fits = scenarios * solver.warm_bytes(&block) <= WARM_BYTES;
        let warm_starts = if fits { chunk_size } else { 0 };
        solver.is_dedicated = chunk_size == 1 && formulation.hull(0).is_tight();
        let chunk = |first| Chunk::new(first, solver.clone(), warm_starts);
        Self {
            formulation,
            stop,
            chunk_size,
            chunks: (0..scenarios).step_by(chunk_size).map(chunk).collect(),
            twins: Twins::find(formulation.model()),
            outcomes: Vec::new(),
            slopes: Vec::new(),
            strength: None,
            memory: Memory::Off,
            memory_work: 0,
            relaxations: 0,
            has_basis: false,
            session: None,
            found: BTreeMap::new(),
            worst: Risk::of(formulation.model()).any(),
        }
    }

    /// Leaves the other ranks their chunks, if there is a session.
    pub fn shared(self, session: Option<Session>) -> Self {
        Self { session, ..self }
    }

    /// Makes `relax` give cuts that hold only at integral decisions.
    pub fn strengthen_with(&mut self, capacities: &Capacities) {
        for chunk in &mut self.chunks {
            chunk.solver.capacities = Some(capacities.clone());
        }
    }

    /// The length of a scenario's slope.
    fn slope_length(&self) -> usize {
        match self.strength {
            Some(_) => self.formulation.model().first.variables.len(),
            None => self.formulation.tenders().len(),
        }
    }

    /// The room for it, which is never zero so that slopes can be chunked.
    fn width(&self) -> usize {
        self.slope_length().max(1)
    }

    /// The tenders at `x`, if they are the same in every scenario.
    fn fixed_tenders(&self, x: &[f64]) -> Option<Vec<f64>> {
        let tenders = self.formulation.tenders();
        let value =
            |terms: &[(usize, f64)]| terms.iter().map(|&(variable, a)| a * x[variable]).sum();
        (0..tenders.len())
            .map(|tender| tenders.fixed(tender).map(value))
            .collect()
    }

    /// Solves every scenario's relaxation at `x`, and finds the worst distribution for their bounds.
    /// A scenario that never carries weight need only be feasible.
    pub fn relax(&mut self, x: &[f64], reach: Reach) {
        let (model, width, size) = (self.formulation.model(), self.width(), self.chunk_size);
        self.outcomes
            .resize(model.scenarios.len(), ScenarioOutcome::Undecided);
        self.slopes.resize(model.scenarios.len() * width, 0.0);
        let has_infeasible = |outcomes: &[ScenarioOutcome]| {
            outcomes
                .iter()
                .any(|outcome| matches!(outcome, ScenarioOutcome::Infeasible(_)))
        };
        // While dear scenarios keep proving infeasible, those that did last time are asked first, and may be enough.
        let is_hasty = reach == Reach::Edge
            && self.work() >= DEAR_WORK * self.relaxations.div_ceil(8)
            && has_infeasible(&self.outcomes);
        let mut order: Vec<_> = (0..self.chunks.len()).collect();
        order.sort_by_cached_key(|&chunk| {
            is_hasty
                && !self
                    .outcomes
                    .chunks(size)
                    .nth(chunk)
                    .is_some_and(has_infeasible)
        });
        let (before, slots) = (self.work(), self.slots());
        self.relaxations += 1;
        let task = self
            .strength
            .map_or(Task::Relax { reach, slots }, Task::Joint);
        self.strength = self.strength.and(Some(Strength::Projected));
        self.outcomes.fill(ScenarioOutcome::Undecided);
        for wave in order.chunks(if is_hasty { FIRST_WAVE } else { order.len() }) {
            self.gather(x, wave, &task);
            if is_hasty && has_infeasible(&self.outcomes) {
                break;
            }
        }
        self.weigh_memory(self.work() - before);
        self.conclude();
    }

    /// Gives these chunks a task that bounds their scenarios, and takes the outcomes and slopes.
    fn gather(&mut self, x: &[f64], chunks: &[usize], task: &Task) {
        let (width, size) = (self.width(), self.chunk_size);
        let tasks = chunks.iter().map(|&chunk| (chunk, task.clone()));
        for (chunk, answer) in self.perform(x, tasks.collect()) {
            if let Answer::Relaxed { outcomes, slopes } = answer {
                self.outcomes[chunk * size..][..outcomes.len()].copy_from_slice(&outcomes);
                self.slopes[chunk * size * width..][..slopes.len()].copy_from_slice(&slopes);
            }
        }
    }

    /// Gives the repeated scenarios their outcomes, and finds the worst distribution.
    fn conclude(&mut self) {
        let (model, width) = (self.formulation.model(), self.width());
        self.twins.copy(&mut self.outcomes, 1);
        self.twins.copy(&mut self.slopes, width);
        self.worst = Risk::of(model).worst_after(&self.worst, &self.bounds());
    }

    /// The mean by which a strength raises the last `relax`'s bounds over a few chunks, and the work for all.
    fn try_joint(&mut self, x: &[f64], strength: Strength) -> (f64, u64) {
        let before = self.work();
        let chunks = (0..self.chunks.len()).step_by(self.chunks.len().div_ceil(TRIAL_CHUNKS));
        let (mut rise, mut count) = (0.0, 0_u32);
        for (chunk, answer) in self.perform(
            x,
            chunks.map(|chunk| (chunk, Task::Joint(strength))).collect(),
        ) {
            let Answer::Relaxed { outcomes, .. } = answer else {
                continue;
            };
            for pair in outcomes
                .iter()
                .zip(&self.outcomes[chunk * self.chunk_size..])
            {
                if let (ScenarioOutcome::Bound(new), ScenarioOutcome::Bound(old)) = pair {
                    (rise, count) = (rise + new - old, count + 1);
                }
            }
        }
        let work = (self.work() - before) * self.chunks.len().div_ceil(TRIAL_CHUNKS) as u64;
        (rise / f64::from(count.max(1)), work)
    }

    /// The worst distribution of the last `relax`.
    pub fn worst(&self) -> &Worst<'a> {
        &self.worst
    }

    /// The slope that goes with a scenario's proof.
    pub fn slope(&self, scenario: usize) -> &[f64] {
        &self.slopes[scenario * self.width()..][..self.slope_length()]
    }

    /// The lower bound on each scenario's cost from the last `relax`.
    pub fn bounds(&self) -> Vec<f64> {
        let bound = |proof: &ScenarioOutcome| match proof {
            ScenarioOutcome::Bound(bound) => *bound,
            _ => f64::NEG_INFINITY,
        };
        self.outcomes.iter().map(bound).collect()
    }

    /// The relaxed recourse of every scenario at `x`, if all have one.
    pub fn relaxed_values(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let decision = Decision {
            formulation: self.formulation,
            x,
            tenders: None,
            stop: self.stop,
        };
        let (model, mut slope) = (self.formulation.model(), vec![0.0; self.width()]);
        let mut values = Vec::new();
        for scenario in 0..model.scenarios.len() {
            let chunk = &mut self.chunks[scenario / self.chunk_size];
            chunk.solver.load(decision, scenario);
            let mut proof = chunk.solver.relax_to_point(
                decision,
                chunk.warm.get_mut(scenario - chunk.first),
                &mut slope,
            );
            if proof == ScenarioOutcome::Unbounded {
                chunk.solver.drop_costs();
                proof = chunk.solver.relax_to_point(decision, None, &mut slope);
            }
            let ScenarioOutcome::Bound(_) = proof else {
                return None;
            };
            values.extend(&chunk.solver.point[..model.second.variables.len()]);
        }
        Some(values)
    }

    /// Solves the scenarios exactly at `x`, starting from a lower bound on each, and gives up
    /// once the bound on the worst expectation reaches `hopeless`.
    pub fn complete(
        &mut self,
        x: &[f64],
        mut bounds: Vec<f64>,
        precision: Precision,
        hopeless: f64,
    ) -> Completed {
        let _phase = phase!("recourse");
        let (model, size) = (self.formulation.model(), self.chunk_size);
        let (mut values, mut bound) = (Some(Vec::new()), f64::NEG_INFINITY);
        let (mut done, stays) = (0, self.keeps_recourse());
        // Any one distribution of the set gives a bound, so the worst is sought again only at the end.
        let (risk, relaxed) = (Risk::of(model), self.bounds());
        let distribution = &self.worst.distribution.clone();
        let has_moved = |bounds: &[f64]| {
            let is_same = |(new, old): (&f64, &f64)| (new - old).abs() <= UNMOVED * new.abs();
            relaxed.is_empty() || !bounds.iter().zip(&relaxed).all(is_same)
        };
        while done < self.chunks.len() {
            let end = (2 * done).max(FIRST_WAVE).min(self.chunks.len());
            // One scenario rules the decision out alone if it exceeds its bound by all that is left.
            let expected = expectation(distribution, &bounds);
            let room = hopeless - expected + resolution(hopeless);
            let task = |(bounds, weights): (&[f64], &[f64])| Task::Complete {
                precision,
                bounds: bounds.to_vec(),
                allowances: weights.iter().map(|weight| room / weight).collect(),
                stays,
            };
            let tasks = bounds
                .chunks(size)
                .zip(distribution.chunks(size))
                .enumerate()
                .take(end)
                .skip(done);
            let answers = self.perform(x, tasks.map(|(chunk, part)| (chunk, task(part))).collect());
            values = values.filter(|_| answers.len() == end - done);
            for (chunk, answer) in answers {
                if let Answer::Completed {
                    bounds: raised,
                    values: part,
                } = answer
                {
                    bounds[chunk * size..][..raised.len()].copy_from_slice(&raised);
                    values = values.zip(part).map(|(mut values, part)| {
                        values.extend(part);
                        values
                    });
                }
            }
            self.twins.copy(&mut bounds, 1);
            done = end;
            bound = if bounds.contains(&f64::INFINITY) {
                f64::INFINITY
            } else if done < self.chunks.len() || !has_moved(&bounds) {
                expectation(distribution, &bounds)
            } else {
                expectation(
                    &risk.worst_after(&self.worst, &bounds).distribution,
                    &bounds,
                )
            };
            if done < self.chunks.len() && (bound >= hopeless || self.stop.requested()) {
                return Completed {
                    bound,
                    values: None,
                };
            }
        }
        if let Some(values) = &mut values {
            self.twins.copy(values, model.second.variables.len());
        }
        Completed { bound, values }
    }

    /// Replaces the recourse of the chosen scenarios in `values` with the best at `x`.
    /// Returns whether each of them has one.
    pub fn recover(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        chosen: impl Fn(usize) -> bool + Sync,
        precision: Precision,
    ) -> bool {
        let _phase = phase!("recourse");
        let variables = self.formulation.model().second.variables.len();
        if variables == 0 {
            return true;
        }
        let decision = Decision {
            formulation: self.formulation,
            x,
            tenders: None,
            stop: self.stop,
        };
        let chunks = self
            .chunks
            .par_iter_mut()
            .zip(values.par_chunks_mut(self.chunk_size * variables));
        let recover = |(chunk, values): (&mut Chunk, &mut [f64])| {
            let scenarios = (chunk.first..).zip(values.chunks_mut(variables));
            scenarios
                .filter(|(scenario, _)| chosen(*scenario))
                .all(|(scenario, values)| {
                    let optimum = chunk.solver.optimise(decision, scenario, None, precision);
                    optimum
                        .values
                        .map(|best| values.copy_from_slice(&best))
                        .is_some()
                })
        };
        chunks.map(recover).reduce(|| true, |a, b| a && b)
    }

    pub fn work(&self) -> u64 {
        self.memory_work
            + self
                .chunks
                .iter()
                .map(|chunk| chunk.solver.work)
                .sum::<u64>()
    }
}

/// The most first-stage terms in the cuts of the first scenarios, at the least decision.
/// Nothing if one of them has no bound there.
pub(crate) fn widest_cut(formulation: &Formulation, stop: &Stop) -> Option<usize> {
    let (model, tenders) = (formulation.model(), formulation.tenders());
    let x: Vec<_> = formulation
        .first_stage()
        .lower
        .iter()
        .map(|lower| lower.max(0.0))
        .collect();
    let decision = Decision {
        formulation,
        x: &x[..model.first.variables.len()],
        tenders: None,
        stop,
    };
    let (mut solver, mut slope) = (ScenarioSolver::new(formulation), vec![0.0; tenders.len()]);
    (0..model.scenarios.len().min(4)).try_fold(0, |widest, scenario| {
        solver.load(decision, scenario);
        matches!(
            solver.relax(decision, None, &mut slope),
            ScenarioOutcome::Bound(_)
        )
        .then_some(())?;
        let priced = (0..slope.len()).filter(|&tender| slope[tender] != 0.0);
        Some(
            priced
                .map(|tender| tenders.terms(scenario, tender).count())
                .sum::<usize>()
                .max(widest),
        )
    })
}

/// Blames the first scenario whose lifted problem, with its cuts, loses the debug solution.
pub(crate) fn audit(
    formulation: &Formulation,
    point: &Point,
    debug_solution: &DebugSolution,
    stop: &Stop,
) {
    let model = formulation.model();
    let decision = Decision {
        formulation,
        x: &point.first,
        tenders: None,
        stop,
    };
    let (mut solver, variables) = (ScenarioSolver::default(), model.second.variables.len());
    for scenario in 0..model.scenarios.len() {
        if solver.loses(
            decision,
            scenario,
            &point.second[scenario * variables..][..variables],
        ) {
            return debug_solution.blame(format_args!(
                "the cuts of scenario {:?}",
                model.scenarios.name(scenario)
            ));
        }
    }
}
