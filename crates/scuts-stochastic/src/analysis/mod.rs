//! Questions beyond the optimum: what a decision costs, what planning for uncertainty is worth, how
//! far a sample's decision may be from the true optimum, what the constraints cost, and why a model
//! has no solution.

mod duals;
mod explain;
mod side;
mod value;

use scuts_mip::Gap;
use scuts_model::{Model, SamplingGap, Status};

pub use self::duals::add_duals;
pub use self::explain::{Direction, Explanation, Requirement, explain};
use self::side::{Steps, solve_silently};
pub use self::value::{Estimate, Value, value, value_with_progress};
use crate::decision::{CONFIDENCE, Evaluation, assess, student};
use crate::progress::Progress;
use crate::settings::{Settings, SolveError};

/// Finds the best recourse in every scenario for a value of each first-stage variable.
pub fn evaluate(
    model: &Model,
    decision: &[f64],
    settings: &Settings,
) -> Result<Evaluation, SolveError> {
    evaluate_with_progress(model, decision, settings, &mut |_| {})
}

/// The same, reporting on the caller's thread about ten times a second, and once at the end.
pub fn evaluate_with_progress(
    model: &Model,
    decision: &[f64],
    settings: &Settings,
    report: &mut dyn FnMut(&Progress),
) -> Result<Evaluation, SolveError> {
    let mut steps = Steps::new(settings, report);
    let evaluation = evaluate_in(&mut steps, model, decision)?;
    steps.tell(evaluation.objective, evaluation.bound);
    Ok(evaluation)
}

fn evaluate_in(
    steps: &mut Steps<'_>,
    model: &Model,
    decision: &[f64],
) -> Result<Evaluation, SolveError> {
    let (shared, x) = (model.clone(), decision.to_vec());
    let assessed = steps.run(move |settings, stop| {
        let gap = Gap {
            relative: settings.gap,
            absolute: settings.absolute_gap,
        };
        assess(&shared, &x, gap, stop)
    })?;
    let mut evaluation = assessed.unwrap_or_else(|| Evaluation::unknown(model, decision))?;
    let statuses = evaluation
        .scenarios
        .iter_mut()
        .map(|scenario| &mut scenario.0);
    for status in statuses.chain([&mut evaluation.status]) {
        *status = steps
            .limit
            .filter(|_| *status == Status::NumericalTrouble)
            .unwrap_or(*status);
    }
    Ok(evaluation)
}

/// How much the decision costs beyond the proven bound on one sample's optimum. Infinite if the
/// decision is infeasible in the sample, or a limit leaves either unknown.
pub fn excess_in_sample(
    sample: &Model,
    decision: &[f64],
    settings: &Settings,
) -> Result<f64, SolveError> {
    let mut silence = |_: &Progress| {};
    let mut steps = Steps::new(settings, &mut silence);
    let cost = evaluate_in(&mut steps, sample, decision)?
        .objective
        .map_or(f64::INFINITY, |cost| sample.sense.sign() * cost);
    let sample = sample.clone();
    let bound = steps
        .run(move |settings, stop| solve_silently(&sample, settings, stop).1.bound())?
        .unwrap_or(f64::NEG_INFINITY);
    Ok(if cost.is_finite() {
        (cost - bound).max(0.0)
    } else {
        cost
    })
}

/// The one-sided interval of Mak, Morton and Wood (1999) from the excesses in independent samples.
pub fn sampling_gap(excesses: &[f64]) -> Result<SamplingGap, SolveError> {
    let count = excesses.len() as f64;
    let t = student(count, CONFIDENCE)
        .ok_or_else(|| SolveError::Setting("an interval needs at least 2 replications".into()))?;
    let mean = excesses.iter().sum::<f64>() / count;
    let variance = excesses
        .iter()
        .map(|excess| (excess - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0);
    let upper = if mean.is_finite() {
        mean + t * (variance / count).sqrt()
    } else {
        mean
    };
    Ok(SamplingGap {
        replications: excesses.len(),
        confidence: CONFIDENCE,
        mean,
        upper,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Mean 2, standard deviation 1, and the tabulated t of 2.920 for two degrees of freedom.
    #[test]
    fn the_interval_is_students() {
        let gap = sampling_gap(&[1.0, 2.0, 3.0]).unwrap();
        assert!((gap.upper - (2.0 + 2.920 / 3_f64.sqrt())).abs() < 1e-3);
        assert!(sampling_gap(&[1.0]).is_err());
    }
}
