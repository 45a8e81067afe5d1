//! Reliability branching (Achterberg, Koch and Martin, 2005): pseudocosts, and strong branchings for the
//! columns whose pseudocosts rest on too few observations.

use super::Relaxation;
use super::pseudocost::score;
use super::worker::Worker;
use crate::phase;

/// The observations in each direction from which a pseudocost is trusted, while strong branching has had
/// less than one part in so many of the work. Dear nodes thus get more care.
const RELIABLE: [(u32, u64); 2] = [(2, 2), (8, 7)];

/// Strong branching ends after this many candidates in a row that are no better than the best.
const LOOKAHEAD: usize = 8;

/// Without warm starts, strong branching gets this many solves, and one more for every four nodes.
const COLD_STRONG_BRANCHINGS: u64 = 8;

/// The column to branch on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub column: usize,
    pub value: f64,
    /// The expected rise of the bound, down and up.
    pub gains: [f64; 2],
    /// The proven bounds of the two children.
    pub bounds: [f64; 2],
}

/// What looking for a branching found.
pub(super) enum Selection {
    Branch(Choice),
    /// A strong branching ruled out one side of a column, and the domain has been tightened.
    Tightened,
    /// Strong branchings ruled out both sides, with this bound.
    Closed(f64),
}

impl<R: Relaxation> Worker<'_, R> {
    /// Chooses among the fractional columns of the node just solved, whose bound is `bound`.
    pub(super) fn select(
        &mut self,
        fractional: &[(usize, f64)],
        bound: f64,
        is_root: bool,
    ) -> Selection {
        let _phase = phase!("branching", self.search.is_main());
        let mut candidates: Vec<Choice> = fractional
            .iter()
            .map(|&(column, value)| Choice {
                column,
                value,
                gains: self.pseudocosts.gains(column, value),
                bounds: [bound; 2],
            })
            .collect();
        candidates.sort_by(|a, b| score(b.gains).total_cmp(&score(a.gains)));
        let lookahead = if is_root { 4 * LOOKAHEAD } else { LOOKAHEAD };
        let (mut best, mut no_better) = (None::<Choice>, 0);
        for mut candidate in candidates.iter().copied() {
            if self.should_strong_branch(candidate.column) {
                self.strong_branch(&mut candidate, bound);
                if let Some(settled) = self.rule_out(&candidate) {
                    return settled;
                }
            }
            if best.is_none_or(|best| score(candidate.gains) > score(best.gains)) {
                (best, no_better) = (Some(candidate), 0);
            } else {
                no_better += 1;
                if no_better == lookahead {
                    break;
                }
            }
        }
        Selection::Branch(best.unwrap_or(candidates[0]))
    }

    fn should_strong_branch(&self, column: usize) -> bool {
        let seen = self.pseudocosts.observations(column);
        if self.search.stop.requested() {
            false
        } else if self.schedule.cold {
            seen == 0
                && self.spent.strong_branchings < COLD_STRONG_BRANCHINGS + self.spent.nodes / 4
        } else {
            let is_due = |&(trusted, parts): &(u32, u64)| {
                seen < trusted && self.spent.strong_branching_work < self.relaxation.work() / parts
            };
            seen == 0 || RELIABLE.iter().any(is_due)
        }
    }

    fn strong_branch(&mut self, candidate: &mut Choice, bound: f64) {
        let Choice { column, value, .. } = *candidate;
        let (pruning, before) = (self.pruning(), self.relaxation.work());
        let sides = [
            (value.floor(), (self.domain.lower[column], value.floor())),
            (value.ceil(), (value.ceil(), self.domain.upper[column])),
        ];
        for (side, (rounded, bounds)) in sides.into_iter().enumerate() {
            let reached = self
                .relaxation
                .strong_branch(&self.domain, column, bounds, pruning)
                .max(bound);
            candidate.bounds[side] = reached;
            candidate.gains[side] = reached - bound;
            self.pseudocosts
                .observe(column, rounded - value, reached - bound);
        }
        self.spent.strong_branchings += 2;
        self.spent.strong_branching_work += self.relaxation.work() - before;
    }

    /// Acts on children whose strong branchings reached the cutoff.
    fn rule_out(&mut self, candidate: &Choice) -> Option<Selection> {
        let [down, up] = candidate.bounds;
        let cutoff = self.pruning().cutoff;
        let (lost, lower, upper) = match (down >= cutoff, up >= cutoff) {
            (false, false) => return None,
            (true, true) => return Some(Selection::Closed(down.min(up))),
            (true, false) => (down, candidate.value.ceil(), f64::INFINITY),
            (false, true) => (up, f64::NEG_INFINITY, candidate.value.floor()),
        };
        self.discard(lost);
        self.domain.tighten(candidate.column, lower, upper);
        self.audit_domain("strong branching", lost);
        Some(Selection::Tightened)
    }
}
