//! Every tolerance that more than one module relies on.

/// The largest accepted violation of a row or bound, relative to its largest continuous term where
/// that exceeds 1.
pub const FEASIBILITY: f64 = 1e-6;

/// A violation, measured in the same way, that is only round-off. A point with a larger one is
/// moved onto its rows before its cost counts.
pub const POLISHED: f64 = 1e-12;

/// The largest accepted distance of an integer variable from an integer.
pub const INTEGRALITY: f64 = 1e-6;

/// Data this close to an integer, relative to its size where that exceeds 1, is that integer.
pub const INTEGRAL_DATA: f64 = 1e-12;

/// The share of a sum's absolute terms that round-off explains.
///
/// A proof may drop a residual of this size and no larger: it is then exact for coefficients that
/// differ from the given ones by this share.
pub const ROUND_OFF: f64 = 2e-14;

/// However large a number is, it is not an integer when it is further than this from one.
pub const LARGEST_ERROR: f64 = 1e-9;
