//! A scenario whose tenders may move at a price.
//!
//! At the edge of the first stages that a conic scenario accepts, its relaxation has no interior and
//! perhaps no multipliers, and a feasibility cut is too shallow to move the master. The elastic
//! program `min Q(t') + price |t' - t|` has both. It is a relaxation, so its cuts are valid.

use scuts_cuts::Block;
use scuts_model::ProgramBuilder;
use scuts_relax::{Relaxed, Solved, Stop};

use scuts_mip::interior;

/// A first stage this close to a scenario's feasible ones, in the tenders, is at their edge.
pub(super) const EDGE: f64 = 1e-6;

/// How far from its feasible first stages a scenario still answers with a bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize, serde::Deserialize)]
pub(crate) enum Reach {
    /// Only at their edge, where the bound is close to the cost.
    #[default]
    Edge,
    /// At any distance. The bound then says nothing of feasibility.
    Anywhere,
}

impl Reach {
    /// The price of moving a tender, in multiples of the largest cost.
    fn price(self) -> f64 {
        match self {
            Self::Edge => 1e4,
            Self::Anywhere => 1e2,
        }
    }
}

/// Solves the elastic program of a loaded block, if that moves no tender beyond the reach.
/// The block's own columns and rows come first in the result.
pub(super) fn solve(
    block: &Block,
    tenders: usize,
    reach: Reach,
    stop: &Stop,
    work: &mut u64,
) -> Option<Solved> {
    let program = &block.program;
    let costs = program.cost.iter().map(|cost| cost.abs());
    let largest = costs.reduce(f64::max).filter(|&cost| cost > 0.0);
    let mut builder = ProgramBuilder::default();
    for (j, &cost) in program.cost.iter().enumerate() {
        builder.column(cost, program.lower[j], program.upper[j], false);
    }
    for _ in 0..2 * tenders {
        builder.column(
            reach.price() * largest.unwrap_or(1.0),
            0.0,
            f64::INFINITY,
            false,
        );
    }
    let mut links = block.links.iter().peekable();
    for row in 0..program.rows() {
        let moves = links.next_if(|link| link.row == row).map(|link| {
            let up = program.columns() + 2 * link.tender;
            [(up, link.factor), (up + 1, -link.factor)]
        });
        let terms = program.row(row).chain(moves.into_iter().flatten());
        builder.row(program.row_lower[row], terms, program.row_upper[row]);
    }
    (builder.offset, builder.cones) = (program.offset, program.cones.clone());
    let elastic = builder.build();
    let Relaxed::Solved(mut solved) =
        interior::solve(&elastic, &elastic.lower, &elastic.upper, stop, work)
    else {
        return None;
    };
    let moves = solved.point.split_off(program.columns());
    (reach == Reach::Anywhere || moves.iter().all(|&size| size <= EDGE)).then_some(solved)
}
