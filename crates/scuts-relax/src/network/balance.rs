//! One scaling phase of the primal-dual method for tension problems.
//!
//! The potentials stay feasible, and each flow stays between the slopes of its arc's chords one step
//! down and one step up. A node's *excess* is its inflow less its outflow. It is sent along arcs with
//! room to a node with the opposite excess, or to the ground. If neither can be reached, the nodes
//! reached are a cut whose potentials can move one step at a profit, which makes room on its arcs.

use scuts_model::power_of_two;
use scuts_model::tolerance::ROUND_OFF;

use super::graph::{Component, GROUND, Graph, Incidence};
use super::{ArcCost, LARGEST_POTENTIAL, STEP_RATIO, Unsolved};
use crate::Stop;

/// An excess this small, relative to the component's largest flow, is round-off.
pub(super) const BALANCED: f64 = 1e-13;

/// The same, for an excess whose cut could move for ever.
pub(super) const FLAT_RAY: f64 = 1e-10;

/// The moves of cuts for each node, after which a longer step is tried.
const MOVES_PER_NODE: usize = 4;

/// No phase takes more searches than this many times the square of the arcs, unless round-off stalls it.
const STALLED: usize = 1000;

/// Cuts a flow to a multiple of one power of two, coarse enough for sums of these flows to be exact.
/// Otherwise a node with small flows would be left with the round-off of a neighbour's large ones.
pub(super) fn grid(flows: &mut dyn Iterator<Item = f64>) -> impl Fn(f64) -> f64 + use<> {
    let largest = flows.fold(0.0, |largest: f64, flow| largest.max(flow.abs()));
    let quantum = 8.0 * f64::EPSILON * power_of_two(largest);
    move |flow| (flow / quantum).trunc() * quantum
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Balanced,
    TooSlow,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Flow {
    pub value: f64,
    pub least: f64,
    pub most: f64,
}

impl Flow {
    /// How far the flow can fall if `direction` is positive, or else rise.
    #[inline]
    fn room(&self, direction: f64) -> f64 {
        [self.most - self.value, self.value - self.least][usize::from(direction > 0.0)]
    }

    /// Uses some of that room, and returns whether it was all.
    #[inline]
    fn push(&mut self, direction: f64, amount: f64) -> bool {
        let fills = amount >= self.room(direction);
        self.value = match (fills, direction > 0.0) {
            (true, true) => self.least,
            (true, false) => self.most,
            (false, _) => self.value - direction * amount,
        };
        fills
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Balance {
    pub costs: Vec<ArcCost>,
    pub flows: Vec<Flow>,
    pub potential: Vec<f64>,
    pub work: u64,
    pub excess: Vec<f64>,
    /// The nodes that the current search has reached, which carry its number in `visit`.
    pub reached: Vec<u32>,
    visit: Vec<u64>,
    search: u64,
    /// The arc by which each was reached, as the node before it sees it, but naming that node.
    trail: Vec<Incidence>,
}

impl Balance {
    pub fn reset(&mut self, nodes: usize, costs: &[ArcCost]) {
        costs.clone_into(&mut self.costs);
        self.flows.clear();
        self.flows.resize(costs.len(), Flow::default());
        self.potential.clear();
        self.potential.resize(nodes, 0.0);
        self.excess.resize(nodes, 0.0);
        self.visit.resize(nodes, 0);
        self.trail.resize(nodes, Incidence::default());
        self.work = 0;
    }

    #[inline]
    pub fn tension(&self, [tail, head]: [u32; 2]) -> f64 {
        let potential = |node: u32| self.potential.get(node as usize).copied().unwrap_or(0.0);
        potential(head) - potential(tail)
    }

    /// A step near the mean distance of the tensions from those that their flows ask for.
    pub fn first_step(&self, graph: &Graph, component: &Component) -> f64 {
        let (mut distance, mut count) = (0.0, 0.0);
        for &arc in &graph.arcs[component.arcs.clone()] {
            if let Some(power) = self.costs[arc as usize].power {
                let tension = self.tension(graph.ends[arc as usize]);
                let asked = power.inverse_slope(self.flows[arc as usize].value);
                let plausible = STEP_RATIO * (1.0 + (tension - power.target).abs());
                distance += (asked - tension).abs().min(plausible);
                count += 1.0;
            }
        }
        let mut step = 1.0;
        while 2.0 * step * count < distance && step < LARGEST_POTENTIAL {
            step *= STEP_RATIO;
        }
        step
    }

    /// Sets the limits of an arc's flow from its tension.
    #[inline]
    fn set_limits(&mut self, graph: &Graph, arc: usize, step: f64) {
        let (tension, cost) = (self.tension(graph.ends[arc]), &self.costs[arc]);
        let slope = |from| cost.linear + cost.power.map_or(0.0, |power| power.chord(from, step));
        let flow = &mut self.flows[arc];
        flow.least = if tension - step < cost.lower {
            f64::NEG_INFINITY
        } else {
            slope(tension - step)
        };
        flow.most = if tension + step > cost.upper {
            f64::INFINITY
        } else {
            slope(tension)
        };
    }

    /// Sums the excesses afresh, and returns the largest flow.
    pub fn sum_excesses(&mut self, graph: &Graph, component: &Component) -> f64 {
        let mut largest: f64 = 0.0;
        for &node in &graph.nodes[component.nodes.clone()] {
            let mut excess = 0.0;
            for incidence in graph.around(node) {
                let flow = self.flows[incidence.arc as usize].value;
                excess += incidence.sign * flow;
                largest = largest.max(flow.abs());
            }
            self.excess[node as usize] = excess;
        }
        self.work += 4 * component.arcs.len() as u64;
        largest
    }

    /// Makes the potentials optimal among those that differ from them by multiples of `step`.
    pub fn phase(
        &mut self,
        graph: &Graph,
        component: &Component,
        step: f64,
        is_budgeted: bool,
        stop: &Stop,
    ) -> Result<Phase, Unsolved> {
        for &arc in &graph.arcs[component.arcs.clone()] {
            self.set_limits(graph, arc as usize, step);
            let flow = &mut self.flows[arc as usize];
            flow.value = flow.value.max(flow.least).min(flow.most);
            if !flow.value.is_finite() {
                return Err(Unsolved::Undecided);
            }
        }
        let largest = self.sum_excesses(graph, component);
        let nodes = &graph.nodes[component.nodes.clone()];
        let mut moves = MOVES_PER_NODE * (nodes.len() + 1);
        let mut searches = STALLED.saturating_mul(component.arcs.len().saturating_pow(2));
        for &node in nodes.iter().rev() {
            while self.excess[node as usize].abs() > BALANCED * largest {
                searches -= 1;
                if searches == 0 || stop.requested() {
                    return Err(Unsolved::Undecided);
                }
                let direction = self.excess[node as usize].signum();
                if self.send(graph, node, direction) {
                    continue;
                }
                if !self.move_cut(graph, direction, step) {
                    if self.excess[node as usize].abs() > FLAT_RAY * largest {
                        return Err(Unsolved::Undecided);
                    }
                    break;
                }
                moves = moves.saturating_sub(1);
                if is_budgeted && moves == 0 {
                    return Ok(Phase::TooSlow);
                }
            }
        }
        Ok(Phase::Balanced)
    }

    /// Sends each excess as far as the flows' limits allow, leaving the potentials alone.
    pub fn settle(&mut self, graph: &Graph, component: &Component) {
        self.sum_excesses(graph, component);
        for &node in graph.nodes[component.nodes.clone()].iter().rev() {
            for _ in 0..=component.arcs.len() {
                let excess = self.excess[node as usize];
                if excess == 0.0 || !self.send(graph, node, excess.signum()) {
                    break;
                }
            }
        }
    }

    /// Sends excess from a node, breadth first. Returns false if some is left and `reached` is a cut.
    pub fn send(&mut self, graph: &Graph, source: u32, direction: f64) -> bool {
        self.search += 1;
        self.reached.clear();
        self.reached.push(source);
        self.visit[source as usize] = self.search;
        let mut next = 0;
        while let Some(&node) = self.reached.get(next) {
            next += 1;
            self.work += graph.around(node).len() as u64;
            for &incidence in graph.around(node) {
                let other = incidence.other as usize;
                if self.flows[incidence.arc as usize].room(direction * incidence.sign) <= 0.0 {
                    continue;
                }
                let last = Incidence {
                    other: node,
                    ..incidence
                };
                if incidence.other == GROUND {
                    self.augment(source, last, direction, f64::INFINITY);
                    return true;
                }
                if self.visit[other] == self.search {
                    continue;
                }
                let wanted = -direction * self.excess[other];
                if wanted > 0.0 {
                    let (sent, is_spent) = self.augment(source, last, direction, wanted);
                    self.excess[other] += direction * sent;
                    if is_spent {
                        return true;
                    }
                }
                self.visit[other] = self.search;
                self.trail[other] = last;
                self.reached.push(incidence.other);
            }
        }
        false
    }

    /// Sends what it can along the trail that ends with `last`. Returns the amount, and whether the
    /// source or an arc is used up.
    fn augment(
        &mut self,
        source: u32,
        last: Incidence,
        direction: f64,
        wanted: f64,
    ) -> (f64, bool) {
        let trail = &self.trail;
        let path = std::iter::successors(Some(last), |link| {
            (link.other != source).then(|| trail[link.other as usize])
        });
        let excess = &mut self.excess[source as usize];
        let amount = path.clone().fold(wanted.min(excess.abs()), |amount, link| {
            amount.min(self.flows[link.arc as usize].room(direction * link.sign))
        });
        *excess -= direction * amount;
        let mut is_spent = *excess == 0.0;
        for link in path {
            is_spent |= self.flows[link.arc as usize].push(direction * link.sign, amount);
            self.work += 2;
        }
        (amount, is_spent)
    }

    /// Moves the potentials of the cut against its excess: by one step, or as far as the bounds
    /// allow if only linear arcs cross it. Returns false if that is too far.
    fn move_cut(&mut self, graph: &Graph, direction: f64, step: f64) -> bool {
        let reached = std::mem::take(&mut self.reached);
        let around = || reached.iter().flat_map(|&node| graph.around(node));
        let mut distance = f64::INFINITY;
        for incidence in around().filter(|incidence| self.crosses(incidence)) {
            let cost = &self.costs[incidence.arc as usize];
            if cost.power.is_some() {
                distance = step;
                break;
            }
            let tension = self.tension(graph.ends[incidence.arc as usize]);
            distance = distance.min(if direction * incidence.sign > 0.0 {
                tension - cost.lower
            } else {
                cost.upper - tension
            });
        }
        let is_finite = distance + self.potential[reached[0] as usize].abs() < LARGEST_POTENTIAL;
        if is_finite {
            for &node in &reached {
                self.potential[node as usize] -= direction * distance;
            }
            for incidence in around() {
                if self.crosses(incidence) {
                    self.set_limits(graph, incidence.arc as usize, step);
                }
            }
        }
        self.reached = reached;
        is_finite
    }

    #[inline]
    pub fn crosses(&self, incidence: &Incidence) -> bool {
        self.visit.get(incidence.other as usize) != Some(&self.search)
    }

    /// After a phase with step 1: the cost, less what the remaining excesses could gain.
    ///
    /// An excess is charged over its node's bounds, unless it is the round-off of the node's own
    /// flows. Without the bound that it needs, the result is minus infinity.
    pub fn bound(&mut self, graph: &Graph, component: &Component) -> f64 {
        let bound = self.charged(graph, component);
        if bound.is_finite() {
            return bound;
        }
        let loss = self.force_balance(graph, component);
        self.charged(graph, component) - loss
    }

    /// Sends the excesses on beyond the flows' limits, and returns what that can cost. A flow that
    /// passes its limit by `d` moves its arc's best tension, at a loss of `d` for each step: one
    /// step while it stays within the next chord, or else as far as the arc's bound.
    fn force_balance(&mut self, graph: &Graph, component: &Component) -> f64 {
        let arcs = || {
            graph.arcs[component.arcs.clone()]
                .iter()
                .map(|&arc| arc as usize)
        };
        let on_grid = grid(&mut arcs().map(|arc| self.flows[arc].value));
        for arc in arcs() {
            let (tension, cost) = (self.tension(graph.ends[arc]), &self.costs[arc]);
            let slope = |from| cost.linear + cost.power.map_or(0.0, |power| power.chord(from, 1.0));
            let flow = &mut self.flows[arc];
            flow.least = if cost.lower.is_finite() {
                f64::NEG_INFINITY
            } else {
                slope(tension - 2.0)
            };
            flow.most = if cost.upper.is_finite() {
                f64::INFINITY
            } else {
                slope(tension + 1.0)
            };
            flow.value = on_grid(flow.value).max(flow.least).min(flow.most);
        }
        // A node's own arc can take up the round-off of the node's flows.
        for &node in &graph.nodes[component.nodes.clone()] {
            let round_off = on_grid(self.round_off(graph, node));
            let flow = &mut self.flows[node as usize];
            (flow.least, flow.most) = (flow.least - round_off, flow.most + round_off);
        }
        self.settle(graph, component);
        let mut loss = 0.0;
        for arc in arcs() {
            self.set_limits(graph, arc, 1.0);
            let (tension, cost, flow) = (
                self.tension(graph.ends[arc]),
                &self.costs[arc],
                self.flows[arc],
            );
            for (beyond, room) in [
                (flow.least - flow.value, tension - cost.lower),
                (flow.value - flow.most, cost.upper - tension),
            ] {
                loss += beyond.max(0.0) * if room.is_finite() { room } else { 1.0 };
            }
        }
        loss
    }

    fn round_off(&self, graph: &Graph, node: u32) -> f64 {
        let flows = graph
            .around(node)
            .iter()
            .map(|end| self.flows[end.arc as usize].value.abs());
        ROUND_OFF * flows.sum::<f64>()
    }

    fn charged(&mut self, graph: &Graph, component: &Component) -> f64 {
        self.sum_excesses(graph, component);
        let mut bound = 0.0;
        for &arc in &graph.arcs[component.arcs.clone()] {
            let tension = self.tension(graph.ends[arc as usize]);
            let cost = &self.costs[arc as usize];
            bound += cost.linear * tension + cost.power.map_or(0.0, |power| power.at(tension));
        }
        for &node in &graph.nodes[component.nodes.clone()] {
            let cost = &self.costs[node as usize];
            let (excess, potential) = (
                self.excess[node as usize].abs(),
                self.potential[node as usize],
            );
            let round_off = self.round_off(graph, node);
            bound -= match excess <= round_off {
                true => round_off * (1.0 + potential.abs()).min(cost.upper - cost.lower),
                false => excess * (cost.upper - cost.lower),
            };
        }
        bound
    }
}
