//! The expected value of perfect information, and the value of the stochastic solution (Birge and Louveaux).

use std::sync::Arc;

use rayon::prelude::*;
use scuts_model::{Model, ModelData, Scenarios, Status};
use scuts_relax::Stop;
use tracing::info;

use super::{evaluate, solve_silently, within_limits};
use crate::ambiguity::{Risk, expectation};
use crate::driver::solve;
use crate::settings::{Settings, SolveError};

/// The wait-and-see problems are solved in at most this many parallel runs.
const MOST_RUNS: usize = 64;

/// A quantity, and the interval that is proven to hold it. What is unknown is not finite.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Its value by the best solutions found.
    pub value: f64,
    /// The least that it can be.
    pub lower: f64,
    /// The most that it can be.
    pub upper: f64,
}

impl Estimate {
    const UNKNOWN: Self = Self {
        value: f64::NAN,
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
    };

    /// A minimum, from a solution's value and a bound.
    fn of(objective: f64, bound: f64) -> Self {
        Self {
            value: objective,
            lower: bound.min(objective),
            upper: objective,
        }
    }

    /// By how much it exceeds another that cannot be greater.
    fn beyond(self, other: Self) -> Self {
        let (lower, upper) = (
            (self.lower - other.upper).max(0.0),
            self.upper - other.lower,
        );
        let upper = if upper.is_nan() {
            f64::INFINITY
        } else {
            upper.max(lower)
        };
        let is_known = lower == upper || (self.value.is_finite() && other.value.is_finite());
        Self {
            value: if is_known {
                (self.value - other.value).max(lower).min(upper)
            } else {
                f64::NAN
            },
            lower,
            upper,
        }
    }

    fn times(self, sign: f64) -> Self {
        let [value, a, b] = [self.value, self.lower, self.upper].map(|number| sign * number + 0.0);
        Self {
            value,
            lower: a.min(b),
            upper: a.max(b),
        }
    }
}

/// What planning for the uncertainty, and removing it, are worth. Objectives are in the model's sense.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Value {
    /// The status of the model's own solve, or a limit that a later step reached.
    pub status: Status,
    /// The model's optimum.
    pub stochastic: Estimate,
    /// The expected optimum if each scenario were known in advance.
    pub wait_and_see: Estimate,
    /// The optimum with every parameter at its mean.
    pub mean_value: Estimate,
    /// The first stage that attains that, if there is one.
    pub mean_value_decision: Option<Vec<f64>>,
    /// The model's objective at that decision: infinitely bad if a scenario then has no recourse.
    pub mean_value_result: Estimate,
    /// The expected value of perfect information: how much better `wait_and_see` is than `stochastic`.
    pub evpi: Estimate,
    /// The value of the stochastic solution: how much better that is than `mean_value_result`.
    pub vss: Estimate,
}

