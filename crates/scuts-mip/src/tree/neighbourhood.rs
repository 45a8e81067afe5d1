//! Nested searches near the incumbent, with most integers fixed at their values in it.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use scuts_model::tolerance;

use super::pseudocost::score;
use super::worker::Worker;
use super::{Emphasis, End, Next, Occasion, Relaxation, Source};
use crate::domain::Domain;

/// Neighbourhood searches may use one part in this many of all the work. Only the first worker makes
/// them, so that each starts from what the last one found.
const WORK_SHARE: u64 = 4;

/// A worker searches no neighbourhood in its first so many nodes. Most searches end before that.
const QUIET_NODES: u64 = 20;

/// With an incumbent within this share of the bound, a worker that has quiet work waits until its tree is as large as a neighbourhood's.
const CLOSE_SHARE: f64 = 3e-3;

/// The most nodes of one neighbourhood search. Where nodes are dear it gets as many as this work buys, but at least so many.
const NODES: u64 = 200;
const SEARCH_WORK: u64 = 50_000_000;
const FEWEST_NODES: u64 = 30;

/// The factor by which a neighbourhood grows after one that was searched to its end, and shrinks after any other.
const ADAPTATION: f64 = 1.2;

/// A search is adrift if after this much work its gap is still this share of the incumbent. Branching will not
/// close that soon, so neighbourhoods come first. They have no budget until so many in a row have failed, or used up their share.
const ADRIFT_WORK: u64 = 500_000_000;
const ADRIFT_SHARE: f64 = 0.1;
const ADRIFT_FAILURES: u64 = 12;

/// Its first few neighbourhoods shrink by this factor instead, since a poor incumbent makes them large.
const HASTY_SEARCHES: u64 = 4;
const HASTY_SHRINKING: f64 = 0.6;

/// A worker's record of its neighbourhood searches.
#[derive(Debug, Clone, Copy)]
pub(super) struct Neighbourhoods {
    count: u64,
    /// Their work, of which each success refunds half.
    work: u64,
    /// The searches since the last success. Each is charged that many times more, or half as many if it was nested.
    failures: u64,
    /// Their own work.
    failed_work: u64,
    /// The share that each kind frees: of the integers that differ, and of all.
    freed: [f64; 2],
    /// The work of a node in the last search that used all its nodes.
    node_work: Option<u64>,
}

impl Default for Neighbourhoods {
    fn default() -> Self {
        Self {
            count: 0,
            work: 0,
            failures: 0,
            failed_work: 0,
            freed: [1.0, 0.3],
            node_work: None,
        }
    }
}

impl Neighbourhoods {
    fn nodes(&self, is_adrift: bool) -> u64 {
        let unknown = if is_adrift { FEWEST_NODES } else { NODES };
        (self.node_work).map_or(unknown, |work| {
            (SEARCH_WORK / work).clamp(FEWEST_NODES, NODES)
        })
    }

    fn resize(&mut self, by_rows: bool, is_exhausted: bool, is_adrift: bool) {
        let factor = if is_exhausted {
            ADAPTATION
        } else if is_adrift && self.count <= HASTY_SEARCHES {
            HASTY_SHRINKING
        } else {
            ADAPTATION.recip()
        };
        let freed = &mut self.freed[usize::from(by_rows)];
        *freed = (*freed * factor).min(if by_rows { 0.9 } else { 1.0 });
    }
}

/// The bounds of a freed integer: from its best value, give or take `reach`, to its value in the node (as in DINS: Ghosh, 2007).
fn span(best: f64, reach: f64, value: f64) -> (f64, f64) {
    (
        (best - reach).min((value + tolerance::INTEGRALITY).floor()),
        (best + reach).max((value - tolerance::INTEGRALITY).ceil()),
    )
}

