//! Turns the solver's vectors into verified outcomes, and keeps the best over several attempts.

use scuts_model::Program;
use sprs::CsMat;

use super::presolve::Presolved;
use super::primal::{signed_and_absolute, violation};
use super::repair::Repair;
use crate::safe::{Claim, make_admissible, prove};
use crate::{Certificate, Duals, Solved};

/// A certificate's margin exceeds this share of the terms that it sums.
const CLEAR_MARGIN: f64 = 10.0 * scuts_model::tolerance::ROUND_OFF;

/// A certificate is tried once for each of these shares, without its multipliers below that share of the largest.
const CERTIFICATE_NOISE: [f64; 4] = [0.0, 1e-10, 1e-7, 1e-4];

/// In a second repair, a bound counts as absent if it is further from the point than `FAR * max(|value|, 1)`.
const FAR: f64 = 100.0;

/// A point that violates a row or cone by more than this is no answer.
const WORST_VIOLATION: f64 = 1e-5;

/// A point's error is `max(relative gap, VIOLATION_WEIGHT * violation)`. A violation sums over a row,
/// so it is the larger of the two at equal accuracy.
const VIOLATION_WEIGHT: f64 = 0.25;

/// A bound this close to the point's objective, relatively, needs no further repair.
const TIGHT: f64 = 2e-9;

/// A gap is measured against at least this share of the objective's terms, which may cancel.
const TERM_SHARE: f64 = 1e-2;

struct Point {
    values: Vec<f64>,
    violation: f64,
    objective: f64,
    /// What a gap at this point is relative to.
    scale: f64,
    /// The solver's own cone multipliers there.
    tangents: Vec<f64>,
    /// Whether the solver took it for optimal.
    has_converged: bool,
}

struct Bound {
    value: f64,
    duals: Duals,
    reduced_costs: Vec<f64>,
}

/// The points found so far and the best bound, all checked against the original program.
pub(super) struct Evidence<'a> {
    presolved: &'a Presolved<'a>,
    program: &'a Program,
    lower: &'a [f64],
    upper: &'a [f64],
    by_column: CsMat<f64>,
    points: Vec<Point>,
    bound: Option<Bound>,
}

impl<'a> Evidence<'a> {
    pub fn new(presolved: &'a Presolved<'a>, lower: &'a [f64], upper: &'a [f64]) -> Self {
        let program = presolved.program;
        let by_column = program.matrix.to_csc();
        Self {
            presolved,
            program,
            lower,
            upper,
            by_column,
            points: Vec::new(),
            bound: None,
        }
    }

    /// Takes what is of use from a point and multipliers of the presolved program.
    pub fn offer(&mut self, values: Vec<f64>, duals: Duals, cost_unit: f64, has_converged: bool) {
        let Some(mut point) = self.measure(values, cost_unit) else {
            return;
        };
        (point.tangents, point.has_converged) = (duals.cones.clone(), has_converged);
        let (lower, upper) = (&self.presolved.lower, &self.presolved.upper);
        self.offer_bound(
            self.repaired(Claim::Bound, duals.clone(), lower, upper),
            &point,
        );
        if self.gap(&point) > TIGHT {
            let near = |bounds: &[f64], absent: f64| -> Vec<f64> {
                let is_far = |bound: f64, x: f64| (bound - x).abs() > FAR * x.abs().max(1.0);
                let pairs = bounds.iter().zip(&point.values);
                pairs
                    .map(|(&bound, &x)| if is_far(bound, x) { absent } else { bound })
                    .collect()
            };
            let near = (near(lower, f64::NEG_INFINITY), near(upper, f64::INFINITY));
            if (&near.0, &near.1) != (lower, upper) {
                self.offer_bound(
                    self.repaired(Claim::Bound, duals.clone(), &near.0, &near.1),
                    &point,
                );
            }
            self.offer_bound(duals, &point);
            // Exact where the cheapest bounds are optimal, as under a zero objective.
            self.offer_bound(self.presolved.zero_duals(), &point);
        }
        if point.violation <= WORST_VIOLATION {
            self.points.push(point);
        }
    }

