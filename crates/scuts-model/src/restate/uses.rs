//! The variables that a restatement could remove, and where they appear.

use super::is_absent;
use crate::{ModelData, Number};

/// Where a variable appears in the second stage.
#[derive(Clone, Default)]
pub(super) struct Uses {
    pub cost: Option<Number>,
    /// `(constraint, coefficient)`.
    pub rows: Vec<(usize, Number)>,
    /// `(norm, coefficient)`, in its rows or its limits.
    pub norms: Vec<(usize, Number)>,
}

/// The continuous second-stage variables without an upper bound, each with its uses.
pub(super) fn candidates(model: &ModelData) -> impl Iterator<Item = (usize, Uses)> {
    let (first, stage) = (model.first.variables.len(), &model.second);
    let mut uses = vec![Uses::default(); first + stage.variables.len()];
    for term in &stage.objective.terms {
        uses[term.variable].cost = Some(term.coefficient).filter(|&cost| cost != 0.0.into());
    }
    for (index, row) in stage.constraints.iter().enumerate() {
        for term in &row.terms {
            uses[term.variable].rows.push((index, term.coefficient));
        }
    }
    for (index, norm) in stage.norms.iter().enumerate() {
        let limits = norm.role.limits().iter().flat_map(|limit| &limit.terms);
        for term in norm.rows.iter().flat_map(|row| &row.terms).chain(limits) {
            uses[term.variable].norms.push((index, term.coefficient));
        }
    }
    uses.into_iter().enumerate().skip(first).filter(|&(j, _)| {
        let variable = model.variable(j);
        !variable.is_integer() && is_absent(variable.upper)
    })
}
