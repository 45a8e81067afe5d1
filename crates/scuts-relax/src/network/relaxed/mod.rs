//! Tension problems over real potentials, with norms of piecewise linear distances.
//!
//! ```text
//! min  sum linear t + sum_j w_j || distance_i(t_i) : i in norm j ||_p     over  lower <= t <= upper
//! ```
//!
//! A circulation `f` and a price `v` on each distance, with `||v_j||_q <= w_j`, prove the bound
//! `sum_i min_t (v_i distance_i(t) + linear t - f_i t)`. Moving an arc's cost along its tension
//! changes that bound linearly, so the flows are the slopes of a cut that holds everywhere.

mod interior;
mod ldl;
mod pieces;
mod shape;
mod warm;

use scuts_model::p_norm;
use scuts_model::tolerance::ROUND_OFF;

pub use shape::{NormArcs, Shape};
pub use warm::LastOptimum;

use super::balance::{Balance, grid};
use super::graph::Graph;
use super::{ArcCost, Tension};
use crate::Stop;

use interior::Interior;
use warm::Follower;

/// The most by which a bound may miss the cost of the point found: with norms, and without.
const CONIC_GAP: f64 = 5e-8;
const LINEAR_GAP: f64 = 1e-9;

/// After this many bounds that miss by more, one within `ROUGH_GAP` will do.
const STRICT_TRIES: usize = 2;
const ROUGH_GAP: f64 = 1e-6;

/// The share of the cost's terms that counts as its size, where they cancel.
const CANCELLATION: f64 = 1e-2;

/// The interior-point method gives up after this many steps.
const MOST_STEPS: usize = 60;

/// A convex function with the slopes `-rate`, `slope` and `rate`, which change at `left` and `right`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Distance {
    /// The first kink.
    pub left: f64,
    /// The second, which may be the same.
    pub right: f64,
    /// The value at `left`.
    pub height: f64,
    /// The slope between the kinks.
    pub slope: f64,
    /// The size of the slope outside them.
    pub rate: f64,
}

impl Distance {
    #[inline]
    fn at(&self, t: f64) -> f64 {
        let inner = t.max(self.left).min(self.right);
        self.height + self.slope * (inner - self.left) + self.rate * (t - inner).abs()
    }
}

/// The numbers of a problem. Its arcs are the nodes' own, then those with bounds, then the distances.
#[derive(Debug, Clone, Default)]
pub struct Costs {
    /// The constant of the objective.
    pub offset: f64,
    /// Each arc's real bounds and linear cost, without a power. Only a node's own arc has a
    /// linear cost, and a distance's arc has no bounds.
    pub arcs: Vec<ArcCost>,
    /// The distances. If the shape has no norms, they are simply added to the cost.
    pub distances: Vec<Distance>,
    /// The weight of each norm.
    pub weights: Vec<f64>,
}

/// The work space of a solve, and its result.
#[derive(Debug, Clone, Default)]
pub struct RelaxedTension {
    tension: Tension,
    interior: Interior,
    follower: Follower,
    /// The price of each distance.
    prices: Vec<f64>,
}

impl RelaxedTension {
    /// A safe lower bound that is close to the optimum, or nothing if the problem is infeasible,
    /// unbounded or numerically hard. A problem without norms starts from `last` and replaces it.
    /// The result depends on earlier calls only through that.
    pub fn solve(
        &mut self,
        shape: &Shape,
        costs: &Costs,
        last: Option<&mut LastOptimum>,
        stop: &Stop,
    ) -> Option<f64> {
        self.prices.clear();
        self.prices.resize(costs.distances.len(), 1.0);
        let start = last.as_deref().filter(|last| !last.is_empty());
        let warm = start.and_then(|start| self.solve_warm(start, shape, costs, stop));
        let bound = warm.or_else(|| self.solve_cold(shape, costs, stop))?;
        if let Some(last) = last.filter(|_| shape.norms.is_empty()) {
            last.take_from(&self.tension.state);
        }
        Some(bound)
    }

