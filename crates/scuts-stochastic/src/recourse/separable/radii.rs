//! The search over the norms' radii: a fixed-point iteration for the solution, and a best-first
//! search over boxes of norm values for the proof.
//!
//! Most boxes cost no solve. One is solved at its centre only if the minorants so far leave room
//! there for a better solution; otherwise splitting it is bound to prune it.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use scuts_relax::Stop;
use scuts_relax::network::Unsolved;

use super::minorant::{Interval, Minorant};
use super::part::Part;
use super::{Found, Kernel};
use scuts_mip::Precision;
use scuts_mip::{Gap, resolution};

/// The most steps of the fixed-point iteration.
const MOST_STEPS: usize = 10;

/// The most that a secant step may lengthen the fixed-point step.
const MOST_ACCELERATION: f64 = 6.0;

/// The most that acceleration adds to the logarithm of a radius.
const LONGEST_LEAP: f64 = 1.5;

/// The general search takes over beyond this many boxes, boxes times minorants, prices kept or solves.
const MOST_BOXES: usize = 500_000;
const MOST_COMPARISONS: usize = 200_000_000;
const MOST_PRICES: usize = 20_000_000;
const MOST_SOLVES: u64 = 5_000;

/// A norm that may be this many times its first radius is taken as a sign of an unbounded cost.
const FARTHEST: f64 = 1e9;

/// An interval this narrow, relative to its ends, is not split.
const NARROWEST: f64 = 1e-7;

/// Below this `(norm / radius)^p`, a kernel's absolute error could decide the root.
const SMALLEST_POWER: f64 = 1e-4;

/// An interval in the binary tree of its norm, which all boxes share.
struct Branch {
    interval: Interval,
    /// The first of its two halves.
    halves: Option<usize>,
    /// The tangent term of each minorant, as far as they have been needed.
    terms: Vec<f64>,
}

/// A branch for each norm.
struct Region {
    bound: f64,
    branches: Vec<usize>,
}

impl Ord for Region {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.bound.total_cmp(&self.bound)).then_with(|| other.branches.cmp(&self.branches))
    }
}

impl PartialOrd for Region {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Region {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Region {}

struct Search<'a> {
    part: &'a Part<'a>,
    kernel: &'a mut dyn Kernel,
    precision: Precision,
    stop: &'a Stop,
    /// The radii of the next solve, and the results of the last.
    radii: Vec<f64>,
    point: Vec<f64>,
    prices: Vec<f64>,
    lengths: Vec<f64>,
    /// The best point and its cost. Like the bound, that leaves out the part's constant.
    best: Option<Vec<f64>>,
    cost: f64,
    bound: f64,
    minorants: Vec<Minorant>,
    branches: Vec<Branch>,
    solves: u64,
    work: u64,
}

/// Minimises a part's cost.
pub(super) fn search<'a>(
    part: &'a Part<'a>,
    kernel: &'a mut dyn Kernel,
    precision: Precision,
    stop: &'a Stop,
) -> Found {
    let problem = part.problem;
    let origin = |&j: &usize| 0.0_f64.clamp(problem.lower[j], problem.upper[j]);
    let point: Vec<_> = part.variables.iter().map(origin).collect();
    let radii = part.norms.iter().map(|norm| {
        let scales = part.entries(norm).iter().map(|entry| entry.row.scale);
        scales.fold(part.length(norm, &point), f64::max)
    });
    let mut search = Search {
        part,
        kernel,
        precision,
        stop,
        radii: radii.collect(),
        point,
        prices: vec![0.0; part.entries.len()],
        lengths: vec![0.0; part.norms.len()],
        best: None,
        cost: f64::INFINITY,
        bound: f64::NEG_INFINITY,
        minorants: vec![Minorant::of_bounds(part)],
        branches: Vec::new(),
        solves: 0,
        work: 0,
    };
    let ended = search.iterate().and_then(|()| search.prove());
    if ended == Err(Unsolved::Infeasible) && search.best.is_none() {
        return Found::nothing(Unsolved::Infeasible);
    }
    let gap = search.cost - search.bound;
    let is_close = gap <= search.tolerance().max(resolution(search.cost));
    Found {
        bound: part.constant + search.bound.min(search.cost),
        is_final: search.best.is_some() && (is_close || search.solves >= precision.nodes),
        point: search.best,
        work: search.work + search.kernel.work(),
    }
}

