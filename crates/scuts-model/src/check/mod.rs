//! The solution checker: feasibility and cost from the model alone.

mod chunks;
mod program;
mod violation;

use std::borrow::Cow;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::chunks::{CheckedChunk, check_chunk, check_from_chunks};
use self::violation::{Sum, Values, bound_violation, norm_violation, square_violation};
use crate::squares::Square;
use crate::tolerance::{FEASIBILITY, INTEGRALITY, POLISHED};
use crate::validate::label;
use crate::{Model, Norm, Point, Role, Stage, is_whole, p_norm, risk};

/// Scenarios are shared out in tasks of about this many terms, so that small models stay serial.
const TERMS_PER_TASK: usize = 1 << 16;

/// The worst violation of one kind of requirement.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Violation {
    /// Its size beyond round-off, relative to the largest continuous term where that exceeds 1, or
    /// to the square. Zero if nothing is violated, and infinite if a value is missing or not finite.
    pub size: f64,
    /// The variable, constraint or norm, and its scenario. Empty if nothing is violated.
    pub place: String,
}

/// What the checker found at a point.
#[derive(Debug, Clone, PartialEq)]
pub struct Check {
    /// The objective, in the model's sense, under the worst distribution if there are several.
    pub objective: f64,
    /// The first stage's part of it.
    pub first_cost: f64,
    /// The second-stage objective of each scenario, in the model's sense.
    pub costs: Vec<f64>,
    /// The worst distribution of a Wasserstein set, which is costly to find again.
    pub transported: Option<Vec<f64>>,
    /// The worst violation of a variable's bound.
    pub bounds: Violation,
    /// The worst violation of a constraint or an `at_most` norm.
    pub rows: Violation,
    /// The largest distance of an integer variable from an integer.
    pub integrality: Violation,
}

impl Check {
    /// The largest violation of any kind.
    pub fn worst(&self) -> &Violation {
        [&self.rows, &self.integrality]
            .into_iter()
            .fold(&self.bounds, |worst, other| {
                if other.size > worst.size {
                    other
                } else {
                    worst
                }
            })
    }

    /// Whether every violation is within tolerance.
    pub fn is_feasible(&self) -> bool {
        self.is_within(FEASIBILITY)
    }

    /// The same, with this tolerance on bounds and rows.
    pub fn is_within(&self, tolerance: f64) -> bool {
        self.is_feasible_relaxed()
            && self.bounds.size.max(self.rows.size) <= tolerance
            && self.integrality.size <= INTEGRALITY
    }

    /// Whether the point is feasible once integrality is dropped.
    pub fn is_feasible_relaxed(&self) -> bool {
        self.objective.is_finite()
            && self.bounds.size <= FEASIBILITY
            && self.rows.size <= FEASIBILITY
    }
}

/// Evaluates a point. One of the wrong length, or with a value that is not finite, is infeasible.
///
/// An integer variable within the tolerance of an integer counts as that integer, so that a big M
/// cannot multiply the difference. Large tables are checked on the current rayon pool; the result
/// does not depend on its size.
pub fn check(model: &Model, point: &Point) -> Check {
    check_within(model, point, FEASIBILITY)
}

/// The same for [`Check::is_within`]. Under the tolerance of a polished point, not even the
/// round-off of a big M excuses a row that holds a continuous variable.
pub fn check_within(model: &Model, point: &Point, tolerance: f64) -> Check {
    check_with(model, point, true, Rules::new(model, tolerance))
}

/// How the values of a point are read.
#[derive(Clone, Copy)]
struct Rules<'a> {
    is_integer: &'a [bool],
    is_strict: bool,
    /// The share of its continuous terms that a row holds relative to: in this model, and in its origin.
    share: f64,
    origin_share: f64,
}

/// Under a fine tolerance, a row of an origin holds relative to this share of its terms. Small
/// units must not hide a miss that the user's units would show.
const ORIGIN_SHARE: f64 = 1e-6;

