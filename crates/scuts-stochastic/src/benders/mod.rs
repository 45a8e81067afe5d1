//! Benders decomposition: a master LP in one tree, whose cuts come from the scenarios' duals.
//!
//! `cutting_planes` is the loop that bounds a node, and `exact` is what happens at an integral point.

mod cutsets;
mod cutting_planes;
mod exact;
mod greedy;
mod integer_cuts;
mod known;
mod master;
mod mean;
mod nearest;
mod piecewise;
mod presolve;
mod projection;
mod sampled;
mod stall;
mod strengthen;
mod unbounded;
mod warm_up;

use scuts_cuts::Formulation;
use scuts_mip::{
    Archive, Completion, Cut, Domain, Gap, LpRelaxation, Occasion, Outcome, Pruning, Relaxation,
    Schedule, Search, Snapshot, Start, TrackedSolution, phase,
};
use scuts_model::Point;
use scuts_relax::Stop;

use self::cutsets::CutSets;
use self::known::KnownCosts;
use self::master::{Layout, Master};
pub(crate) use self::sampled::thinned;
use self::stall::Stall;
pub(crate) use self::warm_up::worst_distribution_near_optimum;
use crate::progress::{Observer, Referee, Tracker};
use crate::recourse::{Capacities, Recipe, ScenarioWork, Support, Threads, can_be_joint};
use crate::run::{Ending, RELAXATION_GAP, Run};
use crate::trace::say;

/// A fractional point gets no pooled cut that raises its bound by less than this share of the gap.
/// It must stay well below the share to which a node converges, or no node could.
const NEGLIGIBLE_SHARE: f64 = 0.03;

/// A fractional node's bound is refined to `max(gain, min(ROOM_SHARE * room, MOST_GAINS * gain))`, where
/// `gain` is the rise expected of branching and `room` the distance from the bound to the cutoff.
const ROOM_SHARE: f64 = 0.1;
const MOST_GAINS: f64 = 10.0;

/// The work after which a search gets more workers and looks in neighbourhoods.
const LONG_SEARCH: u64 = 200_000_000;

