//! Reliability branching (Achterberg, Koch and Martin, 2005): pseudocosts, and probes for the
//! columns whose pseudocosts rest on too few observations.

use super::lane::Lane;
use super::pseudocost::score;
use crate::relaxation::Relaxation;
use crate::trace::phase;

/// The observations in each direction from which a pseudocost is trusted.
const RELIABLE: u32 = 2;

/// Probing ends after this many candidates in a row that are no better than the best.
const LOOKAHEAD: usize = 8;

/// The probes that a relaxation without warm starts gets before the nodes have to earn more.
const COLD_PROBES: u64 = 8;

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
    /// A probe ruled out one side of a column, and the domain has been tightened.
    Tightened,
    /// Probes ruled out both sides, with this bound.
    Closed(f64),
}

impl<R: Relaxation> Lane<'_, R> {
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
            if self.should_probe(candidate.column) {
                self.probe(&mut candidate, bound);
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

    fn should_probe(&self, column: usize) -> bool {
        let seen = self.pseudocosts.observations(column);
        if self.search.stop.requested() {
            false
        } else if self.pace.cold {
            seen == 0 && self.spent.probes < COLD_PROBES + self.spent.nodes / 4
        } else {
            seen == 0 || (seen < RELIABLE && self.spent.probing < self.relaxation.work() / 2)
        }
    }

    fn probe(&mut self, candidate: &mut Choice, bound: f64) {
        let Choice { column, value, .. } = *candidate;
        let (goal, before) = (self.goal(), self.relaxation.work());
        let sides = [
            (value.floor(), (self.domain.lower[column], value.floor())),
            (value.ceil(), (value.ceil(), self.domain.upper[column])),
        ];
        for (side, (rounded, bounds)) in sides.into_iter().enumerate() {
            let probed = self
                .relaxation
                .probe(&self.domain, column, bounds, goal)
                .max(bound);
            candidate.bounds[side] = probed;
            candidate.gains[side] = probed - bound;
            self.pseudocosts
                .observe(column, rounded - value, probed - bound);
        }
        self.spent.probes += 2;
        self.spent.probing += self.relaxation.work() - before;
    }

    /// Acts on children whose probes reached the cutoff.
    fn rule_out(&mut self, candidate: &Choice) -> Option<Selection> {
        let [down, up] = candidate.bounds;
        let cutoff = self.goal().cutoff;
        let (lost, lower, upper) = match (down >= cutoff, up >= cutoff) {
            (false, false) => return None,
            (true, true) => return Some(Selection::Closed(down.min(up))),
            (true, false) => (down, candidate.value.ceil(), f64::INFINITY),
            (false, true) => (up, f64::NEG_INFINITY, candidate.value.floor()),
        };
        self.discard(lost);
        self.domain.tighten(candidate.column, lower, upper);
        self.audit_domain("a probe", lost);
        Some(Selection::Tightened)
    }
}
