//! What a solve has proven so far.
//!
//! The methods only write here. The supervisor reads it, at any moment, so a result is at hand
//! even while a solver cannot be interrupted. Values pass in and out as those of a minimisation,
//! in the units of the model that is being searched.

mod incumbent;
mod journal;
mod log;
mod observer;
mod result;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use scuts_mip::{Source, phase};
use scuts_model::tolerance::FEASIBILITY;
use scuts_model::{
    Check, Method, Model, Point, Statistics, Units, Values, check, check_relaxed, check_within,
    relative_gap,
};

use self::incumbent::{Candidate, Incumbent};
pub(crate) use self::journal::Journal;
use self::log::Log;
pub(crate) use self::observer::{Observer, Referee};
use crate::trace::record;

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

/// The incumbent, the bound and the log of one solve, shared between its threads.
pub(crate) struct Tracker {
    model: Model,
    started: Instant,
    /// The model that is being searched: the user's in other units, and perhaps without some bounds.
    searched: Mutex<Model>,
    state: Mutex<State>,
    journal: Option<Journal>,
}

struct State {
    method: Method,
    incumbent: Incumbent,
    /// Whether the current search has shown itself wrong or futile, so that its bounds do not count.
    is_abandoned: bool,
    statistics: Statistics,
    log: Log,
}

impl Tracker {
    pub fn new(model: &Model, method: Method, started: Instant) -> Self {
        let state = State {
            method,
            incumbent: Incumbent::new(model.sense),
            is_abandoned: false,
            statistics: Statistics::default(),
            log: Log::new(started),
        };
        Self {
            model: model.clone(),
            started,
            searched: Mutex::new(model.clone()),
            state: Mutex::new(state),
            journal: None,
        }
    }

    /// One for a side question, which logs nothing.
    pub fn silent(model: &Model) -> Self {
        let tracker = Self::new(model, Method::Extensive, Instant::now());
        tracker.state().log.is_silent = true;
        tracker
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn searched(&self) -> MutexGuard<'_, Model> {
        self.searched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a search of this restatement of the model.
    pub fn enter(&self, model: &Model) {
        *self.searched() = model.clone();
        self.state().is_abandoned = false;
    }

    /// Records the method that runs and the scenario cuts of its formulation.
    pub fn describe(&self, method: Method, cuts: u64) {
        let mut state = self.state();
        (state.method, state.statistics.cuts) = (method, cuts);
        if !state.log.is_silent {
            record!("method", method = method.name());
        }
    }

    /// The user's model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn method(&self) -> Method {
        self.state().method
    }

    pub fn nodes(&self) -> u64 {
        self.state().statistics.nodes
    }

    pub fn is_silent(&self) -> bool {
        self.state().log.is_silent
    }

    pub fn is_abandoned(&self) -> bool {
        self.state().is_abandoned
    }

    /// The searched model's unit of cost.
    fn unit(&self) -> f64 {
        self.searched().units().map_or(1.0, Units::cost)
    }

    /// A value of the searched minimisation in the user's sense and units. Adding zero turns -0 into 0.
    pub fn in_sense(&self, value: f64) -> f64 {
        self.model.sense.sign() * self.unit() * value + 0.0
    }

    fn outward(&self, point: Point) -> Point {
        let searched = self.searched().clone();
        searched.outward(point)
    }

