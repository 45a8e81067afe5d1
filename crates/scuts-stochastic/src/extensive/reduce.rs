//! The presolve of an extensive form, with its log line and its watch on the debug solution.

use scuts_cuts::Extensive;
use scuts_mip::presolve::{Followed, Reduced, presolve};
use scuts_model::Point;

use crate::run::Run;
use crate::trace::say;
use scuts_mip::TrackedSolution;
use scuts_mip::phase;

/// Presolves the extensive form, which leaves nothing if it is infeasible, and follows the debug
/// solution into the reduced columns.
pub(super) fn reduce<'a, 'r>(
    run: Run<'r>,
    extensive: &'a Extensive,
) -> (Option<Reduced<'a>>, Option<TrackedSolution<'r>>) {
    let known = run.debug_solution.map_or_else(Vec::new, |debug_solution| {
        let variables = run.model.second.variables.len();
        let columns = (extensive.starts.iter()).flat_map(|&start| start..start + variables);
        let Point { first, second } = &debug_solution.point;
        let first = first.iter().copied().enumerate();
        first.chain(columns.zip(second.iter().copied())).collect()
    });
    let _phase = phase!("presolve");
    let original = &extensive.program;
    let (reduced, followed) = presolve(original, &known, &|| run.stop.requested());
    match &reduced {
        None => say!(run, "Presolve: no point is feasible"),
        Some(Reduced {
            program, tightened, ..
        }) => say!(
            run,
            "Presolve: {} -> {} rows, {} -> {} columns, {} -> {} nonzeros, {} -> {} cones; {} bounds and {} coefficients tightened, {} implied integers",
            original.rows(),
            program.rows(),
            original.columns(),
            program.columns(),
            original.matrix.nnz(),
            program.matrix.nnz(),
            original.cones.len(),
            program.cones.len(),
            tightened.bounds,
            tightened.coefficients,
            tightened.integers,
        ),
    }
    let watch = run
        .debug_solution
        .map(|known| &known.solution)
        .and_then(|debug_solution| {
            match followed {
                Followed::Kept(known) => {
                    return Some(TrackedSolution {
                        debug_solution,
                        known,
                    });
                }
                Followed::LeftBehind(step) => {
                    debug_solution.judge(format_args!("{step} in presolve"), f64::NEG_INFINITY);
                }
                Followed::Lost(step) => debug_solution.blame(format_args!("{step} in presolve")),
            }
            None
        });
    (reduced, watch)
}
