//! A master that has too few cuts to be bounded.

use scuts_cuts::{Block, Formulation};
use scuts_mip::escape::{self, Escape};
use scuts_mip::{Occasion, Outcome, Pruning};
use scuts_model::Point;
use scuts_relax::{Stop, recession_cone};

use super::Benders;
use super::cutting_planes::{INFEASIBLE_ROUNDS, MOST_ROUNDS};
use crate::recourse::{Reach, ScenarioWork, Support};

/// The master's ray is followed this far before the scenarios are taken not to turn it back.
const FURTHEST_STEP: f64 = 1e9;

/// This many scenarios are asked for a ray of their own.
const RAY_SCENARIOS: usize = 8;

/// A ray along which one of the first scenarios' costs falls at every decision. It spares the
/// extensive form, unless an ambiguity set could take the scenario's weight away.
pub(super) fn recourse_escape(formulation: &Formulation, stop: &Stop) -> Option<Escape<Point>> {
    let (model, mut block) = (formulation.model(), Block::default());
    let (table, width) = (&model.scenarios, model.second.variables.len());
    let weighted = (0..table.len())
        .filter(|&scenario| model.ambiguity.is_none() && table.probabilities[scenario] > 0.0);
    weighted.take(RAY_SCENARIOS).find_map(|scenario| {
        formulation.fill(scenario, &mut block);
        let program = Some(&block.program).filter(|program| program.cones.is_empty())?;
        let directions = recession_cone(program, &program.lower, &program.upper);
        Some(escape::find(&directions, stop).ok()?.map(|ray| {
            let mut second = vec![0.0; table.len() * width];
            second[scenario * width..][..width].copy_from_slice(&ray[..width]);
            Point {
                first: vec![0.0; model.first.variables.len()],
                second,
            }
        }))
    })
}

impl<S: ScenarioWork> Benders<'_, S> {
    /// Solves the master. While it is unbounded, the scenarios are evaluated ever further along its
    /// ray until their cuts turn it back.
    pub(super) fn solve_until_bounded(&mut self, pruning: Pruning, occasion: Occasion) -> Outcome {
        let (mut step, mut previous) = (1.0, None);
        for round in 0..MOST_ROUNDS {
            match self.lp.solve(pruning.cutoff, occasion) {
                Outcome::Infeasible => return Outcome::Infeasible,
                _ if self.is_unbounded => break,
                Outcome::Unbounded if step > FURTHEST_STEP || self.stop.requested() => break,
                Outcome::Unbounded if self.lp.cut_ray() => continue,
                Outcome::Unbounded => {}
                outcome => return outcome,
            }
            let ray = self.lp.ray().to_vec();
            let direction = self.master.decision(&ray);
            let size = direction
                .iter()
                .fold(0.0, |size: f64, entry| size.max(entry.abs()));
            let length = if size > 0.0 { step / size } else { 0.0 };
            let x: Vec<_> = direction
                .iter()
                .zip(self.lp.point())
                .map(|(ray, from)| from + length * ray)
                .collect();
            // The same point would give the same cuts again.
            if previous.as_ref() == Some(&x) {
                break;
            }
            let mut cuts = Vec::new();
            if round % INFEASIBLE_ROUNDS == INFEASIBLE_ROUNDS - 1 {
                cuts = self.evaluate(&x, Reach::Anywhere);
            }
            cuts.extend(self.evaluate(&x, Reach::Edge));
            if size == 0.0 {
                self.update_stability_centre(self.lp.point().to_vec());
            }
            previous = Some(x);
            if !self.turns_back(&ray) {
                step *= 4.0;
            }
            self.lp.add(cuts, "Benders");
        }
        Outcome::Unbounded
    }

    /// Whether the last evaluation shows the cost not to fall along the ray.
    fn turns_back(&self, ray: &[f64]) -> bool {
        let Some(last) = &self.last else { return false };
        let first_slope = self.master.first_cost(ray) - self.master.program.offset;
        let slope = |total: &Support| {
            let direction = self.master.coordinates(total, self.master.decision(ray));
            first_slope
                + total
                    .slope
                    .iter()
                    .zip(&direction)
                    .map(|(slope, ray)| slope * ray)
                    .sum::<f64>()
        };
        last.is_infeasible || last.total.as_ref().is_some_and(|total| slope(total) >= 0.0)
    }
}
