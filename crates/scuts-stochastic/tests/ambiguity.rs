//! CVaR, total-variation and Wasserstein sets against enumeration of the decisions and of the sets' vertices.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{
    Affine, Ambiguity, Constraint, Distances, Kind, Method, Model, ModelData, Norm, NormRow,
    Number, Role, Scenarios, Sense, Solution, Stage, Status, Term, Variable,
};
use scuts_stochastic::{Settings, solve};

const MOST: i32 = 3;
const METHODS: [Method; 4] = [
    Method::NoScut,
    Method::WithScuts,
    Method::Benders,
    Method::Extensive,
];

/// Two stocks `x` are bought, and `y_k <= x_k` of each sold at a random unit cost, missing random demands by a p-norm.
fn model(random: &mut ChaCha8Rng, scenarios: usize) -> ModelData {
    let sense = if random.random_bool(0.3) {
        Sense::Maximize
    } else {
        Sense::Minimize
    };
    let mut number = |range: std::ops::Range<i32>| f64::from(random.random_range(range)) / 10.0;
    let variable = |name: &str| Variable {
        name: name.into(),
        kind: Kind::Integer,
        lower: 0.0.into(),
        upper: f64::from(MOST).into(),
    };
    let term = |variable, coefficient: Number| Term {
        variable,
        coefficient,
    };
    let first = Stage {
        variables: vec![variable("a"), variable("b")],
        objective: Affine {
            terms: (0..2)
                .map(|k| term(k, (sense.sign() * number(1..20)).into()))
                .collect(),
            ..Affine::default()
        },
        ..Stage::default()
    };
    let within = |k: usize| Constraint {
        name: None,
        terms: vec![term(k, (-1.0).into()), term(2 + k, 1.0.into())],
        lower: f64::NEG_INFINITY.into(),
        upper: 0.0.into(),
    };
    let rows = (0..2)
        .map(|k| NormRow {
            terms: vec![term(2 + k, 1.0.into())],
            target: Number::Column(k),
        })
        .collect();
    let second = Stage {
        variables: vec![variable("u"), variable("v")],
        objective: Affine {
            terms: vec![term(2, Number::Column(2))],
            ..Affine::default()
        },
        constraints: (0..2).map(within).collect(),
        norms: vec![Norm {
            name: None,
            p: if number(0..10) < 0.5 { 1.0 } else { 2.0 },
            rows,
            role: Role::Weight((3.0 * sense.sign()).into()),
        }],
    };
    let values: Vec<_> = (0..scenarios)
        .flat_map(|_| [number(0..40), number(0..40), number(-10..10)])
        .collect();
    let masses: Vec<f64> = (0..scenarios)
        .map(|scenario| number(i32::from(scenario == 0)..4))
        .collect();
    let probabilities = masses
        .iter()
        .map(|mass| mass / masses.iter().sum::<f64>())
        .collect();
    let columns = ["d", "e", "g"].map(String::from).to_vec();
    ModelData {
        sense,
        first,
        second,
        scenarios: Scenarios {
            columns,
            names: None,
            probabilities,
            values: values.into(),
        },
        ..ModelData::default()
    }
}

fn ambiguity(random: &mut ChaCha8Rng, scenarios: usize) -> Ambiguity {
    let mut tenths = |most: u32| f64::from(random.random_range(0..=most)) / 10.0;
    let distances = match (10.0 * tenths(6)) as u32 {
        0 | 1 => {
            return Ambiguity::Cvar {
                level: tenths(9),
                weight: tenths(14).min(1.0),
            };
        }
        2 => return Ambiguity::TotalVariation { radius: tenths(11) },
        3 => Distances::Norm(1.0),
        4 => Distances::Norm(2.0),
        5 => Distances::Norm(f64::INFINITY),
        _ => Distances::Matrix(
            (0..scenarios)
                .map(|i| {
                    (0..scenarios)
                        .map(|j| if i == j { 0.0 } else { tenths(20) })
                        .collect()
                })
                .collect(),
        ),
    };
    Ambiguity::Wasserstein {
        radius: tenths(15),
        distances,
    }
}

