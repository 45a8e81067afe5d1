//! Rounding and diving. Both leave the domain as they found it.

use super::Source;
use super::pseudocost::score;
use super::worker::Worker;
use super::{Next, Occasion, Outcome, Relaxation};
use crate::phase;

/// Heuristics may use one part in this many of a worker's work.
const WORK_SHARE: u64 = 8;

/// After each so many fruitless dives in a row, a dive's work counts once more, up to a limit.
const PATIENCE: u64 = 4;
const HIGHEST_CHARGE: u64 = 4;

/// A node's best point is rounded at once if branching would gain less than this share of the gap.
const FLAT_SHARE: f64 = 0.05;

/// Or less than this share of its distance to the cutoff. Such roundings have their own part of the work.
const FLAT_ROOM: f64 = 0.002;
const FLAT_WORK_SHARE: u64 = 5;

/// The share of the fractional columns that one step of a dive rounds when solves are cold.
const COLD_STEP_SHARE: f64 = 0.5;

/// The most steps of a dive when solves are cold.
const COLD_STEPS: usize = 12;

/// The most integral points of one dive that turn out to be no solution.
const MOST_RETRIES: usize = 50;

/// A first solution is poor if it exceeds the bound by this share.
const POOR_SHARE: f64 = 0.1;

/// The dive that then follows refines its bound to this share.
const DEAR_ACCURACY: f64 = 0.002;

/// It is not made among this few integers after a root of less than this work, where the tree ends about as soon.
const FEW_INTEGERS: usize = 20;
const LIGHT_ROOT: u64 = 10_000_000;

/// It rounds this share of the columns in a step. So does any dive after one part in so many of the work before it, or this much.
const HASTY_STEP_SHARE: f64 = 0.2;
const LEISURE_SHARE: u64 = 8;
const LEAST_LEISURE: u64 = 50_000_000;

/// How a dive picks the next column and its direction.
#[derive(Debug, Clone, Copy)]
enum Rule {
    /// The column that moves the bound most, in its cheaper direction.
    Pseudocost,
    /// The column nearest to an integer.
    Nearest,
    /// The column and direction that can violate the fewest rows.
    Locks,
    /// The column nearest to its value in the incumbent.
    Guided,
    /// The columns nearest to their dearer side, many at a time. What costs more usually leaves the others more room.
    /// Each step's relaxation is refined to this accuracy.
    Dear { accuracy: f64 },
}

const RULES: [Rule; 4] = [Rule::Pseudocost, Rule::Nearest, Rule::Locks, Rule::Guided];

/// How many of these values can be rounded, each up or down, before they have moved further than rounding all to the nearest would.
/// Many small ones rounded up at once would leave the point far behind.
fn within_reach(moves: impl Iterator<Item = (f64, bool)> + Clone) -> usize {
    let nearest = |(value, _): (f64, bool)| (value - value.round()).abs();
    let mut reach = moves.clone().map(nearest).sum::<f64>();
    let fits = |&(value, up): &(f64, bool)| {
        reach -= (value - if up { value.ceil() } else { value.floor() }).abs();
        reach >= 0.0
    };
    moves.take_while(fits).count()
}