    /// Checks a point, keeps it if it is the best so far, and returns its value if it is feasible.
    pub fn offer(&self, point: Point) -> Option<f64> {
        self.offer_and_read(point, FEASIBILITY, |checked| {
            self.model.sense.sign() * checked.objective
        })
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
            self.keep(Candidate::new(point, checked));
        } else if !self.offer_in_given_units(self.outward(point)) {
            // Only a bound that was set aside can reject it now, and no search without it will do.
            self.state().is_abandoned = true;
        }
        Some(reading)
    }

    /// Offers a point of the user's own model, and returns whether it is feasible.
    pub fn offer_in_given_units(&self, point: Point) -> bool {
        let checked = Some(check(&self.model, &point)).filter(Check::is_feasible);
        checked
            .map(|checked| self.keep(Candidate::new(point, checked)))
            .is_some()
    }

    /// Takes a point of the user's model, whose recourse the ranks hold and have found feasible in the searched one.
    pub fn offer_dealt(&self, point: Point, recourse: Values, checked: Check) {
        if checked.is_feasible() {
            let dealt = Some(recourse);
            self.keep(Candidate {
                point,
                dealt,
                checked,
            });
        } else {
            self.state().is_abandoned = true;
        }
    }

    fn keep(&self, candidate: Candidate) {
        let mut state = self.state();
        state.incumbent.offer(candidate);
        self.verify_bound(&mut state);
    }

    /// Replaces the incumbent with a point that needs only be feasible and no worse.
    pub fn replace(&self, point: Point) {
        let point = self.outward(point);
        let checked = check(&self.model, &point);
        let incumbent = &mut self.state().incumbent;
        if checked.is_feasible() && self.model.sense.sign() * checked.objective <= incumbent.value()
        {
            incumbent.best = Some(Candidate::new(point, checked));
        }
    }

    /// Records the point of a continuous relaxation, which need not be integral, and its value.
    pub fn set_relaxed(&self, point: Point, value: f64) {
        let point = self.outward(point);
        let checked = Check {
            objective: self.in_sense(value),
            ..check_relaxed(&self.model, &point)
        };
        self.state().incumbent.set_relaxed(point, checked);
    }

    pub fn point(&self) -> Option<Point> {
        let point = self.point_in_given_units()?;
        Some(self.searched().inward(point))
    }

    /// It gathers the recourse, if the ranks hold that.
    pub fn point_in_given_units(&self) -> Option<Point> {
        let held = |best: &Candidate| (best.point.clone(), best.dealt.clone());
        let (point, dealt) = self.state().incumbent.best.as_ref().map(held)?;
        let second = dealt.map_or(point.second, |dealt| dealt.to_vec());
        Some(Point { second, ..point })
    }

    /// The incumbent without its recourse.
    pub fn decision(&self) -> Option<Point> {
        let first = self.state().incumbent.best.as_ref()?.point.first.clone();
        let second = Vec::new();
        Some(self.searched().inward(Point { first, second }))
    }

    /// The incumbent's value, or infinity.
    pub fn objective(&self) -> f64 {
        self.state().incumbent.value() / self.unit()
    }

    pub fn bound(&self) -> f64 {
        self.state().incumbent.bound / self.unit()
    }

    pub fn raise_bound(&self, bound: f64) {
        self.update(bound, None, None);
    }

    /// Takes a bound, perhaps with the open nodes, and logs a row if an incumbent was found.
    pub fn update(&self, bound: f64, open: Option<usize>, found: Option<Source>) {
        let mut state = self.state();
        if !state.is_abandoned {
            state.incumbent.bound = state.incumbent.bound.max(self.unit() * bound);
            self.verify_bound(&mut state);
        }
        state.log.open = open.unwrap_or(state.log.open);
        let now = self.progress(&state);
        if found.is_some() {
            state.log.announce(&now, found);
            state.log.row(&now, found);
        }
        state.log.change(&now);
    }

    pub fn discard_bound(&self) {
        self.state().incumbent.bound = f64::NEG_INFINITY;
    }

    fn verify_bound(&self, state: &mut State) {
        let unit = self.unit();
        if state.incumbent.is_contradictory(unit) {
            self.fault(
                state,
                state.incumbent.bound / unit,
                state.incumbent.value() / unit,
            );
        }
    }

    /// Reports a bound that lies above a checked solution to which it should apply.
    pub fn report_fault(&self, bound: f64, value: f64) {
        self.fault(&mut self.state(), bound, value);
    }

    /// Nothing tells which step went wrong, so every bound so far goes.
    fn fault(&self, state: &mut State, bound: f64, value: f64) {
        let [bound, value] = [bound, value].map(|number| self.in_sense(number));
        if !state.log.is_silent {
            tracing::warn!(
                "a bound of {bound} passes a checked solution of {value}; the bounds so far are discarded"
            );
        }
        (state.incumbent.bound, state.is_abandoned) = (f64::NEG_INFINITY, true);
        self.journal.iter().for_each(Journal::forget);
    }

    /// Lets the log show that the solve is alive.
    pub fn tick(&self) {
        let mut state = self.state();
        let now = self.progress(&state);
        state.log.tick(&now);
    }

    pub fn snapshot(&self) -> Progress {
        self.progress(&self.state())
    }

    fn progress(&self, state: &State) -> Progress {
        let (objective, bound) = state.incumbent.figures();
        Progress {
            seconds: self.started.elapsed().as_secs_f64(),
            nodes: state.statistics.nodes,
            objective,
            bound,
            gap: objective
                .zip(bound)
                .map(|(objective, bound)| relative_gap(objective, bound)),
        }
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::{Kind, ModelData, Term, Variable};

    use super::*;

    #[test]
    fn a_bound_that_passes_the_incumbent_is_discarded_with_its_search() {
        let mut data = ModelData::default();
        data.first.variables.push(Variable {
            name: "x".into(),
            kind: Kind::Integer,
            lower: 0.0.into(),
            upper: 9.0.into(),
        });
        data.first.objective.terms.push(Term {
            variable: 0,
            coefficient: 1.0.into(),
        });
        let model = Model::new(data).unwrap();
        let tracker = Tracker::silent(&model);
        tracker.raise_bound(5.0);
        tracker.offer(Point {
            first: vec![3.0],
            second: Vec::new(),
        });
        tracker.raise_bound(2.0);
        assert!(tracker.is_abandoned());
        assert_eq!(
            (tracker.snapshot().objective, tracker.snapshot().bound),
            (Some(3.0), None)
        );
        tracker.enter(&model);
        tracker.raise_bound(2.0);
        assert_eq!(tracker.snapshot().bound, Some(2.0));
    }
}
