//! The primal simplex with Devex pricing. It removes cost shifts and finds unbounded rays.

use super::basis::descent;
use super::dual::POSTPONED;
use super::lines::refill;
use super::solve::{Halt, Run};
use super::tableau::{PivotQuality, entry};
use super::tolerance::{LAST_RESORT_PIVOT, PIVOT};
use super::{Simplex, Standing};

/// The bounds are widened after this many more degenerate pivots than others.
const STALL: usize = 50;
/// The Devex weights start afresh when one grows beyond this.
const LARGEST_WEIGHT: f64 = 1e8;

/// What ends the move of the entering variable.
enum Block {
    /// Its own other bound.
    Flip,
    /// The basic variable at this position, after this distance.
    Basic(usize, f64),
    Nothing,
}

impl Simplex {
    /// Pivots from a primal feasible basis until it is dual feasible too, or `run` has a ray.
    /// The values that it leaves may be slightly infeasible.
    pub(super) fn primal(&mut self, run: &mut Run<'_>) -> Result<(), Halt> {
        let result = self.with_own_bounds(|simplex| simplex.primal_pivots(run));
        self.place_all(f64::INFINITY);
        result?;
        self.compute_values();
        Ok(())
    }

    fn primal_pivots(&mut self, run: &mut Run<'_>) -> Result<(), Halt> {
        self.restart_devex(run);
        run.stall = 0;
        while run.ray.is_none()
            && let Some((entering, merit)) = self.scratch.merits.best()
        {
            run.check(self.pivots)?;
            self.work += self.variables() as u64 / 16;
            if self.primal_iteration(entering, merit == POSTPONED, run) {
                self.factorise(run)?;
                self.compute_values();
                self.compute_reduced_costs(run);
                self.rate_all_columns(run);
            }
            if run.stall > STALL {
                self.widen_basic_bounds(run);
                run.stall = 0;
            }
        }
        Ok(())
    }

    fn restart_devex(&mut self, run: &Run<'_>) {
        refill(&mut self.scratch.devex, self.lp.unit.len(), 1.0);
        self.rate_all_columns(run);
    }

    fn rate_all_columns(&mut self, run: &Run<'_>) {
        self.scratch.merits.reset(self.variables());
        for variable in 0..self.variables() {
            self.rate_column(variable, run);
        }
        self.work += self.variables() as u64;
    }

    #[inline]
    fn rate_column(&mut self, variable: usize, run: &Run<'_>) {
        let descent = descent(
            self.scratch.direction[variable],
            self.state.reduced[variable],
        );
        let descent = if descent > run.dual_tolerance {
            descent
        } else {
            0.0
        };
        self.scratch
            .merits
            .set(variable, descent * descent / self.scratch.devex[variable]);
    }

    /// Moves the bounds away from the basic variables that stand on them.
    fn widen_basic_bounds(&mut self, run: &mut Run<'_>) {
        run.perturbations += 1;
        for &variable in &self.state.basic {
            let variable = variable as usize;
            let value = self.state.value[variable];
            let room = (1.0 + value.abs()) * run.perturbation(variable);
            self.lp.lower[variable] = self.lp.lower[variable].min(value - room);
            self.lp.upper[variable] = self.lp.upper[variable].max(value + room);
        }
    }

    /// Returns whether fresh factors are due.
    fn primal_iteration(&mut self, entering: usize, postponed: bool, run: &mut Run<'_>) -> bool {
        let way = -self.state.reduced[entering].signum();
        self.compute_pivot_column(entering, false);
        let mut block = self.find_block(entering, way, PIVOT, run);
        if let Block::Nothing = block {
            run.ray = self.verified_ray(entering, way);
            if run.ray.is_some() {
                return false;
            }
            if self.factors.updates() > 0 {
                return true;
            }
            block = self.find_block(entering, way, LAST_RESORT_PIVOT, run);
        }
        match block {
            Block::Basic(position, distance) => {
                return self.primal_pivot(entering, position, way, distance, postponed, run);
            }
            Block::Flip => {
                let old = self.state.value[entering];
                self.place(
                    entering,
                    if way > 0.0 {
                        Standing::Upper
                    } else {
                        Standing::Lower
                    },
                );
                self.move_basic_values(self.state.value[entering] - old);
            }
            Block::Nothing => {}
        }
        self.scratch.merits.set(entering, 0.0);
        false
    }

