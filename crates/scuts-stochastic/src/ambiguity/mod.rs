//! How the scenarios' costs are weighed: the worst distribution of the ambiguity set.

mod transport;

use std::borrow::Cow;

use scuts_model::{Ambiguity, Model};

pub(crate) use self::transport::{Plan, Route};

/// Under total variation this many of the costliest scenarios each give a cut, since a nearby
/// decision may change which is first.
const PEAKS: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Risk<'a> {
    model: &'a Model,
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
    /// The costliest few scenarios, if the first of them gets a share beside the moves.
    pub peaks: Vec<usize>,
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
        Self { model }
    }

    /// The distributions of a finite set; for any other, the table's own, which it holds.
    pub fn listed(self) -> &'a [Vec<f64>] {
        match &self.model.ambiguity {
            Some(Ambiguity::Finite(distributions)) => distributions,
            _ => std::slice::from_ref(&self.model.scenarios.probabilities),
        }
    }

    pub fn budget(self) -> Option<Budget> {
        match *self.model.ambiguity.as_ref()? {
            Ambiguity::Finite(_) => None,
            Ambiguity::Cvar { .. } | Ambiguity::TotalVariation { .. } => Some(Budget {
                amount: 1.0 - self.peak_share(),
                is_exact: true,
            }),
            Ambiguity::Wasserstein { radius, .. } => Some(Budget {
                amount: radius,
                is_exact: false,
            }),
        }
    }

    /// The probability that goes to the costliest scenario, outside the budget. Within a total variation
    /// of `r` the worst expectation is `r max + (1 - r) CVaR` at level `r`.
    pub fn peak_share(self) -> f64 {
        match &self.model.ambiguity {
            Some(Ambiguity::TotalVariation { radius }) => radius.min(1.0),
            _ => 0.0,
        }
    }

    /// Whether it is certain that no distribution gives the scenario any weight.
    pub fn ignores(self, scenario: usize) -> bool {
        self.budget().is_none_or(|budget| budget.is_exact)
            && self.peak_share() == 0.0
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
            peaks: Vec::new(),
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
        let nominal = &self.model.scenarios.probabilities;
        let (mut plan, mut peaks) = (None, Vec::new());
        let moves = match &self.model.ambiguity {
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
            Some(Ambiguity::Cvar { level, weight }) => self.load_tail(
                &costliest_first(&costs),
                1.0 - level,
                weight / (1.0 - level),
                1.0 - weight,
            ),
            Some(Ambiguity::TotalVariation { .. }) => {
                peaks = costliest_first(&costs);
                self.load_tail(&peaks, 1.0 - self.peak_share(), 1.0, 0.0)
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
        peaks.truncate(PEAKS);
        if let Some(&top) = peaks.first() {
            distribution[top] += self.peak_share();
        }
        Worst {
            distribution: Cow::Owned(distribution),
            index: 0,
            moves,
            peaks,
            plan,
        }
    }

    /// Gives every scenario `base` times its probability, and the first `tail` of the probability
    /// in this order `extra` times more.
    fn load_tail(self, order: &[usize], tail: f64, extra: f64, base: f64) -> Vec<Move> {
        let nominal = &self.model.scenarios.probabilities;
        let (mut masses, mut left) = (vec![0.0; nominal.len()], tail);
        for &scenario in order {
            let inside = nominal[scenario].min(left);
            left -= inside;
            masses[scenario] = base * nominal[scenario] + extra * inside;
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
        (0..self.model.scenarios.len()).map(mean).collect()
    }
}

fn costliest_first(costs: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    order
}
