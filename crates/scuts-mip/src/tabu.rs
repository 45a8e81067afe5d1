//! A tabu search from a rounded point, for programs of integers and penalised slacks.
//!
//! It finds packings that fill their rows exactly, of which a branch-and-bound meets very few.
//! Rows that choose one of their binaries always hold. Any other row may be violated at a price,
//! which rises while it is and falls while it is not.

use scuts_model::Program;
use scuts_model::tolerance::FEASIBILITY;

/// The factors on a row's price after a step that violates it, and after one that does not.
const RAISE: f64 = 1.1;
const LOWER: f64 = 0.97;

/// A price stays above this multiple of its row's cost per unit.
const LEAST_PRICE: f64 = 0.25;

/// A group rests for `2 + step % TENURE` steps after it has moved.
const TENURE: u64 = 5;

/// A row that may be violated.
#[derive(Clone, Default)]
struct Row {
    sides: (f64, f64),
    activity: f64,
    price: f64,
    least_price: f64,
    /// The `(column, coefficient)` of the slacks that make up for too little and for too much.
    slacks: [Option<(usize, f64)>; 2],
}

impl Row {
    #[inline]
    fn violation(&self, activity: f64) -> f64 {
        (self.sides.0 - activity)
            .max(activity - self.sides.1)
            .max(0.0)
    }

    /// The slack that repairs it, with its rise. Nothing if there is none.
    fn repair(&self) -> Option<(usize, f64)> {
        let (column, a) = self.slacks[usize::from(self.activity > self.sides.1)]?;
        Some((column, self.violation(self.activity) / a.abs()))
    }
}

/// A step that lowers one column by 1, raises another, or both.
struct Move {
    columns: [Option<usize>; 2],
    cost: f64,
    /// The change of each row.
    changes: Vec<(usize, f64)>,
}

/// The binaries of which one is chosen, or else a single integer, with the moves from their values.
struct Group {
    columns: Vec<usize>,
    is_choice: bool,
    moves: Vec<Move>,
    rests_until: u64,
}

struct Walk<'a> {
    program: &'a Program,
    point: Vec<f64>,
    rows: Vec<Row>,
    /// Each integer column's entries in those.
    entries: Vec<Vec<(usize, f64)>>,
}

/// The best point found near `start`, which the caller has to check. The search ends at the cost
/// `target`, or after `budget` work without a better point. Adds to `work`.
pub fn tabu_search(
    program: &Program,
    start: &[f64],
    target: f64,
    budget: u64,
    work: &mut u64,
) -> Option<Vec<f64>> {
    let (mut walk, mut groups) = Walk::new(program, start)?;
    let (mut cost, mut best, mut idle) = (program.objective(&walk.point), (f64::INFINITY, None), 0);
    for step in 0_u64.. {
        let total = cost + walk.slack_cost();
        if total < best.0 - 1e-9 * total.abs() {
            (best, idle) = ((total, Some(walk.repaired())), 0);
        }
        if best.0 <= target || idle >= budget {
            break;
        }
        let (mut choice, mut least, mut spent) = (None, f64::INFINITY, 1 + walk.rows.len());
        // Starting at another group each time breaks ties in turn.
        let offset = (step as usize).wrapping_mul(7) % groups.len();
        for index in (offset..groups.len())
            .chain(0..offset)
            .filter(|&index| groups[index].rests_until <= step)
        {
            for (place, candidate) in groups[index].moves.iter().enumerate() {
                let change = walk.priced(candidate);
                spent += 1 + candidate.changes.len();
                if change < least {
                    (choice, least) = (Some((index, place)), change);
                }
            }
        }
        (idle, *work) = (idle + spent as u64, *work + spent as u64);
        if let Some((index, place)) = choice {
            cost += walk.apply(&groups[index].moves[place]);
            groups[index].moves = walk.moves(&groups[index]);
            groups[index].rests_until = step + 2 + step % TENURE;
        }
    }
    best.1
}

