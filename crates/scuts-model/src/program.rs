//! A flat conic mixed-integer program: what formulations produce and solvers consume.

use sprs::CsMat;

use crate::Cone;

/// `min cost x + offset` over `row_lower <= matrix x <= row_upper`, `lower <= x <= upper`,
/// the cones and integrality. Absent sides and bounds are infinite.
#[derive(Debug, Clone, PartialEq)]
pub struct Program {
    /// The cost of each column.
    pub cost: Vec<f64>,
    /// The constant of the objective.
    pub offset: f64,
    /// The lower bound of each column.
    pub lower: Vec<f64>,
    /// The upper bound of each column.
    pub upper: Vec<f64>,
    /// Whether each column is integer.
    pub integer: Vec<bool>,
    /// The rows, stored by row. Explicit zeros are allowed.
    pub matrix: CsMat<f64>,
    /// The lower side of each row.
    pub row_lower: Vec<f64>,
    /// The upper side of each row.
    pub row_upper: Vec<f64>,
    /// The cones. A program without any is linear.
    pub cones: Vec<Cone>,
}

impl Default for Program {
    fn default() -> Self {
        ProgramBuilder::default().build()
    }
}

impl Program {
    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.cost.len()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.row_lower.len()
    }

    /// The `(column, coefficient)` entries of a row, by increasing column.
    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.matrix.indptr().outer_inds_sz(row);
        let columns = self.matrix.indices()[range.clone()].iter().copied();
        columns.zip(self.matrix.data()[range].iter().copied())
    }

    /// The value of a row at a point.
    pub fn activity(&self, row: usize, point: &[f64]) -> f64 {
        self.row(row).map(|(column, a)| a * point[column]).sum()
    }

    /// The objective at a point.
    pub fn objective(&self, point: &[f64]) -> f64 {
        self.offset + self.cost.iter().zip(point).map(|(c, x)| c * x).sum::<f64>()
    }
}

/// What the parts of a [`Program`] stand for. The names may repeat, and hold any character.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Labels {
    /// A name for each column.
    pub columns: Vec<String>,
    /// A name for each row.
    pub rows: Vec<String>,
    /// A name for each cone.
    pub cones: Vec<String>,
}

/// Assembles a [`Program`] column by column and row by row.
#[derive(Debug, Clone, Default)]
pub struct ProgramBuilder {
    /// The cost of each column so far.
    pub cost: Vec<f64>,
    /// The constant of the objective.
    pub offset: f64,
    /// The cones so far.
    pub cones: Vec<Cone>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    integer: Vec<bool>,
    row_ends: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<f64>,
    row_lower: Vec<f64>,
    row_upper: Vec<f64>,
    scratch: Vec<(usize, f64)>,
}

impl ProgramBuilder {
    /// Adds a column and returns its index.
    pub fn column(&mut self, cost: f64, lower: f64, upper: f64, integer: bool) -> usize {
        self.cost.push(cost);
        self.lower.push(lower);
        self.upper.push(upper);
        self.integer.push(integer);
        self.cost.len() - 1
    }

    /// Adds a row and returns its index. Terms may come in any order; repeated columns are summed.
    pub fn row(
        &mut self,
        lower: f64,
        terms: impl IntoIterator<Item = (usize, f64)>,
        upper: f64,
    ) -> usize {
        self.scratch.clear();
        self.scratch.extend(terms);
        self.scratch.sort_by_key(|&(column, _)| column);
        for run in self.scratch.chunk_by(|a, b| a.0 == b.0) {
            self.indices.push(run[0].0);
            self.values.push(run.iter().map(|term| term.1).sum());
        }
        self.row_ends.push(self.indices.len());
        self.row_lower.push(lower);
        self.row_upper.push(upper);
        self.row_ends.len() - 1
    }

    /// The number of rows so far.
    pub fn rows(&self) -> usize {
        self.row_ends.len()
    }

    /// The finished program.
    pub fn build(mut self) -> Program {
        let shape = (self.row_ends.len(), self.cost.len());
        self.row_ends.insert(0, 0);
        Program {
            cost: self.cost,
            offset: self.offset,
            lower: self.lower,
            upper: self.upper,
            integer: self.integer,
            matrix: CsMat::new(shape, self.row_ends, self.indices, self.values),
            row_lower: self.row_lower,
            row_upper: self.row_upper,
            cones: self.cones,
        }
    }
}

impl From<&Program> for ProgramBuilder {
    /// Reopens a program, to add to it.
    fn from(program: &Program) -> Self {
        Self {
            cost: program.cost.clone(),
            offset: program.offset,
            cones: program.cones.clone(),
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            integer: program.integer.clone(),
            row_ends: program.matrix.indptr().raw_storage()[1..].to_vec(),
            indices: program.matrix.indices().to_vec(),
            values: program.matrix.data().to_vec(),
            row_lower: program.row_lower.clone(),
            row_upper: program.row_upper.clone(),
            scratch: Vec::new(),
        }
    }
}
