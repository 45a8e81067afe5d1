//! What can be said of a model without solving it.

mod summary;

use std::fmt;

use scuts_cuts::{Formulation, with_hidden_norms};
use serde::Serialize;

use crate::Model;
use crate::text::field;
use summary::Summary;

/// The result of [`inspect`]. It displays as `scuts inspect` prints it, and serialises as with `--json`.
#[derive(Debug, Serialize)]
pub struct Inspection {
    #[serde(flatten)]
    summary: Summary,
    cuts: u64,
    /// The scenarios that need no integrality once they have the cuts.
    exact_scenarios: usize,
    convexification: &'static str,
    reason: String,
    /// What a solve will use besides those cuts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    routes: Vec<String>,
    warnings: Vec<String>,
}

/// Finds a model's sizes, its coefficient ranges and what the cuts give on it.
pub fn inspect(model: &Model) -> Inspection {
    let scenarios = model.scenario_count();
    let with_norms = with_hidden_norms(&model.0);
    let formulation = Formulation::with_cuts(with_norms.as_ref().unwrap_or(&model.0), scenarios);
    let mut routes = scuts_stochastic::routes(&formulation);
    let readings = formulation.model().readings().into_iter();
    routes.extend(readings.map(|reading| reading.sentence().to_owned()));
    let exact = (0..scenarios).filter(|&scenario| formulation.hull(scenario).is_tight());
    Inspection {
        summary: Summary::new(&model.0),
        cuts: formulation.cuts(),
        exact_scenarios: exact.count(),
        convexification: formulation.convexification().name(),
        reason: formulation.reason().to_owned(),
        routes,
        warnings: model.0.warnings().to_vec(),
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = self.summary.lines();
        lines.push(field("Cuts", self.cuts));
        lines.push(field("Convexification", self.convexification));
        lines.push(field("Reason", &self.reason));
        lines.extend(self.routes.iter().map(|route| field("Route", route)));
        f.write_str(&lines.join("\n"))
    }
}

/// The sizes and coefficient ranges, in a few lines. This takes one pass over the scenario table.
impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Summary::new(&self.0).lines().join("\n"))
    }
}
