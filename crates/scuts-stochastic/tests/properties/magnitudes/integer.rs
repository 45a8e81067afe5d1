//! Integer recourse for boxes, capacity rows and hidden absolute values, with optima by enumeration.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{Kind, Number, Term};

use super::Known;
use super::draft::{Draft, INF, whole};
use super::linear::best_subset;
use crate::random::{pick, term};

fn table(
    rng: &mut ChaCha8Rng,
    rows: usize,
    columns: usize,
    least: f64,
    most: f64,
) -> Vec<Vec<f64>> {
    (0..rows)
        .map(|_| (0..columns).map(|_| whole(rng, least, most)).collect())
        .collect()
}

/// The least of `cost + end(loads)` over all ways to give each task one of its `(resource, size, cost)` options.
fn assign(
    tasks: &[Vec<(usize, f64, f64)>],
    loads: &mut [f64],
    end: &impl Fn(&[f64]) -> f64,
) -> f64 {
    let Some((options, rest)) = tasks.split_first() else {
        return end(loads);
    };
    let mut best = INF;
    for &(resource, size, cost) in options {
        loads[resource] += size;
        best = best.min(cost + assign(rest, loads, end));
        loads[resource] -= size;
    }
    best
}

/// Two continuous capacities, and tasks that take one of them or are refused. At times too much
/// capacity is fined, so that the cost is not monotone.
pub fn capacities(rng: &mut ChaCha8Rng) -> Known {
    let (scenarios, tasks) = (rng.random_range(1..5), rng.random_range(2..4));
    let mut draft = Draft::new(rng, scenarios);
    let (prices, charge) = (table(rng, 1, 2, 1.0, 6.0).remove(0), pick(rng, &[0.0, 7.0]));
    let budget = pick(rng, &[100.0, 4.1, 6.1]);
    let x = [0, 1].map(|r| draft.variable(Kind::Continuous, (0.0, 10.0), prices[r]));
    let open = draft.variable(Kind::Binary, (0.0, 1.0), charge);
    draft.row(-INF, vec![term(x[0], 1.0), term(open, -10.0)], 0.0);
    draft.row(-INF, vec![term(x[0], 1.0), term(x[1], 1.0)], budget);
    draft.recourse();
    let quarters = table(rng, tasks, scenarios, 0.0, 12.0);
    let size = |task: usize, scenario: usize| quarters[task][scenario] / 4.0;
    let (costs, refusal) = (table(rng, tasks, 2, 0.0, 5.0), pick(rng, &[9.0, 30.0, INF]));
    // The second resource may draw on both capacities.
    let share = pick(rng, &[0.0, 1.0]);
    let mut loads = [vec![term(x[0], -1.0)], vec![term(x[1], -1.0)]];
    loads[1].extend((share > 0.0).then(|| term(x[0], -1.0)));
    let refusal_kind = pick(rng, &[Kind::Binary, Kind::Binary, Kind::Continuous]);
    for (task, costs) in costs.iter().enumerate() {
        let sizes = draft.random(
            &(0..scenarios)
                .map(|scenario| size(task, scenario))
                .collect::<Vec<_>>(),
        );
        let mut choice = Vec::new();
        for (load, &cost) in loads.iter_mut().zip(costs) {
            let y = draft.variable(Kind::Binary, (0.0, 1.0), cost);
            load.push(term(y, sizes));
            choice.push(term(y, 1.0));
        }
        choice.extend(
            refusal
                .is_finite()
                .then(|| term(draft.variable(refusal_kind, (0.0, 1.0), refusal), 1.0)),
        );
        draft.row(1.0, choice, 1.0);
    }
    loads
        .into_iter()
        .for_each(|load| draft.row(-INF, load, 0.0));
    let fine = pick(rng, &[0.0, 0.0, 0.0, 5.0]);
    if fine > 0.0 {
        let is_fined = draft.variable(Kind::Binary, (0.0, 1.0), fine);
        draft.row(-INF, vec![term(x[0], 1.0), term(is_fined, -10.0)], 2.1);
    }
    let recourse = |have: [f64; 2], scenario: usize| {
        let options = |task: usize| {
            vec![
                (0, size(task, scenario), costs[task][0]),
                (1, size(task, scenario), costs[task][1]),
                (0, 0.0, refusal),
            ]
        };
        let end = |loads: &[f64]| {
            if loads[0] <= have[0] && loads[1] <= have[1] + share * have[0] {
                0.0
            } else {
                INF
            }
        };
        assign(
            &(0..tasks).map(options).collect::<Vec<_>>(),
            &mut [0.0; 2],
            &end,
        ) + if have[0] > 2.1 { fine } else { 0.0 }
    };
    let cost = |have: [f64; 2]| {
        let costs: Vec<f64> = (0..scenarios)
            .map(|scenario| recourse(have, scenario))
            .collect();
        match costs.contains(&INF) || have[0] + have[1] > budget {
            true => INF,
            false => {
                prices[0] * have[0]
                    + prices[1] * have[1]
                    + if have[0] > 0.0 { charge } else { 0.0 }
                    + draft.expected(|scenario| costs[scenario])
            }
        }
    };
    // Every vertex lies on the grid of quarters, or has the first capacity at the fine's threshold.
    let grid =
        (0..=36).flat_map(|a| (0..=36).map(move |b| [f64::from(a) / 4.0, f64::from(b) / 4.0]));
    let at_threshold = (9..=36).map(|b| [2.1, f64::from(b) / 4.0 - 2.1 + 1e-13]);
    let optimum = grid.chain(at_threshold).map(cost).fold(INF, f64::min);
    draft.with_optimum(optimum)
}