/// Searches the first stage, or solves its relaxation if the settings ask for that.
pub(crate) fn solve(run: Run<'_>, formulation: &Formulation) -> Ending {
    let _phase = phase!("formulation");
    let capacities = Capacities::find(formulation).filter(|_| !run.settings.relax);
    // The averaged recourse is the plain relaxation, which the stronger cuts leave far behind.
    let build = |layout| match capacities {
        Some(_) => (Master::new(formulation, None, None, layout), Vec::new()),
        None => warm_up::master(run, formulation, layout),
    };
    let shelf = run.tracker.shelf();
    let archive = shelf.as_ref().map(|shelf| shelf as &dyn Archive);
    // A checkpoint's tree goes on in the layout that it was saved from.
    let is_saved = |(master, _): &(Master<'_>, _)| {
        let lp = LpRelaxation::new(&master.program, run.stop);
        archive.is_some_and(|archive| Snapshot::is_in(archive, &master.program, &lp))
    };
    let presolved = presolve::first_stage(run, formulation);
    let layout = presolved.as_ref().map_or(Layout::Fitted, Layout::Presolved);
    let newest = build(layout);
    let earlier = match run.tracker.is_resumed() && !is_saved(&newest) {
        true => layout.earlier().iter().copied().map(build).find(is_saved),
        false => None,
    };
    let (master, first_cuts) = earlier.unwrap_or(newest);
    say!(run, "Master: {}", master.describe());
    if let Some(capacities) = &capacities {
        say!(
            run,
            "Capacity rows: {} in each scenario, which strengthen the cuts",
            capacities.count()
        );
    }
    let guess = (!run.tracker.is_resumed())
        .then(|| sampled::guess(run, formulation, 0))
        .flatten();
    let session = run.session(|recipe| Recipe {
        uses_capacities: capacities.is_some(),
        ..recipe
    });
    let scenarios = Threads::new(formulation, &master.grouping, run.tracker, run.stop)
        .shared(session)
        .strengthened(capacities.as_ref());
    let cut_sets = CutSets::find(formulation).filter(|_| !run.settings.relax);
    if cut_sets.is_some() {
        say!(
            run,
            "Network: the first stage opens arcs, so the master gets rounded cut-set rows"
        );
    }
    let mut benders = Benders::new(&master, scenarios, run.tracker, run.stop);
    (benders.cut_sets, benders.referee) = (cut_sets.as_ref(), run.referee);
    (benders.guess, benders.archive) = (guess, archive);
    // Cuts made for a structure leave general ones too little. So does a race, unless integer recourse needs them.
    let has_own_cuts = capacities.is_some()
        || cut_sets.is_some()
        || master.has_sparse_cuts
        || (!benders.has_recourse_gap && (formulation.cuts() > 0 || run.referee.is_some()));
    let may_project = !has_own_cuts && !run.settings.relax && can_be_joint(formulation);
    benders.next_trial = may_project.then_some(projection::LEAST_WORK);
    benders.pool(first_cuts);
    if run.settings.relax {
        let _phase = phase!("relaxation");
        let outcome = benders.solve_relaxation(Gap {
            relative: run.gap().relative.min(RELAXATION_GAP),
            ..run.gap()
        });
        run.tracker.raise_bound(outcome.bound());
        if let Some((point, cost)) = benders.stability_centre.take() {
            benders
                .scenarios
                .report_relaxed(master.decision(&point), cost);
        }
        return run.end_relaxation(outcome, None);
    }
    let tracked = run.debug_solution.map(|debug| TrackedSolution {
        debug_solution: &debug.solution,
        known: debug.point.first.iter().copied().enumerate().collect(),
    });
    let name = &|column: usize| (run.model.first.variables[column].name.clone(), None);
    let columns = |point: &Point| master.columns(&point.first);
    let observer = Observer {
        tracker: run.tracker,
        referee: run.referee,
        columns: Some(&columns),
        name,
    };
    let search = Search::new(&master.program, run.gap(), run.nodes_left(), run.stop);
    let searched = search
        .reporting_to(&observer)
        .below(run.ceiling())
        .watching(tracked)
        .archived_in(archive)
        .run(benders);
    match run.end_search(&searched) {
        Ending::Ray => {
            unbounded::recourse_escape(formulation, run.stop).map_or(Ending::Ray, Ending::Escape)
        }
        ending => ending,
    }
}

/// Whether the master gets rounded cut-set rows, which an extensive form would lack.
pub(crate) fn has_cut_sets(formulation: &Formulation) -> bool {
    CutSets::find(formulation).is_some()
}

/// The last evaluation of the scenarios.
#[derive(Debug, Clone)]
struct LastEvaluation {
    key: Vec<u64>,
    /// The relaxed recourse cost, if every scenario has one.
    total: Option<Support>,
    is_infeasible: bool,
}

