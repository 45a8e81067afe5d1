//! A Wasserstein metric searched pair by pair, so that a check need not trust the solver's index.

use crate::neighbours::Metric;
use crate::{Destination, Distances, Scenarios};

/// A gain of this share of a cost is round-off.
const ROUND_OFF: f64 = 1e-14;

pub(crate) struct Scan<'a> {
    table: &'a Scenarios,
    distances: &'a Distances,
    costs: &'a [f64],
    costliest_first: Vec<usize>,
}

impl<'a> Scan<'a> {
    pub fn new(table: &'a Scenarios, distances: &'a Distances, costs: &'a [f64]) -> Self {
        let mut costliest_first: Vec<_> = (0..costs.len()).collect();
        costliest_first.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
        Self {
            table,
            distances,
            costs,
            costliest_first,
        }
    }

    /// Whether the first few parameters already put two scenarios beyond a distance.
    fn is_beyond(&self, from: usize, to: usize, limit: f64) -> bool {
        let pairs = self
            .table
            .gathered(from)
            .iter()
            .zip(self.table.gathered(to));
        let (mut sizes, mut sum) = (pairs.map(|(a, b)| (a - b).abs()), 0.0);
        let mut add = |term: f64| {
            sum += term;
            sum
        };
        match *self.distances {
            Distances::Matrix(_) | Distances::Columns(..) => false,
            Distances::Norm(1.0) => sizes.any(|size| add(size) > limit),
            Distances::Norm(2.0) => sizes.any(|size| add(size * size) > limit * limit),
            Distances::Norm(_) => sizes.any(|size| size > limit),
        }
    }
}

impl Metric for Scan<'_> {
    /// The least price at which the scenario was seen to stay, as it then does at any higher one.
    type Memory = Option<f64>;

    fn between(&self, from: usize, to: usize) -> Option<Destination> {
        let distance = self.distances.between(self.table, from, to);
        distance.is_finite().then_some(Destination {
            scenario: to,
            distance,
        })
    }

    fn better(
        &self,
        from: usize,
        price: f64,
        known: Destination,
        stays_from: &mut Option<f64>,
    ) -> Option<Destination> {
        if stays_from.is_some_and(|least| price >= least) {
            return None;
        }
        let net = |to: Destination| self.costs[to.scenario] - price * to.distance;
        let mut best = known;
        for &to in &self.costliest_first {
            let room = self.costs[to] - ROUND_OFF * self.costs[to].abs() - net(best);
            if room <= 0.0 {
                break;
            } else if !self.is_beyond(from, to, room / price) {
                let next = self
                    .between(from, to)
                    .filter(|next| price * next.distance < room);
                best = next.unwrap_or(best);
            }
        }
        if best.distance == 0.0 {
            *stays_from = Some(price);
        }
        (best != known).then_some(best)
    }
}
