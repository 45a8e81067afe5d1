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
//!
//! A rotated cone `sum x_i^2 <= h f` has the shares `t_i >= x_i^2 / f`, and at `r = x_i / f` the
//! tangents `t_i >= 2 r x_i - r^2 f`.

use scuts_model::{Cone, Program, ProgramBuilder, p_norm};

use super::pool::Cut;
use super::switched::{Submodular, Ties};

/// A cone is violated when its norm exceeds its head by this much, relative to a head above 1.
/// A rotated one is measured in its squares.
const CONE_VIOLATION: f64 = 1e-7;

/// A tangent is left out if its member's share of the norm, `|r|^p`, is below this: it would be
/// `t_i >= 0` with noise.
const SMALLEST_SLOPE: f64 = 1e-7;

/// A rotated cone gets no tangent at a ratio above this or below its reciprocal.
const LARGEST_RATIO: f64 = 1e8;

/// A cone that is violated by less than this share of the accuracy sought gets no tangents.
const MINOR_VIOLATION: f64 = 0.1;

/// The most members, over all cones, of a program with small cones.
const FEW_MEMBERS: usize = 64;

/// A switch counts as at least this, so that noise in a member that is off gives no steep tangent.
const LEAST_SWITCH: f64 = 1e-4;

/// A tangent at the edge of a rotated cone is this many times steeper than one that just separates.
const STEEPENING: f64 = 4.0;

#[derive(Debug)]
pub(super) struct Outer {
    cones: Vec<Shared>,
    /// The norms of binaries, which need no shares.
    submodular: Vec<Submodular>,
}

/// A cone with its shares.
#[derive(Debug)]
struct Shared {
    cone: Cone,
    /// The column of the first share.
    first: usize,
    /// The value of its factor, if that is fixed.
    constant: Option<f64>,
    /// With a constant factor, the binary that switches each member on. Empty if none has one.
    switches: Vec<Option<usize>>,
}

/// Whether the program has cones, and so few members that tangents close in on them sooner than Clarabel.
pub fn has_small_cones(program: &Program) -> bool {
    let members = program.cones.iter().map(|cone| cone.members.len());
    members.clone().all(|count| count <= 2) && (1..=FEW_MEMBERS).contains(&members.sum())
}

impl Outer {
    /// The linear program with the shares added, after the program's own columns and rows.
    /// With `is_integral`, cuts need only hold where the integer columns are integral.
    pub fn new(program: &Program, is_integral: bool) -> (Self, Program) {
        let mut builder = ProgramBuilder::from(program);
        let ties = (is_integral && !program.cones.is_empty()).then(|| Ties::new(program));
        let (mut cones, mut submodular) = (std::mem::take(&mut builder.cones), Vec::new());
        cones.retain(|cone| {
            ties.as_ref()
                .and_then(|ties| ties.submodular(cone))
                .map(|norm| submodular.push(norm))
                .is_none()
        });
        let cones = cones.into_iter().map(|cone| {
            // A lone member's share is the head itself.
            let is_lone =
                cone.members.len() == 1 && cone.factor.is_some() && program.lower[cone.head] >= 0.0;
            let first = if is_lone {
                cone.head
            } else {
                builder.cost.len()
            };
            if !is_lone {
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
            }
            let fixed = cone
                .factor
                .filter(|&j| program.lower[j] == program.upper[j]);
            let constant = fixed.map(|j| program.lower[j]);
            let ties = ties
                .as_ref()
                .filter(|_| constant.is_some_and(|constant| constant > 0.0));
            let mut switches: Vec<_> = cone
                .members
                .iter()
                .map(|&member| ties?.switch(member))
                .collect();
            if switches.iter().all(Option::is_none) {
                switches.clear();
            }
            Shared {
                cone,
                first,
                constant,
                switches,
            }
        });
        (
            Self {
                cones: cones.collect(),
                submodular,
            },
            builder.build(),
        )
    }

    /// Whether some of its cuts are stronger than the cones.
    pub fn is_switched(&self) -> bool {
        !self.submodular.is_empty() || self.cones.iter().any(|shared| !shared.switches.is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.cones.is_empty() && self.submodular.is_empty()
    }

    /// Tangents along each axis and each diagonal, which bound every member by the head.
    pub fn initial_cuts(&self) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for shared in &self.cones {
            let count = shared.cone.members.len();
            let diagonal = (count as f64).powf(-1.0 / shared.cone.p);
            for ratio in [1.0, -1.0, diagonal, -diagonal] {
                cuts.extend((0..count).filter_map(|i| shared.tangent(i, ratio, 1.0)));
            }
        }
        cuts
    }

    /// Cuts off the point if it violates a cone by more than `accuracy`.
    pub fn cuts_at(&self, point: &[f64], accuracy: f64) -> Vec<Cut> {
        let violations: Vec<_> = self
            .cones
            .iter()
            .map(|shared| shared.violation(point))
            .collect();
        let worst = violations.iter().copied().fold(0.0, f64::max);
        let least = CONE_VIOLATION.max(MINOR_VIOLATION * accuracy);
        let violated = self
            .cones
            .iter()
            .zip(violations)
            .filter(|entry| worst > accuracy && entry.1 > least);
        let tangents = violated.flat_map(|(shared, _)| shared.tangents_near(point));
        let greedy = self.submodular.iter().map(|norm| norm.cut_at(point));
        tangents
            .chain(greedy)
            .filter(|cut| cut.violation(point).is_some())
            .collect()
    }

    /// Whether the point violates no cone with shares by more than this.
    pub fn admits(&self, point: &[f64], accuracy: f64) -> bool {
        self.cones
            .iter()
            .all(|shared| shared.violation(point) <= accuracy)
    }

