//! The primal-dual method for piecewise linear costs: a cut moves exactly to the next kink.

use std::hint::select_unpredictable;

use super::{Costs, Distance};
use crate::Stop;
use crate::network::balance::{BALANCED, Balance, FLAT_RAY};
use crate::network::graph::{Component, Graph};
use crate::network::{ArcCost, SNAP};

/// Only round-off makes a component take more searches than this many times the square of its arcs.
const STALLED: usize = 100;

/// Fits every flow to its arc's tension.
pub(super) fn set_all_limits(state: &mut Balance, graph: &Graph, costs: &Costs) {
    let first = costs.arcs.len() - costs.distances.len();
    for (arc, cost) in costs.arcs[..first].iter().enumerate() {
        limit(state, graph, arc, |t| slope_within_bounds(cost, t));
    }
    for (arc, distance) in (first..).zip(&costs.distances) {
        limit(state, graph, arc, |t| slope_of_distance(distance, t));
    }
}

/// Makes a component's feasible potentials optimal, from flows that fit them.
pub(super) fn minimise(
    state: &mut Balance,
    graph: &Graph,
    component: &Component,
    costs: &Costs,
    stop: &Stop,
) -> Option<()> {
    if let [own] = graph.arcs[component.arcs.clone()] {
        let (cost, potential) = (
            &costs.arcs[own as usize],
            &mut state.potential[own as usize],
        );
        if cost.linear != 0.0 {
            *potential = if cost.linear > 0.0 {
                cost.lower
            } else {
                cost.upper
            };
        }
        return potential.is_finite().then_some(());
    }
    let largest = state.sum_excesses(graph, component);
    let mut searches = STALLED.saturating_mul(component.arcs.len().saturating_pow(2));
    for &node in graph.nodes[component.nodes.clone()].iter().rev() {
        while state.excess[node as usize].abs() > BALANCED * largest {
            searches -= 1;
            if searches == 0 || stop.requested() {
                return None;
            }
            let direction = state.excess[node as usize].signum();
            if !state.send(graph, node, direction) && !move_cut(state, graph, costs, direction) {
                if state.excess[node as usize].abs() > FLAT_RAY * largest {
                    return None;
                }
                break;
            }
        }
    }
    Some(())
}

#[inline]
fn distance(costs: &Costs, arc: usize) -> Option<&Distance> {
    let first = costs.arcs.len() - costs.distances.len();
    costs.distances.get(arc.checked_sub(first)?)
}

/// Which piece a tension is on is as good as random, so these choose by index and not by branch.
#[inline]
fn slope_within_bounds(cost: &ArcCost, t: f64) -> f64 {
    let piece = usize::from(t >= cost.lower) + usize::from(t > cost.upper);
    [f64::NEG_INFINITY, cost.linear, f64::INFINITY][piece]
}

#[inline]
fn slope_of_distance(distance: &Distance, t: f64) -> f64 {
    let piece = usize::from(t >= distance.left) + usize::from(t > distance.right);
    [-distance.rate, distance.slope, distance.rate][piece]
}

#[inline]
fn set_limits(state: &mut Balance, graph: &Graph, costs: &Costs, arc: usize) {
    match distance(costs, arc) {
        Some(distance) => limit(state, graph, arc, |t| slope_of_distance(distance, t)),
        None => limit(state, graph, arc, |t| {
            slope_within_bounds(&costs.arcs[arc], t)
        }),
    }
}

/// Keeps an arc's flow between the slopes on either side of its tension.
#[inline]
fn limit(state: &mut Balance, graph: &Graph, arc: usize, slope: impl Fn(f64) -> f64) {
    let tension = state.tension(graph.ends[arc]);
    let flow = &mut state.flows[arc];
    (flow.least, flow.most) = (slope(tension - 2.0 * SNAP), slope(tension + 2.0 * SNAP));
    flow.value = flow.value.max(flow.least).min(flow.most);
}

/// Moves the cut against its excess until an arc across it meets a kink. Returns false if none does.
fn move_cut(state: &mut Balance, graph: &Graph, costs: &Costs, direction: f64) -> bool {
    let reached = std::mem::take(&mut state.reached);
    let mut length = f64::INFINITY;
    for &node in &reached {
        for end in graph.around(node).iter().filter(|end| state.crosses(end)) {
            let (arc, way) = (end.arc as usize, -direction * end.sign);
            let tension = state.tension(graph.ends[arc]);
            let kinks = match distance(costs, arc) {
                Some(distance) => [distance.left, distance.right],
                None => [costs.arcs[arc].lower, costs.arcs[arc].upper],
            };
            for kink in kinks {
                let ahead = way * (kink - tension);
                length = select_unpredictable((ahead > SNAP) & (ahead < length), ahead, length);
            }
        }
    }
    if length.is_finite() {
        for &node in &reached {
            state.potential[node as usize] -= direction * length;
        }
        for &node in &reached {
            for end in graph.around(node) {
                if state.crosses(end) {
                    set_limits(state, graph, costs, end.arc as usize);
                }
            }
        }
    }
    state.work += 8 * reached.len() as u64;
    state.reached = reached;
    length.is_finite()
}
