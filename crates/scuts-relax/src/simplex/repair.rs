//! Moves duals until no reduced cost points to an absent bound.
//!
//! Such a reduced cost is worth any amount, however small it is. Unless it is the round-off of its
//! own terms, the duals of its column have to give way, each by the same share of its size.

use scuts_model::tolerance::ROUND_OFF;

use super::{Simplex, Standing};

/// The exact duals of a basis leave its own columns no reduced cost. So one of this share of its
/// terms is the round-off of the solve that found the duals, and hides nothing in the data.
const SOLVE_ROUND_OFF: f64 = 2e-12;

/// The most columns that are repaired for each one that needed it at first, and in addition.
const REPAIRS_PER_COLUMN: usize = 4;
const SPARE_REPAIRS: usize = 40;

/// A residual that needs more than this share of its duals takes them whole: they are noise.
const NOISE_SHARE: f64 = 1e-3;

/// Only a residual this small beside the largest dual is tried. A larger one is no round-off.
const LARGEST_RESIDUAL: f64 = 1e-7;

impl Simplex {
    /// A column's reduced cost under the duals of `scratch.proof`, and the sum of its absolute terms.
    pub(super) fn residual(&self, column: usize, with_costs: bool) -> (f64, f64) {
        let cost = if with_costs {
            self.lp.cost[column]
        } else {
            0.0
        };
        let duals = &self.scratch.proof[self.lp.width..];
        let terms = self.lp.columns.line(column).map(|(row, a)| a * duals[row]);
        terms.fold((cost, cost.abs()), |(sum, size), term| {
            (sum - term, size + term.abs())
        })
    }

    fn round_off(&self, column: usize, is_untouched: bool) -> f64 {
        if is_untouched && self.state.standing[column] == Standing::Basic {
            SOLVE_ROUND_OFF
        } else {
            ROUND_OFF
        }
    }

    /// Whether a reduced cost points to an absent bound.
    #[inline]
    fn offends(&self, column: usize, reduced: f64) -> bool {
        (reduced > 0.0 && self.lp.lower[column] == f64::NEG_INFINITY)
            || (reduced < 0.0 && self.lp.upper[column] == f64::INFINITY)
    }

    /// Leaves in `scratch.proof` no reduced cost that points to an absent bound. Returns what those
    /// dropped as round-off are worth at the current values, or nothing if it fails.
    pub(super) fn repair_duals(&mut self, with_costs: bool) -> Option<f64> {
        let width = self.lp.width;
        let mut queue = std::mem::take(&mut self.scratch.offenders);
        queue.clear();
        queue.extend((0..width).filter(|&column| self.offends(column, self.scratch.proof[column])));
        let (mut budget, mut dropped) = (SPARE_REPAIRS, 0.0);
        // The basic columns go first, while their residuals are still those of the solve.
        queue.sort_by_key(|&column| self.state.standing[column] != Standing::Basic);
        let (first, mut next, mut largest) = (queue.len(), 0, None);
        while let Some(&column) = queue.get(next) {
            next += 1;
            if !self.offends(column, self.scratch.proof[column]) {
                continue;
            }
            let (reduced, terms) = self.residual(column, with_costs);
            if !self.offends(column, reduced) {
                self.scratch.proof[column] = reduced;
                continue;
            } else if reduced.abs() <= self.round_off(column, next <= first) * terms {
                self.scratch.proof[column] = 0.0;
                dropped += (reduced * self.state.value[column]).abs();
                continue;
            }
            let largest =
                *largest.get_or_insert_with(|| super::proof::largest(&self.scratch.proof[width..]));
            let movable = terms
                - if with_costs {
                    self.lp.cost[column].abs()
                } else {
                    0.0
                };
            budget += if next <= first { REPAIRS_PER_COLUMN } else { 0 };
            if budget == 0 || movable <= 0.0 || reduced.abs() > LARGEST_RESIDUAL * largest {
                return None;
            }
            budget -= 1;
            // Free columns that share a row would undo each other's repairs.
            let duals = &self.scratch.proof[width..];
            let priced = (self.lp.columns.line(column)).filter(|&(row, _)| duals[row] != 0.0);
            let (own, shared): (Vec<_>, Vec<_>) =
                priced.partition(|&(row, _)| self.is_own_row(row, column));
            let own_size: f64 = own.iter().map(|&(row, a)| (a * duals[row]).abs()).sum();
            let read = own
                .iter()
                .chain(&shared)
                .map(|entry| self.lp.rows.range(entry.0).len());
            self.work += read.sum::<usize>() as u64;
            if reduced.abs() < NOISE_SHARE * own_size && own_size >= NOISE_SHARE * movable {
                self.give_way(column, own, reduced / own_size, &mut queue);
            } else {
                self.give_way(
                    column,
                    [own, shared].concat(),
                    reduced / movable,
                    &mut queue,
                );
            }
        }
        self.scratch.offenders = queue;
        Some(dropped)
    }

    /// Whether a row has no free column but this one.
    fn is_own_row(&self, row: usize, column: usize) -> bool {
        let is_free =
            |other: usize| self.lp.lower[other].is_infinite() && self.lp.upper[other].is_infinite();
        self.lp
            .rows
            .line(row)
            .all(|(other, _)| other == column || !is_free(other))
    }

    /// Moves the duals of these entries of a column by a share of their sizes, and queues the columns that then offend.
    fn give_way(
        &mut self,
        column: usize,
        entries: Vec<(usize, f64)>,
        share: f64,
        queue: &mut Vec<usize>,
    ) {
        for (row, a) in entries {
            let dual = &mut self.scratch.proof[self.lp.width + row];
            let change = if share.abs() > NOISE_SHARE {
                -*dual
            } else {
                share * a.signum() * dual.abs()
            };
            if change == 0.0 {
                continue;
            }
            *dual += change;
            for (other, b) in self.lp.rows.line(row) {
                let is_queued = self.offends(other, self.scratch.proof[other]);
                self.scratch.proof[other] -= b * change;
                if !is_queued && self.offends(other, self.scratch.proof[other]) {
                    queue.push(other);
                }
                self.work += 1;
            }
        }
        // Its own entry is summed afresh, since an update would hide what is left of it.
        self.scratch.proof[column] = share;
        queue.push(column);
    }
}
