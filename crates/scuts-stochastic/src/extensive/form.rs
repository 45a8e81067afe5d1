//! One extensive form, and the way from its columns to checked solutions of the model.

use std::sync::{Mutex, PoisonError};

use scuts_cuts::{Extensive, Formulation, Hull, Relax};
use scuts_model::{Method, Point, check_scenario};

use super::pairs::Pairs;
use super::secants::Secants;
use crate::ambiguity::Risk;
use crate::recourse::{Reach, Recourse};
use crate::run::Run;
use scuts_mip::Precision;
use scuts_mip::resolution;

/// Recovering integer recourse may lose this share of the gap. `with-scuts` solves its relaxed
/// problem to the same share, so that the two together stay within the gap.
pub(super) const GAP_SHARE: f64 = 0.25;

/// The most nodes of the search for a better recourse in a scenario that has no weight at the optimum.
const SLACK_NODES: u64 = 1000;

/// Before missing pairs are looked for, each scenario is solved again at the form's optimum, to the
/// tolerance `GAP_SHARE * gap(TRIAL_SHARE * objective)`.
const TRIAL_SHARE: f64 = 0.1;

/// A solution that missing pairs would make dearer by `d` is given to the search as `value - DISCOUNT * d`.
/// The form will be solved again with those pairs, so this search may as well prune early.
const DISCOUNT: f64 = 0.25;

/// The best solution under a form's pairs. The tracker goes by all pairs.
struct Best {
    value: f64,
    point: Point,
    /// Its scenarios' costs, if it is known that they need more pairs.
    undercharged: Option<Vec<f64>>,
}

pub(super) struct FormSearch<'a> {
    pub run: Run<'a>,
    pub formulation: &'a Formulation,
    pub method: Method,
    /// The pairs of scenarios that have a row, under a Wasserstein set.
    pub pairs: Option<&'a Pairs<'a>>,
    pub extensive: Extensive,
    /// Whether it relaxes a scenario whose integrality is not redundant.
    pub has_recourse_gap: bool,
    /// Whether it does that, or may lack secants. The search then goes by the form's own objective.
    pub approximates: bool,
    best: Mutex<Option<Best>>,
}

impl<'a> FormSearch<'a> {
    pub fn new(
        run: Run<'a>,
        formulation: &'a Formulation,
        method: Method,
        pairs: Option<&'a Pairs<'a>>,
        secants: &mut Secants,
    ) -> Self {
        let relax = if method == Method::WithScuts {
            Relax::Paper
        } else {
            Relax::Exact
        };
        let mut hulls = (0..run.model.scenarios.len()).map(|scenario| formulation.hull(scenario));
        let has_recourse_gap = relax == Relax::Paper && hulls.any(|hull| hull == Hull::Approximate);
        let mut extensive = formulation.extensive_over(relax, pairs.map(|pairs| &pairs.lists[..]));
        secants.add_to(&mut extensive);
        Self {
            run,
            formulation,
            method,
            pairs,
            extensive,
            has_recourse_gap,
            approximates: has_recourse_gap || formulation.has_secants(),
            best: Mutex::default(),
        }
    }

    fn is_relaxed(&self, scenario: usize) -> bool {
        match self.formulation.hull(scenario) {
            Hull::Exact => true,
            Hull::Approximate => self.has_recourse_gap,
            Hull::Continuous | Hull::Unrecognised => false,
        }
    }

