//! The monolithic relaxation of a program: by Clarabel or
//! by the simplex, each with the other behind it.

mod nested;
#[cfg(test)]
mod tests;

use scuts_model::Program;
use scuts_model::tolerance::{FEASIBILITY, POLISHED};
use scuts_relax::{Relaxed, Solved, Stop, Switches, polish, without_fixed_terms};

pub use self::nested::{Precision, nested_search};
use crate::domain::Domain;
use crate::gap::is_contradiction;
use crate::gap::resolution;
use crate::lp::{LpRelaxation, RootCuts, Start, has_small_cones};
use crate::outcome::{Occasion, Outcome, Pruning};
use crate::tree::{Completion, Next, Relaxation, Schedule};
use crate::tree::{Emphasis, SearchResult};
use crate::{escape, interior};

/// Rounds of tangents at an integral point before Clarabel is asked instead.
const TANGENT_ROUNDS: usize = 10;

/// A root may hope to gain this many times what its last few rounds of cuts did.
const HOPED_GAINS: f64 = 3.0;
const RECENT_ROUNDS: usize = 3;

/// Neighbourhoods are searched in place if fewer than one column in this many is an integer.
const FEW_INTEGERS: usize = 10;

/// The tolerance on what no move can mend. It is below the usual one, so small inner units buy no slack.
const UNPOLISHED: f64 = 0.9 * FEASIBILITY;

/// Gives the true value of a point whose integer columns are integral, if it is feasible within a tolerance.
pub type Judge<'a> = &'a (dyn Fn(&[f64], f64) -> Option<f64> + Sync);

/// Judges a point that is feasible up to round-off, or can be moved to such a point.
pub fn judge_polished(
    program: &Program,
    judge: Judge<'_>,
    point: &[f64],
    stop: &Stop,
) -> Option<(f64, Vec<f64>)> {
    if let Some(value) = judge(point, POLISHED) {
        return Some((value, point.to_vec()));
    }
    // A kernel's point lacks the lifted columns.
    (point.len() == program.columns()).then_some(())?;
    let point = polish(program, point, stop)?;
    Some((judge(&point, UNPOLISHED)?, point))
}

/// Says whether a root that has done this much work should go on, from its bound and the one that it may hope for.
pub type Patience<'a> = &'a (dyn Fn(u64, f64, f64) -> bool + Sync);

/// What solves the nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Clarabel,
    /// The dual simplex, on an outer approximation if there are cones.
    Simplex,
    /// The same in one worker, for a search that is itself one of many in parallel.
    SerialSimplex,
}

#[derive(Clone)]
pub struct Monolithic<'a> {
    program: &'a Program,
    judge: Judge<'a>,
    stop: &'a Stop,
    engine: Engine,
    lp: Option<LpRelaxation>,
    /// The result of the last solve, if Clarabel made it.
    interior: Option<Solved>,
    /// Rounds of tangents since the last `solve`.
    refinements: usize,
    /// The lower bounds with which the continuous columns were last solved alone, and the bound that gave.
    last_fixed: (Vec<f64>, f64),
    /// The bound of the last solve.
    bound: f64,
    switches: Switches,
    /// The work done outside the LP.
    side_work: u64,
    patience: Patience<'a>,
    /// Whether that has run out.
    is_overtaken: bool,
}

impl<'a> Monolithic<'a> {
    pub fn new(program: &'a Program, engine: Engine, judge: Judge<'a>, stop: &'a Stop) -> Self {
        let lp = (engine != Engine::Clarabel).then(|| LpRelaxation::for_integers(program, stop));
        Self {
            program,
            judge,
            stop,
            engine,
            lp,
            interior: None,
            refinements: 0,
            last_fixed: (Vec::new(), f64::NEG_INFINITY),
            bound: f64::NEG_INFINITY,
            switches: Switches::new(program),
            side_work: 0,
            patience: &|_, _, _| true,
            is_overtaken: false,
        }
    }

    /// Ends the search during the root's cuts, or after them, if this says so.
    pub fn within(self, patience: Patience<'a>) -> Self {
        Self { patience, ..self }
    }

    /// Limits the cuts that the simplex separates at the root.
    pub fn separating(mut self, cuts: RootCuts) -> Self {
        if let Some(lp) = &mut self.lp {
            lp.root_cuts = cuts;
        }
        self
    }

