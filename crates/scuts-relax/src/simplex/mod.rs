//! A bounded dual simplex for linear programs that are changed and solved again.
//!
//! The program is held as `A x - r = 0` with bounds on `x` and `r`, scaled by powers of two.
//! A *variable* is a column or, after the columns, the *logical* `r` of a row, whose reduced cost
//! is the row's dual. A solve runs the dual simplex, on shifted costs if it must, and then the
//! primal simplex on the true costs. Its answer is verified against the data before it is returned.

mod basis;
mod columns;
mod dual;
mod edit;
mod lines;
mod lu;
mod merits;
mod primal;
mod proof;
mod ratio;
mod repair;
mod scale;
mod solve;
mod tableau;
mod tolerance;
mod trial;

use crate::{Certificate, Stop, Trouble};
use lines::{Lines, Packed};

/// Where a column, or a row's activity, stands in a basis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// In the basis.
    Basic,
    /// At its lower bound or side.
    Lower,
    /// At its upper bound or side.
    Upper,
    /// Free and out of the basis, at zero.
    Zero,
}

/// When a solve may end before the optimum.
#[derive(Debug, Clone, Copy)]
pub struct Effort<'a> {
    /// End once the safe bound reaches this.
    pub cutoff: f64,
    /// End after this many pivots.
    pub pivots: usize,
    /// End on request.
    pub stop: &'a Stop,
}

impl<'a> Effort<'a> {
    /// No cutoff and no pivot limit.
    pub fn full(stop: &'a Stop) -> Self {
        Self {
            cutoff: f64::INFINITY,
            pivots: usize::MAX,
            stop,
        }
    }
}

/// How a solve ended. Every bound is a safe one, offset included.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    /// The point is optimal, and the duals prove this bound.
    Optimal(f64),
    /// The cutoff or the pivot limit was reached. The duals prove this bound, which may be minus infinity.
    Bounded(f64),
    /// Proven infeasible.
    Infeasible(Certificate),
    /// A verified ray that lowers the cost, with largest entry 1. `point` is feasible.
    Unbounded(Vec<f64>),
    /// Nothing is proven.
    Undecided(Trouble),
}

/// `lower <= terms <= upper`, to be added to a simplex.
#[derive(Debug, Clone, Copy)]
pub struct NewRow<'a> {
    /// The lower side.
    pub lower: f64,
    /// `(column, coefficient)`, each column once.
    pub terms: &'a [(usize, f64)],
    /// The upper side.
    pub upper: f64,
}

/// A linear program with a basis. All values in and out are unscaled.
///
/// A lower bound or side of `-1e20` or less is absent, as is an upper one of `1e20` or more.
#[derive(Debug, Clone)]
pub struct Simplex {
    lp: Scaled,
    state: State,
    factors: lu::Factors,
    results: Results,
    scratch: Scratch,
    snapshot: trial::Snapshot,
    pivots: u64,
    work: u64,
}

/// The scaled program. Its vectors have an entry for each variable.
#[derive(Debug, Clone, Default)]
struct Scaled {
    /// The number of columns.
    width: usize,
    /// Without the logicals, each by increasing column.
    rows: Lines,
    /// With the logicals. They follow the rows before each factorisation.
    columns: columns::Columns,
    /// The unscaled value of one scaled unit.
    unit: Vec<f64>,
    cost: Vec<f64>,
    offset: f64,
    /// A power of two near the nonzero costs, unless they have changed since.
    typical_cost: Option<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The violation of a bound that pivoting leaves alone.
    tolerance: Vec<f64>,
}

/// Everything but the factors that pivots change.
#[derive(Debug, Clone, Default)]
struct State {
    standing: Vec<Standing>,
    /// The variable at each position of the basis. Valid while `factored`.
    basic: Vec<u32>,
    /// Whether the factors are those of the basis.
    factored: bool,
    value: Vec<f64>,
    /// The reduced costs. For a basic variable, the residual of the duals.
    reduced: Vec<f64>,
    /// Whether `reduced` was computed from the true costs and this basis, and not updated since.
    priced: bool,
    /// The dual steepest-edge weight of each basic variable.
    weight: Vec<f64>,
}

/// What the last solve reports, unscaled.
#[derive(Debug, Clone, Default)]
struct Results {
    point: Vec<f64>,
    activities: Vec<f64>,
    duals: Vec<f64>,
    reduced_costs: Vec<f64>,
}

/// Memory that solves reuse. Nothing in it outlasts a solve.
#[derive(Debug, Clone, Default)]
struct Scratch {
    builder: lu::Builder,
    /// The way each variable can move: 1 up, -1 down, 0 if basic or fixed, or [`basis::EITHER_WAY`].
    direction: Vec<i8>,
    /// The costs that pivoting uses in place of the true ones. Empty if they are the same.
    shifted_cost: Vec<f64>,
    /// The true bounds, while a phase works with others.
    true_lower: Vec<f64>,
    true_upper: Vec<f64>,
    /// The true tolerances of the variables whose violation has been accepted.
    excused: Packed,
    merits: merits::Merits,
    ratio: ratio::RatioTest,
    /// The leaving row of the inverse of the basis, by row.
    inverse_row: Packed,
    /// The leaving row of the tableau, over the variables that can move.
    pivot_row: tableau::PivotRow,
    /// The entering column of the tableau, by position.
    pivot_column: Packed,
    /// For each entry of `pivot_column`, its row of the inverse times the leaving one.
    products: Vec<f64>,
    /// The result of any other solve.
    solution: Packed,
    /// An entry for each row, zero between uses.
    zeros: Vec<f64>,
    /// The primal simplex's Devex weights.
    devex: Vec<f64>,
    /// Reduced costs on their way to a proof.
    proof: Vec<f64>,
    /// The columns whose reduced costs a proof has yet to repair.
    offenders: Vec<usize>,
    /// The duals from which a solve with a pivot limit set out.
    first_duals: Vec<f64>,
}

impl Simplex {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.lp.rows.len()
    }

    fn variables(&self) -> usize {
        self.lp.unit.len()
    }

    /// The standing of each column, and then of each row.
    pub fn basis(&self) -> &[Standing] {
        &self.state.standing
    }

    /// The column values of the last solve.
    pub fn point(&self) -> &[f64] {
        &self.results.point
    }

    /// The row activities of the last solve.
    pub fn activities(&self) -> &[f64] {
        &self.results.activities
    }

    /// The row multipliers behind the last bound, signed as in [`crate::Duals`].
    pub fn duals(&self) -> &[f64] {
        &self.results.duals
    }

    /// The reduced costs behind the last bound, as in [`crate::Solved`].
    pub fn reduced_costs(&self) -> &[f64] {
        &self.results.reduced_costs
    }

    /// The pivots made so far, trials included.
    pub fn pivots(&self) -> u64 {
        self.pivots
    }

    /// A deterministic measure of the work done so far: roughly the nonzeros and entries touched.
    pub fn work(&self) -> u64 {
        self.work
    }
}
