//! One scenario at a time, at a fixed first stage: its relaxation.

mod exact;
mod secants;

use std::panic::{AssertUnwindSafe, catch_unwind};

use scuts_cuts::{Block, Formulation};
use scuts_mip::{DebugSolution, LpRelaxation, Outcome, has_small_cones, interior, resolution};
use scuts_model::{Cone, check_scenario, tolerance};
use scuts_relax::network::LastOptimum;
use scuts_relax::simplex::{self, Effort, Simplex, Standing};
use scuts_relax::{Relaxed, Stop};

pub(super) use self::exact::{block_cost, moved_cost};
use super::capacities::Capacities;
use super::elastic::{self, Reach};
use super::knapsacks::KnapsackSolver;
use super::labels::LabelSolver;
use super::presolved::Presolved;
use super::separable::SeparableSolver;
use super::tension::TensionSolver;

/// A fixed first stage.
#[derive(Clone, Copy)]
pub(super) struct Decision<'a> {
    pub formulation: &'a Formulation,
    pub x: &'a [f64],
    /// The tenders at `x`, if they are the same in every scenario.
    pub tenders: Option<&'a [f64]>,
    pub stop: &'a Stop,
}

impl<'a> Decision<'a> {
    /// A scenario's tenders, which are computed into `own` if they are random.
    pub fn tenders_of<'t>(self, scenario: usize, own: &'t mut Vec<f64>) -> &'t [f64]
    where
        'a: 't,
    {
        self.tenders.unwrap_or_else(|| {
            let tenders = self.formulation.tenders();
            own.resize(tenders.len(), 0.0);
            tenders.evaluate(scenario, self.x, own);
            own
        })
    }
}

/// What a scenario's relaxation proved. The first two come with a slope in the tenders.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum ScenarioOutcome {
    /// A lower bound on its cost.
    Bound(f64),
    /// Infeasible, with the margin of the certificate.
    Infeasible(f64),
    /// It has an improving ray, at every first stage.
    Unbounded,
    Undecided,
}

/// The result of an exact solve, in the block's objective.
#[derive(Debug, Clone)]
pub(super) struct Optimum {
    /// A proven bound: infinite if the scenario is infeasible.
    pub bound: f64,
    /// Checked values of the second-stage variables.
    pub values: Option<Vec<f64>>,
}

/// What a scenario keeps of its last relaxation, for whichever method solved that. It is empty at first.
#[derive(Clone, Default)]
pub(super) struct WarmStart {
    pub basis: Vec<Standing>,
    flows: LastOptimum,
}

/// The work space for a run of scenarios.
#[derive(Clone, Default)]
pub(super) struct ScenarioSolver {
    /// The loaded scenario, with its sides moved by the tenders.
    pub block: Block,
    /// Its tenders, if they are random.
    pub tenders: Vec<f64>,
    simplex: Option<Simplex>,
    separable: SeparableSolver,
    tension: Option<TensionSolver>,
    knapsacks: Option<KnapsackSolver>,
    labels: Option<LabelSolver>,
    secants: Option<secants::SecantSolver>,
    /// Whether it is to presolve the next scenario, which will be its only one.
    pub is_dedicated: bool,
    presolved: Option<Presolved>,
    /// Whether the loaded scenario has lost its costs.
    is_costless: bool,
    /// The outer approximation of a block with small cones, whose tangents serve every scenario.
    outer: Option<LpRelaxation>,
    pub capacities: Option<Capacities>,
    /// The point of the last `relax_to_point`, which starts with the second-stage variables.
    pub point: Vec<f64>,
    /// Whether the simplex gave the loaded scenario's last bound.
    is_priced: bool,
    pub work: u64,
    /// The number of exact solves that a relaxation did not settle.
    pub searches: u64,
    pub reach: Reach,
}

impl ScenarioSolver {
    /// Unlike the default, it uses a kernel where one applies.
    pub fn new(formulation: &Formulation) -> Self {
        let mut block = Block::default();
        formulation.fill(0, &mut block);
        Self {
            knapsacks: (!block.program.cones.is_empty())
                .then(|| KnapsackSolver::new(&block))
                .flatten(),
            tension: TensionSolver::new(formulation),
            labels: formulation
                .has_fixed_matrix()
                .then(|| LabelSolver::new(&block.program))
                .flatten(),
            ..Self::default()
        }
    }