/// Three servers that binaries open or close, and ten clients who may be absent. A server may be
/// overloaded at a price that is at times worth paying. Scenarios often repeat.
pub fn servers(rng: &mut ChaCha8Rng) -> Known {
    const CLIENTS: usize = 10;
    let scenarios = rng.random_range(1..5);
    let mut draft = Draft::new(rng, scenarios);
    let (charges, capacity) = (
        table(rng, 1, 3, 5.0, 40.0).remove(0),
        whole(rng, 25.0, 70.0),
    );
    let (penalty, closes) = (pick(rng, &[1000.0, 1.5, 0.5, INF]), rng.random_bool(0.3));
    let x: Vec<usize> = charges
        .iter()
        .map(|&charge| {
            draft.variable(
                Kind::Binary,
                (0.0, 1.0),
                if closes { -charge } else { charge },
            )
        })
        .collect();
    draft.data.first.objective.constant = if closes {
        charges.iter().sum::<f64>()
    } else {
        0.0
    }
    .into();
    draft.recourse();
    let sizes = table(rng, CLIENTS, 3, 0.0, 25.0);
    let revenues = if rng.random_bool(0.5) {
        sizes.clone()
    } else {
        table(rng, CLIENTS, 3, 0.0, 25.0)
    };
    let kinds = table(rng, 3, CLIENTS, 0.3, 1.0);
    let present: Vec<&Vec<f64>> = (0..scenarios)
        .map(|_| &kinds[rng.random_range(0..3)])
        .collect();
    let mut loads: Vec<Vec<Term>> = x
        .iter()
        .map(|&x| vec![term(x, if closes { capacity } else { -capacity })])
        .collect();
    for client in 0..CLIENTS {
        let y = [0, 1, 2]
            .map(|server| draft.variable(Kind::Binary, (0.0, 1.0), -revenues[client][server]));
        (0..3).for_each(|server| loads[server].push(term(y[server], sizes[client][server])));
        let side = draft.random(
            &present
                .iter()
                .map(|present| present[client])
                .collect::<Vec<_>>(),
        );
        draft.row(side, y.map(|y| term(y, 1.0)).to_vec(), side);
    }
    for mut load in loads {
        load.extend(
            penalty
                .is_finite()
                .then(|| term(draft.variable(Kind::Continuous, (0.0, INF), penalty), -1.0)),
        );
        draft.row(-INF, load, if closes { capacity } else { 0.0 });
    }
    let optimum = best_subset(3, |open| {
        let over = |server: usize, load: f64| {
            load - if open.contains(&server) {
                capacity
            } else {
                0.0
            }
        };
        let end = |loads: &[f64]| {
            (0..3)
                .map(|server| over(server, loads[server]))
                .filter(|&over| over > 0.0)
                .map(|over| penalty * over)
                .sum()
        };
        let options = |client: usize| {
            (0..3)
                .map(|server| (server, sizes[client][server], -revenues[client][server]))
                .collect()
        };
        let recourse = |present: &&Vec<f64>| {
            assign(
                &(0..CLIENTS)
                    .filter(|&client| present[client] > 0.0)
                    .map(options)
                    .collect::<Vec<_>>(),
                &mut [0.0; 3],
                &end,
            )
        };
        let costs: Vec<f64> = present.iter().map(recourse).collect();
        match costs.contains(&INF) {
            true => INF,
            false => {
                open.iter().map(|&server| charges[server]).sum::<f64>()
                    + draft.expected(|scenario| costs[scenario])
            }
        }
    });
    draft.with_optimum(optimum)
}

