//! The relaxation decomposed by scenario: a master LP whose cuts come from the scenarios' duals.

mod curve;
mod exact;
mod master;
mod mean;
mod pilot;

use std::collections::BTreeMap;

use scuts_model::{Point, tolerance};
use scuts_relax::Stop;

use self::exact::{Known, Stall, key};
pub(crate) use self::master::Master;
use self::master::Support;
use self::pilot::Pilot;
use crate::board::Board;
use crate::gap::Gap;
use crate::linear::{Cut, Polyhedron, Start};
use crate::recourse::{Proof, Reach, Recourse};
use crate::relaxation::{Completion, Goal, Outcome, Pace, Place, Relaxation};
use crate::trace::{self, phase, record};
use crate::tree::Domain;

/// The share of the gap to which a node's relaxation is solved at the finest.
const CONVERGENCE_SHARE: f64 = 0.1;

/// The relative accuracy of the root's first solve. Branching gains decide whether it needs more.
const ROOT_ACCURACY: f64 = 1e-3;

/// The share of the gap by which the averaged recourse may stay short of its own optimum.
const MEAN_SHARE: f64 = 0.25;

/// How far from the best point towards the master's point the scenarios are evaluated.
const OUTER_SHARE: f64 = 0.3;

/// The most evaluations of the root's first solve while its point is fractional: general cuts may
/// yet move that point far.
const ROOT_ROUNDS: usize = 4;

/// The share of the gap for which a fractional point gets no cut from the pool. It must stay well
/// below [`CONVERGENCE_SHARE`], or a refinement could never reach that.
const NEGLIGIBLE_SHARE: f64 = 0.03;

/// A fractional node's bound is refined only to this share of its distance from the cutoff ...
const ROOM_SHARE: f64 = 0.1;

/// ... but always to this many times what branching gains.
const MOST_GAINS: f64 = 10.0;

/// A master whose point moves by less than this share has not moved.
const STANDSTILL: f64 = 1e-10;

/// The most evaluations of one refinement.
const MOST_ROUNDS: usize = 1000;

/// Feasibility cuts alone can converge very slowly. After this many rounds of them, an unbounded
/// master gets bounds from elastic scenarios, and a fractional point is left to branching.
const INFEASIBLE_ROUNDS: usize = 20;

/// An unbounded master is followed along its ray this far before the scenarios are given up on.
const FURTHEST_STEP: f64 = 1e9;

/// The last evaluation of the scenarios.
#[derive(Debug, Clone)]
struct Last {
    key: Vec<u64>,
    total: Option<Support>,
    infeasible: bool,
}

#[derive(Clone)]
pub(crate) struct Benders<'a> {
    master: &'a Master<'a>,
    board: &'a Board,
    stop: &'a Stop,
    linking: &'a [usize],
    polyhedron: Polyhedron,
    recourse: Recourse<'a>,
    last: Option<Last>,
    known: BTreeMap<Vec<u64>, Known>,
    stall: Stall,
    /// Whether the integer recourse can cost more than its relaxation, and so needs a search.
    has_recourse_gap: bool,
    /// The bounds of the master's columns at the root.
    root_bounds: Vec<(f64, f64)>,
    /// The bound of the last solve.
    bound: f64,
    /// The best point evaluated in this node, with its relaxed cost, which no bound can exceed.
    inner: Option<(Vec<f64>, f64)>,
    /// What it has learned for a later search, if it is a pilot.
    pilot: Option<Pilot<'a>>,
    /// How much refinements have lately raised a bound, or could have.
    shortfall: f64,
    /// Whether a scenario that carries weight has an improving ray.
    unbounded: bool,
    evaluations: u64,
    work: u64,
}

impl<'a> Benders<'a> {
    pub fn new(master: &'a Master<'a>, board: &'a Board, stop: &'a Stop) -> Self {
        let mut polyhedron = Polyhedron::new(&master.program, stop);
        polyhedron.sums.rows.clone_from(&master.sums);
        Self {
            master,
            board,
            stop,
            linking: master.formulation.tenders().variables(),
            polyhedron,
            recourse: Recourse::new(master.formulation, stop),
            last: None,
            known: BTreeMap::new(),
            stall: Stall::default(),
            has_recourse_gap: (0..master.formulation.model().scenarios.len())
                .any(|scenario| !master.formulation.hull(scenario).is_tight()),
            root_bounds: Vec::new(),
            bound: f64::NEG_INFINITY,
            inner: None,
            pilot: None,
            shortfall: f64::INFINITY,
            unbounded: false,
            evaluations: 0,
            work: 0,
        }
    }

