//! The solution checker: feasibility and cost from the model alone.

use rayon::prelude::*;

use crate::tolerance::{FEASIBILITY, INTEGRALITY};
use crate::validate::label;
use crate::{Affine, Model, Point, Role, Stage, Term, p_norm, risk};

/// Scenarios are shared out in tasks of about this many terms, so that small models stay serial.
const TERMS_PER_TASK: usize = 1 << 16;

/// The worst violation of one kind of requirement.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Violation {
    /// Its size, relative to the side where that exceeds 1. Zero if nothing is violated, and
    /// infinite if a value is missing or not finite.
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
        self.is_feasible_relaxed() && self.integrality.size <= INTEGRALITY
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
/// Large tables are checked on the current rayon pool; the result does not depend on its size.
pub fn check(model: &Model, point: &Point) -> Check {
    check_with(model, point, true)
}

/// The same, but more slowly for a Wasserstein set: without the index of its metric, which the search also uses.
pub fn check_independently(model: &Model, point: &Point) -> Check {
    check_with(model, point, false)
}

fn check_with(model: &Model, point: &Point, is_indexed: bool) -> Check {
    let count = model.scenarios.len();
    let width = model.second.variables.len();
    if point.first.len() != model.first.variables.len() || point.second.len() != count * width {
        return wrong_length(model, point);
    }

    let mut findings = Findings::default();
    let first = Values {
        scenario: None,
        parameters: &[],
        first: &point.first,
        second: &[],
    };
    let first_cost = first.evaluate(&model.first, &point.first, &mut findings);

    let task_length = (TERMS_PER_TASK / size(&model.second)).max(1);
    let run_task = |(task, costs): (usize, &mut [f64])| {
        let mut findings = Findings::default();
        for (scenario, cost) in (task * task_length..).zip(costs) {
            let second = &point.second[scenario * width..][..width];
            *cost = evaluate_recourse(model, scenario, &point.first, second, &mut findings);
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
    if scenario >= model.scenarios.len()
        || first.len() != model.first.variables.len()
        || second.len() != model.second.variables.len()
    {
        return None;
    }
    let mut findings = Findings::default();
    let cost = evaluate_recourse(model, scenario, first, second, &mut findings);
    let feasible = findings.bounds.size <= FEASIBILITY
        && findings.rows.size <= FEASIBILITY
        && findings.integrality.size <= INTEGRALITY;
    feasible.then_some(cost)
}

fn evaluate_recourse(
    model: &Model,
    scenario: usize,
    first: &[f64],
    second: &[f64],
    findings: &mut Findings,
) -> f64 {
    let values = Values {
        scenario: Some(scenario),
        parameters: model.scenarios.parameters(scenario),
        first,
        second,
    };
    values.evaluate(&model.second, second, findings)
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
#[derive(Clone, Copy, Default)]
enum Part {
    #[default]
    Objective,
    Variable(usize),
    Constraint(usize),
    Norm(usize),
}

/// The largest violation so far; of equal ones, the first.
#[derive(Clone, Copy, Default)]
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

#[derive(Default)]
struct Findings {
    bounds: Worst,
    rows: Worst,
    integrality: Worst,
    /// The vector of the norm being evaluated, kept for its allocation.
    entries: Vec<f64>,
}

/// The numbers that a stage is evaluated at.
struct Values<'a> {
    scenario: Option<usize>,
    parameters: &'a [f64],
    first: &'a [f64],
    second: &'a [f64],
}

impl Values<'_> {
    /// The cost of a stage whose own variables have the values `own`.
    fn evaluate(&self, stage: &Stage, own: &[f64], findings: &mut Findings) -> f64 {
        let parameters = self.parameters;
        let found = |size, part| Worst {
            size,
            part,
            scenario: self.scenario,
        };
        for (index, (variable, &value)) in stage.variables.iter().zip(own).enumerate() {
            let part = Part::Variable(index);
            let (lower, upper) = (variable.lower.at(parameters), variable.upper.at(parameters));
            let size = excess(lower, value, upper);
            findings.bounds.merge(found(size, part));
            // The cast settles exact integers, which is cheaper than rounding them.
            if variable.is_integer() && value != (value as i64) as f64 {
                let distance = (value - value.round()).abs();
                findings.integrality.merge(found(distance, part));
            }
        }
        for (index, row) in stage.constraints.iter().enumerate() {
            let activity = self.sum(&row.terms);
            let size = excess(row.lower.at(parameters), activity, row.upper.at(parameters));
            findings.rows.merge(found(size, Part::Constraint(index)));
        }
        let mut cost = self.affine(&stage.objective);
        for (index, norm) in stage.norms.iter().enumerate() {
            let entries = &mut findings.entries;
            entries.clear();
            let rows = norm.rows.iter();
            entries.extend(rows.map(|row| self.sum(&row.terms) - row.target.at(parameters)));
            // A maximum would pass over a NaN.
            let length = if entries.iter().all(|entry| entry.is_finite()) {
                p_norm(norm.p, entries.iter().copied())
            } else {
                f64::NAN
            };
            match &norm.role {
                Role::Weight(weight) => cost += weight.at(parameters) * length,
                Role::AtMost(limit) => {
                    let size = match self.affine(limit) {
                        limit if limit.is_finite() => excess(0.0, length, limit),
                        _ => f64::INFINITY,
                    };
                    findings.rows.merge(found(size, Part::Norm(index)));
                }
            }
        }
        if !cost.is_finite() {
            findings.rows.merge(found(f64::INFINITY, Part::Objective));
        }
        cost
    }

    #[inline]
    fn sum(&self, terms: &[Term]) -> f64 {
        terms.iter().fold(0.0, |sum, term| {
            let value = match self.first.get(term.variable) {
                Some(&value) => value,
                None => self.second[term.variable - self.first.len()],
            };
            sum + term.coefficient.at(self.parameters) * value
        })
    }

    fn affine(&self, affine: &Affine) -> f64 {
        self.sum(&affine.terms) + affine.constant.at(self.parameters)
    }
}

/// How far a value lies outside its sides, relative to the violated side where that exceeds 1.
#[inline]
fn excess(lower: f64, value: f64, upper: f64) -> f64 {
    if !value.is_finite() {
        return f64::INFINITY;
    }
    let mut size = 0.0;
    if value < lower {
        size = (lower - value) / lower.abs().max(1.0);
    }
    if value > upper {
        size = f64::max(size, (value - upper) / upper.abs().max(1.0));
    }
    size
}
