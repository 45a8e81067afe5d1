//! The best checked solution and the proven bound, in the user's units.

use std::cmp::Ordering;

use scuts_mip::is_contradiction;
use scuts_model::{Check, Point, Sense, Values};

/// A point with its check.
pub(super) struct Candidate {
    pub point: Point,
    /// Its second stage, if the ranks hold that. The point itself then has none.
    pub dealt: Option<Values>,
    pub checked: Check,
}

impl Candidate {
    pub fn new(point: Point, checked: Check) -> Self {
        let dealt = None;
        Self {
            point,
            dealt,
            checked,
        }
    }

    /// Orders the second stages by their first difference.
    fn compare_recourse(&self, other: &Self) -> Option<Ordering> {
        let (scenarios, dealt) = (self.checked.costs.len(), self.dealt.as_ref());
        let width = dealt.map_or(self.point.second.len(), Values::len) / scenarios.max(1);
        let mut orders = (0..scenarios).map(|scenario| {
            let [a, b] = [self, other].map(|one| match &one.dealt {
                Some(dealt) => dealt.row(scenario, width),
                None => one.point.second[scenario * width..][..width].into(),
            });
            a.partial_cmp(&*b)
        });
        orders.find(|&order| order != Some(Ordering::Equal))?
    }
}

pub(super) struct Incumbent {
    sense: Sense,
    pub best: Option<Candidate>,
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
        self.best.as_ref().map_or(f64::INFINITY, |best| {
            self.sense.sign() * best.checked.objective
        })
    }

    /// Keeps a feasible point if it is the best so far. Ties go by the points themselves, so the
    /// order of offers does not matter.
    pub fn offer(&mut self, new: Candidate) {
        let value = self.sense.sign() * new.checked.objective;
        if self.best.as_ref().is_none_or(|old| {
            let [a, b] = [(value, &new.point.first), (self.value(), &old.point.first)];
            a < b || (a == b && new.compare_recourse(old) == Some(Ordering::Less))
        }) {
            self.best = Some(new);
        }
    }

    pub fn set_relaxed(&mut self, point: Point, checked: Check) {
        (self.best, self.is_relaxed) = (Some(Candidate::new(point, checked)), true);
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
