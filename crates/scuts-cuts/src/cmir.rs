//! The conic mixed-integer rounding cut of Atamturk and Narayanan.
//!
//! For `|s - h| <= d` with `s` an integer and `mu = h - floor(h)` it is
//!
//! ```text
//! (1 - 2 mu) (s - floor(h)) + mu <= d
//! ```
//!
//! It is valid only where `s` lies on a grid; on a grid other than the integers it is the cut of
//! the scaled row, scaled back.

use crate::grid::{Grid, is_integral};

/// The chord `height + slope (s - left)` of `|s - target|` from `left` to `left + width`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Chord {
    pub left: f64,
    pub width: f64,
    pub height: f64,
    pub slope: f64,
}

impl Chord {
    /// The chord of no width at the target, which cuts nothing off.
    #[inline]
    pub fn degenerate(target: f64) -> Self {
        Self {
            left: target,
            width: 0.0,
            height: 0.0,
            slope: 0.0,
        }
    }
}

/// The chord between the two grid points around `target`.
///
/// A target on the grid has no cut: the chord is already one of the two sides.
#[inline]
pub(crate) fn rounding_cut(grid: Grid, target: f64) -> Option<Chord> {
    let position = grid.position(target);
    if !position.is_finite() || is_integral(position) {
        return None;
    }
    let below = position.floor();
    let mu = position - below;
    Some(Chord {
        left: grid.point(below),
        width: grid.step,
        height: mu * grid.step,
        slope: 1.0 - 2.0 * mu,
    })
}
