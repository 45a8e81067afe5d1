//! Passes what the branch-and-bound reports on to the tracker and the trace.

use scuts_mip::{NodeRecord, Reporter, Source, resolution};

use scuts_model::{Method, Point};

use super::Tracker;
use crate::trace::{self, record};

/// Decides between the rounds of a search whether it goes on.
pub(crate) trait Referee: Sync {
    /// The search has done this much work, and proven this bound.
    fn goes_on(&self, work: u64, bound: f64) -> bool;

    /// The same for the root of an extensive form, whose cuts may yet raise its bound to `hope`.
    fn waits_for_root(&self, _work: u64, _bound: f64, _hope: f64) -> bool {
        true
    }
}

type Columns<'a> = dyn Fn(&Point) -> Vec<f64> + Sync + 'a;

pub(crate) struct Observer<'a> {
    pub tracker: &'a Tracker,
    pub referee: Option<&'a dyn Referee>,
    /// The program's columns at a point of the model, if the search can use a solution that it did not find.
    pub columns: Option<&'a Columns<'a>>,
    /// Gives a column's variable, and its scenario if it is of the second stage.
    pub name: &'a (dyn Fn(usize) -> (String, Option<String>) + Sync),
}

impl Reporter for Observer<'_> {
    fn bound(&self, bound: f64) {
        self.tracker.raise_bound(bound);
    }

    fn tree(&self, bound: f64, open: usize, found: Option<Source>) {
        self.tracker.update(bound, Some(open), found);
    }

    /// Counts and sends in one step, so that a result never has a node without its event.
    fn nodes(&self, count: u64, records: &[NodeRecord]) {
        let mut state = self.tracker.state();
        state.statistics.nodes += count;
        for node in records.iter().filter(|_| !state.log.is_silent) {
            let (variable, scenario) = node
                .branching
                .map(|branching| (self.name)(branching.0))
                .unzip();
            record!(
                "node",
                id = node.id,
                parent = node.parent,
                depth = node.depth,
                branching.variable = variable.as_deref(),
                branching.scenario = scenario.flatten().as_deref(),
                branching.lower = node.branching.map(|branching| branching.1),
                branching.upper = node.branching.map(|branching| branching.2),
                bound = self.tracker.in_sense(node.bound),
                fate = node.fate,
                seconds = node.seconds,
            );
            if node.fate == "failed" {
                record!(
                    "relaxation_failure",
                    node = node.id,
                    scenarios = None::<u64>
                );
            }
        }
    }

    fn root_cuts(&self, cuts: usize, before: f64, after: f64) {
        if !self.tracker.is_silent() {
            let [bound_before, bound_after] =
                [before, after].map(|bound| self.tracker.in_sense(bound));
            record!("root_cuts", cuts, bound_before, bound_after);
        }
    }

    fn nodes_so_far(&self) -> u64 {
        self.tracker.nodes()
    }

    fn wants_records(&self) -> bool {
        trace::is_on()
    }

    fn goes_on(&self, work: u64, bound: f64) -> bool {
        self.referee
            .is_none_or(|referee| referee.goes_on(work, bound))
            && !self.tracker.is_abandoned()
    }

    fn better_solution(&self, value: f64) -> Option<(f64, Vec<f64>)> {
        let (columns, best) = (self.columns?, self.tracker.objective());
        (best + resolution(best) < value).then_some(())?;
        // A master has no columns for the recourse.
        let point = match self.tracker.method() {
            Method::Benders => self.tracker.decision(),
            _ => self.tracker.point(),
        };
        Some((best, columns(&point?)))
    }
}