impl<'a> Rules<'a> {
    fn new(model: &'a Model, tolerance: f64) -> Self {
        Self {
            is_integer: model.integrality(),
            is_strict: tolerance <= POLISHED,
            share: 1.0,
            origin_share: if tolerance < FEASIBILITY {
                ORIGIN_SHARE
            } else {
                1.0
            },
        }
    }
}

/// The same, but more slowly for a Wasserstein set: without the index of its metric, which the search also uses.
pub fn check_independently(model: &Model, point: &Point) -> Check {
    check_with(model, point, false, Rules::new(model, FEASIBILITY))
}

/// Evaluates a point of the continuous relaxation, whose values are taken as they are.
pub fn check_relaxed(model: &Model, point: &Point) -> Check {
    let is_integer = &vec![false; model.integrality().len()];
    check_with(
        model,
        point,
        true,
        Rules {
            is_integer,
            is_strict: false,
            share: 1.0,
            origin_share: 1.0,
        },
    )
}

fn check_with(model: &Model, point: &Point, is_indexed: bool, rules: Rules<'_>) -> Check {
    let count = model.scenarios.len();
    let width = model.second.variables.len();
    if point.first.len() != model.first.variables.len() || point.second.len() != count * width {
        return wrong_length(model, point);
    }
    let task_length = (TERMS_PER_TASK / size(&model.second)).max(1);
    let run_task = |(task, costs): (usize, &mut [f64])| {
        let mut findings = Findings::default();
        for (scenario, cost) in (task * task_length..).zip(costs) {
            let second = &point.second[scenario * width..][..width];
            *cost = evaluate(
                model,
                Some(scenario),
                (&point.first, second),
                rules,
                &mut findings,
            );
        }
        findings
    };
    let mut costs = vec![0.0; count];
    let tasks: Vec<Findings> = if count <= task_length {
        vec![run_task((0, &mut costs))]
    } else {
        let tasks = costs.par_chunks_mut(task_length).enumerate();
        tasks.map(run_task).collect()
    };
    conclude(model, &point.first, (costs, tasks), is_indexed, rules)
}

/// Adds the first stage and the worst distribution to every scenario's cost and to the findings, in their order.
fn conclude(
    model: &Model,
    first: &[f64],
    (costs, tasks): (Vec<f64>, Vec<Findings>),
    is_indexed: bool,
    rules: Rules<'_>,
) -> Check {
    let mut findings = Findings::default();
    let first_cost = evaluate(model, None, (first, &[]), rules, &mut findings);
    for task in tasks {
        findings.bounds.merge(task.bounds);
        findings.rows.merge(task.rows);
        findings.integrality.merge(task.integrality);
    }

    let (worst, transported) =
        risk::worst_expectation(model, &model.sense.minimised(&costs), is_indexed);
    Check {
        objective: first_cost + model.sense.sign() * worst,
        transported,
        first_cost,
        costs,
        bounds: findings.bounds.describe(model),
        rows: findings.rows.describe(model),
        integrality: findings.integrality.describe(model),
    }
}

/// The cost of one scenario, in the model's sense, if its recourse `second` is feasible and
/// integral at the decision `first`. The first stage's own requirements are not checked.
pub fn check_scenario(
    model: &Model,
    scenario: usize,
    first: &[f64],
    second: &[f64],
) -> Option<f64> {
    check_scenario_within(model, scenario, first, second, FEASIBILITY)
}

/// The same, with this tolerance on bounds and rows.
pub fn check_scenario_within(
    model: &Model,
    scenario: usize,
    first: &[f64],
    second: &[f64],
    tolerance: f64,
) -> Option<f64> {
    if scenario >= model.scenarios.len()
        || first.len() != model.first.variables.len()
        || second.len() != model.second.variables.len()
    {
        return None;
    }
    let mut findings = Findings::default();
    let cost = evaluate(
        model,
        Some(scenario),
        (first, second),
        Rules::new(model, tolerance),
        &mut findings,
    );
    let feasible = findings.bounds.size.max(findings.rows.size) <= tolerance
        && findings.integrality.size <= INTEGRALITY;
    feasible.then_some(cost)
}

