//! When a result may be called optimal.

use scuts_mip::{FINEST_GAP, Gap, RESOLUTION};
use scuts_model::{Model, Number};

/// Whether the objective is within this very gap of the bound. Only a relative gap
/// below [`FINEST_GAP`] stands for what arithmetic allows, which is [`RESOLUTION`].
pub(crate) fn is_optimal(gap: Gap, model: &Model, objective: f64, bound: f64) -> bool {
    let difference = objective - bound;
    let finest = || RESOLUTION * objective.abs().max(smallest_cost(model));
    objective.is_finite()
        && (difference <= (gap.relative * objective.abs()).max(gap.absolute)
            || (gap.relative < FINEST_GAP && difference <= finest()))
}

/// The smallest nonzero cost or weight, beside which an objective can count as zero.
fn smallest_cost(model: &Model) -> f64 {
    let table = &model.scenarios;
    let costs = [&model.first, &model.second].into_iter().flat_map(|stage| {
        let weights = stage.norms.iter().filter_map(|norm| norm.role.weight());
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
