//! What every method is given, and how one ends.

use scuts_mip::escape::Escape;
use scuts_mip::{DebugSolution, End, Gap, Outcome, SearchResult};
use scuts_model::{Model, Point, Units, check};
use scuts_relax::Stop;

use crate::optimality::is_optimal;
use crate::progress::{Referee, Tracker};
use crate::recourse::{Recipe, Session};
use crate::settings::{Settings, SolveError};

/// The gap to which a continuous relaxation is solved by adding rows, if the settings allow more.
pub(crate) const RELAXATION_GAP: f64 = 1e-6;

/// One solve's model, settings and shared state.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub tracker: &'a Tracker,
    pub stop: &'a Stop,
    pub debug_solution: Option<&'a KnownSolution>,
    /// What may end the search in favour of another method.
    pub referee: Option<&'a dyn Referee>,
    /// The steps from the user's model to `model`. A side question has none, and stays on this rank.
    pub recipe: Option<&'a Recipe>,
}

/// How a method ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Ending {
    Optimal,
    Infeasible,
    /// The relaxation has an improving ray.
    Ray,
    /// It has this improving path, in the model's variables.
    Escape(Escape<Point>),
    /// The checker has followed that path from a solution.
    Unbounded,
    /// The paper's relaxed problem is solved, and the true gap is open.
    Approximate,
    NodeLimit,
    /// The extensive form would not fit in memory.
    TooLarge,
    /// The gap is open, after a stop or a failure.
    Open,
}

impl<'a> Run<'a> {
    /// That of a side question.
    pub fn new(
        model: &'a Model,
        settings: &'a Settings,
        tracker: &'a Tracker,
        stop: &'a Stop,
    ) -> Self {
        Self {
            model,
            settings,
            tracker,
            stop,
            debug_solution: None,
            referee: None,
            recipe: None,
        }
    }

    /// Opens a session on the other ranks, if there are any, for its recipe with these further steps.
    pub fn session(self, extend: impl FnOnce(Recipe) -> Recipe) -> Option<Session> {
        let (ranks, recipe) = self
            .settings
            .ranks
            .as_ref()
            .zip(self.recipe)
            .filter(|_| !self.settings.relax)?;
        Some(Session::open(
            ranks,
            extend(Recipe {
                convexify: self.settings.convexify,
                ..recipe.clone()
            }),
            self.stop,
        ))
    }
    /// The gap that was asked for, in the model's units.
    pub fn gap(self) -> Gap {
        Gap {
            relative: self.settings.gap,
            absolute: self.settings.absolute_gap / self.model.units().map_or(1.0, Units::cost),
        }
    }

    pub fn is_optimal(self) -> bool {
        is_optimal(
            self.gap(),
            self.model,
            self.tracker.objective(),
            self.tracker.bound(),
        )
    }

    /// The bound from which a node cannot beat the caller's start.
    pub fn ceiling(self) -> f64 {
        self.gap().cutoff(self.tracker.objective())
    }

    pub fn nodes_left(self) -> u64 {
        self.settings
            .node_limit
            .map_or(u64::MAX, |limit| limit.saturating_sub(self.tracker.nodes()))
    }

    /// What a search proves, by the checked incumbent on the tracker.
    pub fn end_search(self, searched: &SearchResult) -> Ending {
        self.tracker.raise_bound(searched.bound);
        match searched.end {
            End::Ray => Ending::Ray,
            _ if self.is_optimal() => Ending::Optimal,
            End::Exhausted if self.tracker.bound() == f64::INFINITY => Ending::Infeasible,
            End::NodeLimit => Ending::NodeLimit,
            End::Exhausted | End::Stopped => Ending::Open,
        }
    }

    /// What the solve of a continuous relaxation proves, given its best point and that point's cost.
    pub fn end_relaxation(self, outcome: Outcome, best: Option<(Point, f64)>) -> Ending {
        self.tracker.raise_bound(outcome.bound());
        if let Some((point, value)) = best {
            self.tracker.set_relaxed(point, value);
        }
        match outcome {
            Outcome::Infeasible => Ending::Infeasible,
            Outcome::Unbounded => Ending::Ray,
            _ if self.is_optimal() => Ending::Optimal,
            _ => Ending::Open,
        }
    }
}

/// The debug solution, as a point of the model.
pub(crate) struct KnownSolution {
    pub point: Point,
    pub solution: DebugSolution,
}

impl KnownSolution {
    pub fn new(model: &Model, point: &Point) -> Result<Self, SolveError> {
        let checked = check(model, point);
        if !checked.is_feasible() {
            let place = &checked.worst().place;
            return Err(SolveError::Setting(format!(
                "the debug solution is not feasible: it violates {place}"
            )));
        }
        Ok(Self {
            point: point.clone(),
            solution: DebugSolution::new(model.sense.sign() * checked.objective),
        })
    }

    /// The same solution in a model that restates the user's.
    pub fn within(&self, model: &Model) -> Self {
        let units = model.units();
        Self {
            point: model.inward(self.point.clone()),
            solution: self.solution.in_unit(units.map_or(1.0, Units::cost)),
        }
    }
}
