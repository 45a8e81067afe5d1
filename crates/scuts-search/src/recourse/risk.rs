//! How the scenarios' costs are weighed: the worst distribution of the ambiguity set.

use std::borrow::Cow;

use scuts_model::{Ambiguity, Destination, Model, Scenarios};

use super::transport::{Plan, Route};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Risk<'a> {
    model: &'a Model,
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
#[derive(Debug, Clone)]
pub(crate) struct Worst<'a> {
    pub distribution: Cow<'a, [f64]>,
    /// Its position, if the set is a list.
    pub index: usize,
    /// How it arises, by increasing `from`, if the set has a budget.
    pub moves: Vec<Move>,
    /// The routes behind the moves of a Wasserstein set.
    pub plan: Option<Plan>,
}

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
            model,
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

    /// A member of the set, to stand in until there are costs.
    pub fn any(self) -> Worst<'a> {
        self.listed_at(0)
    }

    fn listed_at(self, index: usize) -> Worst<'a> {
        Worst {
            distribution: Cow::Borrowed(&self.listed()[index]),
            index,
            moves: Vec::new(),
            plan: None,
        }
    }

    /// The worst distribution. A cost that is not finite counts as zero, which still gives a member of the set.
    pub fn worst(self, costs: &[f64]) -> Worst<'a> {
        self.worst_after(&self.any(), costs)
    }

    /// The same, starting from the worst distribution for other costs.
    pub fn worst_after(self, earlier: &Worst<'_>, costs: &[f64]) -> Worst<'a> {
        let costs: Vec<_> = costs
            .iter()
            .map(|&cost| if cost.is_finite() { cost } else { 0.0 })
            .collect();
        let costliest_first = || {
            let mut order: Vec<usize> = (0..costs.len()).collect();
            order.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
            order
        };
        let nominal = &self.table.probabilities;
        let mut plan = None;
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
                return self.listed_at(index);
            }
            Some(Ambiguity::Cvar { level, weight }) => {
                self.load_tail(&costliest_first(), *level, *weight)
            }
            Some(Ambiguity::TotalVariation { radius }) => {
                let top = costliest_first()[0];
                let route = |from: usize| {
                    let mut route = Route::home(from);
                    route.add(
                        Destination {
                            scenario: top,
                            distance: 1.0,
                        },
                        &costs,
                    );
                    route
                };
                let routes = (0..costs.len()).map(route).collect();
                Plan::along(routes, nominal, &costs, *radius).moves(nominal)
            }
            Some(Ambiguity::Wasserstein { radius, distances }) => {
                let all = self.model.destinations(distances, &costs);
                let earlier = earlier.plan.as_ref();
                plan.insert(Plan::best(&all, nominal, &costs, *radius, earlier))
                    .moves(nominal)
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
            plan,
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
