//! Rounds of general mixed-integer cuts at the root.

use crate::separators::{RowView, Separator, Situation, select};
use scuts_model::{Program, ProgramBuilder, tolerance};
use scuts_relax::Stop;

use super::{Cut, LpRelaxation};
use crate::debug_solution::TrackedSolution;
use crate::domain::Domain;
use crate::gap::Gap;
use crate::outcome::{Occasion, Outcome, Pruning};
use crate::phase;

const MOST_ROUNDS: usize = 40;

/// Separation ends after this many stalled rounds in a row.
const STALLED_ROUNDS: usize = 3;

/// A round has stalled if it raised the bound by less than this share of the rise of all rounds so far.
const STALL_SHARE: f64 = 0.005;

/// A single stalled round ends separation if it took more work than this.
const DEAR_ROUND: u64 = 100_000_000;

/// A round adds at most this many cuts, or one for every other row if that is more.
const CUTS_A_ROUND: usize = 100;

/// The most tableau rows tried in a round, the most fractional first.
const TABLEAU_ROWS: usize = 200;

/// Which cuts the root may get beside MIR, cover and Gomory cuts over the program's own columns.
#[derive(Debug, Clone, Copy)]
pub struct RootCuts {
    /// Conic MIR cuts on the rows of norms.
    conic: bool,
    /// Cuts that hold columns of the outer approximation.
    on_shares: bool,
    /// Roundings that start from a cut, and not only from a row of the program.
    pub from_cuts: bool,
}

impl RootCuts {
    pub const ALL: Self = Self {
        conic: true,
        on_shares: true,
        from_cuts: false,
    };
    pub const LINEAR: Self = Self {
        conic: false,
        ..Self::ALL
    };
}

/// A program with the cuts that are tight at its root, for a node solver that cannot separate them
/// itself. Cones are approximated to find them. Also returns the root's bound before and after.
pub fn with_root_cuts(
    program: &Program,
    cuts: RootCuts,
    gap: Gap,
    stop: &Stop,
    watch: Option<&TrackedSolution<'_>>,
) -> (Program, [f64; 2]) {
    let _phase = phase!("cuts");
    let (domain, pruning) = (Domain::new(program), Pruning::alone(gap));
    let mut lp = LpRelaxation::new(program, stop);
    lp.root_cuts = RootCuts {
        on_shares: false,
        ..cuts
    };
    if let Some(watch) = watch {
        lp.watch(watch);
    }
    lp.load(&domain);
    let resolve = |lp: &mut LpRelaxation| lp.solve(pruning.cutoff, Occasion::Node);
    let outcome = lp.solve(pruning.cutoff, Occasion::Root);
    let before = outcome.bound();
    let outcome = lp.cut_root(&domain, pruning, outcome, resolve);
    if let Some((watch, culprit)) = watch.zip(lp.culprit()) {
        watch.debug_solution.blame(culprit);
    }
    let mut builder = ProgramBuilder::from(program);
    for (cut, _) in lp.save().tight {
        if lp.is_over_own_columns(&cut.terms) {
            builder.row(cut.lower, cut.terms.iter().copied(), f64::INFINITY);
        }
    }
    (builder.build(), [before, outcome.bound()])
}

impl LpRelaxation {
    /// Adds MIR, conic MIR, cover and Gomory cuts while they pay. The domain must be the root's, and
    /// `outcome` the last solve's; `resolve` solves again.
    pub fn cut_root(
        &mut self,
        domain: &Domain,
        pruning: Pruning,
        mut outcome: Outcome,
        mut resolve: impl FnMut(&mut Self) -> Outcome,
    ) -> Outcome {
        let base: Vec<Vec<_>> = (0..self.base.rows())
            .map(|row| self.base.row(row).collect())
            .collect();
        let (first, mut stalled) = (outcome.bound(), 0);
        for _ in 0..MOST_ROUNDS {
            let Outcome::Solved(bound) = outcome else {
                break;
            };
            if bound >= pruning.cutoff || stalled == STALLED_ROUNDS || self.stop.requested() {
                break;
            }
            let before = self.work();
            let cuts = self.separate(domain, &base);
            self.general_cuts += cuts.len();
            if self.add(cuts, "general") == 0 {
                break;
            }
            outcome = resolve(self);
            let worthwhile = (STALL_SHARE * (bound - first)).max(0.01 * pruning.gap.at(bound));
            let is_dear = self.work() - before > DEAR_ROUND;
            stalled = if outcome.bound() - bound > worthwhile {
                0
            } else if is_dear {
                STALLED_ROUNDS
            } else {
                stalled + 1
            };
        }
        tracing::trace!(
            "general cuts raised the root bound from {first} to {}",
            outcome.bound()
        );
        outcome
    }

    fn is_over_own_columns(&self, terms: &[(usize, f64)]) -> bool {
        terms.iter().all(|term| term.0 < self.columns)
    }

    fn separate(&mut self, domain: &Domain, base: &[Vec<(usize, f64)>]) -> Vec<Cut> {
        let point = self.simplex.point().to_vec();
        let distance = |column: usize| (point[column] - point[column].round()).abs();
        let mut fractional: Vec<usize> = self
            .integers
            .iter()
            .copied()
            .filter(|&j| distance(j) > 1e3 * tolerance::INTEGRALITY)
            .collect();
        if fractional.is_empty() {
            return Vec::new();
        }
        fractional.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
        let program = &self.base;
        let fixed = base.iter().enumerate().map(|(row, terms)| RowView {
            lower: program.row_lower[row],
            terms,
            upper: program.row_upper[row],
        });
        let added = self.active.iter().map(|(cut, _)| RowView {
            lower: cut.lower,
            terms: &cut.terms,
            upper: f64::INFINITY,
        });
        let rows: Vec<_> = fixed.chain(added).collect();
        let lower = [&domain.lower, &program.lower[self.columns..]].concat();
        let upper = [&domain.upper, &program.upper[self.columns..]].concat();
        let mut separator = Separator::new(Situation {
            rows: &rows,
            lower: &lower,
            upper: &upper,
            integer: &program.integer,
            point: &point,
        });
        let mut cuts = separator.rounding_cuts(if self.root_cuts.from_cuts {
            rows.len()
        } else {
            base.len()
        });
        if self.root_cuts.conic {
            cuts.extend(separator.conic_cuts(base.len()));
        }
        for &column in fractional.iter().take(TABLEAU_ROWS) {
            cuts.extend(separator.gomory_cut(&self.simplex.tableau_multipliers(column)));
        }
        // Dense cuts slow every later pivot by more than they save.
        cuts.retain(|cut| cut.terms.len() <= 100 + program.columns() / 10);
        cuts.retain(|cut| self.root_cuts.on_shares || self.is_over_own_columns(&cut.terms));
        self.work += 20 * program.matrix.nnz() as u64;
        let chosen = select(cuts, &point, CUTS_A_ROUND.max(base.len() / 2)).into_iter();
        chosen
            .map(|cut| Cut {
                terms: cut.terms,
                lower: cut.lower,
                family: None,
            })
            .collect()
    }
}

#[cfg(test)]
mod tests;
