//! The basis, and the values and reduced costs that follow from it.

use super::lines::refill;
use super::solve::{Halt, Run};
use super::tolerance::PRIMAL_RELATIVE;
use super::{Scaled, Simplex, Standing};

/// The direction of a free nonbasic variable.
pub const EITHER_WAY: i8 = 2;

/// The standing, value and direction of a nonbasic variable that would like to stand at `wish`.
#[inline]
fn placement(wish: Standing, lower: f64, upper: f64) -> (Standing, f64, i8) {
    let movable = i8::from(lower < upper);
    let (has_lower, has_upper) = (lower > f64::NEG_INFINITY, upper < f64::INFINITY);
    let prefers_upper =
        || wish == Standing::Upper || wish == Standing::Zero && upper.abs() < lower.abs();
    if has_upper && (!has_lower || prefers_upper()) {
        (Standing::Upper, upper, -movable)
    } else if has_lower {
        (Standing::Lower, lower, movable)
    } else {
        (Standing::Zero, 0.0, EITHER_WAY)
    }
}

/// How fast the cost falls when a variable moves in its direction: positive if dual infeasible.
#[inline]
pub fn descent(direction: i8, reduced: f64) -> f64 {
    if direction == EITHER_WAY {
        reduced.abs()
    } else {
        -f64::from(direction) * reduced
    }
}

impl Scaled {
    /// Turns the duals in the logicals' entries into the reduced cost of every variable,
    /// given the costs in the columns' entries. Returns the work.
    pub(super) fn price(&self, reduced: &mut [f64]) -> u64 {
        let (columns, duals) = reduced.split_at_mut(self.width);
        let mut work = self.unit.len();
        for (row, &dual) in duals.iter().enumerate() {
            if dual != 0.0 {
                work += self.rows.add_to(row, -dual, columns);
            }
        }
        work as u64
    }

    /// How far a value is outside its bounds, or zero if that is tolerated.
    #[inline]
    pub(super) fn violation(&self, variable: usize, value: f64, strictness: f64) -> f64 {
        let (below, above) = (self.lower[variable] - value, value - self.upper[variable]);
        let excess = if below > above { below } else { above };
        let tolerance = strictness * (self.tolerance[variable] + PRIMAL_RELATIVE * value.abs());
        if excess > tolerance { excess } else { 0.0 }
    }
}

impl Simplex {
    /// Factorises the basis, replacing dependent columns by logicals.
    pub(super) fn factorise(&mut self, run: &Run<'_>) -> Result<(), Halt> {
        self.snapshot.protect(&mut self.factors);
        let (rows, variables) = (self.rows(), self.variables());
        let (lp, state, scratch) = (&mut self.lp, &mut self.state, &mut self.scratch);
        if let Some(work) = lp.columns.update(&lp.rows, lp.width) {
            self.work += work as u64;
            refill(&mut scratch.zeros, rows, 0.0);
            scratch.direction.resize(variables, 0);
        }
        state.factored = false;
        state.basic.clear();
        let basic = (0..)
            .zip(&state.standing)
            .filter(|entry| *entry.1 == Standing::Basic);
        state.basic.extend(basic.map(|entry| entry.0));
        let offered = state.basic.len();
        let (factors, stop) = (&mut self.factors, run.effort.stop);
        let work = scratch.builder.factorise(
            factors,
            &lp.columns,
            rows,
            &mut state.basic,
            run.threshold,
            stop,
        );
        self.work += work.ok_or(Halt::Stopped)? + variables as u64 / 4;
        state.factored = true;
        let was_basic = |&variable: &u32| state.standing[variable as usize] == Standing::Basic;
        if offered != rows || !state.basic.iter().all(was_basic) {
            self.adopt_repair();
        }
        Ok(())
    }

    /// Makes the standings agree with a basis that the factorisation has changed.
    fn adopt_repair(&mut self) {
        let mut is_basic = vec![false; self.variables()];
        for &variable in &self.state.basic {
            is_basic[variable as usize] = true;
        }
        for (variable, is_basic) in is_basic.into_iter().enumerate() {
            let was_basic = self.state.standing[variable] == Standing::Basic;
            if is_basic && !was_basic {
                self.make_basic(variable, 1.0);
            } else if was_basic && !is_basic {
                let value = self.state.value[variable];
                let nearer_upper =
                    self.lp.upper[variable] - value < value - self.lp.lower[variable];
                self.place(
                    variable,
                    if nearer_upper {
                        Standing::Upper
                    } else {
                        Standing::Lower
                    },
                );
            }
        }
        self.state.priced = false;
    }

    pub(super) fn make_basic(&mut self, variable: usize, weight: f64) {
        self.state.standing[variable] = Standing::Basic;
        self.state.weight[variable] = weight;
        self.state.reduced[variable] = 0.0;
        self.scratch.direction[variable] = 0;
    }

    /// Puts a variable out of the basis, at the bound that it wishes if it has that bound.
    #[inline]
    pub(super) fn place(&mut self, variable: usize, wish: Standing) {
        (
            self.state.standing[variable],
            self.state.value[variable],
            self.scratch.direction[variable],
        ) = placement(wish, self.lp.lower[variable], self.lp.upper[variable]);
    }

