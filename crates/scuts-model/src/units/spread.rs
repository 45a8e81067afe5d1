//! Finds the parts of a model whose numbers lie furthest apart.

use super::sizes::Sizes;
use crate::validate::label;
use crate::{ModelData, Number, Term};

/// The most parts that are named.
const NAMED: usize = 3;

/// The objective, rows, norms and variables with the widest ratio between their numbers, each
/// with that range. They are the ones to rescale when floating point cannot decide a model.
pub fn widest_spreads(model: &ModelData) -> Vec<String> {
    let sizes = Sizes::new(model);
    let coefficients = |terms: &[Term]| {
        terms
            .iter()
            .map(|term| term.coefficient)
            .collect::<Vec<_>>()
    };
    let (mut parts, mut costs) = (Vec::new(), Vec::new());
    for (stage, which) in [
        (&model.first, "first-stage"),
        (&model.second, "second-stage"),
    ] {
        costs.extend(coefficients(&stage.objective.terms));
        for variable in &stage.variables {
            let numbers = vec![variable.lower, variable.upper, Number::Fixed(1.0)];
            parts.push((format!("variable {:?}", variable.name), numbers));
        }
        for (index, row) in stage.constraints.iter().enumerate() {
            let numbers = [coefficients(&row.terms), vec![row.lower, row.upper]].concat();
            parts.push((label(which, "constraint", &row.name, index), numbers));
        }
        for (index, norm) in stage.norms.iter().enumerate() {
            let rows = norm.rows.iter().map(|row| (&row.terms, row.target));
            let limits = norm
                .role
                .limits()
                .iter()
                .map(|limit| (&limit.terms, limit.constant));
            let numbers = rows
                .chain(limits)
                .flat_map(|(terms, constant)| coefficients(terms).into_iter().chain([constant]));
            parts.push((label(which, "norm", &norm.name, index), numbers.collect()));
            costs.extend(norm.role.weight());
        }
    }
    parts.push(("the objective".to_owned(), costs));
    let range = |(name, numbers): (String, Vec<Number>)| {
        let sizes = numbers
            .iter()
            .map(|&number| sizes.value(number).abs())
            .filter(|size| size.is_normal());
        Some((
            name,
            sizes.clone().reduce(f64::min)?,
            sizes.reduce(f64::max)?,
        ))
    };
    let mut ranges: Vec<_> = parts.into_iter().filter_map(range).collect();
    ranges.sort_by(|a, b| (b.2 / b.1).total_cmp(&(a.2 / a.1)));
    let describe =
        |(name, least, most): &(String, f64, f64)| format!("{name} ({least:.0e} to {most:.0e})");
    ranges.iter().take(NAMED).map(describe).collect()
}