    /// The size of the warm start of a scenario like this one.
    pub fn warm_bytes(&self, block: &Block) -> usize {
        let basis = block.program.rows() + block.program.columns();
        size_of::<WarmStart>()
            + basis.max(self.tension.as_ref().map_or(0, TensionSolver::warm_bytes))
    }

    /// Takes over another's basis and tangents.
    pub fn start_from(&mut self, other: &Self) {
        (self.simplex, self.outer) = (other.simplex.clone(), other.outer.clone());
    }

    pub fn load(&mut self, decision: Decision<'_>, scenario: usize) {
        (self.is_priced, self.is_costless) = (false, false);
        decision.formulation.fill(scenario, &mut self.block);
        if std::mem::take(&mut self.is_dedicated)
            && self.capacities.is_none()
            && self.labels.is_none()
            && self.tension.is_none()
        {
            self.presolved = Presolved::new(
                &self.block,
                decision.formulation.tenders().len(),
                decision.stop,
            );
        }
        if let Some(capacities) = &mut self.capacities {
            capacities.load(decision.formulation, scenario, &self.block, decision.x);
        }
        let tenders = decision.tenders_of(scenario, &mut self.tenders);
        for link in &self.block.links {
            let shift = link.factor * tenders[link.tender];
            self.block.program.row_lower[link.row] -= shift;
            self.block.program.row_upper[link.row] -= shift;
        }
    }

    /// Whether the simplex has been needed.
    pub fn has_simplex(&self) -> bool {
        self.simplex.is_some()
    }

    /// The rows' multipliers, if the simplex gave the last bound.
    pub fn duals(&self) -> Option<&[f64]> {
        self.simplex
            .as_ref()
            .filter(|_| self.is_priced)
            .map(Simplex::duals)
    }

    /// Makes the loaded scenario a question of feasibility alone.
    pub fn drop_costs(&mut self) {
        self.block.program.cost.fill(0.0);
        (self.block.program.offset, self.is_costless) = (0.0, true);
    }

    /// Solves the loaded scenario's relaxation. Without a warm start of its own, the simplex goes on
    /// from the scenario before. `slope` gets the derivative of the bound or margin in each tender.
    pub fn relax(
        &mut self,
        decision: Decision<'_>,
        warm: Option<&mut WarmStart>,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        let (mut basis, flows) = warm.map(|it| (&mut it.basis, &mut it.flows)).unzip();
        let strong = self.relax_capacities(decision, basis.as_deref_mut(), slope);
        match strong.or_else(|| self.relax_tension(decision, flows, slope)) {
            Some(bound) => ScenarioOutcome::Bound(bound),
            None => self.relax_generally(decision, basis, slope),
        }
    }

    /// The strengthened bound, with the prices of the restricted problem unless it has lost something.
    fn relax_capacities(
        &mut self,
        decision: Decision<'_>,
        mut basis: Option<&mut Vec<Standing>>,
        slope: &mut [f64],
    ) -> Option<f64> {
        let mut capacities = self.capacities.take()?;
        let mut solve = |solver: &mut Self, capacities: &mut Capacities| {
            let relax =
                AssertUnwindSafe(|| solver.relax_linear(decision, basis.as_deref_mut(), slope));
            let ScenarioOutcome::Bound(plain) = catch_unwind(relax)
                .inspect_err(|_| solver.simplex = None)
                .ok()?
            else {
                return None;
            };
            solver.work += 4 * solver.block.program.matrix.nnz() as u64;
            let strong =
                capacities.strengthen(&solver.block, solver.simplex.as_ref()?, plain, slope)?;
            (strong >= plain - 0.01 * resolution(plain)).then_some(strong)
        };
        capacities.restrict(&mut self.block);
        let restricted = solve(self, &mut capacities);
        capacities.release(&mut self.block);
        let bound = restricted.or_else(|| solve(self, &mut capacities));
        self.capacities = Some(capacities);
        bound
    }

    /// The same, leaving an optimal `point` with a bound. With cones, the kernel has none.
    pub fn relax_to_point(
        &mut self,
        decision: Decision<'_>,
        warm: Option<&mut WarmStart>,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        let (basis, flows) = warm.map(|it| (&mut it.basis, &mut it.flows)).unzip();
        if self.block.program.cones.is_empty()
            && let Some(bound) = self.relax_tension(decision, flows, slope)
        {
            self.point.clear();
            self.point
                .extend(self.tension.iter().flat_map(TensionSolver::values));
            return ScenarioOutcome::Bound(bound);
        }
        self.relax_generally(decision, basis, slope)
    }

