//! The exact optimum of one scenario, at a fixed first stage.

use std::panic::{AssertUnwindSafe, catch_unwind};

use scuts_cuts::Hull;
use scuts_mip::{
    Emphasis, End, Judge, Precision, SearchResult, judge_polished, nested_search, resolution,
    tabu_search,
};
use scuts_model::{Program, ProgramBuilder, check_scenario, check_scenario_within};
use scuts_relax::Stop;

use super::{Decision, Optimum, ScenarioOutcome, ScenarioSolver, WarmStart};
use crate::recourse::narrow::{self, Priced};

/// The tabu search ends after this many passes over the matrix without a better point.
const TABU_PASSES: u64 = 50;

/// Where reduced costs fix little, many points tie and branching is slow. It then gets this many
/// passes for each node that is allowed, within a limit on its work.
const TABU_PASSES_PER_NODE: u64 = 6;
const MOST_TABU_WORK: u64 = 10_000_000;

impl ScenarioSolver {
    /// Solves a scenario with its integrality. If its cost is unbounded, any feasible recourse is returned.
    pub fn optimise(
        &mut self,
        decision: Decision<'_>,
        scenario: usize,
        warm: Option<&mut WarmStart>,
        precision: Precision,
    ) -> Optimum {
        let first = match self.optimise_separable(decision, scenario, precision) {
            Some((optimum, true)) => return optimum,
            unfinished => unfinished.map(|(optimum, _)| optimum),
        };
        let mut optimum = self.optimise_generally(decision, scenario, warm, precision);
        if let Some(first) = first {
            optimum.bound = optimum.bound.max(first.bound);
            if block_cost(decision, scenario, &first) < block_cost(decision, scenario, &optimum) {
                optimum.values = first.values;
            }
        }
        optimum
    }

    /// The separable convex method, for a unimodular scenario with a norm of p > 1.
    /// Also returns whether its answer is final.
    fn optimise_separable(
        &mut self,
        decision: Decision<'_>,
        scenario: usize,
        precision: Precision,
    ) -> Option<(Optimum, bool)> {
        let model = decision.formulation.model();
        if model.second.norms.iter().all(|norm| norm.p == 1.0) {
            return None;
        }
        let problem = decision.formulation.separable(scenario, decision.x)?;
        let mut solver = std::mem::take(&mut self.separable);
        let solve = AssertUnwindSafe(|| solver.solve(&problem, precision, decision.stop));
        let found = catch_unwind(solve).ok()?;
        self.separable = solver;
        self.work += found.work;
        let values =
            (found.point).filter(|y| check_scenario(model, scenario, decision.x, y).is_some());
        let is_final = (found.is_final && (values.is_some() || found.bound == f64::INFINITY))
            || decision.stop.requested();
        let bound = found.bound;
        Some((Optimum { bound, values }, is_final))
    }

    /// Tries the cheap ways first, each of which may settle it.
    fn optimise_generally(
        &mut self,
        decision: Decision<'_>,
        scenario: usize,
        warm: Option<&mut WarmStart>,
        precision: Precision,
    ) -> Optimum {
        self.load(decision, scenario);
        let model = decision.formulation.model();
        let variables = model.second.variables.len();
        let moved = moved_cost(decision, scenario);
        let judge = |point: &[f64], tolerance: f64| {
            let cost =
                check_scenario_within(model, scenario, decision.x, &point[..variables], tolerance)?;
            Some(model.sense.sign() * cost - moved)
        };
        let mut solve = ExactSolve {
            judge: &judge,
            precision,
            stop: decision.stop,
            bound: f64::NEG_INFINITY,
            value: f64::INFINITY,
            point: None,
            is_narrowed: false,
        };
        let has_relaxation = self.block.program.cones.len() == self.block.squares.len()
            || decision.formulation.hull(scenario) == Hull::Continuous;
        if !(has_relaxation && self.round_relaxation(decision, warm, &mut solve)) {
            self.searches += 1;
            if !(self.search_narrowly(&mut solve) || self.search_locally(&mut solve)) {
                self.search_fully(&mut solve);
            }
        }
        Optimum {
            bound: solve.bound,
            values: solve.point.map(|point| point[..variables].to_vec()),
        }
    }

    /// Returns, as the next two do, whether that is enough.
    fn round_relaxation(
        &mut self,
        decision: Decision<'_>,
        warm: Option<&mut WarmStart>,
        solve: &mut ExactSolve<'_>,
    ) -> bool {
        let mut slope = vec![0.0; decision.formulation.tenders().len()];
        solve.bound = match self.relax_to_point(decision, warm, &mut slope) {
            ScenarioOutcome::Infeasible(_) => f64::INFINITY,
            ScenarioOutcome::Bound(bound) => bound,
            ScenarioOutcome::Unbounded | ScenarioOutcome::Undecided => return false,
        };
        if solve.bound == f64::INFINITY {
            return true;
        }
        let values = self.point.iter_mut().zip(&self.block.program.integer);
        values
            .filter(|(_, integer)| **integer)
            .for_each(|(value, _)| *value = value.round() + 0.0);
        let rounded = judge_polished(&self.block.program, solve.judge, &self.point, solve.stop);
        let tight = rounded.filter(|(value, _)| {
            (value - solve.bound).abs() <= solve.precision.tolerance.min(resolution(*value))
        });
        tight
            .map(|(value, point)| solve.offer(value, point))
            .is_some()
    }

