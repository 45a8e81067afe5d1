//! Lifted cover cuts for `sum a t <= b` over binary `t` with `a > 0`.
//!
//! A cover `C` weighs more than `b`, so at most `|C| - 1` of its items are chosen. The lifting is
//! that of Letchford and Souli (2019): cap the cover's weights so that they sum to exactly `b`, and
//! let `S(h)` be the sum of the `h` largest. An item heavier than `S(h)` counts `h` times, and an
//! item of the cover at least once.

use scuts_model::tolerance::FEASIBILITY;

use super::Cut;
use super::clean_up::clean_up;
use super::space::{AT_BOUND, Space};
use super::sum::Sum;

/// The round-off of a sum of weights, relative to its terms.
const WEIGHT_ROUND_OFF: f64 = 1e-11;

/// A binary `t = direction * (column - origin)`.
struct Item {
    column: usize,
    origin: f64,
    direction: f64,
    weight: f64,
    value: f64,
}

/// A violated cover cut of `sign * terms <= sign * side`. Other columns take their lightest bound.
pub(super) fn cover_cut(
    space: &Space,
    terms: &[(usize, f64)],
    sign: f64,
    side: f64,
    sum: &mut Sum,
) -> Option<Cut> {
    let is_open = |&(j, _): &(usize, f64)| {
        space.variables[j].is_binary() && space.variables[j].is_fractional()
    };
    if side.is_infinite() || !terms.iter().any(is_open) {
        return None;
    }
    let mut items = Vec::new();
    let (mut capacity, mut size) = (sign * side, side.abs());
    for &(column, a) in terms.iter().filter(|term| term.1 != 0.0) {
        let variable = &space.variables[column];
        let direction = (sign * a).signum();
        let origin = if direction > 0.0 {
            variable.lower
        } else {
            variable.upper
        };
        capacity -= sign * a * origin;
        size += (a * origin).abs();
        if variable.is_binary() {
            let value = direction * (variable.value - origin);
            items.push(Item {
                column,
                origin,
                direction,
                weight: a.abs(),
                value,
            });
        }
    }
    // A choice that the checker would pass is no cover.
    let margin = FEASIBILITY + WEIGHT_ROUND_OFF * size;
    let capacity = capacity + margin;
    if !(capacity.is_finite() && capacity > 0.0) {
        return None;
    }

    let by_value: fn(&Item) -> f64 = |item| -item.value;
    let by_loss_per_weight: fn(&Item) -> f64 = |item| (1.0 - item.value) / item.weight;
    let cuts = [by_value, by_loss_per_weight].map(|key| {
        items.sort_by(|a, b| {
            key(a)
                .total_cmp(&key(b))
                .then(b.weight.total_cmp(&a.weight))
        });
        let in_cover = minimal_cover(&items, capacity)?;
        let cover = items.iter().zip(&in_cover).filter(|pair| *pair.1);
        let steps = capped_sums(cover.map(|(item, _)| item.weight).collect(), capacity);
        sum.clear();
        let mut side = steps.len() as f64 - 1.0;
        for (item, &covered) in items.iter().zip(&in_cover) {
            let lifted =
                steps.partition_point(|step| step * (1.0 + WEIGHT_ROUND_OFF) < item.weight);
            let coefficient = item.direction * lifted.max(usize::from(covered)) as f64;
            sum.add(item.column, coefficient);
            side += coefficient * item.origin;
        }
        clean_up(space, sum, side)
    });
    cuts.into_iter()
        .flatten()
        .max_by(|a, b| a.depth(space.point).total_cmp(&b.depth(space.point)))
}

/// Takes items in order until they exceed the capacity, then gives back those that are not needed.
fn minimal_cover(items: &[Item], capacity: f64) -> Option<Vec<bool>> {
    let mut in_cover = vec![false; items.len()];
    let mut weight = 0.0;
    for (item, covered) in items.iter().zip(&mut in_cover) {
        if weight <= capacity && item.value > AT_BOUND {
            weight += item.weight;
            *covered = true;
        }
    }
    for (item, covered) in items.iter().zip(&mut in_cover).rev() {
        if *covered && weight - item.weight > capacity {
            weight -= item.weight;
            *covered = false;
        }
    }
    (weight > capacity).then_some(in_cover)
}

/// `S(1), ..., S(|C|)` for a cover with these weights.
fn capped_sums(mut weights: Vec<f64>, capacity: f64) -> Vec<f64> {
    weights.sort_by(f64::total_cmp);
    let (count, mut room) = (weights.len(), capacity);
    for (index, weight) in weights.iter_mut().enumerate() {
        *weight = weight.min(room / (count - index) as f64);
        room -= *weight;
    }
    let running_sum = |sum: &mut f64, weight: &f64| {
        *sum += weight;
        Some(*sum)
    };
    weights.iter().rev().scan(0.0, running_sum).collect()
}
