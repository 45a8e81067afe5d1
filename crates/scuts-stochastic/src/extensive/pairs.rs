//! The pairs of scenarios that get a row in the extensive form of a Wasserstein set.
//!
//! With only some pairs the form is a relaxation, so its bounds hold. Where it undercharges a
//! point, the pairs of that point's worst distribution join them, and it is solved again.

use scuts_cuts::Formulation;
use scuts_model::{Ambiguity, Destination, Model};
use scuts_relax::Stop;

use crate::benders::worst_distribution_near_optimum;

use crate::ambiguity::{Plan, Risk, Route, Worst, expectation};
use scuts_mip::Gap;

/// The gap of the decomposed relaxation whose worst distribution gives the first pairs.
const WARM_UP_GAP: Gap = Gap {
    relative: 1e-3,
    absolute: 1e-6,
};

pub(crate) struct Pairs<'a> {
    model: &'a Model,
    radius: f64,
    /// Where each scenario's probability may go, itself included.
    pub lists: Vec<Vec<Destination>>,
}

impl<'a> Pairs<'a> {
    /// The pairs that matter at the optimum of the relaxation, if the model has a Wasserstein set.
    pub fn first(formulation: &'a Formulation, stop: &Stop) -> Option<Self> {
        let model = formulation.model();
        let Some(Ambiguity::Wasserstein { radius, .. }) = model.ambiguity else {
            return None;
        };
        let homes = (0..model.scenarios.len()).map(|scenario| vec![Destination::home(scenario)]);
        let mut pairs = Self {
            model,
            radius,
            lists: homes.collect(),
        };
        pairs.add(&worst_distribution_near_optimum(
            formulation,
            WARM_UP_GAP,
            stop,
        ));
        Some(pairs)
    }

    /// The number of rows that they take.
    pub fn count(&self) -> usize {
        let lists = self.lists.iter().zip(&self.model.scenarios.probabilities);
        lists
            .filter(|list| *list.1 > 0.0)
            .map(|list| list.0.len())
            .sum()
    }

    /// The worst expectation of finite costs, if probability moves only within these pairs.
    pub fn expectation(&self, costs: &[f64]) -> f64 {
        let route = |(from, list): (usize, &Vec<Destination>)| {
            let mut route = Route::home(from);
            list.iter().for_each(|&stop| route.add(stop, costs));
            route
        };
        let routes = self.lists.iter().enumerate().map(route).collect();
        let nominal = &self.model.scenarios.probabilities;
        let moves = Plan::along(routes, nominal, costs, self.radius).moves(nominal);
        moves.iter().map(|step| step.mass * costs[step.to]).sum()
    }

    /// What the missing pairs add to that.
    pub fn shortfall(&self, costs: &[f64]) -> f64 {
        self.compare(costs).0
    }

    /// Adds the pairs of the worst distribution, if the shortfall exceeds `tolerance`. Returns whether it did.
    pub fn extend(&mut self, costs: &[f64], tolerance: f64) -> bool {
        let (shortfall, worst) = self.compare(costs);
        shortfall > tolerance && self.add(&worst)
    }

    fn compare(&self, costs: &[f64]) -> (f64, Worst<'a>) {
        let worst = Risk::of(self.model).worst(costs);
        (
            expectation(&worst.distribution, costs) - self.expectation(costs),
            worst,
        )
    }

    fn add(&mut self, worst: &Worst<'_>) -> bool {
        let mut has_grown = false;
        for (from, stop) in worst.plan.iter().flat_map(Plan::nearby_stops) {
            if self.lists[from]
                .iter()
                .all(|old| old.scenario != stop.scenario)
            {
                self.lists[from].push(stop);
                has_grown = true;
            }
        }
        has_grown
    }
}