impl<R: Relaxation> Worker<'_, R> {
    /// Searches neighbourhoods while they succeed, in the time of a round of the other workers. Returns whether it used the relaxation.
    pub(super) fn search_neighbourhoods(&mut self, point: &[f64], bound: f64) -> bool {
        let mut has_used = false;
        for _ in 0..self.schedule.workers {
            let before = self.incumbent_value();
            has_used |= self.search_neighbourhood(point, bound);
            if self.incumbent_value() >= before || bound >= self.pruning().cutoff {
                break;
            }
        }
        has_used
    }

    /// If the budget allows, searches one of two neighbourhoods in turn: the integers on which the
    /// node's point and the incumbent differ (RINS: Danna, Rothberg and Le Pape, 2005), or those of
    /// some random rows. Returns whether it used the relaxation.
    fn search_neighbourhood(&mut self, point: &[f64], bound: f64) -> bool {
        let (before, is_adrift) = (self.relaxation.work(), self.is_adrift(bound));
        let is_due = self.search.emphasis == Emphasis::Full
            && !self.schedule.cold
            && self.index == 0
            && (is_adrift || self.can_afford_neighbourhood(bound));
        let Some(incumbent) = self.incumbent.clone().filter(|_| is_due) else {
            return false;
        };
        self.neighbourhoods.count += 1;
        let by_rows = self.neighbourhoods.count.is_multiple_of(2);
        let mut random = ChaCha8Rng::seed_from_u64(self.neighbourhoods.count);
        let share = self.neighbourhoods.freed[usize::from(by_rows)];
        let free = if by_rows {
            self.columns_of_random_rows(share, &mut random)
        } else {
            let differs = |(value, best): (&f64, &f64)| {
                (value - best).abs() > tolerance::INTEGRALITY && random.random::<f64>() < share
            };
            point.iter().zip(&incumbent.point).map(differs).collect()
        };
        let program = self.indexed.program;
        let (mut lower, mut upper) = (program.lower.clone(), program.upper.clone());
        for &j in &self.indexed.integers {
            let best = incumbent.point[j].round();
            let (least, most) = span(best, f64::from(by_rows), point[j]);
            (lower[j], upper[j]) = match free[j] {
                true => (lower[j].max(least), upper[j].min(most)),
                false => (best, best),
            };
        }
        let (pruning, nodes) = (self.pruning(), self.neighbourhoods.nodes(is_adrift));
        let searched = self
            .relaxation
            .search_within(&lower, &upper, pruning, nodes);
        let is_in_place = searched.is_none();
        let is_exhausted = match searched {
            Some(searched) => {
                self.adopt(
                    searched
                        .incumbent
                        .map(|found| (found.value, found.point.clone())),
                    Source::Neighbourhood,
                );
                searched.end == End::Exhausted
            }
            None => self.search_in_place(&lower, &upper, nodes),
        };
        let work = self.relaxation.work() - before;
        let has_improved = self.incumbent_value() < incumbent.value;
        let record = &mut self.neighbourhoods;
        record.work += work + program.columns() as u64;
        record.resize(by_rows, is_exhausted, is_adrift);
        if !is_exhausted {
            record.node_work = Some(work / nodes + 1);
        }
        if has_improved {
            (record.work, record.failures, record.failed_work) = (record.work / 2, 0, 0);
        } else {
            record.failures += 1;
            record.failed_work += work;
            record.work +=
                u64::from(!is_adrift) * record.failures * work / if is_in_place { 1 } else { 2 };
        }
        is_in_place
    }

    /// This and the next take the bound of the current node.
    fn can_afford_neighbourhood(&self, bound: f64) -> bool {
        let is_close = self.incumbent_value() - bound < CLOSE_SHARE * bound.abs();
        let quiet_nodes = if is_close && self.schedule.quiet_work > 0 {
            NODES
        } else {
            QUIET_NODES
        };
        self.spent.nodes > quiet_nodes
            && self.neighbourhoods.work * WORK_SHARE + self.schedule.quiet_work
                < self.relaxation.work() + self.spent.elsewhere
    }

    fn is_adrift(&self, bound: f64) -> bool {
        let (incumbent, least) = (self.incumbent_value(), bound.min(self.pruning().frontier));
        let work = self.relaxation.work() + self.spent.elsewhere;
        work > ADRIFT_WORK.max(WORK_SHARE * self.neighbourhoods.failed_work)
            && incumbent - least > ADRIFT_SHARE * incumbent.abs()
            && self.neighbourhoods.failures < ADRIFT_FAILURES
    }

    /// Whether each column is in one of some rows drawn at random. Where the rows hold too few
    /// integers, or too many at once, single ones are drawn.
    fn columns_of_random_rows(&self, share: f64, random: &mut ChaCha8Rng) -> Vec<bool> {
        let program = self.indexed.program;
        let mut free = vec![false; program.columns()];
        let mut wanted = share * self.indexed.integers.len() as f64;
        let longest = wanted.min(0.5 * self.indexed.integers.len() as f64);
        for _ in 0..4 * program.rows() {
            let row = program.row(random.random_range(0..program.rows() as u64) as usize);
            if row.clone().filter(|term| program.integer[term.0]).count() as f64 > longest {
                continue;
            }
            for (column, _) in row {
                wanted -= f64::from(
                    !std::mem::replace(&mut free[column], true) && program.integer[column],
                );
            }
            if wanted <= 0.0 {
                break;
            }
        }
        let share = wanted / self.indexed.integers.len() as f64;
        for &column in self.indexed.integers.iter().filter(|_| share > 0.0) {
            free[column] |= random.random::<f64>() < share;
        }
        free
    }
}

