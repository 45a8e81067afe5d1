//! Mehrotra's predictor-corrector method for a tension problem with norms.
//!
//! Each entry `d` of a norm lies above the three lines of its distance, whose multipliers add up
//! to its price `v`. The norm's radius `r` is the multiplier of `||v||_q <= w`, and at the optimum
//!
//! ```text
//! d = r (v / w)^(q - 1)
//! ```
//!
//! Eliminating all but the potentials and radii leaves a weighted Laplacian, bordered by a row for
//! each norm.

use scuts_model::p_norm;

use super::shape::{Placed, Shape};
use super::{Costs, Distance};
use crate::network::GROUND;
use crate::network::balance::Flow;

/// The share of the way to the boundary that a step takes.
const STEP_SHARE: f64 = 0.99;

/// A point that breaks no bound by more than this counts as feasible when its cost judges a bound.
const FEASIBLE: f64 = 1e-6;

/// A slack and its multiplier, which stay positive, and their changes in a full step.
#[derive(Debug, Clone, Copy, Default)]
struct Pair {
    slack: f64,
    dual: f64,
    slack_step: f64,
    dual_step: f64,
    inverse_slack: f64,
    /// The multiplier's change if the slack stays.
    pull: f64,
}

impl Pair {
    fn new(slack: f64, dual: f64) -> Self {
        Self {
            slack,
            dual,
            ..Self::default()
        }
    }

    /// Forgets the last step, and returns the stiffness.
    #[inline]
    fn prepare(&mut self) -> f64 {
        (self.slack_step, self.dual_step, self.inverse_slack) = (0.0, 0.0, 1.0 / self.slack);
        self.dual * self.inverse_slack
    }

    /// Aims the product at `target`, correcting for the step predicted.
    #[inline]
    fn aim(&mut self, target: f64) -> f64 {
        self.pull = (target - self.slack_step * self.dual_step) * self.inverse_slack - self.dual;
        self.pull
    }

    #[inline]
    fn follow(&mut self, slack_step: f64, outlook: &mut Outlook) {
        let share = slack_step * self.inverse_slack;
        (self.slack_step, self.dual_step) = (slack_step, self.pull - self.dual * share);
        if -share > outlook.overshoot {
            outlook.overshoot = -share;
        }
        if -self.dual_step > outlook.overshoot * self.dual {
            outlook.overshoot = -self.dual_step / self.dual;
        }
        outlook.gap[0] += self.slack * self.dual;
        outlook.gap[1] += self.slack * self.dual_step + slack_step * self.dual;
        outlook.gap[2] += slack_step * self.dual_step;
    }

    #[inline]
    fn advance(&mut self, length: f64) {
        self.slack += length * self.slack_step;
        self.dual += length * self.dual_step;
    }
}

/// Where a direction leads.
#[derive(Default)]
struct Outlook {
    /// The inverse of the longest step.
    overshoot: f64,
    /// The sum of the pairs' products, as a polynomial in the step's length.
    gap: [f64; 3],
}

impl Outlook {
    fn gap_at(&self, length: f64) -> f64 {
        self.gap[0] + length * (self.gap[1] + length * self.gap[2])
    }
}

/// `sign t <= limit`.
#[derive(Debug, Clone, Copy)]
struct Side {
    at: Placed,
    sign: f64,
    limit: f64,
    pair: Pair,
    /// What the slack lacks to match the potentials.
    residual: f64,
}

/// An entry of a norm, whose step is `drift + by_tension dt + by_radius dr`.
#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    at: Placed,
    distance: Distance,
    lines: [Pair; 3],
    value: f64,
    value_step: f64,
    /// `(v / w)^(q - 1)`, and the derivative in `v` of the radius times that.
    share: f64,
    give: f64,
    /// The lines' stiffnesses summed, alone and times their slopes, and `1 / (1 + give stiffness)`.
    stiffness: f64,
    moment: f64,
    damping: f64,
    drift: f64,
}

impl Entry {
    #[inline]
    fn slopes(&self) -> [f64; 3] {
        [-self.distance.rate, self.distance.slope, self.distance.rate]
    }

    #[inline]
    fn price(&self) -> f64 {
        self.lines[0].dual + self.lines[1].dual + self.lines[2].dual
    }

    #[inline]
    fn flow(&self) -> f64 {
        self.distance.rate * (self.lines[2].dual - self.lines[0].dual)
            + self.distance.slope * self.lines[1].dual
    }
}

