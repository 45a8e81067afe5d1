//! The expected value of perfect information, and the value of the stochastic solution (Birge and Louveaux).

use rayon::prelude::*;
use scuts_model::{Model, ModelData, Scenarios, Status};
use scuts_relax::Stop;
use tracing::info;

use super::evaluate_in;
use super::side::{Steps, solve_silently};
use crate::ambiguity::{Risk, expectation};
use crate::driver::solve_with_progress;
use crate::progress::Progress;
use crate::settings::{Settings, SolveError};

/// The wait-and-see problems are solved in at most this many parallel runs.
const MOST_RUNS: usize = 64;

/// The model's own solve may take this share of a time limit, which leaves some for the other figures.
const MAIN_SHARE: f64 = 2.0 / 3.0;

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
    /// RP: the model's optimum.
    pub stochastic: Estimate,
    /// WS: the expected optimum if each scenario were known in advance.
    pub wait_and_see: Estimate,
    /// EV: the optimum with every parameter at its mean.
    pub mean_value: Estimate,
    /// The first stage that attains that, if there is one.
    pub mean_value_decision: Option<Vec<f64>>,
    /// EEV: the model's objective at that decision: infinitely bad if a scenario then has no recourse.
    pub mean_value_result: Estimate,
    /// The expected value of perfect information: how much better `wait_and_see` is than `stochastic`.
    pub evpi: Estimate,
    /// The value of the stochastic solution: how much better that is than `mean_value_result`.
    pub vss: Estimate,
}

/// Solves the model, each scenario alone, and the mean-value problem. The limits hold for all of that together.
pub fn value(model: &Model, settings: &Settings) -> Result<Value, SolveError> {
    value_with_progress(model, settings, &mut |_| {})
}

/// The same, reporting on the caller's thread about ten times a second, and once at the end.
pub fn value_with_progress(
    model: &Model,
    settings: &Settings,
    report: &mut dyn FnMut(&Progress),
) -> Result<Value, SolveError> {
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
    let mut steps = Steps::new(settings, report);
    let main = Settings {
        time_limit: settings.time_limit.map(|limit| limit.mul_f64(MAIN_SHARE)),
        ..settings.clone()
    };
    let solution = solve_with_progress(model, &main, steps.report)?;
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
        info!("Solving the mean-value problem, and each scenario alone");
        let mean = certain(model, mean_parameters(model))?;
        let solved = steps.run(move |settings, stop| solve_silently(&mean, settings, stop).1)?;
        if let Some(mean) = solved {
            mean_value = Estimate::of(mean.objective(), mean.bound());
            decision = mean.point().map(|point| point.first);
        }
        let mut trouble = None;
        if let Some(decision) = &decision {
            let evaluation = evaluate_in(&mut steps, model, decision)?;
            trouble = Some(evaluation.status).filter(|status| !status.is_proven());
            result = match evaluation.status {
                Status::Infeasible => Estimate::of(f64::INFINITY, f64::INFINITY),
                _ => minimum(evaluation.objective, evaluation.bound),
            };
        }
        let shared = model.clone();
        let foresight = steps.run(move |settings, stop| solve_each(&shared, settings, stop))?;
        wait_and_see = foresight.transpose()?.unwrap_or(Estimate::UNKNOWN);
        let later = steps.limit.or(trouble);
        status = later.filter(|_| status.is_proven()).unwrap_or(status);
    }
    steps.tell(solution.objective, solution.bound);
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
        values: parameters.into(),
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
    let first = &*model.scenarios.parameters(0);
    let mut mean = first.to_vec();
    for (scenario, p) in Risk::of(model).centre().into_iter().enumerate() {
        let parameters = model.scenarios.parameters(scenario);
        let differences = parameters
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
        let (_, tracker) = solve_silently(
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
