//! The presolve of an extensive form, with its log line and its watch on the debug solution.

use scuts_cuts::Extensive;
use scuts_cuts::presolve::{Fate, Reduced, presolve};
use scuts_model::Point;

use crate::route::Run;
use crate::trace::{phase, say};
use crate::witness::Watch;

/// Presolves the extensive form, which leaves nothing if it is infeasible, and follows the debug
/// solution into the reduced columns.
pub(super) fn reduce<'a, 'r>(
    run: Run<'r>,
    extensive: &'a Extensive,
) -> (Option<Reduced<'a>>, Option<Watch<'r>>) {
    let known = run.witness.map_or_else(Vec::new, |witness| {
        let variables = run.model.second.variables.len();
        let columns = (extensive.starts.iter()).flat_map(|&start| start..start + variables);
        let Point { first, second } = &witness.point;
        let first = first.iter().copied().enumerate();
        first.chain(columns.zip(second.iter().copied())).collect()
    });
    let _phase = phase!("presolve");
    let original = &extensive.program;
    let (reduced, fate) = presolve(original, &known, &|| run.stop.requested());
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
    let watch = run.witness.and_then(|witness| {
        match fate {
            Fate::Kept(known) => return Some(Watch { witness, known }),
            Fate::LeftBehind(step) => {
                witness.judge(format_args!("{step} in presolve"), f64::NEG_INFINITY);
            }
            Fate::Lost(step) => witness.blame(format_args!("{step} in presolve")),
        }
        None
    });
    (reduced, watch)
}
