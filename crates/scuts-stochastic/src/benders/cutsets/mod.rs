//! Rounded cut-set inequalities for network design (Magnanti, Mirchandani and Vachani, 1993).
//!
//! What a set of nodes supplies must leave it: `sum capacity * opener >= supply` over the arcs out
//! of the set. That is a Benders feasibility cut; its mixed-integer rounding is far stronger. Sets
//! are found by a tabu search that moves one node at a time. Arcs that are mostly open are taken
//! as open, which gives knapsack-cover inequalities (Carr, Fleischer, Leung and Phillips, 2000).

mod network;

use std::collections::BTreeMap;

use scuts_cuts::{Block, Formulation};
use scuts_mip::Cut;
use scuts_mip::separators::{self, select};
use scuts_model::tolerance::{FEASIBILITY, INTEGRALITY};

use self::network::Network;

/// The most scenarios whose networks are kept.
const MOST_SCENARIOS: usize = 64;

/// The most cuts of one separation.
const MOST_CUTS: usize = 40;

/// A rounded inequality, whose side is a whole number, must be missed by this much.
const LEAST_VIOLATION: f64 = 0.02;

/// A node that has moved stays for this many moves.
const TENURE: usize = 4;

/// A search ends after this many moves without a better set.
const PATIENCE: usize = 8;

#[derive(Debug)]
pub(super) struct CutSets(Vec<Network>);

/// An arc that is open at the point.
#[derive(Clone, Copy)]
struct Open {
    ends: [usize; 2],
    capacity: f64,
    /// The value of its opener, if it has one.
    opening: Option<f64>,
}

impl CutSets {
    /// Nothing unless some node of the first scenario depends on an opener to ship its supply.
    pub fn find(formulation: &Formulation) -> Option<Self> {
        let (count, mut block) = (formulation.model().scenarios.len(), Block::default());
        let mut networks = Vec::new();
        for scenario in (0..count).step_by(count.div_ceil(MOST_SCENARIOS)) {
            let network = Network::find(formulation, scenario, &mut block)?;
            networks.extend([network.reversed(), network].into_iter().filter(|network| {
                let mut unmet: Vec<_> = network
                    .supplies
                    .iter()
                    .map(|supply| supply[0])
                    .chain([0.0])
                    .collect();
                network
                    .arcs
                    .iter()
                    .filter(|arc| arc.opener.is_none())
                    .for_each(|arc| unmet[arc.ends[0]] -= arc.capacity);
                unmet.iter().any(|&supply| supply > 0.0)
            }));
            networks.first()?;
        }
        Some(Self(networks))
    }

    /// Searches the networks in turn, from `next` on, until it has cuts and has spent `budget`, or twice that.
    pub fn separate(&self, x: &[f64], next: &mut usize, budget: u64, work: &mut u64) -> Vec<Cut> {
        let (mut cuts, before) = (Vec::new(), *work);
        for _ in 0..self.0.len() {
            *next = (*next + 1) % self.0.len();
            search(&self.0[*next], x, &mut cuts, work);
            if (*work - before) / if cuts.is_empty() { 2 } else { 1 } >= budget {
                break;
            }
        }
        let chosen = select(cuts, x, MOST_CUTS).into_iter();
        chosen
            .map(|cut| Cut {
                terms: cut.terms,
                lower: cut.lower,
                family: None,
            })
            .collect()
    }
}

