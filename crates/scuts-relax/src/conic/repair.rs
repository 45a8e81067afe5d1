//! Nudges interior-point duals until no reduced cost points to an absent bound.
//!
//! Nothing here has to be right: whatever comes out is verified afterwards.

use scuts_model::{Cone, Program};
use sprs::CsMat;

use crate::Duals;
use crate::safe::{Goal, dual_cone_shrink, dual_norm, make_admissible};

/// A reduced cost this small, relative to the terms that it sums, is left alone.
const SETTLED: f64 = 1e-13;

/// The multipliers of a costless column may be dropped once its terms are this small beside the
/// largest column's: they belong to slack rows, where an interior point never quite reaches zero.
const NEGLIGIBLE: f64 = 1e-7;

/// Such multipliers are dropped if they are still this far from cancelling after the first sweeps.
const UNSETTLED: f64 = 1e-9;

const SWEEPS: usize = 24;
const SWEEPS_BEFORE_DROPPING: usize = 4;

/// The program whose duals are repaired, and the bounds that reduced costs may lean on.
pub(super) struct Repair<'a> {
    pub program: &'a Program,
    /// The program's matrix, stored by column.
    pub by_column: &'a CsMat<f64>,
    pub goal: Goal,
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Repair<'_> {
    /// Sweeps over the columns, cancelling each offending reduced cost in turn.
    pub fn run(&self, duals: &mut Duals) {
        let program = self.program;
        make_admissible(program, duals);
        let columns = 0..program.columns();
        let largest = columns
            .clone()
            .map(|j| self.reduced_cost(j, duals).1)
            .fold(0.0, f64::max);
        for sweep in 0..SWEEPS {
            program
                .cones
                .iter()
                .for_each(|cone| self.absorb(cone, duals));
            let droppable = if sweep < SWEEPS_BEFORE_DROPPING {
                0.0
            } else {
                NEGLIGIBLE * largest
            };
            let mut worst: f64 = 0.0;
            for column in columns.clone() {
                worst = worst.max(self.cancel(column, droppable, duals));
            }
            if worst <= SETTLED || (worst <= UNSETTLED && sweep >= SWEEPS_BEFORE_DROPPING) {
                break;
            }
        }
    }

    fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.by_column.indptr().outer_inds_sz(column);
        let rows = self.by_column.indices()[range.clone()].iter().copied();
        rows.zip(self.by_column.data()[range].iter().copied())
    }

    /// The reduced cost, and the sum of its absolute terms.
    fn reduced_cost(&self, column: usize, duals: &Duals) -> (f64, f64) {
        let cost = self.goal.cost(self.program, column);
        let rows = self.column(column).map(|(row, a)| a * duals.rows[row]);
        let terms = rows.chain(duals.cones.get(column).copied());
        terms.fold((cost, cost.abs()), |(sum, size), term| {
            (sum - term, size + term.abs())
        })
    }

    fn offends(&self, column: usize, reduced: f64) -> bool {
        (reduced > 0.0 && self.lower[column].is_infinite())
            || (reduced < 0.0 && self.upper[column].is_infinite())
    }

    /// Moves the residuals of a cone's columns into its multipliers, as far as the dual cone allows.
    fn absorb(&self, cone: &Cone, duals: &mut Duals) {
        for &column in cone.members.iter().chain([&cone.head]) {
            let (reduced, _) = self.reduced_cost(column, duals);
            if self.offends(column, reduced) {
                duals.cones[column] += reduced;
            }
        }
        let head = duals.cones[cone.head];
        let wanted = dual_norm(cone, &duals.cones);
        if wanted > head {
            let (room, _) = self.reduced_cost(cone.head, duals);
            let capped = self.upper[cone.head].is_infinite();
            duals.cones[cone.head] = if capped {
                wanted.min(head + room).max(0.0)
            } else {
                wanted
            };
            let shrink = dual_cone_shrink(cone, &duals.cones);
            cone.members.iter().for_each(|&j| duals.cones[j] *= shrink);
        }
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
        let costless = self.goal.cost(self.program, column) == 0.0;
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
            let share = (reduced / movable).clamp(-1.0, 1.0);
            for (row, a) in self.column(column).filter(|entry| entry.1 != 0.0) {
                duals.rows[row] += share * a.signum() * duals.rows[row].abs();
            }
        }
        residual
    }
}