impl<'a> Walk<'a> {
    /// Nothing if the program has cones, or a continuous column that is no slack.
    fn new(program: &'a Program, start: &[f64]) -> Option<(Self, Vec<Group>)> {
        program.cones.is_empty().then_some(())?;
        let is_open = |j: usize| program.lower[j] < program.upper[j];
        let value = |j: usize| {
            if program.integer[j] {
                start[j].round().max(program.lower[j]).min(program.upper[j]) + 0.0
            } else {
                program.lower[j]
            }
        };
        let point: Vec<f64> = (0..program.columns()).map(value).collect();
        point.iter().all(|value| value.is_finite()).then_some(())?;
        let mut walk = Self {
            program,
            point,
            rows: Vec::new(),
            entries: vec![Vec::new(); program.columns()],
        };
        let (mut is_used, mut groups, mut others) =
            (vec![false; program.columns()], Vec::new(), Vec::new());
        let group = |columns, is_choice| Group {
            columns,
            is_choice,
            moves: Vec::new(),
            rests_until: 0,
        };
        for row in 0..program.rows() {
            let side = program.row_upper[row];
            let is_member = |(j, a): (usize, f64)| {
                program.integer[j]
                    && (program.lower[j], program.upper[j]) == (0.0, 1.0)
                    && !is_used[j]
                    && (a == side || (side == 0.0 && a > 0.0))
            };
            if program.row_lower[row] != side || !program.row(row).all(is_member) {
                others.push(row);
                continue;
            }
            let columns: Vec<usize> = program.row(row).map(|term| term.0).collect();
            columns
                .iter()
                .for_each(|&j| (is_used[j], walk.point[j]) = (true, 0.0));
            if let Some(&chosen) = columns
                .iter()
                .filter(|_| side != 0.0)
                .max_by(|&&a, &&b| start[a].total_cmp(&start[b]))
            {
                walk.point[chosen] = 1.0;
                groups.push(group(columns, true));
            }
        }
        let mut is_too_large = vec![false; program.columns()];
        for row in others {
            let mut new = Row {
                sides: (program.row_lower[row], program.row_upper[row]),
                activity: program.activity(row, &walk.point),
                ..Row::default()
            };
            let integers = || {
                program
                    .row(row)
                    .filter(|&(j, a)| program.integer[j] && is_open(j) && a != 0.0)
            };
            let reach = |sign: f64| {
                integers().fold(sign * new.activity, |sum, (j, a)| {
                    sum + sign
                        * a
                        * (if sign * a > 0.0 {
                            program.lower[j]
                        } else {
                            program.upper[j]
                        } - walk.point[j])
                })
            };
            let rooms = [new.sides.1 - reach(1.0), -new.sides.0 - reach(-1.0)];
            for (j, a) in integers() {
                is_too_large[j] |= a.abs() > rooms[usize::from(a < 0.0)] + FEASIBILITY;
                walk.entries[j].push((walk.rows.len(), a));
            }
            for (j, a) in program
                .row(row)
                .filter(|&(j, a)| !program.integer[j] && is_open(j) && a != 0.0)
            {
                (program.cost[j] >= 0.0 && !std::mem::replace(&mut is_used[j], true))
                    .then_some(())?;
                new.slacks[usize::from(a < 0.0)] = Some((j, a));
            }
            let (costs, sizes) = integers().fold((0.0, 0.0), |sums, (j, a)| {
                (sums.0 + program.cost[j].abs(), sums.1 + a.abs())
            });
            let unit_cost = Some(costs / sizes)
                .filter(|cost: &f64| cost.is_normal())
                .unwrap_or(1.0);
            walk.rows.push(Row {
                price: 2.0 * unit_cost,
                least_price: LEAST_PRICE * unit_cost,
                ..new
            });
        }
        let singles =
            (0..program.columns()).filter(|&j| program.integer[j] && is_open(j) && !is_used[j]);
        groups.extend(singles.map(|j| group(vec![j], false)));
        for group in &mut groups {
            group
                .columns
                .retain(|&j| !is_too_large[j] || walk.point[j] != program.lower[j]);
            group.moves = walk.moves(group);
        }
        groups.retain(|group| !group.moves.is_empty());
        (!groups.is_empty()).then_some((walk, groups))
    }