/// Grows a set from each node that has a supply.
fn search(network: &Network, x: &[f64], cuts: &mut Vec<separators::Cut>, work: &mut u64) {
    let nodes = network.supplies.len();
    let open = network.arcs.iter().map(|arc| Open {
        ends: arc.ends,
        capacity: arc.capacity,
        opening: arc.opener_at(x).map(|opener| x[opener]),
    });
    let open: Vec<_> = open
        .filter(|arc| arc.opening.is_none_or(|opening| opening > INTEGRALITY))
        .collect();
    let mut incident = vec![Vec::new(); nodes + 1];
    open.iter()
        .for_each(|arc| arc.ends.iter().for_each(|&end| incident[end].push(*arc)));
    let supply = |node: usize| network.supplies[node][0];
    let movable: Vec<_> = (0..nodes)
        .filter(|&node| {
            supply(node).is_finite() && (supply(node) != 0.0 || !incident[node].is_empty())
        })
        .collect();
    let (mut crossing, mut trial, mut seen) = (Vec::new(), Vec::new(), Vec::new());
    *work += network.arcs.len() as u64;
    for &start in movable.iter().filter(|&&node| supply(node) > 0.0) {
        let (mut inside, mut free_from) = (vec![false; nodes + 1], vec![0; nodes]);
        let (mut total, mut best, mut best_set, mut last_gain) =
            (0.0, f64::NEG_INFINITY, Vec::new(), 0);
        crossing.clear();
        for step in 0.. {
            // The arcs out of the set, and its supply, if this node changed sides.
            let after = |node: usize, arcs: &mut Vec<Open>| {
                let is_in = |end: usize| inside[end] != (end == node);
                arcs.clear();
                arcs.extend(
                    crossing
                        .iter()
                        .filter(|arc: &&Open| !arc.ends.contains(&node)),
                );
                arcs.extend(
                    incident[node]
                        .iter()
                        .filter(|arc| is_in(arc.ends[0]) && !is_in(arc.ends[1])),
                );
                if inside[node] {
                    total - supply(node)
                } else {
                    total + supply(node)
                }
            };
            let candidates = movable
                .iter()
                .filter(|&&node| free_from[node] <= step && (step > 0 || node == start));
            let scores = candidates.map(|&node| {
                *work += 4 * (crossing.len() + incident[node].len()) as u64 + 8;
                (violation(after(node, &mut trial), &trial).0, node)
            });
            let Some((score, node)) = scores
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|_| step - last_gain <= PATIENCE)
            else {
                break;
            };
            total = after(node, &mut trial);
            std::mem::swap(&mut crossing, &mut trial);
            (inside[node], free_from[node]) = (!inside[node], step + 1 + TENURE);
            if score > best + 1e-9 {
                (best, last_gain) = (score, step);
                best_set.clone_from(&inside);
            }
        }
        if best > LEAST_VIOLATION && !seen.contains(&best_set) {
            *work += 8 * network.arcs.len() as u64;
            cuts.extend(cut(network, x, &open, &best_set));
            seen.push(best_set);
        }
    }
}

/// The coefficient of a capacity in the rounding of `sum capacity * opener >= need` by a divisor.
fn rounded(capacity: f64, need: f64, divisor: f64) -> f64 {
    let (capacity, rest) = (
        capacity.min(need),
        need - ((need / divisor).ceil() - 1.0) * divisor,
    );
    let whole = if capacity < divisor {
        0.0
    } else {
        (capacity / divisor).floor()
    };
    whole + ((capacity - whole * divisor) / rest).min(1.0)
}

/// The violation of the better of two roundings, by the need itself and by the largest capacity, with its divisor.
fn violation(supply: f64, arcs: &[Open]) -> (f64, f64) {
    let (mut need, mut largest) = (supply, 0.0_f64);
    for arc in arcs {
        match arc.opening {
            Some(_) => largest = largest.max(arc.capacity),
            None => need -= arc.capacity,
        }
    }
    if need <= FEASIBILITY {
        return (f64::MIN, 0.0);
    }
    // No capacity exceeds either divisor, so a coefficient is its share of the last part of the need.
    let by = |divisor: f64| {
        let parts = (need / divisor).ceil();
        let rest = need - (parts - 1.0) * divisor;
        (
            parts
                - arcs
                    .iter()
                    .map(|arc| arc.capacity.min(rest) * arc.opening.unwrap_or(0.0))
                    .sum::<f64>()
                    / rest,
            divisor,
        )
    };
    let plain = by(need);
    (largest > 0.0 && largest < need)
        .then(|| by(largest))
        .filter(|other| other.0 > plain.0)
        .unwrap_or(plain)
}

