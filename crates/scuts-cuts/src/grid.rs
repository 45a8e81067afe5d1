//! The values that a row takes at integer points, and rounding to them.
//!
//! If every coefficient of `s` is a multiple of `step` and every variable is integer, then `s`
//! lies on the grid `shift + step Z`, where `shift` is what the fixed variables contribute.

use scuts_model::tolerance::{FEASIBILITY, INTEGRAL_DATA};

/// The relative error within which a coefficient is a multiple of a step. It is far below
/// [`INTEGRAL_DATA`] because the value of a variable multiplies it.
const COEFFICIENT_ERROR: f64 = 1e-14;

/// However large a number is, it is not an integer when it is further than this from one.
const LARGEST_ERROR: f64 = 1e-9;

/// A side that misses a grid point by less than this admits it, as the checker does.
const SIDE_SLACK: f64 = 0.9 * FEASIBILITY;

/// A fractional step this many times finer than the smallest coefficient is of no use.
const FINEST_DIVISION: f64 = 1e4;

/// Any ratio is close to some `p / q` whose `p q` is beyond this, so that shows no common step.
const LARGEST_FRACTION: f64 = 1e10;

/// From here on every float is an integer.
const NO_FRACTION: f64 = (1u64 << 52) as f64;

/// Whether `value` is an integer, up to the rounding errors of data.
#[inline]
pub(crate) fn is_integral(value: f64) -> bool {
    (value - value.round()).abs() <= (INTEGRAL_DATA * value.abs().max(1.0)).min(LARGEST_ERROR)
}

/// Whether `value` is exactly an integer below `2^52`, in a form that vectorises.
#[inline]
fn is_whole(value: f64) -> bool {
    let size = value.abs();
    ((size + NO_FRACTION) - NO_FRACTION == size) & (size < NO_FRACTION)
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

/// The largest step of which all the coefficients seen so far are multiples.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Step {
    /// All were zero.
    #[default]
    Any,
    /// `whole / parts`, kept apart so that dividing the step again adds no error.
    Common {
        whole: f64,
        parts: f64,
        smallest: f64,
    },
    /// They have none.
    None,
}

impl Step {
    /// The step, if there is a largest one.
    #[inline]
    pub fn size(self) -> Option<f64> {
        match self {
            Self::Common { whole, parts, .. } => Some(whole / parts),
            Self::Any | Self::None => None,
        }
    }

    /// Takes in one more coefficient.
    pub fn include(&mut self, coefficient: f64) {
        let size = coefficient.abs();
        if size == 0.0 {
            return;
        }
        match self {
            Self::None => {}
            Self::Any => {
                *self = Self::Common {
                    whole: size,
                    parts: 1.0,
                    smallest: size,
                }
            }
            Self::Common {
                whole,
                parts,
                smallest,
            } => {
                *smallest = smallest.min(size);
                if *parts == 1.0 && is_whole(*whole) && is_whole(size) {
                    *whole = greatest_common_divisor(*whole as u64, size as u64) as f64;
                    return;
                }
                match denominator(size * *parts / *whole) {
                    Some(1.0) => {}
                    Some(q) if *smallest * *parts * q <= FINEST_DIVISION * *whole => *parts *= q,
                    _ => *self = Self::None,
                }
            }
        }
    }

    /// Takes in many. Integer data soon reaches step 1, and the rest is then one fast scan.
    pub fn include_all(&mut self, mut coefficients: &[f64]) {
        while let [first, rest @ ..] = coefficients
            && self.size() != Some(1.0)
            && *self != Self::None
        {
            self.include(*first);
            coefficients = rest;
        }
        if *self != Self::None && !coefficients.iter().fold(true, |all, &a| all & is_whole(a)) {
            coefficients.iter().for_each(|&a| self.include(a));
        }
    }
}

fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while a != 0 {
        (a, b) = (b % a, a);
    }
    b
}

/// The least `q` that makes `q * ratio` a positive integer, from the continued fraction of `ratio`.
fn denominator(ratio: f64) -> Option<f64> {
    let (mut previous, mut q) = (0.0, 1.0);
    let mut remainder = ratio.fract();
    while q <= LARGEST_FRACTION && ratio * q * q <= LARGEST_FRACTION {
        let multiple = ratio * q;
        let error = (multiple - multiple.round()).abs();
        if multiple > 0.5 && error <= (COEFFICIENT_ERROR * multiple).min(LARGEST_ERROR) {
            return Some(q);
        }
        let inverse = remainder.recip();
        (previous, q) = (q, inverse.floor() * q + previous);
        remainder = inverse.fract();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(coefficients: &[f64]) -> Option<f64> {
        let mut step = Step::Any;
        step.include_all(coefficients);
        step.size()
    }

    #[test]
    fn finds_the_largest_common_step() {
        let cases: [(&[f64], f64); 9] = [
            (&[1.0, -7.0, 0.0], 1.0),
            (&[6.0, -9.0], 3.0),
            (&[1.0, 3.0, 0.5], 0.5),
            (&[0.1 + 0.2, 0.7], 0.1),
            (&[1.5, 2.5, 10.0], 0.5),
            (&[1e6, 0.25], 0.25),
            (&[1_000_003.0, 999_983.0], 1.0),
            (&[3e-9, 2e-9], 1e-9),
            (&[std::f64::consts::PI], std::f64::consts::PI),
        ];
        for (coefficients, expected) in cases {
            let found = step(coefficients).unwrap();
            assert!((found / expected - 1.0).abs() < 1e-14, "{coefficients:?}");
        }
    }

    #[test]
    fn near_multiples_have_no_step() {
        let others = [2f64.sqrt(), 1.0 + 1e-11, 1e-20, 1e9 + 1e-5, 1e300, 5e-324];
        for other in others {
            assert_eq!(step(&[1.0, other]), None, "{other}");
        }
        assert_eq!(step(&[0.0]), None);
    }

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
