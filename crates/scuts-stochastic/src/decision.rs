//! The exact cost of a fixed first stage, scenario by scenario.

use scuts_cuts::Formulation;
use scuts_model::{Model, ModelData, Point, Status, Units, check};
use scuts_relax::Stop;

use crate::ambiguity::{Risk, expectation};
use crate::ranks::Ranks;
use crate::recourse::{Assessed, Recipe, Recourse, Session};
use crate::settings::SolveError;
use scuts_mip::Gap;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The confidence of every interval.
pub(crate) const CONFIDENCE: f64 = 0.95;

/// The quantile of Student's t distribution with `count - 1` degrees of freedom.
pub(crate) fn student(count: f64, probability: f64) -> Option<f64> {
    StudentsT::new(0.0, 1.0, count - 1.0)
        .ok()
        .map(|t| t.inverse_cdf(probability))
}

/// What a fixed first stage costs, in the model's sense.
///
/// Its statistics are of the total cost of both stages, under the table's own probabilities, over the
/// scenarios that have a cost.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Evaluation {
    /// `Optimal` if every scenario is solved; `Infeasible` if one has no recourse; otherwise why not.
    pub status: Status,
    /// The model's objective at the decision, under its ambiguity set if it has one.
    pub objective: Option<f64>,
    /// A proven bound on what the best recourse could make of that objective.
    pub bound: Option<f64>,
    /// The cost of the first stage.
    pub first_stage_cost: f64,
    /// The status of each scenario, and its checked second-stage cost if it has one.
    pub scenarios: Vec<(Status, Option<f64>)>,
    /// The total cost and the conditional probability of each scenario with both, from best to worst.
    outcomes: Vec<(f64, f64)>,
    pub(crate) point: Option<Point>,
}

/// Finds the best recourse in every scenario, on the current threads. Each scenario is solved to the gap of its own cost.
pub(crate) fn assess(
    model: &Model,
    decision: &[f64],
    gap: Gap,
    ranks: Option<&Ranks>,
    stop: &Stop,
) -> Result<Evaluation, SolveError> {
    let (x, first_stage_cost) = check_decision(model, decision)?;
    let sign = model.sense.sign();
    let solved = if model.is_two_stage() {
        solve_scenarios(model, &x, gap, ranks, stop)
    } else {
        Vec::new()
    };
    let scenarios: Vec<_> = solved
        .iter()
        .map(|one| {
            (
                one.status,
                one.cost.filter(|_| one.status != Status::Unbounded),
            )
        })
        .collect();

    // A scenario without weight need only be feasible.
    let has = |status| {
        solved.iter().enumerate().any(|(index, one)| {
            one.status == status && (one.cost.is_none() || !Risk::of(model).ignores(index))
        })
    };
    let status = [
        Status::Infeasible,
        Status::NumericalTrouble,
        Status::Unbounded,
    ]
    .into_iter()
    .find(|&status| has(status))
    .unwrap_or(Status::Optimal);
    let bounds: Vec<_> = solved.iter().map(|one| one.bound).collect();
    let bound = sign * first_stage_cost
        + expectation(&Risk::of(model).worst(&bounds).distribution, &bounds);
    let is_complete = status != Status::Unbounded && solved.iter().all(|one| one.cost.is_some());
    let point = is_complete.then(|| Point {
        first: x,
        second: solved.into_iter().flat_map(|one| one.values).collect(),
    });
    let objective = point
        .as_ref()
        .map(|point| check(model, point))
        .filter(|checked| checked.is_feasible())
        .map(|checked| checked.objective);

    let weighted = scenarios
        .iter()
        .zip(&model.scenarios.probabilities)
        .filter(|(_, p)| **p > 0.0);
    let mut outcomes: Vec<_> = weighted
        .filter_map(|(scenario, &p)| Some((first_stage_cost + scenario.1?, p)))
        .collect();
    outcomes.sort_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)));
    let mass: f64 = outcomes.iter().map(|outcome| outcome.1).sum();
    outcomes.iter_mut().for_each(|outcome| outcome.1 /= mass);
    let bound = objective
        .map(|objective| sign * bound.min(sign * objective))
        .filter(|bound| bound.is_finite());
    Ok(Evaluation {
        status,
        objective,
        bound,
        first_stage_cost,
        scenarios,
        outcomes,
        point,
    })
}

