//! A solve: the order of the phases, the limits, and the recovery from answers that do not verify.

use super::dual::Phase;
use super::lines::refill;
use super::proof::Proven;
use super::tolerance::{
    DUAL, DUAL_COST_CAP, GAP, GAP_AT_WORST, LU_THRESHOLDS, PERTURBATION, REPORTED,
    REPORTED_AT_WORST, ROUNDING, TIGHTENING,
};
use super::{Effort, Outcome, Simplex, Standing, scale};
use crate::{Certificate, Trouble};

/// The most times that one attempt goes from the dual simplex to the primal and back.
const ROUNDS: usize = 16;
/// An attempt is taken to cycle after so many iterations, and so many more for each variable.
const ITERATIONS: usize = 5000;
const ITERATIONS_PER_VARIABLE: usize = 30;
/// Tolerances are tightened this many times before the looser standard for an answer applies.
const REPAIRS: usize = 3;
/// The least margin of a reduced cost, as a share of the typical cost.
const MARGIN: f64 = 1e-10;
/// The first attempt that starts from the basis of logicals.
const COLD_ATTEMPT: usize = 2;

/// Why pivoting ends early.
#[derive(Debug)]
pub enum Halt {
    Stopped,
    PivotLimit,
    /// This safe bound has reached the cutoff.
    Cutoff(f64),
    Infeasible(Certificate),
    Numerical,
}

/// The limits, tolerances and progress of one attempt.
pub struct Run<'a> {
    pub effort: Effort<'a>,
    /// The count of pivots at which the limit is reached.
    last_pivot: u64,
    iterations_left: usize,
    /// For the pivots of the factorisation.
    pub threshold: f64,
    /// The factor on the primal tolerances.
    pub strictness: f64,
    pub dual_tolerance: f64,
    pub typical_cost: f64,
    /// An estimate of the dual objective, which says when to try the cutoff.
    pub objective: f64,
    /// The count of pivots before which the cutoff is not tried again, and the last such wait.
    next_cutoff_try: u64,
    cutoff_wait: u64,
    /// The excess of degenerate pivots over others.
    pub stall: usize,
    pub perturbations: u64,
    /// Shrinks from round to round, so that the two simplexes stop undoing each other's work.
    perturbation_size: f64,
    /// A verified ray, which waits for a feasible point.
    pub ray: Option<Vec<f64>>,
    point_repairs: usize,
    bound_repairs: usize,
}

impl Run<'_> {
    /// Counts an iteration against the limits.
    pub fn check(&mut self, pivots: u64) -> Result<(), Halt> {
        if self.effort.stop.requested() {
            return Err(Halt::Stopped);
        }
        if pivots >= self.last_pivot {
            return Err(Halt::PivotLimit);
        }
        self.iterations_left = self.iterations_left.checked_sub(1).ok_or(Halt::Numerical)?;
        Ok(())
    }

    /// A small positive number that looks random, but depends only on the course of this solve.
    pub fn perturbation(&self, variable: usize) -> f64 {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let hash = (variable as u64 + (self.perturbations << 32) + 1).wrapping_mul(GOLDEN_RATIO);
        let hash = (hash ^ (hash >> 29)).wrapping_mul(GOLDEN_RATIO);
        self.perturbation_size * (1.0 + f64::from((hash >> 32) as u32) / f64::from(u32::MAX))
    }
}

