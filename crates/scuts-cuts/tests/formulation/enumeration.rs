//! Seeded tiny models against enumeration. `SCUTS_SEEDS` sets how many are tried.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_cuts::{Block, Formulation, Hull, Relax, Separable};
use scuts_model::{Ambiguity, Model, Role, Stage, Term, p_norm};

use crate::build::{INF, is_close, recourse, relaxation};
use crate::random::model;

/// Data here has few digits, so a row either holds up to rounding or is clearly violated.
const ROUNDING: f64 = 1e-9;

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("SCUTS_SEEDS").map_or(400, |count| count.parse().unwrap())
}

/// Every value of each integer variable within its bounds, by a few of each continuous one.
fn points(stage: &Stage, parameters: &[f64]) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new()];
    for variable in &stage.variables {
        let (lower, upper) = (variable.lower.at(parameters), variable.upper.at(parameters));
        let mut values = if variable.is_integer() {
            (-2..=2).map(f64::from).collect()
        } else {
            vec![lower, 0.37, upper]
        };
        values.retain(|value| (lower..=upper).contains(value));
        values.dedup();
        let extended = |point: &Vec<f64>| {
            let longer = values.iter().map(|&value| [&point[..], &[value]].concat());
            longer.collect::<Vec<_>>()
        };
        points = points.iter().flat_map(extended).collect();
    }
    points
}

/// A stage's cost as one to minimise, from the model alone; infinite where a row is violated.
fn cost(model: &Model, stage: &Stage, parameters: &[f64], point: &[f64]) -> f64 {
    let sum = |terms: &[Term]| -> f64 {
        let product = |term: &Term| term.coefficient.at(parameters) * point[term.variable];
        terms.iter().map(product).sum()
    };
    let mut holds = stage.constraints.iter().all(|row| {
        let sides = row.lower.at(parameters) - ROUNDING..row.upper.at(parameters) + ROUNDING;
        sides.contains(&sum(&row.terms))
    });
    let mut cost = sum(&stage.objective.terms) + stage.objective.constant.at(parameters);
    for norm in &stage.norms {
        let entries = (norm.rows.iter()).map(|row| sum(&row.terms) - row.target.at(parameters));
        let length = p_norm(norm.p, entries);
        match &norm.role {
            Role::Product(_) | Role::SquareWeight(_) => {
                unreachable!("these models spell their squares as norms")
            }
            Role::Weight(weight) => cost += weight.at(parameters) * length,
            Role::AtMost(limit) => {
                holds &= length <= sum(&limit.terms) + limit.constant.at(parameters) + ROUNDING;
            }
        }
    }
    if holds {
        model.sense.sign() * cost
    } else {
        INF
    }
}

fn recourse_cost(model: &Model, scenario: usize, x: &[f64], y: &[f64]) -> f64 {
    let parameters = model.scenarios.gathered(scenario);
    cost(model, &model.second, parameters, &[x, y].concat())
}

/// The second stage's cost on `x` that the first stage carries in place of a scenario's block.
fn moved_cost(model: &Model, scenario: usize, x: &[f64]) -> f64 {
    let parameters = model.scenarios.gathered(scenario);
    let terms = model.second.objective.terms.iter();
    let moved = terms
        .filter(|term| term.variable < x.len())
        .filter(|term| model.ambiguity.is_none() || term.coefficient.fixed().is_some())
        .map(|term| term.coefficient.at(parameters) * x[term.variable]);
    model.sense.sign() * moved.sum::<f64>()
}

/// Counts the comparisons made, since a solve that proves nothing is skipped.
#[derive(Default, Debug)]
struct Tally {
    finite: usize,
    infeasible: usize,
    skipped: usize,
}

impl Tally {
    fn compare(&mut self, found: Option<f64>, expected: f64, seed: u64) {
        let Some(found) = found else {
            self.skipped += 1;
            return;
        };
        assert!(
            is_close(found, expected),
            "seed {seed}: {found} for {expected}"
        );
        self.finite += usize::from(expected.is_finite());
        self.infeasible += usize::from(expected.is_infinite());
    }

    fn assert_thorough(&self) {
        let seeds = seeds().count();
        let is_varied = self.finite > seeds / 4 && self.infeasible > seeds / 100;
        assert!(is_varied && self.skipped * 50 < self.finite, "{self:?}");
    }
}

fn formulations(model: &Model) -> [Formulation; 3] {
    let cut = |scenarios| Formulation::with_cuts(model, scenarios);
    [Formulation::plain(model), cut(1), cut(2)]
}

/// No cut or rounding removes a point, admits one, or changes its cost.
#[test]
fn blocks_equal_the_model_at_integer_points() {
    let mut tally = Tally::default();
    // One block serves every model, so whatever it held before must not matter.
    let mut block = Block::default();
    for seed in seeds() {
        let (model, mut random) = (model(seed), ChaCha8Rng::seed_from_u64(seed));
        let decisions = points(&model.first, &[]);
        for formulation in formulations(&model) {
            for scenario in [0, 1, 0, 1] {
                let x = decisions.choose(&mut random).unwrap();
                let recourses = points(&model.second, model.scenarios.gathered(scenario));
                let y = recourses.choose(&mut random).unwrap();
                recourse(&formulation, scenario, x, &mut block);
                let found = relaxation(&block.program, y.iter().copied().enumerate());
                let expected = recourse_cost(&model, scenario, x, y);
                tally.compare(found, expected - moved_cost(&model, scenario, x), seed);
            }
        }
    }
    tally.assert_thorough();
}

