//! A kernel for scenarios that have a least feasible point, as shortest and most reliable paths do.
//!
//! If every row reads `a y >= side + sum b z` with `a, b > 0`, the smallest values that meet the rows
//! are optimal for any nonnegative costs. Label correction finds them. Each variable then rests on
//! one row or on its bound, and passing the costs down those rows gives the multipliers. The same
//! holds for greatest points, with every sign reversed.

use std::collections::VecDeque;
use std::sync::Arc;

use scuts_model::Program;

/// The search gives up after this many passes over the rows: they form a cycle that keeps rising.
const MOST_PASSES: usize = 30;

/// A variable rises only by more than this share of its value.
const LEAST_RISE: f64 = 1e-14;

const NO_ROW: u32 = u32::MAX;

/// A row as `y[head] >= scale * side + sum of weight * y[tail]`, over the variables times the direction.
#[derive(Debug)]
struct Rule {
    head: usize,
    /// Whether the side is the lower one.
    is_lower: bool,
    scale: f64,
    tails: std::ops::Range<usize>,
}

#[derive(Debug)]
struct Rules {
    /// 1 for a least point, and -1 for a greatest.
    direction: f64,
    rows: Vec<Rule>,
    tails: Vec<(usize, f64)>,
    /// The rows in which each column is a tail.
    users: Vec<Vec<User>>,
}

/// A row in which a column is a tail.
#[derive(Debug, Clone, Copy)]
struct User {
    row: u32,
    head: u32,
    /// The column's weight, if it is the row's only tail.
    weight: Option<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct LabelSolver {
    rules: Arc<Rules>,
    /// The multipliers of the last solve.
    pub duals: Vec<f64>,
    floors: Vec<f64>,
    labels: Labels,
    /// The cost that has reached each column, and the number of columns that have yet to pass theirs to it.
    loads: Vec<(f64, u32)>,
}

#[derive(Debug, Clone, Default)]
struct Labels {
    /// The row on which each column rests.
    supports: Vec<u32>,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl Labels {
    /// Raises a row's head to the least value that the row allows.
    #[inline(always)]
    fn lift(&mut self, values: &mut [f64], head: usize, row: usize, least: f64) {
        if least - LEAST_RISE * least.abs() > values[head] {
            (values[head], self.supports[head]) = (least, row as u32);
            if !std::mem::replace(&mut self.is_queued[head], true) {
                self.queue.push_back(head);
            }
        }
    }
}

impl LabelSolver {
    /// Every program that it solves must have this one's matrix.
    pub fn new(program: &Program) -> Option<Self> {
        let direction = if program.cost.iter().all(|&cost| cost >= 0.0) {
            1.0
        } else {
            -1.0
        };
        let mut rules = Rules {
            direction,
            rows: Vec::new(),
            tails: Vec::new(),
            users: vec![Vec::new(); program.columns()],
        };
        for row in 0..program.rows() {
            let is_lower = program.row_lower[row].is_finite();
            let sign = if is_lower { direction } else { -direction };
            let terms = program.row(row).filter(|term| term.1 != 0.0);
            let mut heads = terms.clone().filter(|term| sign * term.1 > 0.0);
            let (head, a) = heads.next().filter(|_| {
                heads.next().is_none() && is_lower != program.row_upper[row].is_finite()
            })?;
            let (first, is_arc) = (rules.tails.len(), terms.clone().count() == 2);
            for (tail, b) in terms.filter(|term| term.0 != head) {
                rules.tails.push((tail, -b / a));
                rules.users[tail].push(User {
                    row: row as u32,
                    head: head as u32,
                    weight: is_arc.then_some(-b / a),
                });
            }
            rules.rows.push(Rule {
                head,
                is_lower,
                scale: direction / a,
                tails: first..rules.tails.len(),
            });
        }
        (program.cones.is_empty() && !rules.tails.is_empty()).then(|| Self {
            rules: Arc::new(rules),
            duals: Vec::new(),
            floors: Vec::new(),
            labels: Labels {
                is_queued: vec![false; program.columns()],
                ..Labels::default()
            },
            loads: Vec::new(),
        })
    }

    /// The optimum, with its point. Nothing if the numbers do not fit the form, or there is none.
    pub fn solve(&mut self, program: &Program, point: &mut Vec<f64>) -> Option<f64> {
        let direction = self.rules.direction;
        let [floors, ceilings] = if direction > 0.0 {
            [&program.lower, &program.upper]
        } else {
            [&program.upper, &program.lower]
        };
        point.clear();
        point.extend(floors.iter().map(|floor| direction * floor));
        self.raise(program, point)?;
        let fits = |((value, ceiling), cost): ((&f64, &f64), &f64)| {
            value.is_finite() && *value <= direction * ceiling && direction * cost >= 0.0
        };
        point
            .iter()
            .zip(ceilings)
            .zip(&program.cost)
            .all(fits)
            .then_some(())?;
        let bound = self.price(program, point)?;
        point.iter_mut().for_each(|value| *value *= direction);
        Some(bound)
    }

