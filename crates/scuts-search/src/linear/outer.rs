//! Outer approximation of cones, in the disaggregated form of Vielma, Dunning, Huchette and Lubin (2017).
//!
//! `||x||_p <= h` holds exactly when there are shares `t_i >= |x_i|^p / h^(p-1)` with `sum t_i <= h`.
//! The tangent of a share at the ratio `r = x_i / h` is
//!
//! ```text
//! t_i >= p sign(r) |r|^(p-1) x_i - (p-1) |r|^p h
//! ```
//!
//! and is valid for every `r`. A few tangents a share say as much as exponentially many of the cone.

use scuts_model::{Cone, Program, ProgramBuilder, p_norm};

use super::pool::Cut;

/// A cone is violated when its norm exceeds its head by this much, relative to a head above 1.
const CONE_VIOLATION: f64 = 1e-7;

/// A tangent with a smaller slope is left out: it would be `t_i >= 0` with noise.
const SMALLEST_SLOPE: f64 = 1e-7;

/// The cones of a program, each with the first of its share columns.
#[derive(Debug)]
pub(super) struct Outer(Vec<(Cone, usize)>);

impl Outer {
    /// The linear program with the shares added, after the program's own columns and rows.
    pub fn new(program: &Program) -> (Self, Program) {
        let mut builder = ProgramBuilder::from(program);
        let cones = std::mem::take(&mut builder.cones).into_iter().map(|cone| {
            let first = builder.cost.len();
            let shares: Vec<_> = cone
                .members
                .iter()
                .map(|_| (builder.column(0.0, 0.0, f64::INFINITY, false), -1.0))
                .collect();
            let scale = scale(&cone);
            let terms = shares.into_iter().chain([(cone.head, 1.0)]);
            builder.row(
                0.0,
                terms.map(|(column, a)| (column, scale * a)),
                f64::INFINITY,
            );
            (cone, first)
        });
        (Self(cones.collect()), builder.build())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Tangents along each axis and each diagonal, which bound every member by the head.
    pub fn initial_cuts(&self) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (cone, first) in &self.0 {
            let diagonal = (cone.members.len() as f64).powf(-1.0 / cone.p);
            for ratio in [1.0, -1.0, diagonal, -diagonal] {
                cuts.extend(
                    (0..cone.members.len()).filter_map(|i| tangent(cone, *first, i, ratio)),
                );
            }
        }
        cuts
    }

    /// The largest violation of a cone at the point, relative to a head above 1, if any counts.
    pub fn violation(&self, point: &[f64]) -> Option<f64> {
        self.0
            .iter()
            .filter_map(|(cone, _)| violation(cone, point))
            .reduce(f64::max)
    }

    /// Tangents that cut off the point, taken where its direction meets each violated cone.
    pub fn cuts_at(&self, point: &[f64]) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (cone, first) in self
            .0
            .iter()
            .filter(|(cone, _)| violation(cone, point).is_some())
        {
            let norm = norm(cone, point);
            let tangents = cone
                .members
                .iter()
                .enumerate()
                .filter_map(|(i, &member)| tangent(cone, *first, i, point[member] / norm));
            cuts.extend(tangents.filter(|cut| cut.violation(point).is_some()));
        }
        cuts
    }

    /// The tangents that together imply `z x >= 0`, for multipliers `z` in the dual cones.
    pub fn cuts_from_duals(&self, duals: &[f64]) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (cone, first) in self.0.iter().filter(|_| !duals.is_empty()) {
            let q = cone.p / (cone.p - 1.0);
            let size = p_norm(q, cone.members.iter().map(|&member| duals[member]));
            let ratio = |z: f64| -z.signum() * (z.abs() / size).powf(q - 1.0);
            cuts.extend(
                cone.members
                    .iter()
                    .enumerate()
                    .filter_map(|(i, &member)| tangent(cone, *first, i, ratio(duals[member]))),
            );
        }
        cuts
    }
}

fn norm(cone: &Cone, point: &[f64]) -> f64 {
    p_norm(cone.p, cone.members.iter().map(|&member| point[member]))
}

fn violation(cone: &Cone, point: &[f64]) -> Option<f64> {
    let head = point[cone.head];
    Some((norm(cone, point) - head) / head.max(1.0)).filter(|&violation| violation > CONE_VIOLATION)
}

/// The factor on a cone's rows that keeps the sum of their tolerances within the cone's own.
fn scale(cone: &Cone) -> f64 {
    (4.0 * cone.members.len() as f64).min(256.0)
}

fn tangent(cone: &Cone, first: usize, index: usize, ratio: f64) -> Option<Cut> {
    let slope = ratio.abs().powf(cone.p - 1.0);
    // Written so that the NaN of a zero direction gives no cut either.
    (slope * ratio.abs() >= SMALLEST_SLOPE).then(|| {
        let terms = [
            (first + index, 1.0),
            (cone.members[index], -cone.p * ratio.signum() * slope),
            (cone.head, (cone.p - 1.0) * slope * ratio.abs()),
        ];
        Cut {
            terms: terms.map(|(column, a)| (column, scale(cone) * a)).to_vec(),
            lower: 0.0,
            family: Some(first + index),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A point of the cone, with its exact shares, satisfies every tangent; one outside is cut off.
    #[test]
    fn tangents_are_valid_and_separate() {
        for p in [1.5, 2.0, 3.0] {
            let mut builder = ProgramBuilder::default();
            let [head, a, b] =
                [(); 3].map(|()| builder.column(0.0, f64::NEG_INFINITY, f64::INFINITY, false));
            builder.cones.push(Cone {
                p,
                head,
                members: vec![a, b],
            });
            let (outer, _) = Outer::new(&builder.build());
            let h = p_norm(p, [3.0, -4.0].into_iter());
            let share = |x: f64| x.abs().powf(p) / h.powf(p - 1.0);
            let inside = [h, 3.0, -4.0, share(3.0), share(4.0)];
            let outside = [1.0, -2.0, 1.0, 0.5, 0.5];
            let separating = outer.cuts_at(&outside);
            assert!(!separating.is_empty() && outer.violation(&inside).is_none());
            let others = outer
                .initial_cuts()
                .into_iter()
                .chain(outer.cuts_from_duals(&[9.0, -1.0, 2.0]));
            assert!(
                others
                    .chain(separating)
                    .all(|cut| cut.violation(&inside).is_none())
            );
        }
    }
}
