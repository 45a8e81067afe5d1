//! Clarabel's standard form `min q x` over `b - A x` in a product of cones, and the way back.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT;
use scuts_model::Cone;

use super::expected_sizes::ExpectedSizes;
use super::presolve::Presolved;
use crate::Duals;

/// No scaled cost exceeds this.
const LARGEST_COST: f64 = 1e5;

/// How the data is presented to the solver.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scaling {
    /// Inequalities slack by more than this at the origin are left out, in the hope that they do not bind.
    pub horizon: f64,
    /// Whether the largest cost becomes 1, rather than the typical one.
    pub by_largest_cost: bool,
    /// Whether the unit of the columns makes the typical right-hand side 1.
    pub by_sides: bool,
    /// Whether each column is measured in its expected size, and each row and cone in its largest term.
    pub by_expected_sizes: bool,
}

/// Whose multiplier a constraint's dual adds to.
#[derive(Clone, Copy)]
enum Owner {
    /// A row, which was multiplied by this factor.
    Row(usize, f64),
    /// The cone multipliers of two columns, which have these coefficients in it.
    Cone([(usize, f64); 2]),
    /// Nobody's: the duals of bounds follow from the others.
    Bound,
}

/// The presolved program as the solver takes it.
pub(super) struct StandardForm<'a> {
    presolved: &'a Presolved<'a>,
    /// The solver's variable for each column that has one.
    variable: Vec<Option<usize>>,
    /// `(constraint, variable, coefficient)` by increasing constraint.
    entries: Vec<(usize, usize, f64)>,
    owners: Vec<Owner>,
    expected: &'a ExpectedSizes,
    by_expected_sizes: bool,
    column_unit: f64,
    /// The cost that the solver sees as 1.
    pub cost_unit: f64,
    pub q: Vec<f64>,
    pub b: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

impl<'a> StandardForm<'a> {
    /// Only the `active` columns become variables; those of rows and cones that are not must be fixed.
    pub fn new(
        presolved: &'a Presolved<'a>,
        active: &[bool],
        scaling: Scaling,
        expected: &'a ExpectedSizes,
    ) -> Self {
        let program = presolved.program;
        let mut form = Self {
            presolved,
            variable: vec![None; program.columns()],
            entries: Vec::with_capacity(program.matrix.nnz() + 2 * program.columns()),
            owners: Vec::new(),
            expected,
            by_expected_sizes: scaling.by_expected_sizes,
            column_unit: 1.0,
            cost_unit: 1.0,
            q: Vec::new(),
            b: Vec::new(),
            cones: Vec::new(),
        };
        for column in (0..program.columns()).filter(|&j| active[j]) {
            form.variable[column] = Some(form.q.len());
            form.q.push(program.cost[column] * form.unit(column));
        }
        form.add_linear(scaling.horizon);
        for cone in program
            .cones
            .iter()
            .filter(|cone| !presolved.is_constant(cone))
        {
            form.add_cone(cone);
        }

        let largest = form
            .q
            .iter()
            .fold(0.0, |max: f64, cost| max.max(cost.abs()));
        form.cost_unit = if scaling.by_largest_cost && largest > 0.0 {
            largest
        } else {
            typical(&form.q).max(largest / LARGEST_COST)
        };
        if scaling.by_sides {
            form.column_unit = typical(&form.b);
        }
        form.q.iter_mut().for_each(|cost| *cost /= form.cost_unit);
        form.b.iter_mut().for_each(|side| *side /= form.column_unit);
        form
    }

    fn unit(&self, column: usize) -> f64 {
        if self.by_expected_sizes {
            self.expected.0[column]
        } else {
            1.0
        }
    }

    fn add_linear(&mut self, horizon: f64) {
        let presolved = self.presolved;
        let program = presolved.program;
        let kept = (0..program.rows()).filter(|&row| presolved.kept[row]);
        let is_equation = |row: &usize| program.row_lower[*row] == program.row_upper[*row];
        for row in kept.clone().filter(is_equation) {
            self.add_side(row, 1.0, program.row_lower[row], f64::INFINITY);
        }
        let equations = self.b.len();
        for row in kept.filter(|row| !is_equation(row)) {
            self.add_side(row, 1.0, program.row_lower[row], horizon);
            self.add_side(row, -1.0, program.row_upper[row], horizon);
        }
        for column in 0..program.columns() {
            for (sign, bound) in [
                (1.0, presolved.lower[column]),
                (-1.0, presolved.upper[column]),
            ] {
                let factor = sign / self.unit(column);
                if self.variable[column].is_some() && -factor * bound < horizon {
                    self.add(Owner::Bound, [(column, factor)], -factor * bound);
                }
            }
        }
        self.cones.push(SupportedConeT::ZeroConeT(equations));
        self.cones
            .push(SupportedConeT::NonnegativeConeT(self.b.len() - equations));
    }

