//! Side problems: solves without a log, in steps that share one set of limits.

use std::time::Instant;

use scuts_model::{Model, Status, relative_gap};
use scuts_relax::Stop;

use crate::driver::{decide, supervise};
use crate::progress::{Progress, Tracker};
use crate::run::Run;
use crate::settings::{Settings, SolveError};

/// The steps of one question. The limits count from its start.
pub(super) struct Steps<'a> {
    settings: &'a Settings,
    pub started: Instant,
    pub report: &'a mut dyn FnMut(&Progress),
    /// The first limit that a step reached.
    pub limit: Option<Status>,
}

impl<'a> Steps<'a> {
    pub fn new(settings: &'a Settings, report: &'a mut dyn FnMut(&Progress)) -> Self {
        Self {
            settings,
            started: Instant::now(),
            report,
            limit: None,
        }
    }

    /// Runs a step on the settings' threads. It has no result if it failed or was abandoned.
    pub fn run<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Settings, &Stop) -> T + Send + 'static,
    ) -> Result<Option<T>, SolveError> {
        let (settings, started, own) = (self.settings, self.started, self.settings.clone());
        let mut tick = || self.tell(None, None);
        let ended = supervise(settings, started, &mut tick, move |stop| work(&own, stop))?;
        self.limit = self.limit.or(ended.limit);
        Ok(ended.result)
    }

    /// Reports the time so far, with these figures.
    pub fn tell(&mut self, objective: Option<f64>, bound: Option<f64>) {
        (self.report)(&Progress {
            seconds: self.started.elapsed().as_secs_f64(),
            nodes: 0,
            objective,
            bound,
            gap: (objective.zip(bound)).map(|(objective, bound)| relative_gap(objective, bound)),
        });
    }
}

/// Solves a side problem to the gaps and the node limit of the settings. The tracker holds the
/// incumbent and the bound, even without a status.
pub(super) fn solve_silently(
    model: &Model,
    settings: &Settings,
    stop: &Stop,
) -> (Option<Status>, Tracker) {
    let side = Settings {
        gap: settings.gap,
        absolute_gap: settings.absolute_gap,
        node_limit: settings.node_limit,
        ..Settings::default()
    };
    let tracker = Tracker::silent(model);
    let run = Run {
        model,
        settings: &side,
        tracker: &tracker,
        stop,
        debug_solution: None,
    };
    // The automatic method refuses nothing.
    let status = (!stop.requested()).then(|| decide(run).ok().flatten());
    tracker.enter(model);
    (status.flatten(), tracker)
}