#[derive(Clone)]
struct Benders<'a, S> {
    master: &'a Master<'a>,
    tracker: &'a Tracker,
    stop: &'a Stop,
    /// The first-stage variables that the recourse depends on.
    linking: &'a [usize],
    lp: LpRelaxation,
    scenarios: S,
    last: Option<LastEvaluation>,
    known: KnownCosts,
    stall: Stall,
    /// Whether the integer recourse can cost more than its relaxation, and so needs a search.
    has_recourse_gap: bool,
    /// The bounds of the master's columns at the root; empty outside a search.
    root_bounds: Vec<(f64, f64)>,
    /// The bound of the last solve.
    bound: f64,
    /// The best point evaluated in this node, with its relaxed cost, which no bound can exceed.
    stability_centre: Option<(Vec<f64>, f64)>,
    /// Every scenario cut so far, if they are kept for a later master.
    kept_cuts: Option<Vec<Cut>>,
    /// A running mean of how far scenario cuts could have raised a node's bound.
    mean_rise: f64,
    /// Whether a scenario that carries weight has an improving ray.
    is_unbounded: bool,
    cut_sets: Option<&'a CutSets>,
    /// The work at which the scenarios' integrality is next tried on their cuts, if ever.
    next_trial: Option<u64>,
    /// Where the search for cut-sets goes on.
    next_network: usize,
    /// The lifted first stage at which to evaluate the scenarios first.
    guess: Option<Vec<f64>>,
    /// A checked solution that the tree has yet to take.
    found: Option<(f64, Vec<f64>)>,
    /// The scenarios' work when the root last looked for an incumbent.
    secured_at: u64,
    /// Whether some decision has left a scenario infeasible.
    has_met_infeasible: bool,
    greedy_work: u64,
    /// Whether a long root has tried to close the gap at its best point.
    has_tried_closing: bool,
    /// The work of the last evaluation, and the total after it.
    evaluation_work: (u64, u64),
    /// The share of the way from the stability centre to the master's point at which to evaluate.
    step: f64,
    /// What may end a long root in favour of another method.
    referee: Option<&'a dyn Referee>,
    is_overtaken: bool,
    /// Where a long node leaves its cuts.
    archive: Option<&'a dyn Archive>,
    evaluations: u64,
    work: u64,
}

impl<'a, S: ScenarioWork> Benders<'a, S> {
    fn new(master: &'a Master<'a>, scenarios: S, tracker: &'a Tracker, stop: &'a Stop) -> Self {
        let mut lp = LpRelaxation::new(&master.program, stop);
        lp.sums.rows.clone_from(&master.sums);
        let formulation = master.formulation;
        Self {
            master,
            tracker,
            stop,
            linking: formulation.tenders().variables(),
            lp,
            scenarios,
            last: None,
            known: KnownCosts::default(),
            stall: Stall::default(),
            has_recourse_gap: (0..formulation.model().scenarios.len())
                .any(|scenario| !formulation.hull(scenario).is_tight()),
            root_bounds: Vec::new(),
            bound: f64::NEG_INFINITY,
            stability_centre: None,
            kept_cuts: None,
            mean_rise: f64::INFINITY,
            is_unbounded: false,
            cut_sets: None,
            next_trial: None,
            next_network: 0,
            guess: None,
            found: None,
            secured_at: 0,
            has_met_infeasible: false,
            greedy_work: 0,
            has_tried_closing: false,
            evaluation_work: (0, 0),
            step: cutting_planes::USUAL_STEP,
            referee: None,
            is_overtaken: false,
            archive: None,
            evaluations: 0,
            work: 0,
        }
    }

    fn pool(&mut self, cuts: Vec<Cut>) {
        cuts.into_iter()
            .for_each(|cut| _ = self.lp.keep(cut, "Benders"));
    }

    /// Gives the referee its turn at the root, and returns whether another method has ended the solve.
    fn yields_at(&mut self, bound: f64) -> bool {
        let work = self.work();
        self.is_overtaken |= self
            .referee
            .is_some_and(|referee| !referee.goes_on(work, bound));
        self.is_overtaken
    }

    fn is_linking_fixed(&self, domain: &Domain) -> bool {
        self.linking
            .iter()
            .all(|&variable| domain.is_fixed(variable))
    }
}

