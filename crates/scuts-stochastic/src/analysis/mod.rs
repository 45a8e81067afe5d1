//! Questions about a decision: what it costs, what planning for uncertainty is worth, and how far
//! a sample's decision may be from the true optimum.

mod value;

use std::time::Instant;

use scuts_mip::Gap;
use scuts_model::{Model, SamplingGap};
use scuts_relax::Stop;

pub use self::value::{Estimate, Value, value};
use crate::decision::{CONFIDENCE, Evaluation, assess, student};
use crate::driver::{POLL, limit_reached, thread_pool};
use crate::progress::Tracker;
use crate::run::Run;
use crate::settings::{Settings, SolveError};

/// Finds the best recourse in every scenario for a value of each first-stage variable.
pub fn evaluate(
    model: &Model,
    decision: &[f64],
    settings: &Settings,
) -> Result<Evaluation, SolveError> {
    let gap = Gap {
        relative: settings.gap,
        absolute: settings.absolute_gap,
    };
    let (evaluation, limit) = within_limits(settings, |stop| assess(model, decision, gap, stop))?;
    let mut evaluation = evaluation?;
    for status in evaluation
        .scenarios
        .iter_mut()
        .map(|scenario| &mut scenario.0)
        .chain([&mut evaluation.status])
    {
        *status = limit.filter(|_| !status.is_proven()).unwrap_or(*status);
    }
    Ok(evaluation)
}

/// Runs `work` on the settings' threads, and asks it to stop at their limits. Returns the limit reached, if any.
fn within_limits<T: Send>(
    settings: &Settings,
    work: impl FnOnce(&Stop) -> T + Send,
) -> Result<(T, Option<scuts_model::Status>), SolveError> {
    settings.validate()?;
    let (pool, stop, started) = (thread_pool(settings)?, Stop::default(), Instant::now());
    let (sender, receiver) = std::sync::mpsc::channel();
    let mut limit = None;
    let result = pool.in_place_scope(|scope| {
        let stop = &stop;
        scope.spawn(move |_| _ = sender.send(work(stop)));
        loop {
            limit = limit.or_else(|| limit_reached(settings, started));
            if limit.is_some() {
                stop.request();
            }
            match receiver.recv_timeout(POLL) {
                Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
                result => break result,
            }
        }
    });
    Ok((
        result.map_err(|error| SolveError::Threads(error.to_string()))?,
        limit,
    ))
}

/// Solves a side problem without a log. Its tracker holds the incumbent and the bound.
fn solve_silently(model: &Model, settings: &Settings, stop: &Stop) -> Tracker {
    let side = Settings {
        gap: settings.gap,
        absolute_gap: settings.absolute_gap,
        node_limit: settings.node_limit,
        ..Settings::default()
    };
    let tracker = Tracker::silent(model);
    if !stop.requested() {
        // The automatic method refuses nothing, and without a status the tracker still holds what is proven.
        crate::driver::decide(Run {
            model,
            settings: &side,
            tracker: &tracker,
            stop,
            debug_solution: None,
            referee: None,
        })
        .ok();
    }
    tracker.enter(model);
    tracker
}

/// How much the decision costs beyond the proven bound on one sample's optimum. Infinite if the
/// decision is infeasible in the sample, or a limit leaves either unknown.
pub fn excess_in_sample(
    sample: &Model,
    decision: &[f64],
    settings: &Settings,
) -> Result<f64, SolveError> {
    let cost = evaluate(sample, decision, settings)?
        .objective
        .map_or(f64::INFINITY, |cost| sample.sense.sign() * cost);
    let (bound, _) = within_limits(settings, |stop| {
        solve_silently(sample, settings, stop).bound()
    })?;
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