    /// Solves with Clarabel, and gives the LP the tangents that the multipliers prove.
    fn solve_interior(&mut self, lower: &[f64], upper: &[f64], cutoff: f64) -> Relaxed {
        let (mut lower, mut upper) = (lower.to_vec(), upper.to_vec());
        for column in self.switches.zeros(&lower, &upper).collect::<Vec<_>>() {
            (lower[column], upper[column]) = (lower[column].max(0.0), upper[column].min(0.0));
        }
        let is_leaf = (0..lower.len()).all(|j| !self.program.integer[j] || lower[j] == upper[j]);
        let reduced = (is_leaf && self.program.integer.contains(&true))
            .then(|| without_fixed_terms(self.program, &lower, &upper));
        let program = reduced.as_ref().unwrap_or(self.program);
        let mut relaxed = interior::solve(program, &lower, &upper, self.stop, &mut self.side_work);
        // Where Clarabel's multipliers prove too little, at a leaf or in a tie with the cutoff, the simplex finds better ones.
        if let Relaxed::Solved(solved) = &mut relaxed {
            let objective = program.objective(&solved.point);
            let is_loose = objective - solved.bound > resolution(objective);
            let is_tie = solved.bound < cutoff && cutoff <= objective + resolution(objective);
            if is_tie || (is_loose && is_leaf) {
                self.side_work += interior::sharpen(program, &lower, &upper, solved, self.stop);
            }
        }
        match (&mut self.lp, &relaxed) {
            (Some(lp), Relaxed::Solved(solved)) => lp.add_cone_duals(&solved.tangents),
            (Some(lp), Relaxed::Infeasible(proof)) => lp.add_cone_duals(&proof.duals.cones),
            _ => {}
        }
        relaxed
    }

    fn solve_node_interior(&mut self, domain: &Domain, pruning: Pruning) -> Outcome {
        match self.solve_interior(&domain.lower, &domain.upper, pruning.cutoff) {
            Relaxed::Solved(solved) => Outcome::Solved(self.interior.insert(solved).bound),
            Relaxed::Infeasible(_) => Outcome::Infeasible,
            Relaxed::Unbounded(_) => Outcome::Unbounded,
            Relaxed::Undecided(_) => Outcome::UNDECIDED,
        }
    }

    /// Keeps the simplex's outcome where it settles the node, and asks Clarabel otherwise.
    fn confirm(&mut self, outcome: Outcome, domain: &Domain, pruning: Pruning) -> Outcome {
        match outcome {
            Outcome::Solved(bound) if bound.is_finite() => outcome,
            Outcome::Unbounded if self.program.cones.is_empty() => outcome,
            _ if outcome.bound() >= pruning.cutoff => outcome,
            _ => self.solve_node_interior(domain, pruning),
        }
    }

    fn is_leaf(&self, domain: &Domain) -> bool {
        (0..self.program.columns())
            .all(|column| !self.program.integer[column] || domain.is_fixed(column))
    }

    /// Solves for the continuous columns with the integer ones as at the point.
    fn solve_fixed(&mut self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let fix = |bounds: &[f64]| -> Vec<f64> {
            (0..point.len())
                .map(|j| {
                    if self.program.integer[j] {
                        point[j]
                    } else {
                        bounds[j]
                    }
                })
                .collect()
        };
        let (lower, upper) = (fix(&self.program.lower), fix(&self.program.upper));
        if lower == self.last_fixed.0 {
            return None;
        }
        let (bound, point) =
            self.solve_fixed_linear(&lower, &upper).unwrap_or_else(|| {
                match self.solve_interior(&lower, &upper, f64::INFINITY) {
                    Relaxed::Solved(solved) => (solved.bound, Some(solved.point)),
                    Relaxed::Infeasible(_) => (f64::INFINITY, None),
                    _ => (f64::NEG_INFINITY, None),
                }
            });
        self.last_fixed = (lower, bound);
        let point = point?;
        judge_polished(self.program, self.judge, &point, self.stop).or_else(|| {
            // Some models are feasible only within the tolerance. It must not pay, though.
            let value = self.program.objective(&point);
            (!is_contradiction(bound, value)).then_some(())?;
            let tolerance = if self.program.cones.is_empty() {
                UNPOLISHED
            } else {
                FEASIBILITY
            };
            Some(((self.judge)(&point, tolerance)?, point))
        })
    }

    /// The bound and point of a linear program whose fixed terms, big M and all, are in the sides.
    fn solve_fixed_linear(
        &mut self,
        lower: &[f64],
        upper: &[f64],
    ) -> Option<(f64, Option<Vec<f64>>)> {
        self.program.cones.is_empty().then_some(())?;
        let mut lp = LpRelaxation::new(&without_fixed_terms(self.program, lower, upper), self.stop);
        let outcome = lp.solve(f64::INFINITY, Occasion::Root);
        self.side_work += lp.work() + 1;
        match outcome {
            Outcome::Solved(bound) => Some((bound, Some(lp.point().to_vec()))),
            Outcome::Infeasible => Some((f64::INFINITY, None)),
            _ => None,
        }
    }

