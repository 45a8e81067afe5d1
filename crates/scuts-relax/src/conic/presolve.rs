//! Reductions that an interior-point method needs, and the way back for the duals.

use scuts_model::tolerance::ROUND_OFF;
use scuts_model::{Cone, Program};

use crate::Duals;
use crate::safe::Claim;

/// A row missed by no more than this, beyond round-off, is met.
const ROW_SLACK: f64 = 1e-7;

/// A row whose extreme activity is this close to its side, relatively, fixes its columns.
const FORCING: f64 = 4.0 * f64::EPSILON;

/// What a bound may lose so that a cone with a zero head gets finite multipliers.
const SWITCH_LOSS: f64 = 1e-10;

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
    /// Each rotated cone whose members a zero head has fixed, with the tightenings before that.
    switched: Vec<(&'a Cone, usize)>,
}

impl<'a> Presolved<'a> {
    pub fn new(program: &'a Program, lower: &[f64], upper: &[f64]) -> Self {
        Self {
            program,
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            kept: vec![true; program.rows()],
            tightenings: Vec::new(),
            switched: Vec::new(),
        }
    }

    pub fn is_fixed(&self, column: usize) -> bool {
        self.lower[column] == self.upper[column]
    }

    pub fn is_constant(&self, cone: &Cone) -> bool {
        let is_zero = |j: usize| self.lower[j] == 0.0 && self.upper[j] == 0.0;
        let has_signs = || cone.heads().all(|head| self.lower[head] >= 0.0);
        cone.columns().all(|j| self.is_fixed(j))
            || (cone.members.iter().all(|&j| is_zero(j)) && has_signs())
    }

    /// Fixes the members of each rotated cone that has a zero head. Returns whether there was one.
    fn switch_off(&mut self) -> bool {
        let before = self.switched.len();
        for cone in self
            .program
            .cones
            .iter()
            .filter(|cone| cone.factor.is_some())
        {
            let can_vanish = |&j: &usize| self.lower[j] <= 0.0 && self.upper[j] >= 0.0;
            if cone.heads().any(|head| self.upper[head] == 0.0)
                && cone.members.iter().all(can_vanish)
                && !self.is_constant(cone)
            {
                cone.members
                    .iter()
                    .for_each(|&j| (self.lower[j], self.upper[j]) = (0.0, 0.0));
                self.switched.push((cone, self.tightenings.len()));
            }
        }
        self.switched.len() > before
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
            if !self.switch_off() && self.tightenings.len() == before {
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
            if need - best > ROW_SLACK + ROUND_OFF * need.abs() {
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
        let norm = cone.length(&self.lower);
        if norm - cone.radius(&self.lower) <= ROW_SLACK + ROUND_OFF * norm {
            return Ok(());
        }
        let mut duals = self.zero_duals();
        duals.cones[cone.head] = 1.0;
        if let Some(factor) = cone.factor {
            // Any balance from head / norm to norm / factor separates.
            let (least, most) = (self.lower[cone.head] / norm, norm / self.lower[factor]);
            let balance = (least + 1.0).max(2.0 * least).min(most);
            (duals.cones[cone.head], duals.cones[factor]) = (0.5 / balance, 0.5 * balance);
        }
        for &member in cone.members.iter().filter(|_| norm > 0.0) {
            let share = self.lower[member] / norm;
            duals.cones[member] = -share.signum() * share.abs().powf(cone.p - 1.0);
        }
        Err(duals)
    }

    /// Moves each reduced cost that leans on a tightened bound to the row behind that bound, latest
    /// first, so that the multipliers prove as much for the original program.
    pub fn restore(&self, claim: Claim, duals: &mut Duals) {
        if self.tightenings.is_empty() && self.switched.is_empty() {
            return;
        }
        let program = self.program;
        let cone_dual = |j: usize| duals.cones.get(j).copied().unwrap_or(0.0);
        let mut reduced: Vec<f64> = (0..program.columns())
            .map(|j| claim.cost(program, j) - cone_dual(j))
            .collect();
        let price = |reduced: &mut [f64], row: usize, dual: f64| {
            if dual != 0.0 {
                program.row(row).for_each(|(j, a)| reduced[j] -= a * dual);
            }
        };
        for (row, &dual) in duals.rows.iter().enumerate() {
            price(&mut reduced, row, dual);
        }
        let (mut switched, mut done) = (
            self.switched.iter().rev().peekable(),
            self.tightenings.len(),
        );
        for run in self
            .tightenings
            .chunk_by(|a, b| (a.row, a.side) == (b.row, b.side))
            .rev()
        {
            done -= run.len();
            while let Some((cone, _)) = switched.next_if(|switch| switch.1 > done) {
                self.restore_cone(cone, &mut reduced, duals);
            }
            let (row, side) = (run[0].row, run[0].side);
            let needed = run.iter().map(|t| side * reduced[t.column] / t.coefficient);
            let dual = side * needed.fold(0.0, f64::max);
            duals.rows[row] += dual;
            price(&mut reduced, row, dual);
        }
        switched.for_each(|(cone, _)| self.restore_cone(cone, &mut reduced, duals));
    }

    /// Prices the members of a switched cone by multipliers `w`, which need `4 u v >= |w|^2` of the
    /// heads'. The zero head can pay any `v`, provided that the other one can pay some `u`.
    fn restore_cone(&self, cone: &Cone, reduced: &mut [f64], duals: &mut Duals) {
        let mut heads = [cone.head, cone.factor.unwrap_or(cone.head)];
        heads.sort_by(|&a, &b| self.upper[a].total_cmp(&self.upper[b]));
        let [zero, other] = heads;
        let spare = if self.upper[other] > 0.0 {
            SWITCH_LOSS / self.upper[other]
        } else {
            1.0
        };
        let u = reduced[other].max(spare);
        if u > 0.0 {
            let v = cone.length(reduced).powi(2) / (4.0 * u);
            let members: Vec<_> = cone.members.iter().map(|&j| (j, reduced[j])).collect();
            for (column, dual) in members.into_iter().chain([(other, u), (zero, v)]) {
                duals.cones[column] += dual;
                reduced[column] -= dual;
            }
        }
    }
}
