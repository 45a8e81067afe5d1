//! The metric of a Wasserstein set, searched so that few of its distances are ever computed.
//!
//! The one question is where a scenario's probability gains most: the greatest
//! `cost - price * distance`. A box of scenarios is ruled out by its greatest cost and its least
//! distance, and a distance is given up as soon as it outweighs the gain in cost.

mod index;
mod norm;

pub(crate) use self::index::Index;
use self::index::{AXES, Content, LEAF};
use self::norm::{Largest, Norm, Squares, Sum, larger};
use crate::{Distances, Scenarios};

/// A gain of this share of the costs is round-off.
const ROUND_OFF: f64 = 1e-14;

/// A scenario that probability may move to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Destination {
    /// Its position in the table.
    pub scenario: usize,
    /// Its distance from the source.
    pub distance: f64,
}

impl Destination {
    /// A scenario as its own destination.
    pub fn home(scenario: usize) -> Self {
        Self {
            scenario,
            distance: 0.0,
        }
    }
}

/// What the searches from one scenario have shown at one set of costs: a destination that is best at
/// two prices is best between them, and one at distance zero stays best at every higher price.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settled(Option<(usize, f64, f64)>);

/// The scenarios of a model with a Wasserstein set, each at a cost.
pub struct Destinations<'a> {
    table: &'a Scenarios,
    distances: &'a Distances,
    index: &'a Index,
    costs: &'a [f64],
    /// The costs of each leaf's members; minus infinity where it has none.
    leaves: Vec<[f64; LEAF]>,
    /// The greatest cost in each cell.
    peaks: Vec<f64>,
}

/// A search under way.
struct Query {
    from: usize,
    origin: [f64; AXES],
    /// No other scenario is this near.
    clearance: f64,
    price: f64,
    /// The best so far.
    net: f64,
    found: Option<Destination>,
    work: u64,
}

impl<'a> Destinations<'a> {
    pub(crate) fn new(
        table: &'a Scenarios,
        distances: &'a Distances,
        index: &'a Index,
        costs: &'a [f64],
    ) -> Self {
        match *distances {
            Distances::Norm(1.0) => index.measure_if_due::<Sum>(table),
            Distances::Norm(2.0) => index.measure_if_due::<Squares>(table),
            _ => index.measure_if_due::<Largest>(table),
        }
        let of_leaf = |leaf: &[usize]| {
            std::array::from_fn(|k| leaf.get(k).map_or(f64::NEG_INFINITY, |&one| costs[one]))
        };
        let leaves: Vec<[f64; LEAF]> = index.members.chunks(LEAF).map(of_leaf).collect();
        let mut peaks = vec![f64::NEG_INFINITY; index.cells.len()];
        for (position, cell) in index.cells.iter().enumerate().rev() {
            peaks[position] = match cell.content {
                Content::Halves(second) => larger(peaks[position + 1], peaks[second]),
                Content::Leaf(leaf) => leaves[leaf].into_iter().fold(f64::NEG_INFINITY, larger),
            };
        }
        Self {
            table,
            distances,
            index,
            costs,
            leaves,
            peaks,
        }
    }

    fn search(&self, from: usize, price: f64, net: f64) -> Option<Destination> {
        let mut query = Query {
            from,
            origin: [0.0; AXES],
            clearance: self.index.clearance(from),
            price,
            net: net + ROUND_OFF * net.abs(),
            found: None,
            work: 0,
        };
        if self.peaks[0] - price * query.clearance <= query.net {
            return None;
        }
        for (coordinate, &parameter) in query.origin.iter_mut().zip(&self.index.axes) {
            *coordinate = self.table.gathered(from)[parameter];
        }
        match *self.distances {
            Distances::Norm(1.0) => self.visit::<Sum>(0, &mut query),
            Distances::Norm(2.0) => self.visit::<Squares>(0, &mut query),
            _ => self.visit::<Largest>(0, &mut query),
        }
        self.index.count(query.work);
        query.found
    }

    /// Searches a cell, its more promising half first.
    fn visit<N: Norm>(&self, position: usize, query: &mut Query) {
        let second = match self.index.cells[position].content {
            Content::Leaf(leaf) => return self.scan::<N>(leaf, query),
            Content::Halves(second) => second,
        };
        let mut one = (position + 1, self.promise::<N>(position + 1, query));
        let mut other = (second, self.promise::<N>(second, query));
        if other.1 > one.1 {
            (one, other) = (other, one);
        }
        for (half, promise) in [one, other] {
            if promise > query.net {
                self.visit::<N>(half, query);
            }
        }
    }

