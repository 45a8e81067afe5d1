//! The integer point of the first stage that is nearest to the relaxation's best.
//!
//! The relaxed cost is convex and least at that point, so its nearest feasible neighbour is a better
//! guess than any that the few cuts can make. A small search finds it, where that is cheaper than the scenarios.

use scuts_mip::{Domain, Emphasis, Precision, nested_search};
use scuts_model::Program;
use scuts_model::tolerance::{FEASIBILITY, INTEGRALITY};
use scuts_relax::Stop;

use super::Benders;
use crate::recourse::ScenarioWork;

/// A node of the search is taken to read the first stage this many times.
const READS_PER_NODE: u64 = 10;

/// The search gets the work of an evaluation, if that buys the fewest nodes.
const FEWEST_NODES: u64 = 30;
const MOST_NODES: u64 = 1000;

/// The squared distance to which the nearest point is found.
const DISTANCE_TOLERANCE: f64 = 0.25;

impl<S: ScenarioWork> Benders<'_, S> {
    /// The best point, moved to the nearest integers that fit the first stage if rounding does not.
    pub(super) fn point_to_round(&mut self, domain: &Domain) -> Option<Vec<f64>> {
        let mut point = self.stability_centre.as_ref()?.0.clone();
        let first = self.master.formulation.first_stage();
        let nodes = self.evaluation_work.0 / (READS_PER_NODE * first.matrix.nnz().max(1) as u64);
        if nodes >= FEWEST_NODES && first.cones.is_empty() && !fits_rounded(first, &point) {
            let (nearest, work) = nearest(first, domain, &point, nodes.min(MOST_NODES), self.stop);
            self.work += work;
            if let Some(nearest) = nearest {
                point[..nearest.len()].copy_from_slice(&nearest);
            }
        }
        Some(point)
    }
}

/// Whether the rounded point meets the rows that hold only integers.
fn fits_rounded(first: &Program, point: &[f64]) -> bool {
    (0..first.rows()).all(|row| {
        let activity: f64 = first.row(row).map(|(j, a)| a * point[j].round()).sum();
        let excess = (first.row_lower[row] - activity).max(activity - first.row_upper[row]);
        excess <= FEASIBILITY || first.row(row).any(|(j, _)| !first.integer[j])
    })
}

/// The feasible point whose integers are nearest to these values, among the two around each; and the work.
fn nearest(
    first: &Program,
    domain: &Domain,
    point: &[f64],
    nodes: u64,
    stop: &Stop,
) -> (Option<Vec<f64>>, u64) {
    let mut program = first.clone();
    program.offset = 0.0;
    for (j, &value) in point.iter().enumerate().take(program.columns()) {
        let (lower, upper) = (domain.lower[j], domain.upper[j]);
        (program.lower[j], program.upper[j], program.cost[j]) = if program.integer[j] {
            let below = (value + INTEGRALITY).floor().min(upper - 1.0).max(lower);
            // What the step up adds to the squared distance.
            let rise = 1.0 - 2.0 * (value - below);
            (below, (below + 1.0).min(upper), rise)
        } else {
            (lower, upper, 0.0)
        };
    }
    let judge = |point: &[f64], _| Some(program.objective(point));
    let precision = Precision::new(DISTANCE_TOLERANCE, nodes);
    let searched = nested_search(&program, &judge, precision, Emphasis::Neighbourhood, stop);
    let found = searched.incumbent.map(|found| found.point.clone());
    (found, searched.work)
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// Only the third column meets both rows alone. It is 0.81 + 2 * 0.16 away, and the other two together 2 * 0.36 + 0.01.
    #[test]
    fn the_nearest_cover_is_found_where_rounding_gives_none() {
        let mut builder = ProgramBuilder::default();
        (0..3).for_each(|_| _ = builder.column(5.0, 0.0, f64::INFINITY, true));
        builder.row(1.0, [(0, 2.0), (2, 2.0)], f64::INFINITY);
        builder.row(1.0, [(1, 2.0), (2, 2.0)], f64::INFINITY);
        let (first, stop) = (builder.build(), Stop::default());
        let from = |point: [f64; 3]| {
            assert!(!fits_rounded(&first, &point));
            nearest(&first, &Domain::new(&first), &point, 100, &stop).0
        };
        assert_eq!(from([0.4, 0.4, 0.1]), Some(vec![1.0, 1.0, 0.0]));
        assert_eq!(from([0.1, 0.1, 0.4]), Some(vec![0.0, 0.0, 1.0]));
    }
}