/// Solves the scenarios in the units that the data suggest, and any that those leave undecided in the user's.
fn solve_scenarios(
    model: &Model,
    x: &[f64],
    gap: Gap,
    ranks: Option<&Ranks>,
    stop: &Stop,
) -> Vec<Assessed> {
    let solve_in = |units: &Units| {
        let session = ranks.map(|ranks| {
            Session::open(
                ranks,
                Recipe {
                    units: Some(units.clone()),
                    ..Recipe::default()
                },
                stop,
            )
        });
        let formulation = Formulation::with_cuts(&model.in_units(units), usize::MAX);
        let mut point = units.inward(&Point {
            first: x.to_vec(),
            second: Vec::new(),
        });
        let gap = Gap {
            absolute: gap.absolute / units.cost(),
            ..gap
        };
        let mut solved = Recourse::new(&formulation, stop)
            .shared(session)
            .assess(&point.first, gap);
        for one in &mut solved {
            (one.cost, one.bound) = (
                one.cost.map(|cost| cost * units.cost()),
                one.bound * units.cost(),
            );
            point.second = std::mem::take(&mut one.values);
            one.values = units.outward(&point).second;
        }
        solved
    };
    let (fitted, given) = (Units::from_data(model), Units::given(model));
    let mut solved = solve_in(&fitted);
    let is_undecided = |one: &Assessed| one.status == Status::NumericalTrouble;
    if solved.iter().any(is_undecided) && !fitted.agree_with(&given) && !stop.requested() {
        for (one, again) in solved.iter_mut().zip(solve_in(&given)) {
            if is_undecided(one) && !is_undecided(&again) {
                *one = again;
            }
        }
    }
    solved
}

/// The decision with its integers rounded, and its cost, if it is feasible in the first stage.
fn check_decision(model: &Model, decision: &[f64]) -> Result<(Vec<f64>, f64), SolveError> {
    let variables = &model.first.variables;
    if decision.len() != variables.len() {
        return Err(SolveError::Setting(format!(
            "the decision has {} values for {} first-stage variables",
            decision.len(),
            variables.len()
        )));
    }
    let rounded = decision.iter().zip(variables).map(|(&value, variable)| {
        if variable.is_integer() {
            value.round() + 0.0
        } else {
            value
        }
    });
    let rounded: Vec<f64> = rounded.collect();
    let mut cost = model.first.objective.constant.at(&[]);
    if variables.is_empty() && model.first.constraints.is_empty() && model.first.norms.is_empty() {
        return Ok((rounded, cost));
    }
    let alone = Model::new(ModelData {
        sense: model.sense,
        first: model.first.clone(),
        ..ModelData::default()
    });
    let alone = alone.map_err(|error| SolveError::Setting(error.message))?;
    for values in [decision, &rounded] {
        let checked = check(
            &alone,
            &Point {
                first: values.to_vec(),
                second: Vec::new(),
            },
        );
        cost = checked.objective;
        if !checked.is_feasible() {
            return Err(SolveError::Setting(format!(
                "the decision is not feasible: it violates {}",
                checked.worst().place
            )));
        }
    }
    Ok((rounded, cost))
}

impl Evaluation {
    /// That of a decision whose scenarios have not been solved.
    pub(crate) fn unknown(model: &Model, decision: &[f64]) -> Result<Self, SolveError> {
        Ok(Self {
            status: Status::NumericalTrouble,
            objective: None,
            bound: None,
            first_stage_cost: check_decision(model, decision)?.1,
            scenarios: vec![(Status::NumericalTrouble, None); model.scenarios.len()],
            outcomes: Vec::new(),
            point: None,
        })
    }

    /// The mean total cost.
    pub fn mean(&self) -> Option<f64> {
        self.outcomes
            .iter()
            .map(|(cost, p)| p * cost)
            .reduce(|a, b| a + b)
    }

    /// A 95% confidence interval for the true mean, if the scenarios are independent draws that
    /// played no part in the decision. Unequal probabilities count as `1 / sum p^2` draws.
    pub fn mean_interval(&self) -> Option<(f64, f64)> {
        let (mean, draws) = (
            self.mean()?,
            1.0 / self.outcomes.iter().map(|(_, p)| p * p).sum::<f64>(),
        );
        let variance: f64 = self
            .outcomes
            .iter()
            .map(|(cost, p)| p * (cost - mean).powi(2))
            .sum();
        let t = student(draws, (1.0 + CONFIDENCE) / 2.0).filter(|_| draws >= 1.5)?;
        let half = t * (variance / (draws - 1.0)).sqrt();
        Some((mean - half, mean + half))
    }

    /// The total cost that is matched or bettered with at least this probability.
    pub fn quantile(&self, level: f64) -> Option<f64> {
        let mut mass = 0.0;
        let reached = self.outcomes.iter().find(|outcome| {
            mass += outcome.1;
            mass >= level - 1e-12
        });
        reached.or(self.outcomes.last()).map(|outcome| outcome.0)
    }

    /// The mean total cost over the worst `1 - level` of the probability, for a level from 0 to below 1.
    pub fn cvar(&self, level: f64) -> Option<f64> {
        let (mut left, mut sum) = (1.0 - level, 0.0);
        for (cost, p) in self.outcomes.iter().rev() {
            sum += p.min(left) * cost;
            left -= p.min(left);
        }
        (!self.outcomes.is_empty() && (0.0..1.0).contains(&level)).then(|| sum / (1.0 - level))
    }
}
