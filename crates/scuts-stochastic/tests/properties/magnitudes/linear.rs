//! Linear models with large penalties or a big M, and their optima by enumeration.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::Kind::{Binary, Continuous};

use super::Known;
use super::draft::{Draft, INF, any_kind, least, power, whole};
use crate::random::term;

/// The least cost over all sets of some sites, given as the sites that are open.
pub fn best_subset(count: usize, cost: impl Fn(&[usize]) -> f64) -> f64 {
    let subset = |mask: usize| {
        (0..count)
            .filter(|site| mask >> site & 1 == 1)
            .collect::<Vec<_>>()
    };
    (0..1 << count)
        .map(|mask| cost(&subset(mask)))
        .fold(INF, f64::min)
}

/// The cost of meeting a demand from `(unit cost, capacity)` sources, the cheapest first.
fn supply(mut sources: Vec<(f64, f64)>, mut demand: f64) -> f64 {
    sources.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut cost = 0.0;
    for (price, capacity) in sources {
        cost += price * capacity.min(demand);
        demand -= capacity.min(demand);
    }
    if demand > 0.0 { INF } else { cost }
}

/// Plants of random capacity are opened within a budget, and a shortfall has a penalty or is forbidden.
pub fn plants(rng: &mut ChaCha8Rng) -> Known {
    let (count, scenarios) = (rng.random_range(2..6), rng.random_range(1..5));
    let mut draft = Draft::new(rng, scenarios);
    let (size, money, kind) = (power(rng, 1, 7), power(rng, 0, 6), any_kind(rng));
    let penalty = rng.random_bool(0.85).then(|| power(rng, 1, 6));
    let fixed: Vec<f64> = (0..count).map(|_| money * whole(rng, 1.0, 30.0)).collect();
    let prices: Vec<f64> = (0..count).map(|_| whole(rng, 0.0, 3.0)).collect();
    let weights: Vec<f64> = (0..count).map(|_| whole(rng, 1.0, 9.0)).collect();
    let budget = whole(rng, 4.0, 30.0);
    let mut draw = |least, most| -> Vec<f64> {
        (0..scenarios)
            .map(|_| whole(rng, least * size, most * size))
            .collect()
    };
    let (demand, capacities) = (
        draw(0.5, 2.0),
        (0..count).map(|_| draw(0.3, 1.0)).collect::<Vec<_>>(),
    );
    let open: Vec<usize> = fixed
        .iter()
        .map(|&cost| draft.variable(Binary, (0.0, 1.0), cost))
        .collect();
    draft.row(
        -INF,
        open.iter().map(|&site| term(site, weights[site])).collect(),
        budget,
    );
    draft.recourse();
    let mut sources = Vec::new();
    for site in open {
        let made = draft.variable(kind, (0.0, INF), prices[site]);
        let capacity = draft.random(&capacities[site]);
        draft.row(0.0, vec![term(site, capacity), term(made, -1.0)], INF);
        sources.push(term(made, 1.0));
    }
    sources.extend(penalty.map(|penalty| term(draft.variable(kind, (0.0, INF), penalty), 1.0)));
    let side = draft.random(&demand);
    draft.row(side, sources, INF);
    let optimum = best_subset(count, |open| {
        let recourse = draft.expected(|scenario| {
            let sources = open
                .iter()
                .map(|&site| (prices[site], capacities[site][scenario]));
            supply(
                sources
                    .chain(penalty.map(|penalty| (penalty, INF)))
                    .collect(),
                demand[scenario],
            )
        });
        let is_affordable = open.iter().map(|&site| weights[site]).sum::<f64>() <= budget;
        if is_affordable {
            open.iter().map(|&site| fixed[site]).sum::<f64>() + recourse
        } else {
            INF
        }
    });
    draft.with_optimum(optimum)
}

/// An order is placed before the demand is known, and a shortfall costs far more than it.
pub fn newsvendor(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = rng.random_range(2..6);
    let mut draft = Draft::new(rng, scenarios);
    let (size, penalty, holding) = (
        power(rng, 1, 7),
        3.0 * power(rng, 0, 6),
        whole(rng, 0.0, 2.0),
    );
    let demand: Vec<f64> = (0..scenarios)
        .map(|_| whole(rng, size, 2.0 * size))
        .collect();
    let (most, kind) = (
        if rng.random_bool(0.3) {
            whole(rng, size, 2.0 * size)
        } else {
            INF
        },
        any_kind(rng),
    );
    let order = draft.variable(kind, (0.0, most), 1.0);
    draft.recourse();
    let recourse_kind = if kind == Continuous {
        kind
    } else {
        any_kind(rng)
    };
    let [short, over] =
        [penalty, holding].map(|cost| draft.variable(recourse_kind, (0.0, INF), cost));
    let side = draft.random(&demand);
    draft.row(
        side,
        vec![term(order, 1.0), term(short, 1.0), term(over, -1.0)],
        side,
    );
    let miss = |order: f64, scenario: usize| {
        (penalty * (demand[scenario] - order)).max(holding * (order - demand[scenario]))
    };
    let cost = |order: f64| order + draft.expected(|scenario| miss(order, scenario));
    let optimum = least(kind, (0.0, most.min(2.0 * size)), cost);
    draft.with_optimum(optimum)
}