#[derive(Debug, Clone, Copy)]
struct Norm {
    p: f64,
    weight: f64,
    /// The radius, in the place of the slack, and the room left in the dual cone.
    radius: Pair,
    /// `(w / q) (sum (v / w)^q - 1)`, which the room should cancel.
    excess: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Interior {
    sides: Vec<Side>,
    entries: Vec<Entry>,
    norms: Vec<Norm>,
    /// The cost of what the Newton system leaves out.
    constant: f64,
    /// These three are by position, with a zero for the ground.
    linear: Vec<f64>,
    potential: Vec<f64>,
    direction: Vec<f64>,
    matrix: Vec<f64>,
}

impl Placed {
    #[inline]
    fn tension(&self, potential: &[f64]) -> f64 {
        potential[self.head as usize] - potential[self.tail as usize]
    }

    #[inline]
    fn stiffen(&self, matrix: &mut [f64], weight: f64) {
        matrix[self.tail as usize] += weight;
        matrix[self.head as usize] += weight;
        matrix[self.joint as usize] -= weight;
    }

    #[inline]
    fn carry(&self, force: &mut [f64], flow: f64) {
        force[self.tail as usize] += flow;
        force[self.head as usize] -= flow;
    }
}

/// `base^exponent`, without the library call at `p = 2`.
#[inline]
fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 1.0 {
        base
    } else {
        base.powf(exponent)
    }
}

fn least(distance: &Distance) -> f64 {
    distance.height.min(distance.at(distance.right)).max(0.0)
}

impl Interior {
    /// Starts from feasible potentials. Nothing, if the numbers do not suit the shape or the method.
    pub fn start(&mut self, shape: &Shape, costs: &Costs, potentials: &[f64]) -> Option<()> {
        let is_free = |&node: &usize| {
            let arc = &costs.arcs[node];
            arc.linear == 0.0 && arc.lower.is_infinite() && arc.upper.is_infinite()
        };
        self.constant = costs.offset;
        for arc in shape.lonely.iter().map(|&node| &costs.arcs[node]) {
            if arc.linear != 0.0 {
                self.constant += (arc.linear * arc.lower).min(arc.linear * arc.upper);
            }
        }
        if !(shape.loose.iter().all(is_free)
            && costs.weights.iter().all(|&weight| weight > 0.0)
            && self.constant.is_finite())
        {
            return None;
        }
        for vector in [&mut self.linear, &mut self.potential, &mut self.direction] {
            vector.clear();
            vector.resize(shape.pattern.size() + 1, 0.0);
        }
        self.matrix.resize(shape.pattern.places(), 0.0);
        self.sides.clear();
        for &at in &shape.bounded {
            let arc = &costs.arcs[at.arc as usize];
            if let Some(&potential) = potentials.get(at.arc as usize) {
                self.potential[at.head as usize] = potential;
                self.linear[at.head as usize] = arc.linear;
            }
            for (sign, limit) in [(1.0, arc.upper), (-1.0, -arc.lower)] {
                if limit.is_finite() {
                    self.sides.push(Side {
                        at,
                        sign,
                        limit,
                        pair: Pair::default(),
                        residual: 0.0,
                    });
                }
            }
        }
        self.entries.clear();
        for (norm, placed) in shape.norms.iter().zip(&shape.placed_norms) {
            for &at in &shape.entries[placed.entries.clone()] {
                let distance = if at.arc == GROUND {
                    let loose = placed
                        .loose
                        .iter()
                        .map(|&index| least(&costs.distances[index]));
                    Distance {
                        height: p_norm(norm.p, loose),
                        ..Distance::default()
                    }
                } else {
                    costs.distances[at.arc as usize - shape.first_distance]
                };
                let value = distance.at(at.tension(&self.potential));
                self.entries.push(Entry {
                    at,
                    distance,
                    value,
                    ..Entry::default()
                });
            }
        }
        self.centre(shape, costs);
        Some(())
    }

