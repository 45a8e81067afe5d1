//! The best checked solution and the proven bound, in the user's units.

use scuts_mip::is_contradiction;
use scuts_model::{Check, Point, Sense};

pub(super) struct Incumbent {
    sense: Sense,
    pub best: Option<(Point, Check)>,
    /// Whether `best` is the point of a continuous relaxation, which is not checked.
    is_relaxed: bool,
    /// A bound on the minimisation.
    pub bound: f64,
}

impl Incumbent {
    pub fn new(sense: Sense) -> Self {
        Self {
            sense,
            best: None,
            is_relaxed: false,
            bound: f64::NEG_INFINITY,
        }
    }

    /// Its cost as a minimisation, or infinity.
    pub fn value(&self) -> f64 {
        self.best
            .as_ref()
            .map_or(f64::INFINITY, |best| self.sense.sign() * best.1.objective)
    }

    /// Keeps a feasible point if it is the best so far. Ties go by the points themselves, so the
    /// order of offers does not matter.
    pub fn offer(&mut self, point: Point, checked: Check) {
        let value = self.sense.sign() * checked.objective;
        if self.best.as_ref().is_none_or(|(old, _)| {
            (value, &point.first, &point.second) < (self.value(), &old.first, &old.second)
        }) {
            self.best = Some((point, checked));
        }
    }

    pub fn set_relaxed(&mut self, point: Point, checked: Check) {
        (self.best, self.is_relaxed) = (Some((point, checked)), true);
    }

    /// Whether the bound passes the solution by more than the errors of a search in this cost unit.
    pub fn is_contradictory(&self, unit: f64) -> bool {
        !self.is_relaxed
            && self.best.is_some()
            && is_contradiction(self.bound / unit, self.value() / unit)
    }

    /// The objective and the bound in the model's sense. The bound passes the objective by no more
    /// than round-off, or it would have been discarded.
    pub fn figures(&self) -> (Option<f64>, Option<f64>) {
        let value = self.value();
        // Adding zero turns -0 into 0.
        let in_sense = |value: f64| value.is_finite().then(|| self.sense.sign() * value + 0.0);
        (in_sense(value), in_sense(self.bound.min(value)))
    }
}
