//! What is kept of a table's geometry, in memory proportional to its scenarios: a k-d tree over its
//! widest parameters, the order in which to sum a distance, and each scenario's clearance.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::norm::Norm;
use crate::{Distances, Scenarios};

/// The most parameters that the tree's boxes span.
pub(super) const AXES: usize = 8;

/// The scenarios of a leaf. Only the last can have fewer.
pub(super) const LEAF: usize = 16;

/// A distance is summed in blocks of this many parameters, and compared with its limit after each.
const BLOCK: usize = 32;

/// The spread of a parameter is estimated from about this many pairs of scenarios.
const SAMPLE: usize = 64;

/// Clearances are measured once searches have summed one in this many of all pairs' blocks.
const PATIENCE: u64 = 4;

/// A clearance is this share of the distance to the nearest scenario, which leaves room for round-off.
const CLEARANCE_SHARE: f64 = 1.0 - 1e-9;

/// A box of the tree. Its first half follows it directly.
#[derive(Debug)]
pub(super) struct Cell {
    /// The least and the greatest coordinate on each axis.
    pub sides: [[f64; 2]; AXES],
    pub content: Content,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Content {
    /// The position among the leaves.
    Leaf(usize),
    /// The position of the second half among the cells.
    Halves(usize),
}

/// The index of one table under one metric.
#[derive(Debug)]
pub(crate) struct Index {
    /// The parameters that the boxes span. A matrix of distances has none.
    pub(super) axes: Vec<usize>,
    /// The scenarios, in the order of the leaves.
    pub(super) members: Vec<usize>,
    /// Leaf after leaf, the members' coordinates on each axis.
    pub(super) coordinates: Vec<[f64; LEAF]>,
    pub(super) cells: Vec<Cell>,
    /// The blocks of parameters, widest first.
    blocks: Vec<Range<usize>>,
    /// For each scenario, a distance within which it has no other. They save time and change no answer.
    clearances: OnceLock<Vec<f64>>,
    /// Whether some thread has taken on measuring them.
    is_measured: AtomicBool,
    /// The blocks that searches have summed.
    work: AtomicU64,
}

impl Index {
    pub fn new(table: &Scenarios, distances: &Distances) -> Self {
        let spreads = match distances {
            Distances::Norm(_) => spreads(table),
            Distances::Matrix(_) | Distances::Columns(..) => Vec::new(),
        };
        let mut axes: Vec<_> = (0..spreads.len()).collect();
        axes.sort_by(|&a, &b| spreads[b].total_cmp(&spreads[a]));
        axes.truncate(AXES);
        let mut blocks: Vec<_> = (0..spreads.len())
            .step_by(BLOCK)
            .map(|start| start..spreads.len().min(start + BLOCK))
            .collect();
        let width = |block: &Range<usize>| spreads[block.clone()].iter().sum::<f64>();
        blocks.sort_by(|a, b| width(b).total_cmp(&width(a)));
        let mut index = Self {
            axes,
            members: (0..table.len()).collect(),
            coordinates: Vec::new(),
            cells: Vec::new(),
            blocks,
            clearances: OnceLock::new(),
            is_measured: AtomicBool::new(false),
            work: AtomicU64::new(0),
        };
        index.split(table, 0..table.len());
        index
    }

