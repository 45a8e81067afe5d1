//! A first guess at the optimum of a model with many scenarios, from a sample of them.

use rand::SeedableRng;
use rand::seq::index::sample;
use rand_chacha::ChaCha8Rng;
use scuts_cuts::{Block, Formulation};
use scuts_mip::{Gap, Search};
use scuts_model::{Model, ModelData, Scenarios};

use super::{Benders, Layout, Master};
use crate::progress::Tracker;
use crate::recourse::{Capacities, Recipe, Threads};
use crate::run::Run;

/// A sample has one scenario in this many, and at least so many in all.
const THINNING: usize = 8;
const SMALLEST_SAMPLE: usize = 24;

/// One that needs a search is worth it only from this size.
const SMALLEST_SEARCHED: usize = 64;

/// The relative gap to which a sample is solved.
const SAMPLE_GAP: f64 = 2e-2;

/// The most nodes of a sample's search.
const SAMPLE_NODES: u64 = 20;

/// The model on a sample of its scenarios, which is the same at every call. Nothing if it has too few, or an ambiguity set.
pub(crate) fn thinned(model: &Model) -> Option<Model> {
    let (table, size) = (&model.scenarios, model.scenarios.len() / THINNING);
    (size >= SMALLEST_SAMPLE && model.ambiguity.is_none()).then_some(())?;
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
        values: table.picked(drawn),
    };
    Model::new(ModelData {
        name: None,
        sense: model.sense,
        first: model.first.clone(),
        second: model.second.clone(),
        scenarios,
        ambiguity: None,
    })
    .ok()
}

/// The columns of the lifted first stage that are best for a sample, which a smaller one starts in turn.
/// A first stage that will be branched on gets them only if its linear recourse needs searches too. `formulation` is the run's, thinned this many times.
pub(super) fn guess(run: Run<'_>, formulation: &Formulation, thinnings: usize) -> Option<Vec<f64>> {
    let first = formulation.first_stage();
    let is_searched = first.integer.contains(&true);
    let is_dear = || {
        let mut block = Block::default();
        formulation.fill(0, &mut block);
        let is_large = formulation.model().scenarios.len() >= THINNING * SMALLEST_SEARCHED;
        is_large
            && !run.settings.relax
            && block.program.cones.is_empty()
            && !formulation.hull(0).is_tight()
    };
    (first.cones.is_empty() && (!is_searched || is_dear())).then_some(())?;
    let (model, thinnings) = (thinned(formulation.model())?, thinnings + 1);
    let (formulation, tracker) = (
        Formulation::with_cuts(&model, usize::MAX),
        Tracker::silent(&model),
    );
    let start = guess(run, &formulation, thinnings);
    let capacities = is_searched
        .then(|| Capacities::find(&formulation))
        .flatten();
    let typical = Some(&model.scenarios.probabilities[..]).filter(|_| capacities.is_none());
    let master = Master::new(&formulation, typical, None, Layout::Plain);
    let session = run.session(|recipe| Recipe {
        thinnings,
        convexify: None,
        uses_capacities: capacities.is_some(),
        ..recipe
    });
    let scenarios = Threads::new(&formulation, &master.grouping, &tracker, run.stop)
        .shared(session)
        .strengthened(capacities.as_ref());
    let mut benders = Benders::new(&master, scenarios, &tracker, run.stop);
    benders.guess = start;
    let gap = Gap {
        relative: SAMPLE_GAP,
        absolute: 0.0,
    };
    let mut point = if is_searched {
        let search = Search::new(&master.program, gap, SAMPLE_NODES, run.stop);
        search.run(benders).incumbent?.point.clone()
    } else {
        benders.solve_relaxation(gap);
        benders.stability_centre?.0
    };
    point.truncate(master.total);
    (point.len() == first.columns()).then_some(point)
}
