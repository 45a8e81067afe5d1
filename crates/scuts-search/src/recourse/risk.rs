//! How the scenarios' costs are weighed: the worst distribution of the ambiguity set.

use std::borrow::Cow;

use rayon::prelude::*;
use scuts_model::{Ambiguity, Distances, Model, Scenarios};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Risk<'a> {
    table: &'a Scenarios,
    set: Option<&'a Ambiguity>,
}

/// The one constraint that ties the scenarios' choices together, in a set that is not a list.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    pub amount: f64,
    /// Whether all of it must be used.
    pub is_exact: bool,
}

/// Probability that a scenario gives to another, or to itself, and the budget that this uses.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Move {
    pub from: usize,
    pub to: usize,
    pub mass: f64,
    pub usage: f64,
}

/// The worst distribution for some costs.
#[derive(Debug)]
pub(crate) struct Worst<'a> {
    pub distribution: Cow<'a, [f64]>,
    /// Its position, if the set is a list.
    pub index: usize,
    /// How it arises, by increasing `from`, if the set has a budget.
    pub moves: Vec<Move>,
}

/// A scenario that mass may move to, and its distance.
type Stop = (usize, f64);

/// The expectation of costs that may be infinite where they have no weight.
pub(crate) fn expectation(distribution: &[f64], costs: &[f64]) -> f64 {
    distribution
        .iter()
        .zip(costs)
        .filter(|(p, _)| **p > 0.0)
        .map(|(p, cost)| p * cost)
        .sum()
}

impl<'a> Risk<'a> {
    pub fn of(model: &'a Model) -> Self {
        Self {
            table: &model.scenarios,
            set: model.ambiguity.as_ref(),
        }
    }

