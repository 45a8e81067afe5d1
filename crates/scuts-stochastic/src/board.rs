//! What a solve has proven so far: the checked incumbent and the bound, with their log table.
//!
//! The search only writes here. The supervisor reads it, at any moment, so a result is at hand
//! even while a solver cannot be interrupted. All values are those of the minimisation. They are kept in
//! the user's units, and pass in and out in those of the model that is being searched.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use scuts_model::tolerance::FEASIBILITY;
use scuts_model::{
    Check, Method, Model, Point, Solution, Statistics, Status, Units, check, check_relaxed,
    check_within, relative_gap,
};
use tracing::{Level, info};

use crate::gap::resolution;
use crate::recourse::Risk;
use crate::trace::{Namer, PROGRESS_TARGET, Visit, phase, record};
use crate::tree::Source;

/// The first pause between rows of the table. Pauses grow with the run, up to the second value.
const ROW_PAUSES: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));

/// The longest pause between `progress` events.
const PROGRESS_PAUSE: Duration = Duration::from_millis(200);

/// A bound that moves gets an event once the run has grown by one part in this many.
const PROGRESS_STEPS: u32 = 200;

/// The state of a solve that is under way, in the model's sense.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The wall time so far.
    pub seconds: f64,
    /// The nodes solved.
    pub nodes: u64,
    /// The value of the best solution so far.
    pub objective: Option<f64>,
    /// A proven bound on the optimum.
    pub bound: Option<f64>,
    /// Their relative gap.
    pub gap: Option<f64>,
}

pub(crate) struct Board {
    model: Model,
    started: Instant,
    /// The model that is being searched: the user's in other units, and perhaps without some bounds.
    searched: Mutex<Model>,
    state: Mutex<State>,
}

struct State {
    method: Method,
    best: Option<(Point, Check)>,
    bound: f64,
    /// Whether the current search has shown itself wrong or futile, so that its bounds do not count.
    is_abandoned: bool,
    /// Whether `best` is the point of a relaxation, which is not checked.
    is_relaxed: bool,
    open: usize,
    statistics: Statistics,
    /// When the last row was logged; none before the table starts.
    last_row: Option<Instant>,
    /// When the last `progress` event was sent.
    last_progress: Instant,
    /// The value of the last `incumbent` event.
    announced: f64,
    /// Whether the result has been taken, after which nothing is logged.
    closed: bool,
}

impl Board {
    pub fn new(model: &Model, method: Method, started: Instant) -> Self {
        let state = State {
            method,
            best: None,
            bound: f64::NEG_INFINITY,
            is_abandoned: false,
            is_relaxed: false,
            open: 0,
            statistics: Statistics::default(),
            last_row: None,
            last_progress: started,
            announced: f64::INFINITY,
            closed: false,
        };
        Self {
            model: model.clone(),
            started,
            searched: Mutex::new(model.clone()),
            state: Mutex::new(state),
        }
    }