fn cut(network: &Network, x: &[f64], open: &[Open], inside: &[bool]) -> Option<separators::Cut> {
    let leaves = |ends: [usize; 2]| inside[ends[0]] && !inside[ends[1]];
    let supplies = network
        .supplies
        .iter()
        .zip(inside)
        .filter(|entry| *entry.1)
        .map(|entry| entry.0[0]);
    // What the checker would let the nodes keep is not asked of the arcs.
    let supply: f64 = supplies
        .map(|supply| supply - FEASIBILITY * supply.abs().max(1.0))
        .sum();
    let crossing: Vec<_> = open
        .iter()
        .copied()
        .filter(|arc| leaves(arc.ends))
        .collect();
    let (_, divisor) =
        Some(violation(supply, &crossing)).filter(|found| found.0 > LEAST_VIOLATION)?;
    let (mut need, mut capacities) = (supply, BTreeMap::new());
    for arc in network.arcs.iter().filter(|arc| leaves(arc.ends)) {
        match arc.opener_at(x) {
            Some(opener) => *capacities.entry(opener).or_insert(0.0) += arc.capacity,
            None => need -= arc.capacity,
        }
    }
    let divisor = if divisor > (1.0 - 1e-9) * need {
        need
    } else {
        divisor
    };
    let parts = (need / divisor).ceil();
    (need / divisor - (parts - 1.0) > 1e-4 && !capacities.is_empty()).then(|| separators::Cut {
        terms: capacities
            .into_iter()
            .map(|(opener, capacity)| (opener, rounded(capacity, need, divisor).max(1e-4)))
            .collect(),
        lower: parts * (1.0 - 1e-10),
    })
}

#[cfg(test)]
mod tests {
    use super::network::Arc;
    use super::*;

    /// 25 units cross single arcs of 20, 10 and 10. Even with the first open, one of the others is needed whole.
    #[test]
    fn an_open_arc_leaves_a_knapsack_cover_of_the_rest() {
        let arc = |(opener, capacity)| Arc {
            ends: [0, 1],
            opener: Some(opener),
            is_single: true,
            capacity,
        };
        let network = Network {
            supplies: vec![[25.0; 2], [-25.0; 2]],
            arcs: [20.0, 10.0, 10.0]
                .into_iter()
                .enumerate()
                .map(arc)
                .collect(),
        };
        let cuts = CutSets(vec![network]).separate(&[1.0, 0.25, 0.25], &mut 0, 1, &mut 0);
        assert_eq!(cuts[0].terms, [(1, 1.0), (2, 1.0)]);
        assert!((cuts[0].lower - 1.0).abs() < 1e-9);
    }

    /// 25 units cross three arcs of 20, 20 and 3. Two large arcs are needed, or the small one counts for 3/5.
    #[test]
    fn a_supply_above_one_capacity_needs_two_arcs() {
        let arc = |opener, capacity| Arc {
            ends: [0, 1],
            opener: Some(opener),
            is_single: false,
            capacity,
        };
        let network = Network {
            supplies: vec![[25.0; 2], [-25.0; 2]],
            arcs: vec![arc(0, 20.0), arc(1, 20.0), arc(2, 3.0)],
        };
        let cuts = CutSets(vec![network]).separate(&[1.0, 0.25, 0.0], &mut 0, 1, &mut 0);
        let numbers: Vec<_> = cuts[0]
            .terms
            .iter()
            .map(|term| term.1)
            .chain([cuts[0].lower])
            .collect();
        assert!(
            numbers
                .iter()
                .zip([1.0, 1.0, 0.6, 2.0])
                .all(|(found, right)| (found - right).abs() < 1e-4),
            "{numbers:?}"
        );
    }
}