    fn search_narrowly(&mut self, solve: &mut ExactSolve<'_>) -> bool {
        let Some(simplex) = self.simplex.as_ref().filter(|_| self.is_priced) else {
            return false;
        };
        let priced = Priced {
            bound: solve.bound,
            reduced_costs: simplex.reduced_costs(),
        };
        narrow::searches(
            &self.block.program,
            priced,
            solve.judge,
            solve.precision,
            solve.stop,
        )
        .any(|found| {
            let is_tired = found.end == End::NodeLimit && found.incumbent.is_some();
            solve.is_narrowed = true;
            self.work += solve.merge(found);
            is_tired || solve.is_settled()
        })
    }

    fn search_locally(&mut self, solve: &mut ExactSolve<'_>) -> bool {
        let Some(simplex) = self.simplex.as_ref().filter(|_| self.is_priced) else {
            return false;
        };
        if self
            .block
            .program
            .integer
            .iter()
            .filter(|&&integer| integer)
            .count()
            < narrow::FEWEST_INTEGERS
        {
            return false;
        }
        let (program, target) = (&self.block.program, solve.bound + solve.precision.tolerance);
        let nodes = if solve.is_narrowed {
            0
        } else {
            solve.precision.nodes
        };
        let passes = TABU_PASSES.max(nodes.saturating_mul(TABU_PASSES_PER_NODE));
        let budget = passes
            .saturating_mul(program.matrix.nnz() as u64)
            .min(MOST_TABU_WORK);
        if let Some(point) = tabu_search(program, simplex.point(), target, budget, &mut self.work)
            && let Some((value, point)) = judge_polished(program, solve.judge, &point, solve.stop)
        {
            solve.offer(value, point);
        }
        solve.is_settled()
    }

    fn search_fully(&mut self, solve: &mut ExactSolve<'_>) {
        let program = &self.block.program;
        // The known solution is no ceiling: without incumbents of its own, the search could not look near them.
        let precision = solve.precision;
        let mut searched = search(program, solve.judge, precision, solve.stop);
        if searched.end == End::Ray {
            let mut cheap = ProgramBuilder::from(program);
            if precision.enough.is_finite() {
                let terms = program
                    .cost
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|term| term.1 != 0.0);
                cheap.row(f64::NEG_INFINITY, terms, precision.enough - program.offset);
            }
            cheap.cost.fill(0.0);
            cheap.offset = 0.0;
            let precision = Precision::new(precision.tolerance, precision.nodes);
            let judge =
                |point: &[f64], tolerance: f64| (solve.judge)(point, tolerance).map(|_| 0.0);
            searched = search(&cheap.build(), &judge, precision, solve.stop);
            if searched.bound < f64::INFINITY {
                searched.bound = f64::NEG_INFINITY;
            }
        }
        self.work += solve.merge(searched);
    }
}

/// What the exact solve of the loaded scenario is to reach, and has reached.
struct ExactSolve<'a> {
    judge: Judge<'a>,
    precision: Precision,
    stop: &'a Stop,
    bound: f64,
    value: f64,
    point: Option<Vec<f64>>,
    /// Whether reduced costs have fixed most integers.
    is_narrowed: bool,
}

impl ExactSolve<'_> {
    fn offer(&mut self, value: f64, point: Vec<f64>) {
        if value < self.value {
            (self.value, self.point) = (value, Some(point));
        }
    }

    /// Takes a search's results, and returns its work.
    fn merge(&mut self, found: SearchResult) -> u64 {
        self.bound = self.bound.max(found.bound.min(self.value));
        if let Some(best) = found.incumbent {
            self.offer(best.value, best.point.clone());
        }
        found.work
    }

    /// The bound from which nothing more is wanted.
    fn ceiling(&self) -> f64 {
        self.precision
            .ceiling
            .min(self.value - self.precision.tolerance)
    }

    fn is_settled(&self) -> bool {
        self.bound >= self.ceiling()
            || (self.point.is_some() && self.precision.nodes <= Precision::ROUGH)
    }
}

/// The checked cost of a result's recourse in the block's objective, or infinity.
pub fn block_cost(decision: Decision<'_>, scenario: usize, optimum: &Optimum) -> f64 {
    let model = decision.formulation.model();
    let cost = optimum
        .values
        .as_ref()
        .and_then(|values| check_scenario(model, scenario, decision.x, values));
    cost.map_or(f64::INFINITY, |cost| {
        model.sense.sign() * cost - moved_cost(decision, scenario)
    })
}

/// The part of a scenario's cost that the lifted first stage carries in place of its block.
pub fn moved_cost(decision: Decision<'_>, scenario: usize) -> f64 {
    let model = decision.formulation.model();
    let parameters = &*model.scenarios.parameters(scenario);
    let terms = model.second.objective.terms.iter().filter(|term| {
        term.variable < decision.x.len()
            && (model.ambiguity.is_none() || term.coefficient.fixed().is_some())
    });
    model.sense.sign()
        * terms
            .map(|term| term.coefficient.at(parameters) * decision.x[term.variable])
            .sum::<f64>()
}

fn search(program: &Program, judge: Judge<'_>, precision: Precision, stop: &Stop) -> SearchResult {
    let emphasis = if precision.nodes <= Precision::ROUGH {
        Emphasis::FirstSolution
    } else {
        Emphasis::Full
    };
    nested_search(program, judge, precision, emphasis, stop)
}
