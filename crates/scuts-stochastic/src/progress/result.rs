//! Turns what a solve has proven into its result.

use scuts_model::{Check, Model, Solution, Status};

use super::Tracker;
use super::log::log_result;
use crate::ambiguity::Risk;

impl Tracker {
    /// Takes the result and logs it. Nothing is logged after that.
    pub fn close(&self, status: Status, relaxed: bool) -> Solution {
        let mut state = self.state();
        if matches!(status, Status::Infeasible | Status::Unbounded) {
            (state.incumbent.best, state.incumbent.bound) = (None, f64::NEG_INFINITY);
        }
        let now = self.progress(&state);
        state.log.last_row(&now);
        if !relaxed {
            state.log.announce(&now, None);
        }
        (state.log.is_silent, state.statistics.seconds) = (true, now.seconds);
        let best = state.incumbent.best.take();
        let (found, checked) = best
            .map(|best| ((best.point, best.dealt), best.checked))
            .unzip();
        let (point, dealt) = found.unzip();
        let solution = Solution {
            status,
            method: state.method,
            relaxed,
            objective: now.objective,
            bound: now.bound,
            point,
            dealt_recourse: dealt.flatten(),
            costs: checked
                .as_ref()
                .map_or_else(Vec::new, |checked| checked.costs.clone()),
            worst_case: checked
                .as_ref()
                .map_or_else(Vec::new, |checked| worst_case(&self.model, checked)),
            sampling_gap: None,
            duals: None,
            statistics: state.statistics.clone(),
        };
        log_result(&solution, checked.as_ref());
        solution
    }
}

/// The worst distribution at a checked point, or nothing without an ambiguity set.
fn worst_case(model: &Model, checked: &Check) -> Vec<f64> {
    match (&model.ambiguity, &checked.transported) {
        (None, _) => Vec::new(),
        (_, Some(distribution)) => distribution.clone(),
        _ => Risk::of(model)
            .worst(&model.sense.minimised(&checked.costs))
            .distribution
            .into_owned(),
    }
}
