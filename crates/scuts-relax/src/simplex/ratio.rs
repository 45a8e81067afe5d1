//! The dual ratio test, with bound flipping and Harris's tolerance.
//!
//! Along the dual step the objective is concave and piecewise linear. Its slope starts at the
//! violation of the leaving variable, and falls by `|alpha| (upper - lower)` at the breakpoint of
//! each variable, which must then flip to its other bound. Breakpoints that the tolerance cannot
//! tell apart form a group. The entering variable has the largest pivot of the group in which
//! the slope runs out, or of an earlier one if that pivot is poor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Scaled;
use super::basis::EITHER_WAY;

/// A pivot is poor below this share of the best one passed, or of 1 if that is less.
const POOR_PIVOT: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
struct Breakpoint {
    variable: u32,
    /// The magnitude of the entry in the pivot row.
    alpha: f64,
    /// The distance of the reduced cost from the wrong sign.
    slack: f64,
}

/// The leaving row and the tolerances.
pub struct Leaving<'a> {
    pub row: &'a [(u32, f64)],
    /// 1 if the leaving variable is above its upper bound, and -1 if below its lower.
    pub sign: f64,
    /// By how much, beyond the tolerance.
    pub violation: f64,
    pub pivot_tolerance: f64,
    pub dual_tolerance: f64,
}

#[derive(Debug, Clone, Default)]
pub struct RatioTest {
    /// The variables passed on the way to the entering one.
    pub flips: Vec<u32>,
    breakpoints: Vec<Breakpoint>,
    /// The bits of each ratio, which order as the ratios do, and its breakpoint.
    queue: Vec<Reverse<(u64, u32)>>,
    /// For each group, the flips before it and its best breakpoint.
    groups: Vec<(usize, Breakpoint)>,
}

impl RatioTest {
    /// The entering variable, or the violation that remains when all have flipped.
    pub(super) fn choose(
        &mut self,
        leaving: &Leaving<'_>,
        lp: &Scaled,
        direction: &[i8],
        reduced: &[f64],
    ) -> Result<usize, f64> {
        let reach = self.collect(leaving, lp, direction, reduced);
        self.flips.clear();
        if let Some(entering) = self.first_group_ends(leaving, lp) {
            return Ok(entering);
        }
        let mut queue = self.enqueue(reach);
        self.groups.clear();
        let mut slope = leaving.violation;
        while slope > 0.0 && !queue.is_empty() {
            let (start, mut reach) = (self.flips.len(), f64::INFINITY);
            let mut best: Option<Breakpoint> = None;
            while let Some(&Reverse((ratio, index))) = queue.peek()
                && (best.is_none() || f64::from_bits(ratio) <= reach)
            {
                queue.pop();
                let point = self.breakpoints[index as usize];
                let variable = point.variable as usize;
                reach = reach.min((point.slack + leaving.dual_tolerance) / point.alpha);
                slope -= point.alpha * (lp.upper[variable] - lp.lower[variable]);
                self.flips.push(point.variable);
                if best.is_none_or(|best| point.alpha > best.alpha) {
                    best = Some(point);
                }
            }
            self.groups.extend(best.map(|best| (start, best)));
        }
        self.queue = queue.into_vec();
        if slope > 0.0 {
            return Err(slope);
        }
        let largest = self
            .groups
            .iter()
            .fold(0.0, |max, group| group.1.alpha.max(max));
        let good = |group: &&(usize, Breakpoint)| group.1.alpha >= POOR_PIVOT * largest.min(1.0);
        let &(flips, entering) = self.groups.iter().rev().find(good).ok_or(slope)?;
        self.flips.truncate(flips);
        Ok(entering.variable as usize)
    }

    /// The best of the first group, if the slope runs out there. That is usual, and needs no order.
    fn first_group_ends(&self, leaving: &Leaving<'_>, lp: &Scaled) -> Option<usize> {
        let mut reach = f64::INFINITY;
        for point in &self.breakpoints {
            let limit = (point.slack + leaving.dual_tolerance) / point.alpha;
            reach = if limit < reach { limit } else { reach };
        }
        let (mut slope, mut best) = (leaving.violation, None::<&Breakpoint>);
        for point in self
            .breakpoints
            .iter()
            .filter(|point| point.slack <= reach * point.alpha)
        {
            let variable = point.variable as usize;
            slope -= point.alpha * (lp.upper[variable] - lp.lower[variable]);
            if best.is_none_or(|best| (point.alpha, best.slack) > (best.alpha, point.slack)) {
                best = Some(point);
            }
        }
        best.filter(|_| slope <= 0.0)
            .map(|best| best.variable as usize)
    }

    /// Collects the breakpoints up to the first that would use up the slope alone, and returns its ratio.
    fn collect(
        &mut self,
        leaving: &Leaving<'_>,
        lp: &Scaled,
        direction: &[i8],
        reduced: &[f64],
    ) -> f64 {
        self.breakpoints.clear();
        let mut reach = f64::MAX;
        for &(variable, entry) in leaving.row {
            let (j, entry) = (variable as usize, entry * leaving.sign);
            let way = if direction[j] == EITHER_WAY {
                entry.signum()
            } else {
                f64::from(direction[j])
            };
            let (alpha, slack) = (way * entry, way * reduced[j]);
            let slack = if slack > 0.0 { slack } else { 0.0 };
            // One test for both conditions: the sign alone would be unpredictable.
            let limit = if alpha > leaving.pivot_tolerance {
                reach * alpha
            } else {
                -1.0
            };
            if slack <= limit {
                self.breakpoints.push(Breakpoint {
                    variable,
                    alpha,
                    slack,
                });
                if alpha * (lp.upper[j] - lp.lower[j]) >= leaving.violation {
                    reach = reach
                        .min((slack + leaving.dual_tolerance) / alpha * (1.0 + 4.0 * f64::EPSILON));
                }
            }
        }
        reach
    }

    fn enqueue(&mut self, reach: f64) -> BinaryHeap<Reverse<(u64, u32)>> {
        let mut queue = std::mem::take(&mut self.queue);
        queue.clear();
        let near = self
            .breakpoints
            .iter()
            .zip(0..)
            .filter(|(point, _)| point.slack <= reach * point.alpha);
        queue.extend(
            near.map(|(point, index)| Reverse(((point.slack / point.alpha).to_bits(), index))),
        );
        queue.into()
    }
}
