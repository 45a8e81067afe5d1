//! Probing: what follows from each value of a binary column (Savelsbergh 1994).

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::activity::{Implied, LARGEST_BOUND, Least, SIGNS, imply, is_worthwhile};
use super::reducer::{Column, Contradiction, Reducer, shifted_side};
use super::rows::{LEAST_COEFFICIENT, LEAST_TIGHTENING, greatest_less};

/// A pass of probing reads at most this many terms more than the matrix has.
const WORK: usize = 4_000_000;

/// A pass also ends once it has read this many terms since its last reduction.
const IDLE_WORK: usize = 1_000_000;

/// One probe stops propagating after this many terms.
const PROBE_WORK: usize = 50_000;

/// Longer rows take no part.
const LONGEST_ROW: usize = 1000;

/// What reading a row costs beside its terms.
const ROW_WORK: usize = 4;

const REASON: &str = "probing";

struct Prober {
    /// The rows of each column.
    rows: Vec<Vec<usize>>,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    /// The bounds that a probe has replaced.
    trail: Vec<Implied>,
    is_target: Vec<bool>,
    work: usize,
}

/// What follows from one value.
struct Consequences {
    /// By increasing column.
    bounds: Vec<Implied>,
    /// The binary's one-sided rows that cannot be tight, and by how much.
    slacks: Vec<(usize, f64)>,
}

fn is_binary(column: &Column) -> bool {
    column.integer && column.is_open() && column.lower == 0.0 && column.upper == 1.0
}