    fn relax_tension(
        &mut self,
        decision: Decision<'_>,
        last: Option<&mut LastOptimum>,
        slope: &mut [f64],
    ) -> Option<f64> {
        let tension = self.tension.as_mut()?;
        let bound = tension.relax(&self.block, last, slope, decision.stop);
        self.work += tension.work();
        bound
    }

    fn relax_generally(
        &mut self,
        decision: Decision<'_>,
        basis: Option<&mut Vec<Standing>>,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        let proof = self.relax_rigid(decision, basis, slope);
        let is_at_edge = match proof {
            ScenarioOutcome::Infeasible(margin) => slope
                .iter()
                .any(|slope| margin < elastic::EDGE * slope.abs()),
            ScenarioOutcome::Undecided => !self.block.links.is_empty(),
            ScenarioOutcome::Bound(_) | ScenarioOutcome::Unbounded => false,
        };
        let is_elastic = match self.reach {
            Reach::Edge => is_at_edge && !self.block.program.cones.is_empty(),
            Reach::Anywhere => matches!(
                proof,
                ScenarioOutcome::Infeasible(_) | ScenarioOutcome::Undecided
            ),
        };
        if !is_elastic {
            return proof;
        }
        elastic::solve(
            &self.block,
            slope.len(),
            self.reach,
            decision.stop,
            &mut self.work,
        )
        .map_or(proof, |solved| {
            write_slope(&self.block, &solved.duals.rows, slope);
            self.point = solved.point;
            ScenarioOutcome::Bound(solved.bound)
        })
    }

    /// The same with the tenders exactly as loaded.
    fn relax_rigid(
        &mut self,
        decision: Decision<'_>,
        basis: Option<&mut Vec<Standing>>,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        if let Some(outcome) = self.relax_secants(decision, slope) {
            return outcome;
        } else if let Some(bound) = self.relax_labels(slope) {
            return ScenarioOutcome::Bound(bound);
        } else if let Some(outcome) = self.relax_presolved(decision, slope) {
            return outcome;
        } else if self.block.program.cones.is_empty() {
            match catch_unwind(AssertUnwindSafe(|| {
                self.relax_linear(decision, basis, slope)
            })) {
                Ok(ScenarioOutcome::Undecided) | Err(_) => self.simplex = None,
                Ok(proof) => return proof,
            }
        } else if let Some(bound) = self
            .relax_knapsacks(slope)
            .or_else(|| self.relax_outer(decision, slope))
        {
            return ScenarioOutcome::Bound(bound);
        }
        let program = &self.block.program;
        match interior::solve(
            program,
            &program.lower,
            &program.upper,
            decision.stop,
            &mut self.work,
        ) {
            Relaxed::Solved(solved) => {
                write_slope(&self.block, &solved.duals.rows, slope);
                self.point = solved.point;
                ScenarioOutcome::Bound(solved.bound)
            }
            Relaxed::Infeasible(proof) => {
                write_slope(&self.block, &proof.duals.rows, slope);
                ScenarioOutcome::Infeasible(proof.margin)
            }
            Relaxed::Unbounded(_) => ScenarioOutcome::Unbounded,
            Relaxed::Undecided(_) => ScenarioOutcome::Undecided,
        }
    }

    fn relax_presolved(
        &mut self,
        decision: Decision<'_>,
        slope: &mut [f64],
    ) -> Option<ScenarioOutcome> {
        (!self.is_costless).then_some(())?;
        let mut presolved = self.presolved.take()?;
        let tenders = decision.tenders.unwrap_or(&self.tenders);
        let relax = AssertUnwindSafe(|| {
            presolved.relax(
                tenders,
                slope,
                &mut self.point,
                decision.stop,
                &mut self.work,
            )
        });
        let outcome = catch_unwind(relax).ok()?;
        self.presolved = Some(presolved);
        outcome
    }

    fn relax_labels(&mut self, slope: &mut [f64]) -> Option<f64> {
        let labels = self.labels.as_mut()?;
        self.work += 3 * self.block.program.matrix.nnz() as u64;
        let bound = labels.solve(&self.block.program, &mut self.point)?;
        write_slope(&self.block, &labels.duals, slope);
        Some(bound)
    }

