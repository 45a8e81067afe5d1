//! The checker's measures, applied to a flat program.

use super::violation::{Values, bound_violation, norm_violation, square_violation};
use crate::{Cone, Program, Term};

impl Program {
    /// Whether a point meets the bounds, rows and cones to this tolerance.
    pub fn admits(&self, point: &[f64], tolerance: f64) -> bool {
        let values = Values {
            parameters: &[],
            first: point,
            second: &[],
            is_integer: &self.integer,
            is_strict: false,
            share: 1.0,
        };
        let term = |(variable, a): (usize, f64)| Term {
            variable,
            coefficient: a.into(),
        };
        let bounds = (0..self.columns()).map(|j| {
            let share = if self.integer[j] { 0.0 } else { 1.0 };
            bound_violation(self.lower[j], point[j], self.upper[j], share)
        });
        let rows = (0..self.rows()).map(|i| {
            let terms: Vec<_> = self.row(i).map(term).collect();
            values.row_violation(self.row_lower[i].into(), &terms, self.row_upper[i].into())
        });
        let column = |j: usize| values.affine(&[term((j, 1.0))], 0.0);
        let cones = self.cones.iter().map(|cone: &Cone| {
            let members: Vec<_> = cone.members.iter().copied().map(column).collect();
            match cone.factor {
                Some(j) => square_violation(members.iter(), [cone.head, j].map(column), false),
                None => norm_violation(cone.p, &members, column(cone.head)),
            }
        });
        (bounds.chain(rows).chain(cones)).all(|violation| violation <= tolerance)
    }
}
