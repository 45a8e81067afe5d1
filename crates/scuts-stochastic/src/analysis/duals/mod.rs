//! The duals, reduced costs and slacks of a solution, with its integers fixed.
//!
//! Each constraint gets a *shift*: a variable that is fixed at 0 and raises its sides. The dual is
//! that variable's reduced cost, however the constraint is scaled and lifted on its way to a solver.

mod fixed;
mod optimum;
mod slacks;

use std::time::{Duration, Instant};

use scuts_model::{
    Duals, Kind, Model, ModelData, Point, Prices, Solution, Stage, Term, Units, Variable,
    check_within,
};
use scuts_relax::Stop;

use self::fixed::Priced;
use self::slacks::slacks;
use super::side::Steps;
use crate::ambiguity::Risk;
use crate::progress::Progress;
use crate::settings::{Settings, SolveError};

/// After a search that used up its time limit, the duals still get this share of it, or this long.
const EXTRA_SHARE: u32 = 10;
const EXTRA_TIME: Duration = Duration::from_secs(1);

/// The optimum at the fixed integers replaces the solution if it is better by this share, and
/// violates nothing by more than the second figure.
const IMPROVEMENT: f64 = 1e-7;
const VIOLATION: f64 = 1e-9;

/// Adds the duals to a solution that has a point, or warns why not. The solve began at `started`.
///
/// They belong to the optimum at the point's integers, which replaces the point if it is better.
pub fn add_duals(
    model: &Model,
    solution: &mut Solution,
    settings: &Settings,
    started: Instant,
    report: &mut dyn FnMut(&Progress),
) -> Result<(), SolveError> {
    if let Some((point, dealt)) = solution.point.as_mut().zip(solution.dealt_recourse.take()) {
        point.second = dealt.to_vec();
    }
    let Some(point) = solution.point.clone() else {
        return Ok(());
    };
    let mut own = settings.remaining(started);
    own.time_limit = (own.time_limit.zip(settings.time_limit))
        .map(|(left, all)| left.max(all / EXTRA_SHARE).max(EXTRA_TIME));
    let (objective, bound, gap) = (solution.objective, solution.bound, solution.gap());
    let nodes = solution.statistics.nodes;
    let mut report = |_: &Progress| {
        let seconds = started.elapsed().as_secs_f64();
        report(&Progress {
            seconds,
            nodes,
            objective,
            bound,
            gap,
        });
    };
    let mut steps = Steps::new(&own, &mut report);
    let (shared, is_relaxed) = (model.clone(), solution.relaxed);
    let found = steps.run(move |_, stop| {
        let _phase = scuts_mip::phase!("duals");
        price(&shared, &point, is_relaxed, stop)
    })?;
    let Some((optimum, mut duals)) = found.flatten() else {
        match steps.limit {
            Some(limit) => tracing::warn!("no duals: their solve ended with {}", limit.name()),
            None => tracing::warn!(
                "no duals: the problem with the integers fixed could not be solved reliably"
            ),
        }
        return Ok(());
    };
    if !is_relaxed {
        adopt_if_better(model, solution, optimum);
    }
    if let Some(point) = &solution.point {
        [duals.first.slacks, duals.second.slacks] = slacks(model, point);
    }
    solution.duals = Some(duals);
    solution.statistics.seconds = started.elapsed().as_secs_f64();
    Ok(())
}

fn adopt_if_better(model: &Model, solution: &mut Solution, point: Point) {
    let (sign, checked) = (model.sense.sign(), check_within(model, &point, VIOLATION));
    let gains = |old: f64| sign * (old - checked.objective) > IMPROVEMENT * old.abs();
    let passes = |bound: f64| sign * (bound - checked.objective) > 0.0;
    if !checked.is_within(VIOLATION)
        || !solution.objective.is_some_and(gains)
        || solution.bound.is_some_and(passes)
    {
        return;
    }
    tracing::info!(
        "The solve for the duals improved the objective to {}",
        checked.objective
    );
    if model.ambiguity.is_some() {
        let worst = Risk::of(model).worst(&model.sense.minimised(&checked.costs));
        solution.worst_case = worst.distribution.into_owned();
    }
    (solution.objective, solution.costs) = (Some(checked.objective), checked.costs);
    solution.point = Some(point);
}

