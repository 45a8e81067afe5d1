//! The independent parts of the recourse, and the way each depends on the tenders.

use scuts_model::{Partition, Program, ProgramBuilder};

use crate::{Block, Formulation};

/// Columns of a block that no row or cone connects to the others, with their rows.
#[derive(Debug, Clone, Default)]
pub struct Component {
    /// The block's columns, in increasing order.
    pub columns: Vec<usize>,
    /// The block's rows, in increasing order.
    pub rows: Vec<usize>,
    /// The tenders that enter those rows, in increasing order.
    pub tenders: Vec<usize>,
}

/// The components of a block, by their first columns. Rows without a column make one more.
pub fn components(block: &Block) -> Vec<Component> {
    let program = &block.program;
    let empty = program.columns();
    let mut partition = Partition::new(empty + 1);
    let first_column = |row: usize| program.row(row).next().map_or(empty, |term| term.0);
    for row in 0..program.rows() {
        program
            .row(row)
            .for_each(|(column, _)| partition.join(first_column(row), column));
    }
    for cone in &program.cones {
        cone.columns()
            .for_each(|column| partition.join(cone.head, column));
    }
    let mut parts = vec![Component::default(); empty + 1];
    (0..empty).for_each(|column| parts[partition.root(column)].columns.push(column));
    (0..program.rows()).for_each(|row| parts[partition.root(first_column(row))].rows.push(row));
    for link in &block.links {
        parts[partition.root(first_column(link.row))]
            .tenders
            .push(link.tender);
    }
    parts.retain(|part| part.columns.len() + part.rows.len() > 0);
    for part in &mut parts {
        part.tenders.sort_unstable();
        part.tenders.dedup();
    }
    parts
}

impl Component {
    /// Its share of a block's program, without the offset.
    pub fn program(&self, whole: &Program) -> Program {
        let mut builder = ProgramBuilder::default();
        let place = |column: usize| self.columns.partition_point(|&own| own < column);
        for &j in &self.columns {
            builder.column(
                whole.cost[j],
                whole.lower[j],
                whole.upper[j],
                whole.integer[j],
            );
        }
        for &row in &self.rows {
            builder.row(
                whole.row_lower[row],
                whole.row(row).map(|(j, a)| (place(j), a)),
                whole.row_upper[row],
            );
        }
        let own = whole
            .cones
            .iter()
            .filter(|cone| self.columns.binary_search(&cone.head).is_ok());
        builder.cones = own.map(|cone| cone.renumbered(place)).collect();
        builder.build()
    }
}

impl Formulation {
    /// The direction, 1 or -1, in which each tender loosens the recourse, if the recourse cost is a
    /// monotone step function of the tenders. Otherwise, the condition that fails.
    pub fn step_directions(&self) -> Result<Vec<f64>, &'static str> {
        let tenders = self.tenders();
        if (0..tenders.len()).any(|tender| tenders.fixed(tender).is_none()) {
            return Err("the first stage's coefficients in the recourse are random");
        }
        let (mut directions, mut block) = (vec![0.0; tenders.len()], Block::default());
        for scenario in 0..self.model().scenarios.len() {
            self.fill(scenario, &mut block);
            let program = &block.program;
            for link in block.links.iter().filter(|link| link.factor != 0.0) {
                let is_continuous =
                    |j: usize| !program.integer[j] && program.lower[j] < program.upper[j];
                if program
                    .row(link.row)
                    .any(|(j, a)| a != 0.0 && is_continuous(j))
                {
                    return Err(
                        "a row that holds first-stage variables also holds continuous recourse",
                    );
                }
                for (side, sign) in [
                    (program.row_lower[link.row], 1.0),
                    (program.row_upper[link.row], -1.0),
                ] {
                    let direction = sign * link.factor.signum();
                    if side.is_finite()
                        && std::mem::replace(&mut directions[link.tender], direction) == -direction
                    {
                        return Err("the first stage both loosens and tightens the recourse");
                    }
                }
            }
        }
        Ok(directions.into_iter().map(f64::signum).collect())
    }
}
