//! When a bound is close enough to an incumbent.

/// The search never aims at a smaller relative gap than this.
pub const FINEST_GAP: f64 = 1e-9;

/// A relative difference that the continuous solvers cannot be relied on to resolve.
pub const RESOLUTION: f64 = 1e-7;

/// The share of the allowed gap that pruning uses, so that round-off cannot carry a result past it.
const PRUNING_SHARE: f64 = 0.999;

/// The gap at which a solution counts as optimal: either one suffices.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Gap {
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

/// The difference from this objective that may be the solvers' error.
pub fn resolution(objective: f64) -> f64 {
    RESOLUTION * objective.abs().max(1.0)
}

/// Whether a bound lies above a solution's value by more than the errors of both explain.
pub fn is_contradiction(bound: f64, value: f64) -> bool {
    bound - value > resolution(value)
}
