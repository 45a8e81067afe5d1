//! Chooses the method and runs it.

use scuts_cuts::Formulation;
use scuts_mip::phase;
use scuts_model::Method;

use crate::recourse::{Capacities, can_be_joint};
use crate::run::{Ending, Run};
use crate::settings::SolveError;
use crate::trace::{record, say};
use crate::{boxes, extensive, recourse};

/// Chooses the method and runs it, with the extensive form behind the decomposition.
pub(super) fn run_method(run: Run<'_>) -> Result<Ending, SolveError> {
    let Run {
        model,
        settings,
        tracker,
        ..
    } = run;
    let structure = phase!("structure");
    let formulation = if settings.method == Method::NoScut {
        Formulation::plain(model)
    } else {
        let scenarios = settings.convexify.unwrap_or(usize::MAX);
        let formulation = match settings.relax {
            true => Formulation::with_fixed_cuts(model, scenarios),
            false => Formulation::with_cuts(model, scenarios),
        };
        say!(
            run,
            "Structure: {}. {}",
            formulation.convexification().name(),
            formulation.reason()
        );
        say!(run, "Scenario cuts: {}", formulation.cuts());
        formulation
    };
    drop(structure);
    let reason = if settings.method == Method::NoScut {
        "The method no-scut adds no scenario cuts."
    } else {
        formulation.reason()
    };
    record!(
        "structure",
        convexification = formulation.convexification().name(),
        reason,
        cuts = formulation.cuts()
    );
    let (method, directions) = choose(run, &formulation)?;
    if let Some(debug_solution) = run.debug_solution {
        recourse::audit(
            &formulation,
            &debug_solution.point,
            &debug_solution.solution,
            run.stop,
        );
    }
    tracker.describe(method, formulation.cuts());
    let mut ending = match method {
        Method::Benders => super::race::solve(run, &formulation),
        Method::Boxes => boxes::solve(run, &formulation, &directions),
        _ => return Ok(extensive::solve(run, &formulation, method)),
    };
    if matches!(ending, Ending::Ray | Ending::Open) && !run.stop.requested() {
        let cause = match ending {
            _ if method == Method::Boxes => "The search over boxes is not closing the gap",
            Ending::Ray => "The decomposition found no finite bound",
            _ => "The decomposition could not close the gap reliably",
        };
        say!(run, "{cause}; going on with the extensive form");
        tracker.enter(model);
        tracker.describe(Method::Extensive, formulation.cuts());
        ending = extensive::solve(run, &formulation, Method::Extensive);
    }
    Ok(ending)
}

/// The method and, for the search over boxes, the direction in which each tender helps.
fn choose(run: Run<'_>, formulation: &Formulation) -> Result<(Method, Vec<f64>), SolveError> {
    let obstacle = obstacle_to_decomposition(run, formulation);
    let asked = run.settings.method;
    let may_search_boxes = !run.settings.relax
        && (asked == Method::Boxes || (asked == Method::Auto && obstacle.is_some()));
    let directions = may_search_boxes.then(|| boxes::directions(formulation));
    let (method, why) = match (asked, obstacle) {
        (Method::Boxes, _) => match directions {
            Some(Err(reason)) => {
                return Err(SolveError::Method(format!(
                    "boxes cannot solve this model: {reason}; use the method auto"
                )));
            }
            Some(Ok(_)) => (Method::Boxes, String::new()),
            None => (
                Method::Extensive,
                ", because boxes have no continuous relaxation".to_owned(),
            ),
        },
        (Method::Auto, Some(obstacle)) if matches!(directions, Some(Ok(_))) => (
            Method::Boxes,
            format!(", because {obstacle}, and its cost is a step function of the linking rows"),
        ),
        (Method::Benders, Some(obstacle)) if run.model.is_two_stage() && !run.settings.relax => {
            return Err(SolveError::Method(format!(
                "benders cannot be exact on this model: {obstacle}; use the method auto"
            )));
        }
        (Method::Auto | Method::Benders, Some(obstacle)) => {
            (Method::Extensive, format!(", because {obstacle}"))
        }
        (Method::Auto, None) => (
            Method::Benders,
            ", because the scenarios separate once the first stage is fixed".to_owned(),
        ),
        (method, _) => (method, String::new()),
    };
    say!(run, "Method: {}{why}", method.name());
    match &run.settings.ranks {
        Some(ranks) if method == Method::Benders && !run.settings.relax => {
            say!(run, "Ranks: {} share the scenarios", ranks.size())
        }
        Some(ranks) => say!(
            run,
            "Ranks: this cannot be shared out, so it runs on rank 0 of {}, and the others wait",
            ranks.size()
        ),
        None => {}
    }
    Ok((method, directions.and_then(Result::ok).unwrap_or_default()))
}

/// What `auto` will use besides the scenario cuts, each as a sentence.
pub fn routes(formulation: &Formulation) -> Vec<String> {
    if !formulation.model().is_two_stage() {
        Vec::new()
    } else if continuous_link(formulation).is_some() {
        vec![boxes::directions(formulation).map_or_else(
            |reason| format!("The extensive form is searched, and not boxes of the linking rows: {reason}."),
            |_| "Boxes of the linking rows are searched, since the recourse cost is a monotone step function of them.".to_owned(),
        )]
    } else {
        let describe = |found: Capacities| {
            format!(
                "{} capacity rows in each scenario strengthen the Benders cuts.",
                found.count()
            )
        };
        let has_gap = |scenario| !formulation.hull(scenario).is_tight();
        let inner_cuts = || {
            ((0..formulation.model().scenarios.len()).any(has_gap) && can_be_joint(formulation)).then(|| {
                "General cuts inside the scenarios strengthen the Benders cuts, if a trial at the root speaks for them.".to_owned()
            })
        };
        Capacities::find(formulation)
            .map(describe)
            .or_else(inner_cuts)
            .into_iter()
            .collect()
    }
}

/// Why the model is not to be decomposed, if anything speaks against it.
fn obstacle_to_decomposition(run: Run<'_>, formulation: &Formulation) -> Option<String> {
    let model = run.model;
    if !model.is_two_stage() {
        return Some("the model has one stage".to_owned());
    }
    if run.settings.relax {
        return (!formulation.first_stage().cones.is_empty())
            .then(|| "the first stage has cones".to_owned());
    }
    continuous_link(formulation)
}

/// A continuous first-stage variable that enters integer recourse, in words.
fn continuous_link(formulation: &Formulation) -> Option<String> {
    let model = formulation.model();
    let mut linking = formulation
        .tenders()
        .variables()
        .iter()
        .map(|&variable| &model.first.variables[variable]);
    let continuous =
        linking.find(|variable| !variable.is_integer() && variable.lower != variable.upper)?;
    let scenario =
        (0..model.scenarios.len()).find(|&scenario| !formulation.hull(scenario).is_tight())?;
    Some(format!(
        "the continuous variable {:?} enters the recourse, which must stay integer in scenario {:?}",
        continuous.name,
        model.scenarios.name(scenario)
    ))
}