/// Deviations of sums of two integers from random targets, in each linear spelling. Some have a
/// free band or are not unimodular.
pub fn deviations(rng: &mut ChaCha8Rng) -> Known {
    let scenarios = rng.random_range(1..5);
    let mut draft = Draft::new(rng, scenarios);
    let prices = table(rng, 1, 3, -2.0, 2.0).remove(0);
    let x = draft.variable(Kind::Integer, (0.0, 3.0), prices[0]);
    draft.recourse();
    let y = [1, 2].map(|j| draft.variable(Kind::Integer, (-3.0, 3.0), prices[j]));
    let (mut parts, mut summed) = (Vec::new(), Vec::new());
    for _ in 0..rng.random_range(1..4) {
        let a = pick(
            rng,
            &[
                [1.0, 1.0, 0.0],
                [0.0, 0.0, 1.0],
                [-1.0, 1.0, -1.0],
                [2.0, -1.0, 1.0],
                [1.0, 0.0, -1.0],
                [0.0, 1.0, 1.0],
            ],
        );
        let targets: Vec<f64> = (0..scenarios)
            .map(|_| whole(rng, -30.0, 30.0) / 8.0)
            .collect();
        let add = |draft: &mut Draft,
                   scale: f64,
                   band: f64,
                   others: &[(usize, f64)],
                   is_equation: bool| {
            let own = [x, y[0], y[1]]
                .into_iter()
                .zip(a)
                .filter(|entry| entry.1 != 0.0)
                .map(|(j, a)| term(j, scale * a));
            let terms = own.chain(others.iter().map(|&(j, a)| term(j, a))).collect();
            let side = draft.random(
                &targets
                    .iter()
                    .map(|target| scale * target - band)
                    .collect::<Vec<_>>(),
            );
            draft.row(
                side,
                terms,
                if is_equation {
                    side
                } else {
                    Number::Fixed(INF)
                },
            );
        };
        let (mut over, mut under) = (pick(rng, &[1.0, 2.0, 4.0]), pick(rng, &[1.0, 2.0, 8.0]));
        let (spelling, mut band) = (rng.random_range(0..6), 0.0);
        let mut slack = |cost: f64| draft.variable(Kind::Continuous, (0.0, INF), cost);
        match spelling {
            0 | 1 => {
                over = if spelling == 0 { over } else { -0.5 };
                let slacks = [(slack(under), 1.0), (slack(2.0 * over), -2.0)];
                add(&mut draft, 1.0, 0.0, &slacks, true);
            }
            2 => {
                let shortage = slack(under);
                add(&mut draft, 1.0, 0.0, &[(shortage, 1.0)], false);
                over = 0.0;
            }
            _ => {
                let d = slack(if spelling == 3 { 0.0 } else { 1.0 });
                summed.extend((spelling == 3).then(|| term(d, -1.0)));
                if spelling == 4 && rng.random_bool(0.5) {
                    (band, under) = (0.25, over);
                }
                add(&mut draft, -over, band, &[(d, 1.0)], false);
                add(&mut draft, under, band, &[(d, 1.0)], false);
            }
        }
        parts.push((a, targets, over, under, band));
    }
    if !summed.is_empty() {
        summed.push(term(draft.variable(Kind::Continuous, (0.0, INF), 1.0), 1.0));
        draft.row(0.0, summed, INF);
    }
    let cost = |point: [f64; 3], scenario: usize| {
        let dot = |a: &[f64]| (0..3).map(|j| a[j] * point[j]).sum::<f64>();
        let deviations = parts.iter().map(|(a, targets, over, under, band)| {
            let excess = dot(a) - targets[scenario];
            let cost = (over * excess).max(-under * excess) - band;
            if *band > 0.0 { cost.max(0.0) } else { cost }
        });
        dot(&prices) - prices[0] * point[0] + deviations.sum::<f64>()
    };
    let recourse = |x: f64, scenario: usize| {
        (0..49)
            .map(|k| cost([x, f64::from(k / 7 - 3), f64::from(k % 7 - 3)], scenario))
            .fold(INF, f64::min)
    };
    let optimum = [0.0, 1.0, 2.0, 3.0]
        .map(|x| prices[0] * x + draft.expected(|scenario| recourse(x, scenario)))
        .into_iter()
        .fold(INF, f64::min);
    draft.with_optimum(optimum)
}
