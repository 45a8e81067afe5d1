//! Random CVaR, total-variation and Wasserstein sets, and their worst expectations over all pairs.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{Ambiguity, Distances};

use crate::random::pick;

/// Distances are multiples of this, which bounds the price of distance.
const STEP: f64 = 0.5;

/// A set over this many scenarios. Its distances are a matrix, since rewriting a model adds columns.
pub fn random(rng: &mut ChaCha8Rng, scenarios: usize) -> Ambiguity {
    let radius = pick(rng, &[0.0, 0.0137, 0.137, 0.137, 0.731, 3.1]);
    match rng.random_range(0..6) {
        0 => Ambiguity::Cvar {
            level: pick(rng, &[0.0, 0.317, 0.913]),
            weight: pick(rng, &[0.4, 1.0]),
        },
        1 => Ambiguity::TotalVariation { radius },
        _ => {
            let mut distance = |is_home| {
                if is_home {
                    0.0
                } else {
                    STEP * f64::from(rng.random_range(0..12))
                }
            };
            let row = |from| (0..scenarios).map(|to| distance(from == to)).collect();
            Ambiguity::Wasserstein {
                radius,
                distances: Distances::Matrix((0..scenarios).map(row).collect()),
            }
        }
    }
}

/// The worst expectation of costs that may be minus infinity.
pub fn worst(set: &Ambiguity, nominal: &[f64], costs: &[f64]) -> f64 {
    match set {
        _ if costs.contains(&f64::INFINITY) => f64::INFINITY,
        Ambiguity::Finite(listed) => (listed.iter())
            .map(|distribution| expectation(distribution, costs))
            .fold(f64::NEG_INFINITY, f64::max),
        Ambiguity::Cvar { level, weight } => {
            // A scenario's share of the tail is what the costlier ones leave of it.
            let share = |own: usize| {
                let costlier =
                    (0..costs.len()).filter(|&other| (costs[other], other) > (costs[own], own));
                let left = 1.0 - level - costlier.map(|other| nominal[other]).sum::<f64>();
                (1.0 - weight) * nominal[own]
                    + weight * left.clamp(0.0, nominal[own]) / (1.0 - level)
            };
            expectation(&(0..costs.len()).map(share).collect::<Vec<_>>(), costs)
        }
        Ambiguity::TotalVariation { radius } => {
            transport(nominal, costs, *radius, |from, to| f64::from(from != to))
        }
        Ambiguity::Wasserstein {
            radius,
            distances: Distances::Matrix(rows),
        } => transport(nominal, costs, *radius, |from, to| rows[from][to]),
        Ambiguity::Wasserstein { .. } => unreachable!("tests/ambiguity.rs covers the norms"),
    }
}

pub fn expectation(distribution: &[f64], costs: &[f64]) -> f64 {
    let weighted = distribution.iter().zip(costs).filter(|pair| *pair.0 > 0.0);
    weighted.map(|(p, cost)| p * cost).sum()
}

/// `min radius m + E max (cost - m distance)`, by bisection on its slope.
fn transport(
    nominal: &[f64],
    costs: &[f64],
    radius: f64,
    distance: impl Fn(usize, usize) -> f64,
) -> f64 {
    let floored = || (0..costs.len()).filter(|&to| costs[to].is_finite());
    let dual = |m: f64| {
        let (mut value, mut slope) = (radius * m, radius);
        for (from, p) in nominal.iter().enumerate().filter(|source| *source.1 > 0.0) {
            let nets =
                floored().map(|to| (costs[to] - m * distance(from, to), -distance(from, to)));
            let none = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            let best = nets.fold(none, |best, net| if net > best { net } else { best });
            (value, slope) = (value + p * best.0, slope + p * best.1);
        }
        (value, slope)
    };
    let size = floored().map(|to| costs[to].abs()).fold(1.0, f64::max);
    let (mut low, mut high) = (0.0, 4.0 * size / STEP);
    // The radius does not suffice to take all probability off the scenarios without a floor.
    if dual(high).1 < 0.0 {
        return f64::NEG_INFINITY;
    }
    for _ in 0..52 {
        let middle = (low + high) / 2.0;
        *(if dual(middle).1 < 0.0 {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    dual(high).0
}
