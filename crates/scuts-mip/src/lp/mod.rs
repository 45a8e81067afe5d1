//! A polyhedral relaxation: a program's rows and a changing set of cuts, on the dual simplex.

mod outer;
mod pairing;
mod pool;
mod separate;
mod sums;
mod switched;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use scuts_model::{Program, tolerance};
use scuts_relax::simplex::{self, Effort, NewRow, Simplex, Standing};
use scuts_relax::{Stop, Switches};

use self::outer::Outer;
pub use self::outer::has_small_cones;
pub use self::pool::Cut;
use self::pool::Pool;
pub use self::separate::{RootCuts, with_root_cuts};
use self::sums::Sums;
use crate::debug_solution::{Shadow, TrackedSolution};
use crate::domain::Domain;
use crate::outcome::{Occasion, Outcome};

/// A cut leaves the LP after this many solves in which it was slack.
const IDLE_SOLVES: u32 = 6;

/// The same in a program with cones, whose tangents are soon replaced by nearer ones.
const IDLE_TANGENT_SOLVES: u32 = 2;

/// A node gets no more tangents once a round has closed less than this share of its distance to the cutoff.
const TAIL_SHARE: f64 = 0.2;

/// If the cones have more initial tangents than this, they start in the pool and not in the LP.
const INITIAL_TANGENTS: usize = 200;

/// The most pivots of one strong branching.
const STRONG_BRANCHING_PIVOTS: usize = 60;

/// The most times that one solve goes back to the pool.
const POOL_ROUNDS: usize = 100;

/// Below the root, a fractional point is left as it is once the pool's cuts close less than this share of its distance to the cutoff.
const POOL_TAIL_SHARE: f64 = 0.04;

/// The violation of a cone that a close solve leaves, and its most rounds of tangents.
const CLOSE: f64 = 1e-6;
const CLOSE_ROUNDS: usize = 40;

/// A basis, with the cuts that are tight in it. Every other cut is basic.
pub struct Start {
    fixed: Box<[Standing]>,
    tight: Vec<(Arc<Cut>, Standing)>,
}

#[derive(Clone)]
pub struct LpRelaxation {
    /// The rows that never leave.
    base: Arc<Program>,
    /// The columns of the program that it was made from.
    columns: usize,
    integers: Arc<[usize]>,
    outer: Arc<Outer>,
    switches: Arc<Switches>,
    simplex: Simplex,
    /// The cuts in the LP, in row order, each with the solves since it was last tight.
    active: Vec<(Arc<Cut>, u32)>,
    pool: Pool,
    pub sums: Sums,
    /// The number of general cuts added at the root.
    pub general_cuts: usize,
    pub root_cuts: RootCuts,
    /// The ray of the last unbounded solve.
    ray: Vec<f64>,
    /// Work that the simplex has not counted.
    work: u64,
    stop: Stop,
    /// Where new cuts are tried on the debug solution.
    shadow: Option<Arc<Shadow>>,
}

impl LpRelaxation {
    /// One whose cuts hold on the whole continuous relaxation, whatever the sides of the rows.
    pub fn new(program: &Program, stop: &Stop) -> Self {
        Self::build(program, false, stop)
    }

    /// One whose approximation of the cones may cut off fractional points.
    pub fn for_integers(program: &Program, stop: &Stop) -> Self {
        Self::build(program, true, stop)
    }

    fn build(program: &Program, is_integral: bool, stop: &Stop) -> Self {
        let (outer, base) = Outer::new(program, is_integral);
        let mut lp = Self {
            columns: program.columns(),
            integers: (0..program.columns())
                .filter(|&column| program.integer[column])
                .collect(),
            simplex: Simplex::new(&base),
            base: Arc::new(base),
            outer: Arc::new(outer),
            switches: Arc::new(Switches::new(program)),
            active: Vec::new(),
            pool: Pool::default(),
            sums: Sums::default(),
            general_cuts: 0,
            root_cuts: RootCuts::ALL,
            ray: Vec::new(),
            work: 0,
            stop: stop.clone(),
            shadow: None,
        };
        let cuts = lp.outer.initial_cuts();
        if cuts.len() <= INITIAL_TANGENTS {
            lp.add(cuts, "cone");
        } else {
            cuts.into_iter().for_each(|cut| _ = lp.keep(cut, "cone"));
        }
        lp
    }

    /// The linear program under its cuts.
    pub fn base(&self) -> &Program {
        &self.base
    }