    /// Adds the cell of these members, and halves it along its longest side.
    fn split(&mut self, table: &Scenarios, range: Range<usize>) {
        let members = &mut self.members[range.clone()];
        let at = |scenario: usize, parameter: usize| table.gathered(scenario)[parameter];
        let mut sides = [[0.0; 2]; AXES];
        for (side, &parameter) in sides.iter_mut().zip(&self.axes) {
            let values = members.iter().map(|&scenario| at(scenario, parameter));
            let nothing = [f64::INFINITY, f64::NEG_INFINITY];
            *side = values.fold(nothing, |[low, high], x| [low.min(x), high.max(x)]);
        }
        let (position, content) = (self.cells.len(), Content::Leaf(range.start / LEAF));
        self.cells.push(Cell { sides, content });
        if members.len() <= LEAF {
            let along = |&parameter: &usize| {
                std::array::from_fn(|k| members.get(k).map_or(0.0, |&one| at(one, parameter)))
            };
            return self.coordinates.extend(self.axes.iter().map(along));
        }
        let half = members.len().div_ceil(2 * LEAF) * LEAF;
        let lengths = self.axes.iter().zip(sides.map(|[low, high]| high - low));
        if let Some((&longest, _)) = lengths.max_by(|a, b| a.1.total_cmp(&b.1)) {
            members.select_nth_unstable_by(half, |&a, &b| {
                at(a, longest).total_cmp(&at(b, longest)).then(a.cmp(&b))
            });
        }
        self.split(table, range.start..range.start + half);
        self.cells[position].content = Content::Halves(self.cells.len());
        self.split(table, range.start + half..range.end);
    }

    /// A distance before its root, or infinity once that passes `limit`; and the blocks summed.
    #[inline]
    pub(super) fn sum_within<N: Norm>(&self, from: &[f64], to: &[f64], limit: f64) -> (f64, u64) {
        let mut total = 0.0;
        for (work, block) in (1..).zip(&self.blocks) {
            total = N::join(total, N::apart(&from[block.clone()], &to[block.clone()]));
            if total > limit {
                return (f64::INFINITY, work);
            }
        }
        (total, self.blocks.len() as u64)
    }

    pub(super) fn count(&self, work: u64) {
        if work > 0 {
            self.work.fetch_add(work, Relaxed);
        }
    }

    pub(super) fn clearance(&self, scenario: usize) -> f64 {
        self.clearances.get().map_or(0.0, |all| all[scenario])
    }

    /// Measures the clearances, which visits every pair, once searches have cost a good part of that.
    /// With many parameters all distances are alike, and a clearance rules out nearly every pair.
    pub(super) fn measure_if_due<N: Norm>(&self, table: &Scenarios) {
        let count = table.len();
        let pairs = (count as u64).pow(2) / 2;
        if self.work.load(Relaxed) <= pairs.saturating_mul(self.blocks.len() as u64) / PATIENCE
            || self.is_measured.swap(true, Relaxed)
        {
            return;
        }
        // The bits of numbers that are not negative order as the numbers do.
        let nearest: Vec<_> = (0..count)
            .map(|_| AtomicU64::new(f64::MAX.to_bits()))
            .collect();
        let so_far = |scenario: usize| f64::from_bits(nearest[scenario].load(Relaxed));
        let tiles = (0..count.div_ceil(LEAF)).into_par_iter().with_max_len(1);
        tiles.map(|tile| tile * LEAF).for_each(|start| {
            for far in start + 1..count {
                for near in start..far.min(start + LEAF) {
                    let (from, to) = (table.gathered(near), table.gathered(far));
                    let total = self
                        .sum_within::<N>(from, to, so_far(near).max(so_far(far)))
                        .0;
                    for scenario in [near, far].into_iter().filter(|&one| total < so_far(one)) {
                        nearest[scenario].fetch_min(total.to_bits(), Relaxed);
                    }
                }
            }
        });
        let clearance = |scenario: usize| CLEARANCE_SHARE * N::root(so_far(scenario));
        _ = self.clearances.set((0..count).map(clearance).collect());
    }
}

/// A measure of how much each parameter varies.
fn spreads(table: &Scenarios) -> Vec<f64> {
    let mut spreads = vec![0.0; table.columns.len()];
    let half = table.len() / 2;
    for scenario in (0..half).step_by(half.div_ceil(SAMPLE).max(1)) {
        let (one, other) = (table.gathered(scenario), table.gathered(scenario + half));
        for (spread, (a, b)) in spreads.iter_mut().zip(one.iter().zip(other)) {
            *spread += (a - b) * (a - b);
        }
    }
    spreads
}
