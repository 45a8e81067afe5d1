//! Reductions that remove a column: dual fixing, column singletons and doubleton equations.

use super::activity::{LARGEST_BOUND, Least, SIGNS};
use super::postsolve::Step;
use super::reducer::{
    Column, Contradiction, Reducer, Row, SLACK, State, cancelling_sum, shifted_side,
};
use super::rows::solve_range;

/// A column is solved for only if no coefficient of its row is this many times its own.
const LARGEST_RATIO: f64 = 1e3;

/// Where a column stands in the rows and cones.
#[derive(Debug, Clone, Copy, Default)]
struct Usage {
    rows: usize,
    /// Whether lowering it, and raising it, can violate anything.
    locked: [bool; 2],
}

impl Reducer<'_> {
    /// The rows must have been rewritten.
    pub(super) fn reduce_columns(&mut self) -> Result<(), Contradiction> {
        let usage = self.usage();
        for (index, &usage) in usage.iter().enumerate() {
            self.fix_dually(index, usage)?;
        }
        for row in 0..self.rows.len() {
            self.eliminate_singleton(row, &usage);
        }
        let mut is_target = vec![false; self.columns.len()];
        for row in 0..self.rows.len() {
            self.substitute_doubleton(row, &usage, &mut is_target)?;
        }
        Ok(())
    }

    fn usage(&self) -> Vec<Usage> {
        let mut usage = vec![Usage::default(); self.columns.len()];
        for row in &self.rows {
            let sides = [row.lower, row.upper].map(f64::is_finite);
            for &(column, a) in &row.terms {
                let usage = &mut usage[column];
                usage.rows += 1;
                usage.locked[0] |= sides[usize::from(a < 0.0)];
                usage.locked[1] |= sides[usize::from(a > 0.0)];
            }
        }
        usage[self.columns.len() - self.parameters..]
            .iter_mut()
            .for_each(|usage| usage.locked = [true; 2]);
        for cone in &self.cones {
            cone.heads().for_each(|head| usage[head].locked[0] = true);
            for &member in &cone.members {
                usage[member].locked = [true; 2];
            }
        }
        usage
    }

    /// Moves a column to a bound if neither its cost nor a row objects. Without that bound it
    /// stays, for the search to tell an unbounded program from an infeasible one.
    fn fix_dually(&mut self, index: usize, usage: Usage) -> Result<(), Contradiction> {
        let column = &self.columns[index];
        let is_idle = usage.locked == [false; 2];
        let is_usable = |bound: f64| bound.abs() <= LARGEST_BOUND || (is_idle && bound.is_finite());
        let value = if !column.is_open() {
            return Ok(());
        } else if is_idle && column.cost == 0.0 {
            column.lower.max(0.0).min(column.upper)
        } else if !usage.locked[0] && column.cost >= 0.0 && is_usable(column.lower) {
            column.lower
        } else if !usage.locked[1] && column.cost <= 0.0 && is_usable(column.upper) {
            column.upper
        } else {
            return Ok(());
        };
        self.follower.choose(index, value);
        self.tighten(index, (value, value), "dual fixing")
    }

    /// Projects out one column that only this row holds. Its bounds move into the sides.
    ///
    /// With a cost, the row must be tight at an optimum, so that the cost can move to the other
    /// columns: it is an equation, or it stops the column before the column's own bound does.
    fn eliminate_singleton(&mut self, index: usize, usage: &[Usage]) {
        let (row, columns) = (&self.rows[index], &self.columns);
        let is_single =
            |j: usize| usage[j].rows == 1 && columns[j].is_open() && !columns[j].is_held;
        if row.terms.len() < 2 || !row.terms.iter().any(|term| is_single(term.0)) {
            return;
        }
        let sizes = row.terms.iter().map(|term| term.1.abs());
        let (smallest, largest) = sizes.fold((f64::INFINITY, 0.0), |(min, max), size| {
            (size.min(min), size.max(max))
        });
        let is_equation = row.lower == row.upper;
        let is_whole = is_equation && is_multiple_of(row, smallest, columns, usize::MAX);
        let least = SIGNS.map(|sign| Least::new(row, sign, columns));
        // Whether the side `sign * row <= limit` implies the stated bound that it pushes against.
        let implies_bound = |column: &Column, a: f64, sign: f64| {
            let (least, a) = (least[usize::from(sign < 0.0)], sign * a);
            let bound = if a > 0.0 {
                column.stated.1
            } else {
                column.stated.0
            };
            let own = a * column.least_at(a);
            let rest = match (own.is_finite(), least.infinite) {
                (true, 0) => least.finite - own,
                (false, 1) => least.finite,
                _ => f64::NEG_INFINITY,
            };
            bound.is_infinite()
                || (least.noise <= SLACK && row.limit(sign) - rest <= a * bound + least.noise)
        };
        let chosen = row.terms.iter().find_map(|&(j, a)| {
            let column = &columns[j];
            let is_moderate = |value: f64| value.is_infinite() || value.abs() <= LARGEST_BOUND;
            let is_sound = is_single(j)
                && largest <= LARGEST_RATIO * a.abs()
                && (!column.integer || (is_whole && a.abs() == smallest))
                && is_moderate(a * column.stated.0)
                && is_moderate(a * column.stated.1);
            if !is_sound || column.cost == 0.0 {
                return is_sound.then_some((j, a, (row.lower, row.upper)));
            }
            let sign = -(column.cost * a).signum();
            let side = sign * row.limit(sign);
            let is_tight = (side / a).abs() <= LARGEST_BOUND && implies_bound(column, a, sign);
            is_tight.then_some((j, a, (side, side)))
        });
        let Some((column, coefficient, sides)) = chosen else {
            return;
        };
        let row = &mut self.rows[index];
        row.terms.retain(|term| term.0 != column);
        let price = std::mem::take(&mut self.columns[column].cost) / coefficient;
        if price != 0.0 {
            self.offset += price * sides.0;
            for &(j, a) in &row.terms {
                self.columns[j].cost = cancelling_sum(self.columns[j].cost, -price * a);
            }
        }
        let bounds = self.columns[column].stated;
        let [a, b] = [bounds.0, bounds.1].map(|bound| coefficient * bound);
        row.lower = shifted_side(sides.0, a.max(b));
        row.upper = shifted_side(sides.1, a.min(b));
        row.slack = row.slack.min(SLACK * coefficient.abs().max(1.0));
        row.shifted += [a, b]
            .into_iter()
            .filter(|term| term.is_finite())
            .map(f64::abs)
            .sum::<f64>();
        self.columns[column].state = State::Eliminated;
        let others = row.terms.clone();
        self.steps.push(Step::Singleton {
            column,
            coefficient,
            others,
            sides,
            bounds,
        });
        self.changes += 1;
    }

    /// Solves `a x + b y = c` for one column, and gives its bounds to the other.
    fn substitute_doubleton(
        &mut self,
        index: usize,
        usage: &[Usage],
        is_target: &mut [bool],
    ) -> Result<(), Contradiction> {
        let (row, columns) = (&self.rows[index], &self.columns);
        let [first, second] = row.terms[..] else {
            return Ok(());
        };
        if row.lower != row.upper || !columns[first.0].is_open() || !columns[second.0].is_open() {
            return Ok(());
        }
        let can_leave = |&((x, a), (_, b)): &((usize, f64), (usize, f64))| {
            !columns[x].is_held
                && !is_target[x]
                && (1.0 / LARGEST_RATIO..=LARGEST_RATIO).contains(&(b / a).abs())
                && (row.upper / a).abs() <= LARGEST_BOUND
                && (!columns[x].integer || is_multiple_of(row, a, columns, x))
        };
        let choices = [(second, first), (first, second)]
            .into_iter()
            .filter(can_leave);
        let Some(((x, a), (y, b))) = choices.min_by_key(|((x, _), _)| usage[*x].rows) else {
            return Ok(());
        };
        let (scale, shift) = (-b / a, row.upper / a);
        let carry = |(lower, upper): (f64, f64)| {
            let sides = (shifted_side(lower, shift), shifted_side(upper, shift));
            solve_range(sides, scale, SLACK, &columns[y])
        };
        let bounds = carry(columns[x].stated);
        self.restrict(y, bounds, "a doubleton equation")?;
        self.replace(x, y, scale, shift);
        self.rows[index].remove();
        is_target[y] = true;
        Ok(())
    }

    /// Marks as integer a column that an equation makes a whole combination of integers, and
    /// returns the number of such columns.
    pub(super) fn find_implied_integers(&mut self) -> Result<usize, Contradiction> {
        let before = self.tightened.integers;
        for index in 0..self.rows.len() {
            let (row, columns) = (&self.rows[index], &self.columns);
            let continuous = row.terms.iter().find(|term| !columns[term.0].integer);
            if let Some(&(j, a)) = continuous
                && row.lower == row.upper
                && !columns[j].is_held
                && is_multiple_of(row, a, columns, j)
            {
                self.follower.derive(j, a, row);
                let column = &mut self.columns[j];
                column.integer = true;
                let bounds = solve_range((column.lower, column.upper), 1.0, SLACK, column);
                (column.lower, column.upper) = (f64::NEG_INFINITY, f64::INFINITY);
                self.tighten(j, bounds, "implied integrality")?;
                self.tightened.integers += 1;
            }
        }
        Ok(self.tightened.integers - before)
    }
}

/// Whether an equation's side and terms, but for one column's, are whole multiples of `step`.
fn is_multiple_of(equation: &Row, step: f64, columns: &[Column], except: usize) -> bool {
    let mut others = equation.terms.iter().filter(|term| term.0 != except);
    equation.upper % step == 0.0 && others.all(|&(j, a)| columns[j].integer && a % step == 0.0)
}
