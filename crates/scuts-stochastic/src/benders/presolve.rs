//! The presolve of the master's first stage. Every column stays, since the scenarios and the checker read them.

use scuts_cuts::Formulation;
use scuts_mip::phase;
use scuts_mip::presolve::{Tightened, presolve_with_parameters};
use scuts_model::Program;

use crate::run::Run;
use crate::trace::say;

/// Dropping fewer rows than this saves nothing, and general cuts can no longer start from them.
const FEWEST_ROWS: usize = 100;

/// A first stage with the same feasible points, and fewer rows or a tighter relaxation. Nothing if there is none.
pub(super) fn first_stage(run: Run<'_>, formulation: &Formulation) -> Option<Program> {
    let first = formulation.first_stage();
    (!run.settings.relax && first.cones.is_empty() && first.integer.contains(&true))
        .then_some(())?;
    let _phase = phase!("presolve");
    // An infeasible one is left to the search.
    let reduced = presolve_with_parameters(first, first.columns(), &|| run.stop.requested())?;
    let Tightened {
        bounds,
        coefficients,
        ..
    } = reduced.tightened;
    let program = reduced.program.into_owned();
    let fixes = |j: usize| program.lower[j] == program.upper[j] && first.lower[j] < first.upper[j];
    let is_better = coefficients > 0
        || program.rows() + FEWEST_ROWS <= first.rows()
        || (0..first.columns()).any(fixes);
    is_better.then_some(())?;
    say!(
        run,
        "Presolve of the first stage: {} -> {} rows; {bounds} bounds and {coefficients} coefficients tightened",
        first.rows(),
        program.rows(),
    );
    Some(program)
}
