//! The methods that search the extensive form.

use scuts_cuts::presolve::{Fate, Reduced, presolve};
use scuts_cuts::{Extensive, Formulation, Hull, Relax};
use scuts_model::{Method, Point, Program};

use crate::flat::{Engine, Flat};
use crate::gap::resolution;
use crate::linear::{RootCuts, with_root_cuts};
use crate::recourse::{Precision, Recourse, Risk};
use crate::route::{Ending, Run, solve_continuous};
use crate::settings::NodeSolver;
use crate::trace::{phase, say};
use crate::tree::{End, Search, Searched};
use crate::witness::Watch;

/// The share of the gap that recovering the recourse may lose, and that `with-scuts` leaves open
/// in its relaxed problem, so that together they stay within the gap.
const GAP_SHARE: f64 = 0.25;

/// Builds the extensive form of a method and searches it.
pub(crate) fn solve(run: Run<'_>, formulation: &Formulation, method: Method) -> Ending {
    let _phase = phase!("formulation");
    let extensive = formulation.extensive(if method == Method::WithScuts {
        Relax::Paper
    } else {
        Relax::Exact
    });
    let program = &extensive.program;
    let engine = engine(run, method, program);
    say!(
        run,
        "Extensive form: {} rows, {} columns ({} integer, {} more relaxed), {} nonzeros, {} cones; nodes solved by {}",
        program.rows(),
        program.columns(),
        program.integer.iter().filter(|&&integer| integer).count(),
        extensive.relaxed,
        program.matrix.nnz(),
        program.cones.len(),
        if engine == Engine::Clarabel {
            "Clarabel"
        } else {
            "the dual simplex"
        },
    );
    if run.settings.relax {
        let mut continuous = program.clone();
        continuous.integer.fill(false);
        let (outcome, point) = solve_continuous(run, &continuous, engine);
        return run.end_relaxation(
            outcome,
            point.map(|point| (unpack(run, &extensive, &point), program.objective(&point))),
        );
    }

    let (reduced, watch) = reduce(run, &extensive);
    let Some(Reduced {
        program, postsolve, ..
    }) = &reduced
    else {
        return run.end_search(&Searched::INFEASIBLE);
    };
    let program: &Program = program;
    let cuts = if method == Method::NoScut {
        RootCuts::LINEAR
    } else {
        RootCuts::ALL
    };
    let strengthened;
    let program = if engine == Engine::Clarabel
        && (program.cones.is_empty() || formulation.has_mixed_rows())
        && program.integer.contains(&true)
    {
        let (before, bound);
        (strengthened, [before, bound]) =
            with_root_cuts(program, cuts, run.gap(), run.stop, watch.as_ref());
        say!(
            run,
            "General cuts at the root: {}",
            strengthened.rows() - program.rows()
        );
        run.board
            .record_root_cuts(strengthened.rows() - program.rows(), before, bound);
        run.board.raise_bound(bound);
        &strengthened
    } else {
        program
    };

    let is_relaxed = |scenario: usize| match formulation.hull(scenario) {
        Hull::Exact => true,
        Hull::Approximate => method == Method::WithScuts,
        Hull::Continuous | Hull::Unrecognised => false,
    };
    let mut scenarios = 0..run.model.scenarios.len();
    let approximates = method == Method::WithScuts
        && scenarios.any(|scenario| formulation.hull(scenario) == Hull::Approximate);
    let precision = |value: f64| Precision::new(GAP_SHARE * run.gap().at(value), u64::MAX);
    let judge = |columns: &[f64]| {
        let mut point = unpack(run, &extensive, &postsolve.restore(columns));
        let relaxed = program.objective(columns);
        round_integers(run, &mut point);
        let mut value = run.board.offer(point.clone());
        // A relaxed scenario's point may lie inside its optimal face, or be fractional for good.
        if extensive.relaxed > 0
            && value.is_none_or(|value| value - relaxed > resolution(value))
            && Recourse::new(formulation, run.stop).recover(
                &point.first,
                &mut point.second,
                is_relaxed,
                precision(relaxed),
            )
        {
            value = value
                .into_iter()
                .chain(run.board.offer(point))
                .reduce(f64::min);
        }
        // The paper's method searches the relaxed problem, whatever the recourse then costs.
        if approximates {
            Some(value.map_or(relaxed, |value| value.min(relaxed)))
        } else {
            value
        }
    };
    let gap = if approximates {
        run.gap().times(GAP_SHARE)
    } else {
        run.gap()
    };
    let name = |column: usize| name(run, &extensive, postsolve.kept()[column]);
    let search = Search::new(program, gap, run.nodes_left(), run.stop)
        .reporting_to(run.board, &name)
        .below(run.ceiling())
        .watching(watch);
    let searched = search.run(Flat::new(program, engine, &judge, run.stop).separating(cuts));

    // The objective does not press on a scenario without weight, so its recourse can be far from its best.
    let is_slack =
        |scenario: usize| run.model.ambiguity.is_some() || Risk::of(run.model).ignores(scenario);
    if searched.end == End::Exhausted
        && (0..run.model.scenarios.len()).any(is_slack)
        && let Some(mut point) = run.board.point()
    {
        let precision = Precision {
            nodes: 1000,
            ..precision(0.0)
        };
        Recourse::new(formulation, run.stop).recover(
            &point.first,
            &mut point.second,
            is_slack,
            precision,
        );
        run.board.replace(point);
    }
    let own_value = searched
        .incumbent
        .as_ref()
        .map_or(f64::INFINITY, |incumbent| incumbent.value);
    match run.end_search(&searched) {
        Ending::Open
            if approximates
                && searched.end == End::Exhausted
                && run.gap().is_closed(own_value, searched.bound) =>
        {
            Ending::Approximate
        }
        ending => ending,
    }
}

