//! What one solve of a kernel proves about all the other radii.
//!
//! Its prices `u` on the norm rows `t` split the cost of every feasible point by norm:
//!
//! ```text
//! cost >= constant + sum_j ( w_j ||t_j - h_j|| - u_j (t_j - h_j) )
//! ```
//!
//! Over an interval of its norm, each term has two lower bounds. Hoelder's inequality gives one that
//! is linear in the norm, and good far away. The chord of the root gives one that keeps `t` integer,
//! and is exact at the radii of the solve as the interval shrinks.

use scuts_model::p_norm;

use super::part::{Norm, Part};

/// The share of its terms that a sum may lose to round-off.
const ROUND_OFF: f64 = 1e-14;

/// An interval from zero or to infinity is split at this ratio to its other end.
const OPEN_RATIO: f64 = 4.0;

pub(super) struct Minorant {
    pub constant: f64,
    prices: Vec<f64>,
    /// For each norm, its weight less the dual norm of its prices.
    growth: Vec<f64>,
}

impl Minorant {
    /// The one with no prices.
    pub fn of_bounds(part: &Part<'_>) -> Self {
        Self {
            constant: part.least_linear_cost(),
            prices: vec![0.0; part.entries.len()],
            growth: part.norms.iter().map(|norm| norm.weight).collect(),
        }
    }

    /// From the bound and prices of a kernel at these radii.
    pub fn new(part: &Part<'_>, radii: &[f64], bound: f64, prices: &[f64]) -> Self {
        let mut prices = prices.to_vec();
        let (mut constant, mut size, mut growth) = (bound, bound.abs(), Vec::new());
        for (norm, &radius) in part.norms.iter().zip(radii) {
            let prices = &mut prices[norm.entries.clone()];
            for (entry, price) in part.entries(norm).iter().zip(prices.iter_mut()) {
                let power = norm.power(entry, radius);
                let term = if entry.row.terms.is_empty() {
                    // Any price is valid for a constant, and its derivative is the best.
                    let at = power.at(0.0);
                    *price = if at > 0.0 {
                        -norm.p * at / power.target
                    } else {
                        0.0
                    };
                    *price * power.target
                } else {
                    power.least_at_price(*price, entry.lower, entry.upper)
                };
                constant -= term;
                size += term.abs();
            }
            let scaled = (part.entries(norm).iter().zip(&*prices)).map(|(e, u)| u / e.row.scale);
            let dual = p_norm(norm.p / (norm.p - 1.0), scaled);
            growth.push(norm.weight - dual * (1.0 + ROUND_OFF));
        }
        Self {
            constant: if size.is_finite() {
                constant - ROUND_OFF * size
            } else {
                f64::NEG_INFINITY
            },
            prices,
            growth,
        }
    }

    /// Hoelder's bound on a norm's term over an interval.
    #[inline]
    pub fn linear_term(&self, interval: &Interval) -> f64 {
        let growth = self.growth[interval.norm];
        if growth >= 0.0 {
            growth * interval.lower
        } else {
            growth * interval.upper
        }
    }

    /// The least of a norm's term over integer rows, with the tangent at the interval's radius
    /// in place of the norm.
    pub fn tangent_term(&self, part: &Part<'_>, interval: &Interval) -> f64 {
        if interval.lower == interval.upper {
            return self.linear_term(interval);
        }
        let norm = &part.norms[interval.norm];
        let entries = (part.entries(norm).iter()).zip(&self.prices[norm.entries.clone()]);
        let least = entries.map(|(entry, &price)| {
            (norm.power(entry, interval.radius)).least_at_price(price, entry.lower, entry.upper)
        });
        norm.intercept(interval.radius) * (1.0 - ROUND_OFF) + least.sum::<f64>()
    }
}

/// A range of one norm's values. It is a single value only where the norm vanishes.
pub(super) struct Interval {
    pub norm: usize,
    pub lower: f64,
    pub upper: f64,
    /// Where the tangent is parallel to the chord.
    pub radius: f64,
    /// The most that this tangent exceeds the weighted norm in the interval.
    pub error: f64,
}

impl Interval {
    /// `typical` is a positive guess at the norm's optimal value.
    pub fn new(index: usize, norm: &Norm, lower: f64, upper: f64, typical: f64) -> Self {
        let (radius, error) = if lower == upper {
            (norm.least_radius(), 0.0)
        } else if upper.is_finite() {
            let ratio = lower / upper;
            let mean_slope = (1.0 - ratio.powf(norm.p)) / (norm.p * (1.0 - ratio));
            let radius = (upper * mean_slope.powf(1.0 / (norm.p - 1.0))).clamp(lower, upper);
            // The overshoot is convex, so it is largest at an end.
            let ends = [lower, upper].map(|length| norm.overshoot(radius, length));
            (radius, ends[0].max(ends[1]))
        } else {
            (2.0 * lower.max(typical), f64::INFINITY)
        };
        Self {
            norm: index,
            lower,
            upper,
            radius,
            error,
        }
    }

    /// Two ranges that hold all of its values.
    pub fn halves(&self, norm: &Norm) -> [(f64, f64); 2] {
        let (lower, upper) = (self.lower, self.upper);
        if let Some(next) = norm.next.filter(|&next| lower < next) {
            return [(lower, lower), (next, upper)];
        }
        let middle = if upper.is_finite() {
            (lower * upper).sqrt().max(upper / OPEN_RATIO)
        } else {
            self.radius.max(OPEN_RATIO * lower)
        };
        [(lower, middle), (middle, upper)]
    }
}
