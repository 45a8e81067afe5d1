//! Verification of bounds, certificates, rays and points against the true data.
//!
//! For any duals `y`, with `d = c - A' y`, every feasible point has `c x = d x + y r`. So the least
//! value of the right side over the bounds is a lower bound, however `y` was found.

use scuts_model::tolerance::ROUND_OFF;
use twofloat::TwoFloat;

use super::lines::refill;
use super::scale::{power_of_two, reciprocal};
use super::tolerance::{
    CANCELLATION, CERTIFICATE_NOISE, CLEAR_MARGIN, LENIENT_SIZE, REMOTE_BOUND, TERM_SHARE,
    VISIBLE_ROUNDING,
};
use super::{Simplex, Standing};
use crate::{Certificate, Duals};

/// A bound without the offset.
#[derive(Debug, Clone, Copy)]
pub struct Proven {
    pub bound: f64,
    /// The sum of the magnitudes of its terms.
    pub magnitude: f64,
    /// What the reduced costs dropped as round-off are worth at the current values. It is charged.
    pub neglected: f64,
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(
        0.0,
        |max, value| if value.abs() > max { value.abs() } else { max },
    )
}

impl Simplex {
    /// The bound that the duals and reduced costs in `scratch.proof` prove, for the true costs or
    /// for none. It first zeroes the duals that price an absent side, and repairs the reduced costs that price an absent bound.
    pub(super) fn prove(&mut self, with_costs: bool) -> Option<Proven> {
        let (lp, width) = (&self.lp, self.lp.width);
        self.work += lp.unit.len() as u64;
        let (reduced, duals) = self.scratch.proof.split_at_mut(width);
        let sides = lp.lower[width..].iter().zip(&lp.upper[width..]);
        for (row, (dual, (lower, upper))) in duals.iter_mut().zip(sides).enumerate() {
            if (*dual > 0.0 && lower.is_infinite()) || (*dual < 0.0 && upper.is_infinite()) {
                lp.rows.add_to(row, std::mem::take(dual), reduced);
            }
        }
        let mut neglected = self.repair_duals(with_costs)?;
        let (mut bound, mut magnitude) = (0.0, 0.0);
        let mut remote = Vec::new();
        let bounds = self.lp.lower.iter().zip(&self.lp.upper);
        for (variable, (&price, (&lower, &upper))) in
            self.scratch.proof.iter().zip(bounds).enumerate()
        {
            let side = if price > 0.0 { lower } else { upper };
            if side.abs() < REMOTE_BOUND
                || (price != 0.0 && !self.is_round_off(variable, price, with_costs))
            {
                bound += price * side;
                magnitude += (price * side).abs();
            } else if price != 0.0 {
                remote.push(variable);
            }
        }
        for column in remote {
            neglected +=
                (std::mem::take(&mut self.scratch.proof[column]) * self.state.value[column]).abs();
        }
        let lp = &self.lp;
        // Where large terms cancel, their rounding reaches digits of the bound that callers rely on.
        if magnitude > CANCELLATION * bound.abs().max(1.0) {
            let rounding = 2.0 * f64::EPSILON * magnitude;
            bound -= rounding;
            if with_costs && rounding > VISIBLE_ROUNDING * (bound + lp.offset).abs().max(1.0) {
                bound = bound.max(self.precise_bound());
            }
        }
        bound -= neglected;
        bound.is_finite().then_some(Proven {
            bound,
            magnitude,
            neglected,
        })
    }

    fn is_round_off(&self, variable: usize, price: f64, with_costs: bool) -> bool {
        variable < self.lp.width && price.abs() <= ROUND_OFF * self.residual(variable, with_costs).1
    }