    fn solve_node(&mut self, domain: &Domain, pruning: Pruning, occasion: Occasion) -> Outcome {
        (self.interior, self.refinements) = (None, 0);
        if self.engine == Engine::Clarabel {
            self.side_work += self.lp.take().map_or(0, |backup| backup.work());
        }
        let is_conic = !self.program.cones.is_empty();
        let is_conic_leaf = is_conic && self.is_leaf(domain);
        if let Some(lp) = self.lp.as_mut().filter(|_| {
            self.engine == Engine::SerialSimplex
                && (is_conic_leaf || occasion == Occasion::Root)
                && has_small_cones(self.program)
        }) {
            lp.load(domain);
            if let Some(outcome) = lp
                .solve_closely(pruning.cutoff)
                .filter(|outcome| outcome.bound() > f64::NEG_INFINITY)
            {
                return outcome;
            }
        }
        if self.lp.is_none() || is_conic_leaf || (is_conic && occasion == Occasion::Root) {
            let outcome = self.solve_node_interior(domain, pruning);
            if is_conic_leaf && outcome != Outcome::UNDECIDED
                || matches!(outcome, Outcome::Infeasible | Outcome::Unbounded)
            {
                return outcome;
            }
            if self.lp.is_none() {
                if outcome != Outcome::UNDECIDED || self.stop.requested() {
                    return outcome;
                }
                // The simplex stands in for this node alone.
                self.lp = Some(LpRelaxation::new(self.program, self.stop));
            }
        }
        let is_seeded = self.interior.take().is_some();
        let Some(lp) = &mut self.lp else {
            return Outcome::UNDECIDED;
        };
        lp.load(domain);
        // Clarabel's multipliers have already given the root its best tangents.
        let outcome = lp.solve(
            pruning.cutoff,
            if is_seeded && !lp.is_switched() {
                Occasion::Heuristic
            } else {
                occasion
            },
        );
        self.confirm(outcome, domain, pruning)
    }
}

