//! The convex cost of one norm row.

/// Adding and subtracting this rounds to the nearest integer, without the library call of `round`.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// `weight |scale (t - target)|^p`, for a finite `p >= 1` and a positive weight and scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power {
    /// The exponent.
    pub p: f64,
    /// The factor outside the power.
    pub weight: f64,
    /// The factor inside it, which can keep a high power from overflowing.
    pub scale: f64,
    /// Where the cost is zero.
    pub target: f64,
}

impl Power {
    /// The cost at `t`.
    #[inline]
    pub fn at(&self, t: f64) -> f64 {
        let size = self.scale * (t - self.target).abs();
        if self.p == 2.0 {
            self.weight * size * size
        } else if self.p == 1.0 {
            self.weight * size
        } else {
            self.weight * size.powf(self.p)
        }
    }

    /// The slope of the chord from `t` to `t + step`.
    #[inline]
    pub fn chord(&self, t: f64, step: f64) -> f64 {
        let twice_middle = 2.0 * (t - self.target) + step;
        if self.p == 2.0 {
            self.weight * self.scale * self.scale * twice_middle
        } else if self.p == 1.0 {
            self.weight * self.scale * (twice_middle / step).clamp(-1.0, 1.0)
        } else {
            (self.at(t + step) - self.at(t)) / step
        }
    }

    /// The real `t` at which the derivative is `price`. For `p = 1`, the target.
    #[inline]
    pub fn inverse_slope(&self, price: f64) -> f64 {
        if self.p == 2.0 {
            self.target + price / (2.0 * self.weight * self.scale * self.scale)
        } else if self.p == 1.0 {
            self.target
        } else {
            let ratio = price / (self.p * self.weight * self.scale);
            self.target + ratio.abs().powf(1.0 / (self.p - 1.0)).copysign(ratio) / self.scale
        }
    }

    /// The least `cost - price (t - target)` over the integers of a range, for `p > 1`.
    #[inline]
    pub fn least_at_price(&self, price: f64, lower: f64, upper: f64) -> f64 {
        let best = self.inverse_slope(price).max(lower).min(upper);
        let net = |t: f64| self.at(t) - price * (t - self.target);
        let least = if self.p == 2.0 {
            net(best + ROUNDER - ROUNDER)
        } else {
            net(best.floor()).min(net(best.ceil()))
        };
        if least.is_finite() {
            least
        } else {
            f64::NEG_INFINITY
        }
    }
}
