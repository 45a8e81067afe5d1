//! Complemented mixed-integer rounding (Marchand and Wolsey, 2001).
//!
//! Measure each variable from a bound, so that `sum a t <= b` with `t >= 0`, and divide by any
//! divisor. With `f` the fractional part of `b`, the cut is `sum g(a) t <= floor(b)`, where
//!
//! ```text
//! g(a) = floor(a) + max(a - floor(a) - f, 0) / (1 - f)    for an integer t
//! g(a) = min(a, 0) / (1 - f)                              for a continuous t
//! ```
//!
//! The sums here are equations, so a divisor may be negative too.

use scuts_model::tolerance::ROUND_OFF;

use super::Cut;
use super::clean_up::clean_up;
use super::space::{AT_BOUND, Space};
use super::sum::Sum;

/// The fractional part of the side stays this far from 0 and 1.
const LEAST_FRACTION: f64 = 0.005;

/// Beyond this, the terms of the divided side leave too few digits for its fractional part.
const LARGEST_SIDE: f64 = 1e8;

/// The round-off of the side, relative to its terms.
const SIDE_ROUND_OFF: f64 = 1e-14;

/// Divisors this close, relatively, are the same, and so are scores.
const SAME: f64 = 1e-9;

const DIVISORS: usize = 8;
const COMPLEMENTS: usize = 12;

/// `coefficient * t` with `t = direction * (variable - origin)`, which is nonnegative unless `free`.
#[derive(Debug, Clone, Copy)]
struct Term {
    variable: usize,
    coefficient: f64,
    origin: f64,
    direction: f64,
    /// The value of `t` at the point.
    value: f64,
    /// The upper bound of `t`.
    range: f64,
    norm: f64,
    integer: bool,
    free: bool,
}

/// The function `g` for one divisor.
struct Rounding {
    divisor: f64,
    floor: f64,
    fraction: f64,
}

impl Rounding {
    fn coefficient(&self, term: &Term) -> f64 {
        let a = term.coefficient / self.divisor;
        if term.free {
            a.round()
        } else if term.integer {
            // Measured from the integer above, so that a tiny `a` on a vast term keeps its digits.
            (a.ceil() - (a.ceil() - a) / (1.0 - self.fraction)).max(a.floor())
        } else {
            a.min(0.0) / (1.0 - self.fraction)
        }
    }
}

/// The equation `terms = side` and room to round it.
#[derive(Debug)]
pub(super) struct Rounder {
    /// The terms that are not zero at the point, which alone decide whether a cut is violated.
    moved: Vec<Term>,
    resting: Vec<Term>,
    side: f64,
    /// The sum of the absolute terms of `side`.
    side_size: f64,
    cut: Sum,
}

impl Rounder {
    pub fn new(space: &Space) -> Self {
        let cut = Sum::new(space.columns());
        Self {
            moved: Vec::new(),
            resting: Vec::new(),
            side: 0.0,
            side_size: 0.0,
            cut,
        }
    }

    /// The best cut that the search over divisors and complements finds for `sum = 0`.
    pub fn cut(&mut self, space: &Space, sum: &Sum) -> Option<Cut> {
        self.load(space, sum)?;
        let divisor = self.search()?;
        let rounding = self.rounding(divisor)?;
        self.cut.clear();
        let (mut side, mut side_size) = (rounding.floor, 0.0);
        for term in self.moved.iter().chain(&self.resting) {
            let coefficient = rounding.coefficient(term) * term.direction;
            if coefficient != 0.0 {
                side += coefficient * term.origin;
                side_size += (coefficient * term.origin).abs();
                space.add_expanded(&mut self.cut, term.variable, coefficient);
            }
        }
        clean_up(space, &self.cut, side + SIDE_ROUND_OFF * side_size)
    }

    /// Measures each variable from its nearer bound. `None` if no cut can come of the sum.
    fn load(&mut self, space: &Space, sum: &Sum) -> Option<()> {
        self.moved.clear();
        self.resting.clear();
        (self.side, self.side_size) = (0.0, 0.0);
        let mut promising = false;
        for entry in sum.entries() {
            let variable = &space.variables[entry.index];
            if variable.has_cancelled(entry) {
                continue;
            }
            let free = variable.lower.is_infinite() && variable.upper.is_infinite();
            let (origin, direction) = if free {
                variable.integer.then_some((0.0, 1.0))?
            } else if variable.value - variable.lower <= variable.upper - variable.value {
                (variable.lower, 1.0)
            } else {
                (variable.upper, -1.0)
            };
            self.side -= entry.value * origin;
            self.side_size += entry.size * origin.abs();
            let term = Term {
                variable: entry.index,
                coefficient: entry.value * direction,
                origin,
                direction,
                value: direction * (variable.value - origin),
                range: variable.upper - variable.lower,
                norm: variable.norm,
                integer: variable.integer,
                free,
            };
            if term.range > 0.0 {
                promising |= variable.is_fractional();
                let moved = free || term.value.abs() > AT_BOUND;
                if moved {
                    &mut self.moved
                } else {
                    &mut self.resting
                }
                .push(term);
            }
        }
        promising.then_some(())
    }

