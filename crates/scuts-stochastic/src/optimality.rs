//! When a result may be called optimal.

use scuts_mip::{FINEST_GAP, Gap, RESOLUTION};
use scuts_model::Model;

/// Whether the objective is within this very gap of the bound. Only a relative gap
/// below [`FINEST_GAP`] stands for what arithmetic allows, which is [`RESOLUTION`].
pub(crate) fn is_optimal(gap: Gap, model: &Model, objective: f64, bound: f64) -> bool {
    let difference = objective - bound;
    let finest = || RESOLUTION * objective.abs().max(model.smallest_cost());
    objective.is_finite()
        && (difference <= (gap.relative * objective.abs()).max(gap.absolute)
            || (gap.relative < FINEST_GAP && difference <= finest()))
}
