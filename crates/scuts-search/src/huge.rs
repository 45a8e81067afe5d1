//! Bounds so large that they stand for no bound.
//!
//! A safe bound charges each dual residual over its variable's bounds, and a master starts from
//! them, so a bound of 1e15 leaves no digits. Dropping it only relaxes the model.

use scuts_model::{Model, ModelData, Number, Role, Stage, Term};

/// No smaller bound is dropped.
const HUGE: f64 = 1e10;

/// A bound is dropped only if it is this many times every ordinary number of the constraints.
const CONTRAST: f64 = 1e6;

/// The model without the huge bounds of its variables and of its one-term rows, if it has any.
pub(crate) fn without_huge_bounds(model: &Model) -> Option<Model> {
    let stages = [&model.first, &model.second];
    let fixed = || {
        stages
            .into_iter()
            .flat_map(numbers)
            .filter_map(Number::fixed)
    };
    if !fixed().any(|number| number.is_finite() && number.abs() >= HUGE) {
        return None;
    }
    let sizes = fixed()
        .chain(model.scenarios.values.iter().copied())
        .map(f64::abs);
    let ordinary = sizes.filter(|&size| size < HUGE).fold(0.0, f64::max);
    let least = HUGE.max(CONTRAST * ordinary);

    let mut data = ModelData::clone(model);
    for stage in [&mut data.first, &mut data.second] {
        let bounds =
            (stage.variables.iter_mut()).map(|variable| (&mut variable.lower, &mut variable.upper));
        let rows = (stage.constraints.iter_mut()).filter(|row| row.terms.len() == 1);
        for (lower, upper) in bounds.chain(rows.map(|row| (&mut row.lower, &mut row.upper))) {
            for (bound, sign) in [(lower, -1.0), (upper, 1.0)] {
                if bound.fixed().is_some_and(|bound| sign * bound >= least) {
                    *bound = Number::Fixed(sign * f64::INFINITY);
                }
            }
        }
    }
    (data != **model).then(|| Model::new(data).ok()).flatten()
}

/// The bounds, sides, targets and coefficients of a stage.
fn numbers(stage: &Stage) -> impl Iterator<Item = Number> {
    fn coefficients(terms: &[Term]) -> impl Iterator<Item = Number> {
        terms.iter().map(|term| term.coefficient)
    }
    let bounds = (stage.variables.iter()).flat_map(|variable| [variable.lower, variable.upper]);
    let rows = (stage.constraints.iter())
        .flat_map(|row| coefficients(&row.terms).chain([row.lower, row.upper]));
    let entries = stage.norms.iter().flat_map(|norm| &norm.rows);
    let entries = entries.flat_map(|row| coefficients(&row.terms).chain([row.target]));
    let limits = stage.norms.iter().filter_map(|norm| match &norm.role {
        Role::AtMost(limit) => Some(coefficients(&limit.terms).chain([limit.constant])),
        Role::Weight(_) => None,
    });
    bounds.chain(rows).chain(entries).chain(limits.flatten())
}
