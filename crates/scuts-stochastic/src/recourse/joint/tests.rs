//! The cuts of joint programs, and the solves that use them, against enumeration.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{Model, Status, check_scenario};

use super::*;
use crate::{Settings, solve};

const LINKS: usize = 4;
const RECOURSE: usize = 5;
const SCENARIOS: usize = 3;

/// Every point with this many entries from 0 to 2.
fn grid(length: usize) -> impl Iterator<Item = Vec<f64>> {
    let digits = move |code: usize| {
        (0..length as u32).map(move |place| (code / 3_usize.pow(place) % 3) as f64)
    };
    (0..3_usize.pow(length as u32)).map(move |code| digits(code).collect())
}

/// Three knapsacks whose room the first stage buys. The seed also picks the units of the rows and the costs.
fn knapsacks(seed: u64) -> Model {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let [row_unit, cost_unit] = [seed, seed / 3].map(|draw| [1.0, 0.01, 1000.0][draw as usize % 3]);
    let mut terms = |name: char, count: usize, unit: f64| {
        let term = |j| {
            format!(
                r#""{name}{j}": {}"#,
                unit * f64::from(random.random_range(3..30))
            )
        };
        (0..count).map(term).collect::<Vec<_>>().join(",")
    };
    let variables = |name: char, count: usize| {
        let variable = |j| format!(r#"{{"name": "{name}{j}", "type": "integer", "upper": 2}}"#);
        (0..count).map(variable).collect::<Vec<_>>().join(",")
    };
    let rows = [0, 1, 2].map(|row| {
        let [own, linked] = [terms('y', RECOURSE, row_unit), terms('x', LINKS, -row_unit)];
        format!(r#"{{"terms": {{{own}, {linked}}}, "upper": "b{row}"}}"#)
    });
    let costs = [
        terms('x', LINKS, cost_unit),
        terms('y', RECOURSE, -cost_unit),
    ];
    let sides = [(); SCENARIOS]
        .map(|()| [(); 3].map(|()| row_unit * (f64::from(random.random_range(0..25)) + 0.5)));
    let text = format!(
        r#"{{"format": "tss-cmip", "version": 1,
            "first_stage": {{"variables": [{}], "objective": {{"terms": {{{}}}}}}},
            "second_stage": {{"variables": [{}], "objective": {{"terms": {{{}}}}}, "constraints": [{}]}},
            "scenarios": {{"columns": ["b0", "b1", "b2"], "rows": {sides:?}}}}}"#,
        variables('x', LINKS),
        costs[0],
        variables('y', RECOURSE),
        costs[1],
        rows.join(","),
    );
    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    scuts_formats::read_model(file.path()).unwrap()
}

fn recourse_cost(model: &Model, scenario: usize, x: &[f64]) -> f64 {
    let costs = grid(RECOURSE).filter_map(|y| check_scenario(model, scenario, x, &y));
    costs.fold(f64::INFINITY, f64::min)
}

#[test]
fn every_cut_holds_at_every_decision_and_each_strength_adds_to_the_last() {
    let (stop, mut gains) = (Stop::default(), [0; 3]);
    for seed in 0..27 {
        let (model, random) = (knapsacks(seed), &mut ChaCha8Rng::seed_from_u64(seed));
        let formulation = Formulation::with_cuts(&model, usize::MAX);
        let costs: Vec<_> = grid(LINKS)
            .map(|x| (recourse_cost(&model, 0, &x), x))
            .collect();
        let size = costs
            .iter()
            .fold(0.0, |size: f64, cost| size.max(cost.0.abs()));
        let mut joint = Joint::new(&formulation, 0, &stop);
        for _ in 0..4 {
            let at = [(); LINKS].map(|()| f64::from(random.random_range(0..5)) / 4.0);
            let strengths = [
                Strength::Projected,
                Strength::Separated,
                Strength::Strengthened,
                Strength::Lagrangian,
            ];
            let bounds = strengths.map(|strength| {
                let mut slope = [0.0; LINKS];
                let bound = joint
                    .bound(&at, strength, &mut slope, &stop, &mut 0)
                    .unwrap();
                for (cost, x) in &costs {
                    let cut = bound + dot(&slope, x) - dot(&slope, &at);
                    assert!(
                        cut <= cost + 1e-8 * size,
                        "seed {seed}, {strength:?}: {cut} above {cost} at {x:?}"
                    );
                }
                bound
            });
            for (gain, pair) in gains.iter_mut().zip(bounds.windows(2)) {
                *gain += usize::from(pair[1] > pair[0] + 1e-3 * size);
            }
        }
    }
    assert!(gains.iter().all(|&count| count >= 10), "{gains:?}");
}

#[test]
fn a_solve_with_those_cuts_finds_the_enumerated_optimum() {
    for seed in 0..27 {
        let model = knapsacks(seed);
        assert!(can_be_joint(&Formulation::with_cuts(&model, usize::MAX)));
        let prices: Vec<_> = (model.first.objective.terms.iter())
            .map(|term| term.coefficient.fixed().unwrap())
            .collect();
        let total = |x: Vec<f64>| {
            let recourse = (0..SCENARIOS).map(|scenario| recourse_cost(&model, scenario, &x));
            dot(&prices, &x) + recourse.sum::<f64>() / SCENARIOS as f64
        };
        let right = grid(LINKS).map(total).fold(f64::INFINITY, f64::min);
        let solution = solve(&model, &Settings::default()).unwrap();
        let found = solution.objective.unwrap();
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        assert!(
            (found - right).abs() <= 1e-4 * right.abs() + 1e-6,
            "seed {seed}: {found} for {right}"
        );
    }
}
