//! Lets the extensive form challenge a decomposition that is closing its gap slowly.
//!
//! Both are judged by the bound that they reach for their counted work, so the choice is the same on
//! any machine. They share the tracker, and through it their incumbents and bounds.

use std::sync::{Mutex, PoisonError};

use scuts_cuts::{Block, Formulation};
use scuts_model::Method;

use crate::progress::Referee;
use crate::recourse::presolved_size;
use crate::run::{Ending, Run};
use crate::trace::say;
use crate::{benders, extensive};

/// The work of the decomposition before the first challenge, at the least.
const FIRST_CHALLENGE: u64 = 200_000_000;

/// After a lost challenge the next waits for this many times the work.
const BACK_OFF: u64 = 16;

/// No challenge comes while this many more doublings of the work look like closing the gap.
const PROMISING_DOUBLINGS: f64 = 3.0;

/// The most nonzeros of a challenger's form, which then needs some 100 MB.
const MOST_NONZEROS: usize = 250_000;

/// A search's bound as its work has grown.
#[derive(Debug, Clone, Default)]
struct History(Vec<(u64, f64)>);

impl History {
    fn record(&mut self, work: u64, bound: f64) {
        if bound.is_finite() && self.0.last().is_none_or(|last| work > last.0 + last.0 / 16) {
            self.0.push((work, bound));
        }
    }

    /// The bound after this much more work, if each doubling adds what the last one did.
    fn forecast(&self, more: f64) -> f64 {
        let Some(&(work, bound)) = self.0.last() else {
            return f64::NEG_INFINITY;
        };
        let half = self.0[self
            .0
            .partition_point(|entry| entry.0 <= work / 2)
            .saturating_sub(1)];
        bound + (bound - half.1) * (1.0 + more / work as f64).log2()
    }
}

/// Watches the decomposition, and runs the challenges while that waits.
struct Race<'a> {
    run: Run<'a>,
    formulation: &'a Formulation,
    state: Mutex<State>,
}

struct State {
    history: History,
    next_challenge: u64,
    /// How a challenger ended the solve.
    ending: Option<Ending>,
}

/// Watches a challenger, which goes on while it is ahead of what the decomposition would have done with its work.
struct Challenge {
    leader: History,
    /// The work that it gets in any case.
    grace: u64,
    history: Mutex<History>,
}

/// Solves by decomposition, and by the extensive form if that is small and does better.
pub(super) fn solve(run: Run<'_>, formulation: &Formulation) -> Ending {
    let (scenarios, mut block) = (run.model.scenarios.len(), Block::default());
    formulation.fill(0, &mut block);
    // An ambiguity set makes the form dear. So does integer recourse, which favours the decomposition if its links are binary.
    let first = formulation.first_stage();
    let has_wide_link = (formulation.tenders().variables().iter())
        .any(|&link| first.upper[link] - first.lower[link] > 1.0);
    let is_dear = (0..scenarios).any(|scenario| !formulation.hull(scenario).is_tight());
    let is_even = run.model.ambiguity.is_none()
        && block.program.cones.is_empty()
        && (!is_dear || has_wide_link);
    let fits = scenarios * (block.program.matrix.nnz() + block.links.len()) <= MOST_NONZEROS;
    if run.settings.method != Method::Auto
        || !fits
        || !is_even
        || benders::has_cut_sets(formulation)
    {
        return benders::solve(run, formulation);
    }
    let (rows, nonzeros) = presolved_size(&block, formulation.tenders().len(), run.stop);
    // The first solve of the form cannot be cut short, so it waits until the decomposition has spent as much.
    let root_work = (rows * nonzeros) as u64 * (scenarios as u64).pow(3) / 8;
    let state = State {
        history: History::default(),
        next_challenge: root_work.max(FIRST_CHALLENGE),
        ending: None,
    };
    let race = Race {
        run,
        formulation,
        state: Mutex::new(state),
    };
    let ending = benders::solve(
        Run {
            referee: Some(&race),
            ..run
        },
        formulation,
    );
    race.state
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .ending
        .unwrap_or(ending)
}

impl Referee for Race<'_> {
    fn goes_on(&self, work: u64, bound: f64) -> bool {
        let (run, mut state) = (
            self.run,
            self.state.lock().unwrap_or_else(PoisonError::into_inner),
        );
        // What the root gains says nothing of what branching will.
        if run.tracker.nodes() > 0 || !self.formulation.first_stage().integer.contains(&true) {
            state.history.record(work, bound);
        }
        if work < state.next_challenge || state.ending.is_some() {
            return state.ending.is_none();
        }
        let is_in_tree = !state.history.0.is_empty();
        if is_in_tree
            && state
                .history
                .forecast((PROMISING_DOUBLINGS.exp2() - 1.0) * work as f64)
                >= run.ceiling()
        {
            state.next_challenge = 2 * work;
            return true;
        }
        say!(run, "The gap is closing slowly; trying the extensive form");
        let challenge = Challenge {
            leader: if is_in_tree {
                state.history.clone()
            } else {
                History(vec![(work, bound)])
            },
            grace: work / 2,
            history: Mutex::default(),
        };
        run.tracker
            .describe(Method::Extensive, self.formulation.cuts());
        let ending = extensive::solve(
            Run {
                referee: Some(&challenge),
                ..run
            },
            self.formulation,
            Method::Extensive,
        );
        if !matches!(ending, Ending::Open | Ending::TooLarge) || run.stop.requested() {
            state.ending = Some(ending);
            return false;
        }
        say!(
            run,
            "The extensive form does no better; going on with the decomposition"
        );
        run.tracker
            .describe(Method::Benders, self.formulation.cuts());
        state.next_challenge = BACK_OFF * work;
        true
    }
}

impl Referee for Challenge {
    fn goes_on(&self, work: u64, bound: f64) -> bool {
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        history.record(work, bound);
        // A search that has had less work is credited with the difference.
        let behind = (2 * self.grace).saturating_sub(work) as f64;
        work < self.grace || bound.max(history.forecast(behind)) > self.leader.forecast(work as f64)
    }

    /// Early rounds of cuts promise more than later ones keep, so hope counts only for a root that has caught up.
    fn waits_for_root(&self, work: u64, bound: f64, hope: f64) -> bool {
        let has_caught_up = work < 3 * self.grace || bound >= self.leader.forecast(0.0);
        work < 2 * self.grace || (has_caught_up && hope > self.leader.forecast(work as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_challenger_goes_on_only_while_it_is_ahead() {
        // The leader gains 1 with each doubling, so 800 more would take it from 13 to 14.
        let leader = History(vec![(100, 10.0), (200, 11.0), (400, 12.0), (800, 13.0)]);
        let challenge = || Challenge {
            leader: leader.clone(),
            grace: 400,
            history: Mutex::default(),
        };
        assert!(challenge().goes_on(300, 0.0));
        assert!(challenge().goes_on(800, 14.1));
        assert!(!challenge().goes_on(800, 13.9));
        let waits = |work, bound, hope| challenge().waits_for_root(work, bound, hope);
        assert!(waits(700, 0.0, 0.0) && waits(800, 0.0, 14.1) && !waits(800, 0.0, 13.9));
        assert!(waits(1200, 13.1, 20.0) && !waits(1200, 12.9, 20.0));
    }
}
