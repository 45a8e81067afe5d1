//! The start of a piecewise linear problem from the optimum that it had with its kinks elsewhere.
//!
//! The flows stay a circulation. One that lies strictly between two slopes holds its arc at the kink
//! between them, so the potentials follow the kinks along those arcs, and few flows need mending.

use super::Costs;
use crate::network::GROUND;
use crate::network::balance::Balance;
use crate::network::graph::Graph;

/// The flows and then the potentials of a problem's last optimum, or nothing.
#[derive(Debug, Clone, Default)]
pub struct LastOptimum(Vec<f64>);

impl LastOptimum {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn take_from(&mut self, state: &Balance) {
        self.0.clear();
        (self.0).reserve_exact(state.flows.len() + state.potential.len());
        self.0.extend(state.flows.iter().map(|flow| flow.value));
        self.0.extend(&state.potential);
    }
}

/// The work space for following the kinks.
#[derive(Debug, Clone, Default)]
pub(super) struct Follower {
    /// The tension at which each arc is held, or NaN.
    held: Vec<f64>,
    is_placed: Vec<bool>,
    pending: Vec<u32>,
}

impl Follower {
    /// Loads the last flows, and potentials that suit them under these costs.
    pub fn start(&mut self, last: &LastOptimum, graph: &Graph, costs: &Costs, state: &mut Balance) {
        let (flows, potentials) = last.0.split_at(state.flows.len());
        (state.flows.iter_mut().zip(flows)).for_each(|(flow, &value)| flow.value = value);
        state.potential.copy_from_slice(potentials);
        self.find_held(flows, costs);
        self.is_placed.clear();
        self.is_placed.resize(potentials.len(), false);
        for (arc, &[tail, head]) in graph.ends.iter().enumerate() {
            let (node, sign) = if tail == GROUND {
                (head, 1.0)
            } else {
                (tail, -1.0)
            };
            if tail.max(head) == GROUND && self.held[arc].is_finite() {
                self.place(node, sign * self.held[arc], graph, &mut state.potential);
            }
        }
        // What is not held to the ground keeps one of its potentials.
        for (node, &old) in (0..).zip(potentials) {
            self.place(node, old, graph, &mut state.potential);
        }
        state.work += 2 * flows.len() as u64;
    }

    fn find_held(&mut self, flows: &[f64], costs: &Costs) {
        let (bounded, distances) = flows.split_at(flows.len() - costs.distances.len());
        self.held.clear();
        (self.held).extend(bounded.iter().zip(&costs.arcs).map(|(&flow, cost)| {
            let bound = if flow < cost.linear {
                cost.lower
            } else {
                cost.upper
            };
            if flow == cost.linear { f64::NAN } else { bound }
        }));
        (self.held).extend(distances.iter().zip(&costs.distances).map(|(&flow, it)| {
            let kink = if flow < it.slope { it.left } else { it.right };
            let is_free = flow.abs() >= it.rate || (flow == it.slope && it.left < it.right);
            if is_free { f64::NAN } else { kink }
        }));
    }

    /// Gives a node this potential unless it has one, and so places all that are held to it.
    fn place(&mut self, root: u32, value: f64, graph: &Graph, potential: &mut [f64]) {
        if std::mem::replace(&mut self.is_placed[root as usize], true) {
            return;
        }
        potential[root as usize] = value;
        self.pending.push(root);
        while let Some(node) = self.pending.pop() {
            for end in graph.around(node) {
                let (other, tension) = (end.other as usize, self.held[end.arc as usize]);
                if tension.is_finite() && self.is_placed.get(other) == Some(&false) {
                    potential[other] = potential[node as usize] - end.sign * tension;
                    self.is_placed[other] = true;
                    self.pending.push(end.other);
                }
            }
        }
    }
}