    /// Solves the relaxation to the goal's gap. Returns the best point found, with its cost.
    pub fn solve_relaxation(&mut self, goal: Goal) -> (Outcome, Option<(Point, f64)>) {
        let outcome = self.converge_alone(goal);
        let best = self.inner.take().and_then(|(point, cost)| {
            let first = self.master.decision(&point).to_vec();
            Some((
                Point {
                    second: self.recourse.relaxed_values(&first)?,
                    first,
                },
                cost,
            ))
        });
        (outcome, best)
    }

    fn converge_alone(&mut self, goal: Goal) -> Outcome {
        let outcome = self.solve_master(goal, Place::Root);
        self.converge(outcome, goal, 0.0, Place::Root)
            .unwrap_or(outcome)
    }

    /// Evaluates the scenarios at `x`, and returns their cuts.
    fn evaluate(&mut self, x: &[f64]) -> Vec<Cut> {
        let _phase = phase!("scenarios");
        let evaluation = self.master.evaluate(&mut self.recourse, x);
        self.evaluations += 1;
        if trace::is_on() && !self.stop.requested() {
            let count = |kind: fn(&Proof) -> bool| {
                self.recourse
                    .proofs()
                    .iter()
                    .filter(|proof| kind(proof))
                    .count()
            };
            record!(
                "benders_round",
                round = self.evaluations,
                master_bound = self.board.in_sense(self.bound),
                cuts = evaluation.cuts.len(),
                infeasible_scenarios = count(|proof| matches!(proof, Proof::Infeasible(_))),
            );
            let scenarios = count(|proof| *proof == Proof::Undecided);
            if scenarios > 0 {
                record!("relaxation_failure", node = None::<u64>, scenarios);
            }
        }
        self.unbounded |= evaluation.unbounded;
        self.last = Some(Last {
            key: key(self.linking, x),
            total: evaluation.total,
            infeasible: evaluation.infeasible,
        });

        if let Some(pilot) = &mut self.pilot {
            pilot.cuts.extend_from_slice(&evaluation.cuts);
        }
        evaluation.cuts
    }

    /// Evaluates the scenarios at `x` unless that was just done, and pools the cuts.
    /// Returns whether they cut off the master point.
    fn evaluate_once(&mut self, x: &[f64], point: &[f64]) -> bool {
        if self
            .last
            .as_ref()
            .is_some_and(|last| last.key == key(self.linking, x))
        {
            return false;
        }
        let cuts = self.evaluate(x);
        let violated = cuts.iter().any(|cut| cut.violation(point).is_some());
        cuts.into_iter()
            .for_each(|cut| _ = self.polyhedron.keep(cut, "Benders"));
        violated
    }

    /// Solves the master with the cuts that are cheap to find.
    fn solve_master(&mut self, goal: Goal, place: Place) -> Outcome {
        let mut outcome = self.solve_bounded(goal, place);
        let rounds = match place {
            Place::Root => 100,
            Place::Node => 2,
            Place::Heuristic => 0,
        };
        for _ in 0..rounds {
            let (Outcome::Solved(bound), Some(mean)) = (outcome, &self.master.mean) else {
                break;
            };
            if bound >= goal.cutoff {
                break;
            }
            self.work += mean.work();
            let cuts = mean.separate(self.polyhedron.point(), MEAN_SHARE * goal.gap.at(bound));
            if self.polyhedron.offer(cuts, "averaged-recourse") == 0 {
                break;
            }
            outcome = self.solve_bounded(goal, place);
        }
        self.bound = outcome.bound();
        outcome
    }

    /// Solves the master. While it is unbounded, the scenarios are evaluated ever further along its
    /// ray until their cuts turn it back.
    fn solve_bounded(&mut self, goal: Goal, place: Place) -> Outcome {
        let (mut step, mut previous) = (1.0, None);
        for round in 0..MOST_ROUNDS {
            let outcome = self.polyhedron.solve(goal.cutoff, place);
            if outcome != Outcome::Unbounded {
                return if self.unbounded && outcome != Outcome::Infeasible {
                    Outcome::Unbounded
                } else {
                    outcome
                };
            }
            if self.unbounded || step > FURTHEST_STEP || self.stop.requested() {
                break;
            }
            if self.polyhedron.cut_ray() {
                continue;
            }
            let ray = self.polyhedron.ray().to_vec();
            let direction = self.master.decision(&ray);
            let size = direction
                .iter()
                .fold(0.0, |size: f64, entry| size.max(entry.abs()));
            let length = if size > 0.0 { step / size } else { 0.0 };
            let x: Vec<_> = direction
                .iter()
                .zip(self.polyhedron.point())
                .map(|(ray, from)| from + length * ray)
                .collect();
            // The same point would give the same cuts again.
            if previous.as_ref() == Some(&x) {
                break;
            }
            let mut cuts = Vec::new();
            if round % INFEASIBLE_ROUNDS == INFEASIBLE_ROUNDS - 1 {
                self.recourse.set_reach(Reach::Anywhere);
                cuts = self.evaluate(&x);
                self.recourse.set_reach(Reach::Edge);
            }
            cuts.extend(self.evaluate(&x));
            if size == 0.0 {
                self.offer_inner(self.polyhedron.point().to_vec());
            }
            previous = Some(x);
            let rise = |total: &Support| {
                let recourse: f64 = total
                    .slope
                    .iter()
                    .zip(self.master.coordinates(direction))
                    .map(|(slope, ray)| slope * ray)
                    .sum();
                self.master.first_cost(&ray) - self.master.program.offset + recourse
            };
            let turned = self.last.as_ref().is_some_and(|last| {
                last.infeasible || last.total.as_ref().is_some_and(|total| rise(total) >= 0.0)
            });
            if !turned {
                step *= 4.0;
            }
            self.polyhedron.add(cuts, "Benders");
        }
        Outcome::Unbounded
    }