    fn primal_pivot(
        &mut self,
        entering: usize,
        position: usize,
        way: f64,
        distance: f64,
        postponed: bool,
        run: &mut Run<'_>,
    ) -> bool {
        self.compute_inverse_row(position);
        self.compute_pivot_row();
        let pivot = entry(&self.scratch.pivot_column, position);
        match self.judge_pivot(entry(self.scratch.pivot_row.entries(), entering), pivot) {
            PivotQuality::Doubtful => return true,
            PivotQuality::Small if postponed => {}
            PivotQuality::Sound => {}
            PivotQuality::Small | PivotQuality::Noise => {
                self.scratch
                    .merits
                    .set(entering, if postponed { 0.0 } else { POSTPONED });
                return false;
            }
        }
        let leaving = self.state.basic[position] as usize;
        if distance * pivot.abs() <= self.lp.tolerance[leaving] {
            run.stall += 1;
        } else {
            run.stall = run.stall.saturating_sub(1);
        }
        self.move_basic_values(way * distance);
        self.state.value[entering] += way * distance;
        // A variable that was already beyond its bound leaves where it is, until the phase ends.
        let value = self.state.value[leaving];
        self.place(
            leaving,
            if way * pivot > 0.0 {
                Standing::Lower
            } else {
                Standing::Upper
            },
        );
        self.state.value[leaving] = value;
        self.step_duals(self.state.reduced[entering] / pivot, leaving);
        self.make_basic(entering, 1.0);

        let weight = self.scratch.devex[entering] / (pivot * pivot);
        self.scratch.devex[leaving] = weight.max(1.0);
        self.rate_column(leaving, run);
        let row = std::mem::take(&mut self.scratch.pivot_row);
        for &(variable, alpha) in row.entries() {
            let devex = &mut self.scratch.devex[variable as usize];
            *devex = devex.max(alpha * alpha * weight);
            self.rate_column(variable as usize, run);
        }
        self.scratch.pivot_row = row;
        if weight > LARGEST_WEIGHT {
            self.restart_devex(run);
        }
        self.exchange(position, entering, pivot)
    }

    fn move_basic_values(&mut self, step: f64) {
        for &(position, alpha) in &self.scratch.pivot_column {
            self.state.value[self.state.basic[position as usize] as usize] -= step * alpha;
        }
    }

    /// Harris's two passes: the longest move within the tolerances, then the best pivot up to it.
    fn find_block(&self, entering: usize, way: f64, pivot_tolerance: f64, run: &Run<'_>) -> Block {
        let usable = self
            .scratch
            .pivot_column
            .iter()
            .filter(|entry| entry.1.abs() > pivot_tolerance);
        let blocks = usable.map(|&(position, alpha)| {
            let variable = self.state.basic[position as usize] as usize;
            let value = self.state.value[variable];
            let room = if way * alpha > 0.0 {
                value - self.lp.lower[variable]
            } else {
                self.lp.upper[variable] - value
            };
            (position as usize, variable, alpha.abs(), room)
        });
        let reach = blocks
            .clone()
            .fold(f64::INFINITY, |reach, (_, variable, alpha, room)| {
                reach.min(
                    (room + 0.5 * run.strictness * self.lp.tolerance[variable]).max(0.0) / alpha,
                )
            });
        let range = self.lp.upper[entering] - self.lp.lower[entering];
        if range <= reach {
            return if range.is_finite() {
                Block::Flip
            } else {
                Block::Nothing
            };
        }
        let near = blocks.filter(|&(_, _, alpha, room)| room / alpha <= reach);
        match near.max_by(|a, b| a.2.total_cmp(&b.2)) {
            Some((position, _, alpha, room)) => Block::Basic(position, room.max(0.0) / alpha),
            None => Block::Nothing,
        }
    }
}
