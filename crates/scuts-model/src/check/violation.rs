//! How far a point misses one requirement, in the measure that the tolerance applies to.
//!
//! The measure is relative to the largest continuous term, where that exceeds 1. A side or an
//! integer term can be a big M, so it buys no slack beyond its own round-off.

use twofloat::TwoFloat;

use crate::squares::Factor;
use crate::tolerance::FEASIBILITY;
use crate::{Affine, Number, Term, p_norm};

/// The error of a product of two rounded numbers, relative to it.
const TERM_ERROR: f64 = 2.0 * f64::EPSILON;

/// Below this, the last digit of a side is within every tolerance.
const LARGE_SIDE: f64 = 1e3;

/// Terms this many times their sum have cancelled.
const CANCELLATION: f64 = 1e5;

/// The values that a stage is evaluated at.
pub(super) struct Values<'a> {
    pub parameters: &'a [f64],
    pub first: &'a [f64],
    pub second: &'a [f64],
    /// Whether each variable, over both stages, counts as an integer.
    pub is_integer: &'a [bool],
    /// Whether integer terms get no round-off either, where a continuous variable could make up for it.
    pub is_strict: bool,
    /// The share of a row's largest continuous term that its violation is relative to.
    pub share: f64,
}

/// A sum, with what its accuracy is judged by.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub value: f64,
    /// The largest continuous term.
    continuous: f64,
    round_off: f64,
}

impl Values<'_> {
    #[inline]
    fn value(&self, variable: usize) -> f64 {
        match self.first.get(variable) {
            Some(&value) => value,
            None => self.second[variable - self.first.len()],
        }
    }

    #[inline]
    pub fn plain_sum(&self, terms: &[Term]) -> f64 {
        // Most values are usually zero, and coefficients are finite.
        terms
            .iter()
            .fold(0.0, |sum, term| match self.value(term.variable) {
                0.0 => sum,
                value => sum + term.coefficient.at(self.parameters) * value,
            })
    }

    /// A cost, added again in twice the precision if its terms cancel.
    pub fn cost(&self, cost: &Affine) -> f64 {
        let constant = cost.constant.at(self.parameters);
        let terms = cost
            .terms
            .iter()
            .map(|term| term.coefficient.at(self.parameters) * self.value(term.variable));
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| {
            (sum + term, size + term.abs())
        });
        match size > CANCELLATION * (sum + constant).abs() && size.is_finite() {
            true => self.affine(&cost.terms, constant).value,
            false => sum + constant,
        }
    }

    /// `terms + constant`, added in twice the precision: the error of each product and sum is kept apart (Ogita, Rump and Oishi, 2005).
    fn sum(&self, terms: impl Iterator<Item = (usize, f64)>, constant: f64) -> Sum {
        let (mut total, mut errors, mut continuous) = (constant, 0.0, None::<f64>);
        let (mut size, mut continuous_size) = (0.0, 0.0);
        for (variable, coefficient) in terms {
            let value = self.value(variable);
            if value == 0.0 && (self.is_integer[variable] || continuous.is_some()) {
                continue;
            }
            let term = TwoFloat::new_mul(coefficient, value);
            let sum = TwoFloat::new_add(total, term.hi());
            (total, errors) = (sum.hi(), errors + (sum.lo() + term.lo()));
            size += term.hi().abs();
            if !self.is_integer[variable] {
                continuous = Some(continuous.unwrap_or(0.0).max(term.hi().abs()));
                continuous_size += term.hi().abs();
            }
        }
        let size = if self.is_strict && continuous.is_some() {
            continuous_size
        } else {
            size
        };
        Sum {
            value: total + errors,
            continuous: self.share * continuous.unwrap_or(0.0),
            round_off: TERM_ERROR * size,
        }
    }

    pub fn affine(&self, terms: &[Term], constant: f64) -> Sum {
        let terms = terms
            .iter()
            .map(|term| (term.variable, term.coefficient.at(self.parameters)));
        self.sum(terms, constant)
    }

    pub fn factor(&self, factor: &Factor) -> Sum {
        let terms = factor
            .terms
            .iter()
            .map(|(&variable, a)| (variable, a.at(self.parameters)));
        self.sum(terms, factor.constant.at(self.parameters))
    }

    #[inline]
    pub fn row_violation(&self, lower: Number, terms: &[Term], upper: Number) -> f64 {
        let activity = self.plain_sum(terms);
        let (lower, upper) = (
            lower.side_at(self.parameters),
            upper.side_at(self.parameters),
        );
        if !activity.is_finite() {
            return f64::INFINITY;
        }
        let beyond = |side: f64, sign: f64| match side.is_finite() {
            true => self.affine(terms, -side).shortfall(sign),
            false => f64::INFINITY,
        };
        // The plain sum hides what lies below the last digit of a large side.
        let hidden = if activity.abs() > LARGE_SIDE {
            TERM_ERROR * activity.abs()
        } else {
            0.0
        };
        let below = if activity - hidden < lower {
            beyond(lower, 1.0)
        } else {
            0.0
        };
        if activity + hidden > upper {
            below.max(beyond(upper, -1.0))
        } else {
            below
        }
    }
}

impl Sum {
    /// The violation of `sign * sum >= 0`.
    fn shortfall(self, sign: f64) -> f64 {
        let (excess, size) = (-sign * self.value, self.continuous.max(1.0));
        // Round-off is not worth mentioning once it cannot change the verdict.
        let beyond = (excess - self.round_off).max(0.0) / size;
        if beyond > FEASIBILITY {
            excess / size
        } else {
            beyond
        }
    }

    /// The greatest value, and the least size, that round-off leaves possible.
    fn most(self) -> f64 {
        self.value + self.round_off
    }

    fn least_size(&self) -> f64 {
        (self.value.abs() - self.round_off).max(0.0)
    }
}

/// The violation of a bound, relative to this share of the value: none of an integer's.
#[inline]
pub(super) fn bound_violation(lower: f64, value: f64, upper: f64, share: f64) -> f64 {
    if !value.is_finite() {
        return f64::INFINITY;
    }
    let excess = (lower - value).max(value - upper);
    if excess <= 0.0 {
        0.0
    } else {
        excess / (share * value.abs()).max(1.0)
    }
}

/// The violation of `||entries||_p <= limit`. The norm is a continuous term if an entry has one.
pub(super) fn norm_violation(p: f64, entries: &[Sum], limit: Sum) -> f64 {
    if !entries
        .iter()
        .chain([&limit])
        .all(|sum| sum.value.is_finite())
    {
        return f64::INFINITY;
    }
    let length = p_norm(p, entries.iter().map(Sum::least_size));
    let is_continuous = entries.iter().any(|entry| entry.continuous > 0.0);
    let size = limit
        .continuous
        .max(if is_continuous { length } else { 0.0 });
    ((1.0 - TERM_ERROR) * length - limit.most()).max(0.0) / size.max(1.0)
}

/// The violation of `sum entries^2 <= a b` with `a, b >= 0`, relative to the square: to at least 1, unless strict.
pub(super) fn square_violation<'a>(
    entries: impl Iterator<Item = &'a Sum>,
    [a, b]: [Sum; 2],
    is_strict: bool,
) -> f64 {
    let square: f64 = entries.map(|entry| entry.least_size().powi(2)).sum();
    if !(square + a.value + b.value).is_finite() {
        return f64::INFINITY;
    }
    let product = a.most().max(0.0) * b.most().max(0.0);
    ((square - product) / square.max(if is_strict { f64::MIN_POSITIVE } else { 1.0 }))
        .max(a.shortfall(1.0))
        .max(b.shortfall(1.0))
}