impl<R: Relaxation> Worker<'_, R> {
    /// Searches within these bounds, depth first, on the worker's own relaxation. Returns whether it came to the end.
    fn search_in_place(&mut self, lower: &[f64], upper: &[f64], nodes: u64) -> bool {
        let outer = std::mem::replace(&mut self.domain, Domain::new(self.indexed.program));
        for &column in &self.indexed.integers {
            self.domain.tighten(column, lower[column], upper[column]);
        }
        // The branches not yet taken, each with the mark of its parent.
        let mut pending: Vec<(usize, usize, f64, f64)> = Vec::new();
        let mut is_exhausted = false;
        for _ in 0..nodes {
            if self.search.stop.requested() {
                break;
            }
            if self.domain.propagate(self.indexed) && self.solve_for_heuristic() {
                let fractional = self.fractional(self.relaxation.point()).into_iter();
                let gains = fractional
                    .map(|(column, value)| (self.pseudocosts.gains(column, value), column, value));
                if let Some((gains, column, value)) =
                    gains.max_by(|a, b| score(a.0).total_cmp(&score(b.0)))
                {
                    let mark = self.domain.mark();
                    let down = (mark, column, f64::NEG_INFINITY, value.floor());
                    let up = (mark, column, value.ceil(), f64::INFINITY);
                    pending.extend(if gains[0] < gains[1] {
                        [up, down]
                    } else {
                        [down, up]
                    });
                } else if self.accept_integral(Source::Neighbourhood, Occasion::Heuristic)
                    == Next::SolveAgain
                {
                    continue;
                }
            }
            let Some((mark, column, lower, upper)) = pending.pop() else {
                is_exhausted = true;
                break;
            };
            self.domain.undo(mark);
            self.domain.tighten(column, lower, upper);
        }
        self.domain = outer;
        is_exhausted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_adrift_starts_short_and_shrinks_fast_at_first() {
        let mut record = Neighbourhoods::default();
        assert_eq!([true, false].map(|it| record.nodes(it)), [30, 200]);
        record.resize(false, false, true);
        assert_eq!(record.freed, [0.6, 0.3]);
        record.count = HASTY_SEARCHES + 1;
        record.resize(false, false, true);
        assert!((record.freed[0] - 0.5).abs() < 1e-12);
    }

    #[test]
    fn a_freed_integer_reaches_from_its_best_value_to_the_node_s() {
        assert_eq!(span(7.0, 0.0, 3.4), (3.0, 7.0));
        assert_eq!(span(7.0, 1.0, 7.2), (6.0, 8.0));
        assert_eq!(span(-2.0, 1.0, 1.0 + 1e-9), (-3.0, 1.0));
    }
}
