//! The optimum by brute force, from the model's data alone.
//!
//! Integers are enumerated. Each stage has at most one continuous variable, in which both the
//! violation and the cost are convex, so a line search finds it.

use scuts_model::{Affine, ModelData, Point, Role, Stage, Term, Variable};

use crate::sets;

/// An infinite bound is searched only this far from zero.
pub const WINDOW: f64 = 6.0;

/// A violation this small is round-off.
const SLACK: f64 = 1e-11;

/// Golden-section steps, which shrink an interval by 1e-13.
const STEPS: usize = 62;

/// Ordered by violation first, so that a line search heads for the feasible set and then downhill.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Score {
    pub violation: f64,
    /// The cost to minimise.
    pub cost: f64,
}

impl Score {
    const WORST: Self = Self {
        violation: f64::INFINITY,
        cost: f64::INFINITY,
    };

    fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }
}

/// A model, and the costs that an added ray takes to minus infinity.
pub struct Oracle<'a> {
    pub data: &'a ModelData,
    /// The scenarios whose cost has no floor.
    pub bottomless: &'a [bool],
}

impl Oracle<'_> {
    /// The least cost and the first-stage integers that reach it, if the model is feasible.
    pub fn optimum(&self) -> Option<(f64, Vec<f64>)> {
        let first = &self.data.first;
        let decisions = lattice(&first.variables, &[]).into_iter();
        decisions
            .map(|x| (self.best_at(&x), x))
            .filter(|(score, _)| score.violation == 0.0)
            .map(|(score, x)| (score.cost, x))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The best score with the first-stage integers as in `x`.
    fn best_at(&self, x: &[f64]) -> Score {
        let ModelData { first, second, .. } = self.data;
        let table = &self.data.scenarios;
        let choices: Vec<_> = (0..table.len())
            .map(|scenario| lattice(&second.variables, table.gathered(scenario)))
            .collect();
        let mut values = x.to_vec();
        values.resize(x.len() + second.variables.len(), 0.0);
        let recourse = |values: &mut [f64], scenario: usize, y: &[f64]| {
            let parameters = table.gathered(scenario);
            values[x.len()..].copy_from_slice(y);
            over_continuous(second, parameters, x.len(), values, |values| {
                self.score(second, parameters, values)
            })
        };
        let linking = continuous(first).is_some_and(|variable| mentions(second, variable));
        if !linking {
            let own = over_continuous(first, &[], 0, &mut values, |values| {
                self.score(first, &[], values)
            });
            if own.violation > 0.0 {
                return own;
            }
            let best = |(scenario, choices): (usize, &Vec<Vec<f64>>)| {
                let scores = choices.iter().map(|y| recourse(&mut values, scenario, y));
                scores.fold(Score::WORST, Score::min)
            };
            return self.total(own, choices.iter().enumerate().map(best).collect());
        }
        // The cost is convex in a linking variable only once every scenario's integers are fixed.
        let mut best = Score::WORST;
        for plan in product(&choices) {
            let score = over_continuous(first, &[], 0, &mut values, |values| {
                let own = self.score(first, &[], values);
                let scores = plan.iter().enumerate();
                let scores = scores.map(|(scenario, y)| recourse(values, scenario, y));
                self.total(own, scores.collect())
            });
            best = best.min(score);
        }
        best
    }

    /// The score of a whole point, with its bounds and integrality.
    pub fn evaluate(&self, point: &Point) -> Score {
        let ModelData { first, second, .. } = self.data;
        let strict = |stage: &Stage, parameters: &[f64], values: &[f64]| {
            let mut score = self.score(stage, parameters, values);
            let own = &values[values.len() - stage.variables.len()..];
            for (variable, &value) in stage.variables.iter().zip(own) {
                let (lower, upper) = (variable.lower.at(parameters), variable.upper.at(parameters));
                score.violation = score.violation.max(outside(lower, value, upper));
                if variable.is_integer() {
                    score.violation = score.violation.max((value - value.round()).abs());
                }
            }
            score
        };
        let width = second.variables.len();
        let scores = (0..self.data.scenarios.len()).map(|scenario| {
            let values = [&point.first, &point.second[scenario * width..][..width]].concat();
            strict(second, self.data.scenarios.gathered(scenario), &values)
        });
        self.total(strict(first, &[], &point.first), scores.collect())
    }

    /// The first stage's score with the worst expectation of the scenarios'.
    fn total(&self, own: Score, scenarios: Vec<Score>) -> Score {
        let cost = |(scenario, score): (usize, &Score)| match self.bottomless.get(scenario) {
            Some(true) => f64::NEG_INFINITY,
            _ => score.cost,
        };
        let costs: Vec<_> = scenarios.iter().enumerate().map(cost).collect();
        let nominal = &self.data.scenarios.probabilities;
        let worst = match &self.data.ambiguity {
            Some(set) => sets::worst(set, nominal, &costs),
            None => sets::expectation(nominal, &costs),
        };
        Score {
            violation: (scenarios.iter().map(|score| score.violation))
                .fold(own.violation, f64::max),
            cost: own.cost + worst,
        }
    }

    /// The largest violation of a stage's rows and norms, and its cost.
    fn score(&self, stage: &Stage, parameters: &[f64], values: &[f64]) -> Score {
        let sum = |terms: &[Term]| -> f64 {
            let product = |term: &Term| term.coefficient.at(parameters) * values[term.variable];
            terms.iter().map(product).sum()
        };
        let affine = |affine: &Affine| sum(&affine.terms) + affine.constant.at(parameters);
        let (mut violation, mut cost) = (0.0_f64, affine(&stage.objective));
        for row in &stage.constraints {
            let (lower, upper) = (row.lower.at(parameters), row.upper.at(parameters));
            violation = violation.max(outside(lower, sum(&row.terms), upper));
        }
        for norm in &stage.norms {
            let entries = norm.rows.iter();
            let entries = entries.map(|row| (sum(&row.terms) - row.target.at(parameters)).abs());
            let length = match norm.p {
                1.0 => entries.sum(),
                2.0 => entries.map(|entry| entry * entry).sum::<f64>().sqrt(),
                f64::INFINITY => entries.fold(0.0, f64::max),
                p => (entries.map(|entry| entry.powf(p)).sum::<f64>()).powf(1.0 / p),
            };
            match &norm.role {
                Role::Weight(weight) => cost += weight.at(parameters) * length,
                Role::AtMost(limit) => violation = violation.max(length - affine(limit)),
                Role::Product(_) | Role::SquareWeight(_) => {
                    unreachable!("the random models spell their squares as norms")
                }
            }
        }
        Score {
            violation: (violation - SLACK).max(0.0),
            cost: self.data.sense.sign() * cost,
        }
    }
}

