//! Follows the debug solution through the nodes of a worker.

use super::Relaxation;
use super::worker::Worker;

impl<R: Relaxation> Worker<'_, R> {
    /// Notes whether the node just entered holds the debug solution.
    pub(super) fn start_audit(&mut self, node: u64, depth: u32) {
        let holds = self
            .search
            .watch
            .as_ref()
            .is_some_and(|watch| watch.is_within(self.indexed.program, &self.domain));
        self.audited = holds.then_some((node, depth));
    }

    /// Checks a step that has proven `bound` for the whole node.
    pub(super) fn audit_bound(&mut self, step: &str, bound: f64) {
        if self
            .search
            .watch
            .as_ref()
            .is_some_and(|watch| watch.is_refuted_by(bound))
        {
            self.end_audit(step, bound);
        }
    }

    /// Checks a step that has shrunk the domain, proving `bound` for the part that it removed.
    pub(super) fn audit_domain(&mut self, step: &str, bound: f64) {
        if let Some(watch) = self
            .search
            .watch
            .as_ref()
            .filter(|_| self.audited.is_some())
            && !watch.is_within(self.indexed.program, &self.domain)
        {
            self.end_audit(step, bound);
        }
    }

    /// Judges a step that has ruled out what is left of the node. A bad cut gets the blame first.
    pub(super) fn end_audit(&mut self, step: &str, bound: f64) {
        self.audit_cuts();
        if let (Some(watch), Some((node, depth))) = (&self.search.watch, self.audited.take()) {
            watch.debug_solution.judge(
                format_args!("{step} in node {node} at depth {depth}"),
                bound,
            );
        }
    }

    pub(super) fn audit_cuts(&mut self) {
        if let Some(watch) = &self.search.watch
            && let Some(culprit) = self.relaxation.lp().and_then(|lp| lp.culprit())
        {
            watch.debug_solution.blame(culprit);
        }
    }
}
