//! The tree under relaxations that fail, panic or lie.

use scuts_model::{Program, ProgramBuilder};
use scuts_relax::Stop;

use crate::*;

const VALUES: [f64; 8] = [15.5, 100.1, 90.3, 60.7, 40.2, 15.9, 10.4, 1.6];
const WEIGHTS: [f64; 8] = [2.3, 20.1, 20.6, 30.2, 40.9, 30.4, 60.8, 10.7];
const CAPACITY: f64 = 102.0;

/// A knapsack with up to two of each item.
fn knapsack() -> Program {
    let mut builder = ProgramBuilder::default();
    let items = VALUES.map(|value| builder.column(-value, 0.0, 2.0, true));
    builder.row(f64::NEG_INFINITY, items.into_iter().zip(WEIGHTS), CAPACITY);
    builder.build()
}

fn value(point: &[f64]) -> Option<f64> {
    let sum = |factors: [f64; 8]| factors.iter().zip(point).map(|(a, x)| a * x).sum::<f64>();
    (sum(WEIGHTS) <= CAPACITY).then(|| -sum(VALUES))
}

/// The optimum and its point, by enumeration.
fn optimum() -> (f64, Vec<f64>) {
    let point = |code: u32| {
        (0..8)
            .map(|item| f64::from(code / 3_u32.pow(item) % 3))
            .collect::<Vec<_>>()
    };
    let feasible = (0..3_u32.pow(8))
        .map(point)
        .filter_map(|point| Some((value(&point)?, point)));
    feasible.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[derive(Clone, Copy)]
enum Fault {
    /// Every so many solves prove nothing.
    Fails(u32),
    /// Every so many solves panic.
    Panics(u32),
    /// Every bound is 50 too high.
    Overstates,
    /// The root gets a cut that forbids the second item.
    CutsWrongly,
}

#[derive(Clone)]
struct Faulty<'a> {
    inner: Monolithic<'a>,
    fault: Fault,
    solves: u32,
}

impl<'a> Relaxation for Faulty<'a> {
    type Start = <Monolithic<'a> as Relaxation>::Start;

    fn solve(&mut self, domain: &Domain, pruning: Pruning, occasion: Occasion) -> Outcome {
        self.solves += 1;
        match self.fault {
            Fault::Fails(period) if self.solves % period == 1 % period => {
                return Outcome::UNDECIDED;
            }
            // Unwinds as a panic does, without its message.
            Fault::Panics(period) if self.solves % period == 1 => {
                std::panic::resume_unwind(Box::new(()))
            }
            Fault::CutsWrongly if occasion == Occasion::Root => {
                let cut = Cut {
                    terms: vec![(1, -1.0)],
                    lower: 0.0,
                    family: None,
                };
                self.inner.lp().unwrap().add(vec![cut], "planted");
            }
            _ => {}
        }
        match (
            self.fault,
            self.inner.solve(domain, pruning, Occasion::Node),
        ) {
            (Fault::Overstates, Outcome::Solved(bound)) => Outcome::Solved(bound + 50.0),
            (_, outcome) => outcome,
        }
    }

    fn schedule(&self) -> Schedule {
        self.inner.schedule()
    }
    fn cut_root(&mut self, _: &Domain, _: Pruning, outcome: Outcome) -> Outcome {
        outcome
    }
    fn refine(&mut self, domain: &Domain, pruning: Pruning, gain: f64) -> Option<Outcome> {
        self.inner.refine(domain, pruning, gain)
    }
    fn point(&self) -> &[f64] {
        self.inner.point()
    }
    fn reduced_costs(&self) -> &[f64] {
        self.inner.reduced_costs()
    }
    fn strong_branch(
        &mut self,
        domain: &Domain,
        column: usize,
        bounds: (f64, f64),
        pruning: Pruning,
    ) -> f64 {
        self.inner.strong_branch(domain, column, bounds, pruning)
    }
    fn complete(
        &mut self,
        domain: &Domain,
        point: &[f64],
        pruning: Pruning,
        occasion: Occasion,
    ) -> Completion {
        self.inner.complete(domain, point, pruning, occasion)
    }
    fn save(&self) -> Self::Start {
        self.inner.save()
    }
    fn restore(&mut self, start: &Self::Start) {
        self.inner.restore(start);
    }
    fn work(&self) -> u64 {
        self.inner.work()
    }
    fn lp(&mut self) -> Option<&mut LpRelaxation> {
        self.inner.lp()
    }
}

/// Searches the knapsack with its optimum as the debug solution, and returns the fault found.
fn search(fault: Fault) -> (SearchResult, Option<String>) {
    let (best, point) = optimum();
    let debug_solution = DebugSolution::new(best);
    let watch = TrackedSolution {
        debug_solution: &debug_solution,
        known: point.iter().copied().enumerate().collect(),
    };
    let (program, stop) = (knapsack(), Stop::default());
    let faulty = Faulty {
        inner: Monolithic::new(&program, Engine::Simplex, &|point, _| value(point), &stop),
        fault,
        solves: 0,
    };
    let searched = Search::new(&program, Gap::FINEST, u64::MAX, &stop)
        .watching(Some(watch))
        .run(faulty);
    (searched, debug_solution.fault().map(str::to_owned))
}

#[test]
fn failures_and_panics_never_prune() {
    for fault in [
        Fault::Fails(3),
        Fault::Fails(10),
        Fault::Panics(3),
        Fault::Panics(10),
    ] {
        let (searched, blamed) = search(fault);
        assert_eq!((searched.end, blamed), (End::Exhausted, None));
        assert!(searched.bound <= optimum().0 + 1e-9);
        assert!((searched.incumbent.unwrap().value - optimum().0).abs() < 1e-9);
    }
}

#[test]
fn a_relaxation_that_always_fails_proves_nothing() {
    let (searched, blamed) = search(Fault::Fails(1));
    assert_eq!((searched.bound, blamed), (f64::NEG_INFINITY, None));
}

#[test]
fn the_debug_solution_names_a_node_whose_bound_is_wrong() {
    let blamed = search(Fault::Overstates).1.unwrap();
    assert!(blamed.starts_with("the relaxation in node "), "{blamed}");
}

#[test]
fn the_debug_solution_names_a_cut_that_is_wrong() {
    assert_eq!(
        search(Fault::CutsWrongly).1.unwrap(),
        "cut 1, the planted cut -1 c1 >= 0"
    );
}

#[test]
fn a_root_without_patience_ends_with_a_proven_bound_unless_it_is_solved() {
    let stop = Stop::default();
    let run = |program: &Program| {
        let judge = |point: &[f64], _| Some(program.objective(point));
        let relaxation = Monolithic::new(program, Engine::SerialSimplex, &judge, &stop);
        Search::new(program, Gap::FINEST, u64::MAX, &stop).run(relaxation.within(&|_, _, _| false))
    };
    let mut program = knapsack();
    let stopped = run(&program);
    assert!(stopped.end == End::Stopped && (-1e3..=optimum().0).contains(&stopped.bound));
    program.integer.fill(false);
    assert_eq!(run(&program).end, End::Exhausted);
}
