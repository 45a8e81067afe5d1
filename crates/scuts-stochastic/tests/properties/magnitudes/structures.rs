//! Continuous recourse and cones with the structures that get their own cuts or kernels, each also
//! just outside its conditions. The optima come from enumeration and line searches.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{Affine, Kind, Norm, NormRow, Role};

use super::Known;
use super::draft::{Draft, INF, least, whole};
use crate::random::{pick, term};

fn wholes(rng: &mut ChaCha8Rng, count: usize, least: f64, most: f64) -> Vec<f64> {
    (0..count).map(|_| whole(rng, least, most)).collect()
}

/// The least cost over every choice of `count` digits below `base`.
fn enumerate(count: usize, base: usize, cost: impl Fn(&[f64]) -> f64) -> f64 {
    let digits = |code: usize| {
        (0..count)
            .map(|place| (code / base.pow(place as u32) % base) as f64)
            .collect::<Vec<_>>()
    };
    (0..base.pow(count as u32))
        .map(|code| cost(&digits(code)))
        .fold(INF, f64::min)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A demand crosses three routes of two bought arcs each. At times a route loses half of its
/// flow, so that it is no network, or a little may be bought in at a price.
pub fn network_design(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = rng.random_range(1..4);
    let mut draft = Draft::new(rng, scenarios);
    let (most, yields, spot) = (
        pick(rng, &[1, 1, 2]),
        [1.0, 1.0, pick(rng, &[1.0, 1.0, 0.5])],
        pick(rng, &[0.0, 0.0, 4.0]),
    );
    let (prices, tolls) = (wholes(rng, 6, 20.0, 60.0), wholes(rng, 3, 1.0, 5.0));
    let capacities: Vec<_> = (0..6).map(|_| wholes(rng, scenarios, 5.0, 25.0)).collect();
    let demands = wholes(rng, scenarios, 1.0, 30.0);
    prices
        .iter()
        .for_each(|&price| _ = draft.variable(Kind::Integer, (0.0, most as f64), price));
    draft.recourse();
    let flows: Vec<_> = (0..6)
        .map(|arc| {
            draft.variable(
                Kind::Continuous,
                (0.0, INF),
                if arc < 3 { 0.0 } else { tolls[arc - 3] },
            )
        })
        .collect();
    for (arc, capacities) in capacities.iter().enumerate() {
        let capacity = draft.random(capacities);
        draft.row(0.0, vec![term(arc, capacity), term(flows[arc], -1.0)], INF);
    }
    let (bought, demand) = (
        draft.variable(Kind::Continuous, (0.0, spot), 9.0),
        draft.random(&demands),
    );
    for route in 0..3 {
        let sign = pick(rng, &[1.0, -2.0]);
        draft.row(
            0.0,
            vec![
                term(flows[route], sign * yields[route]),
                term(flows[route + 3], -sign),
            ],
            0.0,
        );
    }
    let ends = |arcs: &[usize]| {
        arcs.iter()
            .chain([&bought])
            .map(|&flow| term(flow, 1.0))
            .collect()
    };
    draft.row(
        demand,
        ends(&flows[3..]),
        if rng.random_bool(0.5) {
            demand
        } else {
            INF.into()
        },
    );
    if rng.random_bool(0.5) {
        let sent = if yields[2] == 1.0 {
            demand
        } else {
            1000.0.into()
        };
        draft.row(-INF, ends(&flows[..3]), sent);
    }
    let recourse = |x: &[f64], scenario: usize| {
        let room = |arc: usize| x[arc] * capacities[arc][scenario];
        let mut offers: Vec<_> = (0..3)
            .map(|route| {
                (
                    tolls[route],
                    (yields[route] * room(route)).min(room(route + 3)),
                )
            })
            .chain([(9.0, spot)])
            .collect();
        offers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (left, cost) = offers
            .iter()
            .fold((demands[scenario], 0.0), |(left, cost), (toll, room)| {
                (left - room.min(left), cost + toll * room.min(left))
            });
        if left > 0.0 { INF } else { cost }
    };
    let optimum = enumerate(6, most + 1, |x| {
        match (0..scenarios).all(|scenario| recourse(x, scenario).is_finite()) {
            true => dot(&prices, x) + draft.expected(|scenario| recourse(x, scenario)),
            false => INF,
        }
    });
    draft.with_optimum(optimum)
}

/// Two of 42 arcs get a sensor, and each scenario's smuggler takes the most reliable path from its own node.
pub fn interdiction(rng: &mut ChaCha8Rng) -> Known {
    const NODES: usize = 15;
    let scenarios = rng.random_range(2..6);
    let mut draft = Draft::new(rng, scenarios);
    let arcs: Vec<_> = (0..42)
        .map(|arc| {
            (
                1 + arc / 3,
                rng.random_range(0..=arc / 3) / 2,
                whole(rng, 4.0, 15.0) / 16.0,
            )
        })
        .collect();
    let caught = pick(rng, &[0.0, 0.25, 0.5]);
    let budget = arcs
        .iter()
        .map(|_| term(draft.variable(Kind::Binary, (0.0, 1.0), 0.0), 1.0))
        .collect();
    draft.row(-INF, budget, 2.0);
    draft.recourse();
    let starts: Vec<_> = (0..scenarios).map(|_| rng.random_range(1..NODES)).collect();
    let chances: Vec<_> = (0..NODES)
        .map(|node| {
            draft.variable(
                Kind::Continuous,
                (f64::from(node == 0), pick(rng, &[1.0, INF])),
                0.0,
            )
        })
        .collect();
    for (node, &chance) in chances.iter().enumerate() {
        let weight = draft.random(
            &starts
                .iter()
                .map(|&start| 100.0 * f64::from(start == node))
                .collect::<Vec<_>>(),
        );
        draft.data.second.objective.terms.push(term(chance, weight));
    }
    for (sensor, &(from, to, reliability)) in arcs.iter().enumerate() {
        let step = |factor: f64| {
            vec![
                term(chances[from], 1.0),
                term(chances[to], -factor * reliability),
            ]
        };
        draft.row(
            0.0,
            [step(1.0), vec![term(sensor, (1.0 - caught) * reliability)]].concat(),
            INF,
        );
        if caught > 0.0 {
            draft.row(0.0, step(caught), INF);
        }
    }
    let cost = |sensors: [usize; 2]| {
        let mut best = [0.0_f64; NODES];
        best[0] = 1.0;
        for (arc, &(from, to, reliability)) in arcs.iter().enumerate() {
            best[from] = best[from]
                .max(best[to] * reliability * if sensors.contains(&arc) { caught } else { 1.0 });
        }
        draft.expected(|scenario| 100.0 * best[starts[scenario]])
    };
    let optimum = (0..42)
        .flat_map(|a| (0..a).map(move |b| [a, b]))
        .map(cost)
        .fold(INF, f64::min);
    draft.with_optimum(optimum)
}

/// Two plants serve a demand at a squared cost, or it is lost. The squares are perspectives or plain,
/// and at times a further row joins the plants, which is one too many for the knapsack kernel.
pub fn squared_service(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = rng.random_range(0..4);
    let mut draft = Draft::new(rng, scenarios);
    let (prices, curvatures, tolls) = (
        wholes(rng, 2, 1.0, 40.0),
        wholes(rng, 2, 1.0, 5.0),
        wholes(rng, 2, 0.0, 3.0),
    );
    let (demands, penalty, room) = (
        wholes(rng, draft.outcomes(), 1.0, 12.0),
        whole(rng, 5.0, 40.0),
        whole(rng, 2.0, 9.0),
    );
    let (most, is_perspective, joint) = (
        pick(rng, &[1, 1, 2]),
        rng.random_bool(0.5),
        pick(rng, &[INF, INF, 5.0]),
    );
    let x = [0, 1].map(|plant| draft.variable(Kind::Integer, (0.0, most as f64), prices[plant]));
    draft.recourse();
    let served = [0, 1].map(|plant| {
        let y = draft.variable(Kind::Continuous, (0.0, INF), tolls[plant]);
        draft.row(-INF, vec![term(y, 1.0), term(x[plant], -room)], 0.0);
        if is_perspective || rng.random_bool(0.5) {
            let t = draft.variable(Kind::Continuous, (0.0, INF), curvatures[plant]);
            draft.square(rng, y, t, is_perspective.then_some(x[plant]));
        } else {
            draft.squared_cost(y, curvatures[plant]);
        }
        term(y, 1.0)
    });
    let (lost, demand) = (
        draft.variable(Kind::Continuous, (0.0, INF), penalty),
        draft.random(&demands),
    );
    draft.row(demand, [&served[..], &[term(lost, 1.0)]].concat(), demand);
    if joint.is_finite() {
        draft.row(-INF, served.to_vec(), joint);
    }
    let recourse = |x: &[f64], demand: f64| {
        let curvature = |plant: usize| {
            curvatures[plant]
                / if is_perspective {
                    x[plant].max(1.0)
                } else {
                    1.0
                }
        };
        let net = |plant: usize, y: f64| (curvature(plant) * y + tolls[plant] - penalty) * y;
        let second = |left: f64| {
            net(
                1,
                ((penalty - tolls[1]) / (2.0 * curvature(1)))
                    .min(left)
                    .min(room * x[1])
                    .max(0.0),
            )
        };
        let total = demand.min(joint);
        penalty * demand
            + least(Kind::Continuous, (0.0, total.min(room * x[0])), |y| {
                net(0, y) + second(total - y)
            })
    };
    let optimum = enumerate(2, most + 1, |x| {
        dot(&prices, x) + draft.expected(|outcome| recourse(x, demands[outcome]))
    });
    draft.with_optimum(optimum)
}

/// Items are chosen under a budget on their weight plus a norm of their spreads. At times they may be taken twice.
pub fn risky_knapsack(rng: &mut ChaCha8Rng) -> Known {
    let mut draft = Draft::new(rng, 0);
    let (gains, weights, spreads) = (
        wholes(rng, 6, -30.0, -1.0),
        wholes(rng, 6, 0.0, 5.0),
        wholes(rng, 6, -9.0, 9.0),
    );
    let (most, p, base, budget) = (
        pick(rng, &[1, 1, 2]),
        pick(rng, &[2.0, 2.0, 3.0]),
        pick(rng, &[0.0, 3.0]),
        whole(rng, 5.0, 25.0) + 0.137,
    );
    gains
        .iter()
        .for_each(|&gain| _ = draft.variable(Kind::Integer, (0.0, most as f64), gain));
    let rows = spreads.iter().enumerate().map(|(item, &spread)| NormRow {
        terms: vec![term(item, spread)],
        target: 0.0.into(),
    });
    let terms = weights
        .iter()
        .enumerate()
        .map(|(item, weight)| term(item, -weight))
        .collect();
    draft.data.first.norms.push(Norm {
        name: None,
        p,
        rows: rows
            .chain([NormRow {
                terms: Vec::new(),
                target: base.into(),
            }])
            .collect(),
        role: Role::AtMost(Affine {
            terms,
            constant: budget.into(),
        }),
    });
    let optimum = enumerate(6, most + 1, |x| {
        let powers = x
            .iter()
            .zip(&spreads)
            .map(|(x, spread)| x * spread)
            .chain([base])
            .map(|entry| entry.abs().powf(p));
        if powers.sum::<f64>().powf(1.0 / p) + dot(&weights, x) <= budget {
            dot(&gains, x)
        } else {
            INF
        }
    });
    draft.with_optimum(optimum)
}

/// An order passes down a chain of copies before it is sold. A long chain is presolved, and a large
/// table is sampled and remembers its cuts. At times half of the demand must be met.
pub fn supply_chain(rng: &mut ChaCha8Rng) -> Known {
    let (scenarios, length) = pick(rng, &[(3, 520), (2, 520), (520, 30)]);
    let mut draft = Draft::new(rng, scenarios.min(3));
    if scenarios > 3 {
        (draft.data.ambiguity, draft.data.scenarios.probabilities) =
            (None, vec![1.0 / scenarios as f64; scenarios]);
    }
    let (demands, price, share) = (
        wholes(rng, scenarios, 10.0, 900.0),
        whole(rng, 2.0, 9.0),
        pick(rng, &[0.0, 0.5]),
    );
    let mut stock = draft.variable(Kind::Continuous, (0.0, 1000.0), 1.0);
    draft.recourse();
    for link in 0..length {
        let next = draft.variable(
            Kind::Continuous,
            (0.0, INF),
            if link + 1 == length { -price } else { 0.0 },
        );
        draft.row(
            if link == 0 { -INF } else { 0.0 },
            vec![term(next, 1.0), term(stock, -1.0)],
            0.0,
        );
        stock = next;
    }
    let sides = [share, 1.0].map(|share| {
        draft.random(
            &demands
                .iter()
                .map(|demand| share * demand)
                .collect::<Vec<_>>(),
        )
    });
    draft.row(sides[0], vec![term(stock, 1.0)], sides[1]);
    let smallest = share * demands.iter().copied().fold(0.0, f64::max);
    let optimum = least(Kind::Continuous, (smallest, 1000.0), |order| {
        order + draft.expected(|scenario| -price * order.min(demands[scenario]))
    });
    draft.with_optimum(optimum)
}
