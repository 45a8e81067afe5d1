//! Passes what the branch-and-bound reports on to the tracker and the trace.

use scuts_mip::{NodeRecord, Reporter, Source};

use super::Tracker;
use crate::trace::{self, record};

pub(crate) struct Observer<'a> {
    pub tracker: &'a Tracker,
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

    fn is_abandoned(&self) -> bool {
        self.tracker.is_abandoned()
    }
}
