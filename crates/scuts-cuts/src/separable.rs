//! A scenario at a fixed first stage, as norms over a totally unimodular integer system.

use crate::Formulation;
use crate::grid::Grid;
use crate::stage_rows::{Demand, Purpose, Row, rounded_bounds};

/// `min cost y + offset + the norms` over integer `y` within the bounds and rows.
///
/// The terms of all its rows and norm rows together are totally unimodular. Bounds and sides are
/// integral or infinite; where they cross there is no feasible point.
#[derive(Debug, Clone, PartialEq)]
pub struct Separable {
    /// The cost of each second-stage variable.
    pub cost: Vec<f64>,
    /// The constant of the objective.
    pub offset: f64,
    /// The lower bound of each variable.
    pub lower: Vec<f64>,
    /// The upper bound of each variable.
    pub upper: Vec<f64>,
    /// The constraints.
    pub rows: Vec<SeparableRow>,
    /// The norms in the objective.
    pub norms: Vec<SeparableNorm>,
}

/// `lower <= terms y <= upper`.
#[derive(Debug, Clone, PartialEq)]
pub struct SeparableRow {
    /// `(variable, 1 or -1)` by increasing variable; possibly none.
    pub terms: Vec<(usize, f64)>,
    /// The lower side.
    pub lower: f64,
    /// The upper side.
    pub upper: f64,
}

/// `weight` times the p-norm of its rows, or times the sum of their squares.
#[derive(Debug, Clone, PartialEq)]
pub struct SeparableNorm {
    /// Finite and at least 1. It is 1 for a norm of one row that is not squared.
    pub p: f64,
    /// Whether it is the sum of squares. Then `p` is 2.
    pub is_squared: bool,
    /// Never negative.
    pub weight: f64,
    /// The entries of the vector.
    pub rows: Vec<SeparableNormRow>,
}

/// The entry `scale (terms y - target)`.
#[derive(Debug, Clone, PartialEq)]
pub struct SeparableNormRow {
    /// `(variable, 1 or -1)` by increasing variable; possibly none.
    pub terms: Vec<(usize, f64)>,
    /// Positive.
    pub scale: f64,
    /// Any number.
    pub target: f64,
}

impl Formulation {
    /// A scenario at the first stage `x`, with the same objective as its block at every integer `y`.
    ///
    /// There is one when every second-stage variable is integer, the stack of W and E is recognised
    /// as totally unimodular, and every norm is in the objective with a finite `p`. That does not
    /// depend on `x`, nor on T and F, because the sides are rounded after `x` is put in.
    pub fn separable(&self, scenario: usize, x: &[f64]) -> Option<Separable> {
        let stage_rows = &self.recourse.stage_rows;
        let (stage, sign) = (stage_rows.stage(), self.model().sense.sign());
        let parameters = &*stage_rows.parameters(scenario);
        let weights = stage_rows.norms.iter().map(|norm| match norm.purpose {
            Purpose::Weight(weight) | Purpose::SquareWeight(weight) if norm.p.is_finite() => {
                Some(sign * weight.at(parameters))
            }
            _ => None,
        });
        let weights: Vec<f64> = weights.collect::<Option<_>>()?;
        if !stage.variables.iter().all(|y| y.is_integer()) || self.recourse.stack(scenario).is_err()
        {
            return None;
        }

        // A row is `shift + step * terms y`.
        let scaled = |row: &Row| {
            let mut terms: Vec<_> = stage_rows.moving(&row.terms, parameters).collect();
            let step = terms.first().map_or(1.0, |term| term.1.abs());
            terms.iter_mut().for_each(|term| term.1 = term.1.signum());
            let linking = (row.terms.linking.iter()).map(|&(j, a)| a.at(parameters) * x[j]);
            let fixed = (row.terms.own.iter())
                .filter_map(|&(j, a)| Some(stage_rows.constants[j]? * a.at(parameters)));
            let shift = linking.chain(fixed).sum();
            (terms, Grid { step, shift })
        };
        let mut rows = Vec::new();
        let mut norm_rows = Vec::new();
        for row in stage_rows.rows.iter().filter(|row| !row.is_free()) {
            let (terms, grid) = scaled(row);
            match row.demand {
                Demand::Between(lower, upper) => rows.push(SeparableRow {
                    terms,
                    lower: grid.first_position(lower.side_at(parameters)),
                    upper: grid.last_position(upper.side_at(parameters)),
                }),
                Demand::Near(target) => norm_rows.push(SeparableNormRow {
                    terms,
                    scale: grid.step,
                    target: grid.position(target.at(parameters)),
                }),
            }
        }
        let mut norm_rows = norm_rows.into_iter();
        let norms = (stage_rows.norms.iter().zip(weights)).map(|(norm, weight)| SeparableNorm {
            p: norm.p,
            is_squared: norm.is_square_cost(),
            weight,
            rows: norm_rows.by_ref().take(norm.rows.len()).collect(),
        });

        let mut cost = vec![0.0; stage.variables.len()];
        for &(variable, coefficient) in &stage_rows.objective.own {
            cost[variable] = sign * coefficient.at(parameters);
        }
        let linking = (self.linking_cost.iter()).map(|&(j, a)| a.at(parameters) * x[j]);
        let (lower, upper) = (stage.variables.iter())
            .map(|variable| rounded_bounds(variable, parameters))
            .unzip();
        Some(Separable {
            cost,
            offset: sign * (stage.objective.constant.at(parameters) + linking.sum::<f64>()),
            lower,
            upper,
            rows,
            norms: norms.collect(),
        })
    }
}
