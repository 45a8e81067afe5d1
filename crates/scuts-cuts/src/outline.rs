//! Where the parts of the second stage are in a block, for solvers that use its structure.

use scuts_model::Program;

use crate::Distance;
use crate::Formulation;

/// What all blocks share. The rows before `constraints` are those of W.
#[derive(Debug, Clone)]
pub struct Outline<'a> {
    /// The matrix, with the second-stage variables' coefficients in each row but the chords.
    pub template: &'a Program,
    /// Whether each second-stage variable has no bound and no cost in any scenario.
    pub is_free: Vec<bool>,
    /// The number of constraints.
    pub constraints: usize,
    /// The norms.
    pub norms: Vec<NormOutline<'a>>,
    /// The row `-column = side` whose column, at a cost, carries random costs of the first stage.
    pub cost_row: Option<usize>,
}

/// A norm in the objective.
#[derive(Debug, Clone)]
pub struct NormOutline<'a> {
    /// Its order.
    pub p: f64,
    /// The column whose cost is its weight, unless `p` is 1.
    pub head: Option<usize>,
    /// Its rows.
    pub distances: &'a [Distance],
}

impl Formulation {
    /// The blocks' outline, if W and E are fixed and every norm is in the objective, and not squared.
    pub fn outline(&self) -> Option<Outline<'_>> {
        let (lifting, stage_rows) = (&*self.lifting, &self.recourse.stage_rows);
        if !lifting.random_entries.is_empty()
            || self.has_secants()
            || lifting
                .norms
                .iter()
                .any(|norm| norm.limit.is_some() || norm.factor.is_some())
        {
            return None;
        }
        let template = &lifting.template;
        let mut is_free: Vec<bool> = (0..stage_rows.stage().variables.len())
            .map(|j| {
                template.cost[j] == 0.0
                    && template.lower[j].is_infinite()
                    && template.upper[j].is_infinite()
            })
            .collect();
        let costed = lifting.random_costs.iter().map(|(variable, _)| variable);
        for &variable in costed.chain(&lifting.random_bounds) {
            is_free[variable] = false;
        }
        let norms =
            (stage_rows.norms.iter().zip(&lifting.norms)).map(|(norm, lifted)| NormOutline {
                p: norm.p,
                head: lifted.head,
                distances: &lifted.distances,
            });
        Some(Outline {
            template,
            is_free,
            constraints: stage_rows.stage().constraints.len(),
            norms: norms.collect(),
            cost_row: (!self.linking_cost.is_empty()).then(|| template.rows() - 1),
        })
    }
}
