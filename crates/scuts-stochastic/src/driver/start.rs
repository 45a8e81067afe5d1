//! The solution that the caller starts from.

use scuts_mip::{Source, phase};
use scuts_model::Status;

use crate::decision;
use crate::run::Run;

/// Makes the caller's first stage the incumbent, if it has a recourse in every scenario.
pub(super) fn try_start(run: Run<'_>, start: &[f64]) {
    let _phase = phase!("recourse");
    let fault = match decision::assess(
        run.model,
        start,
        run.gap(),
        run.settings.ranks.as_ref().filter(|_| run.recipe.is_some()),
        run.stop,
    ) {
        Err(error) => error.to_string(),
        Ok(evaluation) => {
            let stranded = evaluation
                .scenarios
                .iter()
                .position(|scenario| scenario.0 == Status::Infeasible);
            match (
                evaluation
                    .point
                    .is_some_and(|point| run.tracker.offer_in_given_units(point)),
                stranded,
            ) {
                (true, _) => {
                    return run
                        .tracker
                        .update(f64::NEG_INFINITY, Some(0), Some(Source::Start));
                }
                (false, Some(scenario)) => format!(
                    "it is infeasible in scenario {:?}",
                    run.model.scenarios.name(scenario)
                ),
                (false, None) => "it could not be given a finite cost".to_owned(),
            }
        }
    };
    tracing::warn!("the start is not used: {fault}");
}
