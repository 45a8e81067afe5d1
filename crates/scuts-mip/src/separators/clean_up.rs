//! Makes an inequality fit for a solver, by weakening it only.

use super::Cut;
use super::space::Space;
use super::sum::Sum;

/// The smallest coefficient of a cut, beside its largest.
const SMALLEST_COEFFICIENT: f64 = 1e-6;

/// The side gives way by this much, relative to itself where that exceeds 1.
const SIDE_SLACK: f64 = 1e-9;

/// A cut is dropped as noise if its largest coefficient is below this share of the terms summed in any coefficient.
const CANCELLATION: f64 = 1e-6;

/// A shallower cut is not worth a row.
pub(super) const LEAST_DEPTH: f64 = 1e-5;

/// The cut for `sum <= side` over the columns, if it is sound and cuts the point off.
pub(super) fn clean_up(space: &Space, sum: &Sum, mut side: f64) -> Option<Cut> {
    let is_fixed = |j: usize| space.variables[j].lower == space.variables[j].upper;
    let unfixed = sum.entries().iter().filter(|entry| !is_fixed(entry.index));
    let largest = unfixed
        .clone()
        .map(|entry| entry.value.abs())
        .fold(0.0, f64::max);
    if largest == 0.0
        || unfixed
            .clone()
            .any(|entry| CANCELLATION * entry.size > largest)
    {
        return None;
    }
    let smallest = SMALLEST_COEFFICIENT * largest;
    let mut terms = Vec::with_capacity(sum.entries().len());
    for entry in sum.entries() {
        let (variable, a) = (&space.variables[entry.index], entry.value);
        if a.abs() >= smallest && !is_fixed(entry.index) {
            terms.push((entry.index, a));
        } else if !variable.has_cancelled(entry) {
            // One bound lets the coefficient fall to zero and the other lets it grow to the smallest.
            let (to_drop, to_grow) = if a > 0.0 {
                (variable.lower, variable.upper)
            } else {
                (variable.upper, variable.lower)
            };
            let grown = smallest.copysign(a);
            let loss = |change: f64, bound: f64| (change * (variable.value - bound)).abs();
            let dropping_is_worse =
                loss(a, to_drop) > loss(grown - a, to_grow) + LEAST_DEPTH * largest;
            if to_drop.is_finite() && (is_fixed(entry.index) || !dropping_is_worse) {
                side -= a * to_drop;
            } else if to_grow.is_finite() {
                side += (grown - a) * to_grow;
                terms.push((entry.index, grown));
            } else {
                return None;
            }
        }
    }
    terms.sort_unstable_by_key(|term| term.0);
    terms.iter_mut().for_each(|term| term.1 /= -largest);
    let lower = -side / largest;
    let cut = Cut {
        terms,
        lower: lower - SIDE_SLACK * lower.abs().max(1.0),
    };
    let depth = cut.depth(space.point);
    (depth.is_finite() && depth >= LEAST_DEPTH).then_some(cut)
}