/// Solves the model, each scenario alone, and the mean-value problem. The limits hold for each step.
pub fn value(model: &Model, settings: &Settings) -> Result<Value, SolveError> {
    if !model.is_two_stage() || settings.relax {
        return Err(SolveError::Setting(
            "EVPI and VSS need a model with scenarios, and its exact solve".into(),
        ));
    }
    let sign = model.sense.sign();
    let minimum = |objective: Option<f64>, bound: Option<f64>| {
        Estimate::of(
            objective.map_or(f64::INFINITY, |value| sign * value),
            bound.map_or(f64::NEG_INFINITY, |value| sign * value),
        )
    };
    let solution = solve(model, settings)?;
    let mut status = solution.status;
    let (mut stochastic, mut wait_and_see, mut mean_value, mut result) = (
        Estimate::UNKNOWN,
        Estimate::UNKNOWN,
        Estimate::UNKNOWN,
        Estimate::UNKNOWN,
    );
    let mut decision = None;
    if !matches!(status, Status::Infeasible | Status::Unbounded) {
        stochastic = minimum(solution.objective, solution.bound);
        info!("Solving each scenario alone, and the mean-value problem");
        let (foresight, first_limit) =
            within_limits(settings, |stop| solve_each(model, settings, stop))?;
        let (mean, second_limit) = within_limits(settings, |stop| {
            certain(model, mean_parameters(model)).map(|mean| solve_silently(&mean, settings, stop))
        })?;
        let mean = mean?;
        (wait_and_see, mean_value) = (foresight?, Estimate::of(mean.objective(), mean.bound()));
        decision = mean.point().map(|point| point.first);
        let evaluation = decision
            .as_ref()
            .map(|decision| evaluate(model, decision, settings))
            .transpose()?;
        result = match &evaluation {
            Some(evaluation) if evaluation.status == Status::Infeasible => {
                Estimate::of(f64::INFINITY, f64::INFINITY)
            }
            Some(evaluation) => minimum(evaluation.objective, evaluation.bound),
            None => Estimate::UNKNOWN,
        };
        let third_limit = evaluation
            .map(|evaluation| evaluation.status)
            .filter(|status| !status.is_proven());
        status = first_limit
            .or(second_limit)
            .or(third_limit)
            .filter(|_| status.is_proven())
            .unwrap_or(status);
    }
    Ok(Value {
        status,
        stochastic: stochastic.times(sign),
        wait_and_see: wait_and_see.times(sign),
        mean_value: mean_value.times(sign),
        mean_value_decision: decision,
        mean_value_result: result.times(sign),
        evpi: stochastic.beyond(wait_and_see),
        vss: result.beyond(stochastic),
    })
}

/// The model with these parameters for certain.
fn certain(model: &Model, parameters: Vec<f64>) -> Result<Model, SolveError> {
    let scenarios = Scenarios {
        columns: model.scenarios.columns.clone(),
        names: None,
        probabilities: vec![1.0],
        values: Arc::new(parameters),
    };
    let data = ModelData {
        sense: model.sense,
        first: model.first.clone(),
        second: model.second.clone(),
        scenarios,
        ..ModelData::default()
    };
    Model::new(data).map_err(|error| SolveError::Setting(error.message))
}

/// Summed as differences from the first scenario, so that a constant column stays exact.
fn mean_parameters(model: &Model) -> Vec<f64> {
    let first = model.scenarios.parameters(0);
    let mut mean = first.to_vec();
    for (scenario, p) in Risk::of(model).centre().into_iter().enumerate() {
        let differences = model
            .scenarios
            .parameters(scenario)
            .iter()
            .zip(first)
            .map(|(value, first)| value - first);
        mean.iter_mut()
            .zip(differences)
            .for_each(|(mean, difference)| *mean += p * difference);
    }
    mean
}

/// The worst expectation of the scenarios' own optima.
fn solve_each(model: &Model, settings: &Settings, stop: &Stop) -> Result<Estimate, SolveError> {
    let (risk, count) = (Risk::of(model), model.scenarios.len());
    let alone = |scenario: usize| {
        if risk.ignores(scenario) || stop.requested() {
            return Ok((f64::INFINITY, f64::NEG_INFINITY));
        }
        let tracker = solve_silently(
            &certain(model, model.scenarios.parameters(scenario).to_vec())?,
            settings,
            stop,
        );
        Ok((
            tracker.objective(),
            tracker.bound().min(tracker.objective()),
        ))
    };
    let results: Result<Vec<_>, _> = (0..count)
        .into_par_iter()
        .with_min_len(count.div_ceil(MOST_RUNS))
        .map(alone)
        .collect();
    let (objectives, bounds): (Vec<_>, Vec<_>) = results?.into_iter().unzip();
    let worst = |costs: &[f64]| expectation(&risk.worst(costs).distribution, costs);
    let is_solved =
        (0..count).all(|scenario| objectives[scenario].is_finite() || risk.ignores(scenario));
    Ok(Estimate::of(
        if is_solved {
            worst(&objectives)
        } else {
            f64::INFINITY
        },
        worst(&bounds),
    ))
}
