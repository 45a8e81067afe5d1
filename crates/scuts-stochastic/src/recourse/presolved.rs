//! One scenario's linear relaxation, presolved once for every decision.
//!
//! Its tenders go through presolve as free columns that must stay. A row on each then fixes it, and
//! that row's multiplier is the slope.

use scuts_cuts::Block;
use scuts_mip::presolve::{Postsolve, presolve_with_parameters};
use scuts_model::{Program, ProgramBuilder};
use scuts_relax::Stop;
use scuts_relax::simplex::{Effort, Outcome, Simplex};

use super::ScenarioOutcome;

/// Blocks with fewer rows are solved as they are, and so are those that keep more than this share.
const FEWEST_ROWS: usize = 500;
const KEPT_SHARE: f64 = 0.8;

#[derive(Debug, Clone)]
pub(super) struct Presolved {
    simplex: Simplex,
    postsolve: Postsolve,
    /// The row that fixes the first tender.
    first_tender: usize,
    columns: usize,
}

/// The rows and nonzeros of a block that its tenders have not moved, after presolve if that pays.
pub(crate) fn presolved_size(block: &Block, tenders: usize, stop: &Stop) -> (usize, usize) {
    reduce(block, tenders, stop).map_or(
        (
            block.program.rows(),
            block.program.matrix.nnz() + block.links.len(),
        ),
        |(program, _)| (program.rows(), program.matrix.nnz()),
    )
}

fn reduce(block: &Block, tenders: usize, stop: &Stop) -> Option<(Program, Postsolve)> {
    let (program, mut builder) = (&block.program, ProgramBuilder::default());
    (program.rows() >= FEWEST_ROWS && program.cones.is_empty()).then_some(())?;
    (0..program.columns()).for_each(|j| {
        _ = builder.column(program.cost[j], program.lower[j], program.upper[j], false)
    });
    (0..tenders).for_each(|_| _ = builder.column(0.0, f64::NEG_INFINITY, f64::INFINITY, false));
    let mut links = block.links.iter().peekable();
    for row in 0..program.rows() {
        let link = links
            .next_if(|link| link.row == row)
            .map(|link| (program.columns() + link.tender, link.factor));
        builder.row(
            program.row_lower[row],
            program.row(row).chain(link),
            program.row_upper[row],
        );
    }
    builder.offset = program.offset;
    let reduced = presolve_with_parameters(&builder.build(), tenders, &|| stop.requested())?;
    ((reduced.program.rows() + tenders) as f64 <= KEPT_SHARE * program.rows() as f64)
        .then(|| (reduced.program.into_owned(), reduced.postsolve))
}

impl Presolved {
    /// From a block that its tenders have not moved. Nothing if presolve gains little.
    pub fn new(block: &Block, tenders: usize, stop: &Stop) -> Option<Self> {
        let (program, postsolve) = reduce(block, tenders, stop)?;
        let mut builder = ProgramBuilder::from(&program);
        (program.columns() - tenders..program.columns())
            .for_each(|column| _ = builder.row(0.0, [(column, 1.0)], 0.0));
        Some(Self {
            simplex: Simplex::new(&builder.build()),
            postsolve,
            first_tender: program.rows(),
            columns: block.program.columns(),
        })
    }

    /// Solves at these tenders, and adds to `work`. A bound comes with the block's point.
    pub fn relax(
        &mut self,
        tenders: &[f64],
        slope: &mut [f64],
        point: &mut Vec<f64>,
        stop: &Stop,
        work: &mut u64,
    ) -> Option<ScenarioOutcome> {
        for (row, &value) in (self.first_tender..).zip(tenders) {
            self.simplex.set_sides(row, value, value);
        }
        let before = self.simplex.work();
        let outcome = self.simplex.solve(Effort::full(stop));
        *work += self.simplex.work() - before + 4 * self.columns as u64;
        let mut write = |duals: &[f64]| {
            slope
                .iter_mut()
                .zip(&duals[self.first_tender..])
                .for_each(|(slope, dual)| *slope = *dual)
        };
        match outcome {
            Outcome::Optimal(bound) if bound.is_finite() => {
                write(self.simplex.duals());
                *point = self.postsolve.restore(self.simplex.point());
                point.truncate(self.columns);
                Some(ScenarioOutcome::Bound(bound))
            }
            Outcome::Infeasible(proof) => {
                write(&proof.duals.rows);
                Some(ScenarioOutcome::Infeasible(proof.margin))
            }
            _ => None,
        }
    }
}