    fn recourse(&self) -> Recourse<'a> {
        Recourse::new(self.formulation, self.run.stop)
    }

    fn precision(&self, value: f64, nodes: u64) -> Precision {
        Precision::new(GAP_SHARE * self.run.gap().at(value), nodes)
    }

    /// The model's variables among the columns.
    pub fn unpack(&self, columns: &[f64]) -> Point {
        let variables = self.run.model.second.variables.len();
        let recourse = |&start: &usize| &columns[start..start + variables];
        Point {
            first: columns[..self.run.model.first.variables.len()].to_vec(),
            second: self
                .extensive
                .starts
                .iter()
                .flat_map(recourse)
                .copied()
                .collect(),
        }
    }

    /// The columns at a point of the model, with zero in the auxiliary ones.
    pub fn pack(&self, point: &Point) -> Vec<f64> {
        let mut columns = point.first.clone();
        for (&start, values) in self.extensive.starts.iter().zip(
            point
                .second
                .chunks(self.run.model.second.variables.len().max(1)),
        ) {
            columns.resize(start, 0.0);
            columns.extend(values);
        }
        columns.resize(self.extensive.program.columns(), 0.0);
        columns
    }

    /// The model's variables with the second-stage integers rounded, which the form may have relaxed.
    fn unpack_rounded(&self, columns: &[f64]) -> Point {
        let mut point = self.unpack(columns);
        let variables = self.run.model.second.variables.iter().cycle();
        for (value, variable) in point.second.iter_mut().zip(variables) {
            if variable.is_integer() {
                *value = value.round() + 0.0;
            }
        }
        point
    }

    /// Offers the tracker what an integral point gives, and returns its value in this form, if it is feasible.
    /// The form's own objective there is `relaxed`.
    pub fn judge(&self, columns: &[f64], relaxed: f64, tolerance: f64) -> Option<f64> {
        let mut point = self.unpack_rounded(columns);
        let mut value = self.offer(point.clone(), tolerance);
        // A relaxed scenario's point may lie inside its optimal face, or be fractional for good.
        if self.extensive.relaxed > 0
            && value.is_none_or(|value| value - relaxed > resolution(value))
            && self.recourse().recover(
                &point.first,
                &mut point.second,
                |scenario| self.is_relaxed(scenario),
                Precision {
                    enough: self
                        .extensive
                        .costs(columns)
                        .into_iter()
                        .fold(f64::INFINITY, f64::min),
                    ..self.precision(relaxed, u64::MAX)
                },
            )
        {
            value = value
                .into_iter()
                .chain(self.offer(point, tolerance))
                .reduce(f64::min);
        }
        // The paper's method searches the relaxed problem, whatever the recourse then costs.
        if self.approximates {
            Some(value.map_or(relaxed, |value| value.min(relaxed)))
        } else {
            value
        }
    }

    /// Offers the tracker a point, and returns its value under the form's pairs.
    fn offer(&self, point: Point, tolerance: f64) -> Option<f64> {
        let tracker = self.run.tracker;
        let (sense, sign) = (self.run.model.sense, self.run.model.sense.sign());
        let Some(pairs) = self.pairs else {
            return tracker.offer_and_read(point, tolerance, |checked| sign * checked.objective);
        };
        let (whole, own) = tracker.offer_and_read(point.clone(), tolerance, |checked| {
            let own =
                sign * checked.first_cost + pairs.expectation(&sense.minimised(&checked.costs));
            (sign * checked.objective, own)
        })?;
        let (mut value, mut undercharged, gap) = (own, None, self.run.gap().at(own));
        // Nothing presses on a scenario that only the missing pairs would give weight.
        if whole - own > gap {
            let mut tighter = point.clone();
            let costs = self.tighten(&mut tighter, self.precision(own, Precision::ROUGH));
            tracker.offer(tighter);
            let shortfall = pairs.shortfall(&costs);
            if shortfall > gap.max(resolution(own)) && !self.approximates {
                (value, undercharged) = (own - DISCOUNT * shortfall, Some(costs));
            }
        }
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        if best.as_ref().is_none_or(|old| {
            (value, &point.first, &point.second) < (old.value, &old.point.first, &old.point.second)
        }) {
            *best = Some(Best {
                value,
                point,
                undercharged,
            });
        }
        Some(value)
    }

    /// Gives each scenario the better of its recourse and a newly found one. Returns their costs,
    /// which are infinite where neither is feasible.
    fn tighten(&self, point: &mut Point, precision: Precision) -> Vec<f64> {
        let (model, mut found) = (self.run.model, point.second.clone());
        self.recourse()
            .recover(&point.first, &mut found, |_| true, precision);
        let width = model.second.variables.len();
        let choose = |scenario: usize| {
            let range = scenario * width..(scenario + 1) * width;
            let [old, new] = [&point.second, &found].map(|values| {
                check_scenario(model, scenario, &point.first, &values[range.clone()])
                    .map_or(f64::INFINITY, |cost| model.sense.sign() * cost)
            });
            if new < old {
                point.second[range.clone()].copy_from_slice(&found[range]);
            }
            old.min(new)
        };
        (0..model.scenarios.len()).map(choose).collect()
    }

    /// The least that each scenario can cost in this form, at the first stage of its optimum.
    /// `columns` are the search's incumbent.
    pub fn best_costs(&self, columns: &[f64]) -> Option<Vec<f64>> {
        let mut point = if self.approximates {
            self.unpack_rounded(columns)
        } else {
            let best = self
                .best
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take()?;
            if best.undercharged.is_some() {
                return best.undercharged;
            }
            best.point
        };
        let value = self.extensive.program.objective(columns);
        let mut costs = self.tighten(&mut point, self.precision(TRIAL_SHARE * value, SLACK_NODES));
        if self.approximates {
            let own = self.extensive.costs(columns).into_iter().zip(costs);
            let known = own.map(|(own, found)| own.min(found)).collect();
            costs = relax(&mut self.recourse(), &point.first, known, |scenario| {
                self.is_relaxed(scenario)
            });
        }
        self.run.tracker.offer(point);
        Some(costs)
    }

    /// A continuous point with the best relaxed recourse in every scenario, and the cost of each.
    pub fn best_relaxed(&self, columns: &[f64]) -> (Point, Vec<f64>) {
        let (mut point, mut recourse) = (self.unpack(columns), self.recourse());
        let costs = relax(
            &mut recourse,
            &point.first,
            self.extensive.costs(columns),
            |_| true,
        );
        if let Some(second) = recourse.relaxed_values(&point.first) {
            point.second = second;
        }
        (point, costs)
    }

    /// The objective does not press on a scenario without weight, so its recourse can be far from its best.
    pub fn tighten_slack_scenarios(&self) {
        let Run { model, tracker, .. } = self.run;
        let is_slack =
            |scenario: usize| model.ambiguity.is_some() || Risk::of(model).ignores(scenario);
        if (0..model.scenarios.len()).any(is_slack)
            && let Some(mut point) = tracker.point()
        {
            let precision = self.precision(0.0, SLACK_NODES);
            self.recourse()
                .recover(&point.first, &mut point.second, is_slack, precision);
            tracker.replace(point);
        }
    }
}

/// Replaces the cost of each chosen scenario with that of its relaxation at `x`, where that is finite.
fn relax(
    recourse: &mut Recourse<'_>,
    x: &[f64],
    mut costs: Vec<f64>,
    is_chosen: impl Fn(usize) -> bool,
) -> Vec<f64> {
    recourse.relax(x, Reach::Edge);
    for (scenario, bound) in recourse.bounds().into_iter().enumerate() {
        if bound.is_finite() && is_chosen(scenario) {
            costs[scenario] = bound;
        }
    }
    costs
}
