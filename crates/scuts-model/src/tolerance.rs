//! Every tolerance that more than one module relies on.

/// The largest accepted violation of a row or bound, relative to its side where that exceeds 1.
pub const FEASIBILITY: f64 = 1e-6;

/// The largest accepted distance of an integer variable from an integer.
pub const INTEGRALITY: f64 = 1e-6;

/// Data this close to an integer, relative to its size where that exceeds 1, is that integer.
pub const INTEGRAL_DATA: f64 = 1e-12;

/// A safe bound treats a reduced cost this small, relative to the terms that it sums, as zero
/// when its variable has no bound on the side that would absorb it.
pub const DUAL_RESIDUAL: f64 = 1e-8;
