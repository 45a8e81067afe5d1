//! The secants of a square between the neighbouring points of its row's grid.
//!
//! With `d` a row's distance from the grid point nearest its target, and `f` the target's,
//! `(d - f)^2 = t - 2 f d + f^2` for `t = d^2`. Where `d` is a multiple of `step`, for every integer `k`
//!
//! ```text
//! t >= (2 k + 1) step d - k (k + 1) step^2
//! ```
//!
//! Together these make the square piecewise linear, with its breakpoints on the grid. They do not
//! depend on the target, so scenarios share them. There are infinitely many, and a solver adds
//! those that it needs.

use scuts_model::Cone;

/// A secant is violated if a point misses it by more than this share of `step^2`, which is four
/// times the most by which a secant lies above the square.
const VIOLATION: f64 = 1e-7;

/// Beyond this many steps, the side of a secant is no longer exact.
const FARTHEST: f64 = 6e7;

/// `x[member]^2 <= x[head]`, for a member that is a multiple of `step` at every integer point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GridSquare {
    member: usize,
    head: usize,
    step: f64,
}

impl GridSquare {
    pub(crate) fn new(cone: &Cone, step: f64) -> Self {
        Self {
            member: cone.members[0],
            head: cone.head,
            step,
        }
    }

    /// The same in a program where its block starts at this column.
    pub(crate) fn moved(self, start: usize) -> Self {
        Self {
            member: start + self.member,
            head: start + self.head,
            ..self
        }
    }

    /// The secant from `k` steps to `k + 1`, as `terms >= side`.
    pub fn secant(self, k: i64) -> ([(usize, f64); 2], f64) {
        let k = k as f64;
        let slope = (2.0 * k + 1.0) * self.step;
        let side = -k * (k + 1.0) * self.step * self.step;
        ([(self.member, -slope), (self.head, 1.0)], side)
    }

    /// The `k` of the secant that is highest at a point.
    pub fn position(self, point: &[f64]) -> i64 {
        let steps = point[self.member] / self.step;
        steps.floor().clamp(-FARTHEST, FARTHEST) as i64
    }

    /// Whether a point lies under that secant.
    pub fn is_violated(self, point: &[f64]) -> bool {
        let (terms, side) = self.secant(self.position(point));
        let activity: f64 = terms.iter().map(|&(j, a)| a * point[j]).sum();
        side - activity > VIOLATION * self.step * self.step
    }
}
