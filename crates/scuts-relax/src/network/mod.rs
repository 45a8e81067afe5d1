//! Convex-cost tension problems: integer potentials `y` that minimise `sum f(y[head] - y[tail])`.
//!
//! The proof of optimality is a circulation whose flow on each arc lies between the slopes of `f`
//! on either side of the arc's tension. Each connected component is solved apart, from its last
//! potentials and flows, and only if one of its costs has changed.

mod balance;
mod graph;
mod power;
mod relaxed;

pub use graph::GROUND;
pub use power::Power;
pub use relaxed::{Costs, Distance, LastOptimum, NormArcs, RelaxedTension, Shape};

use crate::Stop;
use balance::{Balance, Phase};
use graph::Graph;

/// Potentials stay below this, so that their sums and differences are exact.
const LARGEST_POTENTIAL: f64 = 1e15;

/// A real tension this close to a bound or kink is on it.
const SNAP: f64 = 1e-10;

/// The ratio of one step length to the next.
const STEP_RATIO: f64 = 4.0;

/// The cost `linear t + power(t)` of a tension `t` between integral or infinite bounds.
#[derive(Debug, Clone, Copy)]
pub struct ArcCost {
    /// The least tension.
    pub lower: f64,
    /// The greatest tension.
    pub upper: f64,
    /// The cost of each unit.
    pub linear: f64,
    /// The convex part.
    pub power: Option<Power>,
}

/// Why there is no optimum to report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unsolved {
    /// The bounds contradict each other, in exact arithmetic.
    Infeasible,
    /// The cost seems unbounded, a number overflowed, or a stop was requested.
    Undecided,
}

/// A tension problem with its last solution.
#[derive(Debug, Clone, Default)]
pub struct Tension {
    graph: Graph,
    state: Balance,
    /// The lower bound of each component, unless its costs have changed.
    bounds: Vec<Option<f64>>,
}

impl Tension {
    /// Loads arcs as `[tail, head]` and their costs, and finds feasible potentials.
    ///
    /// Arc `i < nodes` must lead from [`GROUND`] to node `i`. The analysis of the graph is kept if
    /// the arcs are those of the last call.
    pub fn load(
        &mut self,
        nodes: usize,
        ends: &[[u32; 2]],
        costs: &[ArcCost],
        stop: &Stop,
    ) -> Result<(), Unsolved> {
        self.load_from(nodes, ends, costs, stop, |_, Balance { potential, .. }| {
            for (&[tail, head], cost) in ends.iter().zip(costs) {
                match cost.power {
                    Some(power) if tail == GROUND => {
                        potential[head as usize] = power.target.round()
                    }
                    Some(power) if head == GROUND => {
                        potential[tail as usize] = -power.target.round()
                    }
                    _ => {}
                }
            }
        })
    }

    /// The same, near the potentials and flows that `guess` writes over zeros.
    fn load_from(
        &mut self,
        nodes: usize,
        ends: &[[u32; 2]],
        costs: &[ArcCost],
        stop: &Stop,
        guess: impl FnOnce(&Graph, &mut Balance),
    ) -> Result<(), Unsolved> {
        if self.graph.nodes.len() != nodes || self.graph.ends != ends {
            self.graph = Graph::new(nodes, ends.to_vec());
        }
        self.state.reset(nodes, costs);
        self.bounds.clear();
        self.bounds.resize(self.graph.components.len(), None);
        if costs.iter().any(|cost| cost.lower > cost.upper) {
            return Err(Unsolved::Infeasible);
        }
        guess(&self.graph, &mut self.state);
        (0..self.bounds.len()).try_for_each(|component| self.make_feasible(component, stop))
    }

    /// Bellman-Ford, first only raising potentials and then only lowering them. The feasible points
    /// form a lattice, so the second pass breaks a lower bound only if there is none.
    fn make_feasible(&mut self, component: usize, stop: &Stop) -> Result<(), Unsolved> {
        let (graph, state) = (&self.graph, &mut self.state);
        let component = &graph.components[component];
        let mut is_feasible = false;
        for direction in [1.0, -1.0] {
            if is_feasible {
                break;
            }
            for sweep in 0.. {
                let (mut moved, mut blocked) = (false, false);
                for &arc in &graph.arcs[component.arcs.clone()] {
                    let (ends, cost) = (graph.ends[arc as usize], &state.costs[arc as usize]);
                    let tension = state.tension(ends);
                    let change = tension.max(cost.lower).min(cost.upper) - tension;
                    let node = ends[usize::from(change * direction > 0.0)];
                    if change.abs() > SNAP && node == GROUND {
                        blocked = true;
                    } else if change.abs() > SNAP {
                        state.potential[node as usize] += direction * change.abs();
                        moved = true;
                    }
                    if tension.abs() + change.abs() > LARGEST_POTENTIAL {
                        return Err(Unsolved::Undecided);
                    }
                }
                state.work += component.arcs.len() as u64;
                if (blocked && direction < 0.0) || (moved && sweep > component.nodes.len()) {
                    return Err(Unsolved::Infeasible);
                } else if !moved {
                    is_feasible = !blocked;
                    break;
                } else if stop.requested() {
                    return Err(Unsolved::Undecided);
                }
            }
        }
        Ok(())
    }

    /// Replaces the convex part of an arc's cost.
    pub fn set_power(&mut self, arc: usize, power: Power) {
        if self.state.costs[arc].power.replace(power) != Some(power) {
            self.bounds[self.graph.component_of_arc[arc] as usize] = None;
        }
    }

    /// Finds optimal potentials, and returns the lower bound that the flows prove.
    pub fn solve(&mut self, stop: &Stop) -> Result<f64, Unsolved> {
        let mut total = 0.0;
        for component in 0..self.bounds.len() {
            let bound = match self.bounds[component] {
                Some(bound) => bound,
                None => self.solve_component(component, stop)?,
            };
            self.bounds[component] = Some(bound);
            total += bound;
        }
        Ok(total)
    }

    /// Lengthens the step until a phase ends within its budget, and then shortens it to 1.
    fn solve_component(&mut self, index: usize, stop: &Stop) -> Result<f64, Unsolved> {
        let (graph, state) = (&self.graph, &mut self.state);
        let component = &graph.components[index];
        let mut step = state.first_step(graph, component);
        while state.phase(graph, component, step, true, stop)? == Phase::TooSlow {
            step *= STEP_RATIO;
            if step > LARGEST_POTENTIAL {
                return Err(Unsolved::Undecided);
            }
        }
        while step > 1.0 {
            step /= STEP_RATIO;
            state.phase(graph, component, step, false, stop)?;
        }
        let bound = state.bound(graph, component);
        (bound.is_finite().then_some(bound)).ok_or(Unsolved::Undecided)
    }

    /// The potential of each node.
    pub fn potentials(&self) -> &[f64] {
        &self.state.potential
    }

    /// The flow on an arc: a subgradient of its cost at the optimum.
    pub fn flow(&self, arc: usize) -> f64 {
        self.state.flows[arc].value
    }

    /// A deterministic measure of the work since `load`: roughly the arcs touched.
    pub fn work(&self) -> u64 {
        self.state.work
    }
}
