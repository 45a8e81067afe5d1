//! Recognises a flow network in the recourse, whose arcs first-stage integers open.
//!
//! Rows that do not fit are left out, which only relaxes the scenario.

use scuts_cuts::{Block, Formulation};

/// The most nodes and arcs that are searched for cut-sets.
const MOST_NODES: usize = 2000;
const MOST_ARCS: usize = 20_000;

/// An arc whose binary is at least this is taken to be open.
const NEARLY_OPEN: f64 = 0.7;

#[derive(Debug, Clone, Copy)]
pub(super) struct Arc {
    /// Its tail and head. The node after the last is everything outside the network.
    pub ends: [usize; 2],
    /// The first-stage integer that multiplies its capacity.
    pub opener: Option<usize>,
    pub capacity: f64,
    /// Whether its opener, if any, is at most 1.
    pub is_single: bool,
}

impl Arc {
    /// Its opener, unless the arc is so far open at `x` that it counts as always open.
    pub fn opener_at(&self, x: &[f64]) -> Option<usize> {
        self.opener
            .filter(|&opener| !self.is_single || x[opener] < NEARLY_OPEN)
    }
}

/// One scenario's network.
#[derive(Debug)]
pub(super) struct Network {
    /// The least and the most that leaves each node, less what enters it.
    pub supplies: Vec<[f64; 2]>,
    pub arcs: Vec<Arc>,
}

impl Network {
    pub fn find(formulation: &Formulation, scenario: usize, block: &mut Block) -> Option<Self> {
        formulation.fill(scenario, block);
        let (program, first) = (&block.program, formulation.first_stage());
        let mut is_linked = vec![false; program.rows()];
        let mut capacities: Vec<_> = program.upper.iter().map(|&upper| (None, upper)).collect();
        for link in &block.links {
            is_linked[link.row] = true;
            let &[(opener, a)] = &formulation
                .tenders()
                .terms(scenario, link.tender)
                .collect::<Vec<_>>()[..]
            else {
                continue;
            };
            // The row as `sum of flows <= size * opener`.
            let (size, sign) = ((a * link.factor).abs(), -(a * link.factor).signum());
            let side = if sign > 0.0 {
                program.row_upper[link.row]
            } else {
                -program.row_lower[link.row]
            };
            let is_flow = |(j, a): (usize, f64)| sign * a > 0.0 && program.lower[j] >= 0.0;
            if side <= 0.0
                && first.integer[opener]
                && first.lower[opener] >= 0.0
                && program.row(link.row).all(is_flow)
            {
                program.row(link.row).for_each(|(j, a)| {
                    capacities[j] = (Some(opener), program.upper[j].min(size / a.abs()))
                });
            }
        }
        capacities
            .iter()
            .any(|capacity| capacity.0.is_some())
            .then_some(())?;

        // Equations become nodes first. A row may not give a column a third end.
        let mut rows: Vec<_> = (0..program.rows()).filter(|&row| !is_linked[row]).collect();
        rows.sort_by_key(|&row| program.row_lower[row] != program.row_upper[row]);
        let (mut nodes, mut ends) = (Vec::new(), vec![Vec::new(); program.columns()]);
        for row in rows {
            let terms = program.row(row).filter(|term| term.1 != 0.0);
            if terms
                .clone()
                .all(|(j, _)| ends[j].len() < 2 && program.lower[j] >= 0.0)
            {
                terms.for_each(|(j, a)| ends[j].push((nodes.len(), a)));
                nodes.push(row);
            }
        }
        (nodes.len() <= MOST_NODES && program.columns() <= MOST_ARCS).then_some(())?;

        // A factor on each row under which what leaves one end of a column enters the other.
        let mut factors = vec![0.0; nodes.len()];
        for root in 0..nodes.len() {
            let mut stack = vec![(root, 1.0); usize::from(factors[root] == 0.0)];
            while let Some((node, factor)) = stack.pop() {
                if factors[node] == 0.0 {
                    factors[node] = factor;
                    for (j, a) in program.row(nodes[node]) {
                        stack.extend(
                            ends[j]
                                .iter()
                                .filter(|end| end.0 != node && a != 0.0)
                                .map(|&(other, b)| (other, -factor * a / b)),
                        );
                    }
                }
                (factors[node] == factor).then_some(())?;
            }
        }
        let arc = |(ends, &(opener, capacity)): (&Vec<(usize, f64)>, &(_, f64))| {
            let mut arc = Arc {
                ends: [nodes.len(); 2],
                opener,
                is_single: opener.is_none_or(|opener: usize| first.upper[opener] <= 1.0),
                capacity: capacity * ends.first().map(|&(node, a)| (factors[node] * a).abs())?,
            };
            ends.iter()
                .for_each(|&(node, a)| arc.ends[usize::from(factors[node] * a < 0.0)] = node);
            Some(arc)
        };
        let supply = |(&row, &factor): (&usize, &f64)| {
            let [lower, upper] = [
                factor * program.row_lower[row],
                factor * program.row_upper[row],
            ];
            [lower.min(upper), lower.max(upper)]
        };
        Some(Self {
            supplies: nodes.iter().zip(&factors).map(supply).collect(),
            arcs: ends
                .iter()
                .zip(&capacities)
                .filter_map(arc)
                .filter(|arc| arc.capacity > 0.0)
                .collect(),
        })
    }

    /// The same flows, run backwards.
    pub fn reversed(&self) -> Self {
        Self {
            supplies: self
                .supplies
                .iter()
                .map(|&[least, most]| [-most, -least])
                .collect(),
            arcs: self
                .arcs
                .iter()
                .map(|arc| Arc {
                    ends: [arc.ends[1], arc.ends[0]],
                    ..*arc
                })
                .collect(),
        }
    }
}
