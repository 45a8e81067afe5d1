//! The common step of some coefficients, on whose multiples their sum over integers lies.

use crate::tolerance::LARGEST_ERROR;

/// The relative error within which a coefficient is a multiple of a step. It is far below
/// `INTEGRAL_DATA` because the value of a variable multiplies it.
const COEFFICIENT_ERROR: f64 = 1e-14;

/// A fractional step this many times finer than the smallest coefficient is of no use.
const FINEST_DIVISION: f64 = 1e4;

/// A ratio of coefficients is read as `p / q` only if `p q` is below this. Every real number is close
/// to a fraction with larger terms, so that would show no common step.
const LARGEST_FRACTION: f64 = 1e10;

/// From here on every float is an integer.
const NO_FRACTION: f64 = (1u64 << 52) as f64;

/// Whether `value` is exactly an integer below `2^52`, in a form that vectorises.
#[inline]
pub fn is_whole(value: f64) -> bool {
    let size = value.abs();
    ((size + NO_FRACTION) - NO_FRACTION == size) & (size < NO_FRACTION)
}

/// The largest step of which all the coefficients seen so far are multiples.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Step {
    /// All were zero.
    #[default]
    Any,
    /// `whole / parts`, kept apart so that dividing the step again adds no error, and the
    /// `smallest` coefficient.
    #[allow(missing_docs, reason = "the variant describes its fields")]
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
}