    /// The cuts of the pool, and those that only the LP holds.
    pub fn cuts(&self) -> impl Iterator<Item = &Cut> {
        let positions = self.positions();
        let waiting = self
            .pool
            .cuts()
            .filter(move |cut| !positions.contains_key(&Arc::as_ptr(cut)));
        waiting
            .chain(self.active.iter().map(|active| &active.0))
            .map(|cut| &**cut)
    }

    /// Tries every later cut on a debug solution.
    pub fn watch(&mut self, watch: &TrackedSolution<'_>) {
        self.shadow = Some(Arc::new(watch.shadow(&self.base)));
    }

    /// The first cut that lost the debug solution.
    pub fn culprit(&self) -> Option<String> {
        self.shadow.as_ref()?.culprit()
    }

    /// Takes the bounds of the integer columns from a node, and zeroes the squares that they switch off.
    pub fn load(&mut self, domain: &Domain) {
        let (lower, upper) = (&domain.lower, &domain.upper);
        for column in self.integers.iter().copied().chain(self.switches.members()) {
            self.simplex
                .set_bounds(column, lower[column], upper[column]);
        }
        for column in self.switches.zeros(lower, upper) {
            self.simplex
                .set_bounds(column, lower[column].max(0.0), upper[column].min(0.0));
        }
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.simplex.set_bounds(column, lower, upper);
    }

    /// Solves over the rows and the pool, and approximates the cones as closely as the occasion is worth.
    pub fn solve(&mut self, cutoff: f64, occasion: Occasion) -> Outcome {
        let (rounds, accuracy) = match occasion {
            Occasion::Root => (100, 1e-5),
            Occasion::Node => (5, 1e-3),
            Occasion::Heuristic => (1, 1e-2),
        };
        let tail = if occasion == Occasion::Root {
            0.0
        } else {
            POOL_TAIL_SHARE
        };
        let mut outcome = self.solve_with_pool(cutoff, tail);
        for _ in 0..rounds {
            let Outcome::Solved(before) = outcome else {
                break;
            };
            if before >= cutoff || !self.cut_cones(accuracy) {
                break;
            }
            outcome = self.solve_with_pool(cutoff, tail);
            if occasion == Occasion::Node
                && outcome.bound() - before < TAIL_SHARE * (cutoff - before)
                && cutoff.is_finite()
            {
                break;
            }
        }
        outcome
    }

    /// Adds tangents until the point is in its cones, or the cutoff is reached. Nothing if that takes long.
    pub fn solve_closely(&mut self, cutoff: f64) -> Option<Outcome> {
        for _ in 0..CLOSE_ROUNDS {
            match self.solve_with_pool(cutoff, 0.0) {
                Outcome::Solved(bound) if bound < cutoff && self.cut_cones(CLOSE) => {}
                Outcome::Solved(bound)
                    if bound < cutoff && !self.outer.admits(self.simplex.point(), CLOSE) =>
                {
                    break;
                }
                Outcome::Unbounded => break,
                outcome => return Some(outcome),
            }
        }
        None
    }

    /// Takes the costs, bounds and sides of a program with the same matrix and cones.
    pub fn load_vectors(&mut self, program: &Program) {
        self.simplex.load_vectors(program);
    }

    /// The most violated pairing of the pooled cuts on each epigraph column.
    pub fn pairings(&mut self) -> Vec<Cut> {
        let point = self.simplex.point();
        let cuts = self.pool.slacks(point);
        self.work += 4 * cuts.len() as u64;
        pairing::separate(&self.base, cuts, point, &mut self.work)
    }

    /// At a fractional point, it ends once a round closes less than `tail` of the distance to the cutoff.
    fn solve_with_pool(&mut self, cutoff: f64, tail: f64) -> Outcome {
        let (mut outcome, mut before) = (self.solve_rows(cutoff), f64::NEG_INFINITY);
        for _ in 0..POOL_ROUNDS {
            let bound = match outcome {
                Outcome::Solved(bound) if bound < cutoff => bound,
                _ => break,
            };
            let rise = bound - std::mem::replace(&mut before, bound);
            if cutoff.is_finite() && rise.abs() < tail * (cutoff - bound) && self.is_fractional() {
                break;
            }
            let violated = self.pool.violated(self.simplex.point());
            if self.activate_if_relevant(violated) == 0 {
                break;
            }
            outcome = self.solve_rows(cutoff);
        }
        outcome
    }