/// The optimum at the integers of a point, and its prices without the slacks.
fn price(model: &Model, point: &Point, is_relaxed: bool, stop: &Stop) -> Option<(Point, Duals)> {
    let shifted = with_shifts(model)?;
    let widths = |model: &Model| [&model.first, &model.second].map(|stage| stage.variables.len());
    let (own, all, count) = (widths(model), widths(&shifted), model.scenarios.len());
    let resized = |point: &Point, from: [usize; 2], to: [usize; 2]| Point {
        first: resize_rows(&point.first, 1, from[0], to[0]),
        second: resize_rows(&point.second, count, from[1], to[1]),
    };
    let point = resized(point, own, all);
    let is_fixed = |index: usize| match index.checked_sub(all[0]) {
        None => index >= own[0] || (!is_relaxed && model.first.variables[index].is_integer()),
        Some(j) => j >= own[1] || (!is_relaxed && model.second.variables[j].is_integer()),
    };
    let is_fixed: Vec<bool> = (0..all[0] + all[1]).map(is_fixed).collect();

    let solve_in = |units: Units| {
        let Priced { values, mut rates } = fixed::solve(
            &shifted.in_units(&units),
            &units.inward(&point),
            &is_fixed,
            stop,
        )?;
        for rate in rates.first.iter_mut().chain(&mut rates.second) {
            // Adding zero turns -0 into 0.
            *rate = model.sense.sign() * units.cost() * *rate + 0.0;
        }
        // A rate is per unit of its variable, so it converts the other way round.
        Some((units.outward(&values), units.inward(&rates)))
    };
    let (values, rates) =
        solve_in(Units::from_data(&shifted)).or_else(|| solve_in(Units::given(&shifted)))?;

    let prices = |stage: &Stage, rates: &[f64], width: usize| {
        let mut prices = Prices {
            names: stage.requirement_names(),
            ..Prices::default()
        };
        for rates in rates.chunks(width.max(1)) {
            let (variables, shifts) = rates.split_at(stage.variables.len());
            prices.reduced_costs.extend(variables);
            prices.duals.extend(&shifts[..prices.names.len()]);
        }
        prices
    };
    let duals = Duals {
        first: prices(&model.first, &rates.first, all[0]),
        second: prices(&model.second, &rates.second, all[1]),
    };
    Some((resized(&values, all, own), duals))
}

/// Cuts or pads with zeros each of `count` rows, from one width to another.
fn resize_rows(values: &[f64], count: usize, from: usize, to: usize) -> Vec<f64> {
    let row = |row: usize| {
        let padded = values[row * from..][..from]
            .iter()
            .copied()
            .chain(std::iter::repeat(0.0));
        padded.take(to)
    };
    (0..count).flat_map(row).collect()
}

/// The model with a shift for each constraint and limited norm, after the variables of its stage.
///
/// Under an ambiguity set, one more in the second stage shifts the scenario's cost. Its reduced cost
/// is the scenario's probability in the worst distribution.
fn with_shifts(model: &Model) -> Option<Model> {
    let mut data = ModelData::clone(model);
    let old_width = data.first.variables.len();
    let added = data.first.constraints.len() + data.first.limited_norms().count();
    for term in data
        .second
        .terms_mut()
        .filter(|term| term.variable >= old_width)
    {
        term.variable += added;
    }
    // More underscores than any variable's name starts with.
    let names = model.first.variables.iter().chain(&model.second.variables);
    let underscores = names.map(|it| it.name.bytes().take_while(|&byte| byte == b'_').count());
    let prefix = "_".repeat(1 + underscores.max().unwrap_or(0));

    let cost_shift = model.ambiguity.as_ref().map(|_| model.sense.sign());
    let stages = [
        (&mut data.first, 0, None),
        (&mut data.second, old_width + added, cost_shift),
    ];
    for (stage, start, cost_shift) in stages {
        let mut shift = |terms: &mut Vec<Term>, coefficient: f64| {
            let variable = start + stage.variables.len();
            terms.push(Term {
                variable,
                coefficient: coefficient.into(),
            });
            // An integer keeps its unit, and has no say in the scale of a continuous row.
            stage.variables.push(Variable {
                name: format!("{prefix}{variable}"),
                kind: Kind::Integer,
                lower: 0.0.into(),
                upper: 0.0.into(),
            });
        };
        for row in &mut stage.constraints {
            shift(&mut row.terms, -1.0);
        }
        for limit in stage
            .norms
            .iter_mut()
            .filter_map(|norm| norm.role.limits_mut().first_mut())
        {
            shift(&mut limit.terms, 1.0);
        }
        if let Some(coefficient) = cost_shift {
            shift(&mut stage.objective.terms, coefficient);
        }
    }
    Model::new(data).ok()
}
