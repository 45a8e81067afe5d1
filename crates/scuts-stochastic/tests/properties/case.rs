//! One seeded model with its known answer, and what every solve of it must satisfy.

use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_cuts::Formulation;
use scuts_model::{Method, Model, ModelData, Solution, Status, check};
use scuts_stochastic::{NodeSolver, Settings, SolveError, solve};

use crate::oracle::{Oracle, WINDOW};
use crate::random::{self, pick};
use crate::{rewrite, sets};

/// No search of these models comes near this many nodes unless it is stuck.
const STUCK_NODES: u64 = 5000;

/// The nodes given to a method that branches on dozens of scenarios at once, and may run out.
const FEW_NODES: u64 = 3;

/// Ends a loop that counts no nodes.
const WATCHDOG: Duration = Duration::from_secs(60);

/// The relative error allowed in a proven bound: the resolution that the manual promises, twice.
const BOUND_ERROR: f64 = 2e-7;

/// How far, relatively, the tolerance on rows can take an objective below the optimum.
const OBJECTIVE_ERROR: f64 = 1e-4;

/// From this seed on, a model has a CVaR, total-variation or Wasserstein set.
pub const FIRST_WITH_SET: u64 = 1_000_000;

/// What a case found.
#[derive(Default)]
pub struct Report {
    /// Each fault, with the model that shows it.
    pub faults: Vec<(String, Model)>,
    /// The kinds of model and result that it met.
    pub seen: Vec<&'static str>,
}

#[derive(Clone)]
struct Problem {
    model: Model,
    /// The least cost, as a minimisation: infinite if infeasible or unbounded.
    optimum: f64,
    /// The factor on the objective.
    scale: f64,
}

impl Problem {
    fn rewritten(&self, change: impl FnOnce(&mut ModelData)) -> Self {
        let mut data = ModelData::clone(&self.model);
        change(&mut data);
        Self {
            model: Model::new(data).expect("a rewritten model is valid"),
            ..*self
        }
    }

    /// The size against which errors in an objective are measured.
    fn size(&self) -> f64 {
        self.optimum.abs().max(self.scale).max(1.0)
    }

    fn cost(&self, value: Option<f64>) -> Option<f64> {
        value.map(|value| self.model.sense.sign() * value)
    }

    /// What is wrong with a result, if anything.
    fn judge(&self, settings: &Settings, solution: &Solution) -> Result<(), &'static str> {
        let ensure = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
        let (objective, bound) = (self.cost(solution.objective), self.cost(solution.bound));
        let mut optimum = self.optimum;
        if let Some(point) = solution.point.as_ref().filter(|_| !settings.relax) {
            let checked = check(&self.model, point);
            ensure(checked.is_feasible(), "the checker rejects the point")?;
            ensure(
                Some(checked.objective) == solution.objective,
                "not the checker's objective",
            )?;
            let oracle = Oracle {
                data: &self.model,
                bottomless: &[],
            };
            let cost = oracle.evaluate(point).cost;
            let error = (cost - objective.unwrap_or(f64::NAN)).abs();
            ensure(
                error <= 1e-9 * cost.abs().max(self.scale).max(1.0),
                "not the point's cost",
            )?;
            // Beyond its window the oracle knows only that the optimum is no worse.
            if (point.first.iter().chain(&point.second)).any(|value| value.abs() > WINDOW) {
                optimum = optimum.min(cost);
            }
            ensure(optimum < f64::INFINITY, "a point of an infeasible model")?;
            ensure(
                cost >= optimum - OBJECTIVE_ERROR * self.size(),
                "better than the optimum",
            )?;
        }
        let size = optimum.abs().max(self.scale).max(1.0);
        let error = if size.is_finite() {
            BOUND_ERROR * size
        } else {
            0.0
        };
        ensure(
            bound.is_none_or(|bound| bound <= optimum + error),
            "the bound is invalid",
        )?;
        match solution.status {
            Status::Optimal => {
                let (objective, bound) = objective.zip(bound).ok_or("no objective or bound")?;
                let gap = (settings.gap.max(1e-7) * objective.abs())
                    .max(settings.absolute_gap)
                    .max(1e-7);
                ensure(objective - bound <= gap * (1.0 + 1e-6), "the gap is open")
            }
            Status::Infeasible => ensure(optimum == f64::INFINITY, "wrongly infeasible"),
            Status::Unbounded => ensure(
                optimum == f64::NEG_INFINITY || settings.relax && optimum == f64::INFINITY,
                "wrongly unbounded",
            ),
            Status::Approximate => {
                ensure(
                    settings.method == Method::WithScuts,
                    "an exact method is approximate",
                )?;
                ensure(
                    convexification(&self.model, settings) != "exact",
                    "approximate though exact",
                )?;
                ensure(bound.is_some(), "approximate without a bound")
            }
            Status::NodeLimit => {
                let limit = settings.node_limit.unwrap_or(0);
                ensure(limit < STUCK_NODES, "the search is stuck")?;
                ensure(solution.statistics.nodes <= limit, "past the node limit")
            }
            _ => Err("no answer"),
        }
    }
}

