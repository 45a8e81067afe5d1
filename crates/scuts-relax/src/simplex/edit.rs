//! Loading and changing the program and its basis.

use std::borrow::Cow;

use scuts_model::Program;

use super::lines::Lines;
use super::tolerance::{INFINITE_BOUND, PRIMAL, PRIMAL_FLOOR};
use super::{NewRow, Results, Scaled, Simplex, Standing, State, scale};

/// Bounds in scaled units.
#[inline]
fn scaled_bounds(lower: f64, upper: f64, unit: f64) -> (f64, f64) {
    let per_unit = scale::reciprocal(unit);
    (
        if lower <= -INFINITE_BOUND {
            f64::NEG_INFINITY
        } else {
            lower * per_unit
        },
        if upper >= INFINITE_BOUND {
            f64::INFINITY
        } else {
            upper * per_unit
        },
    )
}

/// Keeps the first `skip` entries, and those of the rest that are flagged.
fn retain_flagged<T>(vector: &mut Vec<T>, skip: usize, keep: impl Fn(usize) -> bool) {
    let mut index = 0;
    vector.retain(|_| {
        index += 1;
        index <= skip || keep(index - 1 - skip)
    });
}

impl Simplex {
    /// Loads the rows, bounds and costs of a program, ignoring cones and integrality.
    pub fn new(program: &Program) -> Self {
        let width = program.columns();
        let mut unscaled = Lines::default();
        for row in 0..program.rows() {
            for (column, a) in program.row(row).filter(|entry| entry.1 != 0.0) {
                unscaled.push(column, a);
            }
            unscaled.close();
        }
        let mut simplex = Self {
            lp: Scaled {
                width,
                ..Scaled::default()
            },
            state: State::default(),
            factors: Default::default(),
            results: Results {
                point: vec![0.0; width],
                reduced_costs: vec![0.0; width],
                ..Results::default()
            },
            scratch: Default::default(),
            snapshot: Default::default(),
            pivots: 0,
            work: 0,
        };
        simplex.lp.columns.outdate_from(0);
        for unit in scale::column_scales(&unscaled, width) {
            simplex.push_variable(unit, Standing::Zero);
        }
        for row in 0..program.rows() {
            simplex.push_row(program.row(row));
        }
        simplex.load_vectors(program);
        simplex
    }

    fn push_variable(&mut self, unit: f64, standing: Standing) {
        let (lp, state) = (&mut self.lp, &mut self.state);
        lp.unit.push(unit);
        lp.cost.push(0.0);
        lp.lower.push(f64::NEG_INFINITY);
        lp.upper.push(f64::INFINITY);
        lp.tolerance
            .push((PRIMAL / unit).clamp(PRIMAL_FLOOR, PRIMAL));
        state.standing.push(standing);
        state.value.push(0.0);
        state.reduced.push(0.0);
        state.weight.push(1.0);
    }

    /// Appends a free row. Its logical is basic, so the reduced costs stay as they are.
    fn push_row(&mut self, terms: impl Iterator<Item = (usize, f64)> + Clone) {
        let terms = terms.filter(|term| term.1 != 0.0);
        let scale = scale::row_scale(terms.clone(), &self.lp.unit);
        let mut activity = 0.0;
        for (column, a) in terms {
            self.lp.rows.push(column, a * scale * self.lp.unit[column]);
            activity += a * self.results.point[column];
            self.work += 2;
        }
        self.lp.rows.close();
        self.push_variable(scale.recip(), Standing::Basic);
        self.results.activities.push(activity);
        self.results.duals.push(0.0);
        self.lp.columns.outdate_from(self.rows() - 1);
        self.state.factored = false;
    }

