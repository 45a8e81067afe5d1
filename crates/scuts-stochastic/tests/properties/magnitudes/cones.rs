//! Squares, reciprocals and perspectives of large values, with optima in closed form or by a line search.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::Kind::{Binary, Continuous};

use super::Known;
use super::draft::{Draft, INF, any_kind, least, power, whole};
use super::linear::best_subset;
use crate::random::{pick, term};

/// An order is placed, and its distance from the demand is squared. The demands may lie close together.
pub fn squared_shortfall(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = rng.random_range(0..5);
    let mut draft = Draft::new(rng, scenarios);
    let (size, weight, kind) = (power(rng, 1, 6), power(rng, -4, 2), any_kind(rng));
    let spread = pick(rng, &[size, size, 10.0]);
    let demand: Vec<f64> = (0..draft.outcomes())
        .map(|_| whole(rng, size, size + spread))
        .collect();
    let most = pick(rng, &[0.5 * size, 2.0 * size, INF]);
    let order = draft.variable(kind, (0.0, most), 1.0);
    draft.recourse();
    let recourse_kind = if kind == Continuous {
        kind
    } else {
        any_kind(rng)
    };
    let miss = draft.variable(recourse_kind, (-INF, INF), 0.0);
    let square = draft.variable(Continuous, (pick(rng, &[0.0, -INF]), INF), weight);
    let side = draft.random(&demand);
    draft.row(side, vec![term(order, 1.0), term(miss, 1.0)], side);
    draft.square(rng, miss, square, None);
    let cost =
        |order: f64| order + draft.expected(|scenario| weight * (demand[scenario] - order).powi(2));
    let optimum = least(kind, (0.0, most.min(2.0 * size)), cost);
    draft.with_optimum(optimum)
}

/// `max x - c x^2`, where no row says how large `x` will be. With `c = 0` there is no limit.
pub fn concave_profit(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = pick(rng, &[0, 0, 2]);
    let mut draft = Draft::new(rng, scenarios);
    let (peak, kind) = (
        rng.random_range(1.0..10.0) * power(rng, 0, 5),
        any_kind(rng),
    );
    let curvature = if rng.random_bool(0.1) {
        0.0
    } else {
        0.5 / peak
    };
    let amount = draft.variable(kind, (pick(rng, &[0.0, -INF]), INF), -1.0);
    draft.recourse();
    let square = draft.variable(Continuous, (0.0, INF), curvature);
    draft.square(rng, amount, square, None);
    let optimum = least(kind, (0.0, (2.0 * peak).ceil()), |amount| {
        curvature * amount * amount - amount
    });
    draft.with_optimum(if curvature == 0.0 { -INF } else { optimum })
}

/// The economic order quantity: `min h q + E d / q`, with the demand in the cost or in the cone.
pub fn reciprocal(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = rng.random_range(0..4);
    let mut draft = Draft::new(rng, scenarios);
    let (size, holding, kind) = (power(rng, 0, 6), whole(rng, 1.0, 5.0), any_kind(rng));
    let roots: Vec<f64> = (0..draft.outcomes())
        .map(|_| rng.random_range(0.5..1.5))
        .collect();
    let inside = pick(rng, &[1.0, size]);
    let most = pick(rng, &[INF, INF, 10.0 * size]);
    let quantity = draft.variable(kind, (0.0, most), holding);
    draft.recourse();
    let orders = draft.variable(Continuous, (0.0, INF), (size / inside).powi(2));
    let root = draft.variable(Continuous, (0.0, INF), 0.0);
    let side = draft.random(&roots.iter().map(|root| root * inside).collect::<Vec<_>>());
    draft.row(side, vec![term(root, 1.0)], side);
    draft.square(rng, root, orders, Some(quantity));
    let demand = draft.expected(|scenario| (roots[scenario] * size).powi(2));
    let optimum = least(kind, (0.0, 10.0 * size), |quantity| {
        holding * quantity + demand / quantity
    });
    draft.with_optimum(optimum)
}

/// Each site earns `p z - c z^2` on at most its market, if it is open: `z^2 <= t open`.
pub fn perspective(rng: &mut ChaCha8Rng) -> Known {
    let (sites, scenarios) = (rng.random_range(1..4), rng.random_range(0..4));
    let mut draft = Draft::new(rng, scenarios);
    let (size, outcomes) = (power(rng, 0, 6), draft.outcomes());
    let fixed: Vec<f64> = (0..sites)
        .map(|_| size * rng.random_range(0.0..3.0))
        .collect();
    let curvatures: Vec<f64> = (0..sites)
        .map(|_| pick(rng, &[0.0, 0.3, 1.0, 4.0]) / size)
        .collect();
    let markets: Vec<Vec<f64>> = (0..sites)
        .map(|_| {
            (0..outcomes)
                .map(|_| whole(rng, size, 3.0 * size))
                .collect()
        })
        .collect();
    let open: Vec<_> = fixed
        .iter()
        .map(|&cost| draft.variable(Binary, (0.0, 1.0), cost))
        .collect();
    draft.recourse();
    for site in open {
        let sold = draft.variable(Continuous, (0.0, INF), -2.0);
        let square = draft.variable(
            Continuous,
            (0.0, pick(rng, &[INF, 100.0 * size * size])),
            curvatures[site],
        );
        let market = draft.random(&markets[site]);
        draft.row(-INF, vec![term(sold, 1.0)], market);
        draft.square(rng, sold, square, Some(site));
    }
    let optimum = best_subset(sites, |open| {
        let cost = |site: usize, scenario: usize| {
            let sold = markets[site][scenario].min(1.0 / curvatures[site]);
            curvatures[site] * sold * sold - 2.0 * sold
        };
        open.iter().map(|&site| fixed[site]).sum::<f64>()
            + draft.expected(|scenario| open.iter().map(|&site| cost(site, scenario)).sum())
    });
    Known {
        floor: 1e-2 * size,
        ..draft.with_optimum(optimum)
    }
}