    /// Gives every slack at least the mean distance, and every pair a similar product.
    fn centre(&mut self, shape: &Shape, costs: &Costs) {
        let count = self.entries.len().max(1) as f64;
        let margin = 1.0 + self.entries.iter().map(|entry| entry.value).sum::<f64>() / count;
        let mut product = 0.0;
        self.norms.clear();
        for ((norm, placed), &weight) in shape
            .norms
            .iter()
            .zip(&shape.placed_norms)
            .zip(&costs.weights)
        {
            let entries = &mut self.entries[placed.entries.clone()];
            entries.iter_mut().for_each(|entry| entry.value += margin);
            let radius = p_norm(norm.p, entries.iter().map(|entry| entry.value));
            for entry in entries {
                let (distance, t) = (entry.distance, entry.at.tension(&self.potential));
                let lines = [
                    distance.height - distance.rate * (t - distance.left),
                    distance.height + distance.slope * (t - distance.left),
                    distance.at(distance.right) + distance.rate * (t - distance.right),
                ];
                let slacks = lines.map(|line| entry.value - line);
                let price = weight * power(entry.value / radius, norm.p - 1.0);
                let own = price / slacks.iter().map(|slack| 1.0 / slack).sum::<f64>();
                entry.lines = slacks.map(|slack| Pair::new(slack, own / slack));
                product += own / count;
            }
            self.norms.push(Norm {
                p: norm.p,
                weight,
                radius: Pair::new(radius, 0.0),
                excess: 0.0,
            });
        }
        for norm in &mut self.norms {
            norm.radius.dual = product / norm.radius.slack;
        }
        for side in &mut self.sides {
            let slack = (side.limit - side.sign * side.at.tension(&self.potential)).max(margin);
            let cost = costs.arcs[side.at.arc as usize].linear;
            side.pair = Pair::new(slack, product / slack + (-side.sign * cost).max(0.0));
        }
    }

    /// Takes one step, and returns the sum of the pairs' products.
    pub fn step(&mut self, shape: &Shape) -> f64 {
        self.assemble(shape);
        shape.pattern.factorise(&mut self.matrix);
        let predicted = self.find_direction(shape, 0.0);
        let ratio = predicted.gap_at(1.0 / predicted.overshoot.max(1.0)) / predicted.gap[0];
        let pairs = self.sides.len() + 3 * self.entries.len() + self.norms.len();
        let target = ratio.clamp(0.0, 1.0).powi(3) * predicted.gap[0] / pairs as f64;
        let outlook = self.find_direction(shape, target);
        let length = (STEP_SHARE / outlook.overshoot).min(1.0);
        for (potential, change) in self.potential.iter_mut().zip(&self.direction) {
            *potential += length * change;
        }
        for side in &mut self.sides {
            side.pair.advance(length);
        }
        for entry in &mut self.entries {
            entry.value += length * entry.value_step;
            for line in &mut entry.lines {
                line.advance(length);
            }
        }
        for norm in &mut self.norms {
            norm.radius.advance(length);
        }
        outlook.gap_at(length)
    }

    pub fn step_work(&self, shape: &Shape) -> u64 {
        (10 * self.sides.len() + 40 * self.entries.len() + 4 * shape.pattern.products()) as u64
    }

    fn assemble(&mut self, shape: &Shape) {
        let matrix = &mut self.matrix[..];
        matrix.fill(0.0);
        for side in &mut self.sides {
            side.residual =
                side.limit - side.sign * side.at.tension(&self.potential) - side.pair.slack;
            side.at.stiffen(matrix, side.pair.prepare());
        }
        for (norm, placed) in self.norms.iter_mut().zip(&shape.placed_norms) {
            let (exponent, inverse_weight) = (1.0 / (norm.p - 1.0), 1.0 / norm.weight);
            let (mut corner, mut used) = (norm.radius.prepare(), 0.0);
            for entry in &mut self.entries[placed.entries.clone()] {
                let (price, [a, b, c]) = (entry.price(), entry.slopes());
                let [u, v, w] = [
                    entry.lines[0].prepare(),
                    entry.lines[1].prepare(),
                    entry.lines[2].prepare(),
                ];
                entry.share = power(price * inverse_weight, exponent);
                entry.give = norm.radius.slack * exponent * entry.share / price;
                entry.stiffness = u + v + w;
                entry.moment = u * a + v * b + w * c;
                entry.damping = 1.0 / (1.0 + entry.stiffness * entry.give);
                // The determinant of the lines' moments, in a form that cannot cancel.
                let spread = u * v * (a - b) * (a - b)
                    + u * w * (a - c) * (a - c)
                    + v * w * (b - c) * (b - c);
                let weight = u * a * a + v * b * b + w * c * c + entry.give * spread;
                entry.at.stiffen(matrix, entry.damping * weight);
                let by_radius = entry.share * entry.damping;
                matrix[entry.at.to_radius[0] as usize] += entry.moment * by_radius;
                matrix[entry.at.to_radius[1] as usize] -= entry.moment * by_radius;
                corner += entry.stiffness * entry.share * by_radius;
                used += price * entry.share;
            }
            matrix[placed.radius] = corner;
            norm.excess = (used - norm.weight) / (1.0 + exponent);
        }
    }

