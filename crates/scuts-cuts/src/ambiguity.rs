//! The worst expectation in an extensive form, as the dual of the choice of a distribution.
//!
//! With the scenarios' costs `q` and the table's probabilities `p`:
//!
//! ```text
//! finite           min t                                        t >= each expectation of q
//! CVaR             min (1 - w) p q + w (t + p e / (1 - level))  e_i >= q_i - t, e >= 0
//! total variation  min radius m + p t                           t_i >= q_i, t_i >= u - m, u >= q_j, m >= 0
//! Wasserstein      min radius m + p t                           t_i >= q_j - m distance(i, j), m >= 0
//! ```

use scuts_model::{Ambiguity, Destination, Model, Program, ProgramBuilder};

/// The power of two nearest 1 within the range of these sizes, if any is not zero. Costs in a row
/// are divided by it, since the solvers can scale an objective but take a row's tolerance as given.
fn unit(costs: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let sizes = costs.map(f64::abs).filter(|&size| size > 0.0);
    let (smallest, largest) = (sizes.clone().reduce(f64::min)?, sizes.reduce(f64::max)?);
    Some(1f64.clamp(smallest, largest).log2().trunc().exp2())
}

/// A column that holds a block's objective, in multiples of a unit if the block has costs.
pub(crate) type CostColumn = (usize, Option<f64>);

/// Adds the cost column of the block at `start`.
pub(crate) fn cost_column(
    block: &Program,
    start: usize,
    builder: &mut ProgramBuilder,
) -> CostColumn {
    let column = builder.column(0.0, f64::NEG_INFINITY, f64::INFINITY, false);
    let unit = unit(block.cost.iter().copied());
    let divisor = unit.unwrap_or(1.0);
    let costs = (start..).zip(block.cost.iter().map(|cost| -cost / divisor));
    let terms = costs.filter(|term| term.1 != 0.0).chain([(column, 1.0)]);
    builder.row(block.offset / divisor, terms, block.offset / divisor);
    (column, unit)
}

/// Adds the worst expectation of the cost columns to the objective. A Wasserstein set gets a row for
/// each of the listed pairs, or else for all.
pub(crate) fn worst_expectation(
    set: &Ambiguity,
    model: &Model,
    costs: &[CostColumn],
    pairs: Option<&[Vec<Destination>]>,
    builder: &mut ProgramBuilder,
) {
    let table = &model.scenarios;
    let common = unit(costs.iter().filter_map(|cost| cost.1)).unwrap_or(1.0);
    let minus_cost = |scenario: usize, p: f64| {
        (
            costs[scenario].0,
            -p * costs[scenario].1.unwrap_or(1.0) / common,
        )
    };
    let column = |builder: &mut ProgramBuilder, cost: f64, lower: f64| {
        builder.column(common * cost, lower, f64::INFINITY, false)
    };
    let nonnegative = |builder: &mut ProgramBuilder, terms: &[(usize, f64)]| {
        builder.row(
            0.0,
            terms.iter().copied().filter(|term| term.1 != 0.0),
            f64::INFINITY,
        );
    };
    let free = f64::NEG_INFINITY;
    let likely = table
        .probabilities
        .iter()
        .copied()
        .enumerate()
        .filter(|&(_, p)| p > 0.0);
    match *set {
        Ambiguity::Finite(ref distributions) => {
            let worst = column(builder, 1.0, free);
            for distribution in distributions {
                let terms = distribution
                    .iter()
                    .enumerate()
                    .map(|(scenario, &p)| minus_cost(scenario, p));
                nonnegative(builder, &terms.chain([(worst, 1.0)]).collect::<Vec<_>>());
            }
        }
        Ambiguity::Cvar { level, weight } => {
            let threshold = column(builder, weight, free);
            for (scenario, p) in likely {
                let (own, share) = minus_cost(scenario, (1.0 - weight) * p);
                builder.cost[own] -= common * share;
                let excess = column(builder, weight * p / (1.0 - level), 0.0);
                nonnegative(
                    builder,
                    &[(excess, 1.0), (threshold, 1.0), minus_cost(scenario, 1.0)],
                );
            }
        }
        Ambiguity::TotalVariation { radius } => {
            let (price, most) = (column(builder, radius, 0.0), column(builder, 0.0, free));
            (0..table.len()).for_each(|scenario| {
                nonnegative(builder, &[(most, 1.0), minus_cost(scenario, 1.0)])
            });
            for (scenario, p) in likely {
                let net = column(builder, p, free);
                nonnegative(builder, &[(net, 1.0), minus_cost(scenario, 1.0)]);
                nonnegative(builder, &[(net, 1.0), (most, -1.0), (price, 1.0)]);
            }
        }
        Ambiguity::Wasserstein {
            radius,
            ref distances,
        } => {
            let span = model.distance_unit();
            let price = column(builder, radius / span, 0.0);
            for (from, p) in likely {
                let net = column(builder, p, free);
                let mut add_row = |to: usize, distance: f64| {
                    if distance.is_finite() {
                        nonnegative(
                            builder,
                            &[(net, 1.0), (price, distance / span), minus_cost(to, 1.0)],
                        );
                    }
                };
                match pairs {
                    Some(lists) => lists[from]
                        .iter()
                        .for_each(|to| add_row(to.scenario, to.distance)),
                    None => (0..table.len()).for_each(|to| {
                        add_row(to, distances.between(model.given_table(), from, to))
                    }),
                }
            }
        }
    }
}