/// Each scenario picks one of its `(value, usage)` options, and they may use `budget` in all. At a vertex
/// at most one of them mixes two options.
fn best_vertex(options: &[Vec<(f64, f64)>], budget: f64, is_exact: bool) -> f64 {
    let mut best = f64::NEG_INFINITY;
    for mut code in 0..options.iter().map(Vec::len).product() {
        let mut pick = |own: &Vec<(f64, f64)>| {
            let picked = own[code % own.len()];
            code /= own.len();
            picked
        };
        let picks: Vec<_> = options.iter().map(&mut pick).collect();
        let (value, usage) = picks
            .iter()
            .fold((0.0, 0.0), |sum, pick| (sum.0 + pick.0, sum.1 + pick.1));
        if usage <= budget + 1e-12 && (!is_exact || usage >= budget - 1e-12) {
            best = best.max(value);
        }
        for (own, picked) in options.iter().zip(picks) {
            for other in own {
                let share = (budget - usage) / (other.1 - picked.1);
                if (0.0..=1.0).contains(&share) {
                    best = best.max(value + share * (other.0 - picked.0));
                }
            }
        }
    }
    best
}

fn worst(data: &ModelData, costs: &[f64]) -> f64 {
    let (table, all) = (&data.scenarios, 0..costs.len());
    let moves = |distance: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<_>> {
        let from = |i: usize| {
            all.clone()
                .map(|j| {
                    (
                        table.probabilities[i] * costs[j],
                        table.probabilities[i] * distance(i, j),
                    )
                })
                .collect()
        };
        all.clone().map(from).collect()
    };
    match data.ambiguity.as_ref().unwrap() {
        Ambiguity::Cvar { level, weight } => {
            let ends = |(p, cost): (&f64, &f64)| {
                [0.0, weight * p / (1.0 - level)]
                    .map(|tail| (1.0 - weight) * p + tail)
                    .map(|q| (q * cost, q))
                    .to_vec()
            };
            best_vertex(
                &table
                    .probabilities
                    .iter()
                    .zip(costs)
                    .map(ends)
                    .collect::<Vec<_>>(),
                1.0,
                true,
            )
        }
        Ambiguity::TotalVariation { radius } => {
            best_vertex(&moves(&|i, j| f64::from(i != j)), *radius, false)
        }
        Ambiguity::Wasserstein {
            radius,
            distances: Distances::Matrix(rows),
        } => best_vertex(&moves(&|i, j| rows[i][j]), *radius, false),
        Ambiguity::Wasserstein {
            radius,
            distances: Distances::Norm(p),
        } => {
            let distance = |i, j| {
                scuts_model::p_norm(
                    *p,
                    table
                        .gathered(i)
                        .iter()
                        .zip(table.gathered(j))
                        .map(|(a, b)| a - b),
                )
            };
            best_vertex(&moves(&distance), *radius, false)
        }
        Ambiguity::Finite(_) | Ambiguity::Wasserstein { .. } => unreachable!(),
    }
}

/// The optimum of the minimisation, by enumeration.
fn optimum(data: &ModelData) -> f64 {
    let (sign, p) = (data.sense.sign(), data.second.norms[0].p);
    let grid = |a: i32, b: i32| (0..=a).flat_map(move |u| (0..=b).map(move |v| (u, v)));
    let total = |(a, b): (i32, i32)| {
        let cost = |scenario: usize| {
            let row = data.scenarios.gathered(scenario);
            let at = |(u, v): (i32, i32)| {
                sign * row[2] * f64::from(u)
                    + 3.0
                        * ((f64::from(u) - row[0]).abs().powf(p)
                            + (f64::from(v) - row[1]).abs().powf(p))
                        .powf(1.0 / p)
            };
            grid(a, b).map(at).fold(f64::INFINITY, f64::min)
        };
        let first: f64 = data
            .first
            .objective
            .terms
            .iter()
            .zip([a, b])
            .map(|(term, x)| sign * term.coefficient.at(&[]) * f64::from(x))
            .sum();
        first
            + worst(
                data,
                &(0..data.scenarios.len()).map(cost).collect::<Vec<_>>(),
            )
    };
    grid(MOST, MOST).map(total).fold(f64::INFINITY, f64::min)
}