    /// Takes the costs, offset, bounds and sides of a program with the loaded matrix. Keeps the basis.
    pub fn load_vectors(&mut self, program: &Program) {
        let lp = &mut self.lp;
        lp.offset = program.offset;
        let mut changed = false;
        for ((cost, new), unit) in lp.cost.iter_mut().zip(&program.cost).zip(&lp.unit) {
            changed |= *cost != new * unit;
            *cost = new * unit;
        }
        if changed {
            lp.typical_cost = None;
            self.state.priced = false;
        }
        for (first, lowers, uppers) in [
            (0, &program.lower, &program.upper),
            (lp.width, &program.row_lower, &program.row_upper),
        ] {
            let old = lp.lower[first..].iter_mut().zip(&mut lp.upper[first..]);
            let new = lowers.iter().zip(uppers).zip(&lp.unit[first..]);
            for (old, ((&lower, &upper), &unit)) in old.zip(new) {
                (*old.0, *old.1) = scaled_bounds(lower, upper, unit);
            }
        }
        self.work += self.variables() as u64;
    }

    /// Sets a column's bounds. Cheap when they do not change.
    #[inline]
    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        let lp = &mut self.lp;
        (lp.lower[column], lp.upper[column]) = scaled_bounds(lower, upper, lp.unit[column]);
    }

    /// Sets a row's sides.
    #[inline]
    pub fn set_sides(&mut self, row: usize, lower: f64, upper: f64) {
        self.set_bounds(self.lp.width + row, lower, upper);
    }

    /// Sets a column's cost.
    pub fn set_cost(&mut self, column: usize, cost: f64) {
        let cost = cost * self.lp.unit[column];
        if self.lp.cost[column] != cost {
            self.lp.cost[column] = cost;
            self.lp.typical_cost = None;
            self.state.priced = false;
        }
    }

    /// Appends rows, as basic.
    pub fn add_rows(&mut self, rows: &[NewRow<'_>]) {
        for row in rows {
            let mut terms = Cow::from(row.terms);
            if !terms.is_sorted_by_key(|term| term.0) {
                terms.to_mut().sort_by_key(|term| term.0);
            }
            self.push_row(terms.iter().copied());
            self.set_sides(self.rows() - 1, row.lower, row.upper);
        }
    }

    /// Drops the rows whose flag is false, keeping the order of the rest. Those dropped should be basic.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        let keep = |row: usize| keep.get(row).copied().unwrap_or(true);
        let Some(first_dropped) = (0..self.rows()).find(|&row| !keep(row)) else {
            return;
        };
        let (lp, state, width) = (&mut self.lp, &mut self.state, self.results.point.len());
        let basic = |row: usize| state.standing[width + row] == Standing::Basic;
        let only_basic = (0..lp.rows.len()).all(|row| keep(row) || basic(row));
        lp.rows.retain(keep);
        for vector in [
            &mut lp.unit,
            &mut lp.cost,
            &mut lp.lower,
            &mut lp.upper,
            &mut lp.tolerance,
            &mut state.value,
            &mut state.reduced,
            &mut state.weight,
        ] {
            retain_flagged(vector, width, keep);
        }
        retain_flagged(&mut state.standing, width, keep);
        retain_flagged(&mut self.results.activities, 0, keep);
        retain_flagged(&mut self.results.duals, 0, keep);
        lp.columns.outdate_from(first_dropped);
        state.factored = false;
        state.priced &= only_basic;
        self.work += (lp.rows.nonzeros() / 4 + lp.unit.len()) as u64;
    }

    /// Sets the basis, repairing one that is singular or has the wrong count. Cheap when it is the current one.
    ///
    /// Rows beyond the end of `basis` become basic. The repair is part of the next solve.
    pub fn set_basis(&mut self, basis: &[Standing]) {
        let state = &mut self.state;
        if state.standing == basis {
            return;
        }
        for (variable, old) in state.standing.iter_mut().enumerate() {
            let absent = if variable < self.lp.width {
                Standing::Zero
            } else {
                Standing::Basic
            };
            let new = basis.get(variable).copied().unwrap_or(absent);
            if (new == Standing::Basic) != (*old == Standing::Basic) {
                // The weights of variables that stay basic remain a better guess than 1.
                state.weight[variable] = 1.0;
                (state.factored, state.priced) = (false, false);
            }
            *old = new;
        }
        self.work += self.variables() as u64 / 4;
    }
}
