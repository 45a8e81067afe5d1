//! Why a model is infeasible or unbounded.
//!
//! A conflict is found among the scenarios first, so that only the few which matter are ever written
//! out together. It is then cut down constraint by constraint, and proven infeasible at every step.

mod conflict;
mod filter;
mod flat;
mod ray;
mod scenarios;

use std::sync::{Arc, Mutex, PoisonError};

use scuts_model::{Model, Status};
use scuts_relax::Stop;
use tracing::info;

use self::scenarios::Feasibility;
use super::side::{Steps, solve_silently};
use crate::progress::Progress;
use crate::settings::{Settings, SolveError};

/// Why a model has no optimum, if it has none.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The model's status, or the limit that ended the work.
    pub status: Status,
    /// The constraints of a conflict. With its `bounds`, and with the integer variables kept integer,
    /// they are proven infeasible. After a limit they are the smallest such set so far, if any.
    pub constraints: Vec<Requirement>,
    /// The bounds of the conflict, by their variables' names.
    pub bounds: Vec<Requirement>,
    /// Whether it is proven that the conflict ends when any one of its members is dropped.
    pub is_minimal: bool,
    /// Whether the conflict is known to end when the variables may be fractional.
    pub needs_integrality: bool,
    /// The variables that move along a ray on which the objective improves for ever. The largest moves by 1.
    pub ray: Vec<Direction>,
    /// The variables that must also grow, with the square of the distance along the ray, and at no cost.
    pub bend: Vec<Direction>,
}

/// A constraint, or the bounds of a variable.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Requirement {
    /// Its name. The third constraint of a stage is `row3` if it has none, and a norm `norm3`.
    pub name: String,
    /// Its scenario, counted from 0, unless it is of the first stage.
    pub scenario: Option<usize>,
    /// Its lower side, if that takes part in the conflict.
    pub lower: Option<f64>,
    /// Its upper side, if that takes part. A norm has neither.
    pub upper: Option<f64>,
}

/// A variable's part in a ray.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Direction {
    /// The variable.
    pub name: String,
    /// Its scenario, counted from 0, unless it is of the first stage.
    pub scenario: Option<usize>,
    /// How far it moves in one step.
    pub direction: f64,
}

impl Explanation {
    /// One that has nothing but a status.
    fn bare(status: Status) -> Self {
        Self {
            status,
            constraints: Vec::new(),
            bounds: Vec::new(),
            is_minimal: false,
            needs_integrality: false,
            ray: Vec::new(),
            bend: Vec::new(),
        }
    }
}

/// What the parts of the search share.
#[derive(Clone, Copy)]
struct Inquiry<'a> {
    model: &'a Model,
    settings: &'a Settings,
    stop: &'a Stop,
    /// Takes each better explanation, so that a limit finds one at hand.
    publish: &'a dyn Fn(Explanation),
}

/// Finds a minimal conflict or an improving ray. A model that has neither is solved.
pub fn explain(
    model: &Model,
    settings: &Settings,
    report: &mut dyn FnMut(&Progress),
) -> Result<Explanation, SolveError> {
    let best = Arc::new(Mutex::new(Explanation::bare(Status::NumericalTrouble)));
    let mut steps = Steps::new(settings, report);
    let (model, shared) = (model.clone(), best.clone());
    steps.run(move |settings, stop| {
        let publish = &|found| *shared.lock().unwrap_or_else(PoisonError::into_inner) = found;
        inquire(Inquiry {
            model: &model,
            settings,
            stop,
            publish,
        });
    })?;
    steps.tell(None, None);
    let mut found = best.lock().unwrap_or_else(PoisonError::into_inner).clone();
    if found.status != Status::Optimal && !found.is_minimal && found.ray.is_empty() {
        found.status = steps.limit.unwrap_or(found.status);
    }
    Ok(found)
}

fn inquire(inquiry: Inquiry<'_>) {
    let Inquiry {
        model,
        settings,
        stop,
        publish,
    } = inquiry;
    match scenarios::feasibility(inquiry) {
        Feasibility::Infeasible { scenarios, nodes } => {
            return conflict::minimise(inquiry, scenarios, nodes);
        }
        Feasibility::Feasible(point) => {
            info!("The model is feasible; looking for an improving ray");
            if let Some(found) = ray::by_scenario(inquiry, &point) {
                return publish(found);
            }
        }
        Feasibility::Unknown => {}
    }
    info!("Solving the whole model");
    let (status, tracker) = solve_silently(model, settings, stop);
    publish(Explanation::bare(
        status.unwrap_or(Status::NumericalTrouble),
    ));
    match status {
        Some(Status::Infeasible) => {
            conflict::minimise(
                inquiry,
                (0..model.scenarios.len()).collect(),
                tracker.nodes(),
            );
        }
        Some(Status::Unbounded) => ray::of_extensive_form(inquiry)
            .into_iter()
            .for_each(publish),
        _ => {}
    }
}
