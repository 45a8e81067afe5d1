//! A serial search inside another: of a subproblem, or of the neighbourhood of a solution.

use std::sync::Arc;

use crate::presolve::{Reduced, presolve};
use scuts_model::Program;
use scuts_relax::Stop;

use super::{Engine, Judge, Monolithic};
use crate::gap::Gap;
use crate::tree::{Emphasis, Incumbent, Search, SearchResult};

/// How hard to work for an optimum.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Precision {
    /// The allowed distance between the solution and the bound.
    pub tolerance: f64,
    /// The most nodes.
    pub nodes: u64,
    /// A cost from which only a bound is wanted.
    pub ceiling: f64,
    /// The most that the solution may cost in a program whose cost has no floor.
    pub enough: f64,
}

impl Precision {
    /// The nodes of a search that only has to find a solution.
    pub const ROUGH: u64 = 10;

    pub fn new(tolerance: f64, nodes: u64) -> Self {
        Self {
            tolerance,
            nodes,
            ceiling: f64::INFINITY,
            enough: f64::INFINITY,
        }
    }
}

/// Presolves and searches a program. The incumbent comes back in the program's own columns.
pub fn nested_search(
    program: &Program,
    judge: Judge<'_>,
    precision: Precision,
    emphasis: Emphasis,
    stop: &Stop,
) -> SearchResult {
    let (reduced, presolve_work) = match emphasis {
        Emphasis::FirstSolution => (Some(Reduced::unchanged(program)), 0),
        // Presolve reads the matrix about a hundred times.
        _ => (
            presolve(program, &[], &|| stop.requested()).0,
            100 * program.matrix.nnz() as u64,
        ),
    };
    let Some(Reduced {
        program, postsolve, ..
    }) = &reduced
    else {
        return SearchResult {
            work: presolve_work,
            ..SearchResult::INFEASIBLE
        };
    };
    let judge = |point: &[f64], tolerance: f64| judge(&postsolve.restore(point), tolerance);
    let gap = Gap {
        relative: 0.0,
        absolute: precision.tolerance,
    };
    let search = Search::new(program, gap, precision.nodes, stop)
        .with_emphasis(emphasis)
        .below(precision.ceiling);
    let searched = search.run(Monolithic::new(
        program,
        Engine::SerialSimplex,
        &judge,
        stop,
    ));
    let restore = |found: Arc<Incumbent>| {
        Arc::new(Incumbent {
            point: postsolve.restore(&found.point),
            ..*found
        })
    };
    SearchResult {
        incumbent: searched.incumbent.map(restore),
        work: searched.work + presolve_work,
        ..searched
    }
}
