//! Bounds through cones, and cones that have become linear.

use scuts_model::{Cone, p_norm};

use super::activity::{is_worthwhile, whole_steps};
use super::reducer::{Contradiction, Reducer, Row, SLACK};
use super::rows::solve_range;

const REASON: &str = "the bounds of a cone";

impl Reducer<'_> {
    pub(super) fn reduce_cones(&mut self) -> Result<(), Contradiction> {
        for mut cone in std::mem::take(&mut self.cones) {
            if let Some(factor) = cone
                .factor
                .as_mut()
                .filter(|factor| !self.columns[**factor].is_fixed())
                && self.columns[cone.head].is_fixed()
            {
                std::mem::swap(&mut cone.head, factor);
            }
            self.bound_cone(&cone)?;
            cone.members.retain(|&member| {
                let column = &mut self.columns[member];
                column.is_held = !column.is_fixed() || column.lower != 0.0;
                column.is_held
            });
            let is_fixed = cone.members.iter().all(|&j| self.columns[j].is_fixed());
            if let Some(least) = self.least_head(&cone).filter(|_| is_fixed) {
                let sides = (least, f64::INFINITY);
                let bounds = solve_range(sides, 1.0, SLACK, &self.columns[cone.head]);
                self.restrict(cone.head, bounds, REASON)?;
            } else if let ([member], None) = (&cone.members[..], cone.factor) {
                let member = *member;
                for sign in [1.0, -1.0] {
                    let mut terms = vec![(cone.head, 1.0), (member, sign)];
                    terms.sort_by_key(|term| term.0);
                    self.rows.push(Row::new(0.0, terms, f64::INFINITY));
                }
                self.is_stale = true;
            } else {
                self.cones.push(cone);
                continue;
            }
            for column in cone.columns() {
                self.columns[column].is_held = false;
            }
            self.changes += 1;
        }
        Ok(())
    }

    fn least_norm(&self, cone: &Cone) -> f64 {
        let members = cone.members.iter().map(|&j| &self.columns[j]);
        p_norm(
            cone.p,
            members.map(|column| column.lower.max(-column.upper).max(0.0)),
        )
    }

    /// The least head that the members' bounds allow, unless that depends on an open factor.
    fn least_head(&self, cone: &Cone) -> Option<f64> {
        let norm = self.least_norm(cone);
        match cone.factor.map(|factor| &self.columns[factor]) {
            Some(factor) if norm > 0.0 => {
                (factor.is_fixed() && factor.lower > 0.0).then(|| norm * norm / factor.lower)
            }
            _ => Some(norm),
        }
    }

    /// The head is at least the least norm, and no member is larger than the heads allow. In
    /// particular, a factor that is fixed at zero fixes the members there.
    fn bound_cone(&mut self, cone: &Cone) -> Result<(), Contradiction> {
        let head = &self.columns[cone.head];
        let least = self.least_head(cone).unwrap_or(0.0);
        let (least, _) = solve_range((least, f64::INFINITY), 1.0, SLACK, head);
        if is_worthwhile(head.integer, -head.upper, -head.lower, -least) {
            self.tighten(cone.head, (least, f64::INFINITY), REASON)?;
        }
        let most = |column: usize| self.columns[column].upper;
        let radius = match cone.factor {
            Some(factor) if most(factor).min(most(cone.head)) <= 0.0 => 0.0,
            Some(factor) => (most(cone.head) * most(factor)).sqrt().next_up(),
            None => most(cone.head),
        };
        for &member in &cone.members {
            let column = &self.columns[member];
            let (integer, lower, upper) = (column.integer, column.lower, column.upper);
            let radius = if integer {
                whole_steps(radius, 1.0, SLACK)
            } else {
                radius
            };
            if radius == 0.0 {
                self.tighten(member, (0.0, 0.0), REASON)?;
            } else if is_worthwhile(integer, lower, upper, radius) {
                self.tighten(member, (f64::NEG_INFINITY, radius), REASON)?;
            }
            if is_worthwhile(integer, -upper.min(radius), -lower, radius) {
                self.tighten(member, (-radius, f64::INFINITY), REASON)?;
            }
        }
        Ok(())
    }
}