    /// A board for a side question, which logs nothing.
    pub fn silent(model: &Model) -> Self {
        let board = Self::new(model, Method::Extensive, Instant::now());
        board.state().closed = true;
        board
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The user's model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    fn searched(&self) -> MutexGuard<'_, Model> {
        self.searched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn unit(&self) -> f64 {
        self.searched().units().map_or(1.0, Units::cost)
    }

    /// Starts a search of this restatement of the model.
    pub fn enter(&self, model: &Model) {
        *self.searched() = model.clone();
        self.state().is_abandoned = false;
    }

    /// Whether the current search should end, because nothing that it proves will count.
    pub fn is_abandoned(&self) -> bool {
        self.state().is_abandoned
    }

    pub fn discard_bound(&self) {
        self.state().bound = f64::NEG_INFINITY;
    }

    /// Reports a bound that lies above a checked solution to which it should apply.
    pub fn report_fault(&self, bound: f64, value: f64) {
        let unit = self.unit();
        self.fault(&mut self.state(), unit * bound, unit * value);
    }

    /// Nothing tells which step went wrong, so every bound so far goes.
    fn fault(&self, state: &mut State, bound: f64, value: f64) {
        let [bound, value] = [bound, value].map(|number| self.model.sense.sign() * number);
        if !state.closed {
            tracing::warn!(
                "a bound of {bound} passes a checked solution of {value}; the bounds so far are discarded"
            );
        }
        (state.bound, state.is_abandoned) = (f64::NEG_INFINITY, true);
    }

    /// Takes a bound in the searched model's units, and compares the best one with the incumbent.
    fn take_bound(&self, state: &mut State, bound: f64) {
        let unit = self.unit();
        if !state.is_abandoned {
            state.bound = state.bound.max(unit * bound);
        }
        if let Some((_, checked)) = state.best.as_ref().filter(|_| !state.is_relaxed) {
            let value = self.value(checked);
            if is_contradiction(state.bound / unit, value / unit) {
                self.fault(state, state.bound, value);
            }
        }
    }

    pub fn method(&self) -> Method {
        self.state().method
    }

    fn value(&self, check: &Check) -> f64 {
        self.model.sense.sign() * check.objective
    }

    /// Records the method that runs and the scenario cuts of its formulation.
    pub fn describe(&self, method: Method, cuts: u64) {
        let mut state = self.state();
        (state.method, state.statistics.cuts) = (method, cuts);
        record!("method", method = method.name());
    }

    /// Checks a point, keeps it if it is the best so far, and returns its value if it is feasible.
    /// Ties go by the points themselves, so the order of offers does not matter.
    pub fn offer(&self, point: Point) -> Option<f64> {
        self.offer_and_read(point, FEASIBILITY, |checked| self.value(checked))
    }

    /// The same with this tolerance, but returns what `read` makes of a feasible point's check.
    pub fn offer_and_read<T>(
        &self,
        point: Point,
        tolerance: f64,
        read: impl Fn(&Check) -> T,
    ) -> Option<T> {
        let _phase = phase!("check");
        let searched = self.searched().clone();
        let checked = Some(check_within(&searched, &point, tolerance))
            .filter(|checked| checked.is_within(tolerance))?;
        let reading = read(&checked);
        if std::ptr::eq(&*searched, &*self.model) {
            self.keep(point, checked);
        } else if self.offer_in_given_units(self.outward(point)).is_none() {
            // Only a bound that was set aside can reject it now, and no search without it will do.
            self.state().is_abandoned = true;
        }
        Some(reading)
    }

    /// Offers a point of the user's own model.
    pub fn offer_in_given_units(&self, point: Point) -> Option<f64> {
        let checked = Some(check(&self.model, &point)).filter(Check::is_feasible)?;
        let value = self.value(&checked);
        self.keep(point, checked);
        Some(value)
    }

    fn keep(&self, point: Point, checked: Check) {
        let mut state = self.state();
        let is_best = state.best.as_ref().is_none_or(|(old, old_check)| {
            (self.value(&checked), &point.first, &point.second)
                < (self.value(old_check), &old.first, &old.second)
        });
        if is_best {
            state.best = Some((point, checked));
            self.take_bound(&mut state, f64::NEG_INFINITY);
        }
    }

    fn outward(&self, point: Point) -> Point {
        match self.searched().units() {
            Some(units) => units.outward(&point),
            None => point,
        }
    }

    /// Replaces the incumbent with a point that needs only be feasible and no worse.
    pub fn replace(&self, point: Point) {
        let point = self.outward(point);
        let checked = check(&self.model, &point);
        if checked.is_feasible() && self.value(&checked) <= self.unit() * self.objective() {
            self.state().best = Some((point, checked));
        }
    }

    /// Records the point of a continuous relaxation, which need not be integral, and its value.
    pub fn set_relaxed(&self, point: Point, value: f64) {
        let point = self.outward(point);
        let mut checked = check_relaxed(&self.model, &point);
        checked.objective = self.in_sense(value);
        let mut state = self.state();
        (state.best, state.is_relaxed) = (Some((point, checked)), true);
    }

    pub fn point(&self) -> Option<Point> {
        let point = self.point_in_given_units()?;
        Some(
            self.searched()
                .units()
                .map(|units| units.inward(&point))
                .unwrap_or(point),
        )
    }

    pub fn point_in_given_units(&self) -> Option<Point> {
        self.state().best.as_ref().map(|best| best.0.clone())
    }

    /// The incumbent's value, or infinity.
    pub fn objective(&self) -> f64 {
        self.state()
            .best
            .as_ref()
            .map_or(f64::INFINITY, |best| self.value(&best.1))
            / self.unit()
    }

    pub fn bound(&self) -> f64 {
        self.state().bound / self.unit()
    }

    /// Whether it logs nothing any more.
    pub fn is_silent(&self) -> bool {
        self.state().closed
    }

    pub fn snapshot(&self) -> Progress {
        let state = self.state();
        let (objective, bound) = self.figures(&state);
        let gap = objective
            .zip(bound)
            .map(|(objective, bound)| relative_gap(objective, bound));
        Progress {
            seconds: self.started.elapsed().as_secs_f64(),
            nodes: state.statistics.nodes,
            objective,
            bound,
            gap,
        }
    }

    pub fn nodes(&self) -> u64 {
        self.state().statistics.nodes
    }

    pub fn raise_bound(&self, bound: f64) {
        let mut state = self.state();
        self.take_bound(&mut state, bound);
        self.send_progress(&mut state, self.started.elapsed() / PROGRESS_STEPS);
    }

    /// Counts solved nodes and sends their events in one step, so that a result never has one without the other.
    pub fn count_nodes(&self, nodes: u64, visits: &[Visit], name: Namer<'_>) {
        let mut state = self.state();
        state.statistics.nodes += nodes;
        for visit in visits.iter().filter(|_| !state.closed) {
            let (variable, scenario) = visit.branching.map(|branching| name(branching.0)).unzip();
            record!(
                "node",
                id = visit.id,
                parent = visit.parent,
                depth = visit.depth,
                branching.variable = variable.as_deref(),
                branching.scenario = scenario.flatten().as_deref(),
                branching.lower = visit.branching.map(|branching| branching.1),
                branching.upper = visit.branching.map(|branching| branching.2),
                bound = self.in_sense(visit.bound),
                fate = visit.fate,
                seconds = visit.seconds,
            );
            if visit.fate == "failed" {
                record!(
                    "relaxation_failure",
                    node = visit.id,
                    scenarios = None::<u64>
                );
            }
        }
    }

    /// Sends the event of the root's general cuts.
    pub fn record_root_cuts(&self, cuts: usize, before: f64, after: f64) {
        if !self.state().closed {
            record!(
                "root_cuts",
                cuts,
                bound_before = self.in_sense(before),
                bound_after = self.in_sense(after)
            );
        }
    }

    /// A value of the searched minimisation in the user's sense and units.
    pub fn in_sense(&self, value: f64) -> f64 {
        self.signed(self.unit() * value)
    }

    /// Adding zero turns -0 into 0.
    fn signed(&self, value: f64) -> f64 {
        self.model.sense.sign() * value + 0.0
    }

    /// Sends the incumbent's event, unless it has had one.
    fn announce(&self, state: &mut State, source: Option<Source>) {
        let value = state
            .best
            .as_ref()
            .map_or(f64::INFINITY, |best| self.value(&best.1));
        if value < state.announced && !state.closed {
            state.announced = value;
            record!(
                "incumbent",
                objective = self.signed(value),
                source = source.map(Source::name),
                nodes = state.statistics.nodes
            );
        }
    }

    /// Sends a `progress` event if the last one is older than `pause`.
    fn send_progress(&self, state: &mut State, pause: Duration) {
        if tracing::enabled!(target: PROGRESS_TARGET, Level::TRACE)
            && !state.closed
            && state.last_progress.elapsed() >= pause
        {
            state.last_progress = Instant::now();
            let (objective, bound) = self.figures(state);
            tracing::trace!(target: PROGRESS_TARGET, event = "progress", nodes = state.statistics.nodes, open = state.open, bound, objective);
        }
    }

    /// Records the state of the tree, with a row of the table if it has found an incumbent.
    pub fn progress(&self, bound: f64, open: usize, found: Option<Source>) {
        let mut state = self.state();
        self.take_bound(&mut state, bound);
        state.open = open;
        if found.is_some() {
            self.announce(&mut state, found);
            self.log_row(&mut state, found);
        }
        self.send_progress(&mut state, self.started.elapsed() / PROGRESS_STEPS);
    }

    /// Logs a row if the last one is old enough.
    pub fn tick(&self) {
        let mut state = self.state();
        let pause = (self.started.elapsed() / 5).clamp(ROW_PAUSES.0, ROW_PAUSES.1);
        if state.open > 0 && state.last_row.unwrap_or(self.started).elapsed() >= pause {
            self.log_row(&mut state, None);
        }
        self.send_progress(&mut state, PROGRESS_PAUSE);
    }

    fn log_row(&self, state: &mut State, found: Option<Source>) {
        if state.closed {
            return;
        }
        if state.last_row.replace(Instant::now()).is_none() {
            info!(
                "{:>9} {:>8} {:>16} {:>16} {:>9} {:>8}  found by",
                "nodes", "open", "bound", "incumbent", "gap", "time"
            );
        }
        let (objective, bound) = self.figures(state);
        let gap = objective
            .zip(bound)
            .map(|(objective, bound)| relative_gap(objective, bound));
        let source = found.map_or_else(String::new, |source| format!("  {}", source.name()));
        info!(
            "{:>9} {:>8} {:>16} {:>16} {:>9} {:>7.1}s{source}",
            state.statistics.nodes,
            state.open,
            figure(bound),
            figure(objective),
            percent(gap),
            self.started.elapsed().as_secs_f64(),
        );
    }

    /// The objective and the bound in the model's sense. The bound passes the objective by no more
    /// than round-off, or it would have been discarded.
    fn figures(&self, state: &State) -> (Option<f64>, Option<f64>) {
        let value = state.best.as_ref().map(|best| self.value(&best.1));
        let bound =
            Some(state.bound.min(value.unwrap_or(f64::INFINITY))).filter(|bound| bound.is_finite());
        let in_sense = |value: f64| self.signed(value);
        (value.map(in_sense), bound.map(in_sense))
    }

    /// Takes the result and logs it.
    pub fn close(&self, status: Status, relaxed: bool) -> Solution {
        let mut state = self.state();
        if matches!(status, Status::Infeasible | Status::Unbounded) {
            (state.best, state.bound) = (None, f64::NEG_INFINITY);
        }
        if state.last_row.is_some() {
            self.log_row(&mut state, None);
        }
        if !relaxed {
            self.announce(&mut state, None);
        }
        state.closed = true;
        state.statistics.seconds = self.started.elapsed().as_secs_f64();
        let (objective, bound) = self.figures(&state);
        let (point, checked) = state.best.take().unzip();
        let worst_case = checked
            .as_ref()
            .filter(|_| self.model.ambiguity.is_some())
            .map(|checked| {
                if let Some(distribution) = &checked.transported {
                    return distribution.clone();
                }
                let costs = self.model.sense.minimised(&checked.costs);
                Risk::of(&self.model)
                    .worst(&costs)
                    .distribution
                    .into_owned()
            });
        let solution = Solution {
            sampling_gap: None,
            worst_case: worst_case.unwrap_or_default(),
            status,
            method: state.method,
            relaxed,
            objective,
            bound,
            point,
            costs: checked
                .as_ref()
                .map_or_else(Vec::new, |checked| checked.costs.clone()),
            statistics: state.statistics.clone(),
        };
        log_result(&solution, checked.as_ref());
        solution
    }
}

/// Whether a bound lies above a solution's value by more than the errors of both explain.
pub(crate) fn is_contradiction(bound: f64, value: f64) -> bool {
    bound - value > resolution(value)
}

fn log_result(solution: &Solution, checked: Option<&Check>) {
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