impl<S: ScenarioWork> Relaxation for Benders<'_, S> {
    type Start = Start;

    fn schedule(&self) -> Schedule {
        Schedule {
            workers: 2,
            round_work: 10_000_000,
            cold: false,
            quiet_work: LONG_SEARCH,
            takes_turns: self.scenarios.is_shared(),
        }
    }

    /// Several masters find some cuts twice, which pays only where the scenarios leave the other cores idle.
    fn wants_workers(&self) -> bool {
        self.work() >= LONG_SEARCH && self.work() >= 2 * self.scenarios.work()
    }

    fn take_solution(&mut self) -> Option<(f64, Vec<f64>)> {
        self.found.take()
    }

    fn solve(&mut self, domain: &Domain, pruning: Pruning, occasion: Occasion) -> Outcome {
        let known = self
            .is_linking_fixed(domain)
            .then(|| self.known.get(self.linking, &domain.lower))
            .flatten();
        let least_recourse = known.map_or(f64::NEG_INFINITY, |known| known.bound);
        if least_recourse == f64::INFINITY {
            return Outcome::Infeasible;
        }
        self.stability_centre = None;
        self.lp.load(domain);
        if self.bound.is_finite() {
            self.lp.sums.negligible = NEGLIGIBLE_SHARE * pruning.gap.at(self.bound);
        }
        self.lp
            .set_bounds(self.master.total, least_recourse, f64::INFINITY);
        if occasion == Occasion::Root {
            self.solve_root(domain, pruning)
        } else {
            self.solve_master(pruning, occasion)
        }
    }

    fn cut_root(&mut self, domain: &Domain, pruning: Pruning, outcome: Outcome) -> Outcome {
        let outcome = self.separate_root(domain, pruning, outcome);
        match self.project_at_root(pruning, outcome) {
            Outcome::Solved(bound) if bound < pruning.cutoff && self.yields_at(bound) => {
                Outcome::Bounded(bound)
            }
            outcome => outcome,
        }
    }

    fn refine(&mut self, domain: &Domain, pruning: Pruning, gain: f64) -> Option<Outcome> {
        if let Some(outcome) = self.project_again(domain, pruning) {
            return Some(outcome);
        }
        if gain == 0.0 && self.lp.cut_cones(0.0) {
            self.stability_centre = None;
            return Some(self.solve_master(pruning, Occasion::Root));
        }
        if gain > 0.0 {
            self.buy_greedily(pruning);
        }
        // A bound that stays far below the cutoff is not worth knowing exactly.
        let room = Some(pruning.cutoff - self.bound).filter(|room| gain > 0.0 && room.is_finite());
        let gain = gain.max((ROOM_SHARE * room.unwrap_or(0.0)).min(MOST_GAINS * gain));
        if gain > self.mean_rise {
            return None;
        }
        self.converge(Outcome::Solved(self.bound), pruning, gain, Occasion::Node)
    }

    fn point(&self) -> &[f64] {
        self.lp.point()
    }

    fn best_point(&self) -> Option<&[f64]> {
        self.stability_centre.as_ref().map(|centre| &centre.0[..])
    }

    fn best_point_to_round(&mut self, domain: &Domain) -> Option<Vec<f64>> {
        self.point_to_round(domain)
    }

    fn start_at(&mut self, point: &[f64]) {
        self.guess = Some(point.to_vec());
    }

    fn reduced_costs(&self) -> &[f64] {
        self.lp.reduced_costs()
    }

    fn strong_branch(
        &mut self,
        _: &Domain,
        column: usize,
        bounds: (f64, f64),
        pruning: Pruning,
    ) -> f64 {
        self.lp.strong_branch(column, bounds, pruning.cutoff)
    }

    fn complete(
        &mut self,
        domain: &Domain,
        point: &[f64],
        pruning: Pruning,
        occasion: Occasion,
    ) -> Completion {
        self.complete_point(domain, point, pruning, occasion)
    }

    fn linking(&self) -> &[usize] {
        self.linking
    }

    /// Whether decisions are being ruled out one by one from an infinite supply. The extensive form
    /// can branch on the recourse, which rules out many at once.
    fn gives_up(&self) -> bool {
        let is_unbounded = |&variable: &usize| {
            (self.root_bounds[variable].1 - self.root_bounds[variable].0).is_infinite()
        };
        self.is_overtaken || (self.stall.is_stalled() && self.linking.iter().any(is_unbounded))
    }

    fn save(&self) -> Start {
        self.lp.save()
    }

    fn restore(&mut self, start: &Start) {
        self.lp.restore(start);
    }

    fn work(&self) -> u64 {
        self.work + self.lp.work() + self.scenarios.work()
    }

    fn lp(&mut self) -> Option<&mut LpRelaxation> {
        Some(&mut self.lp)
    }
}