#[test]
fn the_extensive_form_equals_the_model_at_integer_points() {
    let mut tally = Tally::default();
    for seed in seeds() {
        let (model, mut random) = (model(seed), ChaCha8Rng::seed_from_u64(seed));
        for formulation in formulations(&model) {
            let extensive = formulation.extensive(Relax::Exact);
            let x = points(&model.first, &[])
                .choose(&mut random)
                .unwrap()
                .clone();
            let mut fixed: Vec<_> = x.iter().copied().enumerate().collect();
            let costs = [0, 1].map(|scenario| {
                let recourses = points(&model.second, model.scenarios.gathered(scenario));
                let cost = |y: &[f64]| recourse_cost(&model, scenario, &x, y);
                let start = random.random_range(0..recourses.len());
                let feasible = recourses[start..].iter().find(|y| cost(y).is_finite());
                let y = feasible.unwrap_or(&recourses[0]);
                fixed.extend((extensive.starts[scenario]..).zip(y.iter().copied()));
                cost(y)
            });
            let expectation = |p: &Vec<f64>| p[0] * costs[0] + p[1] * costs[1];
            let second = match &model.ambiguity {
                _ if costs.contains(&INF) => INF,
                Some(Ambiguity::Finite(all)) => all.iter().map(expectation).fold(-INF, f64::max),
                _ => expectation(&model.scenarios.probabilities),
            };
            let expected = cost(&model, &model.first, &[], &x) + second;
            tally.compare(relaxation(&extensive.program, fixed), expected, seed);
        }
    }
    tally.assert_thorough();
}

/// The integer value comes from the block without cuts, solved at each value of its integers.
#[test]
fn where_the_hull_is_exact_the_relaxation_has_the_integer_value() {
    let mut tally = Tally::default();
    let (mut tight, mut loose) = (Block::default(), Block::default());
    let mut closed_gaps = 0;
    for seed in seeds() {
        let (model, mut random) = (model(seed), ChaCha8Rng::seed_from_u64(seed));
        let [plain, _, cut] = formulations(&model);
        let is_integer = |j: usize| model.second.variables[j].is_integer();
        let decisions = points(&model.first, &[]);
        for scenario in (0..2).filter(|&scenario| cut.hull(scenario) == Hull::Exact) {
            let recourses = points(&model.second, model.scenarios.gathered(scenario));
            for x in decisions.choose_multiple(&mut random, 3) {
                recourse(&cut, scenario, x, &mut tight);
                recourse(&plain, scenario, x, &mut loose);
                let value = |y: &Vec<f64>| {
                    if (0..y.len()).all(is_integer) {
                        let moved = moved_cost(&model, scenario, x);
                        return Some(recourse_cost(&model, scenario, x, y) - moved);
                    }
                    let integers = y.iter().copied().enumerate().filter(|y| is_integer(y.0));
                    relaxation(&loose.program, integers)
                };
                let least = |least: f64, y| Some(least.min(value(y)?));
                if let Some(expected) = recourses.iter().try_fold(INF, least) {
                    tally.compare(relaxation(&tight.program, []), expected, seed);
                    let uncut = relaxation(&loose.program, []);
                    closed_gaps += usize::from(uncut.is_some_and(|v| !is_close(v, expected)));
                }
            }
        }
    }
    tally.assert_thorough();
    assert!(closed_gaps * 4 > tally.finite, "{closed_gaps} {tally:?}");
}

fn separable_cost(problem: &Separable, y: &[f64]) -> f64 {
    let sum = |terms: &[(usize, f64)]| {
        assert!(terms.iter().all(|term| term.1.abs() == 1.0));
        terms.iter().map(|&(j, a)| a * y[j]).sum::<f64>()
    };
    let within = |lower: f64, value, upper: f64| {
        assert!(lower == lower.round() && upper == upper.round());
        lower <= value && value <= upper
    };
    let is_feasible = (0..y.len()).all(|j| within(problem.lower[j], y[j], problem.upper[j]))
        && (problem.rows.iter()).all(|row| within(row.lower, sum(&row.terms), row.upper));
    let norms = problem.norms.iter().map(|norm| {
        let entries = (norm.rows.iter()).map(|row| row.scale * (sum(&row.terms) - row.target));
        norm.weight * p_norm(norm.p, entries)
    });
    let linear = problem.cost.iter().zip(y).map(|(cost, y)| cost * y);
    let cost = problem.offset + linear.chain(norms).sum::<f64>();
    if is_feasible { cost } else { INF }
}

#[test]
fn the_separable_form_equals_the_model() {
    let mut tally = Tally::default();
    for seed in seeds() {
        let model = model(seed);
        let formulation = Formulation::with_cuts(&model, 1);
        for (scenario, x) in [0, 1].into_iter().cycle().zip(points(&model.first, &[])) {
            let Some(problem) = formulation.separable(scenario, &x) else {
                continue;
            };
            for y in points(&model.second, model.scenarios.gathered(scenario)) {
                let expected = recourse_cost(&model, scenario, &x, &y);
                let expected = expected - moved_cost(&model, scenario, &x);
                tally.compare(Some(separable_cost(&problem, &y)), expected, seed);
            }
        }
    }
    tally.assert_thorough();
}

#[test]
fn a_fixed_matrix_is_the_same_in_every_scenario() {
    let mut fixed = 0;
    for seed in seeds() {
        for formulation in formulations(&model(seed)) {
            let [first, second] = [0, 1].map(|scenario| {
                let mut block = Block::default();
                formulation.fill(scenario, &mut block);
                (block.program.matrix, block.links)
            });
            assert_eq!(first.0.indices(), second.0.indices());
            if formulation.has_fixed_matrix() {
                assert_eq!(first, second, "seed {seed}");
                fixed += 1;
            }
        }
    }
    assert!(fixed > seeds().count() / 10);
}