fn convexification(model: &Model, settings: &Settings) -> &'static str {
    let formulation = Formulation::with_cuts(model, settings.convexify.unwrap_or(usize::MAX));
    formulation.convexification().name()
}

/// Whether [`rewrite::add_ray`] has added to the second stage.
fn has_ray(data: &ModelData) -> bool {
    (data.second.variables.iter()).any(|variable| variable.name == "u")
}

struct Case {
    rng: ChaCha8Rng,
    report: Report,
}

/// Makes the model of a seed and tries every property on it.
pub fn run(seed: u64) -> Report {
    let mut case = Case {
        rng: ChaCha8Rng::seed_from_u64(seed),
        report: Report::default(),
    };
    let (problem, decision) = case.problem(seed >= FIRST_WITH_SET);
    let exact = convexification(&problem.model, &Settings::default());
    case.report.seen.push(exact);
    let second = pick(
        &mut case.rng,
        &[Method::Extensive, Method::NoScut, Method::WithScuts],
    );
    for method in [Method::Auto, second] {
        let settings = case.settings(&problem, method);
        case.solve(&problem, &settings);
    }
    match case.rng.random_range(0..10) {
        0 => case.compare_threads(&problem),
        1 => case.compare_relaxations(&problem),
        2 => case.cut_short(&problem),
        3..8 => case.rewrite(&problem),
        _ => {}
    }
    if exact == "exact" && problem.model.is_two_stage() && problem.optimum.is_finite() {
        case.relax_recourse(&problem, &decision);
    }
    case.report
}

impl Case {
    /// A problem, and the first-stage integers of its optimum.
    fn problem(&mut self, has_set: bool) -> (Problem, Vec<f64>) {
        let rng = &mut self.rng;
        let mut data = random::model(rng);
        if has_set && data.is_two_stage() {
            data.ambiguity = Some(sets::random(rng, data.scenarios.len()));
        }
        let has_ray = rng.random_bool(0.06);
        let falls = |&probability: &f64| has_ray && (probability == 0.0 || rng.random_bool(0.3));
        let bottomless: Vec<_> = data.scenarios.probabilities.iter().map(falls).collect();
        let oracle = Oracle {
            data: &data,
            bottomless: &bottomless,
        };
        let (mut optimum, decision) = oracle.optimum().unwrap_or((f64::INFINITY, Vec::new()));
        if has_ray {
            rewrite::add_ray(&mut data, &bottomless, rng);
            if !data.is_two_stage() && optimum.is_finite() {
                optimum = f64::NEG_INFINITY;
            }
        }
        if !has_ray && data.is_two_stage() && rng.random_bool(0.08) {
            let earning = pick(rng, &[0.5, 0.9, 1.5]);
            rewrite::add_linking_ray(&mut data, earning, rng);
            if earning > 1.0 && optimum.is_finite() {
                optimum = f64::NEG_INFINITY;
            }
        }
        let scale = if rng.random_bool(0.1) {
            pick(rng, &[1e-3, 1e3, 1e6])
        } else {
            1.0
        };
        rewrite::scale_objective(&mut data, scale * pick(rng, &[1.0, 1.0, -1.0]));
        let problem = Problem {
            model: Model::new(data).expect("a random model is valid"),
            optimum: scale * optimum,
            scale,
        };
        (problem, decision)
    }