impl<R: Relaxation> Worker<'_, R> {
    /// Looks for solutions near the point of a node with this bound and branching gain, if the budget allows.
    /// Returns whether it used the relaxation.
    pub(super) fn run_heuristics(&mut self, bound: f64, gain: f64, is_root: bool) -> bool {
        let _phase = phase!("heuristics", self.search.is_main());
        let point = &self.relaxation.point().to_vec();
        if self.search_neighbourhoods(point, bound) {
            return true;
        }
        let before = self.relaxation.work();
        // Where branching gains next to nothing, rounding loses next to nothing, and may close the node.
        let room = Some(self.pruning().cutoff - bound).filter(|room| room.is_finite());
        let is_flat =
            gain < (FLAT_SHARE * self.search.gap.at(bound)).max(FLAT_ROOM * room.unwrap_or(0.0));
        if is_flat && self.spent.flat_rounding * FLAT_WORK_SHARE < before && self.round_best_point()
        {
            self.spent.flat_rounding += self.relaxation.work() - before;
            return true;
        }
        if bound >= self.pruning().cutoff || !is_root && self.spent.heuristics * WORK_SHARE > before
        {
            return false;
        }
        let (start, incumbent) = (self.relaxation.save(), self.incumbent_value());
        if is_root || self.spent.dives.is_multiple_of(RULES.len()) {
            self.round(point, Source::Rounding);
        }
        let dives = match (is_root, self.schedule.cold) {
            (true, false) => 2,
            (true, true) => usize::from(self.incumbent.is_none()),
            (false, _) => 1,
        };
        for _ in 0..dives {
            if bound < self.pruning().cutoff {
                self.relaxation.restore(&start);
                self.dive(point, RULES[self.spent.dives % RULES.len()]);
                self.spent.dives += 1;
            }
        }
        let is_fruitless = incumbent.is_finite() && self.incumbent_value() >= incumbent;
        self.spent.fruitless_dives = u64::from(is_fruitless) * (self.spent.fruitless_dives + 1);
        let charge = (1 + self.spent.fruitless_dives / PATIENCE).min(HIGHEST_CHARGE);
        self.spent.heuristics += charge * (self.relaxation.work() - before);
        true
    }

    /// Looks for a first solution at the root, so that its cuts have an incumbent to aim at.
    pub(super) fn find_first_solution(&mut self, bound: f64) {
        let _phase = phase!("heuristics", self.search.is_main());
        let (before, start, point) = (
            self.relaxation.work(),
            self.relaxation.save(),
            self.relaxation.point().to_vec(),
        );
        if self.round_best_point() {
            self.relaxation.restore(&start);
        }
        if self.incumbent.is_none() {
            self.dive(&point, Rule::Nearest);
        }
        let is_poor = self.incumbent_value() - bound > POOR_SHARE * bound.abs();
        let is_light = self.indexed.integers.len() <= FEW_INTEGERS && before < LIGHT_ROOT;
        // Under cones such a dive finds little, and lengthens the search.
        if is_poor && !is_light && self.search.is_main() && self.indexed.program.cones.is_empty() {
            self.relaxation.restore(&start);
            let accuracy = self.search.gap.at(bound).max(DEAR_ACCURACY * bound.abs());
            self.dive(&point, Rule::Dear { accuracy });
        }
        self.relaxation.restore(&start);
        self.spent.heuristics += self.relaxation.work() - before;
    }

    /// Rounds the relaxation's best point, and returns whether it has one.
    fn round_best_point(&mut self) -> bool {
        let best = self.relaxation.best_point_to_round(&self.domain);
        best.map(|best| self.round(&best, Source::Rounding))
            .is_some()
    }

    /// Fixes each integer column at the nearest value that propagation has left it, and solves for
    /// the rest.
    pub(super) fn round(&mut self, point: &[f64], source: Source) -> Next {
        let (mark, indexed) = (self.domain.mark(), self.indexed);
        let mut order = indexed.integers.clone();
        let distance = |column: usize| (point[column] - point[column].round()).abs();
        order.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        // Propagating after each column would take quadratic time on large programs.
        let batch = order.len().div_ceil(200).max(1);
        let fixed = order.chunks(batch).all(|columns| {
            for &column in columns {
                let value = point[column]
                    .round()
                    .max(self.domain.lower[column])
                    .min(self.domain.upper[column]);
                self.domain.tighten(column, value, value);
            }
            !self.search.stop.requested() && self.domain.propagate(indexed)
        });
        let mut next = Next::Branch;
        if fixed && self.solve_for_heuristic() {
            let occasion = if source == Source::Relaxation {
                Occasion::Node
            } else {
                Occasion::Heuristic
            };
            // The fixings are not the node's own, so it has nothing to wait for.
            next = Next::solve_again_if(self.complete(source, occasion) == Next::SolveAgain);
        }
        self.domain.undo(mark);
        next
    }

    pub(super) fn solve_for_heuristic(&mut self) -> bool {
        let pruning = self.pruning();
        let outcome = self
            .relaxation
            .solve(&self.domain, pruning, Occasion::Heuristic);
        matches!(outcome, Outcome::Solved(bound) if bound < pruning.cutoff)
    }

    /// Rounds columns and solves again until the point is integral. A step that fails is
    /// tried once in the other direction.
    fn dive(&mut self, point: &[f64], rule: Rule) {
        let mark = self.domain.mark();
        let mut fractional = self.fractional(point);
        let steps = if self.schedule.cold {
            COLD_STEPS
        } else {
            50 + 4 * fractional.len()
        };
        let (mut retries, before) = (0, self.relaxation.work());
        let hurry = before + (before / LEISURE_SHARE).max(LEAST_LEISURE);
        for _ in 0..steps {
            let mut moves: Vec<_> = fractional
                .iter()
                .map(|&(j, value)| (self.rank(rule, j, value), j, value))
                .collect();
            moves.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
            let count = if self.schedule.cold {
                (COLD_STEP_SHARE * moves.len() as f64) as usize
            } else if matches!(rule, Rule::Dear { .. }) || self.relaxation.work() > hurry {
                let reach = within_reach(moves.iter().map(|&((_, up), _, value)| (value, up)));
                reach.min((HASTY_STEP_SHARE * moves.len() as f64) as usize)
            } else {
                moves.len() / 100
            };
            let forward = moves
                .iter()
                .take(count.max(1))
                .map(|&((_, up), j, value)| (j, value, up));
            let back = moves
                .iter()
                .take(1)
                .map(|&((_, up), j, value)| (j, value, up == (count > 1)));
            if self.search.stop.requested() || !(self.step(forward) || self.step(back)) {
                break;
            }
            if let Rule::Dear { accuracy } = rule {
                let pruning = self.pruning();
                let refined = self.relaxation.refine(&self.domain, pruning, accuracy);
                if refined.is_some_and(
                    |it| !matches!(it, Outcome::Solved(bound) if bound < pruning.cutoff),
                ) {
                    break;
                }
            }
            fractional = self.fractional(self.relaxation.point());
            while fractional.is_empty() {
                let next = self.accept_integral(Source::Diving, Occasion::Heuristic);
                // Without an incumbent, what the point has taught the relaxation lets the dive go on.
                retries += 1;
                if next != Next::SolveAgain
                    || self.incumbent.is_some()
                    || retries > MOST_RETRIES
                    || !self.solve_for_heuristic()
                {
                    return self.domain.undo(mark);
                }
                fractional = self.fractional(self.relaxation.point());
            }
        }
        self.domain.undo(mark);
    }

    /// Rounds these columns up or down and solves. On failure the domain is as before.
    fn step(&mut self, moves: impl Iterator<Item = (usize, f64, bool)>) -> bool {
        let mark = self.domain.mark();
        let mut feasible = true;
        for (column, value, up) in moves {
            let (lower, upper) = if up {
                (value.ceil(), f64::INFINITY)
            } else {
                (f64::NEG_INFINITY, value.floor())
            };
            feasible &= self.domain.tighten(column, lower, upper);
        }
        feasible = feasible && self.domain.propagate(self.indexed) && self.solve_for_heuristic();
        if !feasible {
            self.domain.undo(mark);
        }
        feasible
    }

    /// A column's place in the order of a dive, least first, and whether to round it up.
    fn rank(&self, rule: Rule, column: usize, value: f64) -> (f64, bool) {
        let fraction = value - value.floor();
        let distance = |up: bool| if up { 1.0 - fraction } else { fraction };
        match (rule, &self.incumbent) {
            (Rule::Pseudocost, _) => {
                let gains = self.pseudocosts.gains(column, value);
                (
                    -score(gains),
                    if gains[0] == gains[1] {
                        fraction > 0.5
                    } else {
                        gains[1] < gains[0]
                    },
                )
            }
            (Rule::Locks, _) => {
                let [down, up] = self.indexed.locks[column];
                let go_up = if down == up {
                    fraction > 0.5
                } else {
                    up < down
                };
                (f64::from(down.min(up)) + distance(go_up), go_up)
            }
            (Rule::Guided, Some(incumbent)) => {
                let guide = incumbent.point[column];
                ((guide - value).abs(), guide > value)
            }
            (Rule::Dear { .. }, _) => {
                let up = self.indexed.program.cost[column] >= 0.0;
                (distance(up), up)
            }
            (Rule::Guided, None) => (distance(true), true),
            (Rule::Nearest, _) => (distance(fraction > 0.5), fraction > 0.5),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::within_reach;

    /// Twenty values of 1/8 are 2.5 from their nearest integers, which pays for two steps of 7/8.
    #[test]
    fn a_step_rounds_up_few_small_values_but_any_large_ones() {
        assert_eq!(within_reach([(0.125, true); 20].into_iter()), 2);
        assert_eq!(within_reach([(0.875, true); 20].into_iter()), 20);
        assert_eq!(within_reach([(3.125, false); 20].into_iter()), 20);
    }
}
