//! Stronger Benders cuts from rows whose capacity one binary decides, as in `sum a y <= u x`.
//!
//! Once the other rows are priced, each such row is a continuous knapsack. It is solved at both
//! values of its binary, and the line through those two costs replaces the LP's slope (Wentges,
//! 1996). That is valid for any prices. The best are those of the relaxation with the cuts
//! `y <= upper * x`, which at a fixed `x` are bounds and so cost no rows.

use scuts_cuts::{Block, Formulation, Link};
use scuts_model::Program;
use scuts_model::tolerance::ROUND_OFF;
use scuts_relax::simplex::Simplex;

/// A row is worth the work if one of its variables can fill no more than this share of it.
const SMALL_SHARE: f64 = 0.9;

/// A row that reads `sign * row <= limit`, where the limit takes one of two values.
#[derive(Debug, Clone, Copy)]
struct Capacity {
    /// Its place among the block's links.
    link: usize,
    sign: f64,
    /// The lower of the binary's two values.
    low: f64,
    /// In the loaded scenario: the limit at each value, the binary's coefficient in the tender,
    /// and how far it lies above `low`.
    limits: [f64; 2],
    coefficient: f64,
    share: f64,
}

/// A variable of a knapsack.
#[derive(Debug, Clone, Copy)]
struct Item {
    cost: f64,
    weight: f64,
    lower: f64,
    upper: f64,
}

/// The capacity rows of a formulation, no two of which share a variable.
#[derive(Debug, Clone, Default)]
pub(crate) struct Capacities {
    rows: Vec<Capacity>,
    /// Whether a variable in them has only the upper bound that other rows imply.
    needs_implied: bool,
    /// The loaded scenario's upper bounds, with those.
    implied: Vec<f64>,
    /// Its own, while it is restricted.
    given: Vec<f64>,
    items: Vec<Item>,
    breaks: Vec<(f64, f64)>,
}

