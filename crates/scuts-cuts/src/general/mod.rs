//! Cuts for any mixed-integer linear rows.
#![allow(unused_variables)]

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

/// Finds violated cuts at one point.
#[derive(Debug)]
pub struct Separator<'a> {
    _situation: Situation<'a>,
}

impl<'a> Separator<'a> {
    /// Prepares in time linear in the nonzeros.
    pub fn new(situation: Situation<'a>) -> Self {
        todo!()
    }
    /// Complemented MIR cuts on single rows and on short aggregations, starting from the first `rows` rows.
    pub fn rounding_cuts(&mut self, rows: usize) -> Vec<Cut> {
        todo!()
    }
    /// The Gomory mixed-integer cut of this `(row, multiplier)` sum of rows. Valid for any multipliers.
    pub fn gomory_cut(&mut self, multipliers: &[(usize, f64)]) -> Option<Cut> {
        todo!()
    }
}

/// At most `limit` of the cuts: the deepest at the point, less those nearly parallel to a deeper one.
pub fn select(cuts: Vec<Cut>, point: &[f64], limit: usize) -> Vec<Cut> {
    todo!()
}