    /// The bound of the last proof's duals again, in twice the precision. Minus infinity if a reduced
    /// cost that was not neglected now prices an absent bound.
    fn precise_bound(&mut self) -> f64 {
        let (lp, width) = (&self.lp, self.lp.width);
        let (reduced, duals) = self.scratch.proof.split_at(width);
        let side = |variable: usize, price: f64| {
            if price > 0.0 {
                lp.lower[variable]
            } else {
                lp.upper[variable]
            }
        };
        let mut bound = TwoFloat::default();
        for (row, &dual) in duals.iter().enumerate().filter(|(_, dual)| **dual != 0.0) {
            bound += TwoFloat::new_mul(dual, side(width + row, dual));
        }
        for (column, &reported) in reduced.iter().enumerate() {
            let mut price = TwoFloat::from(lp.cost[column]);
            for (row, a) in lp.columns.line(column) {
                price -= TwoFloat::new_mul(a, duals[row]);
                self.work += 4;
            }
            let side = side(column, price.hi());
            if side.abs() < REMOTE_BOUND {
                bound += price * side;
            } else if reported != 0.0 {
                return f64::NEG_INFINITY;
            }
        }
        bound.hi().next_down()
    }

    /// The safe bound, with the offset, of the current duals for the true costs.
    pub(super) fn prove_current_duals(&mut self) -> Option<Proven> {
        self.scratch.proof.clone_from(&self.state.reduced);
        self.prove(true)
    }

    /// Proves what it can from the duals in the logicals' entries of `scratch.proof`.
    pub(super) fn prove_from_duals(&mut self) -> Option<Proven> {
        let width = self.lp.width;
        self.scratch.proof[..width].copy_from_slice(&self.lp.cost[..width]);
        self.work += self.lp.price(&mut self.scratch.proof);
        self.prove(true)
    }

    /// Reports the multipliers of the last proof, and returns its bound with the offset.
    pub(super) fn publish_bound(&mut self, proven: Proven) -> f64 {
        if !self.snapshot.is_in_trial() {
            let (reduced, duals) = self.scratch.proof.split_at(self.lp.width);
            let (column_units, row_units) = self.lp.unit.split_at(self.lp.width);
            for (results, scaled, units) in [
                (&mut self.results.reduced_costs, reduced, column_units),
                (&mut self.results.duals, duals, row_units),
            ] {
                for (result, (scaled, unit)) in results.iter_mut().zip(scaled.iter().zip(units)) {
                    *result = scaled * reciprocal(*unit);
                }
            }
        }
        proven.bound + self.lp.offset
    }

    /// The proof of infeasibility, if any, in the leaving row of the inverse times `sign`.
    pub(super) fn farkas_certificate(&mut self, sign: f64) -> Option<Certificate> {
        let width = self.lp.width;
        let size = self
            .scratch
            .inverse_row
            .iter()
            .fold(0.0, |max, entry| entry.1.abs().max(max));
        for noise in [CERTIFICATE_NOISE * size, 0.0] {
            refill(&mut self.scratch.proof, self.lp.unit.len(), 0.0);
            for &(row, value) in &self.scratch.inverse_row {
                let (logical, dual) = (width + row as usize, sign * value);
                let side = if dual > 0.0 {
                    self.lp.lower[logical]
                } else {
                    self.lp.upper[logical]
                };
                if value.abs() > noise && side.is_finite() {
                    self.scratch.proof[logical] = dual;
                }
            }
            self.work += self.lp.price(&mut self.scratch.proof);
            let clear = |proven: &Proven| {
                proven.bound > CLEAR_MARGIN * proven.magnitude + 2.0 * proven.neglected
            };
            if let Some(proven) = self.prove(false).filter(clear) {
                let scaled = self.scratch.proof[width..]
                    .iter()
                    .zip(&self.lp.unit[width..]);
                let mut rows: Vec<f64> = scaled.map(|(dual, unit)| dual / unit).collect();
                let size = power_of_two(largest(&rows));
                rows.iter_mut().for_each(|dual| *dual /= size);
                let duals = Duals {
                    rows,
                    cones: Vec::new(),
                };
                return Some(Certificate {
                    duals,
                    margin: proven.bound / size,
                });
            }
        }
        None
    }

    /// The proof of infeasibility, if any, in a lower bound above its upper bound.
    pub(super) fn crossed_bounds(&self) -> Option<Certificate> {
        let lp = &self.lp;
        // The difference is not a number where both bounds are the same infinity.
        let ordered = |(lower, upper): (&f64, &f64)| upper - lower >= 0.0;
        let bounds = || lp.lower.iter().zip(&lp.upper);
        if bounds().fold(true, |all, bounds| all & ordered(bounds)) {
            return None;
        }
        let crossings = bounds().zip(&lp.unit).map(|((lower, upper), unit)| {
            if lower == upper && lower.is_infinite() {
                f64::INFINITY
            } else {
                (lower - upper) * unit
            }
        });
        let margin = crossings.fold(0.0, f64::max);
        let duals = Duals {
            rows: vec![0.0; self.rows()],
            cones: Vec::new(),
        };
        (margin > 0.0).then_some(Certificate { duals, margin })
    }