    fn moves(&self, group: &Group) -> Vec<Move> {
        let columns = || group.columns.iter().copied();
        let lowered = columns().find(|&j| self.point[j] > self.program.lower[j]);
        let raised = columns().filter(|&j| self.point[j] < self.program.upper[j]);
        let pairs = raised.map(|j| [lowered.filter(|_| group.is_choice), Some(j)]);
        let alone = lowered
            .filter(|_| !group.is_choice)
            .map(|j| [Some(j), None]);
        let describe = |columns: [Option<usize>; 2]| {
            let mut new = Move {
                columns,
                cost: 0.0,
                changes: Vec::new(),
            };
            for (j, sign) in columns
                .into_iter()
                .zip([-1.0, 1.0])
                .filter_map(|(j, sign)| Some((j?, sign)))
            {
                new.cost += sign * self.program.cost[j];
                for &(row, a) in &self.entries[j] {
                    match new.changes.iter_mut().find(|change| change.0 == row) {
                        Some(change) => change.1 += sign * a,
                        None => new.changes.push((row, sign * a)),
                    }
                }
            }
            new
        };
        pairs.chain(alone).map(describe).collect()
    }

    /// What a move adds to the cost and to the priced violations.
    #[inline]
    fn priced(&self, candidate: &Move) -> f64 {
        candidate
            .changes
            .iter()
            .fold(candidate.cost, |sum, &(row, change)| {
                let row = &self.rows[row];
                sum + row.price
                    * (row.violation(row.activity + change) - row.violation(row.activity))
            })
    }

    /// Returns the move's cost.
    fn apply(&mut self, chosen: &Move) -> f64 {
        for (j, sign) in chosen.columns.into_iter().zip([-1.0, 1.0]) {
            j.into_iter().for_each(|j| self.point[j] += sign);
        }
        chosen
            .changes
            .iter()
            .for_each(|&(row, change)| self.rows[row].activity += change);
        for row in &mut self.rows {
            let factor = if row.violation(row.activity) > FEASIBILITY {
                RAISE
            } else {
                LOWER
            };
            row.price = (factor * row.price).clamp(row.least_price, 1e6 * row.least_price);
        }
        chosen.cost
    }

    fn violated(&self) -> impl Iterator<Item = &Row> {
        self.rows
            .iter()
            .filter(|row| row.violation(row.activity) > 0.1 * FEASIBILITY)
    }

    /// Infinite if a violated row has no slack, or too little.
    fn slack_cost(&self) -> f64 {
        let fits = |&(j, rise): &(usize, f64)| self.point[j] + rise <= self.program.upper[j];
        self.violated()
            .map(|row| {
                row.repair()
                    .filter(fits)
                    .map_or(f64::INFINITY, |(j, rise)| self.program.cost[j] * rise)
            })
            .sum()
    }

    fn repaired(&self) -> Vec<f64> {
        let mut point = self.point.clone();
        self.violated()
            .filter_map(Row::repair)
            .for_each(|(j, rise)| point[j] += rise);
        point
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    #[test]
    fn it_fills_two_bins_exactly_and_pays_for_what_is_left_over() {
        // The sizes sum to 101, and 13 + 17 + 20 = 7 + 11 + 14 + 19 - 1 = 50.
        let mut builder = ProgramBuilder::default();
        let mut bins = [Vec::new(), Vec::new()];
        for size in [13.0, 7.0, 11.0, 17.0, 14.0, 19.0, 20.0] {
            let pair = bins.each_mut().map(|bin| {
                bin.push((builder.column(0.0, 0.0, 1.0, true), size));
                (builder.cost.len() - 1, 1.0)
            });
            builder.row(1.0, pair, 1.0);
        }
        for bin in bins {
            let slack = builder.column(10.0, 0.0, f64::INFINITY, false);
            builder.row(
                f64::NEG_INFINITY,
                bin.into_iter().chain([(slack, -1.0)]),
                50.0,
            );
        }
        let program = builder.build();
        let found = tabu_search(&program, &[0.5; 16], 10.0, 100_000, &mut 0).unwrap();
        assert!(program.admits(&found, 1e-9));
        assert_eq!(program.objective(&found), 10.0);
    }
}
