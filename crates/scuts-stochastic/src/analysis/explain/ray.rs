//! Finds a ray along which a feasible model's objective improves for ever.

use rayon::prelude::*;
use scuts_cuts::{Block, Formulation, Relax};
use scuts_mip::escape::{self, Escape};
use scuts_model::{Kind, Model, ModelData, Number, Point, Status, Units, check_relaxed};

use super::{Direction, Explanation, Inquiry};
use crate::analysis::side::solve_silently;

/// Up to this many scenarios the ray comes from the extensive form, where it moves the fewest variables.
const FEW_SCENARIOS: usize = 100;

/// The checker follows a ray to these multiples of the size of its start.
const DISTANCES: [f64; 3] = [1e2, 1e6, 1e10];

/// An entry of a ray below this share of the largest is round-off.
const NOISE: f64 = 1e-12;

/// A ray that the checker has followed from a solution, found without an extensive form.
pub(super) fn by_scenario(inquiry: Inquiry<'_>, start: &Point) -> Option<Explanation> {
    let model = inquiry.model;
    let follow = |ray: Option<Point>| ray.filter(|ray| improves_along(model, start, ray));
    let is_large = model.scenarios.len() > FEW_SCENARIOS;
    let ray = follow(of_one_scenario(inquiry, start))
        .or_else(|| follow(is_large.then(|| steepest(inquiry, false))?))
        .or_else(|| follow(is_large.then(|| steepest(inquiry, true))?))?;
    Some(describe(model, &Escape { ray, bend: None }))
}

/// The path of a model that is proven unbounded.
pub(super) fn of_extensive_form(Inquiry { model, stop, .. }: Inquiry<'_>) -> Option<Explanation> {
    let (first, second) = (model.first.variables.len(), model.second.variables.len());
    [Units::from_data(model), Units::given(model)]
        .iter()
        .find_map(|units| {
            let mut form = Formulation::plain(&model.in_units(units)).extensive(Relax::Exact);
            form.program.integer.fill(false);
            let path = escape::find(&form.program, stop).ok()?.map(|columns| {
                let recourse = form
                    .starts
                    .iter()
                    .flat_map(|&start| &columns[start..][..second]);
                units.outward(&Point {
                    first: columns[..first].to_vec(),
                    second: recourse.copied().collect(),
                })
            });
            Some(describe(model, &path))
        })
}

/// A ray of the recourse of the first scenario that has one, and some probability.
fn of_one_scenario(Inquiry { model, stop, .. }: Inquiry<'_>, start: &Point) -> Option<Point> {
    let (formulation, width) = (Formulation::plain(model), model.second.variables.len());
    let search = |block: &mut Block, scenario: usize| {
        (model.scenarios.probabilities[scenario] > 0.0 && !stop.requested()).then_some(())?;
        formulation.fill(scenario, block);
        let program = &block.program;
        let directions = scuts_relax::recession_cone(program, &program.lower, &program.upper);
        let can_gain = |j: usize| {
            (directions.cost[j] < 0.0 && directions.upper[j] > 0.0)
                || (directions.cost[j] > 0.0 && directions.lower[j] < 0.0)
        };
        (0..directions.columns()).any(can_gain).then_some(())?;
        Some((scenario, escape::find(&directions, stop).ok()?.ray))
    };
    let scenarios = (0..model.scenarios.len()).into_par_iter();
    let (scenario, columns) = scenarios
        .map_init(Block::default, search)
        .find_map_first(|found| found)?;
    let mut ray = Point {
        first: vec![0.0; start.first.len()],
        second: vec![0.0; start.second.len()],
    };
    ray.second[scenario * width..][..width].copy_from_slice(&columns[..width]);
    Some(ray)
}

/// The best direction whose first stage, and perhaps recourse, is within -1 and 1. The directions
/// form a two-stage model of their own, which decomposes as any other does.
fn steepest(
    Inquiry {
        model,
        settings,
        stop,
        ..
    }: Inquiry<'_>,
    limits_recourse: bool,
) -> Option<Point> {
    let mut data = ModelData::clone(model);
    let recourse_reach = if limits_recourse { 1.0 } else { f64::INFINITY };
    for (stage, reach) in [(&mut data.first, 1.0), (&mut data.second, recourse_reach)] {
        let homogeneous = |side: &mut Number, reach: f64| {
            let infinite = side.fixed().filter(|side| side.is_infinite());
            *side = infinite.map_or(0.0, |side| reach.copysign(side)).into();
        };
        for variable in &mut stage.variables {
            variable.kind = Kind::Continuous;
            homogeneous(&mut variable.lower, reach);
            homogeneous(&mut variable.upper, reach);
        }
        for row in &mut stage.constraints {
            homogeneous(&mut row.lower, f64::INFINITY);
            homogeneous(&mut row.upper, f64::INFINITY);
        }
        for norm in &mut stage.norms {
            norm.rows.iter_mut().for_each(|row| row.target = 0.0.into());
            norm.role
                .limits_mut()
                .iter_mut()
                .for_each(|limit| limit.constant = 0.0.into());
        }
        stage.objective.constant = 0.0.into();
    }
    let (_, tracker) = solve_silently(&Model::new(data).ok()?, settings, stop);
    tracker
        .point()
        .filter(|_| tracker.objective() < -settings.absolute_gap)
}

/// Whether the ray stays feasible, and the objective keeps improving, as far as it is followed.
fn improves_along(model: &Model, start: &Point, ray: &Point) -> bool {
    let value = |point: &Point| {
        let checked = check_relaxed(model, point);
        checked
            .is_feasible_relaxed()
            .then(|| model.sense.sign() * checked.objective)
    };
    let step = largest(start).max(1.0) / largest(ray);
    let moved = |distance: f64| {
        let along = |from: &[f64], by: &[f64]| {
            from.iter()
                .zip(by)
                .map(|(x, d)| x + distance * step * d)
                .collect()
        };
        value(&Point {
            first: along(&start.first, &ray.first),
            second: along(&start.second, &ray.second),
        })
    };
    let [Some(near), Some(middle), Some(far)] = DISTANCES.map(moved) else {
        return false;
    };
    // A fall that only levels off would not keep its rate.
    let rate = |fall: f64, leg: usize| fall / (DISTANCES[leg + 1] - DISTANCES[leg]);
    middle < near && rate(middle - far, 1) >= rate(near - middle, 0) / 2.0
}

fn largest(point: &Point) -> f64 {
    point
        .first
        .iter()
        .chain(&point.second)
        .fold(0.0, |most, value| value.abs().max(most))
}

fn describe(model: &Model, path: &Escape<Point>) -> Explanation {
    let directions = |point: &Point| {
        let (scale, width) = (largest(point), model.second.variables.len());
        let first = model
            .first
            .variables
            .iter()
            .map(|variable| (variable, None));
        let second =
            (0..point.second.len()).map(|k| (&model.second.variables[k % width], Some(k / width)));
        let entries = first
            .chain(second)
            .zip(point.first.iter().chain(&point.second));
        let moving = entries.filter(|entry| entry.1.abs() > NOISE * scale);
        let direction = moving.map(|((variable, scenario), step)| Direction {
            name: variable.name.clone(),
            scenario,
            direction: step / scale,
        });
        direction.collect()
    };
    Explanation {
        ray: directions(&path.ray),
        bend: path.bend.as_ref().map(directions).unwrap_or_default(),
        ..Explanation::bare(Status::Unbounded)
    }
}
