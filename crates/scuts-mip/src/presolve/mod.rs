//! Presolve: a smaller program with the same optimum, and the way back from its points.
//!
//! A primal reduction keeps every feasible point. A dual one drops a point only for another that
//! costs no more. So a bound, a ray or infeasibility of the reduced program holds for the original.
//! Each round reads the matrix a fixed number of times, and there is a fixed most of rounds.

mod activity;
mod columns;
mod cones;
mod equations;
mod follow;
mod parallel;
mod postsolve;
mod probing;
mod reducer;
mod rows;

use std::borrow::Cow;

use scuts_model::Program;
use scuts_model::tolerance::{FEASIBILITY, POLISHED};

pub use self::equations::has_no_integer_solution;
pub use self::follow::Followed;
use self::follow::Follower;
pub use self::postsolve::Postsolve;
use self::reducer::{Contradiction, Reducer};

/// The most rounds of the cheap reductions, before and after each dearer one.
const MOST_ROUNDS: usize = 20;

/// Another round needs at least one change for this many rows.
const ROWS_PER_CHANGE: usize = 2000;

/// Probing is repeated at most this often, and only while it finds something.
const PROBING_PASSES: usize = 2;

/// How often the reductions that leave the size alone were applied.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tightened {
    /// Bounds of integer columns.
    pub bounds: usize,
    /// Coefficients and sides.
    pub coefficients: usize,
    /// Continuous columns found to be integer.
    pub integers: usize,
}

/// A reduced program.
#[derive(Debug, Clone)]
pub struct Reduced<'a> {
    /// The program, which may have no columns at all. A point costs what its restored point does.
    pub program: Cow<'a, Program>,
    /// The way back.
    pub postsolve: Postsolve,
    /// What was tightened.
    pub tightened: Tightened,
}

impl<'a> Reduced<'a> {
    /// A program as it is.
    pub fn unchanged(program: &'a Program) -> Self {
        Self {
            program: Cow::Borrowed(program),
            postsolve: Postsolve::identity(program.columns()),
            tightened: Tightened::default(),
        }
    }
}

/// Reduces a program, or returns none if it is infeasible even within the checker's tolerance.
///
/// `known` holds some columns of a feasible point, among them all integer ones, or is empty. It
/// changes nothing but the second result. Once `stop` says so, the reductions so far are returned.
pub fn presolve<'a>(
    program: &'a Program,
    known: &[(usize, f64)],
    stop: &dyn Fn() -> bool,
) -> (Option<Reduced<'a>>, Followed) {
    let mut reducer = Reducer::new(program, Follower::new(program.columns(), known), stop);
    if reducer.run().is_ok() {
        let (reduced, followed) = reducer.finish();
        return (Some(reduced), followed);
    }
    drop(reducer);
    let mut lenient = Reducer::new(&widened(program), Follower::new(0, &[]), stop);
    match lenient.run() {
        Err(Contradiction) => (None, Followed::Lost("a proof of infeasibility")),
        // So close a call is left to the search and the checker.
        Ok(()) => (
            Some(Reduced::unchanged(program)),
            Followed::Kept(known.to_vec()),
        ),
    }
}

/// Reduces a program whose last `count` columns are parameters. They stay, as its last
/// columns, and the reduction holds at each of their values. Nothing if no value is feasible.
pub fn presolve_with_parameters(
    program: &Program,
    count: usize,
    stop: &dyn Fn() -> bool,
) -> Option<Reduced<'static>> {
    let mut reducer = Reducer::new(program, Follower::new(program.columns(), &[]), stop);
    reducer.parameters = count;
    reducer.columns[program.columns() - count..]
        .iter_mut()
        .for_each(|column| column.is_held = true);
    reducer.run().ok()?;
    Some(reducer.finish().0)
}

/// The program with each side and continuous bound moved out by the checker's least tolerance.
fn widened(program: &Program) -> Program {
    let widen = |side: &mut f64, sign: f64| {
        if side.is_finite() {
            *side += sign * (FEASIBILITY + POLISHED * side.abs());
        }
    };
    let mut wide = program.clone();
    for row in 0..wide.rows() {
        widen(&mut wide.row_lower[row], -1.0);
        widen(&mut wide.row_upper[row], 1.0);
    }
    for column in (0..wide.columns()).filter(|&column| !program.integer[column]) {
        widen(&mut wide.lower[column], -1.0);
        widen(&mut wide.upper[column], 1.0);
    }
    wide
}

impl Reducer<'_> {
    fn run(&mut self) -> Result<(), Contradiction> {
        self.check_bounds()?;
        self.settle()?;
        if self.merge_parallel_rows()? + self.find_implied_integers()? > 0 {
            self.settle()?;
        }
        for _ in 0..PROBING_PASSES {
            let before = self.changes;
            self.probe()?;
            if self.changes == before {
                break;
            }
            self.settle()?;
            if self.merge_parallel_rows()? > 0 {
                self.settle()?;
            }
        }
        Ok(())
    }

    /// Repeats the cheap reductions until they find little, and leaves the rows rewritten.
    fn settle(&mut self) -> Result<(), Contradiction> {
        for _ in 0..MOST_ROUNDS {
            self.rewrite_rows();
            if (self.stop)() {
                return Ok(());
            }
            let before = self.changes;
            self.reduce_rows()?;
            self.reduce_cones()?;
            self.rewrite_rows();
            self.reduce_columns()?;
            if (self.changes - before) * ROWS_PER_CHANGE <= self.rows.len() {
                break;
            }
        }
        self.rewrite_rows();
        Ok(())
    }
}
