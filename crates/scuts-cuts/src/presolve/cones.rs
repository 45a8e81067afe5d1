//! Bounds through cones, and cones that have become linear.

use scuts_model::{Cone, p_norm};

use super::activity::{is_worthwhile, whole_steps};
use super::reducer::{Contradiction, Reducer, Row, SLACK};
use super::rows::solve_range;

const REASON: &str = "the bounds of a cone";

impl Reducer<'_> {
    pub(super) fn reduce_cones(&mut self) -> Result<(), Contradiction> {
        for mut cone in std::mem::take(&mut self.cones) {
            self.bound_cone(&cone)?;
            cone.members.retain(|&member| {
                let column = &mut self.columns[member];
                column.in_cone = !column.is_fixed() || column.lower != 0.0;
                column.in_cone
            });
            if cone.members.iter().all(|&j| self.columns[j].is_fixed()) {
                let sides = (self.least_norm(&cone), f64::INFINITY);
                let bounds = solve_range(sides, 1.0, SLACK, &self.columns[cone.head]);
                self.restrict(cone.head, bounds, REASON)?;
            } else if let [member] = cone.members[..] {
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
            for &column in cone.members.iter().chain([&cone.head]) {
                self.columns[column].in_cone = false;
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

    /// The head is at least the least norm, and no member is larger than the head.
    fn bound_cone(&mut self, cone: &Cone) -> Result<(), Contradiction> {
        let head = &self.columns[cone.head];
        let (least, _) = solve_range((self.least_norm(cone), f64::INFINITY), 1.0, SLACK, head);
        if is_worthwhile(head.integer, -head.upper, -head.lower, -least) {
            self.tighten(cone.head, (least, f64::INFINITY), REASON)?;
        }
        let radius = self.columns[cone.head].upper;
        for &member in &cone.members {
            let column = &self.columns[member];
            let (integer, lower, upper) = (column.integer, column.lower, column.upper);
            let radius = if integer {
                whole_steps(radius, 1.0, SLACK)
            } else {
                radius
            };
            if is_worthwhile(integer, lower, upper, radius) {
                self.tighten(member, (f64::NEG_INFINITY, radius), REASON)?;
            }
            if is_worthwhile(integer, -upper.min(radius), -lower, radius) {
                self.tighten(member, (-radius, f64::INFINITY), REASON)?;
            }
        }
        Ok(())
    }
}
