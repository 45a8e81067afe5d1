//! The methods that search the extensive form.

mod form;
mod pairs;
mod reduce;
mod secants;

use scuts_cuts::{Extensive, Formulation};
use scuts_mip::presolve::Reduced;
use scuts_model::{ExtensiveSize, Method, Point, Program, memory};

use self::form::{FormSearch, GAP_SHARE};
use self::pairs::Pairs;
use self::reduce::reduce;
use self::secants::Secants;
use crate::progress::Observer;
use crate::run::{Ending, RELAXATION_GAP, Run};
use crate::settings::NodeSolver;
use crate::trace::say;
use scuts_mip::escape;
use scuts_mip::resolution;
use scuts_mip::{Domain, Gap, Occasion, Outcome, Pruning, Relaxation, Reporter, phase};
use scuts_mip::{End, Search, SearchResult};
use scuts_mip::{Engine, Monolithic};
use scuts_mip::{RootCuts, with_root_cuts};

/// A ray of a form that lacks pairs is one of the model if, under all pairs, the cost still falls
/// along it at this share of its rate in the form.
const RAY_SHARE: f64 = 0.5;

/// The form, its presolve and a solver of its root together take at least this many times its own memory.
const COPIES: u64 = 8;

/// How the solve of one form ended, and the costs at which its pairs of scenarios are to be tried.
struct Round {
    ending: Ending,
    trial: Option<Trial>,
    /// The columns at the form's optimum, if the model's gap is still open.
    optimum: Option<Vec<f64>>,
}

struct Trial {
    /// The cost of each scenario.
    costs: Vec<f64>,
    /// The ending stands if missing pairs add no more than this to their worst expectation.
    tolerance: f64,
}

impl From<Ending> for Round {
    fn from(ending: Ending) -> Self {
        Self {
            ending,
            trial: None,
            optimum: None,
        }
    }
}

/// Builds the extensive form of a method and searches it, again for as long as it lacks pairs of scenarios or secants.
pub(crate) fn solve(run: Run<'_>, formulation: &Formulation, method: Method) -> Ending {
    let _phase = phase!("formulation");
    let needed = ExtensiveSize::of(run.model).bytes().saturating_mul(COPIES);
    if let Some(shortage) = memory::shortage(needed, run.settings.memory_limit) {
        if !run.tracker.is_silent() {
            let way_out = if run.settings.method == Method::Auto {
                ""
            } else {
                "the method auto, or "
            };
            tracing::warn!(
                "the extensive form {shortage}; use {way_out}fewer scenarios, as with --sample"
            );
        }
        return Ending::TooLarge;
    }
    let mut pairs = Pairs::first(formulation, run.stop);
    let mut secants = Secants::default();
    loop {
        let form = FormSearch::new(run, formulation, method, pairs.as_ref(), &mut secants);
        let engine = engine(run, method, &form.extensive.program);
        describe(&form, engine);
        let mut round = if run.settings.relax {
            relax(&form, engine)
        } else {
            search(&form, engine)
        };
        if round.ending == Ending::Ray {
            round = follow_ray(&form);
        }
        let lacks_secants = (round.optimum)
            .is_some_and(|columns| secants.extend(&form.extensive.squares, &columns));
        let lacks_pairs = (round.trial.zip(pairs.as_mut()))
            .is_some_and(|(trial, pairs)| pairs.extend(&trial.costs, trial.tolerance));
        if !(lacks_pairs || lacks_secants) {
            return round.ending;
        } else if run.stop.requested() {
            return Ending::Open;
        }
        let cause = match lacks_pairs {
            true => "The worst distribution moves probability between more pairs of scenarios",
            false => "The squares need more secants",
        };
        say!(run, "{cause}; solving again");
    }
}

fn describe(form: &FormSearch<'_>, engine: Engine) {
    let program = &form.extensive.program;
    let pairs = form
        .pairs
        .map(|pairs| format!(", {} pairs of scenarios", pairs.count()));
    say!(
        form.run,
        "Extensive form: {} rows, {} columns ({} integer, {} more relaxed), {} nonzeros, {} cones{}; nodes solved by {}",
        program.rows(),
        program.columns(),
        program.integer.iter().filter(|&&integer| integer).count(),
        form.extensive.relaxed,
        program.matrix.nnz(),
        program.cones.len(),
        pairs.unwrap_or_default(),
        if engine == Engine::Clarabel {
            "Clarabel"
        } else {
            "the dual simplex"
        },
    );
}

/// Solves a program without integer columns.
fn solve_continuous(
    run: Run<'_>,
    program: &Program,
    engine: Engine,
) -> (Outcome, Option<Vec<f64>>) {
    let _phase = phase!("relaxation");
    let mut monolithic = Monolithic::new(program, engine, &|_, _| None, run.stop);
    let outcome = monolithic.solve(
        &Domain::new(program),
        Pruning::alone(Gap::FINEST),
        Occasion::Root,
    );
    (
        outcome,
        matches!(outcome, Outcome::Solved(_)).then(|| monolithic.point().to_vec()),
    )
}

