//! Costs, rounded for a person.

use crate::cli::text::number;

const SIGNIFICANT_DIGITS: f64 = 6.0;

/// Below this size a figure keeps its cents.
const LARGEST_WITH_CENTS: f64 = 1e9;

/// A figure to six significant digits, or to the cent if that is finer.
pub fn cost(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .map_or_else(|| number(None), |value| beside(value, value))
}

/// A figure to the decimal place that [`cost`] gives `scale`, so that the round-off of a difference is 0.
pub fn beside(value: f64, scale: f64) -> String {
    let scale = if scale.is_normal() {
        scale.abs().max(value.abs())
    } else {
        value.abs()
    };
    if !scale.is_normal() {
        return number(value);
    }
    let least = if scale < LARGEST_WITH_CENTS { 2.0 } else { 0.0 };
    let decimals = (SIGNIFICANT_DIGITS - 1.0 - scale.log10().floor()).max(least) as usize;
    number(format!("{value:.decimals$}").parse().unwrap_or(value))
}
