//! Moves a nearly feasible point onto its rows and into its cones, so that its cost earns nothing
//! from a tolerance. Integer columns stay where they are.

use scuts_model::tolerance::POLISHED;
use scuts_model::{Cone, Program, ProgramBuilder};
use twofloat::TwoFloat;

use crate::Stop;
use crate::simplex::{Effort, Outcome, Simplex};

/// The violation that is aimed at, relative to a requirement's largest continuous term.
const TARGET: f64 = 0.05 * POLISHED;

/// A point with a larger violation, relative to that term or to 1, is too far off to be moved.
const FURTHEST: f64 = 1e-4;

/// An interior-point method leaves values this small where the answer is zero.
const DUST: f64 = 1e-9;

/// The most passes of projections over the violated requirements.
const SWEEPS: usize = 25;

/// A projection onto an inequality goes this many times as far as it must, so that it settles.
const OVERSHOOT: f64 = 1.5;

/// The most linear programs that are solved for a correction.
const CORRECTIONS: usize = 3;

/// A correction may ignore a requirement whose slack is this many times the largest violation.
const FAR_SLACK: f64 = 1e7;

/// A row, or the tangent of a cone, at the point: `lower <= terms * change <= upper`.
#[derive(Default)]
struct Requirement {
    /// Over the columns that can move.
    terms: Vec<(usize, f64)>,
    lower: f64,
    upper: f64,
    /// Its largest continuous term.
    size: f64,
    round_off: f64,
}

impl Requirement {
    /// The least change of its activity that meets it.
    fn need(&self) -> f64 {
        let need = self.lower.max(0.0) + self.upper.min(0.0);
        if need.abs() > TARGET * self.size + self.round_off {
            need
        } else {
            0.0
        }
    }
}

struct Polisher<'a> {
    program: &'a Program,
    point: Vec<f64>,
}

/// The point on its rows and in its cones up to round-off, if a small move takes it there.
pub fn polish(program: &Program, point: &[f64], stop: &Stop) -> Option<Vec<f64>> {
    let mut polisher = Polisher {
        program,
        point: point.to_vec(),
    };
    for (column, &value) in point[..program.columns()].iter().enumerate() {
        polisher.shift(column, if value.abs() < DUST { -value } else { 0.0 });
    }
    let start = polisher.point.clone();
    for _ in 0..SWEEPS {
        if polisher.project()? {
            return Some(polisher.point);
        }
    }
    polisher.point = start;
    for _ in 0..CORRECTIONS {
        polisher.correct(stop)?;
        if polisher.project()? || polisher.project()? {
            return Some(polisher.point);
        }
    }
    None
}