    /// Adds scenario cuts until the bound is within `gain`, or a share of the gap, of the relaxation's
    /// optimum. Returns the new outcome, or none if the master's point stands.
    ///
    /// The scenarios are evaluated between the master's point and the best point so far (the in-out
    /// method of Ben-Ameur and Neto, 2007), which keeps the master from swinging between extremes.
    fn converge(
        &mut self,
        mut outcome: Outcome,
        goal: Goal,
        gain: f64,
        place: Place,
    ) -> Option<Outcome> {
        let (mut changed, mut pull, first) = (false, true, outcome.bound());
        let mut rounds = 0;
        for _ in 0..MOST_ROUNDS {
            let Outcome::Solved(bound) = outcome else {
                break;
            };
            if place == Place::Root {
                self.board.raise_bound(bound);
            }
            let tolerance = gain.max(CONVERGENCE_SHARE * goal.gap.at(bound));
            if bound >= goal.cutoff || self.ceiling() - bound <= tolerance || self.stop.requested()
            {
                break;
            }
            let patience = match self.inner {
                None => INFEASIBLE_ROUNDS,
                Some(_) if place == Place::Root => ROOT_ROUNDS,
                Some(_) => MOST_ROUNDS,
            };
            if rounds >= patience && self.can_branch() {
                break;
            }
            rounds += 1;
            let outer = self.polyhedron.point().to_vec();

            let trial = match self.inner.as_ref().filter(|_| pull) {
                Some((inner, _)) => inner
                    .iter()
                    .zip(&outer)
                    .map(|(inner, outer)| inner + OUTER_SHARE * (outer - inner))
                    .collect(),
                None => outer.clone(),
            };
            let violated = self.evaluate_once(self.master.decision(&trial), &outer);
            let at_outer = trial == outer;
            self.offer_inner(trial);
            if place == Place::Root && self.ceiling() - bound > tolerance {
                self.secure_incumbent(goal);
            }
            if self.unbounded {
                return Some(Outcome::Unbounded);
            } else if violated && self.ceiling() - bound > tolerance {
                outcome = self.solve_master(goal, Place::Node);
                // Cuts too slight to move the master would come back for ever.
                let stands = matches!(outcome, Outcome::Solved(new) if new - bound <= STANDSTILL * tolerance)
                    && self
                        .polyhedron
                        .point()
                        .iter()
                        .zip(&outer)
                        .all(|(new, old)| (new - old).abs() <= STANDSTILL * old.abs().max(1.0));
                if stands && at_outer {
                    break;
                }
                (changed, pull) = (changed || !stands, !stands);
            } else if at_outer {
                break;
            } else {
                pull = false;
            }
        }
        if rounds > 0 {
            let reach = self.ceiling().max(outcome.bound()).min(goal.cutoff) - first;
            tracing::trace!(
                "{rounds} rounds of scenario cuts: bound {first:.2} to {:.2}, ceiling {:.2}, gain {gain:.2}, evaluations {}",
                outcome.bound(),
                self.ceiling(),
                self.evaluations
            );
            if reach.is_finite() {
                self.shortfall = if self.shortfall.is_finite() {
                    0.8 * self.shortfall + 0.2 * reach
                } else {
                    reach
                };
            }
        }
        changed.then_some(outcome)
    }

    /// Whether a search is under way and the master's point has a fractional linking integer.
    fn can_branch(&self) -> bool {
        let point = self.polyhedron.point();
        let is_fractional = |&variable: &usize| {
            self.master.program.integer[variable]
                && (point[variable] - point[variable].round()).abs() > tolerance::INTEGRALITY
        };
        !self.root_bounds.is_empty() && self.linking.iter().any(is_fractional)
    }