    /// Adds `sign * (row - side)`, scaled just enough for its coefficients to reach 1. Scaling further
    /// would let the solver pass violations that are large in the row's own units.
    fn add_side(&mut self, row: usize, sign: f64, side: f64, horizon: f64) {
        if side.is_infinite() {
            return;
        }
        let terms = self.presolved.program.row(row);
        let (mut smallest, mut largest, mut constant) = (f64::INFINITY, 0.0, -side);
        for (column, a) in terms.clone().filter(|term| term.1 != 0.0) {
            match self.variable[column] {
                Some(_) => {
                    let size = a.abs() * self.unit(column);
                    (smallest, largest) = (size.min(smallest), size.max(largest));
                }
                None => constant += a * self.presolved.lower[column],
            }
        }
        let factor = match largest > 0.0 {
            true if self.by_expected_sizes => sign / largest,
            true => sign / 1f64.clamp(smallest, largest),
            false => sign,
        };
        if factor * constant < horizon {
            let scaled = terms.map(|(column, a)| (column, factor * a));
            let presolved = self.presolved;
            let open = scaled.filter(|term| !presolved.is_fixed(term.0));
            self.add(Owner::Row(row, factor), open, factor * constant);
        }
    }

    fn add_cone(&mut self, cone: &Cone) {
        let size = cone.members.len();
        if let Some(factor) = cone.factor {
            // z^2 <= a b is the norm of (a / r - b r, 2 z) under a / r + b r.
            let balance = (self.expected.0[cone.head] / self.expected.0[factor]).sqrt();
            let scale = 0.5 / (self.unit(cone.head) * self.unit(factor)).sqrt();
            for sign in [1.0, -1.0] {
                let terms = [
                    (cone.head, scale / balance),
                    (factor, sign * scale * balance),
                ];
                self.add(Owner::Cone(terms), terms, 0.0);
            }
            cone.members
                .iter()
                .for_each(|&member| self.add_column(member, 2.0 * scale));
            self.cones.push(SupportedConeT::SecondOrderConeT(size + 2));
            return;
        }
        let scale = 1.0 / self.unit(cone.head);
        self.add_column(cone.head, scale);
        if cone.p == 2.0 || size <= 1 {
            cone.members
                .iter()
                .for_each(|&member| self.add_column(member, scale));
            self.cones.push(SupportedConeT::SecondOrderConeT(size + 1));
            return;
        }
        // The head equals a sum of shares, each with |member| <= share^(1/p) head^(1 - 1/p).
        let shares = self.q.len()..self.q.len() + size;
        self.q.resize(shares.end, 0.0);
        let sum = self.b.len() - 1;
        self.entries
            .extend(shares.clone().map(|share| (sum, share, 1.0)));
        self.cones.push(SupportedConeT::ZeroConeT(1));
        for (share, &member) in shares.zip(&cone.members) {
            self.entries.push((self.b.len(), share, -1.0));
            self.add(Owner::Bound, [], 0.0);
            self.add_column(cone.head, scale);
            self.add_column(member, scale);
            self.cones.push(SupportedConeT::PowerConeT(1.0 / cone.p));
        }
    }

    fn add_column(&mut self, column: usize, scale: f64) {
        self.add(
            Owner::Cone([(column, scale), (column, 0.0)]),
            [(column, scale)],
            0.0,
        );
    }

    /// Adds the constraint whose slack is `terms + constant`.
    fn add(
        &mut self,
        owner: Owner,
        terms: impl IntoIterator<Item = (usize, f64)>,
        mut constant: f64,
    ) {
        for (column, a) in terms.into_iter().filter(|term| term.1 != 0.0) {
            match self.variable[column] {
                Some(variable) => {
                    self.entries
                        .push((self.b.len(), variable, -a * self.unit(column)))
                }
                None => constant += a * self.presolved.lower[column],
            }
        }
        self.b.push(constant);
        self.owners.push(owner);
    }

    /// The matrix `A`.
    pub fn matrix(&self) -> CscMatrix<f64> {
        let variables = self.q.len();
        let mut starts = vec![0; variables + 1];
        self.entries
            .iter()
            .for_each(|entry| starts[entry.1 + 1] += 1);
        (0..variables).for_each(|j| starts[j + 1] += starts[j]);
        let mut next = starts.clone();
        let mut rows = vec![0; self.entries.len()];
        let mut values = vec![0.0; self.entries.len()];
        for &(row, variable, value) in &self.entries {
            (rows[next[variable]], values[next[variable]]) = (row, value);
            next[variable] += 1;
        }
        CscMatrix::new(self.b.len(), variables, starts, rows, values)
    }

    /// Writes the solver's variables into their columns of `point`.
    pub fn read_point(&self, x: &[f64], point: &mut [f64]) {
        for (column, (value, variable)) in point.iter_mut().zip(&self.variable).enumerate() {
            if let Some(variable) = *variable {
                *value = x[variable] * self.column_unit * self.unit(column);
            }
        }
    }

    /// The multipliers of the presolved program.
    pub fn read_duals(&self, z: &[f64]) -> Duals {
        let mut duals = self.presolved.zero_duals();
        for (&owner, &dual) in self.owners.iter().zip(z) {
            match owner {
                Owner::Row(row, factor) => duals.rows[row] += factor * dual * self.cost_unit,
                Owner::Cone(terms) => terms
                    .iter()
                    .for_each(|&(column, a)| duals.cones[column] += a * dual * self.cost_unit),
                Owner::Bound => {}
            }
        }
        duals
    }
}

/// The geometric mean of the nonzero magnitudes, or 1 if there are none.
fn typical(values: &[f64]) -> f64 {
    let logs = values
        .iter()
        .filter(|&&value| value != 0.0)
        .map(|value| value.abs().log2());
    let (count, sum) = logs.fold((0.0, 0.0), |(count, sum), log| (count + 1.0, sum + log));
    if count == 0.0 {
        1.0
    } else {
        f64::exp2(f64::round(sum / count))
    }
}