    /// The most that any member of a cell could net.
    #[inline(always)]
    fn promise<N: Norm>(&self, position: usize, query: &Query) -> f64 {
        let sides = &self.index.cells[position].sides[..self.index.axes.len()];
        let mut total = 0.0;
        for (&[low, high], &at) in sides.iter().zip(&query.origin) {
            total = N::join(total, N::size(larger(larger(low - at, at - high), 0.0)));
        }
        self.peaks[position] - query.price * larger(N::root(total), query.clearance)
    }

    /// Bounds all members of a leaf at once, by their distance on the axes, and tries those that remain.
    fn scan<N: Norm>(&self, leaf: usize, query: &mut Query) {
        let (axes, costs) = (self.index.axes.len(), &self.leaves[leaf]);
        let mut bounds = [0.0; LEAF];
        for (along, &at) in self.index.coordinates[leaf * axes..][..axes]
            .iter()
            .zip(&query.origin)
        {
            (0..LEAF).for_each(|k| bounds[k] = N::join(bounds[k], N::size(along[k] - at)));
        }
        let mut is_promising = false;
        for k in 0..LEAF {
            bounds[k] = larger(N::root(bounds[k]), query.clearance);
            is_promising |= costs[k] - query.price * bounds[k] > query.net;
        }
        if !is_promising {
            return;
        }
        for (k, &scenario) in self.index.members[leaf * LEAF..]
            .iter()
            .take(LEAF)
            .enumerate()
        {
            if costs[k] - query.price * bounds[k] > query.net {
                self.try_member::<N>(scenario, costs[k], bounds[k], query);
            }
        }
    }

    #[inline]
    fn try_member<N: Norm>(&self, scenario: usize, cost: f64, bound: f64, query: &mut Query) {
        let distance = match self.distances {
            Distances::Matrix(_) | Distances::Columns(..) => {
                self.distances.between(self.table, query.from, scenario)
            }
            Distances::Norm(_) if self.table.columns.len() <= AXES => bound,
            Distances::Norm(_) => {
                let limit = N::size((cost - query.net) / query.price);
                let (from, to) = (
                    self.table.gathered(query.from),
                    self.table.gathered(scenario),
                );
                let (total, work) = self.index.sum_within::<N>(from, to, limit);
                query.work += work;
                N::root(total)
            }
        };
        let net = cost - query.price * distance;
        if net - ROUND_OFF * cost.abs() > query.net {
            (query.net, query.found) = (net, Some(Destination { scenario, distance }));
        }
    }
}

impl Metric for Destinations<'_> {
    type Memory = Settled;

    fn between(&self, from: usize, to: usize) -> Option<Destination> {
        let (a, b) = (self.table.gathered(from), self.table.gathered(to));
        let distance = match *self.distances {
            Distances::Matrix(_) | Distances::Columns(..) => {
                self.distances.between(self.table, from, to)
            }
            Distances::Norm(1.0) => Sum::apart(a, b),
            Distances::Norm(2.0) => Squares::root(Squares::apart(a, b)),
            Distances::Norm(_) => Largest::apart(a, b),
        };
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
        settled: &mut Settled,
    ) -> Option<Destination> {
        if settled
            .0
            .is_some_and(|(_, low, high)| low <= price && price <= high)
        {
            return None;
        }
        let found = self.search(
            from,
            price,
            self.costs[known.scenario] - price * known.distance,
        );
        let best = found.unwrap_or(known);
        let (low, high) = match settled.0 {
            Some((scenario, low, high)) if scenario == best.scenario => {
                (price.min(low), price.max(high))
            }
            _ if best.distance == 0.0 => (price, f64::INFINITY),
            _ => (price, price),
        };
        settled.0 = Some((best.scenario, low, high));
        found
    }
}

/// The scenarios of a Wasserstein set at some costs, as seen from one that has probability.
pub trait Metric: Sync {
    /// What the searches from one scenario have learned.
    type Memory: Clone + Default + Send;

    /// Another scenario as a destination, unless their distance overflows.
    fn between(&self, from: usize, to: usize) -> Option<Destination>;

    /// The destination with the greatest `cost - price * distance`, if it beats `known` by more than
    /// round-off. `known` is the best of staying and of all that earlier searches returned.
    fn better(
        &self,
        from: usize,
        price: f64,
        known: Destination,
        memory: &mut Self::Memory,
    ) -> Option<Destination>;
}