    /// The Newton direction towards products of `target`, corrected for the last direction found.
    fn find_direction(&mut self, shape: &Shape, target: f64) -> Outlook {
        let force = &mut self.direction[..];
        for (force, linear) in force.iter_mut().zip(&self.linear) {
            *force = -linear;
        }
        for Side {
            at,
            sign,
            pair,
            residual,
            ..
        } in &mut self.sides
        {
            let dual = pair.aim(target) + pair.dual * (1.0 - pair.inverse_slack * *residual);
            at.carry(force, *sign * dual);
        }
        for (norm, placed) in self.norms.iter_mut().zip(&shape.placed_norms) {
            let mut total = norm.excess + norm.radius.dual + norm.radius.aim(target);
            for entry in &mut self.entries[placed.entries.clone()] {
                let [a, b, c] = entry.slopes();
                let [u, v, w] = [
                    entry.lines[0].aim(target),
                    entry.lines[1].aim(target),
                    entry.lines[2].aim(target),
                ];
                let residual = norm.radius.slack * entry.share - entry.value;
                entry.drift = (residual + entry.give * (u + v + w)) * entry.damping;
                let flow = entry.flow() + u * a + v * b + w * c - entry.moment * entry.drift;
                entry.at.carry(force, flow);
                total += entry.share * (u + v + w - entry.stiffness * residual) * entry.damping;
            }
            force[placed.radius] = total;
        }
        shape.pattern.solve(&self.matrix, force);
        let (direction, mut outlook) = (&*force, Outlook::default());
        for side in &mut self.sides {
            let step = side.residual - side.sign * side.at.tension(direction);
            side.pair.follow(step, &mut outlook);
        }
        for (norm, placed) in self.norms.iter_mut().zip(&shape.placed_norms) {
            let radius_step = direction[placed.radius];
            norm.radius.follow(radius_step, &mut outlook);
            for entry in &mut self.entries[placed.entries.clone()] {
                let (change, [a, b, c]) = (entry.at.tension(direction), entry.slopes());
                let pushed = entry.share * radius_step + entry.give * entry.moment * change;
                entry.value_step = entry.drift + entry.damping * pushed;
                entry.lines[0].follow(entry.value_step - a * change, &mut outlook);
                entry.lines[1].follow(entry.value_step - b * change, &mut outlook);
                entry.lines[2].follow(entry.value_step - c * change, &mut outlook);
            }
        }
        outlook
    }

    /// The cost of the potentials, and the sum of its terms' sizes.
    pub fn value(&self, shape: &Shape) -> (f64, f64) {
        let linear: f64 = self
            .linear
            .iter()
            .zip(&self.potential)
            .map(|(g, y)| g * y)
            .sum();
        let mut norms = 0.0;
        for (norm, placed) in self.norms.iter().zip(&shape.placed_norms) {
            let entries = self.entries[placed.entries.clone()].iter();
            let distances =
                entries.map(|entry| entry.distance.at(entry.at.tension(&self.potential)));
            let sum: f64 = distances
                .map(|d| d * power(d.abs() / norm.radius.slack, norm.p - 1.0))
                .sum();
            norms += norm.weight
                * norm.radius.slack
                * (sum.abs() / norm.radius.slack).powf(1.0 / norm.p);
        }
        (
            self.constant + linear + norms,
            self.constant.abs() + linear.abs() + norms,
        )
    }

    pub fn is_feasible(&self) -> bool {
        (self.sides.iter())
            .all(|side| side.sign * side.at.tension(&self.potential) <= side.limit + FEASIBLE)
    }

    /// Writes each arc's flow and each distance's price.
    pub fn write_duals(
        &self,
        shape: &Shape,
        costs: &Costs,
        flows: &mut [Flow],
        prices: &mut [f64],
    ) {
        for (flow, arc) in flows.iter_mut().zip(&costs.arcs) {
            flow.value = arc.linear;
        }
        for side in &self.sides {
            flows[side.at.arc as usize].value += side.sign * side.pair.dual;
        }
        for (norm, placed) in self.norms.iter().zip(&shape.placed_norms) {
            for entry in &self.entries[placed.entries.clone()] {
                if entry.at.arc != GROUND {
                    flows[entry.at.arc as usize].value = entry.flow();
                    prices[entry.at.arc as usize - shape.first_distance] = entry.price();
                    continue;
                }
                let total = entry.distance.height.max(f64::MIN_POSITIVE);
                for &index in &placed.loose {
                    prices[index] =
                        entry.price() * power(least(&costs.distances[index]) / total, norm.p - 1.0);
                }
            }
        }
    }
}
