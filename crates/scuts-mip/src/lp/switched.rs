//! Cones whose members binaries switch on, and the cuts that hold only at integral points.
//!
//! If every member of a norm is a constant or a multiple of a binary, the norm is a submodular function
//! of the set of ones, and its polymatroid inequalities are its convex hull (Atamtürk and Narayanan, 2008).
//!
//! A member `m` of a sum of squares that is zero unless the binary `z` is 1 has the perspective
//! tangents `t >= 2 r m - r^2 z` (Frangioni and Gentile, 2006).

use scuts_model::tolerance::ROUND_OFF;
use scuts_model::{Cone, Program};

use super::Cut;

/// What the rows of two terms say of each column.
pub(super) struct Ties<'a> {
    program: &'a Program,
    /// A column of which it is this multiple.
    multiples: Vec<Option<(usize, f64)>>,
    /// The constant that a row of one term makes it.
    constants: Vec<Option<f64>>,
    /// A binary at whose zero it is at least zero, and one at whose zero it is at most zero.
    switches: Vec<[Option<usize>; 2]>,
}

impl<'a> Ties<'a> {
    pub fn new(program: &'a Program) -> Self {
        let count = program.columns();
        let constants = (0..count)
            .map(|j| (program.lower[j] == program.upper[j]).then_some(program.lower[j]))
            .collect();
        let mut ties = Self {
            program,
            multiples: vec![None; count],
            constants,
            switches: vec![[None; 2]; count],
        };
        for row in (0..program.rows()).filter(|&row| program.row(row).len() <= 2) {
            let (lower, upper) = (program.row_lower[row], program.row_upper[row]);
            match program
                .row(row)
                .filter(|term| term.1 != 0.0)
                .collect::<Vec<_>>()[..]
            {
                [(j, a)] if lower == upper => ties.constants[j] = Some(lower / a),
                [first, second] => {
                    for ((j, a), (other, b)) in [(first, second), (second, first)] {
                        if lower == 0.0
                            && upper == 0.0
                            && !ties.multiples[j].is_some_and(|old| ties.is_binary(old.0))
                        {
                            ties.multiples[j] = Some((other, -b / a));
                        }
                        for (side, holds) in [(a < 0.0, lower >= 0.0), (a > 0.0, upper <= 0.0)] {
                            if holds && ties.is_binary(other) {
                                ties.switches[j][usize::from(side)] = Some(other);
                            }
                        }
                    }
                }
                _ => {}
            }
        }
        ties
    }

    fn is_binary(&self, column: usize) -> bool {
        self.program.integer[column]
            && self.program.lower[column] == 0.0
            && self.program.upper[column] == 1.0
    }

    /// The binary without which a member is zero.
    pub fn switch(&self, member: usize) -> Option<usize> {
        let own = |j: usize| match self.switches[j] {
            _ if self.is_binary(j) => Some(j),
            [Some(below), Some(above)] if below == above => Some(above),
            [_, Some(above)] if self.program.lower[j] >= 0.0 => Some(above),
            [Some(below), _] if self.program.upper[j] <= 0.0 => Some(below),
            _ => None,
        };
        own(member).or_else(|| own(self.multiples[member]?.0))
    }

    /// The norm as a function of binaries, if it is one.
    pub fn submodular(&self, cone: &Cone) -> Option<Submodular> {
        cone.factor.is_none().then_some(())?;
        let mut norm = Submodular {
            p: cone.p,
            head: cone.head,
            constant: 0.0,
            weights: Vec::new(),
        };
        for &member in &cone.members {
            if let Some(value) = self.constants[member] {
                norm.constant += value.abs().powf(cone.p);
            } else {
                let multiple = if self.is_binary(member) {
                    (member, 1.0)
                } else {
                    self.multiples[member].filter(|tie| self.is_binary(tie.0))?
                };
                norm.weights
                    .push((multiple.0, multiple.1.abs().powf(cone.p)));
            }
        }
        norm.weights.sort_by_key(|weight| weight.0);
        norm.weights.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        norm.weights
            .iter()
            .fold(norm.constant, |sum, weight| sum + weight.1)
            .is_normal()
            .then_some(norm)
    }
}

/// `head >= (constant + sum of weight * binary)^(1/p)`.
#[derive(Debug)]
pub(super) struct Submodular {
    p: f64,
    head: usize,
    constant: f64,
    weights: Vec<(usize, f64)>,
}

impl Submodular {
    /// The inequality that is deepest at a point: each binary, the largest first, gets what it adds to the norm.
    pub fn cut_at(&self, point: &[f64]) -> Cut {
        let root = |sum: f64| {
            if self.p == 2.0 {
                sum.sqrt()
            } else {
                sum.powf(self.p.recip())
            }
        };
        let mut terms = self.weights.clone();
        terms.sort_by(|a, b| point[b.0].total_cmp(&point[a.0]));
        let (mut sum, mut norm) = (self.constant, root(self.constant));
        for (_, weight) in &mut terms {
            sum += *weight;
            *weight = std::mem::replace(&mut norm, root(sum)) - norm;
        }
        terms.push((self.head, 1.0));
        terms.sort_by_key(|term| term.0);
        Cut {
            terms,
            lower: root(self.constant) - ROUND_OFF * norm,
            family: Some(self.head),
        }
    }
}

#[cfg(test)]
mod tests {
    use scuts_model::ProgramBuilder;

    use super::*;

    /// `|(3 x, 4 y)| <= h` at `x > y` gives `h >= 3 x + 2 y`, and `0 <= w <= 7 y` is switched by `y`.
    #[test]
    fn a_norm_of_binaries_gets_its_greedy_inequality() {
        let mut builder = ProgramBuilder::default();
        let [x, y] = [(); 2].map(|()| builder.column(0.0, 0.0, 1.0, true));
        let [a, b, head, w] = [(); 4].map(|()| builder.column(0.0, 0.0, f64::INFINITY, false));
        builder.row(0.0, [(x, 3.0), (a, -1.0)], 0.0);
        builder.row(0.0, [(y, 4.0), (b, -1.0)], 0.0);
        builder.row(0.0, [(y, 7.0), (w, -1.0)], f64::INFINITY);
        builder.row(-1.0, [(x, 7.0), (head, -1.0)], f64::INFINITY);
        let program = builder.build();
        let ties = Ties::new(&program);
        let cut = ties
            .submodular(&Cone::norm(2.0, head, vec![a, b]))
            .unwrap()
            .cut_at(&[0.6, 0.5]);
        assert_eq!(cut.terms, [(x, -3.0), (y, -2.0), (head, 1.0)]);
        assert!(
            ties.submodular(&Cone::norm(2.0, head, vec![a, w]))
                .is_none()
        );
        assert_eq!((ties.switch(w), ties.switch(head)), (Some(y), None));
    }
}
