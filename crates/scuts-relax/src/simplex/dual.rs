//! The dual simplex, with steepest-edge pricing, cost shifting and its first phase.

use super::basis::{EITHER_WAY, descent};
use super::ratio::Leaving;
use super::solve::{Halt, Run};
use super::tableau::{PivotQuality, entry};
use super::tolerance::{LAST_RESORT_PIVOT, PIVOT, REPORTED, ROUNDING};
use super::{Simplex, Standing};

/// The merit of a row whose pivot was small, which is chosen only when no other is left.
pub const POSTPONED: f64 = f64::MIN_POSITIVE;
/// The costs are perturbed after this many more degenerate pivots than others.
const STALL: usize = 50;
const SMALLEST_WEIGHT: f64 = 1e-6;
/// A row is chosen again if its true weight is this many times the one that it was chosen by.
const WEIGHT_SURPRISE: f64 = 4.0;
const SECOND_CHOICES: usize = 3;
/// The box of a free variable in phase 1. It is wide so that these enter the basis first.
const FREE_BOX: f64 = 1000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// On the artificial bounds that measure dual infeasibility.
    One,
    Two,
}

/// What an iteration asks for next.
enum Next {
    Continue,
    FreshFactors,
}

impl Simplex {
    /// Minimises the dual infeasibilities, by solving with the bounds of the recession cone cut
    /// to a box. What remains of them shows that the program is unbounded or infeasible.
    pub(super) fn dual_phase_one(&mut self, run: &mut Run<'_>) -> Result<(), Halt> {
        let result = self.with_own_bounds(|simplex| {
            for (lower, upper) in simplex.lp.lower.iter_mut().zip(&mut simplex.lp.upper) {
                (*lower, *upper) = match (lower.is_finite(), upper.is_finite()) {
                    (true, true) => (0.0, 0.0),
                    (true, false) => (0.0, 1.0),
                    (false, true) => (-1.0, 0.0),
                    (false, false) => (-FREE_BOX, FREE_BOX),
                };
            }
            simplex.place_all(run.dual_tolerance);
            simplex.compute_values();
            simplex.dual(Phase::One, run)
        });
        if result.is_ok() {
            self.compute_reduced_costs(run);
        }
        self.place_all(run.dual_tolerance);
        result
    }

    /// Changes the cost in use of a nonbasic variable.
    fn shift_cost(&mut self, variable: usize, shift: f64) {
        if self.scratch.shifted_cost.is_empty() {
            self.scratch.shifted_cost.extend(&self.lp.cost);
        }
        self.scratch.shifted_cost[variable] += shift;
        self.state.reduced[variable] += shift;
        self.state.priced = false;
    }

    /// Shifts the costs until the basis is dual feasible.
    pub(super) fn shift_to_dual_feasible(&mut self, run: &Run<'_>) {
        for variable in 0..self.variables() {
            let (direction, reduced) = (
                self.scratch.direction[variable],
                self.state.reduced[variable],
            );
            if descent(direction, reduced) > run.dual_tolerance {
                self.shift_cost(variable, self.cost_perturbation(variable, run) - reduced);
            }
        }
    }

    /// A small change of cost that holds a nonbasic variable more firmly at its bound.
    fn cost_perturbation(&self, variable: usize, run: &Run<'_>) -> f64 {
        match self.scratch.direction[variable] {
            EITHER_WAY => 0.0,
            direction => {
                let size = self.lp.cost[variable].abs() + run.typical_cost;
                f64::from(direction) * size * run.perturbation(variable)
            }
        }
    }

    fn perturb_costs(&mut self, run: &mut Run<'_>) {
        run.perturbations += 1;
        for variable in 0..self.variables() {
            let shift = self.cost_perturbation(variable, run);
            if self.state.reduced[variable].abs() < shift.abs() {
                self.shift_cost(variable, shift);
            }
        }
        self.work += self.variables() as u64;
    }

    /// Pivots from a dual feasible basis until it is primal feasible too.
    pub(super) fn dual(&mut self, phase: Phase, run: &mut Run<'_>) -> Result<(), Halt> {
        self.rate_all_rows(run);
        run.stall = 0;
        while let Some((position, merit)) = self.choose_row(run) {
            if phase == Phase::Two {
                self.check_cutoff(run)?;
            }
            run.check(self.pivots)?;
            if let Next::FreshFactors =
                self.dual_iteration(position, merit == POSTPONED, phase, run)?
            {
                self.factorise(run)?;
                self.compute_reduced_costs(run);
                if phase == Phase::One {
                    self.place_all(run.dual_tolerance);
                }
                self.shift_to_dual_feasible(run);
                self.compute_values();
                self.rate_all_rows(run);
            }
            if run.stall > STALL.max(self.variables() / 1000) {
                self.perturb_costs(run);
                run.stall = 0;
            }
        }
        Ok(())
    }