fn wrong_length(model: &Model, point: &Point) -> Check {
    let place = format!(
        "the point has {} first-stage and {} second-stage values, and the model needs {} and {}",
        point.first.len(),
        point.second.len(),
        model.first.variables.len(),
        model.scenarios.len() * model.second.variables.len(),
    );
    Check {
        objective: f64::NAN,
        first_cost: f64::NAN,
        transported: None,
        costs: vec![f64::NAN; model.scenarios.len()],
        bounds: Violation {
            size: f64::INFINITY,
            place,
        },
        rows: Violation::default(),
        integrality: Violation::default(),
    }
}

/// The work of evaluating a stage once, in terms; at least 1.
fn size(stage: &Stage) -> usize {
    let constraints = stage.constraints.iter().map(|row| &row.terms);
    let norm_rows = stage.norms.iter().flat_map(|norm| &norm.rows);
    let rows = constraints.chain(norm_rows.map(|row| &row.terms));
    1 + stage.variables.len() + rows.map(|terms| 1 + terms.len()).sum::<usize>()
}

/// A part of a stage, by its index there.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
enum Part {
    #[default]
    Objective,
    Variable(usize),
    Constraint(usize),
    Norm(usize),
}

/// The largest violation so far; of equal ones, the first.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Worst {
    size: f64,
    part: Part,
    scenario: Option<usize>,
}

impl Worst {
    #[inline]
    fn merge(&mut self, other: Self) {
        if other.size > self.size {
            *self = other;
        }
    }

