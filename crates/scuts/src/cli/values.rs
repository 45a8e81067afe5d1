//! Parsers of option values.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use scuts::{Method, NodeSolver};
use scuts_experiments::FirstStage;

/// Time limits are capped at this, about 30 years, so that a deadline cannot overflow.
const LONGEST_SECONDS: f64 = 1e9;
const MOST_THREADS: usize = 1024;
const MEGABYTE: f64 = 1024.0 * 1024.0;

fn number(text: &str, expected: &str, accept: impl Fn(f64) -> bool) -> Result<f64, String> {
    let value = text.parse().ok().filter(|&value| accept(value));
    value.ok_or_else(|| format!("expected {expected}"))
}

pub fn gap(text: &str) -> Result<f64, String> {
    number(text, "a finite number of at least 0", |gap| {
        gap >= 0.0 && gap.is_finite()
    })
}

/// A share, or a percentage such as `1%`.
pub fn relative_gap(text: &str) -> Result<f64, String> {
    let parsed = match text.strip_suffix('%') {
        Some(percent) => gap(percent.trim_end()).map(|percent| percent / 100.0),
        None => gap(text),
    };
    parsed.map_err(|expected| format!("{expected}, or a percentage such as 1%"))
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = number(text, "a number of seconds of at least 0", |s| s >= 0.0)?;
    Ok(Duration::from_secs_f64(seconds.min(LONGEST_SECONDS)))
}

/// Megabytes, as bytes.
pub fn megabytes(text: &str) -> Result<u64, String> {
    let megabytes = number(text, "a positive number of megabytes", |size| size > 0.0)?;
    Ok((megabytes * MEGABYTE).ceil() as u64)
}

/// The order of a norm.
pub fn order(text: &str) -> Result<f64, String> {
    number(text, "a number of at least 1, or inf", |p| p >= 1.0)
}

pub fn threads(text: &str) -> Result<usize, String> {
    let threads = text.parse().ok().filter(|n| (1..=MOST_THREADS).contains(n));
    threads.ok_or_else(|| format!("expected a whole number from 1 to {MOST_THREADS}"))
}

pub fn whole<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.parse()
        .map_err(|_| "expected a whole number of at least 0 that fits in 64 bits".into())
}

pub fn positive(text: &str) -> Result<NonZeroUsize, String> {
    text.parse()
        .map_err(|_| "expected a whole number of at least 1".into())
}

pub fn method() -> impl TypedValueParser<Value = Method> {
    let methods = [
        (Method::Auto, "The fastest exact route for the model"),
        (Method::NoScut, "The extensive form without cuts"),
        (
            Method::WithScuts,
            "The extensive form with cuts and relaxed recourse; may end approximate",
        ),
        (Method::Benders, "The cuts, decomposed by scenario"),
        (
            Method::Extensive,
            "The extensive form with cuts, relaxed only where that is exact",
        ),
        (
            Method::Boxes,
            "A search over the linking rows' values, for monotone integer recourse",
        ),
    ];
    choice(methods.map(|(method, help)| (method.name(), method, help)))
}

pub fn first_stage() -> impl TypedValueParser<Value = FirstStage> {
    choice([
        ("packing", FirstStage::Packing, "A x <= b"),
        ("cover", FirstStage::Cover, "A x >= b"),
    ])
}

pub fn node_solver() -> impl TypedValueParser<Value = NodeSolver> {
    choice([
        ("clarabel", NodeSolver::Clarabel, "Interior point"),
        (
            "simplex",
            NodeSolver::Simplex,
            "Warm-started dual simplex, if the model is linear",
        ),
    ])
}

/// One of some `(name, value, help)`, for an enum from a crate that does not know clap.
pub fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T, &'static str); N],
) -> impl TypedValueParser<Value = T> {
    let names = choices.map(|(name, _, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(names).try_map(move |chosen| {
        let found = choices.iter().find(|(name, ..)| *name == chosen);
        found.map(|&(_, value, _)| value).ok_or("unknown choice")
    })
}

pub fn level(text: &str) -> Result<f64, String> {
    number(text, "a number from 0 to below 1", |level| {
        (0.0..1.0).contains(&level)
    })
}

pub fn replications(text: &str) -> Result<u64, String> {
    let count = text.parse().ok().filter(|&count| count >= 2);
    count.ok_or_else(|| "expected a whole number of at least 2".into())
}