    fn solve_cold(&mut self, shape: &Shape, costs: &Costs, stop: &Stop) -> Option<f64> {
        let at_least_distances = |_: &Graph, Balance { potential, .. }: &mut Balance| {
            for &(node, end) in &shape.forest {
                let distance = &costs.distances[end.arc as usize - shape.first_distance];
                let best = if distance.slope < 0.0 {
                    distance.right
                } else {
                    distance.left
                };
                let parent = potential.get(end.other as usize).copied().unwrap_or(0.0);
                potential[node as usize] = parent + end.sign * best;
            }
        };
        let (nodes, ends) = (shape.nodes, &shape.ends);
        (self
            .tension
            .load_from(nodes, ends, &costs.arcs, stop, at_least_distances))
        .ok()?;
        if shape.norms.is_empty() {
            self.solve_linear(shape, costs, stop)
        } else {
            self.solve_conic(shape, costs, stop)
        }
    }

    fn solve_warm(
        &mut self,
        last: &LastOptimum,
        shape: &Shape,
        costs: &Costs,
        stop: &Stop,
    ) -> Option<f64> {
        let follow =
            |graph: &Graph, state: &mut Balance| self.follower.start(last, graph, costs, state);
        (self
            .tension
            .load_from(shape.nodes, &shape.ends, &costs.arcs, stop, follow))
        .ok()?;
        self.solve_linear(shape, costs, stop)
    }

    fn solve_linear(&mut self, shape: &Shape, costs: &Costs, stop: &Stop) -> Option<f64> {
        let Tension { graph, state, .. } = &mut self.tension;
        pieces::set_all_limits(state, graph, costs);
        for component in &graph.components {
            pieces::minimise(state, graph, component, costs, stop)?;
        }
        let linear = (costs.arcs.iter().zip(&state.potential)).map(|(arc, y)| arc.linear * y);
        let distances = (costs
            .distances
            .iter()
            .zip(&shape.ends[shape.first_distance..]))
        .map(|(distance, &ends)| distance.at(state.tension(ends)));
        let (value, size) = (linear.chain(distances))
            .fold((costs.offset, 1.0), |(sum, size), term| {
                (sum + term, size + term.abs())
            });
        let bound = self.bound(shape, costs).or_else(|| {
            self.circulate(shape, costs, |distance| distance.rate);
            self.bound(shape, costs)
        });
        bound.filter(|bound| value - bound <= LINEAR_GAP * size)
    }

    fn solve_conic(&mut self, shape: &Shape, costs: &Costs, stop: &Stop) -> Option<f64> {
        self.interior
            .start(shape, costs, &self.tension.state.potential)?;
        let mut tries = 0;
        for _ in 0..MOST_STEPS {
            let gap = self.interior.step(shape);
            self.tension.state.work += self.interior.step_work(shape);
            if !gap.is_finite() || stop.requested() {
                return None;
            }
            let (value, size) = self.interior.value(shape);
            let share = if tries < STRICT_TRIES {
                CONIC_GAP
            } else {
                ROUGH_GAP
            };
            let allowed = share * value.abs().max(CANCELLATION * size).max(CANCELLATION);
            if gap > allowed || !self.interior.is_feasible() {
                continue;
            }
            let state = &mut self.tension.state;
            self.interior
                .write_duals(shape, costs, &mut state.flows, &mut self.prices);
            self.repair(shape, costs);
            let bound = self.bound(shape, costs);
            if bound.is_some_and(|bound| value - bound <= allowed) {
                return bound;
            }
            tries += 1;
        }
        None
    }