    fn rate_all_rows(&mut self, run: &mut Run<'_>) {
        self.scratch.merits.reset(self.rows());
        for position in 0..self.rows() {
            self.rate_row(position, run);
        }
        if run.effort.cutoff < f64::INFINITY {
            run.objective = self.objective() + self.lp.offset;
        }
        self.work += self.rows() as u64;
    }

    #[inline(always)]
    fn rate_row(&mut self, position: usize, run: &Run<'_>) {
        let variable = self.state.basic[position] as usize;
        let violation = self
            .lp
            .violation(variable, self.state.value[variable], run.strictness);
        self.scratch.merits.set(
            position,
            violation * violation / self.state.weight[variable],
        );
    }

    /// The position with the steepest edge, and its merit. Leaves its row of the inverse computed.
    fn choose_row(&mut self, run: &Run<'_>) -> Option<(usize, f64)> {
        let mut choices = 0;
        loop {
            let (position, merit) = self.scratch.merits.best()?;
            self.work += self.rows() as u64 / 16;
            self.compute_inverse_row(position);
            let norm: f64 = self
                .scratch
                .inverse_row
                .iter()
                .map(|entry| entry.1 * entry.1)
                .sum();
            let weight = &mut self.state.weight[self.state.basic[position] as usize];
            let guess = std::mem::replace(weight, norm.max(SMALLEST_WEIGHT));
            if norm <= WEIGHT_SURPRISE * guess || choices == SECOND_CHOICES || merit == POSTPONED {
                return Some((position, merit));
            }
            self.rate_row(position, run);
            choices += 1;
            if self
                .scratch
                .merits
                .best()
                .is_some_and(|best| best.0 == position)
            {
                return Some((position, merit));
            }
        }
    }

    fn dual_iteration(
        &mut self,
        position: usize,
        postponed: bool,
        phase: Phase,
        run: &mut Run<'_>,
    ) -> Result<Next, Halt> {
        let leaving = self.state.basic[position] as usize;
        let value = self.state.value[leaving];
        let (sign, bound, standing) = if value > self.lp.upper[leaving] {
            (1.0, self.lp.upper[leaving], Standing::Upper)
        } else {
            (-1.0, self.lp.lower[leaving], Standing::Lower)
        };
        let violation = (value - bound).abs();
        // Flips that bring the variable within its tolerance have used up the slope.
        let slope = violation - (run.strictness * self.lp.tolerance[leaving]).min(0.5 * violation);
        self.compute_pivot_row();
        let mut choice = self.choose_column(sign, slope, PIVOT, run);
        if choice.is_err() {
            let reported =
                REPORTED * self.lp.unit[leaving].recip().min(1.0) + ROUNDING * bound.abs();
            if run.strictness == 1.0 && violation < reported {
                return Ok(self.excuse(position, violation, run));
            }
            if phase == Phase::Two
                && let Some(certificate) = self.farkas_certificate(sign)
            {
                return Err(Halt::Infeasible(certificate));
            }
            if self.factors.updates() > 0 {
                return Ok(Next::FreshFactors);
            }
            choice = self.choose_column(sign, slope, LAST_RESORT_PIVOT, run);
        }
        let Ok(entering) = choice else {
            return Ok(self.excuse(position, violation, run));
        };
        self.compute_pivot_column(entering, true);
        let by_row = entry(self.scratch.pivot_row.entries(), entering);
        let pivot = entry(&self.scratch.pivot_column, position);
        match self.judge_pivot(by_row, pivot) {
            PivotQuality::Doubtful => return Ok(Next::FreshFactors),
            PivotQuality::Small | PivotQuality::Noise if !postponed => {
                self.scratch.merits.set(position, POSTPONED);
                return Ok(Next::Continue);
            }
            PivotQuality::Noise => return Ok(self.excuse(position, violation, run)),
            PivotQuality::Sound | PivotQuality::Small => {}
        }

        let weight = self.update_weights(leaving, pivot);
        self.flip_bounds(run);
        let reduced = self.state.reduced[entering];
        if reduced.abs() <= run.dual_tolerance {
            run.stall += 1;
        } else {
            run.stall = run.stall.saturating_sub(1);
        }
        // Harris's test may choose a reduced cost of the wrong sign, which must not step backwards.
        if sign * reduced * by_row < 0.0 {
            self.shift_cost(entering, -reduced);
        }
        self.step_duals(self.state.reduced[entering] / by_row, leaving);
        let step = (self.state.value[leaving] - bound) / pivot;
        run.objective += reduced * step;
        let column = std::mem::take(&mut self.scratch.pivot_column);
        self.step_values(&column, step, run);
        self.scratch.pivot_column = column;
        self.state.value[entering] += step;
        self.place(leaving, standing);
        self.make_basic(entering, weight);
        let worn = self.exchange(position, entering, pivot);
        self.rate_row(position, run);
        Ok(if worn {
            Next::FreshFactors
        } else {
            Next::Continue
        })
    }

