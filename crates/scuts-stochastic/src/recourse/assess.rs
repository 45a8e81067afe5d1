//! Every scenario solved to its own gap, whatever the others give.

use scuts_model::{Status, check_scenario};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::scenario::{Decision, ScenarioSolver, moved_cost};
use super::tasks::{Answer, Task};
use super::{Precision, Recourse, ScenarioOutcome};
use crate::optimality::is_optimal;
use scuts_mip::Gap;

/// One scenario at a fixed first stage.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Assessed {
    #[serde(serialize_with = "write_status", deserialize_with = "read_status")]
    pub status: Status,
    /// The checked cost of `values`, in the model's sense.
    pub cost: Option<f64>,
    /// A proven bound on the cost, as a minimisation.
    pub bound: f64,
    pub values: Vec<f64>,
}

const UNKNOWN: Assessed = Assessed {
    status: Status::NumericalTrouble,
    cost: None,
    bound: f64::NEG_INFINITY,
    values: Vec::new(),
};

/// The statuses that a scenario can be proven to have. One is sent as its place here.
const PROVEN: [Status; 3] = [Status::Optimal, Status::Infeasible, Status::Unbounded];

fn write_status<S: Serializer>(status: &Status, out: S) -> Result<S::Ok, S::Error> {
    PROVEN
        .iter()
        .position(|proven| proven == status)
        .serialize(out)
}

fn read_status<'a, D: Deserializer<'a>>(input: D) -> Result<Status, D::Error> {
    let place = Option::<usize>::deserialize(input)?;
    Ok(place
        .and_then(|place| PROVEN.get(place).copied())
        .unwrap_or(UNKNOWN.status))
}

impl Recourse<'_> {
    pub fn assess(&mut self, x: &[f64], gap: Gap) -> Vec<Assessed> {
        let mut all = Vec::new();
        for (chunk, answer) in self.perform(
            x,
            (0..self.chunks.len())
                .map(|chunk| (chunk, Task::Assess(gap)))
                .collect(),
        ) {
            if let Answer::Assessed(part) = answer {
                all.resize(chunk * self.chunk_size, UNKNOWN);
                all.extend(part);
            }
        }
        all.resize(self.formulation.model().scenarios.len(), UNKNOWN);
        all
    }
}

pub(super) fn assess(
    solver: &mut ScenarioSolver,
    decision: Decision<'_>,
    scenario: usize,
    gap: Gap,
) -> Assessed {
    let model = decision.formulation.model();
    let mut best = UNKNOWN;
    let value = |cost: Option<f64>| cost.map_or(f64::INFINITY, |cost| model.sense.sign() * cost);
    // The gap is relative to a cost that each solve knows better than the one before.
    for nodes in [Precision::ROUGH, u64::MAX, u64::MAX] {
        if decision.stop.requested() {
            return best;
        }
        let tolerance = gap.at(best.cost.unwrap_or(0.0)) / 2.0;
        let optimum = solver.optimise(decision, scenario, None, Precision::new(tolerance, nodes));
        best.bound = best
            .bound
            .max(optimum.bound + moved_cost(decision, scenario));
        let cost = optimum
            .values
            .as_ref()
            .and_then(|values| check_scenario(model, scenario, decision.x, values));
        if value(cost) < value(best.cost) {
            (best.cost, best.values) = (cost, optimum.values.unwrap_or_default());
        }
        if is_optimal(gap, model, value(best.cost), best.bound) {
            return Assessed {
                status: Status::Optimal,
                ..best
            };
        } else if best.bound == f64::INFINITY {
            return Assessed {
                status: Status::Infeasible,
                ..best
            };
        }
    }
    solver.load(decision, scenario);
    let proof = solver.relax(
        decision,
        None,
        &mut vec![0.0; decision.formulation.tenders().len()],
    );
    if best.cost.is_some() && proof == ScenarioOutcome::Unbounded {
        best.status = Status::Unbounded;
    }
    best
}