/// Jobs on one machine, whose order is chosen before or after their lengths are known.
pub fn jobs(rng: &mut ChaCha8Rng) -> Known {
    let is_early = rng.random_bool(0.7);
    let (count, scenarios) = (
        rng.random_range(3..if is_early { 5 } else { 4 }),
        rng.random_range(0..3),
    );
    let mut draft = Draft::new(rng, scenarios);
    let (big, parts) = (
        power(rng, 2, 12),
        if rng.random_bool(0.5) { 1.0 } else { 4.0 },
    );
    let weights: Vec<f64> = (0..count).map(|_| whole(rng, 1.0, 9.0)).collect();
    let outcomes = draft.outcomes();
    let lengths: Vec<Vec<f64>> = (0..count)
        .map(|_| {
            (0..outcomes)
                .map(|_| whole(rng, 1.0, 20.0) / parts)
                .collect()
        })
        .collect();
    let pairs: Vec<_> = (0..count)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .collect();
    if !is_early {
        draft.variable(Binary, (0.0, 1.0), 1.0);
        draft.recourse();
    }
    let orders: Vec<_> = pairs
        .iter()
        .map(|_| draft.variable(Binary, (0.0, 1.0), 0.0))
        .collect();
    draft.recourse();
    let starts: Vec<_> = weights
        .iter()
        .map(|&weight| draft.variable(Continuous, (0.0, INF), weight))
        .collect();
    for (&(a, b), &order) in pairs.iter().zip(&orders) {
        for (early, late, switch) in [(a, b, big), (b, a, -big)] {
            let sides: Vec<f64> = lengths[early]
                .iter()
                .map(|length| length + switch.min(0.0))
                .collect();
            let side = draft.random(&sides);
            draft.row(
                side,
                vec![
                    term(starts[late], 1.0),
                    term(starts[early], -1.0),
                    term(order, switch),
                ],
                INF,
            );
        }
    }
    let sequences = (0..count).fold(vec![Vec::new()], |sequences: Vec<Vec<usize>>, job| {
        let insert = |old: &Vec<usize>, place| [&old[..place], &[job], &old[place..]].concat();
        sequences
            .iter()
            .flat_map(|old| (0..=job).map(|place| insert(old, place)))
            .collect()
    });
    let cost = |sequence: &Vec<usize>, scenario: usize| {
        let wait = |place: usize| {
            sequence[..place]
                .iter()
                .map(|&job| lengths[job][scenario])
                .sum::<f64>()
        };
        (0..count)
            .map(|place| weights[sequence[place]] * wait(place))
            .sum::<f64>()
    };
    let optimum = match is_early {
        true => sequences
            .iter()
            .map(|sequence| draft.expected(|scenario| cost(sequence, scenario)))
            .fold(INF, f64::min),
        false => draft.expected(|scenario| {
            sequences
                .iter()
                .map(|sequence| cost(sequence, scenario))
                .fold(INF, f64::min)
        }),
    };
    draft.with_optimum(optimum)
}

/// Customers are served from open sites, where a big M stands for "no limit".
pub fn fixed_charges(rng: &mut ChaCha8Rng) -> Known {
    let (sites, customers, scenarios) = (
        rng.random_range(2..5),
        rng.random_range(1..4),
        rng.random_range(0..4),
    );
    let mut draft = Draft::new(rng, scenarios);
    let (big, kind, outcomes) = (power(rng, 3, 12), any_kind(rng), draft.outcomes());
    let mut table = |rows, columns, most| -> Vec<Vec<f64>> {
        (0..rows)
            .map(|_| (0..columns).map(|_| whole(rng, 1.0, most)).collect())
            .collect()
    };
    let (fixed, prices, demands) = (
        table(1, sites, 200.0).remove(0),
        table(customers, sites, 9.0),
        table(customers, outcomes, 40.0),
    );
    let mut loads: Vec<_> = fixed
        .iter()
        .map(|&cost| vec![term(draft.variable(Binary, (0.0, 1.0), cost), -big)])
        .collect();
    draft.recourse();
    for (prices, demand) in prices.iter().zip(&demands) {
        let flows: Vec<_> = prices
            .iter()
            .map(|&price| term(draft.variable(kind, (0.0, INF), price), 1.0))
            .collect();
        loads
            .iter_mut()
            .zip(&flows)
            .for_each(|(load, &flow)| load.push(flow));
        let side = draft.random(demand);
        draft.row(side, flows, INF);
    }
    loads
        .into_iter()
        .for_each(|load| draft.row(-INF, load, 0.0));
    let optimum = best_subset(sites, |open| {
        let price = |customer: usize| {
            open.iter()
                .map(|&site| prices[customer][site])
                .fold(INF, f64::min)
        };
        let recourse = draft.expected(|scenario| {
            (0..customers)
                .map(|customer| price(customer) * demands[customer][scenario])
                .sum()
        });
        open.iter().map(|&site| fixed[site]).sum::<f64>() + recourse
    });
    draft.with_optimum(optimum)
}