impl Polisher<'_> {
    fn can_move(&self, column: usize) -> bool {
        !self.program.integer[column] && self.program.lower[column] < self.program.upper[column]
    }

    fn shift(&mut self, column: usize, change: f64) {
        if !self.program.integer[column] {
            let (lower, upper) = (self.program.lower[column], self.program.upper[column]);
            self.point[column] = (self.point[column] + change).max(lower).min(upper);
        }
    }

    fn count(&self) -> usize {
        self.program.rows() + self.program.cones.len()
    }

    fn read(&self, index: usize, into: &mut Requirement) {
        into.terms.clear();
        match index.checked_sub(self.program.rows()) {
            None => self.read_row(index, into),
            Some(cone) => self.read_cone(&self.program.cones[cone], into),
        }
        into.terms
            .retain(|term| term.1 != 0.0 && self.can_move(term.0));
    }

    fn read_row(&self, row: usize, into: &mut Requirement) {
        let (mut activity, mut total, mut is_mixed) = (TwoFloat::default(), 0.0, false);
        into.size = 0.0;
        for (column, a) in self.program.row(row) {
            if self.point[column] != 0.0 {
                let term = TwoFloat::new_mul(a, self.point[column]);
                activity += term;
                total += term.hi().abs();
                if !self.program.integer[column] {
                    into.size = into.size.max(term.hi().abs());
                }
            }
            is_mixed |= self.can_move(column);
            into.terms.push((column, a));
        }
        let room = |side: f64| {
            if side.is_finite() {
                (side - activity).hi()
            } else {
                side
            }
        };
        (into.lower, into.upper) = (
            room(self.program.row_lower[row]),
            room(self.program.row_upper[row]),
        );
        into.round_off = if is_mixed {
            0.0
        } else {
            2.0 * f64::EPSILON * total
        };
    }

    /// A rotated cone is read as `length^2 - head * factor <= 0`, which is smooth where a head is zero.
    fn read_cone(&self, cone: &Cone, into: &mut Requirement) {
        let (point, length) = (&self.point, cone.length(&self.point));
        let members = cone
            .members
            .iter()
            .copied()
            .filter(|&member| point[member] != 0.0);
        (into.lower, into.round_off) = (f64::NEG_INFINITY, 0.0);
        if let Some(factor) = cone.factor {
            into.terms
                .extend(members.map(|member| (member, 2.0 * point[member])));
            into.terms
                .extend([(cone.head, -point[factor]), (factor, -point[cone.head])]);
            into.size = length * length;
            into.upper = point[cone.head] * point[factor] - into.size;
        } else {
            let slope = |x: f64| x.signum() * (x.abs() / length).powf(cone.p - 1.0);
            into.terms
                .extend(members.map(|member| (member, slope(point[member]))));
            into.terms.push((cone.head, -1.0));
            (into.size, into.upper) = (length, point[cone.head] - length);
        }
    }

    /// Projects onto each violated requirement in turn. Each column moves in proportion to its
    /// size, so a zero, such as a penalised shortfall, stays one unless nothing else can move.
    ///
    /// Returns whether none was violated, or nothing if one is out of reach.
    fn project(&mut self) -> Option<bool> {
        let (mut requirement, mut is_met) = (Requirement::default(), true);
        for index in 0..self.count() {
            self.read(index, &mut requirement);
            let mut need = requirement.need();
            if need == 0.0 {
                continue;
            } else if need.abs() > FURTHEST * requirement.size.max(1.0)
                || requirement.terms.is_empty()
            {
                return None;
            } else if requirement.upper - requirement.lower > need.abs() {
                need *= OVERSHOOT;
            }
            is_met = false;
            requirement
                .terms
                .retain(|&(column, a)| match a * need > 0.0 {
                    true => self.point[column] < self.program.upper[column],
                    false => self.point[column] > self.program.lower[column],
                });
            let terms = &requirement.terms;
            let total: f64 = terms
                .iter()
                .map(|&(column, a)| (a * self.point[column]).abs())
                .sum();
            if total > 0.0 {
                for &(column, a) in terms {
                    self.shift(column, need / total * a.signum() * self.point[column].abs());
                }
            } else if let Some(&(column, a)) = terms
                .iter()
                .min_by(|a, b| self.price(**a).total_cmp(&self.price(**b)))
            {
                self.shift(column, need / a);
            }
        }
        Some(is_met)
    }

    /// What a unit of a requirement costs through this term.
    fn price(&self, (column, a): (usize, f64)) -> f64 {
        (self.program.cost[column] / a).abs()
    }

    /// Solves for the cheapest small move that meets every tangent. The program is magnified until
    /// the largest violation is 1, so the simplex's tolerance leaves only a tiny share of it.
    fn correct(&mut self, stop: &Stop) -> Option<()> {
        let requirements = (0..self.count()).map(|index| {
            let mut requirement = Requirement::default();
            self.read(index, &mut requirement);
            requirement
        });
        let mut requirements: Vec<_> = requirements.filter(|one| !one.terms.is_empty()).collect();
        let length = |one: &Requirement| {
            one.terms
                .iter()
                .map(|term| term.1.abs())
                .fold(0.0, f64::max)
        };
        let unit = requirements
            .iter()
            .map(|one| one.need().abs() / length(one))
            .fold(0.0, f64::max);
        if unit == 0.0 {
            return Some(());
        }
        requirements.retain(|one| one.upper.min(-one.lower) < FAR_SLACK * unit * length(one));
        let (program, mut builder) = (self.program, ProgramBuilder::default());
        let costs = program
            .cost
            .iter()
            .map(|cost| cost.abs())
            .filter(|&cost| cost > 0.0);
        let least_cost = costs.reduce(f64::min).unwrap_or(1.0);
        for (column, value) in self.point.iter().enumerate() {
            for room in [program.upper[column] - value, value - program.lower[column]] {
                let upper = if room < FAR_SLACK * unit {
                    room.max(0.0) / unit
                } else {
                    f64::INFINITY
                };
                builder.column(least_cost + program.cost[column].abs(), 0.0, upper, false);
            }
        }
        for one in &requirements {
            let (length, allowed) = (length(one), 0.5 * (TARGET * one.size + one.round_off));
            let terms = one
                .terms
                .iter()
                .flat_map(|&(j, a)| [(2 * j, a / length), (2 * j + 1, -a / length)]);
            builder.row(
                (one.lower - allowed) / (unit * length),
                terms,
                (one.upper + allowed) / (unit * length),
            );
        }
        let mut simplex = Simplex::new(&builder.build());
        let Outcome::Optimal(_) = simplex.solve(Effort::full(stop)) else {
            return None;
        };
        for (column, moves) in simplex.point().chunks(2).enumerate() {
            self.shift(column, unit * (moves[0] - moves[1]));
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `x = 1000` and `x^2 <= t`, from a `t` that is short by a billionth.
    #[test]
    fn an_epigraph_rises_to_its_square() {
        let mut builder = ProgramBuilder::default();
        let x = builder.column(0.0, 0.0, 1e4, true);
        let [member, head] = [(); 2].map(|()| builder.column(0.0, 0.0, f64::INFINITY, false));
        let factor = builder.column(0.0, 1.0, 1.0, false);
        builder.row(0.0, [(x, 1.0), (member, -1.0)], 0.0);
        builder
            .cones
            .push(Cone::rotated(head, factor, vec![member]));
        let point = polish(
            &builder.build(),
            &[1e3, 1e3, 1e6 - 1e-3, 1.0],
            &Stop::default(),
        )
        .unwrap();
        assert!(
            point[x] == 1e3 && (1e6 - 1e-6..1e6 + 1e-2).contains(&point[head]),
            "{point:?}"
        );
    }

    /// `a + b >= 2` with both at most `1 - 1e-9`.
    #[test]
    fn a_point_that_only_a_tolerance_admits_is_refused() {
        let mut builder = ProgramBuilder::default();
        let columns = [(); 2].map(|()| (builder.column(1.0, 0.0, 1.0 - 1e-9, false), 1.0));
        builder.row(2.0, columns, f64::INFINITY);
        assert_eq!(polish(&builder.build(), &[1.0; 2], &Stop::default()), None);
    }
}
