//! Conic solves by Clarabel, whose status is only ever a hint about what to verify.

mod attempt;
mod evidence;
mod expected_sizes;
mod form;
mod presolve;
mod primal;
mod project;
mod repair;

use clarabel::solver::SolverStatus;
use scuts_model::{Cone, Program};

use self::attempt::ATTEMPTS;
use self::evidence::Evidence;
use self::expected_sizes::ExpectedSizes;
use self::form::StandardForm;
use self::presolve::Presolved;
pub use self::primal::recession_cone;
use self::primal::verified_ray;
use crate::safe::crossing;
use crate::{Certificate, Relaxed, Stop, Trouble};

/// From this many nonzeros on, another attempt costs more than the last digit is worth.
const LARGE_PROGRAM: usize = 20_000;

/// The relative error that is good enough for such a program.
const LARGE_PROGRAM_ERROR: f64 = 2e-7;

/// Solves the continuous relaxation of a program within these column bounds, which replace its own.
///
/// It aims at a relative gap of 2e-8 and violations below 1e-7. Where no attempt gets there, the answer has the
/// best proven bound, however loose, and a point that violates nothing by more than 1e-5.
pub fn solve_conic(program: &Program, lower: &[f64], upper: &[f64], stop: &Stop) -> Relaxed {
    let mut presolved = Presolved::new(program, lower, upper);
    if let Some(margin) = crossing(program, lower, upper) {
        let duals = presolved.zero_duals();
        return Relaxed::Infeasible(Certificate { duals, margin });
    }
    if let Err(duals) = presolved.reduce()
        && let Some(certificate) = Evidence::new(&presolved, lower, upper).certificate(&duals)
    {
        return Relaxed::Infeasible(certificate);
    }
    let mut evidence = Evidence::new(&presolved, lower, upper);

    let active = active_columns(&presolved);
    let resting = resting_point(&presolved, &active);
    if resting.iter().any(|value| value.is_infinite()) {
        let direction = resting
            .iter()
            .map(|x| if x.is_infinite() { x.signum() } else { 0.0 });
        let ray = verified_ray(program, lower, upper, direction.collect(), stop);
        return ray.map_or(Relaxed::Undecided(Trouble::Numerical), Relaxed::Unbounded);
    }

    let mut trouble = Trouble::Numerical;
    let attempts = if active.contains(&true) {
        &ATTEMPTS[..]
    } else {
        evidence.offer(resting.clone(), presolved.zero_duals(), 1.0, true);
        &[]
    };
    let mut expected = ExpectedSizes::neutral(&presolved);
    for (number, attempt) in attempts.iter().enumerate() {
        if stop.requested() {
            return Relaxed::Undecided(Trouble::Stopped);
        }
        let form = StandardForm::new(&presolved, &active, attempt.scaling, &expected);
        let answer = match attempt.run(&form, stop) {
            Ok(answer) => answer,
            Err(cause) => {
                trouble = cause;
                continue;
            }
        };
        if answer.status == SolverStatus::CallbackTerminated {
            return Relaxed::Undecided(Trouble::Stopped);
        }
        let duals = form.read_duals(&answer.z);
        let mut point = resting.clone();
        form.read_point(&answer.x, &mut point);
        let has_converged = matches!(
            answer.status,
            SolverStatus::Solved | SolverStatus::AlmostSolved
        );
        evidence.offer(point.clone(), duals.clone(), form.cost_unit, has_converged);
        let error = evidence.error();
        let large = program.matrix.nnz() >= LARGE_PROGRAM;
        if error <= attempt.good_enough || (large && error <= LARGE_PROGRAM_ERROR) {
            break;
        }

        if let Some(certificate) = evidence.certificate(&duals) {
            return Relaxed::Infeasible(certificate);
        }
        let mut direction = vec![0.0; program.columns()];
        form.read_point(&answer.x, &mut direction);
        if let Some(ray) = verified_ray(program, lower, upper, direction, stop) {
            return Relaxed::Unbounded(ray);
        }
        expected = ExpectedSizes::from_answer(&presolved, answer.status, &point, &duals);
        tracing::trace!(number, status = ?answer.status, error, "conic attempt fell short");
    }
    evidence
        .into_solved()
        .map_or(Relaxed::Undecided(trouble), Relaxed::Solved)
}

/// Whether each column is left to the solver: it is not fixed, and a remaining row or a cone holds it.
fn active_columns(presolved: &Presolved) -> Vec<bool> {
    let program = presolved.program;
    let rows = (0..program.rows()).filter(|&row| presolved.kept[row]);
    let in_rows = rows
        .flat_map(|row| program.row(row))
        .filter(|term| term.1 != 0.0);
    let cones = program
        .cones
        .iter()
        .filter(|cone| !presolved.is_constant(cone));
    let mut active = vec![false; program.columns()];
    for column in in_rows
        .map(|term| term.0)
        .chain(cones.flat_map(Cone::columns))
    {
        active[column] = !presolved.is_fixed(column);
    }
    active
}

/// Every column that is not active at its cheapest bound, which may be infinite.
fn resting_point(presolved: &Presolved, active: &[bool]) -> Vec<f64> {
    let rest = |(column, &cost): (usize, &f64)| {
        let pull = if active[column] || cost == 0.0 {
            0.0
        } else {
            -cost * f64::INFINITY
        };
        pull.max(presolved.lower[column])
            .min(presolved.upper[column])
    };
    presolved
        .program
        .cost
        .iter()
        .enumerate()
        .map(rest)
        .collect()
}
