//! The checker's worst expectation, from the dual of each ambiguity set. The search uses the primal.

use rayon::prelude::*;

use crate::{Ambiguity, Distances, Scenarios};

/// Enough halvings to bring any range of a multiplier down to its round-off.
const BISECTIONS: usize = 120;

/// The greatest expectation of the costs over the set.
pub(crate) fn worst_expectation(table: &Scenarios, set: Option<&Ambiguity>, costs: &[f64]) -> f64 {
    let mean = |weights: &Vec<f64>| {
        weights
            .iter()
            .zip(costs)
            .map(|(p, cost)| p * cost)
            .sum::<f64>()
    };
    let nominal = mean(&table.probabilities);
    match set {
        Some(Ambiguity::Finite(distributions)) => distributions
            .iter()
            .map(mean)
            .max_by(f64::total_cmp)
            .unwrap_or(f64::NAN),
        _ if !nominal.is_finite() => nominal,
        None => nominal,
        Some(Ambiguity::Cvar { level, weight }) => {
            (1.0 - weight) * nominal + weight * tail_mean(table, costs, *level)
        }
        Some(Ambiguity::TotalVariation { radius }) => {
            let most = costs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let options: Vec<_> = costs
                .iter()
                .map(|&cost| vec![(0.0, cost), (1.0, most)])
                .collect();
            transport(table, &options, *radius)
        }
        Some(Ambiguity::Wasserstein { radius, distances }) => {
            transport(table, &destinations(table, distances, costs), *radius)
        }
    }
}

/// `min t + E (cost - t)+ / (1 - level)`, which the quantile at `level` attains.
fn tail_mean(table: &Scenarios, costs: &[f64], level: f64) -> f64 {
    let mut outcomes: Vec<_> = costs
        .iter()
        .copied()
        .zip(table.probabilities.iter().copied())
        .filter(|outcome| outcome.1 > 0.0)
        .collect();
    outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = 0.0;
    let quantile = outcomes.iter().find(|outcome| {
        below += outcome.1;
        below >= level
    });
    let t = quantile
        .or(outcomes.last())
        .map_or(f64::NAN, |outcome| outcome.0);
    t + outcomes
        .iter()
        .map(|(cost, p)| p * (cost - t).max(0.0))
        .sum::<f64>()
        / (1.0 - level)
}

/// For each scenario, the distance and cost of those that are nearer than all costlier ones.
fn destinations(table: &Scenarios, distances: &Distances, costs: &[f64]) -> Vec<Vec<(f64, f64)>> {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    let from = |source: usize| {
        let (mut found, mut nearest) = (
            Vec::new(),
            if table.probabilities[source] > 0.0 {
                f64::INFINITY
            } else {
                0.0
            },
        );
        for &target in &order {
            if nearest == 0.0 {
                break;
            } else if let Some(distance) = distances.below(table, source, target, nearest) {
                nearest = distance;
                found.push((distance, costs[target]));
            }
        }
        found
    };
    (0..costs.len()).into_par_iter().map(from).collect()
}

/// `min radius m + E max (cost - m distance)` over `m >= 0`, by bisection on its slope.
fn transport(table: &Scenarios, options: &[Vec<(f64, f64)>], radius: f64) -> f64 {
    let dual = |m: f64| {
        let (mut value, mut slope) = (radius * m, radius);
        for (options, p) in options.iter().zip(&table.probabilities) {
            let net = options
                .iter()
                .map(|&(distance, cost)| (cost - m * distance, -distance));
            if let Some((net, fall)) =
                net.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))
            {
                value += p * net;
                slope += p * fall;
            }
        }
        (value, slope)
    };
    // Beyond the steepest gain per unit of distance, no mass moves.
    let steepest = |options: &Vec<(f64, f64)>| {
        let home = options
            .iter()
            .find(|option| option.0 == 0.0)
            .map_or(0.0, |option| option.1);
        options
            .iter()
            .filter(|option| option.0 > 0.0)
            .map(|option| (option.1 - home) / option.0)
            .fold(0.0, f64::max)
    };
    let (mut low, mut high) = (0.0, options.iter().map(steepest).fold(0.0, f64::max));
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        *(if dual(middle).1 < 0.0 {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    dual(low).0.min(dual(high).0)
}
