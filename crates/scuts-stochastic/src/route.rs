//! Chooses the method, runs it, and decides what its result proves.

use scuts_cuts::Formulation;
use scuts_model::{Method, Model, Point, Program, Status, Units};
use scuts_relax::Stop;

use crate::analysis;
use crate::benders::{Benders, Master};
use crate::board::Board;
use crate::escape::Escape;
use crate::extensive;
use crate::flat::{Engine, Flat};
use crate::gap::Gap;
use crate::huge::without_huge_bounds;
use crate::recourse::{self, Risk};
use crate::relaxation::{Goal, Outcome, Place, Relaxation};
use crate::settings::{Settings, SolveError};
use crate::trace::{phase, record, say};
use crate::tree::{Domain, End, Search, Searched, Source};
use crate::verdict::{confirm_infeasible, confirm_unbounded};
use crate::witness::{Watch, Witness};

/// The gap to which a continuous relaxation is solved by adding rows, if the settings allow more.
pub(crate) const RELAXATION_GAP: f64 = 1e-6;

/// The gap of the solve that finds a distribution for the averaged recourse.
const PILOT_GAP: f64 = 5e-3;

/// The most sets of units in which a model is tried.
const MOST_UNITS: usize = 4;

/// One solve's model, settings and shared state.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub board: &'a Board,
    pub stop: &'a Stop,
    pub witness: Option<&'a Witness>,
}

/// How a method ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Ending {
    Optimal,
    Infeasible,
    /// The relaxation has an improving ray.
    Ray,
    /// It has this improving path, in the model's variables.
    Escape(Escape<Point>),
    /// The checker has followed that path from a solution.
    Unbounded,
    /// The paper's relaxed problem is solved, and the true gap is open.
    Approximate,
    NodeLimit,
    /// The gap is open, after a stop or a failure.
    Open,
}