    /// Keeps a feasible master point, which has just been evaluated, if it is the best of this node.
    fn offer_inner(&mut self, point: Vec<f64>) {
        if let Some(total) = self.last.as_ref().and_then(|last| last.total.as_ref()) {
            let cost = self.master.first_cost(&point) + total.value;
            if cost < self.ceiling() {
                self.inner = Some((point, cost));
                if let Some(pilot) = &mut self.pilot {
                    pilot.worst.clone_from(self.recourse.worst());
                }
            }
        }
    }

    /// The least relaxed cost seen in this node.
    fn ceiling(&self) -> f64 {
        self.inner.as_ref().map_or(f64::INFINITY, |inner| inner.1)
    }

    fn solve_root(&mut self, domain: &Domain, goal: Goal) -> Outcome {
        self.root_bounds = domain
            .lower
            .iter()
            .copied()
            .zip(domain.upper.iter().copied())
            .collect();
        let outcome = self.solve_master(goal, Place::Root);
        let rough = Goal {
            gap: Gap {
                relative: goal.gap.relative.max(ROOT_ACCURACY / CONVERGENCE_SHARE),
                ..goal.gap
            },
            ..goal
        };
        self.converge(outcome, rough, 0.0, Place::Root)
            .unwrap_or(outcome)
    }
}

impl Relaxation for Benders<'_> {
    type Start = Start;

    fn pace(&self) -> Pace {
        // Several masters would each find the same cuts again; the scenarios run in parallel instead.
        Pace {
            lanes: 1,
            round_work: 0,
            cold: false,
        }
    }

    fn solve(&mut self, domain: &Domain, goal: Goal, place: Place) -> Outcome {
        let known = self.known_bound(domain);
        if known == f64::INFINITY {
            return Outcome::Infeasible;
        }
        self.inner = None;
        self.polyhedron.load(domain);
        if self.bound.is_finite() {
            self.polyhedron.sums.negligible = NEGLIGIBLE_SHARE * goal.gap.at(self.bound);
        }
        self.polyhedron
            .set_bounds(self.master.total, known, f64::INFINITY);
        if place == Place::Root {
            self.solve_root(domain, goal)
        } else {
            self.solve_master(goal, place)
        }
    }

    fn cut_root(&mut self, domain: &Domain, goal: Goal, outcome: Outcome) -> Outcome {
        let outcome = self
            .polyhedron
            .cut_root(domain, goal, outcome, |polyhedron| {
                polyhedron.solve(goal.cutoff, Place::Node)
            });
        self.inner = None;
        if matches!(outcome, Outcome::Solved(_)) {
            self.solve_master(goal, Place::Root)
        } else {
            outcome
        }
    }

    fn refine(&mut self, _: &Domain, goal: Goal, gain: f64) -> Option<Outcome> {
        if gain == 0.0 && self.polyhedron.cut_cones(0.0) {
            self.inner = None;
            return Some(self.solve_master(goal, Place::Root));
        }

        // A bound that stays far below the cutoff is not worth knowing exactly.
        let room = Some(goal.cutoff - self.bound).filter(|room| gain > 0.0 && room.is_finite());
        let gain = gain.max((ROOM_SHARE * room.unwrap_or(0.0)).min(MOST_GAINS * gain));
        if gain > self.shortfall {
            return None;
        }
        self.converge(Outcome::Solved(self.bound), goal, gain, Place::Node)
    }

    fn point(&self) -> &[f64] {
        self.polyhedron.point()
    }

    fn best_point(&self) -> Option<&[f64]> {
        self.inner.as_ref().map(|inner| &inner.0[..])
    }

    fn reduced_costs(&self) -> &[f64] {
        self.polyhedron.reduced_costs()
    }

    fn probe(&mut self, _: &Domain, column: usize, bounds: (f64, f64), goal: Goal) -> f64 {
        self.polyhedron.probe(column, bounds, goal.cutoff)
    }

    fn complete(&mut self, domain: &Domain, point: &[f64], goal: Goal, place: Place) -> Completion {
        self.complete_point(domain, point, goal, place)
    }

    fn linking(&self) -> &[usize] {
        self.linking
    }

    fn gives_up(&self) -> bool {
        self.is_endless()
    }

    fn save(&self) -> Start {
        self.polyhedron.save()
    }

    fn restore(&mut self, start: &Start) {
        self.polyhedron.restore(start);
    }

    fn work(&self) -> u64 {
        self.work + self.polyhedron.work() + self.recourse.work()
    }

    fn polyhedron(&mut self) -> Option<&mut Polyhedron> {
        Some(&mut self.polyhedron)
    }
}
