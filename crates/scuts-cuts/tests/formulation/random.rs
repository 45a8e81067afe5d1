//! Seeded tiny models on both sides of every condition for exactness.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::{
    Affine, Ambiguity, Constraint, Kind, Model, ModelData, Norm, NormRow, Number, Role, Sense,
    Stage, Term, Variable,
};

use crate::build::{INF, table, variable};

const SCENARIOS: usize = 2;
const FIRST: usize = 2;

struct Generator {
    random: ChaCha8Rng,
    rows: Vec<Vec<f64>>,
    sign: f64,
}

impl Generator {
    fn pick(&mut self, values: &[f64]) -> f64 {
        values[self.random.random_range(0..values.len())]
    }

    /// A multiple of one of the values, which with this probability differs by scenario.
    fn number(&mut self, probability: f64, factor: f64, values: &[f64]) -> Number {
        if !self.random.random_bool(probability) {
            return Number::Fixed(factor * self.pick(values));
        }
        for scenario in 0..SCENARIOS {
            let value = factor * self.pick(values);
            self.rows[scenario].push(value);
        }
        Number::Column(self.rows[0].len() - 1)
    }

    /// Terms on the variables before `end`, of which those from `start` on are the stage's own.
    fn terms(&mut self, start: usize, end: usize, scale: f64, random: f64) -> Vec<Term> {
        let mut terms = Vec::new();
        for variable in (0..end).rev() {
            let is_odd = self.random.random_bool(0.06);
            let values: &[f64] = match (variable < start, is_odd) {
                (true, false) => &[0.0, 1.0, -1.0, 2.0],
                (false, false) => &[1.0, 1.0, -1.0, 1.0, -1.0, 0.0],
                (_, true) => &[0.5, 2.0, 1.0, -1.5, std::f64::consts::SQRT_2],
            };
            if self.random.random_bool(0.6) {
                let coefficient = self.number(0.4 * random, scale, values);
                terms.push(Term {
                    variable,
                    coefficient,
                });
            }
        }
        terms
    }

    fn variable(&mut self, name: String, random: f64) -> Variable {
        let is_integer = self.random.random_bool(0.85);
        let kind = [Kind::Continuous, Kind::Integer][usize::from(is_integer)];
        if self.random.random_bool(0.1) {
            let value = self.pick(&[1.0, 0.0, if is_integer { -1.0 } else { 0.3 }]);
            return variable(&name, kind, value, value);
        }
        Variable {
            name,
            kind,
            lower: self.number(0.3 * random, 1.0, &[-1.0, -1.0, 0.0, 0.0, -0.5]),
            upper: self.number(0.3 * random, 1.0, &[1.0, 1.0, 1.0, 2.0, 1.5]),
        }
    }

    fn norm(&mut self, start: usize, end: usize, random: f64) -> Norm {
        let rows = (0..self.pick(&[1.0, 2.0, 2.0, 3.0]) as usize)
            .map(|_| {
                let scale = self.pick(&[1.0, 1.0, 1.0, 0.5, 3.0, 0.1]);
                NormRow {
                    terms: self.terms(start, end, scale, random),
                    target: self.number(random, scale, &[0.0, 1.0, 0.5, -0.3, 1.8, -1.25]),
                }
            })
            .collect();
        let role = if self.random.random_bool(0.15) {
            Role::AtMost(Affine {
                terms: self.terms(start, end, 0.5, random),
                constant: self.number(random, 1.0, &[1.13, 2.37, 4.71]),
            })
        } else {
            Role::Weight(self.number(random, self.sign, &[0.0, 0.7, 1.0, 3.0, 5.0]))
        };
        Norm {
            name: None,
            p: self.pick(&[1.0, 1.0, 1.0, 1.5, 2.0, 3.0, INF]),
            rows,
            role,
        }
    }

    fn stage(&mut self, start: usize, count: usize, most_rows: usize, random: f64) -> Stage {
        let end = start + count;
        let costs = [-1.3, -0.4, 0.0, 0.2, 0.9];
        let mut stage = Stage::default();
        for index in start..end {
            stage
                .variables
                .push(self.variable(format!("v{index}"), random));
        }
        stage.objective.constant = self.number(random, 1.0, &costs);
        for variable in 0..end {
            let coefficient = self.number(random, 1.0, &costs);
            stage.objective.terms.push(Term {
                variable,
                coefficient,
            });
        }
        for _ in 0..self.random.random_range(0..=most_rows) {
            let scale = self.pick(&[1.0, 1.0, 2.0, 0.1]);
            let mut constraint = Constraint {
                name: None,
                terms: self.terms(start, end, scale, random),
                lower: self.number(random, scale, &[-2.0, -1.0, -1.5, -0.4, 0.0, 0.2]),
                upper: self.number(random, scale, &[0.7, 1.0, 1.0, 2.0, 2.5]),
            };
            match self.random.random_range(0..3) {
                0 => constraint.lower = Number::Fixed(-INF),
                1 => constraint.upper = Number::Fixed(INF),
                _ => {}
            }
            stage.constraints.push(constraint);
        }
        for _ in 0..self.random.random_range(most_rows / 2..=most_rows.min(2)) {
            stage.norms.push(self.norm(start, end, random));
        }
        stage
    }
}

/// Two variables in the first stage and three in the second, all with small ranges.
pub fn model(seed: u64) -> Model {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let sense = [Sense::Minimize, Sense::Maximize][random.random_range(0..2)];
    let distributions = vec![vec![0.9, 0.1], vec![0.0, 1.0]];
    let ambiguity = (random.random_bool(0.3)).then_some(Ambiguity::Finite(distributions));
    let mut generator = Generator {
        random,
        rows: vec![Vec::new(); SCENARIOS],
        sign: sense.sign(),
    };
    let first = generator.stage(0, FIRST, 1, 0.0);
    let second = generator.stage(FIRST, 3, 3, 0.5);
    let mut scenarios = table(&generator.rows);
    scenarios.probabilities = vec![0.25, 0.75];
    let data = ModelData {
        name: None,
        sense,
        first,
        second,
        scenarios,
        ambiguity,
    };
    Model::new(data).unwrap()
}