    /// Puts every nonbasic variable on a bound: the one that its reduced cost asks for, where that
    /// exceeds `tolerance`. Returns how many lack that bound.
    pub(super) fn place_all(&mut self, tolerance: f64) -> usize {
        let count = self.variables();
        let (lower, upper) = (&self.lp.lower[..count], &self.lp.upper[..count]);
        let (standing, value) = (
            &mut self.state.standing[..count],
            &mut self.state.value[..count],
        );
        let (reduced, direction) = (
            &self.state.reduced[..count],
            &mut self.scratch.direction[..count],
        );
        let mut lacking = 0;
        for variable in 0..count {
            let mut wish = standing[variable];
            // Most variables stay at their lower bound.
            if wish == Standing::Lower
                && reduced[variable] >= -tolerance
                && lower[variable] > f64::NEG_INFINITY
            {
                value[variable] = lower[variable];
                direction[variable] = i8::from(lower[variable] < upper[variable]);
                continue;
            }
            if wish == Standing::Basic {
                direction[variable] = 0;
                continue;
            }
            let decided = reduced[variable].abs() > tolerance;
            if decided {
                wish = if reduced[variable] > 0.0 {
                    Standing::Lower
                } else {
                    Standing::Upper
                };
            }
            (standing[variable], value[variable], direction[variable]) =
                placement(wish, lower[variable], upper[variable]);
            lacking += usize::from(decided && standing[variable] != wish);
        }
        self.work += count as u64;
        lacking
    }

    /// Computes the basic values from the nonbasic ones.
    pub(super) fn compute_values(&mut self) {
        for &variable in &self.state.basic {
            self.state.value[variable as usize] = 0.0;
        }
        self.refine_values();
    }

    /// Corrects the basic values by the residual of the rows.
    pub(super) fn refine_values(&mut self) {
        let (state, scratch) = (&mut self.state, &mut self.scratch);
        let mut work = state.value.len();
        for (variable, &value) in state.value.iter().enumerate() {
            if value != 0.0 {
                work += self.lp.columns.add_to(variable, value, &mut scratch.zeros);
            }
        }
        for (row, residual) in scratch.zeros.iter_mut().enumerate() {
            if *residual != 0.0 {
                self.factors.load_row(row, std::mem::take(residual));
            }
        }
        self.work += work as u64 + self.factors.solve(&mut scratch.solution);
        for &(position, change) in &scratch.solution {
            state.value[state.basic[position as usize] as usize] -= change;
        }
    }

    /// Computes the reduced costs of the costs in use.
    pub(super) fn compute_reduced_costs(&mut self, run: &Run<'_>) {
        let mut reduced = std::mem::take(&mut self.state.reduced);
        self.state.priced = self.scratch.shifted_cost.is_empty();
        reduced.clone_from(if self.state.priced {
            &self.lp.cost
        } else {
            &self.scratch.shifted_cost
        });
        self.eliminate_basic_costs(&mut reduced, run);
        self.state.reduced = reduced;
    }

    /// Subtracts from `costs` the combination of rows that makes them zero on the basis.
    /// Applied to reduced costs, this is a step of iterative refinement.
    pub(super) fn eliminate_basic_costs(&mut self, costs: &mut [f64], run: &Run<'_>) {
        // The solve drops small entries, so it is given costs of size 1.
        let per_cost = run.typical_cost.recip();
        for (position, &variable) in self.state.basic.iter().enumerate() {
            if costs[variable as usize] != 0.0 {
                self.factors
                    .load_position(position, costs[variable as usize] * per_cost);
            }
        }
        self.work += self
            .factors
            .solve_transposed(&mut self.scratch.solution, false);
        let (columns, logicals) = costs.split_at_mut(self.lp.width);
        let mut work = logicals.len() + columns.len() / 4;
        for &(row, dual) in &self.scratch.solution {
            let row = row as usize;
            let basic = self.state.standing[self.lp.width + row] == Standing::Basic;
            let dual = if basic {
                -logicals[row]
            } else {
                dual * run.typical_cost
            };
            if dual != 0.0 {
                logicals[row] += dual;
                work += self.lp.rows.add_to(row, -dual, columns);
            }
        }
        self.work += work as u64;
    }

    /// Returns to the true costs, with reduced costs that no update has touched.
    pub(super) fn price_truly(&mut self, run: &Run<'_>) {
        self.scratch.shifted_cost.clear();
        if !self.state.priced {
            self.compute_reduced_costs(run);
        }
    }

    pub(super) fn is_primal_feasible(&self, run: &Run<'_>) -> bool {
        let mut basic = self.state.basic.iter().map(|&variable| variable as usize);
        basic.all(|j| self.lp.violation(j, self.state.value[j], run.strictness) == 0.0)
    }

    pub(super) fn is_dual_feasible(&self, run: &Run<'_>) -> bool {
        let variables = self.scratch.direction.iter().zip(&self.state.reduced);
        !variables.fold(false, |any, (&way, &reduced)| {
            any | (descent(way, reduced) > run.dual_tolerance)
        })
    }

    /// The objective of the current values, without the offset.
    pub(super) fn objective(&self) -> f64 {
        let (costs, last_costs) = self.lp.cost[..self.lp.width].as_chunks::<4>();
        let (values, last_values) = self.state.value[..self.lp.width].as_chunks::<4>();
        let mut lanes = [0.0; 4];
        for (cost, value) in costs.iter().zip(values) {
            lanes = std::array::from_fn(|lane| lanes[lane] + cost[lane] * value[lane]);
        }
        let last = last_costs
            .iter()
            .zip(last_values)
            .map(|(cost, value)| cost * value);
        last.chain(lanes).sum()
    }

    /// Runs a phase that may change the bounds, and puts the true ones back.
    pub(super) fn with_own_bounds<T>(&mut self, phase: impl FnOnce(&mut Self) -> T) -> T {
        self.scratch.true_lower.clone_from(&self.lp.lower);
        self.scratch.true_upper.clone_from(&self.lp.upper);
        let result = phase(self);
        std::mem::swap(&mut self.lp.lower, &mut self.scratch.true_lower);
        std::mem::swap(&mut self.lp.upper, &mut self.scratch.true_upper);
        result
    }
}