fn outside(lower: f64, value: f64, upper: f64) -> f64 {
    (lower - value).max(value - upper)
}

fn continuous(stage: &Stage) -> Option<usize> {
    (stage.variables.iter()).position(|variable| !variable.is_integer())
}

fn mentions(stage: &Stage, variable: usize) -> bool {
    let has = |terms: &[Term]| terms.iter().any(|term| term.variable == variable);
    has(&stage.objective.terms)
        || stage.constraints.iter().any(|row| has(&row.terms))
        || stage.norms.iter().any(|norm| {
            norm.rows.iter().any(|row| has(&row.terms))
                || matches!(&norm.role, Role::AtMost(limit) if has(&limit.terms))
        })
}

fn range(variable: &Variable, parameters: &[f64]) -> (f64, f64) {
    (
        variable.lower.at(parameters).max(-WINDOW),
        variable.upper.at(parameters).min(WINDOW),
    )
}

/// Every value of a stage's integers, with zero for its continuous variable.
fn lattice(variables: &[Variable], parameters: &[f64]) -> Vec<Vec<f64>> {
    let values = |variable: &Variable| {
        if !variable.is_integer() {
            return vec![0.0];
        }
        let (lower, upper) = range(variable, parameters);
        (lower.ceil() as i32..=upper.floor() as i32)
            .map(f64::from)
            .collect()
    };
    product(&variables.iter().map(values).collect::<Vec<_>>())
}

/// Every way to take one item from each list.
fn product<T: Clone>(lists: &[Vec<T>]) -> Vec<Vec<T>> {
    lists.iter().fold(vec![Vec::new()], |heads, list| {
        let extend = |head: &Vec<T>, item: &T| [&head[..], std::slice::from_ref(item)].concat();
        (heads.iter())
            .flat_map(|head| list.iter().map(move |item| extend(head, item)))
            .collect()
    })
}

/// The best score over a stage's continuous variable. The stage's values begin at `start`.
fn over_continuous(
    stage: &Stage,
    parameters: &[f64],
    start: usize,
    values: &mut [f64],
    mut score: impl FnMut(&mut [f64]) -> Score,
) -> Score {
    let Some(variable) = continuous(stage) else {
        return score(values);
    };
    let mut at = |value: f64| {
        values[start + variable] = value;
        (value, score(values))
    };
    let golden = (5.0_f64.sqrt() - 1.0) / 2.0;
    let (mut low, mut high) = range(&stage.variables[variable], parameters);
    let mut left = at(high - golden * (high - low));
    let mut right = at(low + golden * (high - low));
    for _ in 0..STEPS {
        if left.1 <= right.1 {
            (high, right) = (right.0, left);
            left = at(high - golden * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = at(low + golden * (high - low));
        }
    }
    left.1.min(right.1)
}
