//! The deterministic equivalent: the first stage and every block in one program.

use scuts_model::{Ambiguity, Cone, Program, ProgramBuilder};

use crate::{Block, Formulation, Hull};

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
}

impl Formulation {
    /// The extensive form. It leaves out the rows of a block that have no side.
    pub fn extensive(&self, relax: Relax) -> Extensive {
        let model = self.model();
        let mut builder = ProgramBuilder::from(self.first_stage());
        let mut block = Block::default();
        let mut starts = Vec::with_capacity(model.scenarios.len());
        let mut cost_columns = Vec::new();
        let mut row_starts = Vec::with_capacity(model.scenarios.len());
        let mut relaxed = 0;
        for (scenario, &probability) in model.scenarios.probabilities.iter().enumerate() {
            self.fill(scenario, &mut block);
            let hull = self.hull(scenario);
            if hull == Hull::Exact || (hull == Hull::Approximate && relax == Relax::Paper) {
                relaxed += block.program.integer.iter().filter(|&&is| is).count();
                block.program.integer.fill(false);
            }
            let start = builder.cost.len();
            starts.push(start);
            row_starts.push(builder.rows());
            if model.ambiguity.is_none() {
                self.append(scenario, &block, probability, &mut builder);
            } else {
                self.append(scenario, &block, 0.0, &mut builder);
                cost_columns.push(cost_column(&block.program, start, &mut builder));
            }
        }
        match model.ambiguity.as_ref().filter(|_| model.is_two_stage()) {
            None => {}
            Some(Ambiguity::Finite(distributions)) => {
                worst_expectation(distributions, &cost_columns, &mut builder);
            }
        }
        Extensive {
            program: builder.build(),
            starts,
            row_starts,
            relaxed,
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
        builder.cones.extend(program.cones.iter().map(|cone| Cone {
            p: cone.p,
            head: start + cone.head,
            members: cone.members.iter().map(|j| start + j).collect(),
        }));
    }
}

/// The power of two nearest 1 within the range of these sizes, if any is not zero. Costs in a row
/// are divided by it, since the solvers can scale an objective but take a row's tolerance as given.
fn unit(costs: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let sizes = costs.map(f64::abs).filter(|&size| size > 0.0);
    let (smallest, largest) = (sizes.clone().reduce(f64::min)?, sizes.reduce(f64::max)?);
    Some(1f64.clamp(smallest, largest).log2().trunc().exp2())
}

/// A column that holds a block's objective, in multiples of a unit if the block has costs.
type CostColumn = (usize, Option<f64>);

/// Adds the cost column of the block at `start`.
fn cost_column(block: &Program, start: usize, builder: &mut ProgramBuilder) -> CostColumn {
    let column = builder.column(0.0, f64::NEG_INFINITY, f64::INFINITY, false);
    let unit = unit(block.cost.iter().copied());
    let divisor = unit.unwrap_or(1.0);
    let costs = (start..).zip(block.cost.iter().map(|cost| -cost / divisor));
    let terms = costs.filter(|term| term.1 != 0.0).chain([(column, 1.0)]);
    builder.row(block.offset / divisor, terms, block.offset / divisor);
    (column, unit)
}

/// Adds to the objective a column that is at least the expected cost under each distribution.
fn worst_expectation(
    distributions: &[Vec<f64>],
    costs: &[CostColumn],
    builder: &mut ProgramBuilder,
) {
    let common = unit(costs.iter().filter_map(|cost| cost.1)).unwrap_or(1.0);
    let worst = builder.column(common, f64::NEG_INFINITY, f64::INFINITY, false);
    for distribution in distributions {
        let weighted = costs.iter().zip(distribution);
        let expectation = weighted.map(|(&(j, unit), p)| (j, -p * unit.unwrap_or(1.0) / common));
        let terms = expectation.filter(|term| term.1 != 0.0);
        builder.row(0.0, terms.chain([(worst, 1.0)]), f64::INFINITY);
    }
}
