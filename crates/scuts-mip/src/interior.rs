//! Solves by Clarabel, with the simplex to prove what its multipliers cannot.

use scuts_model::Program;
use scuts_relax::{Relaxed, Solved, Stop, Trouble, solve_conic};

use crate::lp::LpRelaxation;
use crate::outcome::{Occasion, Outcome};

/// A bound that misses the point's objective by this share of it is worth a linear program.
const LOOSE: f64 = 1e-6;

/// The most rounds of tangents against the rays of that program.
const RAY_ROUNDS: usize = 20;

/// The work of an interior-point solve, which reads the matrix a few hundred times.
pub fn work(program: &Program) -> u64 {
    20_000 + 500 * (program.matrix.nnz() + program.columns()) as u64
}

/// Solves within these bounds, and adds to `spent`. A solved program has a finite bound.
pub fn solve(
    program: &Program,
    lower: &[f64],
    upper: &[f64],
    stop: &Stop,
    spent: &mut u64,
) -> Relaxed {
    *spent += work(program);
    match solve_conic(program, lower, upper, stop) {
        Relaxed::Solved(mut solved) => {
            let objective = program.objective(&solved.point);
            if objective - solved.bound > LOOSE * objective.abs().max(1.0) {
                *spent += sharpen(program, lower, upper, &mut solved, stop);
            }
            match solved.bound.is_finite() {
                true => Relaxed::Solved(solved),
                false => Relaxed::Undecided(Trouble::Numerical),
            }
        }
        other => other,
    }
}

/// Finds better multipliers by the simplex, over the tangents that Clarabel's give. Those of a
/// basis leave no residual but round-off. Returns the work.
pub fn sharpen(
    program: &Program,
    lower: &[f64],
    upper: &[f64],
    solved: &mut Solved,
    stop: &Stop,
) -> u64 {
    let mut lp = LpRelaxation::new(program, stop);
    (0..program.columns()).for_each(|j| lp.set_bounds(j, lower[j], upper[j]));
    lp.add_cone_duals(&solved.tangents);
    let mut outcome = lp.solve(f64::INFINITY, Occasion::Root);
    for _ in 0..RAY_ROUNDS {
        if outcome != Outcome::Unbounded || !lp.cut_ray() {
            break;
        }
        outcome = lp.solve(f64::INFINITY, Occasion::Root);
    }
    if let Outcome::Solved(bound) = outcome
        && bound > solved.bound
    {
        solved.bound = bound;
        solved.reduced_costs = lp.reduced_costs().to_vec();
        solved.duals.rows = lp.duals()[..program.rows()].to_vec();
    }
    lp.work()
}
