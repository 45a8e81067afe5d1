//! The driver: solves a model in one set of units after another, until one gives a verdict.

mod large_bounds;
mod method;
mod race;
mod serve;
mod start;
mod supervise;
mod verdict;

use scuts_cuts::with_hidden_norms;
use scuts_model::{Method, Reading, Status, Units};

use self::large_bounds::without_large_bounds;
pub use self::method::routes;
use self::method::run_method;
pub use self::serve::serve;
use self::start::try_start;
pub(crate) use self::supervise::supervise;
pub use self::supervise::{limit_reached, solve, solve_with_progress};
use self::verdict::{confirm_infeasible, confirm_unbounded};
use crate::recourse::Recipe;
use crate::run::{Ending, Run};
use crate::settings::SolveError;
use crate::trace::say;

/// The most sets of units in which a model is tried.
const MOST_UNITS: usize = 4;

/// Solves the model. Returns no status if the gap is open after a stop or a failure.
pub(crate) fn decide(run: Run<'_>) -> Result<Option<Status>, SolveError> {
    if let Some(start) = run.settings.start.as_ref().filter(|_| !run.settings.relax) {
        try_start(run, start);
    }
    if run.tracker.is_resumed() && run.is_optimal() {
        return Ok(Some(Status::Optimal));
    }
    let adds_cuts = run.settings.method != Method::NoScut;
    if let Some(model) = &adds_cuts.then(|| with_hidden_norms(run.model)).flatten() {
        for reading in model.readings() {
            match reading {
                Reading::AbsoluteValues(count) => say!(
                    run,
                    "Absolute values: {count} in each scenario are written as linear rows, and read as norms"
                ),
                reading => say!(run, "Squares: {}", reading.sentence()),
            }
        }
        let recipe = run.recipe.map(|_| Recipe {
            has_hidden_norms: true,
            ..Recipe::default()
        });
        let status = try_units(Run {
            model,
            recipe: recipe.as_ref(),
            ..run
        })?;
        if status.is_some() || run.stop.requested() {
            return Ok(status);
        }
    }
    try_units(run)
}

fn try_units(run: Run<'_>) -> Result<Option<Status>, SolveError> {
    let mut tried = vec![Units::from_data(run.model)];
    loop {
        let units = &tried[tried.len() - 1];
        let model = &run.model.in_units(units);
        let recipe = run.recipe.map(|recipe| Recipe {
            units: Some(units.clone()),
            ..recipe.clone()
        });
        let debug_solution = run
            .debug_solution
            .map(|debug_solution| debug_solution.within(model));
        match solve_in_units(Run {
            model,
            debug_solution: debug_solution.as_ref(),
            recipe: recipe.as_ref(),
            ..run
        })? {
            Ending::Optimal => return Ok(Some(Status::Optimal)),
            Ending::Infeasible => return Ok(Some(Status::Infeasible)),
            Ending::Unbounded => return Ok(Some(Status::Unbounded)),
            Ending::Approximate => return Ok(Some(Status::Approximate)),
            Ending::NodeLimit => return Ok(Some(Status::NodeLimit)),
            Ending::TooLarge => return Ok(Some(Status::MemoryLimit)),
            Ending::Ray | Ending::Escape(_) | Ending::Open => {}
        }
        let Some(units) = other_units(run, &tried).filter(|_| !run.stop.requested()) else {
            return Ok(None);
        };
        say!(run, "The gap is still open; solving again in other units");
        tried.push(units);
    }
}

/// Units that have not been tried: those that fit the incumbent, or else the user's own.
fn other_units(run: Run<'_>, tried: &[Units]) -> Option<Units> {
    run.tracker.enter(run.model);
    let refitted = run
        .tracker
        .point()
        .map(|point| tried[0].refitted(run.model, &point, run.tracker.objective()));
    let mut candidates = refitted.into_iter().chain([Units::given(run.model)]);
    candidates
        .find(|units| tried.len() < MOST_UNITS && !tried.iter().any(|old| old.agree_with(units)))
}

/// Solves a restated model, at first without its large bounds, and confirms a verdict on all of it.
fn solve_in_units(run: Run<'_>) -> Result<Ending, SolveError> {
    if let Some(units) = run.model.units() {
        let rescaled = units
            .variables()
            .iter()
            .filter(|&&unit| unit != 1.0)
            .count();
        if rescaled > 0 || units.cost() != 1.0 {
            say!(
                run,
                "Scaling: {rescaled} variables in other units; costs in units of {:.1e}",
                units.cost()
            );
        }
    }
    let mut ending = Ending::Open;
    // The tracker checks points against the true model, and a relaxation's bound holds for it.
    if !run.settings.relax
        && let Some(model) = &without_large_bounds(run.model)
    {
        say!(
            run,
            "Setting aside the large bounds, unless they turn out to matter"
        );
        run.tracker.enter(model);
        let recipe = run.recipe.map(|recipe| Recipe {
            is_loosened: true,
            ..recipe.clone()
        });
        ending = run_method(Run {
            model,
            recipe: recipe.as_ref(),
            ..run
        })?;
    }
    run.tracker.enter(run.model);
    if matches!(ending, Ending::Ray | Ending::Escape(_) | Ending::Open) {
        ending = if run.stop.requested() {
            Ending::Open
        } else {
            run_method(run)?
        };
    }
    Ok(match ending {
        Ending::Infeasible => confirm_infeasible(run),
        Ending::Escape(escape) => confirm_unbounded(run, &escape),
        ending => ending,
    })
}
