//! Outcomes of a continuous solve. Each carries its evidence, so no caller can prune on a failure.

/// Multipliers of a program, whose reduced costs are `cost - matrix' rows - cones`.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Duals {
    /// One for each row. A positive one prices the lower side and a negative one the upper side,
    /// and the side that it prices is finite.
    pub rows: Vec<f64>,
    /// One for each column, in the dual cone on each cone's columns and zero elsewhere.
    /// Empty for a linear program.
    pub cones: Vec<f64>,
}

/// A near-optimal point, and a bound that holds whatever the solver's accuracy.
#[derive(Debug, Clone, PartialEq)]
pub struct Solved {
    /// A value for each column, within its bounds.
    pub point: Vec<f64>,
    /// The lower bound that `duals` prove, offset included, or minus infinity. Moving both sides of row `r`
    /// by `delta` moves it by `duals.rows[r] * delta`.
    pub bound: f64,
    /// The multipliers behind `bound`.
    pub duals: Duals,
    /// The reduced cost of each column. `bound` takes the column at its lower bound where this is
    /// positive and at its upper bound where it is negative.
    pub reduced_costs: Vec<f64>,
    /// The solver's own cone multipliers at the point. They prove nothing, but say where tangents do.
    pub tangents: Vec<f64>,
}

/// A Farkas proof that a program has no feasible point.
#[derive(Debug, Clone, PartialEq)]
pub struct Certificate {
    /// Multipliers that bound the zero objective from below by `margin`.
    pub duals: Duals,
    /// Positive. Moving both sides of row `r` by `delta` moves it by `duals.rows[r] * delta`.
    pub margin: f64,
}

/// Why a solve proved nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trouble {
    /// A stop was requested.
    Stopped,
    /// No attempt gave an answer that could be verified.
    Numerical,
    /// The solver panicked.
    Panicked,
}

/// The outcome of a continuous solve.
#[derive(Debug, Clone, PartialEq)]
pub enum Relaxed {
    /// Solved, with a proven bound.
    Solved(Solved),
    /// Proven infeasible.
    Infeasible(Certificate),
    /// A verified direction of recession that lowers the cost, with largest entry 1.
    /// The program is unbounded if it is feasible, which this does not show.
    Unbounded(Vec<f64>),
    /// Nothing is proven.
    Undecided(Trouble),
}
