//! The checker's worst expectation, from the dual of each ambiguity set. The search uses the primal.

use rayon::prelude::*;

use crate::scan::Scan;
use crate::{Ambiguity, Destination, Metric, Model, Scenarios};

/// The fewest scenarios in a parallel task.
const TASK: usize = 32;

/// The places that one scenario's probability may take, starting with its own.
type Options = Vec<Destination>;

/// The greatest expectation of the costs over the set, and for a Wasserstein set a distribution that has it.
pub(crate) fn worst_expectation(
    model: &Model,
    costs: &[f64],
    is_indexed: bool,
) -> (f64, Option<Vec<f64>>) {
    let table = &model.scenarios;
    let mean = |weights: &Vec<f64>| {
        weights
            .iter()
            .zip(costs)
            .map(|(p, cost)| p * cost)
            .sum::<f64>()
    };
    let nominal = mean(&table.probabilities);
    let value = match &model.ambiguity {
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
            let far = Destination {
                scenario: costliest(costs),
                distance: 1.0,
            };
            let options: Vec<_> = (0..costs.len())
                .map(|own| vec![Destination::home(own), far])
                .collect();
            least_dual(table, &options, costs, *radius)[0].value
        }
        Some(Ambiguity::Wasserstein { radius, distances }) => {
            let (value, distribution) = if is_indexed {
                wasserstein(table, &model.destinations(distances, costs), costs, *radius)
            } else {
                let (measured, distances) = model.metric(distances);
                wasserstein(
                    table,
                    &Scan::new(measured, distances, costs),
                    costs,
                    *radius,
                )
            };
            return (value, Some(distribution));
        }
    };
    (value, None)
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

fn costliest(costs: &[f64]) -> usize {
    (0..costs.len())
        .max_by(|&a, &b| costs[a].total_cmp(&costs[b]))
        .unwrap_or(0)
}

/// The dual over a few options for each scenario, which grow until no other is better at its multiplier.
fn wasserstein<M: Metric>(
    table: &Scenarios,
    all: &M,
    costs: &[f64],
    radius: f64,
) -> (f64, Vec<f64>) {
    let (top, is_source) = (costliest(costs), |from: usize| {
        table.probabilities[from] > 0.0
    });
    let first_options = |from: usize| {
        let far = is_source(from).then(|| all.between(from, top)).flatten();
        [Destination::home(from)].into_iter().chain(far).collect()
    };
    let sources = (0..costs.len()).into_par_iter().with_min_len(TASK);
    let mut options: Vec<Options> = sources.map(first_options).collect();
    let mut memory = vec![M::Memory::default(); costs.len()];
    loop {
        let tangents = least_dual(table, &options, costs, radius);
        let m = tangents[0].m;
        let extend = |(from, (options, memory)): (usize, (&mut Options, &mut M::Memory))| {
            let better = all.better(from, m, best_option(options, costs, m), memory);
            let new = better.filter(|new| !options.contains(new));
            options.extend(new);
            usize::from(new.is_some())
        };
        let sources = options.par_iter_mut().zip(&mut memory).enumerate();
        let sources = sources
            .with_min_len(TASK)
            .filter(|source| is_source(source.0));
        if sources.map(extend).sum::<usize>() == 0 {
            return (
                tangents[0].value,
                distribution(table, &options, costs, tangents),
            );
        }
    }
}

/// The mix of two tangents' choices whose slope is zero, and which so uses just the radius.
fn distribution(
    table: &Scenarios,
    options: &[Options],
    costs: &[f64],
    [one, other]: [Tangent; 2],
) -> Vec<f64> {
    let share = if one.slope == other.slope {
        1.0
    } else {
        other.slope / (other.slope - one.slope)
    };
    let mut distribution = vec![0.0; costs.len()];
    for (options, &p) in options.iter().zip(&table.probabilities) {
        let [first, second] =
            [one, other].map(|tangent| best_option(options, costs, tangent.m).scenario);
        let part = if first == second { p } else { share * p };
        distribution[first] += part;
        distribution[second] += p - part;
    }
    distribution
}

/// The option with the greatest `cost - m distance`, and the nearest of those.
fn best_option(options: &Options, costs: &[f64], m: f64) -> Destination {
    let rank = |to: Destination| (costs[to.scenario] - m * to.distance, -to.distance);
    let better = |best, next| if rank(next) > rank(best) { next } else { best };
    options[1..].iter().copied().fold(options[0], better)
}

/// The dual at one multiplier `m`, where it is `intercept + slope * m`.
#[derive(Clone, Copy)]
struct Tangent {
    m: f64,
    value: f64,
    intercept: f64,
    slope: f64,
}

/// `min radius m + E max (cost - m distance)` over `m >= 0`. It is convex and piecewise linear, so a
/// falling and a rising tangent are each replaced by the one where they cross, until that is one of them.
/// Returns that one first.
fn least_dual(table: &Scenarios, options: &[Options], costs: &[f64], radius: f64) -> [Tangent; 2] {
    let tangent = |m: f64| {
        let (mut intercept, mut slope) = (0.0, radius);
        for (options, p) in options.iter().zip(&table.probabilities) {
            let to = best_option(options, costs, m);
            intercept += p * costs[to.scenario];
            slope -= p * to.distance;
        }
        Tangent {
            m,
            value: intercept + slope * m,
            intercept,
            slope,
        }
    };
    let (mut falling, mut rising) = (tangent(0.0), tangent(f64::MAX));
    if falling.slope >= 0.0 {
        return [falling; 2];
    }
    loop {
        let crossing = (falling.intercept - rising.intercept) / (rising.slope - falling.slope);
        if crossing >= rising.m {
            return [rising, falling];
        } else if crossing <= falling.m || crossing.is_nan() {
            return [falling, rising];
        }
        let next = tangent(crossing);
        *(if next.slope < 0.0 {
            &mut falling
        } else {
            &mut rising
        }) = next;
    }
}