    fn describe(self, model: &Model) -> Violation {
        if self.size == 0.0 {
            return Violation::default();
        }
        let (stage, which) = match self.scenario {
            None => (&model.first, "first-stage"),
            Some(_) => (&model.second, "second-stage"),
        };
        let mut place = match self.part {
            Part::Objective => format!("the {which} objective"),
            Part::Variable(index) => format!("variable {:?}", stage.variables[index].name),
            Part::Constraint(index) => {
                label(which, "constraint", &stage.constraints[index].name, index)
            }
            Part::Norm(index) => label(which, "norm", &stage.norms[index].name, index),
        };
        if let Some(scenario) = self.scenario {
            place += &format!(" in scenario {:?}", model.scenarios.name(scenario));
        }
        Violation {
            size: self.size,
            place,
        }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Findings {
    bounds: Worst,
    rows: Worst,
    integrality: Worst,
}

/// The cost of the first stage, or of a scenario. A model in other units also answers for what
/// its origin would reject.
fn evaluate(
    model: &Model,
    scenario: Option<usize>,
    (first, second): (&[f64], &[f64]),
    rules: Rules<'_>,
    findings: &mut Findings,
) -> f64 {
    let Rules {
        is_integer,
        is_strict,
        share,
        origin_share,
    } = rules;
    if let Some(origin) = model.origin().filter(|origin| origin.is_equivalent) {
        let point = origin.units.outward(&Point {
            first: first.to_vec(),
            second: second.to_vec(),
        });
        let mut outer = Findings::default();
        let rules = Rules {
            share: origin_share,
            ..rules
        };
        evaluate(
            &origin.model,
            scenario,
            (&point.first, &point.second),
            rules,
            &mut outer,
        );
        for (own, outer) in [
            (&mut findings.bounds, outer.bounds),
            (&mut findings.rows, outer.rows),
        ] {
            if outer.size > FEASIBILITY {
                own.merge(outer);
            }
        }
    }
    let (stage, own, squares) = match scenario {
        None => (&model.first, first, &model.squares()[0]),
        Some(_) => (&model.second, second, &model.squares()[1]),
    };
    let row = scenario.map(|scenario| model.scenarios.parameters(scenario));
    let parameters = row.as_deref().unwrap_or_default();
    let found = |size, part| Worst {
        size,
        part,
        scenario,
    };
    let own_integers = &is_integer[scenario.map_or(0, |_| first.len())..];
    for (index, (variable, &value)) in stage.variables.iter().zip(own).enumerate() {
        let part = Part::Variable(index);
        let (lower, upper) = (
            variable.lower.side_at(parameters),
            variable.upper.side_at(parameters),
        );
        findings.bounds.merge(found(
            bound_violation(
                lower,
                value,
                upper,
                if own_integers[index] { 0.0 } else { share },
            ),
            part,
        ));
        if variable.is_integer() && !is_whole(value) {
            findings
                .integrality
                .merge(found((value - value.round()).abs(), part));
        }
    }
    let values = Values {
        parameters,
        first: &rounded(first, is_integer),
        second: &rounded(second, own_integers),
        is_integer,
        is_strict,
        share,
    };
    for (index, row) in stage.constraints.iter().enumerate() {
        let size = values.row_violation(row.lower, &row.terms, row.upper);
        findings.rows.merge(found(size, Part::Constraint(index)));
    }
    let mut cost = values.cost(&stage.objective);
    let mut entries = Vec::new();
    for (index, (norm, square)) in stage.norms.iter().zip(squares).enumerate() {
        if let Some(weight) = norm.role.weight() {
            entries.clear();
            entries.extend(
                norm.rows
                    .iter()
                    .map(|row| values.plain_sum(&row.terms) - row.target.at(parameters)),
            );
            // A maximum would pass over a NaN.
            let is_finite = entries.iter().all(|entry| entry.is_finite());
            let size = match (is_finite, norm.role.is_squared()) {
                (false, _) => f64::NAN,
                (true, false) => p_norm(norm.p, entries.iter().copied()),
                (true, true) => entries.iter().map(|entry| entry * entry).sum(),
            };
            cost += weight.at(parameters) * size;
        } else {
            findings.rows.merge(found(
                cone_violation(&values, norm, square.as_ref()),
                Part::Norm(index),
            ));
        }
    }
    if !cost.is_finite() {
        findings.rows.merge(found(f64::INFINITY, Part::Objective));
    }
    cost
}

/// A norm that spells a square has to hold both as it is written and as that square.
fn cone_violation(values: &Values<'_>, norm: &Norm, square: Option<&Square>) -> f64 {
    let parameters = values.parameters;
    let entries = norm
        .rows
        .iter()
        .map(|row| values.affine(&row.terms, -row.target.at(parameters)));
    let entries: Vec<Sum> = entries.collect();
    let as_written = match &norm.role {
        Role::AtMost(limit) => norm_violation(
            norm.p,
            &entries,
            values.affine(&limit.terms, limit.constant.at(parameters)),
        ),
        _ => 0.0,
    };
    square.map_or(as_written, |square| {
        let others = entries
            .iter()
            .enumerate()
            .filter(|entry| Some(entry.0) != square.row);
        let factors = square
            .factors
            .each_ref()
            .map(|factor| values.factor(factor));
        square_violation(others.map(|entry| entry.1), factors, values.is_strict).max(as_written)
    })
}

/// The values with each integer variable rounded, where it is within the tolerance.
fn rounded<'a>(values: &'a [f64], is_integer: &[bool]) -> Cow<'a, [f64]> {
    let mut rounded = Cow::Borrowed(values);
    for (index, (&value, &is_integer)) in values.iter().zip(is_integer).enumerate() {
        if is_integer && !is_whole(value) && (value - value.round()).abs() <= INTEGRALITY {
            rounded.to_mut()[index] = value.round();
        }
    }
    rounded
}
