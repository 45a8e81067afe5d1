//! The table of the log, and the trace's events on progress.

use std::time::{Duration, Instant};

use scuts_mip::Source;
use scuts_model::{Check, Solution, Statistics};
use tracing::{Level, info};

use super::Progress;
use crate::trace::{PROGRESS_TARGET, record};

/// The least and the greatest pause between rows of the table. In between it is a fifth of the time so far.
const ROW_PAUSES: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));

/// The longest pause between `progress` events.
const PROGRESS_PAUSE: Duration = Duration::from_millis(200);

/// A new bound gets an event if the last one is older than the time so far divided by this.
const PROGRESS_STEPS: u32 = 200;

pub(super) struct Log {
    started: Instant,
    /// The open nodes of the tree.
    pub open: usize,
    /// When the last row was logged; none before the table starts.
    last_row: Option<Instant>,
    /// When the last `progress` event was sent.
    last_event: Instant,
    /// The objective of the last `incumbent` event.
    announced: Option<f64>,
    /// Whether it logs nothing: the solve answers a side question, or its result has been taken.
    pub is_silent: bool,
}

impl Log {
    pub fn new(started: Instant) -> Self {
        Self {
            started,
            open: 0,
            last_row: None,
            last_event: started,
            announced: None,
            is_silent: false,
        }
    }

    /// Sends the incumbent's event, unless it has had one.
    pub fn announce(&mut self, now: &Progress, source: Option<Source>) {
        if now.objective.is_some() && now.objective != self.announced && !self.is_silent {
            self.announced = now.objective;
            record!(
                "incumbent",
                objective = now.objective,
                source = source.map(Source::name),
                nodes = now.nodes
            );
        }
    }

    /// Tells of a change in the bound or the tree, unless the last event is recent.
    pub fn change(&mut self, now: &Progress) {
        self.send_after(self.started.elapsed() / PROGRESS_STEPS, now);
    }

    /// Logs a row and sends an event, each if the last one is old enough.
    pub fn tick(&mut self, now: &Progress) {
        let pause = (self.started.elapsed() / 5).clamp(ROW_PAUSES.0, ROW_PAUSES.1);
        if self.open > 0 && self.last_row.unwrap_or(self.started).elapsed() >= pause {
            self.row(now, None);
        }
        self.send_after(PROGRESS_PAUSE, now);
    }

    fn send_after(&mut self, pause: Duration, now: &Progress) {
        if tracing::enabled!(target: PROGRESS_TARGET, Level::TRACE)
            && !self.is_silent
            && self.last_event.elapsed() >= pause
        {
            self.last_event = Instant::now();
            tracing::trace!(target: PROGRESS_TARGET, event = "progress", nodes = now.nodes, open = self.open, bound = now.bound, objective = now.objective);
        }
    }

    pub fn row(&mut self, now: &Progress, found: Option<Source>) {
        if self.is_silent {
            return;
        }
        if self.last_row.replace(Instant::now()).is_none() {
            info!(
                "{:>9} {:>8} {:>16} {:>16} {:>9} {:>8}  found by",
                "nodes", "open", "bound", "incumbent", "gap", "time"
            );
        }
        let source = found.map_or_else(String::new, |source| format!("  {}", source.name()));
        info!(
            "{:>9} {:>8} {:>16} {:>16} {:>9} {:>7.1}s{source}",
            now.nodes,
            self.open,
            figure(now.bound),
            figure(now.objective),
            percent(now.gap),
            now.seconds
        );
    }

    /// Ends the table, if it has begun.
    pub fn last_row(&mut self, now: &Progress) {
        if self.last_row.is_some() {
            self.row(now, None);
        }
    }
}

pub(super) fn log_result(solution: &Solution, checked: Option<&Check>) {
    let Statistics { seconds, nodes, .. } = solution.statistics;
    info!(
        "Status: {} after {nodes} node{} and {seconds:.2} s; objective {}, bound {}, gap {}",
        solution.status.name(),
        if nodes == 1 { "" } else { "s" },
        figure(solution.objective),
        figure(solution.bound),
        percent(solution.gap()),
    );
    if let Some(checked) = checked {
        let [bounds, rows, integrality] = [&checked.bounds, &checked.rows, &checked.integrality]
            .map(|violation| {
                if violation.size > 0.0 {
                    format!("{:.1e} ({})", violation.size, violation.place)
                } else {
                    "0".to_owned()
                }
            });
        info!("Largest violations: bounds {bounds}, rows {rows}, integrality {integrality}");
    }
}

/// A value to nine significant digits, or a dash.
fn figure(value: Option<f64>) -> String {
    match value {
        None => "-".to_owned(),
        Some(0.0) => "0".to_owned(),
        Some(value) if (1e-3..1e12).contains(&value.abs()) => {
            let decimals = (8.0 - value.abs().log10().floor()).max(0.0) as usize;
            format!("{value:.decimals$}")
        }
        Some(value) => format!("{value:.8e}"),
    }
}

fn percent(gap: Option<f64>) -> String {
    match gap {
        None => "-".to_owned(),
        Some(gap) if gap >= 10.0 => ">999%".to_owned(),
        Some(gap) => format!("{:.4}%", 100.0 * gap),
    }
}
