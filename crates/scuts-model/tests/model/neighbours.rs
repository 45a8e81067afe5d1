//! The indexed search of a Wasserstein metric, and the checker's dual over it, against all pairs.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{
    Ambiguity, Destination, Distances, Metric, Model, ModelData, Point, Scenarios, Settled, check,
    check_independently,
};

/// The depot over a table of this width. Its cells are few values, so that rows repeat and
/// distances tie, or else spread over very different scales.
fn model(random: &mut ChaCha8Rng, count: usize, width: usize) -> Model {
    let is_coarse = random.random_bool(0.3);
    let scales: Vec<_> = (0..width)
        .map(|_| 10f64.powi(random.random_range(-1..2)))
        .collect();
    let cell = |index: usize| match is_coarse {
        true => f64::from(random.random_range(0..3)),
        false => scales[index % width] * random.random::<f64>(),
    };
    let values: Vec<_> = (0..count * width).map(cell).collect();
    let mass = |scenario| f64::from(random.random_range(u8::from(scenario == 0)..4));
    let masses: Vec<_> = (0..count).map(mass).collect();
    let distances = match random.random_range(0..4) {
        0 => Distances::Norm(1.0),
        1 => Distances::Norm(2.0),
        2 => Distances::Norm(f64::INFINITY),
        _ => {
            let mut entry = |is_home| {
                if is_home {
                    0.0
                } else {
                    f64::from(random.random_range(0..50))
                }
            };
            let row = |from| (0..count).map(|to| entry(from == to)).collect();
            Distances::Matrix((0..count).map(row).collect())
        }
    };
    let radius = [0.0, 0.01, 0.3, 3.0, 1e4][random.random_range(0..5)];
    Model::new(ModelData {
        scenarios: Scenarios {
            columns: (0..width).map(|column| format!("c{column}")).collect(),
            names: None,
            probabilities: masses
                .iter()
                .map(|mass| mass / masses.iter().sum::<f64>())
                .collect(),
            values: values.into(),
        },
        ambiguity: Some(Ambiguity::Wasserstein { radius, distances }),
        ..crate::depot()
    })
    .unwrap()
}

/// Tables of one leaf and of many, narrower and wider than the tree's axes and than one block.
fn for_each_model(test: impl Fn(&Model, &Distances, f64, &mut ChaCha8Rng)) {
    for seed in 0..150 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let count = random.random_range(1..90);
        let model = model(&mut random, count, [2, 3, 8, 9, 75][seed as usize % 5]);
        let Some(Ambiguity::Wasserstein { radius, distances }) = &model.ambiguity else {
            unreachable!()
        };
        test(&model, distances, *radius, &mut random);
    }
}

/// Each scenario that has probability, with its distances.
fn all_pairs(model: &Model, distances: &Distances) -> Vec<(usize, Vec<f64>)> {
    let (table, all) = (&model.scenarios, 0..model.scenarios.len());
    let row = |from| {
        all.clone()
            .map(|to| distances.between(table, from, to))
            .collect()
    };
    let sources = all.clone().filter(|&from| table.probabilities[from] > 0.0);
    sources.map(|from| (from, row(from))).collect()
}

fn best_net(row: &[f64], costs: &[f64], price: f64) -> f64 {
    let nets = costs
        .iter()
        .zip(row)
        .map(|(cost, distance)| cost - price * distance);
    nets.fold(f64::NEG_INFINITY, f64::max)
}

/// Enough searches are made of one index that the later ones have its clearances.
#[test]
fn the_best_destination_is_that_of_all_pairs() {
    for_each_model(|model, distances, _, random| {
        let pairs = all_pairs(model, distances);
        for _ in 0..8 {
            let costs: Vec<f64> = (0..model.scenarios.len())
                .map(|_| random.random_range(-9.0..9.0))
                .collect();
            let all = model.destinations(distances, &costs);
            for (from, row) in &pairs {
                let (mut settled, mut known) = (Settled::default(), vec![Destination::home(*from)]);
                for price in [
                    1.0, 0.1, 0.3, 0.11, 0.105, 0.0, 0.02, 0.01, 30.0, 100.0, 3.0,
                ] {
                    let net = |to: &Destination| costs[to.scenario] - price * to.distance;
                    let best = *known
                        .iter()
                        .max_by(|a, b| net(a).total_cmp(&net(b)))
                        .unwrap();
                    let found = all.better(*from, price, best, &mut settled).unwrap_or(best);
                    assert!((found.distance - row[found.scenario]).abs() < 1e-10);
                    assert!((net(&found) - best_net(row, &costs, price)).abs() < 1e-9);
                    known.push(found);
                }
            }
        }
    });
}

#[test]
fn the_checker_takes_the_least_dual_over_all_pairs() {
    for_each_model(|model, distances, radius, random| {
        let pallets = (0..model.scenarios.len()).map(|_| f64::from(random.random_range(0..3)));
        let point = Point {
            first: vec![0.0],
            second: pallets.collect(),
        };
        let (checked, pairs) = (check(model, &point), all_pairs(model, distances));
        let dual = |price: f64| {
            let net = |(from, row): &(usize, Vec<f64>)| {
                model.scenarios.probabilities[*from] * best_net(row, &checked.costs, price)
            };
            radius * price + pairs.iter().map(net).sum::<f64>()
        };
        assert!((check_independently(model, &point).objective - checked.objective).abs() < 1e-9);
        let worst = checked.transported.as_ref().unwrap();
        let mean: f64 = worst
            .iter()
            .zip(&checked.costs)
            .map(|(p, cost)| p * cost)
            .sum();
        assert!((mean - checked.objective).abs() < 1e-9);
        assert!(worst.iter().all(|&p| p >= 0.0) && (worst.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        // The dual is convex in the price.
        let (mut low, mut high) = (0.0, 1e7);
        for _ in 0..120 {
            let third = (high - low) / 3.0;
            match dual(low + third) <= dual(high - third) {
                true => high -= third,
                false => low += third,
            }
        }
        assert!(
            (checked.objective - dual(high)).abs() < 1e-8,
            "{} {}",
            checked.objective,
            dual(high)
        );
    });
}
