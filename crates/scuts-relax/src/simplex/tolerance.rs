//! The tolerances of the simplex. They apply to the scaled program unless they say otherwise.

/// A bound this large is no bound.
pub const INFINITE_BOUND: f64 = 1e20;
/// Smaller results of a solve or an elimination are zero.
pub const DROP: f64 = 1e-14;
/// A basis column with no larger entry left depends on the others.
pub const SINGULAR: f64 = 1e-11;
/// The share of its column's largest entry that an LU pivot needs, in each attempt at a solve.
pub const LU_THRESHOLDS: [f64; 4] = [0.1, 0.5, 0.5, 0.9];

/// The violation of a bound that pivoting leaves alone, both scaled and unscaled.
pub const PRIMAL: f64 = 1e-8;
/// The least that `PRIMAL` becomes by scaling.
pub const PRIMAL_FLOOR: f64 = 1e-13;
/// The further violation left alone, relative to the bound.
pub const PRIMAL_RELATIVE: f64 = 1e-14;
/// The unscaled violation of a reported point, relative to the row's size where that exceeds 1.
pub const REPORTED: f64 = 1e-7;

/// A row's size is this share of its terms, so `REPORTED` of it is little more than their
/// round-off. Its side does not count: that can be a big M.
pub const TERM_SHARE: f64 = 1e-6;
/// The same, once refinement and tighter tolerances have failed.
pub const REPORTED_AT_WORST: f64 = 5e-7;

/// By then a scaled row also has at least this size, however large its unscaled coefficients.
pub const LENIENT_SIZE: f64 = 1e-4;

/// The reduced cost of the wrong sign that pivoting leaves alone, relative to a typical cost.
pub const DUAL: f64 = 1e-9;
/// Typical costs above this do not loosen `DUAL`, until rounding demands it.
pub const DUAL_COST_CAP: f64 = 64.0;

/// The error of a sum, relative to its terms, that rounding explains.
pub const ROUNDING: f64 = 1e-14;
/// A bound this many times smaller than its terms is lowered by their rounding error.
pub const CANCELLATION: f64 = 1e3;
/// A bound that loses this share to rounding is summed again in twice the precision.
pub const VISIBLE_ROUNDING: f64 = 1e-9;
/// Rounding noise in a reduced cost is not multiplied by a bound this large.
pub const REMOTE_BOUND: f64 = 1e9;
/// The relative distance of the bound from the objective that ends a solve.
pub const GAP: f64 = 1e-9;
/// The same, once tighter tolerances have failed.
pub const GAP_AT_WORST: f64 = 1e-6;
/// The factor by which a tolerance shrinks when an answer fails its verification.
pub const TIGHTENING: f64 = 1e-2;

/// A Farkas margin, or the descent of a ray, must be this share of the terms that it sums.
pub const CLEAR_MARGIN: f64 = 10.0 * ROUNDING;
/// Entries of a certificate or ray this far below its largest are tried as zero first.
pub const CERTIFICATE_NOISE: f64 = 1e-12;

/// The ratio tests ignore smaller entries.
pub const PIVOT: f64 = 1e-9;
/// The same, when ignoring them has led to a certificate or ray that does not hold.
pub const LAST_RESORT_PIVOT: f64 = 1e-13;
/// A smaller pivot is taken only from fresh factors, and when no other is on offer.
pub const SMALL_PIVOT: f64 = 1e-6;
/// The relative disagreement between two computations of a pivot that calls for fresh factors.
pub const PIVOT_DRIFT: f64 = 1e-7;
/// The disagreement at which a pivot from fresh factors is refused.
pub const PIVOT_NOISE: f64 = 1e-2;
/// The size of the perturbation of a cost or bound, relative to it.
pub const PERTURBATION: f64 = 5e-7;