impl Simplex {
    pub(super) fn begin<'a>(&mut self, effort: Effort<'a>) -> Run<'a> {
        let lp = &mut self.lp;
        let typical_cost = *lp
            .typical_cost
            .get_or_insert_with(|| scale::typical_size(&lp.cost));
        Run {
            effort,
            last_pivot: self.pivots.saturating_add(effort.pivots as u64),
            iterations_left: ITERATIONS + ITERATIONS_PER_VARIABLE * self.variables(),
            threshold: LU_THRESHOLDS[0],
            strictness: 1.0,
            dual_tolerance: (DUAL * typical_cost.min(DUAL_COST_CAP)).max(ROUNDING * typical_cost),
            typical_cost,
            objective: f64::NEG_INFINITY,
            next_cutoff_try: 0,
            cutoff_wait: 1,
            stall: 0,
            perturbations: 0,
            perturbation_size: PERTURBATION,
            ray: None,
            point_repairs: 0,
            bound_repairs: 0,
        }
    }

    /// Solves from the current basis.
    pub fn solve(&mut self, effort: Effort<'_>) -> Outcome {
        if let Some(certificate) = self.crossed_bounds() {
            return Outcome::Infeasible(certificate);
        }
        let last_pivot = self.pivots.saturating_add(effort.pivots as u64);
        for (attempt, threshold) in LU_THRESHOLDS.into_iter().enumerate() {
            let mut run = Run {
                last_pivot,
                threshold,
                ..self.begin(effort)
            };
            if attempt > 0 {
                tracing::trace!(attempt, "the simplex tries again with stricter pivoting");
                run.perturbations = (attempt as u64) << 16;
                self.state.weight.fill(1.0);
                (self.state.factored, self.state.priced) = (false, false);
            }
            if attempt >= COLD_ATTEMPT {
                let (columns, logicals) = self.state.standing.split_at_mut(self.lp.width);
                columns.fill(Standing::Zero);
                logicals.fill(Standing::Basic);
            }
            let pivots = self.pivots;
            let result = self.attempt(attempt, &mut run);
            effort.stop.count(self.pivots - pivots);
            self.end_excuses();
            return match result {
                Ok(outcome) => outcome,
                Err(Halt::Numerical) => continue,
                Err(Halt::Stopped) => Outcome::Undecided(Trouble::Stopped),
                Err(Halt::Infeasible(certificate)) => Outcome::Infeasible(certificate),
                Err(Halt::Cutoff(bound)) => {
                    self.publish_point(false);
                    Outcome::Bounded(bound)
                }
                Err(Halt::PivotLimit) => {
                    self.publish_point(false);
                    Outcome::Bounded(self.best_bound(&run))
                }
            };
        }
        Outcome::Undecided(Trouble::Numerical)
    }

    fn attempt(&mut self, attempt: usize, run: &mut Run<'_>) -> Result<Outcome, Halt> {
        if run.effort.stop.requested() {
            return Err(Halt::Stopped);
        }
        self.ensure_factors(run)?;
        self.price_truly(run);
        if run.effort.pivots < usize::MAX {
            self.scratch.first_duals.clear();
            self.scratch
                .first_duals
                .extend(&self.state.reduced[self.lp.width..]);
        }
        let infeasibilities = self.place_all(run.dual_tolerance);
        self.compute_values();
        if infeasibilities > 0 && !self.is_primal_feasible(run) {
            // Odd attempts leave it all to cost shifts and the primal simplex, to take another path.
            if attempt.is_multiple_of(2) {
                self.dual_phase_one(run)?;
                self.end_excuses();
                self.compute_values();
            }
            self.shift_to_dual_feasible(run);
        }
        let pivots = self.pivots;
        for round in 0..ROUNDS {
            self.dual(Phase::Two, run)?;
            let still_feasible = round == 0 && infeasibilities == 0 && self.pivots == pivots;
            self.price_truly(run);
            if !still_feasible && run.ray.is_none() && !self.is_dual_feasible(run) {
                self.primal(run)?;
                self.price_truly(run);
                run.perturbation_size *= 0.25;
            }
            if self.is_primal_feasible(run)
                && let Some(outcome) = self.verify(run)?
            {
                return Ok(outcome);
            }
            self.shift_to_dual_feasible(run);
        }
        Err(Halt::Numerical)
    }

    /// The outcome, if the basis bears it out. If not, makes the next round more accurate.
    fn verify(&mut self, run: &mut Run<'_>) -> Result<Option<Outcome>, Halt> {
        let allowed = if run.point_repairs < REPAIRS {
            REPORTED
        } else {
            REPORTED_AT_WORST
        };
        if self.publish_point(run.point_repairs >= REPAIRS) > allowed {
            if run.point_repairs > 0 {
                run.strictness *= TIGHTENING;
                self.end_excuses();
            }
            run.point_repairs += 1;
            return self.refine(run).map(|()| None);
        }
        if let Some(ray) = run.ray.take() {
            return Ok(Some(Outcome::Unbounded(ray)));
        }
        let objective = self.objective();
        let gap = if run.bound_repairs < REPAIRS {
            GAP
        } else {
            GAP_AT_WORST
        };
        let allowed = gap
            * objective
                .abs()
                .min((objective + self.lp.offset).abs())
                .max(run.typical_cost.min(1.0));
        let tight = |proven: &Proven| {
            (objective - proven.bound).abs()
                <= allowed + gap / GAP * ROUNDING * (proven.magnitude + objective.abs())
        };
        let mut proven = self.prove_current_duals();
        if proven.is_none() && run.bound_repairs == REPAIRS {
            proven = self.prove_with_margins(run)?;
        }
        if let Some(proven) = proven.filter(tight) {
            return Ok(Some(Outcome::Optimal(self.publish_bound(proven))));
        }
        run.dual_tolerance *= TIGHTENING;
        run.bound_repairs += 1;
        self.refine(run).map(|()| None)
    }

    /// Pivots to duals that leave a margin in the reduced cost of each column with one bound, and proves their bound.
    /// At a degenerate optimum such reduced costs are zero, and repairing the round-off of one upsets the next.
    fn prove_with_margins(&mut self, run: &mut Run<'_>) -> Result<Option<Proven>, Halt> {
        let least = MARGIN * run.typical_cost;
        self.scratch.shifted_cost.clone_from(&self.lp.cost);
        for column in 0..self.lp.width {
            let way = f64::from(self.lp.upper[column].is_infinite())
                - f64::from(self.lp.lower[column].is_infinite());
            self.scratch.shifted_cost[column] -=
                way * least.max(0.1 * MARGIN * self.residual(column, true).1);
        }
        run.dual_tolerance = 0.01 * least;
        self.compute_reduced_costs(run);
        self.primal(run)?;
        self.refine(run)?;
        let holds = run.ray.take().is_none() && self.publish_point(false) <= REPORTED_AT_WORST;
        let proven = holds.then(|| self.prove_from(1, run)).flatten();
        self.price_truly(run);
        Ok(proven)
    }

    /// Recomputes the values and duals from fresh factors, with a step of iterative refinement.
    fn refine(&mut self, run: &Run<'_>) -> Result<(), Halt> {
        if run.point_repairs.max(run.bound_repairs) > REPAIRS + 1 {
            return Err(Halt::Numerical);
        }
        if self.factors.updates() > 0 {
            self.factorise(run)?;
        }
        self.compute_values();
        self.refine_values();
        self.compute_reduced_costs(run);
        let mut reduced = std::mem::take(&mut self.state.reduced);
        self.eliminate_basic_costs(&mut reduced, run);
        self.state.reduced = reduced;
        Ok(())
    }

    /// Halts if the safe bound has reached the cutoff.
    pub(super) fn check_cutoff(&mut self, run: &mut Run<'_>) -> Result<(), Halt> {
        if run.objective < run.effort.cutoff || self.pivots < run.next_cutoff_try {
            return Ok(());
        }
        match self.prove_basis(run) {
            Some(proven) if proven.bound + self.lp.offset >= run.effort.cutoff => {
                Err(Halt::Cutoff(self.publish_bound(proven)))
            }
            _ => {
                run.next_cutoff_try = self.pivots + run.cutoff_wait;
                run.cutoff_wait += run.cutoff_wait.div_ceil(2);
                Ok(())
            }
        }
    }

    /// The bound from the duals of this basis for the true costs, leaving those in use alone.
    fn prove_basis(&mut self, run: &Run<'_>) -> Option<Proven> {
        let mut reduced = std::mem::take(&mut self.scratch.proof);
        reduced.clone_from(&self.lp.cost);
        self.eliminate_basic_costs(&mut reduced, run);
        self.scratch.proof = reduced;
        self.prove(true)
    }

    /// The best bound to be had at the pivot limit.
    fn best_bound(&mut self, run: &Run<'_>) -> f64 {
        // The duals of the basis are the best unless the costs were shifted or it is dual infeasible.
        let trusted = self.scratch.shifted_cost.is_empty();
        let mut best = (f64::NEG_INFINITY, 0);
        for source in 0..4 {
            if let Some(proven) = self.prove_from(source, run) {
                if source == 0 && trusted {
                    return self.publish_bound(proven);
                }
                if proven.bound > best.0 {
                    best = (proven.bound, source);
                }
            }
        }
        match self.prove_from(best.1, run) {
            Some(proven) => self.publish_bound(proven),
            None => {
                if !self.snapshot.is_in_trial() {
                    self.results.duals.fill(0.0);
                    self.results.reduced_costs.fill(0.0);
                }
                f64::NEG_INFINITY
            }
        }
    }

    /// The bound from the duals of the basis, those in use, those at the start, or none.
    fn prove_from(&mut self, source: usize, run: &Run<'_>) -> Option<Proven> {
        refill(&mut self.scratch.proof, self.lp.unit.len(), 0.0);
        let duals = &mut self.scratch.proof[self.lp.width..];
        match source {
            0 => return self.prove_basis(run),
            1 => duals.copy_from_slice(&self.state.reduced[self.lp.width..]),
            2 => duals.copy_from_slice(&self.scratch.first_duals),
            _ => {}
        }
        self.prove_from_duals()
    }
}
