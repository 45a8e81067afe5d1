//! Finds a few scenarios that no first stage can serve together, or a point that serves all.
//!
//! It takes any first stage that suits the scenarios so far, and adds some of those that it fails.

use scuts_mip::Gap;
use scuts_model::{Affine, Model, ModelData, Point, Scenarios, Stage, Status};
use tracing::info;

use super::Inquiry;
use crate::analysis::side::solve_silently;
use crate::decision::assess;

/// A round adds this many scenarios, or half as many as there are already.
const LEAST_ADDED: usize = 4;

pub(super) enum Feasibility {
    /// These scenarios are infeasible with the first stage, and the proof took this many nodes.
    Infeasible {
        scenarios: Vec<usize>,
        nodes: u64,
    },
    /// The checker has passed this point.
    Feasible(Point),
    Unknown,
}

pub(super) fn feasibility(inquiry: Inquiry<'_>) -> Feasibility {
    search(inquiry).unwrap_or(Feasibility::Unknown)
}

fn search(
    Inquiry {
        model,
        settings,
        stop,
        ..
    }: Inquiry<'_>,
) -> Option<Feasibility> {
    let all = Model::new(costless(model)).ok()?;
    let gap = Gap {
        relative: settings.gap,
        absolute: settings.absolute_gap,
    };
    let mut chosen: Vec<usize> = (0..model.scenarios.len().min(1)).collect();
    loop {
        let (status, tracker) = solve_silently(&restricted(model, &chosen)?, settings, stop);
        if status == Some(Status::Infeasible) {
            return Some(Feasibility::Infeasible {
                scenarios: chosen,
                nodes: tracker.nodes(),
            });
        }
        let evaluation = assess(&all, &tracker.point()?.first, gap, None, stop).ok()?;
        if evaluation.objective.is_some() {
            return evaluation.point.map(Feasibility::Feasible);
        }
        let fails = |scenario: &usize| {
            evaluation.scenarios[*scenario].1.is_none() && chosen.binary_search(scenario).is_err()
        };
        let failed: Vec<usize> = (0..model.scenarios.len()).filter(fails).collect();
        if failed.is_empty() || stop.requested() {
            return None;
        }
        info!(
            "Scenarios: a first stage that suits {} fails {} others",
            chosen.len(),
            failed.len()
        );
        // Evenly from the first to the last, since a table is often sorted.
        let count = LEAST_ADDED.max(chosen.len() / 2).min(failed.len());
        chosen.extend((0..count).map(|k| failed[k * (failed.len() - 1) / (count - 1).max(1)]));
        chosen.sort_unstable();
    }
}

fn costless(model: &Model) -> ModelData {
    let mut data = ModelData {
        ambiguity: None,
        ..ModelData::clone(model)
    };
    for stage in [&mut data.first, &mut data.second] {
        stage.objective = Affine::default();
        stage.norms.retain(|norm| !norm.role.limits().is_empty());
    }
    data
}

/// The model without its costs, and with only these scenarios.
pub(super) fn restricted(model: &Model, scenarios: &[usize]) -> Option<Model> {
    let (mut data, table) = (costless(model), &model.scenarios);
    if scenarios.is_empty() {
        (data.second, data.scenarios) = (Stage::default(), Scenarios::default());
    } else {
        data.scenarios.values = table.picked(scenarios.to_vec());
        data.scenarios.probabilities = vec![1.0 / scenarios.len() as f64; scenarios.len()];
        data.scenarios.names = None;
    }
    Model::new(data).ok()
}
