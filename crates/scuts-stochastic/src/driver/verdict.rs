//! The second opinion that `infeasible` and `unbounded` need before they are reported.

use scuts_model::{Affine, Method, Model, ModelData, Point, Units, check_relaxed};

use super::method::run_method;
use crate::progress::Tracker;
use crate::run::{Ending, Run};
use crate::settings::Settings;
use crate::trace::say;
use scuts_mip::escape::Escape;

/// The search without costs gets this many nodes, and this many more for each of the first search.
const SPARE_NODES: u64 = 1000;
const NODES_PER_NODE: u64 = 10;

/// A path is followed to these multiples of the size of its start.
const DISTANCES: [f64; 3] = [1e2, 1e6, 1e10];

/// The multiples of a path's bend that are tried.
const BENDS: [f64; 5] = [1.0, 1e6, 1e12, 1e18, 1e24];

/// Solves the model again without its costs, and so without optimality cuts, whose steep slopes
/// are what can make a feasible master look infeasible.
pub(crate) fn confirm_infeasible(run: Run<'_>) -> Ending {
    let first_nodes = run.tracker.nodes();
    let nodes = SPARE_NODES + NODES_PER_NODE * first_nodes;
    match find_any_point(run, nodes) {
        (Some(point), _) => {
            // The tracker takes the infinite bound for the fault that it is.
            run.tracker
                .offer_in_given_units(run.model.in_given_units().outward(point));
            run.tracker.discard_bound();
            Ending::Open
        }
        // A search that finds no point in ten times the nodes has nothing to hold against the proof.
        (None, Ending::Infeasible | Ending::NodeLimit) => Ending::Infeasible,
        (None, _) => {
            run.tracker.discard_bound();
            Ending::Open
        }
    }
}

/// With an improving path the model is unbounded if it is feasible at all. So this finds any
/// solution, and has the checker follow the path from there.
pub(crate) fn confirm_unbounded(run: Run<'_>, escape: &Escape<Point>) -> Ending {
    let start = run.tracker.point().filter(|_| !run.settings.relax);
    let start = match start {
        Some(start) => start,
        None => {
            say!(
                run,
                "The relaxation has an improving ray; looking for a feasible point, which would make the model unbounded"
            );
            match find_any_point(run, run.nodes_left()) {
                (Some(point), _) => run
                    .model
                    .units()
                    .map_or(point.clone(), |units| units.inward(&point)),
                (None, ending @ (Ending::Infeasible | Ending::NodeLimit)) => return ending,
                (None, _) => return Ending::Open,
            }
        }
    };
    let bends = &BENDS[..if escape.bend.is_some() {
        BENDS.len()
    } else {
        1
    }];
    if bends
        .iter()
        .any(|&bend| falls_along(run.model, &start, escape, bend))
    {
        return Ending::Unbounded;
    }
    say!(run, "The checker cannot follow the relaxation's ray");
    Ending::Open
}

/// Whether the path stays feasible, and the objective keeps falling, as far as it is followed.
fn falls_along(model: &Model, start: &Point, escape: &Escape<Point>, bend: f64) -> bool {
    let size = start
        .first
        .iter()
        .chain(&start.second)
        .fold(1.0, |size: f64, value| size.max(value.abs()));
    let mut last = model.sense.sign() * check_relaxed(model, start).objective;
    DISTANCES.iter().all(|distance| {
        let (mut point, length) = (start.clone(), distance * size);
        let curve = escape
            .bend
            .iter()
            .map(|direction| (direction, bend * length * length));
        for (direction, length) in [(&escape.ray, length)].into_iter().chain(curve) {
            let values = point.first.iter_mut().chain(&mut point.second);
            values
                .zip(direction.first.iter().chain(&direction.second))
                .for_each(|(value, step)| *value += length * step);
        }
        let checked = check_relaxed(model, &point);
        let value = model.sense.sign() * checked.objective;
        checked.is_feasible_relaxed() && value < std::mem::replace(&mut last, value)
    })
}

/// Searches the model without its costs. A point is in the user's units.
fn find_any_point(run: Run<'_>, nodes: u64) -> (Option<Point>, Ending) {
    let method = match run.tracker.method() {
        Method::Benders | Method::Boxes => Method::Auto,
        _ => Method::Extensive,
    };
    let mut data = ModelData {
        ambiguity: None,
        ..ModelData::clone(run.model.in_given_units())
    };
    for stage in [&mut data.first, &mut data.second] {
        stage.objective = Affine::default();
        stage.norms.retain(|norm| norm.role.weight().is_none());
    }
    let Ok(costless) = Model::new(data) else {
        return (None, Ending::Open);
    };
    // The relaxation of no-scut is not that of the other methods.
    let keeps_method = run.settings.relax && run.settings.method == Method::NoScut;
    let settings = &Settings {
        method: if keeps_method { Method::NoScut } else { method },
        node_limit: Some(nodes),
        start: None,
        ..run.settings.clone()
    };
    let model = &costless.in_units(
        &run.model
            .units()
            .cloned()
            .unwrap_or_else(|| Units::given(&costless)),
    );
    let tracker = &Tracker::silent(&costless);
    tracker.enter(model);
    let ending = run_method(Run::new(model, settings, tracker, run.stop));
    (
        tracker.point_in_given_units(),
        ending.unwrap_or(Ending::Open),
    )
}
