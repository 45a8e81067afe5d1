//! The deterministic equivalent: the first stage and every block in one program.

use scuts_model::{Destination, Program, ProgramBuilder};

use crate::ambiguity::{CostColumn, cost_column, worst_expectation};
use crate::{Block, Formulation, GridSquare, Hull};

/// Which scenarios of an extensive form lose their integrality.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relax {
    /// Those where it is redundant.
    Exact,
    /// Also those where that only gives a bound, as in the paper.
    Paper,
}

/// The deterministic equivalent, as a minimisation.
#[derive(Debug, Clone)]
pub struct Extensive {
    /// Its first columns and rows are those of [`Formulation::first_stage`].
    pub program: Program,
    /// The column at which each scenario's second-stage variables start.
    /// The scenario's other columns follow them, as in its [`Block`].
    pub starts: Vec<usize>,
    /// The row at which each scenario's rows start.
    pub row_starts: Vec<usize>,
    /// The integer columns that lost their integrality.
    pub relaxed: usize,
    /// The squares of all blocks. It has none of their secants.
    pub squares: Vec<GridSquare>,
    /// Under an ambiguity set, the column that holds each scenario's cost.
    cost_columns: Vec<CostColumn>,
}

impl Extensive {
    /// Under an ambiguity set, the scenarios' costs at a point, or their rates along a ray.
    pub fn costs(&self, columns: &[f64]) -> Vec<f64> {
        let cost = |&(column, unit): &CostColumn| columns[column] * unit.unwrap_or(1.0);
        self.cost_columns.iter().map(cost).collect()
    }
}

impl Formulation {
    /// The extensive form. It leaves out the rows of a block that have no side.
    pub fn extensive(&self, relax: Relax) -> Extensive {
        self.extensive_over(relax, None)
    }

    /// The same, but a Wasserstein set moves each scenario's probability only to its listed destinations.
    pub fn extensive_over(&self, relax: Relax, pairs: Option<&[Vec<Destination>]>) -> Extensive {
        let model = self.model();
        let mut builder = ProgramBuilder::from(self.first_stage());
        let mut block = Block::default();
        let mut starts = Vec::with_capacity(model.scenarios.len());
        let mut cost_columns = Vec::new();
        let mut row_starts = Vec::with_capacity(model.scenarios.len());
        let (mut relaxed, mut squares) = (0, Vec::new());
        for (scenario, &probability) in model.scenarios.probabilities.iter().enumerate() {
            self.fill(scenario, &mut block);
            let hull = self.hull(scenario);
            if hull == Hull::Exact || (hull == Hull::Approximate && relax == Relax::Paper) {
                relaxed += block.program.integer.iter().filter(|&&is| is).count();
                block.program.integer.fill(false);
            }
            let start = builder.cost.len();
            starts.push(start);
            squares.extend(block.squares.iter().map(|square| square.moved(start)));
            row_starts.push(builder.rows());
            if model.ambiguity.is_none() {
                self.append(scenario, &block, probability, &mut builder);
            } else {
                self.append(scenario, &block, 0.0, &mut builder);
                cost_columns.push(cost_column(&block.program, start, &mut builder));
            }
        }
        if let Some(set) = &model.ambiguity {
            worst_expectation(set, model, &cost_columns, pairs, &mut builder);
        }
        Extensive {
            program: builder.build(),
            starts,
            row_starts,
            relaxed,
            squares,
            cost_columns,
        }
    }

    /// Adds a block, with its objective times `weight` and its tenders written out.
    fn append(&self, scenario: usize, block: &Block, weight: f64, builder: &mut ProgramBuilder) {
        let (program, start) = (&block.program, builder.cost.len());
        builder.offset += weight * program.offset;
        for j in 0..program.columns() {
            let (lower, upper) = (program.lower[j], program.upper[j]);
            builder.column(weight * program.cost[j], lower, upper, program.integer[j]);
        }
        let mut links = block.links.iter().peekable();
        for row in 0..program.rows() {
            let link = links.next_if(|link| link.row == row);
            let (lower, upper) = (program.row_lower[row], program.row_upper[row]);
            if lower == f64::NEG_INFINITY && upper == f64::INFINITY {
                continue;
            }
            let linking = link.into_iter().flat_map(|link| {
                let terms = self.tenders().terms(scenario, link.tender);
                terms.map(|(j, a)| (j, link.factor * a))
            });
            let own = program.row(row).map(|(j, a)| (start + j, a));
            let terms = linking.chain(own).filter(|term| term.1 != 0.0);
            builder.row(lower, terms, upper);
        }
        builder.cones.extend(
            program
                .cones
                .iter()
                .map(|cone| cone.renumbered(|j| start + j)),
        );
    }
}