    /// Makes the flows a circulation, with at most `reach` on each distance.
    fn circulate(&mut self, shape: &Shape, costs: &Costs, reach: impl Fn(&Distance) -> f64) {
        let Tension { graph, state, .. } = &mut self.tension;
        let on_grid = grid(&mut state.flows.iter().map(|flow| flow.value));
        for (arc, (flow, cost)) in state.flows.iter_mut().zip(&costs.arcs).enumerate() {
            (flow.least, flow.most) = match arc.checked_sub(shape.first_distance) {
                Some(distance) => {
                    let reach = on_grid(reach(&costs.distances[distance]));
                    (-reach, reach)
                }
                None => {
                    let limit = |bound: f64| {
                        if bound.is_finite() {
                            f64::INFINITY
                        } else {
                            0.0
                        }
                    };
                    (
                        cost.linear - limit(cost.lower),
                        cost.linear + limit(cost.upper),
                    )
                }
            };
            flow.value = on_grid(flow.value).max(flow.least).min(flow.most);
        }
        for component in &graph.components {
            state.settle(graph, component);
        }
    }

    /// Makes the flows a circulation, and shrinks them and the prices into the dual cones.
    fn repair(&mut self, shape: &Shape, costs: &Costs) {
        self.circulate(shape, costs, |_| f64::INFINITY);
        let state = &mut self.tension.state;
        let flows = &state.flows[shape.first_distance..];
        for ((price, flow), distance) in self.prices.iter_mut().zip(flows).zip(&costs.distances) {
            *price = price.max(flow.value.abs() / distance.rate);
        }
        let mut shrink: f64 = 1.0;
        for (norm, weight) in shape.norms.iter().zip(&costs.weights) {
            let prices = self.prices[norm.distances.clone()].iter().copied();
            shrink = shrink.min(weight / p_norm(norm.p / (norm.p - 1.0), prices));
        }
        self.prices.iter_mut().for_each(|price| *price *= shrink);
        state.flows.iter_mut().for_each(|flow| flow.value *= shrink);
    }

    /// What the flows and prices prove. Each node's own arc takes whatever balances it, and where
    /// that needs an absent bound, the residual must be the round-off of the node's own flows.
    fn bound(&self, shape: &Shape, costs: &Costs) -> Option<f64> {
        let Tension { graph, state, .. } = &self.tension;
        let (mut bound, mut magnitude) = (0.0, 0.0);
        let mut add = |term: f64| {
            bound += term;
            magnitude += term.abs();
        };
        for arc in shape.nodes..shape.first_distance {
            let (flow, cost) = (state.flows[arc].value, &costs.arcs[arc]);
            if flow != 0.0 {
                add(-flow * if flow > 0.0 { cost.upper } else { cost.lower });
            }
        }
        let flows = state.flows[shape.first_distance..].iter();
        for ((distance, price), flow) in costs.distances.iter().zip(&self.prices).zip(flows) {
            let net_slope = price * distance.slope - flow.value;
            add(price * distance.height + net_slope.min(0.0) * (distance.right - distance.left));
            add(-flow.value * distance.left);
        }
        let mut hidden = 0.0;
        for (node, cost) in costs.arcs[..shape.nodes].iter().enumerate() {
            let (mut reduced, mut terms) = (cost.linear, cost.linear.abs());
            for end in graph.around(node as u32) {
                if end.arc as usize != node {
                    let flow = state.flows[end.arc as usize].value;
                    reduced += end.sign * flow;
                    terms += flow.abs();
                }
            }
            let side = if reduced > 0.0 {
                cost.lower
            } else {
                cost.upper
            };

            if reduced != 0.0 && (side.is_finite() || reduced.abs() > ROUND_OFF * terms) {
                add(reduced * side);
                hidden += terms * side.abs();
            }
        }
        let round_off = f64::EPSILON * (hidden + magnitude * (shape.ends.len() as f64).sqrt());
        Some(costs.offset + bound - round_off).filter(|bound| bound.is_finite())
    }

    /// The derivative of the bound as the cost of an arc, other than a node's own, goes from
    /// `f(t)` to `f(t + shift)`.
    #[inline]
    pub fn flow(&self, arc: usize) -> f64 {
        self.tension.flow(arc)
    }

    /// Feasible potentials. Without norms they are optimal, and from a cold start integral if all kinks and bounds are.
    pub fn potentials(&self) -> &[f64] {
        self.tension.potentials()
    }

    /// A deterministic measure of the last solve's work.
    pub fn work(&self) -> u64 {
        self.tension.work()
    }
}