impl Reducer<'_> {
    /// Probes the binaries, those in most rows first. The rows must have been rewritten.
    pub(super) fn probe(&mut self) -> Result<(), Contradiction> {
        let count = self.columns.len();
        let mut binaries: Vec<_> = (0..count)
            .filter(|&j| is_binary(&self.columns[j]))
            .collect();
        if binaries.is_empty() || (self.stop)() {
            return Ok(());
        }
        let (mut rows, mut limit) = (vec![Vec::new(); count], WORK);
        for (index, row) in self.rows.iter().enumerate() {
            if row.terms.len() <= LONGEST_ROW {
                row.terms.iter().for_each(|term| rows[term.0].push(index));
                limit += row.terms.len();
            }
        }
        binaries.sort_by_key(|&j| Reverse(rows[j].len()));
        let mut prober = Prober {
            rows,
            queue: VecDeque::new(),
            is_queued: vec![false; self.rows.len()],
            trail: Vec::new(),
            is_target: vec![false; count],
            work: 0,
        };
        let mut last_success = 0;
        for binary in binaries {
            if prober.work > limit.min(last_success + IDLE_WORK) || (self.stop)() {
                break;
            }
            let before = self.changes;
            if is_binary(&self.columns[binary]) {
                self.probe_column(binary, &mut prober)?;
            }
            if self.changes > before {
                last_success = prober.work;
            }
        }
        Ok(())
    }

    fn probe_column(&mut self, binary: usize, prober: &mut Prober) -> Result<(), Contradiction> {
        let (zero, one) = match [0.0, 1.0].map(|value| self.suppose(binary, value, prober)) {
            [Some(zero), Some(one)] => (zero, one),
            [Some(only), None] | [None, Some(only)] => {
                let mut bounds = only.bounds.into_iter();
                return bounds
                    .try_for_each(|(j, lower, upper)| self.tighten(j, (lower, upper), REASON));
            }
            [None, None] => return Err(Contradiction),
        };
        for &(j, lower, upper) in zero.bounds.iter().filter(|bounds| bounds.0 != binary) {
            if let Ok(place) = one.bounds.binary_search_by_key(&j, |bounds| bounds.0) {
                let (_, other_lower, other_upper) = one.bounds[place];
                self.join(
                    binary,
                    j,
                    [(lower, upper), (other_lower, other_upper)],
                    prober,
                )?;
            }
        }
        for (value, consequences) in [(0.0, zero), (1.0, one)] {
            for (row, slack) in consequences.slacks {
                self.strengthen(row, binary, value, slack);
            }
        }
        Ok(())
    }

    /// Propagates a value and undoes it. None if it is impossible.
    fn suppose(&mut self, binary: usize, value: f64, prober: &mut Prober) -> Option<Consequences> {
        let is_possible = self.propagate_probe((binary, value, value), prober).is_ok();
        for row in prober.queue.drain(..) {
            prober.is_queued[row] = false;
        }
        let consequences = is_possible.then(|| {
            let current = |&(j, ..): &Implied| (j, self.columns[j].lower, self.columns[j].upper);
            let mut bounds: Vec<_> = prober.trail.iter().map(current).collect();
            bounds.sort_unstable_by_key(|bounds| bounds.0);
            bounds.dedup_by_key(|bounds| bounds.0);
            let slacks = prober.rows[binary].iter().filter_map(|&index| {
                let row = &self.rows[index];
                let sign = row.only_side()?;
                prober.work += row.terms.len();
                (-Least::new(row, -sign, &self.columns).value() < row.limit(sign)).then(|| {
                    (
                        index,
                        -greatest_less(row, sign, &self.columns, row.limit(sign)),
                    )
                })
            });
            Consequences {
                bounds,
                slacks: slacks.collect(),
            }
        });
        for (j, lower, upper) in prober.trail.drain(..).rev() {
            (self.columns[j].lower, self.columns[j].upper) = (lower, upper);
        }
        consequences
    }

    fn propagate_probe(
        &mut self,
        start: Implied,
        prober: &mut Prober,
    ) -> Result<(), Contradiction> {
        let (limit, mut found) = (prober.work + PROBE_WORK, vec![start]);
        let apply = |columns: &mut [Column], found: &mut Vec<Implied>, prober: &mut Prober| {
            for (j, lower, upper) in found.drain(..) {
                let column = &mut columns[j];
                prober.trail.push((j, column.lower, column.upper));
                column.lower = column.lower.max(lower);
                column.upper = column.upper.min(upper);
                prober.work += prober.rows[j].len();
                for &row in &prober.rows[j] {
                    if !std::mem::replace(&mut prober.is_queued[row], true) {
                        prober.queue.push_back(row);
                    }
                }
            }
        };
        apply(&mut self.columns, &mut found, prober);
        while prober.work < limit
            && let Some(index) = prober.queue.pop_front()
        {
            prober.is_queued[index] = false;
            prober.work += ROW_WORK + self.rows[index].terms.len();
            for sign in SIGNS {
                imply(&self.rows[index], sign, &self.columns, &mut found)?;
                apply(&mut self.columns, &mut found, prober);
            }
        }
        Ok(())
    }

    /// Uses the bounds that a column has at either value of the binary.
    fn join(
        &mut self,
        binary: usize,
        index: usize,
        [zero, one]: [(f64, f64); 2],
        prober: &mut Prober,
    ) -> Result<(), Contradiction> {
        let column = &self.columns[index];
        if !column.is_open() {
            return Ok(());
        }
        let is_determined = zero.0 == zero.1 && one.0 == one.1 && zero.0 != one.0;
        let is_moderate = zero.0.abs().max(one.0.abs()) <= LARGEST_BOUND;
        if is_determined && is_moderate && !column.is_held && !prober.is_target[index] {
            self.replace(index, binary, one.0 - zero.0, zero.0);
            prober.is_target[binary] = true;
            return Ok(());
        }
        let (mut lower, mut upper) = (zero.0.min(one.0), zero.1.max(one.1));
        if !is_worthwhile(column.integer, column.lower, column.upper, upper) {
            upper = f64::INFINITY;
        }
        if !is_worthwhile(column.integer, -column.upper, -column.lower, -lower) {
            lower = f64::NEG_INFINITY;
        }
        // The relaxation does not imply these bounds, so they are worth stating.
        self.restrict(index, (lower, upper), REASON)
    }

    /// Lets the binary take up the slack that a row has whenever the binary has this value.
    fn strengthen(&mut self, index: usize, binary: usize, value: f64, slack: f64) {
        let row = &mut self.rows[index];
        let place = row.terms.binary_search_by_key(&binary, |term| term.0);
        let (Some(sign), Ok(place)) = (row.only_side(), place) else {
            return;
        };
        let old = row.terms[place].1;
        let new = shifted_side(old, sign * slack * (1.0 - 2.0 * value));
        let is_worthwhile = slack >= LEAST_COEFFICIENT.max(LEAST_TIGHTENING * old.abs());
        if !is_worthwhile || slack > LARGEST_BOUND || (new != 0.0 && new.abs() < LEAST_COEFFICIENT)
        {
            return;
        }
        if new == 0.0 {
            row.terms.remove(place);
        } else {
            row.terms[place].1 = new;
        }
        if value == 0.0 {
            row.set_limit(sign, shifted_side(row.limit(sign), slack));
        }
        row.shifted += slack;
        self.follower.check_row(row, REASON);
        self.tightened.coefficients += 1;
        self.changes += 1;
    }
}
