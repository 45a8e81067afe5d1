//! Writes small models, and finds the optimum of a convex function of one variable.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use scuts_model::{
    Affine, Ambiguity, Kind, ModelData, Norm, NormRow, Number, Role, Stage, Term, Variable,
};

use super::Known;
use crate::random::{add_column, pick, row, term};
use crate::sets;

pub const INF: f64 = f64::INFINITY;

/// A power of ten between these two.
pub fn power(rng: &mut ChaCha8Rng, least: i32, most: i32) -> f64 {
    format!("1e{}", rng.random_range(least..=most))
        .parse()
        .unwrap()
}

/// A whole number between these two.
pub fn whole(rng: &mut ChaCha8Rng, least: f64, most: f64) -> f64 {
    rng.random_range(least..=most).round()
}

pub fn any_kind(rng: &mut ChaCha8Rng) -> Kind {
    pick(rng, &[Kind::Continuous, Kind::Integer])
}

/// The least value of a convex function between two bounds, over the integers if `kind` says so.
pub fn least(kind: Kind, (lower, upper): (f64, f64), cost: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (lower, upper);
    for _ in 0..150 {
        let third = (high - low) / 3.0;
        if cost(low + third) < cost(high - third) {
            high -= third;
        } else {
            low += third;
        }
    }
    let candidates = match kind {
        Kind::Continuous => [low, high, lower, upper],
        _ => [low.floor(), low.ceil(), lower, upper],
    };
    candidates.map(cost).into_iter().fold(INF, f64::min)
}

/// A model under construction. New parts go into the second stage once `recourse` is called.
pub struct Draft {
    pub data: ModelData,
    is_recourse: bool,
}

impl Draft {
    /// With one stage if there are no scenarios.
    pub fn new(rng: &mut ChaCha8Rng, scenarios: usize) -> Self {
        let mut data = ModelData::default();
        let distribution = |rng: &mut ChaCha8Rng| {
            let weights: Vec<f64> = (0..scenarios).map(|_| whole(rng, 1.0, 4.0)).collect();
            weights
                .iter()
                .map(|weight| weight / weights.iter().sum::<f64>())
                .collect()
        };
        data.scenarios.probabilities = distribution(rng);
        data.ambiguity = match rng.random_range(0..8) {
            _ if scenarios == 0 => None,
            0 => Some(Ambiguity::Finite(vec![
                distribution(rng),
                distribution(rng),
            ])),
            1..4 => Some(sets::random(rng, scenarios)),
            _ => None,
        };
        Self {
            data,
            is_recourse: false,
        }
    }

    /// The number of outcomes: 1 without scenarios.
    pub fn outcomes(&self) -> usize {
        self.data.scenarios.len().max(1)
    }

    pub fn recourse(&mut self) {
        self.is_recourse = self.data.is_two_stage();
    }

    fn stage(&mut self) -> &mut Stage {
        if self.is_recourse {
            &mut self.data.second
        } else {
            &mut self.data.first
        }
    }

    /// A number with this value in each outcome.
    pub fn random(&mut self, values: &[f64]) -> Number {
        if self.is_recourse {
            add_column(&mut self.data, values)
        } else {
            values[0].into()
        }
    }

    pub fn variable(&mut self, kind: Kind, (lower, upper): (f64, f64), cost: f64) -> usize {
        let index = self.data.first.variables.len() + self.data.second.variables.len();
        let stage = self.stage();
        stage.variables.push(Variable {
            name: format!("v{index}"),
            kind,
            lower: lower.into(),
            upper: upper.into(),
        });
        stage
            .objective
            .terms
            .extend((cost != 0.0).then(|| term(index, cost)));
        index
    }

    pub fn row(&mut self, lower: impl Into<Number>, terms: Vec<Term>, upper: impl Into<Number>) {
        self.stage().constraints.push(row(lower, terms, upper));
    }

    /// `z^2 <= a b` for variables `z` and `a`, and `b` a variable or 1, in one of the spellings in use.
    pub fn square(&mut self, rng: &mut ChaCha8Rng, z: usize, a: usize, b: Option<usize>) {
        let (scale, balance) = pick(
            rng,
            &[
                (1.0, 1.0),
                (0.5, 1.0),
                (1.0, 0.25),
                (0.5_f64.sqrt(), 1.0),
                (1.0, 100.0),
            ],
        );
        let is_aliased = rng.random_bool(0.3);
        let [head, row] = [1.0, -1.0].map(|sign| {
            let mut terms = vec![term(a, scale)];
            terms.extend(b.map(|b| term(b, sign * scale * balance)));
            let mut constant = if b.is_some() {
                0.0
            } else {
                sign * scale * balance
            };
            if is_aliased {
                let alias = self.variable(Kind::Continuous, (-INF, INF), 0.0);
                terms.push(term(alias, -1.0));
                self.row(
                    -constant,
                    std::mem::replace(&mut terms, vec![term(alias, 1.0)]),
                    -constant,
                );
                constant = 0.0;
            }
            (terms, constant)
        });
        let mut rows = vec![
            NormRow {
                terms: row.0,
                target: (-row.1).into(),
            },
            NormRow {
                terms: vec![term(z, 2.0 * scale * f64::sqrt(balance))],
                target: 0.0.into(),
            },
        ];
        rows.rotate_left(rng.random_range(0..2));
        let role = Role::AtMost(Affine {
            terms: head.0,
            constant: head.1.into(),
        });
        self.stage().norms.push(Norm {
            name: None,
            p: 2.0,
            rows,
            role,
        });
    }

    /// Adds `weight * z^2` to the cost.
    pub fn squared_cost(&mut self, z: usize, weight: f64) {
        let rows = vec![NormRow {
            terms: vec![term(z, 1.0)],
            target: 0.0.into(),
        }];
        self.stage().norms.push(Norm {
            name: None,
            p: 2.0,
            rows,
            role: Role::SquareWeight(weight.into()),
        });
    }

    /// The worst expectation of a cost in each outcome.
    pub fn expected(&self, cost: impl Fn(usize) -> f64) -> f64 {
        let costs: Vec<f64> = (0..self.outcomes()).map(cost).collect();
        let nominal = &self.data.scenarios.probabilities;
        match &self.data.ambiguity {
            Some(set) => sets::worst(set, nominal, &costs),
            None if nominal.is_empty() => costs[0],
            None => sets::expectation(nominal, &costs),
        }
    }

    pub fn with_optimum(self, optimum: f64) -> Known {
        Known {
            data: self.data,
            optimum,
            floor: 1e-3,
        }
    }
}
