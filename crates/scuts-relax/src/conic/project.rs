//! Projects duals onto those whose reduced costs point to no absent bound.
//!
//! This is one affine-scaling step: the least change, with each multiplier and each slack weighted
//! by its own size, that meets the equation of every unboxed column and the tangent of every dual
//! cone. Sweeps over single columns take thousands of passes to do that on a network.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use scuts_model::Cone;

use super::repair::Repair;
use crate::Duals;
use crate::safe::{dual_norm, dual_radius, make_admissible};

/// The diagonal that keeps dependent equations factorisable, once each has unit length.
const REGULARIZATION: f64 = 1e-11;

/// The solves with one factorisation, each for what the last has left.
const REFINEMENTS: usize = 3;

/// `terms * change + change of slack = residual`, over the row multipliers and then the cones'.
struct Equation {
    terms: Vec<(usize, f64)>,
    slack: f64,
    residual: f64,
}

impl Repair<'_> {
    pub(super) fn project(&self, duals: &mut Duals) -> Option<()> {
        let equations = self.equations(duals);
        let spreads: Vec<f64> = duals
            .rows
            .iter()
            .chain(&duals.cones)
            .map(|dual| dual.abs().sqrt())
            .collect();
        let count = spreads.len();
        let (mut starts, mut rows, mut values) = (
            (0..=count).collect::<Vec<_>>(),
            (0..count).collect::<Vec<_>>(),
            vec![1.0; count],
        );
        let mut lengths = Vec::new();
        for (index, equation) in (count..).zip(&equations) {
            let terms = equation
                .terms
                .iter()
                .map(|&(j, a)| (j, a * spreads[j]))
                .filter(|term| term.1 != 0.0);
            let length = terms
                .clone()
                .fold(equation.slack, |sum, term| sum + term.1 * term.1)
                .sqrt()
                .max(f64::MIN_POSITIVE.sqrt());
            for (row, value) in terms
                .map(|(j, a)| (j, a / length))
                .chain([(index, -equation.slack / (length * length) - REGULARIZATION)])
            {
                rows.push(row);
                values.push(value);
            }
            starts.push(rows.len());
            lengths.push(length);
        }
        let size = count + equations.len();
        let settings = QDLDLSettings {
            Dsigns: Some(
                (0..size)
                    .map(|index| if index < count { 1 } else { -1 })
                    .collect(),
            ),
            regularize_eps: 0.1 * REGULARIZATION,
            ..QDLDLSettings::default()
        };
        let mut factors = QDLDLFactorisation::new(
            &CscMatrix::new(size, size, starts, rows, values),
            Some(settings),
        )
        .ok()?;
        let mut equations = equations;
        for _ in 0..REFINEMENTS {
            let mut side = vec![0.0; count];
            side.extend(
                equations
                    .iter()
                    .zip(&lengths)
                    .map(|(equation, length)| equation.residual / length),
            );
            factors.solve(&mut side);
            side.iter().all(|change| change.is_finite()).then_some(())?;
            for ((dual, spread), change) in duals
                .rows
                .iter_mut()
                .chain(&mut duals.cones)
                .zip(&spreads)
                .zip(&side)
            {
                *dual += spread * change;
            }
            equations = self.equations(duals);
        }
        make_admissible(self.program, duals);
        Some(())
    }

    fn equations(&self, duals: &Duals) -> Vec<Equation> {
        let offset = duals.rows.len();
        let unboxed =
            (0..self.program.columns()).filter(|&j| (self.upper[j] - self.lower[j]).is_infinite());
        let columns = unboxed.map(|column| {
            let (reduced, _) = self.reduced_cost(column, duals);
            let own = (!duals.cones.is_empty()).then_some((offset + column, 1.0));
            let (slack, residual) = if self.offends(column, reduced) {
                (0.0, reduced)
            } else {
                (reduced.abs(), 0.0)
            };
            Equation {
                terms: self.column(column).chain(own).collect(),
                slack,
                residual,
            }
        });
        columns
            .chain(
                self.program
                    .cones
                    .iter()
                    .map(|cone| tangent(cone, &duals.cones, offset)),
            )
            .collect()
    }
}

/// The tangent of `dual norm <= dual radius`.
fn tangent(cone: &Cone, duals: &[f64], offset: usize) -> Equation {
    let (norm, radius) = (dual_norm(cone, duals), dual_radius(cone, duals));
    let slope = |w: f64| w.signum() * (w.abs() / norm).powf(1.0 / (cone.p - 1.0));
    let members = cone
        .members
        .iter()
        .filter(|&&j| duals[j] != 0.0)
        .map(|&j| (offset + j, slope(duals[j])));
    let share = radius / cone.heads().count() as f64;
    let heads = cone
        .heads()
        .filter(|&j| duals[j] > 0.0)
        .map(|j| (offset + j, -share / duals[j]));
    let mut terms: Vec<_> = members.chain(heads).collect();
    terms.sort_unstable_by_key(|term| term.0);
    Equation {
        terms,
        slack: (radius - norm).max(0.0),
        residual: (radius - norm).min(0.0),
    }
}
