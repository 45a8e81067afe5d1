//! Cuts that carry a decision's exact recourse cost into the master.

use std::collections::BTreeMap;

use scuts_mip::{Cut, resolution};

use super::Benders;
use super::master::SUM_ERROR;
use crate::recourse::Support;

impl<S> Benders<'_, S> {
    /// If every linking variable is an integer at one of its global bounds: the cut that keeps
    /// their total distance from there at 1 or more.
    pub(super) fn distance_from_corner(&self, x: &[f64]) -> Option<Cut> {
        let mut cut = Cut {
            terms: Vec::new(),
            lower: 1.0,
            family: None,
        };
        for &variable in self.linking {
            let (lower, upper) = self.root_bounds[variable];
            if !self.master.program.integer[variable]
                || (x[variable] != lower && x[variable] != upper)
            {
                return None;
            }
            let sign = if x[variable] == lower { 1.0 } else { -1.0 };
            cut.terms.push((variable, sign));
            cut.lower += sign * x[variable];
        }
        Some(cut)
    }

    /// The integer L-shaped cut (Laporte and Louveaux, 1993) of a corner, built on its Benders cut:
    ///
    /// ```text
    /// total >= relaxed(x) + (exact - relaxed(corner)) (1 - distance(x, corner))
    /// ```
    ///
    /// At every other integer point the distance is at least 1, so the Benders cut implies it.
    pub(super) fn integer_cut(
        &self,
        distance: Cut,
        x: &[f64],
        relaxed: Option<Support>,
        exact: f64,
    ) -> Option<Cut> {
        if exact == f64::INFINITY {
            return Some(distance);
        }
        let relaxed = relaxed.filter(|relaxed| exact - relaxed.value > resolution(exact))?;
        let origin = self.master.coordinates(&relaxed, x);
        let mut cut = self.master.cut(Some(self.master.total), &relaxed, &origin);
        let excess = exact - relaxed.value;
        let mut terms: BTreeMap<_, _> = cut.terms.into_iter().collect();
        for (variable, sign) in distance.terms {
            *terms.entry(variable).or_default() += excess * sign;
        }
        cut.terms = terms.into_iter().collect();
        cut.lower += excess * distance.lower - SUM_ERROR * (excess * distance.lower).abs();
        Some(cut)
    }
}