/// Solves the model. Returns no status if the gap is open after a stop or a failure.
pub(crate) fn solve(run: Run<'_>) -> Result<Option<Status>, SolveError> {
    if let Some(start) = run.settings.start.as_ref().filter(|_| !run.settings.relax) {
        try_start(run, start);
    }
    let mut tried = vec![Units::from_data(run.model)];
    loop {
        let model = &run.model.in_units(&tried[tried.len() - 1]);
        let witness = run.witness.map(|witness| witness.within(model));
        match solve_in_units(Run {
            model,
            witness: witness.as_ref(),
            ..run
        })? {
            Ending::Optimal => return Ok(Some(Status::Optimal)),
            Ending::Infeasible => return Ok(Some(Status::Infeasible)),
            Ending::Unbounded => return Ok(Some(Status::Unbounded)),
            Ending::Approximate => return Ok(Some(Status::Approximate)),
            Ending::NodeLimit => return Ok(Some(Status::NodeLimit)),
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
    run.board.enter(run.model);
    let refitted = run
        .board
        .point()
        .map(|point| tried[0].refitted(run.model, &point, run.board.objective()));
    let mut candidates = refitted.into_iter().chain([Units::given(run.model)]);
    candidates
        .find(|units| tried.len() < MOST_UNITS && !tried.iter().any(|old| old.agree_with(units)))
}

/// Solves a restated model, at first without its huge bounds, and confirms a verdict on all of it.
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
    // The board checks points against the true model, and a relaxation's bound holds for it.
    if !run.settings.relax
        && let Some(model) = &without_huge_bounds(run.model)
    {
        say!(
            run,
            "Setting aside the huge bounds, unless they turn out to matter"
        );
        run.board.enter(model);
        ending = run_method(Run { model, ..run })?;
    }
    run.board.enter(run.model);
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

/// Makes the caller's first stage the incumbent, if it has a recourse in every scenario.
fn try_start(run: Run<'_>, start: &[f64]) {
    let _phase = phase!("recourse");
    let fault = match analysis::assess(run.model, start, run.gap(), run.stop) {
        Err(error) => error.to_string(),
        Ok(evaluation) => {
            let stranded = evaluation
                .scenarios
                .iter()
                .position(|scenario| scenario.0 == Status::Infeasible);
            match (
                evaluation
                    .point
                    .and_then(|point| run.board.offer_in_given_units(point)),
                stranded,
            ) {
                (Some(_), _) => {
                    return run
                        .board
                        .progress(f64::NEG_INFINITY, 0, Some(Source::Start));
                }
                (None, Some(scenario)) => format!(
                    "it is infeasible in scenario {:?}",
                    run.model.scenarios.name(scenario)
                ),
                (None, None) => "it could not be given a finite cost".to_owned(),
            }
        }
    };
    tracing::warn!("the start is not used: {fault}");
}

/// Chooses the method and runs it, with the extensive form behind the decomposition.
pub(crate) fn run_method(run: Run<'_>) -> Result<Ending, SolveError> {
    let Run {
        model,
        settings,
        board,
        ..
    } = run;
    let structure = phase!("structure");
    let formulation = if settings.method == Method::NoScut {
        Formulation::plain(model)
    } else {
        let formulation = Formulation::with_cuts(model, settings.convexify.unwrap_or(usize::MAX));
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
    let method = choose(run, &formulation)?;
    if let Some(witness) = run.witness {
        recourse::audit(&formulation, witness, run.stop);
    }
    board.describe(method, formulation.cuts());
    let mut ending = if method == Method::Benders {
        decompose(run, &formulation)
    } else {
        extensive::solve(run, &formulation, method)
    };
    if method == Method::Benders
        && matches!(ending, Ending::Ray | Ending::Open)
        && !run.stop.requested()
    {
        let cause = if ending == Ending::Ray {
            "found no finite bound"
        } else {
            "could not close the gap reliably"
        };
        say!(
            run,
            "The decomposition {cause}; going on with the extensive form"
        );
        board.enter(model);
        board.describe(Method::Extensive, formulation.cuts());
        ending = extensive::solve(run, &formulation, Method::Extensive);
    }
    Ok(ending)
}

fn choose(run: Run<'_>, formulation: &Formulation) -> Result<Method, SolveError> {
    let obstacle = obstacle_to_decomposition(run, formulation);
    let (method, why) = match (run.settings.method, obstacle) {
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
    Ok(method)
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

fn decompose(run: Run<'_>, formulation: &Formulation) -> Ending {
    let _phase = phase!("formulation");
    let risk = Risk::of(run.model);
    let central = Master::new(formulation, &risk.centre());
    // The table's own probabilities give a weak bound. Those that are worst at a good point give a better one.
    let pilot = (risk.budget().is_some() && central.has_averaged_recourse()).then(|| {
        let gap = Gap {
            relative: PILOT_GAP,
            ..run.gap()
        };
        Benders::new(&central, run.board, run.stop).pilot(gap)
    });
    let tilted = pilot
        .as_ref()
        .map(|pilot| Master::new(formulation, &pilot.worst.distribution));
    let master = tilted.as_ref().unwrap_or(&central);
    say!(run, "Master: {}", master.describe());
    let mut benders = Benders::new(master, run.board, run.stop);
    if let Some(pilot) = pilot {
        benders.inherit(pilot);
    }
    if run.settings.relax {
        let gap = Gap {
            relative: run.gap().relative.min(RELAXATION_GAP),
            ..run.gap()
        };
        let _phase = phase!("relaxation");
        let (outcome, best) = benders.solve_relaxation(Goal::alone(gap));
        return run.end_relaxation(outcome, best);
    }
    let watch = run.witness.map(|witness| Watch {
        witness,
        known: witness.point.first.iter().copied().enumerate().collect(),
    });
    let name = |column: usize| (run.model.first.variables[column].name.clone(), None);
    let search = Search::new(&master.program, run.gap(), run.nodes_left(), run.stop)
        .reporting_to(run.board, &name)
        .below(run.ceiling())
        .watching(watch);
    run.end_search(&search.run(benders))
}

/// Solves a program without integer columns.
pub(crate) fn solve_continuous(
    run: Run<'_>,
    program: &Program,
    engine: Engine,
) -> (Outcome, Option<Vec<f64>>) {
    let _phase = phase!("relaxation");
    let mut flat = Flat::new(program, engine, &|_, _| None, run.stop);
    let outcome = flat.solve(&Domain::new(program), Goal::alone(Gap::FINEST), Place::Root);
    (
        outcome,
        matches!(outcome, Outcome::Solved(_)).then(|| flat.point().to_vec()),
    )
}

impl Run<'_> {
    /// The gap that was asked for, in the model's units.
    pub fn gap(self) -> Gap {
        Gap {
            relative: self.settings.gap,
            absolute: self.settings.absolute_gap / self.model.units().map_or(1.0, Units::cost),
        }
    }

    fn is_optimal(self) -> bool {
        self.gap()
            .is_met(self.model, self.board.objective(), self.board.bound())
    }

    /// The bound from which a node cannot beat the caller's start.
    pub fn ceiling(self) -> f64 {
        self.settings
            .start
            .as_ref()
            .map_or(f64::INFINITY, |_| self.gap().cutoff(self.board.objective()))
    }

    pub fn nodes_left(self) -> u64 {
        self.settings
            .node_limit
            .map_or(u64::MAX, |limit| limit.saturating_sub(self.board.nodes()))
    }

    /// What a search proves, by the checked incumbent on the board.
    pub fn end_search(self, searched: &Searched) -> Ending {
        self.board.raise_bound(searched.bound);
        match searched.end {
            End::Ray => Ending::Ray,
            _ if self.is_optimal() => Ending::Optimal,
            End::Exhausted if self.board.bound() == f64::INFINITY => Ending::Infeasible,
            End::NodeLimit => Ending::NodeLimit,
            End::Exhausted | End::Stopped => Ending::Open,
        }
    }

    /// What the solve of a continuous relaxation proves, given its best point and that point's cost.
    pub fn end_relaxation(self, outcome: Outcome, best: Option<(Point, f64)>) -> Ending {
        self.board.raise_bound(outcome.bound());
        if let Some((point, value)) = best {
            self.board.set_relaxed(point, value);
        }
        match outcome {
            Outcome::Infeasible => Ending::Infeasible,
            Outcome::Unbounded => Ending::Ray,
            _ if self.is_optimal() => Ending::Optimal,
            _ => Ending::Open,
        }
    }
}