impl Relaxation for Monolithic<'_> {
    type Start = Option<Start>;

    fn schedule(&self) -> Schedule {
        match self.engine {
            Engine::Clarabel => Schedule {
                workers: 8,
                round_work: 0,
                cold: true,
                quiet_work: 0,
                takes_turns: false,
            },
            Engine::Simplex => Schedule {
                workers: 4,
                round_work: 3_000_000,
                cold: false,
                quiet_work: 0,
                takes_turns: false,
            },
            Engine::SerialSimplex => Schedule {
                workers: 1,
                round_work: 0,
                cold: false,
                quiet_work: 0,
                takes_turns: false,
            },
        }
    }

    fn solve(&mut self, domain: &Domain, pruning: Pruning, occasion: Occasion) -> Outcome {
        let mut outcome = self.solve_node(domain, pruning, occasion);
        if occasion == Occasion::Root
            && outcome == Outcome::UNDECIDED
            && escape::find_bent(self.program, self.stop).is_some()
        {
            return Outcome::Unbounded;
        }
        let (fixed, known) = &self.last_fixed;
        if *known > outcome.bound() && *fixed == domain.lower && self.is_leaf(domain) {
            outcome = match outcome {
                Outcome::Solved(_) if known.is_finite() => Outcome::Solved(*known),
                _ => Outcome::Bounded(*known),
            };
        }
        self.bound = outcome.bound();
        outcome
    }

    fn cut_root(&mut self, domain: &Domain, pruning: Pruning, outcome: Outcome) -> Outcome {
        let Some(lp) = self.lp.as_mut().filter(|_| self.interior.is_none()) else {
            return outcome;
        };
        // An integral point is about to end the search anyway.
        let is_hopeless = |lp: &LpRelaxation, bound: f64, hope: f64| {
            bound < pruning.cutoff && lp.is_fractional() && !(self.patience)(lp.work(), bound, hope)
        };
        let mut bounds = vec![outcome.bound()];
        let outcome = lp.cut_root(domain, pruning, outcome, |lp| {
            let outcome = lp.solve(pruning.cutoff, Occasion::Node);
            let (bound, earlier) = (outcome.bound(), bounds.len().checked_sub(RECENT_ROUNDS));
            let hope = earlier.map_or(f64::INFINITY, |round| {
                bound + HOPED_GAINS * (bound - bounds[round])
            });
            bounds.push(bound);
            match outcome {
                Outcome::Solved(_) if is_hopeless(lp, bound, hope) => Outcome::Bounded(bound),
                _ => outcome,
            }
        });
        self.is_overtaken = is_hopeless(lp, outcome.bound(), outcome.bound());
        if self.is_overtaken {
            return outcome;
        }
        self.confirm(outcome, domain, pruning)
    }

    fn refine(&mut self, domain: &Domain, pruning: Pruning, gain: f64) -> Option<Outcome> {
        let lp = self.lp.as_mut().filter(|_| self.interior.is_none())?;
        if gain > 0.0 || self.refinements == TANGENT_ROUNDS || !lp.cut_cones(0.0) {
            return None;
        }
        self.refinements += 1;
        let outcome = lp.solve(pruning.cutoff, Occasion::Heuristic);
        Some(self.confirm(outcome, domain, pruning))
    }

    fn point(&self) -> &[f64] {
        match (&self.interior, &self.lp) {
            (Some(solved), _) => &solved.point,
            (None, Some(lp)) => lp.point(),
            (None, None) => &[],
        }
    }

    fn reduced_costs(&self) -> &[f64] {
        match (&self.interior, &self.lp) {
            (Some(solved), _) => &solved.reduced_costs,
            (None, Some(lp)) => lp.reduced_costs(),
            (None, None) => &[],
        }
    }

    fn strong_branch(
        &mut self,
        domain: &Domain,
        column: usize,
        bounds: (f64, f64),
        pruning: Pruning,
    ) -> f64 {
        if let (None, Some(lp)) = (&self.interior, &mut self.lp) {
            return lp.strong_branch(column, bounds, pruning.cutoff);
        }
        let (mut lower, mut upper) = (domain.lower.clone(), domain.upper.clone());
        (lower[column], upper[column]) = bounds;
        match self.solve_interior(&lower, &upper, f64::INFINITY) {
            Relaxed::Solved(solved) => solved.bound,
            Relaxed::Infeasible(_) => f64::INFINITY,
            Relaxed::Unbounded(_) | Relaxed::Undecided(_) => f64::NEG_INFINITY,
        }
    }

    fn complete(
        &mut self,
        domain: &Domain,
        point: &[f64],
        pruning: Pruning,
        _: Occasion,
    ) -> Completion {
        let direct = judge_polished(self.program, self.judge, point, self.stop);
        // Nothing is left to branch on at a leaf, so its bound has to be close as well.
        let is_leaf = self.is_leaf(domain);
        let promised =
            self.program
                .objective(point)
                .min(if is_leaf { self.bound } else { f64::INFINITY });
        let is_faithful =
            |value: f64| value - promised <= resolution(value).max(0.1 * pruning.gap.at(value));
        let from_simplex = self.interior.is_none();
        if direct
            .as_ref()
            .is_some_and(|(value, _)| !from_simplex || is_faithful(*value))
        {
            return Completion {
                solution: direct,
                next: Next::Branch,
            };
        }
        let seen = self.side_work;
        let solved = self.solve_fixed(point);
        Completion {
            solution: direct
                .into_iter()
                .chain(solved)
                .min_by(|a, b| a.0.total_cmp(&b.0)),
            next: Next::solve_again_if(
                (self.side_work > seen && self.lp.as_ref().is_some_and(LpRelaxation::has_cones))
                    || (is_leaf
                        && self.last_fixed.1 > self.bound
                        && self.last_fixed.0 == domain.lower),
            ),
        }
    }

    fn search_within(
        &mut self,
        lower: &[f64],
        upper: &[f64],
        pruning: Pruning,
        nodes: u64,
    ) -> Option<SearchResult> {
        // Fixing a few integers leaves presolve little to remove, and a nested search would start cold.
        let integers = self
            .program
            .integer
            .iter()
            .filter(|&&integer| integer)
            .count();
        if self.program.cones.is_empty() && integers * FEW_INTEGERS < self.program.columns() {
            return None;
        }
        let part = Program {
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            ..self.program.clone()
        };
        let precision = Precision {
            ceiling: pruning.cutoff,
            ..Precision::new(pruning.gap.at(pruning.cutoff), nodes)
        };
        let searched = nested_search(
            &part,
            self.judge,
            precision,
            Emphasis::Neighbourhood,
            self.stop,
        );
        self.side_work += searched.work;
        Some(searched)
    }

    fn gives_up(&self) -> bool {
        self.is_overtaken
    }

    fn save(&self) -> Self::Start {
        self.lp.as_ref().map(LpRelaxation::save)
    }

    fn restore(&mut self, start: &Self::Start) {
        if let (Some(lp), Some(start)) = (&mut self.lp, start) {
            lp.restore(start);
        }
    }

    fn work(&self) -> u64 {
        self.side_work + self.lp.as_ref().map_or(0, LpRelaxation::work)
    }

    fn lp(&mut self) -> Option<&mut LpRelaxation> {
        self.lp.as_mut()
    }
}