    fn choose_column(
        &mut self,
        sign: f64,
        violation: f64,
        pivot_tolerance: f64,
        run: &Run<'_>,
    ) -> Result<usize, f64> {
        let scratch = &mut self.scratch;
        let leaving = Leaving {
            row: scratch.pivot_row.entries(),
            sign,
            violation,
            pivot_tolerance,
            dual_tolerance: 0.5 * run.dual_tolerance,
        };
        scratch
            .ratio
            .choose(&leaving, &self.lp, &scratch.direction, &self.state.reduced)
    }

    /// Tolerates a violation that no pivot removes and no certificate confirms.
    /// The verification of the point has the last word on it.
    fn excuse(&mut self, position: usize, violation: f64, run: &Run<'_>) -> Next {
        let variable = self.state.basic[position];
        let tolerance = &mut self.lp.tolerance[variable as usize];
        self.scratch.excused.push((variable, *tolerance));
        *tolerance = 2.0 * violation / run.strictness;
        self.scratch.merits.set(position, 0.0);
        Next::Continue
    }

    /// Restores the tolerances of the excused variables.
    pub(super) fn end_excuses(&mut self) {
        for (variable, tolerance) in self.scratch.excused.drain(..).rev() {
            self.lp.tolerance[variable as usize] = tolerance;
        }
    }

    /// Forrest and Goldfarb's update of the squared norms of the rows of the inverse.
    /// Returns the weight of the entering variable.
    fn update_weights(&mut self, leaving: usize, pivot: f64) -> f64 {
        let (state, scratch) = (&mut self.state, &mut self.scratch);
        let weight = state.weight[leaving] / (pivot * pivot);
        let twice_inverse = 2.0 / pivot;
        for (&(position, alpha), product) in scratch.pivot_column.iter().zip(&scratch.products) {
            let old = &mut state.weight[state.basic[position as usize] as usize];
            let new = *old + alpha * (alpha * weight - twice_inverse * product);
            *old = if new > SMALLEST_WEIGHT {
                new
            } else {
                old.min(1.0)
            };
        }
        weight.max(SMALLEST_WEIGHT)
    }

    /// Moves the variables that the ratio test passed to their other bounds.
    fn flip_bounds(&mut self, run: &mut Run<'_>) {
        if self.scratch.ratio.flips.is_empty() {
            return;
        }
        for index in 0..self.scratch.ratio.flips.len() {
            let variable = self.scratch.ratio.flips[index] as usize;
            let old = self.state.value[variable];
            let rises = self.scratch.direction[variable] > 0;
            self.place(
                variable,
                if rises {
                    Standing::Upper
                } else {
                    Standing::Lower
                },
            );
            let change = self.state.value[variable] - old;
            run.objective += change * self.state.reduced[variable];
            for (row, value) in self.lp.columns.line(variable) {
                self.factors.load_row(row, change * value);
                self.work += 2;
            }
        }
        let mut changes = std::mem::take(&mut self.scratch.solution);
        self.work += self.factors.solve(&mut changes);
        self.step_values(&changes, 1.0, run);
        self.scratch.solution = changes;
    }

    /// Subtracts a multiple of a column from the basic values.
    fn step_values(&mut self, column: &[(u32, f64)], step: f64, run: &Run<'_>) {
        for &(position, alpha) in column {
            self.state.value[self.state.basic[position as usize] as usize] -= step * alpha;
            self.rate_row(position as usize, run);
        }
    }
}
