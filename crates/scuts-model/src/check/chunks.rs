//! The check of a point whose recourse several ranks hold, chunk by chunk.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Check, Findings, Rules, conclude, evaluate};
use crate::tolerance::FEASIBILITY;
use crate::{Model, Point};

/// The costs and the worst violations of some consecutive scenarios.
#[derive(Debug, Serialize, Deserialize)]
pub struct CheckedChunk {
    costs: Vec<f64>,
    findings: Findings,
}

/// Evaluates these scenarios at a point that has their recourse and no other.
pub fn check_chunk(model: &Model, scenarios: Range<usize>, point: &Point) -> CheckedChunk {
    let (rules, width) = (Rules::new(model, FEASIBILITY), model.second.variables.len());
    let mut findings = Findings::default();
    let cost = |(place, scenario): (usize, usize)| {
        let values = (&point.first[..], &point.second[place * width..][..width]);
        evaluate(model, Some(scenario), values, rules, &mut findings)
    };
    let costs = scenarios.enumerate().map(cost).collect();
    CheckedChunk { costs, findings }
}

/// What [`super::check`] gives, from the chunks in their order. Nothing unless they cover the model.
pub fn check_from_chunks(model: &Model, first: &[f64], chunks: Vec<CheckedChunk>) -> Option<Check> {
    let (mut costs, mut findings) = (Vec::new(), Vec::new());
    for chunk in chunks {
        costs.extend(chunk.costs);
        findings.push(chunk.findings);
    }
    let rules = Rules::new(model, FEASIBILITY);
    (costs.len() == model.scenarios.len())
        .then(|| conclude(model, first, (costs, findings), true, rules))
}