    fn settings(&mut self, problem: &Problem, method: Method) -> Settings {
        let scenarios = problem.model.scenarios.len();
        let mut settings = Settings::default();
        settings.method = method;
        settings.threads = Some(1);
        settings.time_limit = Some(WATCHDOG);
        let is_large = scenarios > 8 && !matches!(method, Method::Auto | Method::Benders);
        settings.node_limit = Some(if is_large { FEW_NODES } else { STUCK_NODES });
        (settings.gap, settings.absolute_gap) = pick(
            &mut self.rng,
            &[(1e-4, 1e-6), (1e-6, 1e-6), (1e-6, 1e-6), (0.0, 0.0)],
        );
        settings.node_solver = pick(&mut self.rng, &[NodeSolver::Clarabel, NodeSolver::Simplex]);
        if self.rng.random_bool(0.15) {
            settings.convexify = Some(self.rng.random_range(0..=scenarios));
        }
        settings
    }

    fn any_settings(&mut self, problem: &Problem) -> Settings {
        use Method::{Auto, Benders, Extensive, NoScut, WithScuts};
        let method = pick(
            &mut self.rng,
            &[Auto, Benders, Benders, Extensive, NoScut, WithScuts],
        );
        self.settings(problem, method)
    }

    fn fault(&mut self, fault: &str, problem: &Problem, settings: &Settings, found: &Solution) {
        let mut options = format!(
            "--method {} --gap {} --absolute-gap {} --node-limit {}",
            settings.method.name(),
            settings.gap,
            settings.absolute_gap,
            settings.node_limit.unwrap_or(u64::MAX)
        );
        if settings.node_solver == NodeSolver::Simplex {
            options += " --node-solver simplex";
        }
        if let Some(count) = settings.convexify {
            options += &format!(" --convexify {count}");
        }
        if settings.relax {
            options += " --relax";
        }
        let text = format!(
            "{fault}: {} with objective {:?} and bound {:?}, optimum {}; {options}",
            found.status.name(),
            found.objective,
            found.bound,
            problem.model.sense.sign() * problem.optimum,
        );
        self.report.faults.push((text, problem.model.clone()));
    }

    /// Solves and judges. Returns nothing if the method refuses the model, or fails on it.
    fn solve(&mut self, problem: &Problem, settings: &Settings) -> Option<Solution> {
        let solution = match solve(&problem.model, settings) {
            Ok(solution) => solution,
            Err(SolveError::Method(_))
                if settings.method == Method::Benders
                    && (problem.model.first.variables.iter())
                        .any(|variable| !variable.is_integer()) =>
            {
                return None;
            }
            Err(error) => panic!("the solve is refused: {error}"),
        };
        self.report.seen.push(solution.status.name());
        if let Err(fault) = problem.judge(settings, &solution) {
            self.fault(fault, problem, settings, &solution);
            return None;
        }
        let first = &problem.model.first.variables;
        if matches!(settings.method, Method::Auto | Method::Benders)
            && problem.model.is_two_stage()
            && problem.optimum.is_finite()
            && !settings.relax
            && (settings.method == Method::Benders || first.iter().all(|variable| variable.is_integer()))
            // A scenario without a floor gives the master no cuts.
            && !has_ray(&problem.model)
        {
            let decomposed = solution.method == Method::Benders;
            self.report.seen.push(if decomposed {
                "decomposed"
            } else {
                "fell back"
            });
        }
        Some(solution)
    }

    fn compare_threads(&mut self, problem: &Problem) {
        let mut settings = self.any_settings(problem);
        let one = self.solve(problem, &settings);
        settings.threads = Some(3);
        if let Some((one, mut three)) = one.zip(self.solve(problem, &settings)) {
            three.statistics.seconds = one.statistics.seconds;
            if one != three {
                self.fault("threads change the result", problem, &settings, &three);
            }
        }
    }

