//! A rough solve of the relaxation, which finds a distribution that is nearly the worst at the optimum.

use scuts_cuts::Formulation;
use scuts_mip::{Cut, Gap};
use scuts_relax::Stop;

use super::{Benders, Layout, Master};
use crate::ambiguity::{Risk, Worst};
use crate::progress::Tracker;
use crate::recourse::Threads;
use crate::run::Run;

/// The relative gap of the warm-up for the averaged recourse.
const WARM_UP_GAP: f64 = 5e-3;

/// The master to search, and the scenario cuts to start it with.
///
/// Under a set with a budget, the table's own probabilities make the averaged recourse a weak
/// bound. Those that are worst at a good point make it a better one.
pub(super) fn master<'a>(
    run: Run<'_>,
    formulation: &'a Formulation,
    layout: Layout<'_>,
) -> (Master<'a>, Vec<Cut>) {
    let risk = Risk::of(run.model);
    let central = Master::new(formulation, Some(&risk.centre()), Some(run.stop), layout);
    if risk.budget().is_none() || central.mean.is_none() {
        return (central, Vec::new());
    }
    let (worst, cuts) = warm_up(
        &central,
        run.tracker,
        run.stop,
        Gap {
            relative: WARM_UP_GAP,
            ..run.gap()
        },
    );
    // General cuts come from the rows of the averaged recourse, and find little once scenario cuts bound the total instead.
    let has_integers = central.program.integer.contains(&true);
    (
        Master::new(formulation, Some(&worst.distribution), None, layout),
        if has_integers { Vec::new() } else { cuts },
    )
}

/// The worst distribution where the relaxation is within this gap of its optimum.
pub(crate) fn worst_distribution_near_optimum(
    formulation: &Formulation,
    gap: Gap,
    stop: &Stop,
) -> Worst<'static> {
    let model = formulation.model();
    warm_up(
        &Master::new(
            formulation,
            Some(&model.scenarios.probabilities),
            None,
            Layout::Plain,
        ),
        &Tracker::silent(model),
        stop,
        gap,
    )
    .0
}

fn warm_up(
    master: &Master<'_>,
    tracker: &Tracker,
    stop: &Stop,
    gap: Gap,
) -> (Worst<'static>, Vec<Cut>) {
    let scenarios =
        Threads::new(master.formulation, &master.grouping, tracker, stop).keeping_distribution();
    let mut benders = Benders::new(master, scenarios, tracker, stop);
    benders.kept_cuts = Some(Vec::new());
    benders.solve_relaxation(gap);
    let worst = benders.scenarios.into_distribution();
    let distribution = worst.distribution.into_owned().into();
    (
        Worst {
            distribution,
            index: worst.index,
            moves: worst.moves,
            peaks: worst.peaks,
            plan: worst.plan,
        },
        benders.kept_cuts.unwrap_or_default(),
    )
}