impl Capacities {
    /// Nothing if no row would gain. A variable that relieves a row must be a penalised slack.
    pub fn find(formulation: &Formulation) -> Option<Self> {
        let (mut block, first) = (Block::default(), formulation.first_stage());
        formulation.fill(0, &mut block);
        let program = &block.program;
        program.cones.is_empty().then_some(())?;
        let mut found = Self {
            needs_implied: true,
            ..Self::default()
        };
        found.imply_bounds(&block);
        found.needs_implied = false;
        let (mut uses, mut is_taken) = (vec![0; program.columns()], vec![false; program.columns()]);
        program
            .matrix
            .indices()
            .iter()
            .for_each(|&column| uses[column] += 1);
        for (index, link) in block.links.iter().enumerate() {
            let terms: Vec<_> = formulation.tenders().terms(0, link.tender).collect();
            let &[(binary, coefficient)] = &terms[..] else {
                continue;
            };
            let sign = if program.row_lower[link.row].is_infinite() {
                1.0
            } else {
                -1.0
            };
            let mut row = Capacity {
                link: index,
                sign,
                low: first.lower[binary],
                limits: [0.0; 2],
                coefficient,
                share: 0.0,
            };
            let is_binary = first.integer[binary]
                && first.upper[binary] - row.low == 1.0
                && row.low.fract() == 0.0;
            let Some(rooms) = row.set_limits(program, *link).filter(|_| is_binary) else {
                continue;
            };
            let (least, most) = (rooms[0].min(rooms[1]), rooms[0].max(rooms[1]));
            let entries = || program.row(link.row).map(|(j, a)| (j, sign * a));
            let fills = |(j, a): (usize, f64)| a * (found.implied[j] - program.lower[j]);
            let is_free = |(j, a): (usize, f64)| {
                !is_taken[j] && (a >= 0.0 || (uses[j] == 1 && program.cost[j] > 0.0))
            };
            if entries().all(is_free)
                && entries()
                    .map(fills)
                    .any(|fill| least.max(0.0) < fill && fill < SMALL_SHARE * most)
            {
                entries().for_each(|(j, _)| is_taken[j] = true);
                found.needs_implied |=
                    entries().any(|(j, a)| a > 0.0 && found.implied[j] < program.upper[j]);
                found.rows.push(row);
            }
        }
        (!found.rows.is_empty()).then_some(found)
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// Notes a scenario whose sides the tenders have yet to move.
    pub(super) fn load(
        &mut self,
        formulation: &Formulation,
        scenario: usize,
        block: &Block,
        x: &[f64],
    ) {
        for row in &mut self.rows {
            let link = block.links[row.link];
            for (binary, coefficient) in formulation.tenders().terms(scenario, link.tender) {
                (row.coefficient, row.share) = (coefficient, x[binary] - row.low);
            }
            if row.set_limits(&block.program, link).is_none() || row.coefficient == 0.0 {
                row.limits = [f64::NAN; 2];
            }
        }
        self.imply_bounds(block);
    }

    /// Takes one pass over the rows without a tender.
    fn imply_bounds(&mut self, block: &Block) {
        let program = &block.program;
        self.implied.clone_from(&program.upper);
        let is_unlinked = |row: &usize| {
            block
                .links
                .binary_search_by_key(row, |link| link.row)
                .is_err()
        };
        for row in (0..if self.needs_implied {
            program.rows()
        } else {
            0
        })
            .filter(is_unlinked)
        {
            for (sign, side) in [
                (1.0, program.row_upper[row]),
                (-1.0, -program.row_lower[row]),
            ] {
                let entries = || {
                    program
                        .row(row)
                        .map(|(j, a)| (j, sign * a))
                        .filter(|entry| entry.1 != 0.0)
                };
                let least = entries().map(|(j, a)| {
                    a * if a > 0.0 {
                        program.lower[j]
                    } else {
                        program.upper[j]
                    }
                });
                let room = least.fold(side + ROUND_OFF * side.abs(), |room, term| {
                    room - term + ROUND_OFF * term.abs()
                });
                for (j, a) in
                    entries().filter(|entry| entry.1 > 0.0 && room.is_finite() && room >= 0.0)
                {
                    self.implied[j] = self.implied[j].min(program.lower[j] + room / a);
                }
            }
        }
    }

    /// Bounds each variable as if no slack were used. That may cut off the optimum.
    pub(super) fn restrict(&mut self, block: &mut Block) {
        self.given.clone_from(&block.program.upper);
        let mut upper = std::mem::take(&mut block.program.upper);
        for capacity in self.rows.iter().filter(|row| row.limits[0].is_finite()) {
            let (program, row) = (&block.program, block.links[capacity.link].row);
            let (rooms, share) = (capacity.rooms(program, row), capacity.share.clamp(0.0, 1.0));
            for (j, a) in program
                .row(row)
                .filter(|entry| capacity.sign * entry.1 > 0.0)
            {
                let most = rooms
                    .map(|room| self.implied[j].min(program.lower[j] + room.max(0.0) / a.abs()));
                let bound = most[0] + share * (most[1] - most[0]);
                if bound < self.implied[j] && most[0].max(most[1]) == self.implied[j] {
                    upper[j] = bound.max(program.lower[j]);
                }
            }
        }
        block.program.upper = upper;
    }

    /// Undoes that.
    pub(super) fn release(&self, block: &mut Block) {
        block.program.upper.clone_from(&self.given);
    }

    /// Turns the simplex's `bound` and `slope` for the block, restricted or not, into a cut that
    /// holds at every integral decision. Nothing, with `slope` spoilt, if a knapsack has no bound.
    pub(super) fn strengthen(
        &mut self,
        block: &Block,
        simplex: &Simplex,
        mut bound: f64,
        slope: &mut [f64],
    ) -> Option<f64> {
        let program = &block.program;
        let mut magnitude = 0.0;
        for capacity in self.rows.iter().filter(|row| row.limits[0].is_finite()) {
            let link = block.links[capacity.link];
            let dual = simplex.duals()[link.row];
            let side = if capacity.sign > 0.0 {
                program.row_upper[link.row]
            } else {
                program.row_lower[link.row]
            };
            let mut old = dual * side;
            magnitude += old.abs();
            self.items.clear();
            for (j, a) in program.row(link.row) {
                let reduced = simplex.reduced_costs()[j];
                old += least_cost(reduced, program.lower[j], program.upper[j]);
                self.items.push(Item {
                    cost: reduced + dual * a,
                    weight: capacity.sign * a,
                    lower: program.lower[j],
                    upper: self.implied[j],
                });
            }
            let costs = knapsack(
                &self.items,
                capacity.limits,
                &mut self.breaks,
                &mut magnitude,
            );
            bound += costs[0] + capacity.share * (costs[1] - costs[0]) - old;
            slope[link.tender] += (costs[1] - costs[0]) / capacity.coefficient + link.factor * dual;
        }
        Some(bound - 8.0 * f64::EPSILON * magnitude).filter(|bound| bound.is_finite())
    }
}

impl Capacity {
    /// Returns the rooms, if the row has one side and its variables have lower bounds.
    fn set_limits(&mut self, program: &Program, link: Link) -> Option<[f64; 2]> {
        let sides = [program.row_upper[link.row], -program.row_lower[link.row]];
        let (side, other) = if self.sign > 0.0 {
            (sides[0], sides[1])
        } else {
            (sides[1], sides[0])
        };
        self.limits = [self.low, self.low + 1.0]
            .map(|x| side - self.sign * link.factor * self.coefficient * x);
        Some(self.rooms(program, link.row))
            .filter(|rooms| other.is_infinite() && rooms[0].is_finite())
    }