    /// The decomposition has the bound of `with-scuts`, and `no-scut` has no better.
    fn compare_relaxations(&mut self, problem: &Problem) {
        // Within the tolerance on its switch, a big-M row holds or not as the solver pleases.
        let stages = [&problem.model.first, &problem.model.second];
        let rows = stages.iter().flat_map(|stage| &stage.constraints);
        let mut coefficients = rows
            .flat_map(|row| &row.terms)
            .filter_map(|term| term.coefficient.fixed());
        let is_sharp = coefficients.all(|coefficient| coefficient.abs() < 1e5);
        let mut settings = self.settings(problem, Method::WithScuts);
        settings.relax = true;
        let Some(with_cuts) = self.solve(problem, &settings) else {
            return;
        };
        let value = |solution: &Solution| match solution.status {
            Status::Infeasible => f64::INFINITY,
            _ => problem.cost(solution.bound).unwrap_or(f64::NEG_INFINITY),
        };
        let reference = value(&with_cuts);
        let slack = 1e-5
            * if reference.is_finite() {
                reference.abs().max(problem.scale).max(1.0)
            } else {
                0.0
            };
        for method in [Method::Benders, Method::Extensive, Method::NoScut] {
            settings.method = method;
            if let Some(other) = self.solve(problem, &settings)
                && is_sharp
                && (value(&other) > reference + slack
                    || method != Method::NoScut && value(&other) < reference - slack)
            {
                let fault = format!("the relaxation of with-scuts is {reference}");
                self.fault(&fault, problem, &settings, &other);
            }
        }
    }

    fn cut_short(&mut self, problem: &Problem) {
        for _ in 0..2 {
            let mut settings = self.any_settings(problem);
            settings.node_limit = Some(self.rng.random_range(0..=4));
            self.solve(problem, &settings);
        }
    }

    fn rewrite(&mut self, problem: &Problem) {
        let rng = &mut self.rng;
        let mut is_scaled = false;
        let is_bounded = problem.optimum > f64::NEG_INFINITY;
        let rewritten = problem.rewritten(|data| {
            for _ in 0..rng.random_range(1..=2) {
                match rng.random_range(0..6) {
                    0 => rewrite::split_and_shuffle(data, rng),
                    1 => rewrite::bounds_to_rows(data),
                    2 => rewrite::move_origin(data, pick(rng, &[-50.0, 1000.0]), rng),
                    3 if is_bounded && !has_ray(data) => {
                        if rng.random_bool(0.5) {
                            rewrite::bounds_to_rows(data);
                        }
                        rewrite::close_bounds(data, pick(rng, &[1e6, 1e9, 1e15]));
                    }
                    _ if !std::mem::replace(&mut is_scaled, true) => rewrite::scale_rows(data, rng),
                    _ => {}
                }
            }
        });
        for settings in [
            self.settings(problem, Method::Auto),
            self.any_settings(problem),
        ] {
            self.solve(&rewritten, &settings);
        }
    }

    /// Where the cuts are exact, the relaxed recourse of a decision costs what the integer one does.
    fn relax_recourse(&mut self, problem: &Problem, decision: &[f64]) {
        let fixed = problem.rewritten(|data| rewrite::fix_integers(data, decision));
        let mut settings = self.settings(problem, Method::WithScuts);
        (settings.relax, settings.convexify) = (true, None);
        let Some(relaxed) = self.solve(&fixed, &settings) else {
            return;
        };
        let least = problem.optimum - 1e-5 * problem.size();
        if problem.cost(relaxed.bound).is_none_or(|bound| bound < least)
            // The oracle's optimum may be that of its window only.
            && relaxed.point.as_ref().is_none_or(|point| point.second.iter().all(|value| value.abs() <= WINDOW))
        {
            self.fault("the cuts are not exact", &fixed, &settings, &relaxed);
        }
    }
}
