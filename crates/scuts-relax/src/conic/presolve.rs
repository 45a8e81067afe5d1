//! Reductions that an interior-point method needs, and the way back for the duals.

use scuts_model::{Cone, Program, p_norm};

use crate::Duals;
use crate::safe::Goal;

/// A row missed by no more than this, relative to its side where that exceeds 1, is met.
const ROW_SLACK: f64 = 1e-7;

/// A row whose extreme activity is this close to its side, relatively, fixes its columns.
const FORCING: f64 = 1e-12;

/// Later passes find little, and chains of rows would make the work quadratic.
const PASSES: usize = 8;

/// The side of a row, as the sign of the multiplier that prices it.
const LOWER: f64 = 1.0;
const UPPER: f64 = -1.0;

/// A bound on `column` that comes from one side of `row`.
struct Tightening {
    row: usize,
    side: f64,
    column: usize,
    coefficient: f64,
}

/// The program without its redundant, singleton and forcing rows, which live on in the bounds.
pub(super) struct Presolved<'a> {
    pub program: &'a Program,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Whether each row remains.
    pub kept: Vec<bool>,
    tightenings: Vec<Tightening>,
}

impl<'a> Presolved<'a> {
    pub fn new(program: &'a Program, lower: &[f64], upper: &[f64]) -> Self {
        Self {
            program,
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            kept: vec![true; program.rows()],
            tightenings: Vec::new(),
        }
    }

    pub fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] == self.upper[column]
    }

    pub fn is_constant(&self, cone: &Cone) -> bool {
        self.is_fixed(cone.head) && cone.members.iter().all(|&j| self.is_fixed(j))
    }

    pub fn zero_duals(&self) -> Duals {
        let linear = self.program.cones.is_empty();
        Duals {
            rows: vec![0.0; self.program.rows()],
            cones: vec![0.0; if linear { 0 } else { self.program.columns() }],
        }
    }

    /// Reduces the program, or finds multipliers that refute it within the tightened bounds.
    pub fn reduce(&mut self) -> Result<(), Duals> {
        for _ in 0..PASSES {
            let before = self.tightenings.len();
            for row in 0..self.program.rows() {
                if self.kept[row] {
                    self.reduce_row(row)?;
                }
            }
            if self.tightenings.len() == before {
                break;
            }
        }
        let mut constant = self.program.cones.iter().filter(|c| self.is_constant(c));
        constant.try_for_each(|cone| self.check_constant_cone(cone))
    }

    fn reduce_row(&mut self, row: usize) -> Result<(), Duals> {
        let program = self.program;
        let (mut least, mut most, mut constant) = (0.0, 0.0, 0.0);
        let (mut unfixed, mut last) = (0, (0, 0.0));
        for (column, a) in program.row(row).filter(|term| term.1 != 0.0) {
            let (at_lower, at_upper) = (a * self.lower[column], a * self.upper[column]);
            least += at_lower.min(at_upper);
            most += at_lower.max(at_upper);
            if self.is_fixed(column) {
                constant += at_lower;
            } else {
                unfixed += 1;
                last = (column, a);
            }
        }
        // Each side as `sign * activity >= need`, with the range of `sign * activity`.
        let sides = [
            (LOWER, program.row_lower[row], least, most),
            (UPPER, -program.row_upper[row], -most, -least),
        ];
        let mut binding = false;
        for (side, need, worst, best) in sides {
            if worst >= need {
                continue;
            }
            if need - best > ROW_SLACK * need.abs().max(1.0) {
                let mut duals = self.zero_duals();
                duals.rows[row] = side;
                return Err(duals);
            }
            if best - need <= FORCING * need.abs() {
                self.force(row, side);
                binding = false;
                break;
            }
            if unfixed == 1 {
                let (column, coefficient) = last;
                let bound = (side * need - constant) / coefficient;
                self.tighten(
                    Tightening {
                        row,
                        side,
                        column,
                        coefficient,
                    },
                    bound,
                );
            } else {
                binding = true;
            }
        }
        self.kept[row] = binding;
        Ok(())
    }

    /// Fixes each column of the row at the bound that helps this side.
    fn force(&mut self, row: usize, side: f64) {
        for (column, coefficient) in self.program.row(row) {
            if coefficient != 0.0 && !self.is_fixed(column) {
                let beyond = side * coefficient * f64::INFINITY;
                self.tighten(
                    Tightening {
                        row,
                        side,
                        column,
                        coefficient,
                    },
                    beyond,
                );
            }
        }
    }

    fn tighten(&mut self, tightening: Tightening, bound: f64) {
        let column = tightening.column;
        let bound = bound.max(self.lower[column]).min(self.upper[column]);
        if tightening.side * tightening.coefficient > 0.0 {
            self.lower[column] = bound;
        } else {
            self.upper[column] = bound;
        }
        self.tightenings.push(tightening);
    }

    /// A violated cone is refuted by the gradient of its norm.
    fn check_constant_cone(&self, cone: &Cone) -> Result<(), Duals> {
        let norm = p_norm(cone.p, cone.members.iter().map(|&j| self.lower[j]));
        if norm - self.lower[cone.head] <= ROW_SLACK * norm.max(1.0) {
            return Ok(());
        }
        let mut duals = self.zero_duals();
        duals.cones[cone.head] = 1.0;
        for &member in cone.members.iter().filter(|_| norm > 0.0) {
            let share = self.lower[member] / norm;
            duals.cones[member] = -share.signum() * share.abs().powf(cone.p - 1.0);
        }
        Err(duals)
    }

    /// Moves each reduced cost that leans on a tightened bound to the row behind that bound, latest
    /// first, so that the multipliers prove as much for the original program.
    pub fn restore(&self, goal: Goal, duals: &mut Duals) {
        if self.tightenings.is_empty() {
            return;
        }
        let program = self.program;
        let cone_dual = |j: usize| duals.cones.get(j).copied().unwrap_or(0.0);
        let mut reduced: Vec<f64> = (0..program.columns())
            .map(|j| goal.cost(program, j) - cone_dual(j))
            .collect();
        let price = |reduced: &mut [f64], row: usize, dual: f64| {
            if dual != 0.0 {
                program.row(row).for_each(|(j, a)| reduced[j] -= a * dual);
            }
        };
        for (row, &dual) in duals.rows.iter().enumerate() {
            price(&mut reduced, row, dual);
        }
        for run in self
            .tightenings
            .chunk_by(|a, b| (a.row, a.side) == (b.row, b.side))
            .rev()
        {
            let (row, side) = (run[0].row, run[0].side);
            let needed = run.iter().map(|t| side * reduced[t.column] / t.coefficient);
            let dual = side * needed.fold(0.0, f64::max);
            duals.rows[row] += dual;
            price(&mut reduced, row, dual);
        }
    }
}
