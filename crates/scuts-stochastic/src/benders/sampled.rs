//! A first guess at the optimum of a model with many scenarios, from a sample of them.

use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::index::sample;
use rand_chacha::ChaCha8Rng;
use scuts_cuts::Formulation;
use scuts_mip::Gap;
use scuts_model::{Model, ModelData, Scenarios};
use scuts_relax::Stop;

use super::{Benders, Master};
use crate::progress::Tracker;
use crate::recourse::Threads;

/// A sample has one scenario in this many, and at least so many in all.
const THINNING: usize = 8;
const SMALLEST_SAMPLE: usize = 64;

/// The relative gap to which a sample is solved.
const SAMPLE_GAP: f64 = 2e-2;

/// The columns of the lifted first stage that are best for a sample, which a smaller one starts in turn.
/// Nothing if the model is small, has an ambiguity set, or will be branched on.
pub(super) fn guess(formulation: &Formulation, stop: &Stop) -> Option<Vec<f64>> {
    let (model, first) = (formulation.model(), formulation.first_stage());
    let (table, size) = (&model.scenarios, model.scenarios.len() / THINNING);
    (size >= SMALLEST_SAMPLE
        && model.ambiguity.is_none()
        && !first.integer.contains(&true)
        && first.cones.is_empty())
    .then_some(())?;
    let mut drawn = sample(&mut ChaCha8Rng::seed_from_u64(0), table.len(), size).into_vec();
    drawn.sort_unstable();
    let weight = Some(
        drawn
            .iter()
            .map(|&scenario| table.probabilities[scenario])
            .sum::<f64>(),
    )
    .filter(|&weight| weight > 0.0)?;
    let scenarios = Scenarios {
        columns: table.columns.clone(),
        names: None,
        probabilities: drawn
            .iter()
            .map(|&scenario| table.probabilities[scenario] / weight)
            .collect(),
        values: Arc::new(
            drawn
                .iter()
                .flat_map(|&scenario| table.parameters(scenario))
                .copied()
                .collect(),
        ),
    };
    let data = ModelData {
        name: None,
        sense: model.sense,
        first: model.first.clone(),
        second: model.second.clone(),
        scenarios,
        ambiguity: None,
    };
    let model = Model::new(data).ok()?;
    let (formulation, tracker) = (
        Formulation::with_cuts(&model, size),
        Tracker::silent(&model),
    );
    let master = Master::new(&formulation, Some(&model.scenarios.probabilities), None);
    let mut benders = Benders::new(
        &master,
        Threads::new(&formulation, &master.grouping, &tracker, stop),
        &tracker,
        stop,
    );
    benders.guess = guess(&formulation, stop);
    benders.solve_relaxation(Gap {
        relative: SAMPLE_GAP,
        absolute: 0.0,
    });
    let (mut point, _) = benders.stability_centre?;
    point.truncate(master.total);
    (point.len() == first.columns()).then_some(point)
}
