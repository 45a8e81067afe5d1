//! The values that a row takes at integer points, and rounding to them.
//!
//! If every coefficient of `s` is a multiple of `step` and every variable is integer, then `s`
//! lies on the grid `shift + step Z`, where `shift` is what the fixed variables contribute.

use scuts_model::is_whole;
use scuts_model::tolerance::{FEASIBILITY, INTEGRAL_DATA, LARGEST_ERROR};

/// A side that misses a grid point by less than this admits it, as the checker does.
const SIDE_SLACK: f64 = 0.9 * FEASIBILITY;

/// Whether `value` is an integer, up to the rounding errors of data.
#[inline]
pub(crate) fn is_integral(value: f64) -> bool {
    (value - value.round()).abs() <= (INTEGRAL_DATA * value.abs().max(1.0)).min(LARGEST_ERROR)
}

/// The set `shift + step Z`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Grid {
    /// Positive.
    pub step: f64,
    pub shift: f64,
}

impl Grid {
    pub const INTEGERS: Self = Self {
        step: 1.0,
        shift: 0.0,
    };

    /// How many steps `value` lies above the shift.
    #[inline]
    pub fn position(self, value: f64) -> f64 {
        (value - self.shift) / self.step
    }

    /// The value at a position.
    #[inline]
    pub fn point(self, position: f64) -> f64 {
        self.shift + self.step * position
    }

    /// The grid point nearest to a value.
    #[inline]
    pub fn nearest(self, value: f64) -> f64 {
        self.point(self.position(value).round())
    }

    /// Whether a side is absent or already on the grid.
    pub fn holds(self, side: f64) -> bool {
        side.is_infinite() || is_integral(self.position(side))
    }

    /// The least position that a lower side admits.
    #[inline]
    pub fn first_position(self, lower: f64) -> f64 {
        self.inward(lower, f64::ceil)
    }

    /// The greatest position that an upper side admits.
    #[inline]
    pub fn last_position(self, upper: f64) -> f64 {
        self.inward(upper, f64::floor)
    }

    /// Both sides rounded inward. They cross if no grid point lies between them.
    #[inline]
    pub fn tighten(self, lower: f64, upper: f64) -> (f64, f64) {
        let unless_overflowed = |side: f64, position: f64| match self.point(position) {
            point if point.is_finite() => point,
            _ => side,
        };
        (
            unless_overflowed(lower, self.first_position(lower)),
            unless_overflowed(upper, self.last_position(upper)),
        )
    }

    #[inline]
    fn inward(self, side: f64, round: impl Fn(f64) -> f64) -> f64 {
        let position = self.position(side);
        if position.is_infinite() || is_whole(position) {
            return position;
        }
        let nearest = position.round();
        let slack = (SIDE_SLACK * self.step.min(1.0)).max(2.0 * f64::EPSILON * side.abs());
        if (position - nearest).abs() * self.step <= slack {
            nearest
        } else {
            round(position)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_inward_but_forgives_rounding_errors() {
        let integers = Grid::INTEGERS;
        assert_eq!(integers.tighten(-1.5, 2.5), (-1.0, 2.0));
        assert_eq!(integers.tighten(0.2, 0.8), (1.0, 0.0));
        assert_eq!(integers.tighten(1.0000001, 2.9999999999999996), (1.0, 3.0));
        assert_eq!(integers.tighten(1e7 + 0.25, f64::INFINITY).0, 1e7 + 1.0);
        let grid = |step| Grid { step, shift: 0.0 };
        assert_eq!(grid(0.1).first_position(0.1 + 0.2), 3.0);
        assert_eq!(grid(0.1).last_position(0.3), 3.0);
        // A big-M row `1e7 x >= 1` needs x = 1, and a tiny row is rounded like any other.
        assert_eq!(grid(1e7).first_position(1.0), 1.0);
        assert_eq!(grid(1e-8).last_position(1.9e-8), 1.0);
    }
}