    /// Solves over the rows in the LP.
    fn solve_rows(&mut self, cutoff: f64) -> Outcome {
        let effort = Effort {
            cutoff,
            pivots: usize::MAX,
            stop: &self.stop,
        };
        let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| self.simplex.solve(effort))) else {
            self.rebuild();
            return Outcome::UNDECIDED;
        };
        let standings = &self.simplex.basis()[self.base.columns() + self.base.rows()..];
        for ((_, idle), &standing) in self.active.iter_mut().zip(standings) {
            *idle = if standing == Standing::Basic {
                *idle + 1
            } else {
                0
            };
        }
        match outcome {
            simplex::Outcome::Optimal(bound) => Outcome::Solved(bound),
            simplex::Outcome::Bounded(bound) => Outcome::Bounded(bound),
            simplex::Outcome::Infeasible(_) => Outcome::Infeasible,
            simplex::Outcome::Unbounded(ray) => {
                self.ray = ray;
                Outcome::Unbounded
            }
            simplex::Outcome::Undecided(_) => Outcome::UNDECIDED,
        }
    }

    /// Replaces a simplex that has panicked. The cuts stay in the pool.
    pub fn rebuild(&mut self) {
        self.work += self.simplex.work();
        self.simplex = Simplex::new(&self.base);
        self.active.clear();
    }

    /// A bound with other bounds on one column, from a few pivots.
    pub fn strong_branch(&mut self, column: usize, (lower, upper): (f64, f64), cutoff: f64) -> f64 {
        match self.simplex.trial(
            column,
            lower,
            upper,
            Effort {
                cutoff,
                pivots: STRONG_BRANCHING_PIVOTS,
                stop: &self.stop,
            },
        ) {
            simplex::Outcome::Optimal(bound) | simplex::Outcome::Bounded(bound) => bound,
            simplex::Outcome::Infeasible(_) => f64::INFINITY,
            simplex::Outcome::Unbounded(_) | simplex::Outcome::Undecided(_) => f64::NEG_INFINITY,
        }
    }

    /// Adds tangents if the point violates a cone by more than `accuracy`. Returns whether it did.
    pub fn cut_cones(&mut self, accuracy: f64) -> bool {
        // They stay out of the pool: a later point finds deeper ones for less than a scan costs.
        let cuts = self.outer.cuts_at(self.simplex.point(), accuracy);
        let cuts = cuts
            .into_iter()
            .map(|cut| self.admit(cut, "cone"))
            .collect();
        self.activate(cuts) > 0
    }

    /// Adds the tangents that a conic solve's multipliers give.
    pub fn add_cone_duals(&mut self, duals: &[f64]) {
        self.add(self.outer.cuts_from_duals(duals), "cone");
    }

    /// Adds tangents that cut off the last ray, if it leaves a cone. Returns whether it did.
    pub fn cut_ray(&mut self) -> bool {
        self.add(self.outer.cuts_along(&self.ray), "cone") > 0
    }

    /// Whether it can be stronger than the continuous relaxation.
    pub fn is_switched(&self) -> bool {
        self.outer.is_switched()
    }

    pub fn has_cones(&self) -> bool {
        !self.outer.is_empty()
    }

    /// Puts cuts in the pool and in the LP, and returns their number.
    pub fn add(&mut self, cuts: Vec<Cut>, kind: &str) -> usize {
        let cuts = cuts.into_iter().map(|cut| self.keep(cut, kind)).collect();
        self.activate(cuts)
    }

    /// Puts a cut in the pool, from where the next solve takes it if it is violated.
    pub fn keep(&mut self, cut: Cut, kind: &str) -> Arc<Cut> {
        let cut = self.admit(cut, kind);
        self.pool.insert(cut.clone());
        self.pool.fresh.push(cut.clone());
        cut
    }

    /// Tries a new cut on the debug solution.
    fn admit(&self, cut: Cut, kind: &str) -> Arc<Cut> {
        if let Some(shadow) = &self.shadow {
            shadow.test(
                &cut.terms,
                cut.lower,
                |point| cut.violation(point).is_some(),
                kind,
            );
        }
        Arc::new(cut)
    }

    /// Puts cuts in the pool, and in the LP those that matter at its point. Returns the number of these.
    pub fn offer(&mut self, cuts: Vec<Cut>, kind: &str) -> usize {
        let cuts = cuts.into_iter().map(|cut| self.keep(cut, kind)).collect();
        self.activate_if_relevant(cuts)
    }

    pub(crate) fn is_fractional(&self) -> bool {
        let point = self.simplex.point();
        (self.integers.iter())
            .any(|&j| (point[j] - point[j].round()).abs() > tolerance::INTEGRALITY)
    }

    fn activate_if_relevant(&mut self, mut cuts: Vec<Arc<Cut>>) -> usize {
        let allowed = if self.is_fractional() {
            self.sums.negligible
        } else {
            0.0
        };
        self.sums
            .filter(&self.base, self.simplex.point(), &mut cuts, allowed);
        self.activate(cuts)
    }

    /// The position of each cut in `active`. It is only looked up, never iterated.
    fn positions(&self) -> HashMap<*const Cut, usize> {
        self.active
            .iter()
            .enumerate()
            .map(|(index, (cut, _))| (Arc::as_ptr(cut), index))
            .collect()
    }

    /// Puts cuts in the LP, in place of those that have long been slack. Returns how many were new to it.
    fn activate(&mut self, mut cuts: Vec<Arc<Cut>>) -> usize {
        if cuts.is_empty() {
            return 0;
        }
        let positions = self.positions();
        cuts.retain(|cut| !positions.contains_key(&Arc::as_ptr(cut)));
        if !cuts.is_empty() {
            self.pool
                .trim(|cut| positions.contains_key(&Arc::as_ptr(cut)));
            self.drop_idle();
            self.append(&cuts);
        }
        cuts.len()
    }

    fn append(&mut self, cuts: &[Arc<Cut>]) {
        if cuts.is_empty() {
            return;
        }
        let rows: Vec<_> = cuts
            .iter()
            .map(|cut| NewRow {
                lower: cut.lower,
                terms: &cut.terms,
                upper: f64::INFINITY,
            })
            .collect();
        self.simplex.add_rows(&rows);
        self.active.extend(cuts.iter().map(|cut| (cut.clone(), 0)));
    }

    /// Takes the cuts that have long been slack out of the LP, unless they are few.
    fn drop_idle(&mut self) {
        let solves = if self.has_cones() {
            IDLE_TANGENT_SOLVES
        } else {
            IDLE_SOLVES
        };
        let idle = self
            .active
            .iter()
            .filter(|(_, idle)| *idle >= solves)
            .count();
        if idle * 8 > self.active.len() {
            let mut keep = vec![true; self.base.rows()];
            keep.extend(self.active.iter().map(|(_, idle)| *idle < solves));
            self.simplex.retain_rows(&keep);
            self.active.retain(|(_, idle)| *idle < solves);
        }
    }

    pub fn save(&self) -> Start {
        let (fixed, cuts) = self
            .simplex
            .basis()
            .split_at(self.base.columns() + self.base.rows());
        let standings = self
            .active
            .iter()
            .zip(cuts)
            .filter(|(_, standing)| **standing != Standing::Basic);
        Start {
            fixed: fixed.into(),
            tight: standings
                .map(|((cut, _), &standing)| (cut.clone(), standing))
                .collect(),
        }
    }

    pub fn restore(&mut self, start: &Start) {
        let positions = self.positions();
        let mut basis = start.fixed.to_vec();
        basis.resize(start.fixed.len() + self.active.len(), Standing::Basic);
        let mut missing = Vec::new();
        for (cut, standing) in &start.tight {
            if let Some(&index) = positions.get(&Arc::as_ptr(cut)) {
                basis[start.fixed.len() + index] = *standing;
                self.active[index].1 = 0;
            } else {
                basis.push(*standing);
                missing.push(cut.clone());
            }
        }
        self.append(&missing);
        self.simplex.set_basis(&basis);
        self.drop_idle();
    }

    /// The program's own columns at the last solve.
    pub fn point(&self) -> &[f64] {
        &self.simplex.point()[..self.columns]
    }

    /// The program's own columns of the last ray.
    pub fn ray(&self) -> &[f64] {
        &self.ray[..self.columns]
    }

    /// The multipliers of the rows, the program's own first.
    pub fn duals(&self) -> &[f64] {
        self.simplex.duals()
    }

    pub fn reduced_costs(&self) -> &[f64] {
        &self.simplex.reduced_costs()[..self.columns]
    }

    pub fn work(&self) -> u64 {
        self.work + self.simplex.work() + self.pool.work
    }

    /// Passes each worker's new cuts to the pools of the others.
    pub fn share(mut workers: Vec<&mut Self>) {
        for index in 0..workers.len() {
            for cut in std::mem::take(&mut workers[index].pool.fresh) {
                for other in (0..workers.len()).filter(|&other| other != index) {
                    workers[other].pool.insert(cut.clone());
                }
            }
        }
    }
}
