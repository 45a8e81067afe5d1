//! The worst way to move probability between scenarios, within a budget of distance.
//!
//! Each scenario's probability follows the upper concave hull of cost over distance, and the budget
//! goes to the steepest legs. For a Wasserstein set the hulls are found by column generation: only
//! destinations that gain at the plan's price of distance are ever listed.

use rayon::prelude::*;
use scuts_model::{Destination, Destinations, Metric, Settled};

use super::Move;

/// The fewest scenarios in a parallel task.
const TASK: usize = 32;

/// The known destinations of one scenario's probability that are best at some price, nearest first.
/// The first is at distance zero.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    stops: Vec<Destination>,
    settled: Settled,
}

impl Route {
    pub fn home(scenario: usize) -> Self {
        let mut stops = Vec::with_capacity(4);
        stops.push(Destination::home(scenario));
        Self {
            stops,
            settled: Settled::default(),
        }
    }

    /// Adds a destination, and drops all that lie under the hull.
    pub fn add(&mut self, new: Destination, costs: &[f64]) {
        let stops = &mut self.stops;
        stops.insert(
            stops.partition_point(|old| old.distance <= new.distance),
            new,
        );
        let mut kept = 1;
        for next in 1..stops.len() {
            let stop = stops[next];
            if costs[stop.scenario] <= costs[stops[kept - 1].scenario] {
                continue;
            }
            kept -= usize::from(stop.distance == stops[kept - 1].distance);
            while let [.., near, middle] = stops[..kept]
                && rate(costs, near, middle) <= rate(costs, middle, stop)
            {
                kept -= 1;
            }
            stops[kept] = stop;
            kept += 1;
        }
        stops.truncate(kept);
    }

    /// Adds the best of all destinations at this price. Returns whether that changed the route.
    fn improve(&mut self, from: usize, all: &Destinations<'_>, costs: &[f64], price: f64) -> bool {
        let legs = self.stops.windows(2);
        let known = self.stops[legs
            .take_while(|leg| rate(costs, leg[0], leg[1]) > price)
            .count()];
        let Some(better) = all.better(from, price, known, &mut self.settled) else {
            return false;
        };
        self.add(better, costs);
        self.stops.contains(&better)
    }
}

/// The cost gained per unit of distance between two stops.
fn rate(costs: &[f64], near: Destination, far: Destination) -> f64 {
    (costs[far.scenario] - costs[near.scenario]) / (far.distance - near.distance)
}

/// The best use of the budget along some routes.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    routes: Vec<Route>,
    /// The stop that each scenario's probability has reached, and the share of it that went one further.
    reached: Vec<(usize, f64)>,
    /// What one more unit of the budget would gain.
    price: f64,
}

impl Plan {
    /// Spends the radius on the legs that gain most per unit of distance.
    pub fn along(routes: Vec<Route>, nominal: &[f64], costs: &[f64], radius: f64) -> Self {
        let mut legs = Vec::with_capacity(2 * routes.len());
        for (from, route) in routes.iter().enumerate() {
            let own = route.stops.windows(2).filter(|_| nominal[from] > 0.0);
            legs.extend(own.map(|leg| (rate(costs, leg[0], leg[1]), from)));
        }
        legs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let (mut reached, mut left, mut price) = (vec![(0, 0.0); routes.len()], radius, 0.0);
        for (rate, from) in legs {
            let (stop, stops) = (reached[from].0, &routes[from].stops);
            let usage = nominal[from] * (stops[stop + 1].distance - stops[stop].distance);
            if usage > left {
                (reached[from].1, price) = (left / usage, rate.min(f64::MAX));
                break;
            }
            (reached[from].0, left) = (stop + 1, left - usage);
        }
        Self {
            routes,
            reached,
            price,
        }
    }

    /// The best plan over all destinations. A plan for similar costs shortens the search.
    pub fn best(
        all: &Destinations<'_>,
        nominal: &[f64],
        costs: &[f64],
        radius: f64,
        earlier: Option<&Self>,
    ) -> Self {
        let costliest = (0..costs.len()).max_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        let start = |from: usize| {
            let mut route = Route::home(from);
            if nominal[from] == 0.0 {
                return route;
            }
            let known = earlier.map_or(&[][..], |plan| &plan.routes[from].stops);
            known.iter().for_each(|&stop| route.add(stop, costs));
            let unknown = costliest.filter(|&to| known.iter().all(|stop| stop.scenario != to));
            if let Some(far) = unknown.and_then(|to| all.between(from, to)) {
                route.add(far, costs);
            }
            route
        };
        let sources = (0..costs.len()).into_par_iter().with_min_len(TASK);
        let mut routes = sources.map(start).collect();
        loop {
            let mut plan = Self::along(routes, nominal, costs, radius);
            let changes: usize = (plan.routes.par_iter_mut().enumerate())
                .with_min_len(TASK)
                .filter(|(from, _)| nominal[*from] > 0.0)
                .map(|(from, route)| usize::from(route.improve(from, all, costs, plan.price)))
                .sum();
            if changes == 0 {
                return plan;
            }
            routes = plan.routes;
        }
    }

    /// Each scenario with the stops that it has reached, and would at a somewhat different price.
    pub fn nearby_stops(&self) -> impl Iterator<Item = (usize, Destination)> {
        let routes = self.routes.iter().zip(&self.reached).enumerate();
        routes.flat_map(|(from, (route, &(stop, _)))| {
            let around = stop.saturating_sub(1)..route.stops.len().min(stop + 2);
            route.stops[around].iter().map(move |&to| (from, to))
        })
    }

    /// The probability that moves or stays, by increasing source.
    pub fn moves(&self, nominal: &[f64]) -> Vec<Move> {
        let mut moves = Vec::with_capacity(nominal.len() + 1);
        for (from, &(stop, further)) in self.reached.iter().enumerate() {
            let stops = &self.routes[from].stops[stop..];
            for (to, share) in stops.iter().zip([1.0 - further, further]) {
                let mass = share * nominal[from];
                moves.extend((mass > 0.0).then_some(Move {
                    from,
                    to: to.scenario,
                    mass,
                    usage: mass * to.distance,
                }));
            }
        }
        moves
    }
}