    /// The distributions of a finite set; for any other, the table's own, which it holds.
    pub fn listed(self) -> &'a [Vec<f64>] {
        match self.set {
            Some(Ambiguity::Finite(distributions)) => distributions,
            _ => std::slice::from_ref(&self.table.probabilities),
        }
    }

    pub fn budget(self) -> Option<Budget> {
        match *self.set? {
            Ambiguity::Finite(_) => None,
            Ambiguity::Cvar { .. } => Some(Budget {
                amount: 1.0,
                is_exact: true,
            }),
            Ambiguity::TotalVariation { radius } | Ambiguity::Wasserstein { radius, .. } => {
                Some(Budget {
                    amount: radius,
                    is_exact: false,
                })
            }
        }
    }

    /// Whether it is certain that no distribution gives the scenario any weight.
    pub fn ignores(self, scenario: usize) -> bool {
        self.budget().is_none_or(|budget| budget.is_exact)
            && self
                .listed()
                .iter()
                .all(|distribution| distribution[scenario] == 0.0)
    }

    /// The worst distribution. A cost that is not finite counts as zero, which still gives a member of the set.
    pub fn worst(self, costs: &[f64]) -> Worst<'a> {
        let costs: Vec<_> = costs
            .iter()
            .map(|&cost| if cost.is_finite() { cost } else { 0.0 })
            .collect();
        let costliest_first = || {
            let mut order: Vec<usize> = (0..costs.len()).collect();
            order.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
            order
        };
        let moves = match self.set {
            None | Some(Ambiguity::Finite(_)) => {
                let expectations = self
                    .listed()
                    .iter()
                    .map(|distribution| expectation(distribution, &costs));
                let index = expectations
                    .enumerate()
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map_or(0, |worst| worst.0);
                return Worst {
                    distribution: Cow::Borrowed(&self.listed()[index]),
                    index,
                    moves: Vec::new(),
                };
            }
            Some(Ambiguity::Cvar { level, weight }) => {
                self.load_tail(&costliest_first(), *level, *weight)
            }
            Some(Ambiguity::TotalVariation { radius }) => {
                let top = costliest_first()[0];
                let route = |from: usize| {
                    [(from, 0.0)]
                        .into_iter()
                        .chain((costs[top] > costs[from]).then_some((top, 1.0)))
                        .collect()
                };
                self.transport(
                    &costs,
                    &(0..costs.len()).map(route).collect::<Vec<_>>(),
                    *radius,
                )
            }
            Some(Ambiguity::Wasserstein { radius, distances }) => {
                let order = costliest_first();
                let routes = (0..costs.len())
                    .into_par_iter()
                    .map(|from| self.route(from, distances, &order, &costs));
                self.transport(&costs, &routes.collect::<Vec<_>>(), *radius)
            }
        };
        let mut distribution = vec![0.0; costs.len()];
        moves
            .iter()
            .for_each(|step| distribution[step.to] += step.mass);
        Worst {
            distribution: Cow::Owned(distribution),
            index: 0,
            moves,
        }
    }

    /// Gives the CVaR's share of the mass to the costliest scenarios, each up to its cap.
    fn load_tail(self, order: &[usize], level: f64, weight: f64) -> Vec<Move> {
        let nominal = &self.table.probabilities;
        let (mut masses, mut left) = (vec![0.0; nominal.len()], 1.0);
        for &scenario in order {
            let tail = (nominal[scenario] / (1.0 - level)).min(left);
            left -= tail;
            masses[scenario] = (1.0 - weight) * nominal[scenario] + weight * tail;
        }
        let stay = |(from, mass)| Move {
            from,
            to: from,
            mass,
            usage: mass,
        };
        masses
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1 > 0.0)
            .map(stay)
            .collect()
    }

    /// Where a scenario's mass goes as distance gets cheaper: the upper concave hull of cost over
    /// distance, starting at distance zero. No table of pairs is kept.
    fn route(
        self,
        from: usize,
        distances: &Distances,
        order: &[usize],
        costs: &[f64],
    ) -> Vec<Stop> {
        if self.table.probabilities[from] == 0.0 {
            return vec![(from, 0.0)];
        }
        let mut hull: Vec<Stop> = Vec::new();
        for &to in order {
            let nearest = hull.last().map_or(f64::INFINITY, |stop| stop.1);
            if nearest == 0.0 {
                break;
            }
            let Some(distance) = distances.below(self.table, from, to, nearest) else {
                continue;
            };
            while let [.., far, middle] = hull[..]
                && rate(costs, (to, distance), middle) <= rate(costs, middle, far)
            {
                hull.pop();
            }
            hull.push((to, distance));
        }
        hull.reverse();
        hull
    }

    /// Spends the radius on the legs of the routes that gain most per unit of distance.
    fn transport(self, costs: &[f64], routes: &[Vec<Stop>], radius: f64) -> Vec<Move> {
        let nominal = &self.table.probabilities;
        let mut legs = Vec::new();
        for (from, route) in routes
            .iter()
            .enumerate()
            .filter(|(from, _)| nominal[*from] > 0.0)
        {
            legs.extend(
                route
                    .windows(2)
                    .map(|leg| (rate(costs, leg[0], leg[1]), from)),
            );
        }
        legs.sort_by(|a, b| b.0.total_cmp(&a.0));
        // The stop that each scenario's mass has reached, and the share of it that went one further.
        let (mut reached, mut left) = (vec![(0, 0.0); routes.len()], radius);
        for (_, from) in legs.into_iter().take_while(|leg| leg.0 > 0.0) {
            let stop = reached[from].0;
            let usage = nominal[from] * (routes[from][stop + 1].1 - routes[from][stop].1);
            if usage > left {
                reached[from].1 = left / usage;
                break;
            }
            (reached[from].0, left) = (stop + 1, left - usage);
        }
        let mut moves = Vec::new();
        for (from, (stop, further)) in reached.into_iter().enumerate() {
            for (&(to, distance), share) in
                routes[from][stop..].iter().zip([1.0 - further, further])
            {
                let mass = share * nominal[from];
                moves.extend((mass > 0.0).then_some(Move {
                    from,
                    to,
                    mass,
                    usage: mass * distance,
                }));
            }
        }
        moves
    }

    /// A member of the set: the mean of the listed distributions.
    pub fn centre(self) -> Vec<f64> {
        let listed = self.listed();
        let mean = |scenario: usize| {
            listed
                .iter()
                .map(|distribution| distribution[scenario])
                .sum::<f64>()
                / listed.len() as f64
        };
        (0..self.table.len()).map(mean).collect()
    }
}

/// The cost gained per unit of distance between two stops.
fn rate(costs: &[f64], near: Stop, far: Stop) -> f64 {
    (costs[far.0] - costs[near.0]) / (far.1 - near.1)
}