    /// What each limit leaves when every variable is at its lower bound.
    fn rooms(&self, program: &Program, row: usize) -> [f64; 2] {
        let used = self.sign * program.activity(row, &program.lower);
        self.limits.map(|limit| limit - used)
    }
}

fn least_cost(cost: f64, lower: f64, upper: f64) -> f64 {
    cost * if cost >= 0.0 { lower } else { upper }
}

/// A bound on the least cost of the items within each limit: the dual function at its best price.
/// Adds the size of the terms to `magnitude`.
fn knapsack(
    items: &[Item],
    limits: [f64; 2],
    breaks: &mut Vec<(f64, f64)>,
    magnitude: &mut f64,
) -> [f64; 2] {
    // The load at the price 0, and the prices at which it falls, each with its fall.
    let (mut load, mut least_price) = (0.0, 0.0_f64);
    breaks.clear();
    for item in items.iter().filter(|item| item.weight != 0.0) {
        let (price, fall) = (
            -item.cost / item.weight,
            item.weight.abs() * (item.upper - item.lower),
        );
        load += item.weight * item.lower;
        if item.weight > 0.0 && fall.is_infinite() {
            least_price = least_price.max(price);
        } else if price > 0.0 {
            load += if item.weight > 0.0 { fall } else { 0.0 };
            breaks.push((price, fall));
        } else if item.weight < 0.0 {
            load -= fall;
        }
    }
    breaks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    limits.map(|limit| {
        let (mut load, mut price) = (load, least_price);
        for &(next, fall) in breaks.iter() {
            if load <= limit {
                break;
            }
            (load, price) = (load - fall, price.max(next));
        }
        *magnitude += (price * limit).abs();
        items.iter().fold(-price * limit, |sum, item| {
            let cost = item.cost + price * item.weight;
            let is_round_off =
                item.upper.is_infinite() && cost.abs() <= ROUND_OFF * item.cost.abs();
            let value = if cost >= 0.0 || is_round_off {
                item.lower
            } else {
                item.upper
            };
            *magnitude += (item.cost.abs() + (price * item.weight).abs()) * value.abs();
            sum + cost * value
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_knapsack_fills_by_ratio_and_then_pays_for_slack() {
        let item = |cost, weight, upper| Item {
            cost,
            weight,
            lower: 0.0,
            upper,
        };
        let items = [
            item(-12.0, 2.0, 1.0),
            item(-6.0, 3.0, 1.0),
            item(-4.0, 4.0, 1.0),
            item(1.0, 1.0, 1.0),
            item(5.0, -1.0, f64::INFINITY),
        ];
        // With no room, only the first item is worth its slack: -12 + 2 * 5. With 7, half of the third fits.
        assert_eq!(
            knapsack(&items, [0.0, 7.0], &mut Vec::new(), &mut 0.0),
            [-2.0, -20.0]
        );
        assert_eq!(
            knapsack(&items, [100.0, -1.0], &mut Vec::new(), &mut 0.0),
            [-22.0, 3.0]
        );
    }
}
