//! Bounds so large that they stand for no bound.
//!
//! A safe bound charges each dual residual over its variable's bounds, and a master starts from
//! them, so a bound of 1e9 costs most of the digits. Dropping it only relaxes the model.

use scuts_model::{Model, ModelData, Number, Stage, Term};

/// No smaller bound is set aside.
const LARGE: f64 = 1e8;

/// Bounds are set aside only if the smallest of them is this many times every remaining side, target and parameter.
const CONSTANT_CONTRAST: f64 = 1e3;

/// It must also be this many times every coefficient, so that the constraints are unlikely to reach it.
const COEFFICIENT_CONTRAST: f64 = 10.0;

/// The model without the large bounds of its variables and of its one-term rows, if it has any.
pub(crate) fn without_large_bounds(model: &Model) -> Option<Model> {
    let mut data = ModelData::clone(model);
    let mut smallest = f64::INFINITY;
    for stage in [&mut data.first, &mut data.second] {
        let variables = stage.variables.iter_mut();
        let bounds = variables.map(|variable| (&mut variable.lower, &mut variable.upper));
        let rows = (stage.constraints.iter_mut()).filter(|row| row.terms.len() == 1);
        for (lower, upper) in bounds.chain(rows.map(|row| (&mut row.lower, &mut row.upper))) {
            for (bound, sign) in [(lower, -1.0), (upper, 1.0)] {
                if let Some(value) = bound.fixed().filter(|value| sign * value >= LARGE) {
                    smallest = smallest.min(value.abs());
                    *bound = Number::Fixed(sign * f64::INFINITY);
                }
            }
        }
    }
    let is_dwarfed =
        |contrast: f64, value: f64| value.is_infinite() || contrast * value.abs() <= smallest;
    let sum_is_dwarfed = |(terms, constants): (&[Term], [Number; 2])| {
        let mut coefficients = terms.iter().filter_map(|term| term.coefficient.fixed());
        let mut constants = constants.into_iter().filter_map(Number::fixed);
        coefficients.all(|value| is_dwarfed(COEFFICIENT_CONTRAST, value))
            && constants.all(|value| is_dwarfed(CONSTANT_CONTRAST, value))
    };
    let stands_out = smallest.is_finite()
        && sums(&data.first)
            .chain(sums(&data.second))
            .all(sum_is_dwarfed)
        && (0..data.scenarios.len()).all(|scenario| {
            (data.scenarios.parameters(scenario).iter())
                .all(|&value| is_dwarfed(CONSTANT_CONTRAST, value))
        });
    stands_out.then(|| model.loosened(data))
}

/// The terms and constants of each bound, constraint and part of a norm in a stage.
fn sums(stage: &Stage) -> impl Iterator<Item = (&[Term], [Number; 2])> {
    let bounds =
        (stage.variables.iter()).map(|variable| (&[][..], [variable.lower, variable.upper]));
    let rows = (stage.constraints.iter()).map(|row| (&row.terms[..], [row.lower, row.upper]));
    let entries = stage.norms.iter().flat_map(|norm| &norm.rows);
    let entries = entries.map(|row| (&row.terms[..], [row.target; 2]));
    let limits = stage.norms.iter().flat_map(|norm| norm.role.limits());
    let limits = limits.map(|limit| (&limit.terms[..], [limit.constant; 2]));
    bounds.chain(rows).chain(entries).chain(limits)
}