    /// The best divisor, with the terms complemented to suit it.
    fn search(&mut self) -> Option<f64> {
        // Large coefficients on fractional values come first, and all integers before the rest.
        let promise = |term: &Term| {
            let fractionality = (term.value - term.value.round()).abs() + AT_BOUND;
            if term.integer {
                term.coefficient.abs() * fractionality
            } else {
                -1.0
            }
        };
        self.moved.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        let integers = self.moved.partition_point(|term| term.integer);

        let mut divisors = Vec::with_capacity(DIVISORS + 2);
        let sizes = self.moved[..integers]
            .iter()
            .map(|term| term.coefficient.abs());
        for size in sizes.chain([1.0]) {
            let is_new = divisors
                .iter()
                .all(|known: &f64| (known - size).abs() > SAME * size);
            if is_new && divisors.len() < DIVISORS {
                divisors.push(size);
            }
        }
        let mut best = (f64::NEG_INFINITY, divisors[0]);
        for divisor in divisors {
            self.improve(&mut best, divisor);
        }
        let whole = best.1.abs();
        for parts in [2.0, 4.0, 8.0] {
            self.improve(&mut best, whole / parts);
        }
        for index in 0..integers.min(COMPLEMENTS) {
            if self.moved[index].range.is_finite() {
                let before = (self.moved[index], self.side, self.side_size);
                self.complement(index);
                let divisor = best.1;
                if !self.improve(&mut best, divisor) {
                    (self.moved[index], self.side, self.side_size) = before;
                }
            }
        }
        (best.0 > 0.0).then_some(best.1)
    }

    /// Measures a term from its other bound.
    fn complement(&mut self, index: usize) {
        let term = &mut self.moved[index];
        self.side -= term.coefficient * term.range;
        self.side_size += (term.coefficient * term.range).abs();
        term.origin += term.direction * term.range;
        term.direction = -term.direction;
        term.coefficient = -term.coefficient;
        term.value = term.range - term.value;
    }

    /// Whether the divisor, with either sign, beats the best `(score, divisor)`, which it then replaces.
    fn improve(&self, best: &mut (f64, f64), divisor: f64) -> bool {
        let mut improved = false;
        for divisor in [divisor, -divisor] {
            if let Some(score) = self.score(divisor)
                && score - SAME * score.abs() > best.0
            {
                *best = (score, divisor);
                improved = true;
            }
        }
        improved
    }

    /// An estimate of the cut's depth, or its negative violation if it does not cut.
    fn score(&self, divisor: f64) -> Option<f64> {
        let rounding = self.rounding(divisor)?;
        let activity: f64 = self
            .moved
            .iter()
            .map(|t| rounding.coefficient(t) * t.value)
            .sum();
        let violation = activity - rounding.floor;
        if violation <= AT_BOUND {
            return Some(violation - AT_BOUND);
        }
        let terms = self.moved.iter().chain(&self.resting);
        let squares: f64 = terms
            .map(|t| (rounding.coefficient(t) * t.norm).powi(2))
            .sum();
        (squares > 0.0).then(|| violation / squares.sqrt())
    }

    /// `None` where rounding by this divisor would not be safe.
    fn rounding(&self, divisor: f64) -> Option<Rounding> {
        let side_size = self.side_size / divisor.abs();
        let side = self.side / divisor + SIDE_ROUND_OFF * side_size;
        let (floor, fraction) = (side.floor(), side - side.floor());
        let divides = |term: &Term| {
            let a = term.coefficient / divisor;
            (a - a.round()).abs() <= ROUND_OFF * a.round().abs()
        };
        let safe = side_size <= LARGEST_SIDE
            && (LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction)
            && self.moved.iter().filter(|term| term.free).all(divides);
        safe.then_some(Rounding {
            divisor,
            floor,
            fraction,
        })
    }
}