    fn relax_knapsacks(&mut self, slope: &mut [f64]) -> Option<f64> {
        let knapsacks = self.knapsacks.as_mut()?;
        self.work += 10 * self.block.program.matrix.nnz() as u64;
        knapsacks.solve(&self.block, slope, &mut self.point)
    }

    fn relax_outer(&mut self, decision: Decision<'_>, slope: &mut [f64]) -> Option<f64> {
        let program = &self.block.program;
        let has_fixed_factor = |cone: &Cone| {
            cone.factor
                .is_some_and(|j| program.lower[j] == program.upper[j])
        };
        (decision.formulation.has_fixed_matrix() && has_small_cones(program)).then_some(())?;
        let lp = self.outer.get_or_insert_with(|| {
            // The tangents must not take a factor for a constant, since the next scenario may have another.
            let mut open = program.clone();
            program
                .cones
                .iter()
                .filter(|cone| has_fixed_factor(cone))
                .flat_map(|cone| cone.factor)
                .for_each(|j| open.lower[j] = -1.0);
            LpRelaxation::new(&open, decision.stop)
        });
        let before = lp.work();
        lp.load_vectors(program);
        let outcome = lp.solve_closely(f64::INFINITY);
        self.work += lp.work() - before;
        let Some(Outcome::Solved(bound)) = outcome.filter(|outcome| outcome.bound().is_finite())
        else {
            self.outer = None;
            return None;
        };
        write_slope(&self.block, lp.duals(), slope);
        lp.point().clone_into(&mut self.point);
        Some(bound)
    }

    fn relax_linear(
        &mut self,
        decision: Decision<'_>,
        basis: Option<&mut Vec<Standing>>,
        slope: &mut [f64],
    ) -> ScenarioOutcome {
        let program = &self.block.program;
        let simplex = match &mut self.simplex {
            Some(simplex) if decision.formulation.has_fixed_matrix() => {
                simplex.load_vectors(program);
                simplex
            }
            slot => {
                let mut simplex = Simplex::new(program);
                if let Some(previous) = slot {
                    simplex.set_basis(previous.basis());
                }
                slot.insert(simplex)
            }
        };
        let before = simplex.work();
        if let Some(basis) = basis.as_deref().filter(|basis| !basis.is_empty()) {
            simplex.set_basis(basis);
        }
        let outcome = simplex.solve(Effort::full(decision.stop));
        self.work += simplex.work() - before + 4 * program.columns() as u64;
        if let Some(basis) = basis {
            simplex.basis().clone_into(basis);
        }
        match outcome {
            simplex::Outcome::Optimal(bound) if bound.is_finite() => {
                write_slope(&self.block, simplex.duals(), slope);
                simplex.point().clone_into(&mut self.point);
                self.is_priced = true;
                ScenarioOutcome::Bound(bound)
            }
            simplex::Outcome::Infeasible(proof) => {
                write_slope(&self.block, &proof.duals.rows, slope);
                ScenarioOutcome::Infeasible(proof.margin)
            }
            simplex::Outcome::Unbounded(_) => ScenarioOutcome::Unbounded,
            _ => ScenarioOutcome::Undecided,
        }
    }

    /// Whether a scenario's lifted problem rules out a feasible recourse, or overprices it.
    pub fn loses(&mut self, decision: Decision<'_>, scenario: usize, values: &[f64]) -> bool {
        self.load(decision, scenario);
        let (model, program) = (decision.formulation.model(), &mut self.block.program);
        for (column, value) in values.iter().enumerate() {
            let room = tolerance::FEASIBILITY * value.abs().max(1.0);
            program.lower[column] = program.lower[column].max(value - room);
            program.upper[column] = program.upper[column].min(value + room);
        }
        let cost = check_scenario(model, scenario, decision.x, values)
            .map(|cost| model.sense.sign() * cost - moved_cost(decision, scenario));
        match self.relax(
            decision,
            None,
            &mut vec![0.0; decision.formulation.tenders().len()],
        ) {
            ScenarioOutcome::Bound(bound) => {
                cost.is_some_and(|cost| DebugSolution::exceeds(bound, cost))
            }
            proof => matches!(proof, ScenarioOutcome::Infeasible(_)),
        }
    }
}

/// A tender moves its rows' sides the opposite way, and the multipliers price the sides.
fn write_slope(block: &Block, duals: &[f64], slope: &mut [f64]) {
    slope.fill(0.0);
    for link in &block.links {
        slope[link.tender] -= link.factor * duals[link.row];
    }
}

#[cfg(test)]
mod tests;
