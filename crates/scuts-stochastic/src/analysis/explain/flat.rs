//! Writes out some constraints and bounds of some scenarios as a model of one stage.

use std::collections::HashMap;

use scuts_model::{Constraint, Kind, Model, ModelData, Number, Stage, Term, Variable};

/// Which of a stage's requirements, by its index among the constraints, norms or variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Row(usize),
    Norm(usize),
    Bounds(usize),
}

/// A requirement of the first stage or of one scenario. A side that does not count is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Member {
    pub scenario: Option<usize>,
    pub part: Part,
    pub lower: f64,
    pub upper: f64,
}

fn stage(model: &Model, scenario: Option<usize>) -> (&Stage, &[f64]) {
    match scenario {
        None => (&model.first, &[]),
        Some(scenario) => (&model.second, model.scenarios.gathered(scenario)),
    }
}

/// Every requirement of the first stage and these scenarios, with the bounds last.
pub(super) fn members(model: &Model, scenarios: &[usize]) -> Vec<Member> {
    let (mut rows, mut bounds) = (Vec::new(), Vec::new());
    for scenario in [None]
        .into_iter()
        .chain(scenarios.iter().copied().map(Some))
    {
        let (stage, parameters) = stage(model, scenario);
        let member = |part, lower: Number, upper: Number| Member {
            scenario,
            part,
            lower: lower.side_at(parameters),
            upper: upper.side_at(parameters),
        };
        let has_side =
            |member: &Member| member.lower > f64::NEG_INFINITY || member.upper < f64::INFINITY;
        let constraints = stage.constraints.iter().enumerate();
        rows.extend(
            constraints
                .map(|(i, row)| member(Part::Row(i), row.lower, row.upper))
                .filter(has_side),
        );
        let (below, above) = (f64::NEG_INFINITY.into(), f64::INFINITY.into());
        rows.extend(
            stage
                .limited_norms()
                .map(|(i, _)| member(Part::Norm(i), below, above)),
        );
        let variables = stage.variables.iter().enumerate();
        bounds.extend(
            variables
                .map(|(j, it)| member(Part::Bounds(j), it.lower, it.upper))
                .filter(has_side),
        );
    }
    rows.extend(bounds);
    rows
}

/// Some members as a model without costs.
pub(super) struct Flat {
    pub model: Model,
    /// For each member, its index among the constraints, norms or variables of that model.
    pub places: Vec<usize>,
}

/// The members over the variables that they mention, which are free but for the members' bounds.
pub(super) fn flatten(model: &Model, members: &[Member], keeps_integers: bool) -> Option<Flat> {
    let start = model.first.variables.len();
    let (mut flat, mut places) = (Stage::default(), Vec::new());
    let mut indices = HashMap::new();
    for member in members {
        let (stage, parameters) = stage(model, member.scenario);
        let mut index_of = |variable: usize| {
            let key = (member.scenario.filter(|_| variable >= start), variable);
            *indices.entry(key).or_insert_with(|| {
                let is_integer = keeps_integers && model.variable(variable).is_integer();
                flat.variables.push(Variable {
                    name: format!("v{}", flat.variables.len()),
                    kind: if is_integer {
                        Kind::Integer
                    } else {
                        Kind::Continuous
                    },
                    lower: f64::NEG_INFINITY.into(),
                    upper: f64::INFINITY.into(),
                });
                flat.variables.len() - 1
            })
        };
        let mut fill = |terms: &[Term]| -> Vec<Term> {
            let filled = terms
                .iter()
                .map(|term| (term.variable, term.coefficient.at(parameters)));
            let nonzero = filled.filter(|term| term.1 != 0.0);
            nonzero
                .map(|(j, a)| Term {
                    variable: index_of(j),
                    coefficient: a.into(),
                })
                .collect()
        };
        let (lower, upper) = (member.lower.into(), member.upper.into());
        match member.part {
            Part::Row(index) => {
                let row = &stage.constraints[index];
                places.push(flat.constraints.len());
                flat.constraints.push(Constraint {
                    name: None,
                    terms: fill(&row.terms),
                    lower,
                    upper,
                });
            }
            Part::Norm(index) => {
                let mut norm = stage.norms[index].clone();
                for row in &mut norm.rows {
                    (row.terms, row.target) = (fill(&row.terms), row.target.at(parameters).into());
                }
                for limit in norm.role.limits_mut() {
                    (limit.terms, limit.constant) =
                        (fill(&limit.terms), limit.constant.at(parameters).into());
                }
                places.push(flat.norms.len());
                flat.norms.push(norm);
            }
            Part::Bounds(index) => {
                let place = index_of(index + member.scenario.map_or(0, |_| start));
                places.push(place);
                (flat.variables[place].lower, flat.variables[place].upper) = (lower, upper);
            }
        }
    }
    let model = Model::new(ModelData {
        first: flat,
        ..ModelData::default()
    })
    .ok()?;
    Some(Flat { model, places })
}