impl Search<'_> {
    fn tolerance(&self) -> f64 {
        let gap = Gap {
            relative: 0.0,
            absolute: self.precision.tolerance,
        };
        gap.at(self.cost)
    }

    fn is_done(&self) -> bool {
        self.bound >= self.cost - self.tolerance()
    }

    /// Solves the kernel at `radii`, and keeps what that finds and proves.
    fn solve(&mut self) -> Result<(), Unsolved> {
        let part = self.part;
        if self.solves >= MOST_SOLVES || self.minorants.len() * self.prices.len() > MOST_PRICES {
            return Err(Unsolved::Undecided);
        }
        let bound = (self.kernel).solve(&self.radii, &mut self.point, &mut self.prices)?;
        self.solves += 1;
        self.work += 8 * (self.prices.len() + self.point.len()) as u64;
        let mut cost = part.linear_cost(&self.point);
        for (norm, length) in part.norms.iter().zip(&mut self.lengths) {
            *length = part.length(norm, &self.point);
            cost += norm.weight * *length;
        }
        if !cost.is_finite() {
            return Err(Unsolved::Undecided);
        } else if cost < self.cost {
            self.cost = cost;
            self.best = Some(self.point.clone());
        }
        if part.norms.is_empty() {
            self.bound = bound;
        } else if part.is_one_norm_alone() {
            // The tangent rises with the norm, so both have the same minimiser.
            let (norm, radius) = (&part.norms[0], self.radii[0]);
            let constants = (part.entries.iter().filter(|e| e.row.terms.is_empty()))
                .map(|entry| norm.power(entry, radius).at(0.0));
            let power = (bound + constants.sum::<f64>()) * norm.p / (norm.weight * radius);
            if power >= SMALLEST_POWER {
                let length = radius * power.powf(1.0 / norm.p);
                self.bound = self.bound.max(norm.weight * length);
            }
        }
        if !self.is_done() {
            (self.minorants).push(Minorant::new(part, &self.radii, bound, &self.prices));
        }
        Ok(())
    }

    /// Moves each radius to its norm's value, by secant steps in the logarithm.
    fn iterate(&mut self) -> Result<(), Unsolved> {
        // For each norm, the last step and the plain step that it stood for.
        let mut last = vec![(0.0, 0.0); self.radii.len()];
        for _ in 0..MOST_STEPS {
            self.solve()?;
            let overshoots = (self.part.norms.iter().zip(&self.radii).zip(&self.lengths))
                .filter(|((norm, _), length)| norm.next.is_none_or(|next| **length >= 0.5 * next))
                .map(|((norm, &radius), &length)| norm.overshoot(radius, length));
            if self.is_done()
                || self.solves >= self.precision.nodes
                || overshoots.sum::<f64>() <= 0.1 * self.tolerance()
            {
                break;
            }
            for (index, (norm, last)) in self.part.norms.iter().zip(&mut last).enumerate() {
                let (radius, least) = (&mut self.radii[index], norm.least_radius());
                let plain = (self.lengths[index].max(least) / *radius).ln();
                let factor = match last.0 / (last.1 - plain) {
                    _ if last.0 == 0.0 => 1.0,
                    secant if secant > 0.0 => secant.clamp(1.0, MOST_ACCELERATION),
                    _ => MOST_ACCELERATION,
                };
                let leap = ((factor - 1.0) * plain).clamp(-LONGEST_LEAP, LONGEST_LEAP);
                *last = (plain + leap, plain);
                *radius = (*radius * last.0.exp()).max(least);
            }
        }
        Ok(())
    }

    /// Raises the bound to the tolerance, or as far as the limit on solves allows.
    fn prove(&mut self) -> Result<(), Unsolved> {
        if self.is_done() {
            return Ok(());
        }
        let typical = self.radii.clone();
        for (index, norm) in self.part.norms.iter().enumerate() {
            self.add_branch(index, norm.least, f64::INFINITY, &typical);
        }
        let mut open = BinaryHeap::from([Region {
            bound: self.bound,
            branches: (0..typical.len()).collect(),
        }]);
        // The least bound of the boxes that are no longer open.
        let mut closed = f64::INFINITY;
        for boxes in 0..MOST_BOXES {
            let least = open.peek().map_or(closed, |next| next.bound.min(closed));
            self.bound = self.bound.max(least);
            let Some(mut region) = open.pop().filter(|_| !self.is_done()) else {
                return Ok(());
            };
            let (mut centre, mut minorant) = self.raise(&mut region);
            let is_promising =
                centre < self.cost - 0.5 * self.tolerance() || region.bound == f64::NEG_INFINITY;
            if is_promising && region.bound < self.cost - self.tolerance() {
                if self.solves >= self.precision.nodes {
                    return Ok(());
                }
                for (radius, &branch) in self.radii.iter_mut().zip(&region.branches) {
                    *radius = self.branches[branch].interval.radius;
                }
                self.solve()?;
                // The solve should have proved its own cost, unless round-off has swamped it.
                (centre, minorant) = self.raise(&mut region);
                let slack = self.tolerance().max(resolution(self.cost));
                if region.bound.max(centre) < self.cost - slack {
                    break;
                }
            }
            let is_open = region.bound < self.cost - self.tolerance();
            let Some(norm) = is_open.then(|| self.widest(&region, minorant)).flatten() else {
                closed = closed.min(region.bound);
                continue;
            };
            let parent = region.branches[norm];
            if self.stop.requested()
                || boxes * self.minorants.len() > MOST_COMPARISONS
                || self.branches[parent].interval.lower > FARTHEST * typical[norm].max(1.0)
            {
                break;
            }
            let first = self.halves(parent, &typical);
            for half in [first, first + 1] {
                let mut branches = region.branches.clone();
                branches[norm] = half;
                open.push(Region { branches, ..region });
            }
        }
        Err(Unsolved::Undecided)
    }

    fn add_branch(&mut self, norm: usize, lower: f64, upper: f64, typical: &[f64]) {
        self.branches.push(Branch {
            interval: Interval::new(norm, &self.part.norms[norm], lower, upper, typical[norm]),
            halves: None,
            terms: Vec::new(),
        });
    }

    fn halves(&mut self, parent: usize, typical: &[f64]) -> usize {
        let next = self.branches.len();
        let first = *self.branches[parent].halves.get_or_insert(next);
        if first == next {
            let interval = &self.branches[parent].interval;
            let norm = interval.norm;
            for (lower, upper) in interval.halves(&self.part.norms[norm]) {
                self.add_branch(norm, lower, upper, typical);
            }
        }
        first
    }

    /// The norm whose interval costs a minorant the most, against its value at the centre, unless none
    /// is worth splitting. Of unbounded losses, the interval that starts lowest comes first.
    fn widest(&self, region: &Region, minorant: usize) -> Option<usize> {
        let negligible = 0.01 * self.tolerance() / region.branches.len() as f64;
        let losses = region.branches.iter().map(|&branch| {
            let Branch {
                interval, terms, ..
            } = &self.branches[branch];
            let linear_loss = terms[minorant] - self.minorants[minorant].linear_term(interval);
            (linear_loss.min(interval.error), interval)
        });
        let wide = losses.filter(|(loss, interval)| {
            *loss > negligible && interval.lower < (1.0 - NARROWEST) * interval.upper
        });
        let widest =
            wide.max_by(|a, b| (a.0.total_cmp(&b.0)).then(b.1.lower.total_cmp(&a.1.lower)));
        widest.map(|(_, interval)| interval.norm)
    }

    /// Raises a box's bound by the minorants. If it stays open, returns what they prove of the
    /// tangents' least cost at its centre, and which of them proves it.
    fn raise(&mut self, region: &mut Region) -> (f64, usize) {
        let cutoff = self.cost - self.tolerance();
        let mut centre = (f64::NEG_INFINITY, self.minorants.len() - 1);
        self.work += (self.minorants.len() * region.branches.len()) as u64;
        for minorant in &self.minorants {
            let intervals = (region.branches.iter()).map(|&branch| &self.branches[branch].interval);
            let terms = intervals.map(|interval| minorant.linear_term(interval));
            region.bound = region.bound.max(minorant.constant + terms.sum::<f64>());
        }
        for (index, minorant) in self.minorants.iter().enumerate().rev() {
            if region.bound >= cutoff {
                break;
            }
            let (mut bound, mut at_centre) = (minorant.constant, minorant.constant);
            for &branch in &region.branches {
                let Branch {
                    interval, terms, ..
                } = &mut self.branches[branch];
                terms.resize(self.minorants.len(), f64::NAN);
                if terms[index].is_nan() {
                    terms[index] = minorant.tangent_term(self.part, interval);
                    self.work += self.part.norms[interval.norm].entries.len() as u64;
                }
                at_centre += terms[index];
                bound += (minorant.linear_term(interval)).max(terms[index] - interval.error);
            }
            region.bound = region.bound.max(bound);
            if at_centre > centre.0 {
                centre = (at_centre, index);
            }
        }
        centre
    }
}
