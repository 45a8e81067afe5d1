//! Nudges interior-point duals until no reduced cost points to an absent bound.
//!
//! Nothing here has to be right: whatever comes out is verified afterwards.

use scuts_model::{Cone, Program};
use sprs::CsMat;

use crate::Duals;
use crate::safe::{Claim, dual_cone_shrink, dual_norm, dual_radius, make_admissible};

/// A reduced cost this small, relative to the terms that it sums, is left alone.
const SETTLED: f64 = 0.25 * scuts_model::tolerance::ROUND_OFF;

/// A reduced cost that only needs the right sign is moved this many times as far as it must.
const OVERSHOOT: f64 = 2.0;

/// The multipliers of a costless column may be zeroed if its terms are below this share of the largest
/// column's. They belong to slack rows, where an interior point never quite reaches zero.
const NEGLIGIBLE: f64 = 1e-7;

/// They are zeroed only if the column's residual is still above this share of its terms after the first sweeps.
const UNSETTLED: f64 = 1e-9;

/// The sweeps before a projection, and after each.
const SWEEPS: usize = 6;
const PROJECTIONS: usize = 3;

/// A larger residual, beside the largest column's terms, is not worth a projection.
const HOPELESS: f64 = 1e-4;
const SWEEPS_BEFORE_DROPPING: usize = 4;

/// The program whose duals are repaired, and the bounds that reduced costs may lean on.
pub(super) struct Repair<'a> {
    pub program: &'a Program,
    /// The program's matrix, stored by column.
    pub by_column: &'a CsMat<f64>,
    pub claim: Claim,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Repair<'_> {
    /// Sweeps over the columns, and projects where that is too slow.
    pub fn run(&self, duals: &mut Duals) {
        make_admissible(self.program, duals);
        let columns = 0..self.program.columns();
        let largest = columns
            .clone()
            .map(|j| self.reduced_cost(j, duals).1)
            .fold(0.0, f64::max);
        for _ in 0..PROJECTIONS {
            if self.sweep(duals, largest) {
                return;
            }
            let is_hopeless = |column: usize| {
                let (reduced, _) = self.reduced_cost(column, duals);
                self.offends(column, reduced) && reduced.abs() > HOPELESS * largest
            };
            if columns.clone().any(is_hopeless) || self.project(duals).is_none() {
                return;
            }
        }
        self.sweep(duals, largest);
    }

    /// Cancels each offending reduced cost in turn. Returns whether only round-off is left.
    fn sweep(&self, duals: &mut Duals, largest: f64) -> bool {
        (0..SWEEPS).any(|sweep| {
            self.program
                .cones
                .iter()
                .for_each(|cone| self.absorb(cone, duals));
            let droppable = if sweep < SWEEPS_BEFORE_DROPPING {
                0.0
            } else {
                NEGLIGIBLE * largest
            };
            let residuals =
                (0..self.program.columns()).map(|column| self.cancel(column, droppable, duals));
            residuals.fold(0.0, f64::max) <= SETTLED
        })
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.by_column.indptr().outer_inds_sz(column);
        let rows = self.by_column.indices()[range.clone()].iter().copied();
        rows.zip(self.by_column.data()[range].iter().copied())
    }

    /// The reduced cost, and the sum of its absolute terms.
    pub(super) fn reduced_cost(&self, column: usize, duals: &Duals) -> (f64, f64) {
        let cost = self.claim.cost(self.program, column);
        let rows = self.column(column).map(|(row, a)| a * duals.rows[row]);
        let terms = rows.chain(duals.cones.get(column).copied());
        terms.fold((cost, cost.abs()), |(sum, size), term| {
            (sum - term, size + term.abs())
        })
    }

    pub(super) fn offends(&self, column: usize, reduced: f64) -> bool {
        (reduced > 0.0 && self.lower[column].is_infinite())
            || (reduced < 0.0 && self.upper[column].is_infinite())
    }

    /// Moves the residuals of a cone's columns into its multipliers, as far as the dual cone allows.
    fn absorb(&self, cone: &Cone, duals: &mut Duals) {
        for column in cone.columns() {
            let (reduced, _) = self.reduced_cost(column, duals);
            if self.offends(column, reduced) {
                duals.cones[column] += reduced;
            }
        }
        let wanted = dual_norm(cone, &duals.cones);
        // A head without an upper bound can only give up its own reduced cost.
        for is_capped in [true, false] {
            for head in cone
                .heads()
                .filter(|&head| self.upper[head].is_infinite() == is_capped)
            {
                let old = duals.cones[head].max(0.0);
                if wanted <= dual_radius(cone, &duals.cones) {
                    return;
                }
                let needed = match cone.heads().find(|&other| other != head) {
                    Some(other) => wanted * wanted / (4.0 * duals.cones[other].max(0.0)),
                    None => wanted,
                };
                let room = if is_capped {
                    self.reduced_cost(head, duals).0
                } else {
                    f64::INFINITY
                };
                duals.cones[head] = Some(needed.min(old + room).max(0.0))
                    .filter(|new| new.is_finite())
                    .unwrap_or(old);
            }
        }
        let shrink = dual_cone_shrink(cone, &duals.cones);
        let shrink = (1.0 - OVERSHOOT * (1.0 - shrink)).max(0.5 * shrink);
        cone.members.iter().for_each(|&j| duals.cones[j] *= shrink);
    }

    /// Cancels an offending reduced cost by changing the column's row multipliers, all by the same
    /// share of their size, which keeps their signs. Returns the relative residual that it found.
    fn cancel(&self, column: usize, droppable: f64, duals: &mut Duals) -> f64 {
        if self.lower[column].is_finite() && self.upper[column].is_finite() {
            return 0.0;
        }
        let (reduced, terms) = self.reduced_cost(column, duals);
        if !self.offends(column, reduced) {
            return 0.0;
        }
        let residual = reduced.abs() / terms;
        if residual <= SETTLED {
            return residual;
        }
        let costless = self.claim.cost(self.program, column) == 0.0;
        if costless && terms < droppable && residual > UNSETTLED {
            for (row, _) in self.column(column).filter(|entry| entry.1 != 0.0) {
                duals.rows[row] = 0.0;
            }
            if let Some(dual) = duals.cones.get_mut(column) {
                *dual = 0.0;
            }
            return residual;
        }
        let movable: f64 = self
            .column(column)
            .map(|(row, a)| (a * duals.rows[row]).abs())
            .sum();
        if movable > 0.0 {
            let is_free = self.lower[column].is_infinite() && self.upper[column].is_infinite();
            let share =
                (reduced / movable * if is_free { 1.0 } else { OVERSHOOT }).clamp(-1.0, 1.0);
            for (row, a) in self.column(column).filter(|entry| entry.1 != 0.0) {
                duals.rows[row] += share * a.signum() * duals.rows[row].abs();
            }
        }
        residual
    }
}
