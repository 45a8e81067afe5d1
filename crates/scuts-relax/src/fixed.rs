//! What fixing columns does to a program's rows and cones.

use scuts_model::{Program, ProgramBuilder};
use twofloat::TwoFloat;

/// The program within these bounds, with its fixed columns moved into the sides.
///
/// The sums are taken in twice the precision, so a big M cancels against its side exactly.
pub fn without_fixed_terms(program: &Program, lower: &[f64], upper: &[f64]) -> Program {
    let mut builder = ProgramBuilder::default();
    for column in 0..program.columns() {
        builder.column(
            program.cost[column],
            lower[column],
            upper[column],
            program.integer[column],
        );
    }
    let is_fixed = |term: &(usize, f64)| lower[term.0] == upper[term.0];
    for row in 0..program.rows() {
        let fixed = program.row(row).filter(is_fixed);
        let sum = fixed.fold(TwoFloat::default(), |sum, (j, a)| {
            sum + TwoFloat::new_mul(a, lower[j])
        });
        let moved = |side: f64| {
            if side.is_finite() {
                (side - sum).hi()
            } else {
                side
            }
        };
        let open = program.row(row).filter(|term| !is_fixed(term));
        builder.row(
            moved(program.row_lower[row]),
            open,
            moved(program.row_upper[row]),
        );
    }
    (builder.offset, builder.cones) = (program.offset, program.cones.clone());
    builder.build()
}

/// The rows that can hold a head of a rotated cone at zero, as `b <= 100 open` does.
///
/// `z^2 <= a b` then forces `z = 0`, which no tangent and often no multiplier can express.
#[derive(Debug, Clone, Default)]
pub struct Switches(Vec<Switch>);

#[derive(Debug, Clone)]
struct Switch {
    members: Vec<usize>,
    /// A head is zero once `terms >= side` throughout the bounds.
    terms: Vec<(usize, f64)>,
    side: f64,
}

impl Switches {
    /// Finds those of a program.
    pub fn new(program: &Program) -> Self {
        let mut cone_of_head = vec![None; program.columns()];
        let mut switches = Vec::new();
        for cone in program.cones.iter().filter(|cone| cone.factor.is_some()) {
            for head in cone.heads() {
                cone_of_head[head] = Some(cone);
                if program.upper[head] <= 0.0 {
                    switches.push(Switch {
                        members: cone.members.clone(),
                        terms: Vec::new(),
                        side: 0.0,
                    });
                }
            }
        }
        for row in (0..program.rows()).filter(|_| !program.cones.is_empty()) {
            for (head, a) in program.row(row).filter(|term| term.1 != 0.0) {
                let Some(cone) = cone_of_head[head] else {
                    continue;
                };
                let side = if a > 0.0 {
                    program.row_upper[row]
                } else {
                    -program.row_lower[row]
                };
                let others = program
                    .row(row)
                    .filter(|term| term.0 != head && term.1 != 0.0);
                if side.is_finite() && others.clone().any(|term| program.integer[term.0]) {
                    let terms = others.map(|(j, b)| (j, a.signum() * b)).collect();
                    switches.push(Switch {
                        members: cone.members.clone(),
                        terms,
                        side,
                    });
                }
            }
        }
        Self(switches)
    }

    /// The columns that some switch can fix.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .flat_map(|switch| switch.members.iter().copied())
    }

    /// The columns that are zero within these bounds.
    pub fn zeros(&self, lower: &[f64], upper: &[f64]) -> impl Iterator<Item = usize> {
        let is_off = |switch: &&Switch| {
            let least = switch
                .terms
                .iter()
                .map(|&(j, a)| a * if a > 0.0 { lower[j] } else { upper[j] });
            least.sum::<f64>() >= switch.side
        };
        self.0
            .iter()
            .filter(is_off)
            .flat_map(|switch| switch.members.iter().copied())
    }
}