    fn raise(&mut self, program: &Program, values: &mut [f64]) -> Option<()> {
        let rules = &*self.rules;
        self.floors.clear();
        for (rule, (&lower, &upper)) in rules
            .rows
            .iter()
            .zip(program.row_lower.iter().zip(&program.row_upper))
        {
            let (side, other) = if rule.is_lower {
                (lower, upper)
            } else {
                (upper, lower)
            };
            other.is_infinite().then_some(())?;
            self.floors.push(rule.scale * side);
        }
        self.labels.supports.clear();
        self.labels.supports.resize(values.len(), NO_ROW);
        self.labels
            .queue
            .drain(..)
            .for_each(|column| self.labels.is_queued[column] = false);
        let floors = &self.floors[..];
        let least = |row: usize, values: &[f64]| {
            let tails = rules.tails[rules.rows[row].tails.clone()].iter();
            tails.fold(floors[row], |sum, &(tail, weight)| {
                sum + weight * values[tail]
            })
        };
        for (row, rule) in rules.rows.iter().enumerate() {
            self.labels.lift(values, rule.head, row, least(row, values));
        }
        let mut budget = MOST_PASSES * rules.rows.len();
        while let Some(column) = self.labels.queue.pop_front() {
            self.labels.is_queued[column] = false;
            budget = budget.checked_sub(rules.users[column].len())?;
            for user in &rules.users[column] {
                let row = user.row as usize;
                let least = match user.weight {
                    Some(weight) => floors[row] + weight * values[column],
                    None => least(row, values),
                };
                self.labels.lift(values, user.head as usize, row, least);
            }
        }
        Some(())
    }

    /// Passes each column's cost on to the tails of its row. Nothing if those rows form a cycle.
    fn price(&mut self, program: &Program, values: &[f64]) -> Option<f64> {
        let rules = &*self.rules;
        let tails = |column: usize| {
            rules
                .rows
                .get(self.labels.supports[column] as usize)
                .map_or(&[][..], |rule| &rules.tails[rule.tails.clone()])
        };
        self.loads.clear();
        self.loads
            .extend(program.cost.iter().map(|cost| (rules.direction * cost, 0)));
        (0..values.len())
            .flat_map(tails)
            .for_each(|tail| self.loads[tail.0].1 += 1);
        self.labels
            .queue
            .extend((0..values.len()).filter(|&column| self.loads[column].1 == 0));
        self.duals.clear();
        self.duals.resize(rules.rows.len(), 0.0);
        let (mut bound, mut size, mut priced) = (program.offset, program.offset.abs(), 0);
        while let Some(column) = self.labels.queue.pop_back() {
            let (load, row) = (self.loads[column].0, self.labels.supports[column] as usize);
            let term = load * self.floors.get(row).unwrap_or(&values[column]);
            (bound, size, priced) = (bound + term, size + term.abs(), priced + 1);
            if let Some(rule) = rules.rows.get(row) {
                self.duals[row] = load * rule.scale;
            }
            for &(tail, weight) in tails(column) {
                self.loads[tail] = (self.loads[tail].0 + weight * load, self.loads[tail].1 - 1);
                self.labels
                    .queue
                    .extend((self.loads[tail].1 == 0).then_some(tail));
            }
        }
        (priced == values.len() && bound.is_finite()).then_some(bound - 8.0 * f64::EPSILON * size)
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// The shortest path from 0 to 2 is 1 + 2 by way of node 1, and not the arc of 5.
    #[test]
    fn a_shortest_path_prices_its_own_arcs() {
        let mut builder = ProgramBuilder::default();
        for (cost, upper) in [(0.0, 0.0), (0.0, f64::INFINITY), (-1.0, f64::INFINITY)] {
            builder.column(cost, f64::NEG_INFINITY, upper, false);
        }
        for (from, to, length) in [(1, 2, 2.0), (0, 2, 5.0), (0, 1, 1.0)] {
            builder.row(f64::NEG_INFINITY, [(to, 1.0), (from, -1.0)], length);
        }
        let (program, mut point) = (builder.build(), Vec::new());
        let mut solver = LabelSolver::new(&program).unwrap();
        let bound = solver.solve(&program, &mut point).unwrap();
        assert!((-3.0 - 1e-12..=-3.0).contains(&bound));
        assert_eq!(
            (point, solver.duals),
            (vec![0.0, 1.0, 3.0], vec![-1.0, 0.0, -1.0])
        );
    }
}
