//! Finds the rows of norms that are left to the separation of conic MIR cuts.
//!
//! They hold an integer variable, but no chord describes them: they also hold a continuous variable,
//! or fractional coefficients whose common step, if they have one, is finer than any of them.

use scuts_model::{Number, Variable};

use crate::detection::Detection;
use crate::stage_rows::{Demand, Row};

/// A coefficient below this many steps of its grid is one step.
const ONE_STEP: f64 = 1.5;

/// Whether each row of the stage is such a row in some scenario that gets cuts.
pub(crate) fn mixed_rows(detection: &Detection) -> Vec<bool> {
    let stage_rows = &detection.stage_rows;
    let (own, first) = (
        &stage_rows.stage().variables,
        &stage_rows.model().first.variables,
    );
    let mut uses = vec![0_usize; own.len()];
    for &(j, _) in stage_rows.rows.iter().flat_map(|row| &row.terms.own) {
        uses[j] += 1;
    }
    let is_mixed = |row: &Row| {
        let own_terms = row.terms.own.iter().map(|&(j, a)| (&own[j], a));
        let terms = own_terms.chain(row.terms.linking.iter().map(|&(j, a)| (&first[j], a)));
        let on_integers: Vec<Number> = terms
            .filter(|(variable, _)| variable.is_integer() && variable.lower != variable.upper)
            .map(|term| term.1)
            .collect();
        // A free variable that no other row can eliminate absorbs every rounding.
        let is_absorbed = (row.terms.own.iter()).any(|&(j, _)| uses[j] == 1 && is_free(&own[j]));
        let lacks_chord = |scenario: usize| {
            let grid = detection
                .record(scenario)
                .and_then(|record| row.grid(record));
            let mut sizes = (on_integers.iter())
                .map(|a| a.at(&stage_rows.parameters(scenario)).abs())
                .filter(|&size| size > 0.0);
            match grid {
                None => sizes.next().is_some(),
                Some(grid) => {
                    grid.step.fract() != 0.0 && sizes.all(|size| size > ONE_STEP * grid.step)
                }
            }
        };
        !on_integers.is_empty() && !is_absorbed && (0..detection.cut_scenarios()).any(lacks_chord)
    };
    (stage_rows.rows.iter())
        .map(|row| matches!(row.demand, Demand::Near(_)) && is_mixed(row))
        .collect()
}

fn is_free(variable: &Variable) -> bool {
    let is_absent = |bound: Number| bound.fixed().is_some_and(f64::is_infinite);
    !variable.is_integer() && is_absent(variable.lower) && is_absent(variable.upper)
}