/// Solves, and checks that the worst-case probabilities are a distribution that gives the objective.
fn run(data: &ModelData, method: Method) -> Solution {
    let mut settings = Settings::default();
    (settings.method, settings.gap, settings.threads) = (method, 1e-6, Some(1));
    let solution = solve(&Model::new(data.clone()).unwrap(), &settings).unwrap();
    assert_eq!(solution.method, method);
    assert!(
        solution.status == Status::Optimal
            || (method, solution.status) == (Method::WithScuts, Status::Approximate)
    );
    if data.ambiguity.is_some() {
        let terms = data
            .first
            .objective
            .terms
            .iter()
            .zip(&solution.point.as_ref().unwrap().first);
        let first: f64 = terms.map(|(term, x)| term.coefficient.at(&[]) * x).sum();
        let second: f64 = solution
            .worst_case
            .iter()
            .zip(&solution.costs)
            .map(|(p, cost)| p * cost)
            .sum();
        assert!((solution.worst_case.iter().sum::<f64>() - 1.0).abs() < 1e-9);
        assert!((first + second - solution.objective.unwrap()).abs() < 1e-9);
    }
    solution
}

fn assert_finds(data: &ModelData, method: Method, optimum: f64, seed: u64) {
    let solution = run(data, method);
    let [objective, bound] = [solution.objective, solution.bound]
        .map(|value| data.sense.sign() * value.unwrap() - optimum);
    let most = if solution.status == Status::Optimal {
        1e-4
    } else {
        f64::INFINITY
    };
    assert!(
        (-3e-5..most).contains(&objective) && bound < 3e-5,
        "seed {seed}, {method:?}: {objective}, {bound}"
    );
}

#[test]
fn every_method_agrees_with_enumeration() {
    for seed in 0..std::env::var("SCUTS_MODELS").map_or(200, |count| count.parse().unwrap()) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let scenarios = random.random_range(1..=4);
        let data = ModelData {
            ambiguity: Some(ambiguity(&mut random, scenarios)),
            ..model(&mut random, scenarios)
        };
        let optimum = optimum(&data);
        METHODS
            .into_iter()
            .for_each(|method| assert_finds(&data, method, optimum, seed));
    }
}

/// With more scenarios than groups, the decomposition's worst distribution meets the extensive form's dual.
#[test]
fn grouped_cuts_agree_with_the_extensive_form() {
    for seed in 0..20 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut data = ModelData {
            ambiguity: Some(ambiguity(&mut random, 45)),
            ..model(&mut random, 45)
        };
        data.second.norms[0].p = 1.0;
        assert_finds(
            &data,
            Method::Benders,
            data.sense.sign() * run(&data, Method::Extensive).objective.unwrap(),
            seed,
        );
    }
}

#[test]
fn radius_zero_and_level_zero_give_the_nominal_optimum() {
    for seed in 0..10 {
        let nominal = model(&mut ChaCha8Rng::seed_from_u64(seed), 4);
        let optimum = nominal.sense.sign() * run(&nominal, Method::NoScut).objective.unwrap();
        let wasserstein = Ambiguity::Wasserstein {
            radius: 0.0,
            distances: Distances::Norm(2.0),
        };
        for set in [
            Ambiguity::Cvar {
                level: 0.0,
                weight: 1.0,
            },
            Ambiguity::TotalVariation { radius: 0.0 },
            wasserstein,
        ] {
            let data = ModelData {
                ambiguity: Some(set),
                ..nominal.clone()
            };
            METHODS
                .into_iter()
                .for_each(|method| assert_finds(&data, method, optimum, seed));
        }
    }
}