    /// Tangents that cut off a ray, however little it leaves a cone.
    pub fn cuts_along(&self, ray: &[f64]) -> Vec<Cut> {
        let left = self.cones.iter().filter(|shared| {
            shared.cone.length(ray) > (1.0 + CONE_VIOLATION) * shared.cone.radius(ray)
        });
        let falls = |cut: &Cut| cut.terms.iter().map(|&(j, a)| a * ray[j]).sum::<f64>() < 0.0;
        left.flat_map(|shared| shared.tangents_near(ray))
            .filter(falls)
            .collect()
    }

    /// The tangents that together imply `z x >= 0`, for multipliers `z` in the dual cones.
    pub fn cuts_from_duals(&self, duals: &[f64]) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for shared in self.cones.iter().filter(|_| !duals.is_empty()) {
            let cone = &shared.cone;
            let q = cone.p / (cone.p - 1.0);
            let size = p_norm(q, cone.members.iter().map(|&member| duals[member]));
            let ratio = |z: f64| match cone.factor {
                Some(_) => -0.5 * z / duals[cone.head],
                None => -z.signum() * (z.abs() / size).powf(q - 1.0),
            };
            let whole = cone.factor.map_or(1.0, |_| 0.5 * size / duals[cone.head]);
            let members = cone.members.iter().enumerate();
            cuts.extend(
                members.filter_map(|(i, &member)| shared.tangent(i, ratio(duals[member]), whole)),
            );
        }
        cuts
    }
}

/// The factor on a cone's rows that keeps the sum of their tolerances within the cone's own.
fn scale(cone: &Cone) -> f64 {
    (4.0 * cone.members.len() as f64).min(256.0)
}

impl Shared {
    /// The value of a member's switch, or 1 without one.
    fn switch_value(&self, index: usize, point: &[f64]) -> f64 {
        self.switches
            .get(index)
            .copied()
            .flatten()
            .map_or(1.0, |switch| point[switch].clamp(LEAST_SWITCH, 1.0))
    }

    fn violation(&self, point: &[f64]) -> f64 {
        let cone = &self.cone;
        let length = if self.switches.is_empty() {
            cone.length(point)
        } else {
            p_norm(
                2.0,
                cone.members
                    .iter()
                    .enumerate()
                    .map(|(i, &member)| point[member] / self.switch_value(i, point).sqrt()),
            )
        };
        let radius = cone.radius(point);
        match cone.factor {
            Some(_) => (length - radius) * (length + radius.abs()) / (length * length).max(1.0),
            None => (length - radius) / radius.max(1.0),
        }
    }
    /// The tangents where the direction of a point's members meets the cone.
    fn tangents_near(&self, point: &[f64]) -> impl Iterator<Item = Cut> {
        let length = self.cone.length(point);
        // Any ratio between `head / length` and `length / factor` separates a rotated cone.
        let ratio = self.cone.factor.map_or(1.0, |factor| {
            let (least, most) = (
                point[self.cone.head].max(0.0) / length,
                length / point[factor].max(0.0),
            );
            let middle = (least * most).sqrt();
            match self.constant {
                Some(_) if most.is_finite() => most,
                _ => middle
                    .min(STEEPENING * least)
                    .max(1.0)
                    .min(middle.max(most / STEEPENING)),
            }
        });
        let members = self.cone.members.iter().enumerate();
        members.filter_map(move |(i, &member)| {
            let whole = ratio / self.switch_value(i, point);
            self.tangent(i, whole * point[member] / length, whole)
        })
    }

    /// The tangent at one member's ratio, where the norm of all members' ratios is `whole`.
    fn tangent(&self, index: usize, ratio: f64, whole: f64) -> Option<Cut> {
        let (cone, share) = (&self.cone, self.first + index);
        let slope = ratio.abs().powf(cone.p - 1.0);
        // Written so that the NaN of a zero direction gives no cut.
        let is_usable = slope * ratio.abs() >= SMALLEST_SLOPE * whole * whole
            && (1.0 / LARGEST_RATIO..=LARGEST_RATIO).contains(&whole);
        // Monolithic tangents are held in the members' units, in which their tolerance means something.
        let scale = scale(cone) / whole.min(1.0);
        is_usable.then(|| {
            let mut terms = vec![
                (share, scale),
                (
                    cone.members[index],
                    -scale * cone.p * ratio.signum() * slope,
                ),
            ];
            let height = scale * (cone.p - 1.0) * slope * ratio.abs();
            terms.extend(
                self.constant
                    .is_none()
                    .then_some((cone.factor.unwrap_or(cone.head), height)),
            );
            let mut lower = -height * self.constant.unwrap_or(0.0);
            if let Some(switch) = self.switches.get(index).copied().flatten() {
                let weight = -std::mem::take(&mut lower);
                if switch == cone.members[index] {
                    terms[1].1 += weight;
                } else {
                    terms.push((switch, weight));
                }
            }
            Cut {
                terms,
                lower,
                family: Some(share),
            }
        })
    }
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
            builder.cones.push(Cone::norm(p, head, vec![a, b]));
            let (outer, _) = Outer::new(&builder.build(), false);
            let h = p_norm(p, [3.0, -4.0].into_iter());
            let share = |x: f64| x.abs().powf(p) / h.powf(p - 1.0);
            let inside = [h, 3.0, -4.0, share(3.0), share(4.0)];
            let outside = [1.0, -2.0, 1.0, 0.5, 0.5];
            let separating = outer.cuts_at(&outside, 0.0);
            assert!(!separating.is_empty() && outer.admits(&inside, CONE_VIOLATION));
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
