//! Cuts for any mixed-integer linear rows.
//!
//! Each row `terms` gets a variable for its activity, bounded by the row's sides, so that any
//! weighted sum of `terms - activity` is zero. Gomory cuts, conic MIR cuts, aggregation and variable
//! bounds are all ways to choose such a sum, and one routine rounds it. No choice can make a cut invalid.

mod aggregate;
mod clean_up;
mod conic;
mod cover;
mod rounding;
mod select;
mod space;
mod sum;

pub use select::select;

use self::aggregate::Aggregator;
use self::conic::AbsoluteValue;
use self::rounding::Rounder;
use self::space::Space;
use self::sum::Sum;

/// A multiplier this small beside the largest one is left out of a Gomory sum.
const MULTIPLIER_NOISE: f64 = 1e-12;

/// `lower <= terms <= upper`.
#[derive(Debug, Clone, Copy)]
pub struct RowView<'a> {
    /// The lower side.
    pub lower: f64,
    /// `(column, coefficient)`, each column once.
    pub terms: &'a [(usize, f64)],
    /// The upper side.
    pub upper: f64,
}

/// `terms >= lower`, with terms by increasing column.
#[derive(Debug, Clone, PartialEq)]
pub struct Cut {
    /// `(column, coefficient)`.
    pub terms: Vec<(usize, f64)>,
    /// The side.
    pub lower: f64,
}

/// A mixed-integer set and a point of its relaxation to cut off.
#[derive(Debug, Clone, Copy)]
pub struct Situation<'a> {
    /// The rows.
    pub rows: &'a [RowView<'a>],
    /// The lower bounds under which the cuts must hold.
    pub lower: &'a [f64],
    /// The upper bounds under which the cuts must hold.
    pub upper: &'a [f64],
    /// Whether each column is integer.
    pub integer: &'a [bool],
    /// The point.
    pub point: &'a [f64],
}

impl Cut {
    /// The distance by which the point lies beyond the cut; negative if it satisfies it.
    pub fn depth(&self, point: &[f64]) -> f64 {
        let activity: f64 = self.terms.iter().map(|&(j, a)| a * point[j]).sum();
        (self.lower - activity) / norm(&self.terms)
    }
}

fn norm(terms: &[(usize, f64)]) -> f64 {
    terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt()
}

/// Finds violated cuts at one point. Their largest coefficient is about 1, and their smallest at
/// least a millionth of it.
#[derive(Debug)]
pub struct Separator<'a> {
    space: Space<'a>,
    rounder: Rounder,
    sum: Sum,
}

impl<'a> Separator<'a> {
    /// Prepares in time linear in the nonzeros.
    pub fn new(situation: Situation<'a>) -> Self {
        let space = Space::new(situation);
        Self {
            rounder: Rounder::new(&space),
            sum: Sum::new(space.variables.len()),
            space,
        }
    }

    /// Complemented MIR cuts on single rows and on short aggregations, and lifted cover cuts,
    /// starting from the first `rows` rows. The same cut may come more than once.
    pub fn rounding_cuts(&mut self, rows: usize) -> Vec<Cut> {
        let rows = rows.min(self.space.rows.len());
        let mut cuts = Aggregator::new(&self.space, &[]).cuts(rows, &mut self.rounder);
        for row in &self.space.rows[..rows] {
            for (sign, side) in [(1.0, row.upper), (-1.0, row.lower)] {
                cuts.extend(cover::cover_cut(
                    &self.space,
                    row.terms,
                    sign,
                    side,
                    &mut self.sum,
                ));
            }
        }
        cuts
    }

    /// Conic MIR cuts on each `|s - b| <= d` among the first `rows` rows, alone and in short
    /// aggregations. It must be written as `s - d <= b` and, in the next row, `s + d >= b`.
    pub fn conic_cuts(&mut self, rows: usize) -> Vec<Cut> {
        let space = &self.space;
        let absolute_values = AbsoluteValue::find(space, rows.min(space.rows.len()));
        let mut cuts = Vec::new();
        let mut aggregator = None;
        for start in absolute_values.iter().filter(|a| a.holds_integer(space)) {
            aggregator
                .get_or_insert_with(|| Aggregator::new(space, &absolute_values))
                .cuts_from(start.row, true, &mut self.rounder, &mut cuts);
        }
        cuts
    }

    /// The Gomory mixed-integer cut of this `(row, multiplier)` sum of rows, or that of a multiple
    /// of the sum if it is deeper. Valid for any multipliers.
    pub fn gomory_cut(&mut self, multipliers: &[(usize, f64)]) -> Option<Cut> {
        let size = |&(row, multiplier): &(usize, f64)| {
            multiplier.abs() * self.space.variables[self.space.activity(row)].norm
        };
        let noise = MULTIPLIER_NOISE * multipliers.iter().map(size).fold(0.0, f64::max);
        self.sum.clear();
        for &(row, multiplier) in multipliers.iter().filter(|entry| size(entry) > noise) {
            self.space.add_row(&mut self.sum, row, multiplier);
        }
        self.rounder.cut(&self.space, &self.sum)
    }
}