    /// The unscaled ray along which `entering` moves `way`, if it recedes and lowers the cost.
    pub(super) fn verified_ray(&mut self, entering: usize, way: f64) -> Option<Vec<f64>> {
        let lp = &self.lp;
        self.work += lp.rows.nonzeros() as u64;
        let allowed = |variable: usize, change: f64| {
            if change > 0.0 {
                lp.upper[variable]
            } else {
                lp.lower[variable]
            }
            .is_infinite()
        };
        let sum_and_size = |sums: (f64, f64), term: f64| (sums.0 + term, sums.1 + term.abs());
        let column = &self.scratch.pivot_column;
        let size = column.iter().fold(1.0, |max, entry| entry.1.abs().max(max));
        [CERTIFICATE_NOISE * size, 0.0]
            .into_iter()
            .find_map(|noise| {
                let mut ray = vec![0.0; lp.unit.len()];
                ray[entering] = way;
                for &(position, alpha) in column {
                    let variable = self.state.basic[position as usize] as usize;
                    if alpha.abs() > noise && allowed(variable, -way * alpha) {
                        ray[variable] = -way * alpha;
                    }
                }
                ray.truncate(lp.width);
                let recedes = (0..lp.rows.len()).all(|row| {
                    let terms = lp.rows.line(row).map(|(column, a)| a * ray[column]);
                    let (change, size) = terms.fold((0.0, 0.0), sum_and_size);
                    change.abs() <= ROUND_OFF * size || allowed(lp.width + row, change)
                });
                let costs = ray.iter().zip(&lp.cost).map(|(change, cost)| change * cost);
                let (change, size) = costs.fold((0.0, 0.0), sum_and_size);
                (recedes && change < -CLEAR_MARGIN * size).then(|| {
                    ray.iter_mut()
                        .zip(&lp.unit)
                        .for_each(|(change, unit)| *change *= unit);
                    let size = largest(&ray);
                    ray.iter_mut().for_each(|change| *change /= size);
                    ray
                })
            })
    }

    /// Reports the current point, moved into its bounds, with activities computed from it.
    /// Returns the largest violation of a row, relative to its size where that exceeds 1.
    pub(super) fn publish_point(&mut self, is_lenient: bool) -> f64 {
        if self.snapshot.is_in_trial() {
            return 0.0;
        }
        let (lp, width) = (&self.lp, self.lp.width);
        let (point, activities) = (
            &mut self.results.point[..width],
            &mut self.results.activities[..],
        );
        let (values, standing) = (&self.state.value[..width], &self.state.standing[..width]);
        let mut work = lp.unit.len();
        activities.fill(0.0);
        point.fill(0.0);
        for column in 0..width {
            let mut value = values[column];
            if standing[column] == Standing::Basic {
                value = value.max(lp.lower[column]).min(lp.upper[column]);
            }
            if value != 0.0 {
                point[column] = value * lp.unit[column];
                work += lp.columns.add_to(column, value, activities);
            }
        }
        self.work += work as u64;
        let mut worst = 0.0;
        for (logical, activity) in (width..).zip(activities) {
            let excess = (lp.lower[logical] - *activity).max(*activity - lp.upper[logical]);
            *activity *= lp.unit[logical];
            if !activity.is_finite() {
                worst = f64::INFINITY;
            } else if excess * lp.unit[logical] > worst {
                let terms = lp
                    .rows
                    .line(logical - width)
                    .map(|(j, a)| (a * values[j]).abs());
                let least =
                    reciprocal(lp.unit[logical]).max(if is_lenient { LENIENT_SIZE } else { 0.0 });
                worst = (excess / (TERM_SHARE * terms.sum::<f64>()).max(least)).max(worst);
            }
        }
        worst
    }
}