    fn measure(&self, mut values: Vec<f64>, cost_unit: f64) -> Option<Point> {
        if !values.iter().all(|value| value.is_finite()) {
            return None;
        }
        for (j, value) in values.iter_mut().enumerate() {
            *value = value
                .max(self.presolved.lower[j])
                .min(self.presolved.upper[j]);
        }
        let (cost, terms) =
            signed_and_absolute(self.program.cost.iter().copied().enumerate(), &values);
        let objective = self.program.offset + cost;
        Some(Point {
            violation: violation(self.program, &values, |j| self.presolved.is_fixed(j)),
            tangents: Vec::new(),
            has_converged: false,
            objective,
            scale: objective
                .abs()
                .max(TERM_SHARE * terms)
                .max(cost_unit.min(1.0)),
            values,
        })
    }

    fn repaired(&self, claim: Claim, mut duals: Duals, lower: &[f64], upper: &[f64]) -> Duals {
        let (program, by_column) = (self.program, &self.by_column);
        Repair {
            program,
            by_column,
            claim,
            lower,
            upper,
        }
        .run(&mut duals);
        duals
    }

    fn offer_bound(&mut self, mut duals: Duals, point: &Point) {
        self.presolved.restore(Claim::Bound, &mut duals);
        make_admissible(self.program, &mut duals);
        let Some(proof) = prove(self.program, Claim::Bound, self.lower, self.upper, &duals) else {
            return;
        };
        let neglect = signed_and_absolute(proof.neglected.into_iter(), &point.values).1;
        let value = proof.value - neglect;
        if self.bound.as_ref().is_none_or(|best| value > best.value) {
            self.bound = Some(Bound {
                value,
                duals,
                reduced_costs: proof.reduced_costs,
            });
        }
    }

    fn gap(&self, point: &Point) -> f64 {
        let gap = |bound: &Bound| (point.objective - bound.value).abs() / point.scale;
        self.bound.as_ref().map_or(f64::INFINITY, gap)
    }

    fn error_of(&self, point: &Point) -> f64 {
        self.gap(point).max(VIOLATION_WEIGHT * point.violation)
    }

    /// The larger of the best point's relative gap and weighted violation; infinite without an answer.
    pub fn error(&self) -> f64 {
        self.points
            .iter()
            .map(|point| self.error_of(point))
            .fold(f64::INFINITY, f64::min)
    }

    /// The best point with the best bound. Without a bound, the point must be one that converged.
    pub fn into_solved(mut self) -> Option<Solved> {
        let points = std::mem::take(&mut self.points).into_iter();
        let point = points
            .filter(|point| self.bound.is_some() || point.has_converged)
            .min_by(|a, b| self.error_of(a).total_cmp(&self.error_of(b)))?;
        let bound = self.bound.unwrap_or_else(|| Bound {
            value: f64::NEG_INFINITY,
            duals: self.presolved.zero_duals(),
            reduced_costs: vec![0.0; self.program.columns()],
        });
        Some(Solved {
            point: point.values,
            bound: bound.value,
            duals: bound.duals,
            reduced_costs: bound.reduced_costs,
            tangents: point.tangents,
        })
    }

    /// A certificate for the original program near these multipliers of the presolved one.
    pub fn certificate(&self, duals: &Duals) -> Option<Certificate> {
        let (lower, upper) = (&self.presolved.lower, &self.presolved.upper);
        let largest = duals
            .rows
            .iter()
            .chain(&duals.cones)
            .fold(0.0, |max: f64, dual| max.max(dual.abs()));
        CERTIFICATE_NOISE.iter().find_map(|&noise| {
            let mut duals = duals.clone();
            for dual in duals.rows.iter_mut().chain(&mut duals.cones) {
                *dual = if dual.abs() > noise * largest {
                    *dual / largest
                } else {
                    0.0
                };
            }
            let mut duals = self.repaired(Claim::Infeasibility, duals, lower, upper);
            self.presolved.restore(Claim::Infeasibility, &mut duals);
            make_admissible(self.program, &mut duals);

            let proof = prove(
                self.program,
                Claim::Infeasibility,
                self.lower,
                self.upper,
                &duals,
            )?;
            (proof.value > CLEAR_MARGIN * proof.magnitude).then_some(Certificate {
                duals,
                margin: proof.value,
            })
        })
    }
}
