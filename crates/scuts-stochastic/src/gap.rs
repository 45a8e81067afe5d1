//! When a bound is close enough to an incumbent.

use scuts_model::{Model, Number, Role};

/// The search never aims at a smaller relative gap than this.
const FINEST_GAP: f64 = 1e-9;

/// A relative difference that the continuous solvers cannot be relied on to resolve.
const RESOLUTION: f64 = 1e-7;

/// The share of the allowed gap that pruning uses, so that round-off cannot carry a result past it.
const PRUNING_SHARE: f64 = 0.999;

/// The gap at which a solution counts as optimal: either one suffices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gap {
    pub relative: f64,
    pub absolute: f64,
}

impl Gap {
    /// The smallest gap that the search can aim at.
    pub const FINEST: Self = Self {
        relative: 0.0,
        absolute: 0.0,
    };

    /// The allowed distance of a bound from this objective.
    pub fn at(self, objective: f64) -> f64 {
        let size = objective.abs();
        (self.relative.min(1.0) * size)
            .max(self.absolute)
            .max(FINEST_GAP * size.max(1.0))
    }

    /// The bound from which a node cannot beat this incumbent by more than the gap.
    pub fn cutoff(self, incumbent: f64) -> f64 {
        if incumbent.is_finite() {
            incumbent - PRUNING_SHARE * self.at(incumbent)
        } else {
            incumbent
        }
    }

    /// Whether a result may be called optimal: it is within this very gap. Only a relative gap
    /// below [`FINEST_GAP`] stands for what arithmetic allows, which is [`RESOLUTION`].
    pub fn is_met(self, model: &Model, objective: f64, bound: f64) -> bool {
        let difference = objective - bound;
        let finest = || RESOLUTION * objective.abs().max(smallest_cost(model));
        objective.is_finite()
            && (difference <= (self.relative * objective.abs()).max(self.absolute)
                || (self.relative < FINEST_GAP && difference <= finest()))
    }

    /// Whether the bound is as close to the objective as a search would take it.
    pub fn is_closed(self, objective: f64, bound: f64) -> bool {
        objective.is_finite() && objective - bound <= self.at(objective).max(resolution(objective))
    }

    /// A multiple of this gap.
    pub fn times(self, factor: f64) -> Self {
        Self {
            relative: self.relative * factor,
            absolute: self.absolute * factor,
        }
    }
}

/// The smallest nonzero cost or weight, beside which an objective can count as zero.
fn smallest_cost(model: &Model) -> f64 {
    let table = &model.scenarios;
    let costs = [&model.first, &model.second].into_iter().flat_map(|stage| {
        let weights = stage.norms.iter().filter_map(|norm| match norm.role {
            Role::Weight(weight) => Some(weight),
            _ => None,
        });
        stage
            .objective
            .terms
            .iter()
            .map(|term| term.coefficient)
            .chain(weights)
    });
    let values = |cost: Number| {
        let scenarios = if cost.fixed().is_some() {
            0
        } else {
            table.len()
        };
        (0..scenarios)
            .map(move |scenario| cost.at(table.parameters(scenario)))
            .chain(cost.fixed())
    };
    costs
        .flat_map(values)
        .map(f64::abs)
        .filter(|&size| size > 0.0)
        .reduce(f64::min)
        .unwrap_or(1.0)
}

/// The difference from this objective that may be the solvers' error.
pub(crate) fn resolution(objective: f64) -> f64 {
    RESOLUTION * objective.abs().max(1.0)
}