/// Presolves the extensive form, which leaves nothing if it is infeasible, and follows the debug
/// solution into the reduced columns.
fn reduce<'a, 'r>(
    run: Run<'r>,
    extensive: &'a Extensive,
) -> (Option<Reduced<'a>>, Option<Watch<'r>>) {
    let known = run.witness.map_or_else(Vec::new, |witness| {
        let variables = run.model.second.variables.len();
        let columns = (extensive.starts.iter()).flat_map(|&start| start..start + variables);
        let Point { first, second } = &witness.point;
        let first = first.iter().copied().enumerate();
        first.chain(columns.zip(second.iter().copied())).collect()
    });
    let _phase = phase!("presolve");
    let original = &extensive.program;
    let (reduced, fate) = presolve(original, &known, &|| run.stop.requested());
    match &reduced {
        None => say!(run, "Presolve: no point is feasible"),
        Some(Reduced {
            program, tightened, ..
        }) => say!(
            run,
            "Presolve: {} -> {} rows, {} -> {} columns, {} -> {} nonzeros, {} -> {} cones; {} bounds and {} coefficients tightened, {} implied integers",
            original.rows(),
            program.rows(),
            original.columns(),
            program.columns(),
            original.matrix.nnz(),
            program.matrix.nnz(),
            original.cones.len(),
            program.cones.len(),
            tightened.bounds,
            tightened.coefficients,
            tightened.integers,
        ),
    }
    let watch = run.witness.and_then(|witness| {
        match fate {
            Fate::Kept(known) => return Some(Watch { witness, known }),
            Fate::LeftBehind(step) => {
                witness.judge(format_args!("{step} in presolve"), f64::NEG_INFINITY);
            }
            Fate::Lost(step) => witness.blame(format_args!("{step} in presolve")),
        }
        None
    });
    (reduced, watch)
}

fn engine(run: Run<'_>, method: Method, program: &Program) -> Engine {
    if method == Method::Extensive {
        return Engine::Simplex;
    }
    match run.settings.node_solver {
        NodeSolver::Simplex if program.cones.is_empty() => Engine::Simplex,
        NodeSolver::Simplex => {
            tracing::warn!(
                "the model has cones, so Clarabel solves the nodes instead of the simplex"
            );
            Engine::Clarabel
        }
        NodeSolver::Clarabel => Engine::Clarabel,
    }
}

/// The variable and the scenario of a column of the extensive form.
fn name(run: Run<'_>, extensive: &Extensive, column: usize) -> (String, Option<String>) {
    let scenario = extensive
        .starts
        .partition_point(|&start| start <= column)
        .checked_sub(1);
    let variable = match scenario {
        Some(scenario) => run
            .model
            .second
            .variables
            .get(column - extensive.starts[scenario]),
        None => run.model.first.variables.get(column),
    };
    (
        variable.map_or_else(
            || format!("(auxiliary column {column})"),
            |variable| variable.name.clone(),
        ),
        scenario.map(|scenario| run.model.scenarios.name(scenario).into_owned()),
    )
}

/// The model's variables among the columns of the extensive form.
fn unpack(run: Run<'_>, extensive: &Extensive, columns: &[f64]) -> Point {
    let variables = run.model.second.variables.len();
    Point {
        first: columns[..run.model.first.variables.len()].to_vec(),
        second: extensive
            .starts
            .iter()
            .flat_map(|&start| &columns[start..start + variables])
            .copied()
            .collect(),
    }
}

/// Rounds the second-stage integers, which the extensive form may have relaxed.
fn round_integers(run: Run<'_>, point: &mut Point) {
    for (value, variable) in point
        .second
        .iter_mut()
        .zip(run.model.second.variables.iter().cycle())
    {
        if variable.is_integer() {
            *value = value.round() + 0.0;
        }
    }
}