/// Solves only the continuous relaxation.
fn relax(form: &FormSearch<'_>, engine: Engine) -> Round {
    let (run, mut program) = (form.run, form.extensive.program.clone());
    program.integer.fill(false);
    let (outcome, columns) = solve_continuous(run, &program, engine);
    let Some(columns) = columns else {
        return run.end_relaxation(outcome, None).into();
    };
    let value = program.objective(&columns);
    let Some(pairs) = form.pairs else {
        return run
            .end_relaxation(outcome, Some((form.unpack(&columns), value)))
            .into();
    };
    let (point, costs) = form.best_relaxed(&columns);
    let tolerance = (RELAXATION_GAP * value.abs()).min(GAP_SHARE * run.gap().at(value));
    let value = value + pairs.shortfall(&costs).max(0.0);
    Round {
        ending: run.end_relaxation(outcome, Some((point, value))),
        trial: Some(Trial { costs, tolerance }),
        optimum: None,
    }
}

/// Finds the ray in the model's variables. If the form lacks pairs of scenarios, it may not be one of the model.
fn follow_ray(form: &FormSearch<'_>) -> Round {
    let program = &form.extensive.program;
    let escape = match escape::find(program, form.run.stop) {
        Ok(escape) => escape,
        Err(outcome) => return form.run.end_relaxation(outcome, None).into(),
    };
    let fall = -program
        .cost
        .iter()
        .zip(&escape.ray)
        .map(|(cost, step)| cost * step)
        .sum::<f64>();
    Round {
        ending: Ending::Escape(escape.map(|columns| form.unpack(columns))),
        trial: Some(Trial {
            costs: form.extensive.costs(&escape.ray),
            tolerance: (1.0 - RAY_SHARE) * fall,
        }),
        optimum: None,
    }
}

fn search(form: &FormSearch<'_>, engine: Engine) -> Round {
    let run = form.run;
    let (reduced, watch) = reduce(run, &form.extensive);
    let Some(Reduced {
        program, postsolve, ..
    }) = &reduced
    else {
        return run.end_search(&SearchResult::INFEASIBLE).into();
    };
    let program: &Program = program;
    let cuts = if form.method == Method::NoScut {
        RootCuts::LINEAR
    } else {
        RootCuts::ALL
    };
    let name = &|column: usize| name(run, &form.extensive, postsolve.kept()[column]);
    let is_exact = form.pairs.is_none() && !form.approximates;
    let columns = |point: &Point| {
        let all = form.pack(point);
        postsolve.kept().iter().map(|&column| all[column]).collect()
    };
    let observer = Observer {
        tracker: run.tracker,
        referee: run.referee,
        columns: (is_exact && (run.referee.is_some() || run.tracker.is_resumed()))
            .then_some(&columns),
        name,
    };
    let strengthened;
    let program = if engine == Engine::Clarabel
        && (program.cones.is_empty() || form.formulation.has_mixed_rows())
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
        observer.root_cuts(strengthened.rows() - program.rows(), before, bound);
        run.tracker.raise_bound(bound);
        &strengthened
    } else {
        program
    };

    let judge = |columns: &[f64], tolerance: f64| {
        form.judge(
            &postsolve.restore(columns),
            program.objective(columns),
            tolerance,
        )
    };
    let gap = if form.approximates {
        run.gap().times(GAP_SHARE)
    } else {
        run.gap()
    };
    let ceiling = match form.pairs {
        Some(_) => gap.cutoff(run.tracker.objective()),
        None => run.ceiling(),
    };

    // Otherwise the search prunes by values of its own, which are not saved.
    let shelf = run.tracker.shelf().filter(|_| is_exact);
    let search = Search::new(program, gap, run.nodes_left(), run.stop)
        .archived_in(shelf.as_ref().map(|shelf| shelf as _))
        .reporting_to(&observer)
        .below(ceiling)
        .watching(watch);
    let patience = |work, bound, hope| {
        run.referee
            .is_none_or(|referee| referee.waits_for_root(work, bound, hope))
    };
    let relaxation = Monolithic::new(program, engine, &judge, run.stop);
    let searched = search.run(relaxation.separating(cuts).within(&patience));
    let is_exhausted = searched.end == End::Exhausted;
    let mut trial = None;
    if let Some(own) = searched
        .incumbent
        .as_ref()
        .filter(|_| is_exhausted && form.pairs.is_some())
    {
        trial = form
            .best_costs(&postsolve.restore(&own.point))
            .map(|costs| Trial {
                costs,
                tolerance: if form.approximates {
                    resolution(own.value)
                } else {
                    0.0
                },
            });
    }
    if is_exhausted {
        form.tighten_slack_scenarios();
    }
    let own_value = searched
        .incumbent
        .as_ref()
        .map_or(f64::INFINITY, |incumbent| incumbent.value);
    let is_own_closed = is_exhausted && run.gap().is_closed(own_value, searched.bound);
    let ending = match run.end_search(&searched) {
        Ending::Open if form.has_recourse_gap && is_own_closed && !run.tracker.is_abandoned() => {
            Ending::Approximate
        }
        Ending::Open => Ending::Open,
        ending => return ending.into(),
    };
    let optimum = searched.incumbent.filter(|_| is_exhausted);
    Round {
        ending,
        trial,
        optimum: optimum.map(|own| postsolve.restore(&own.point)),
    }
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
