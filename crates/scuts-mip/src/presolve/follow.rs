//! Follows a known feasible point through the reductions.

use scuts_model::tolerance::FEASIBILITY;

use super::reducer::Row;

/// The point is only feasible to the checker's tolerance, which reductions magnify. They get the
/// blame for a violation above this, relative to the sizes involved where those exceed 1.
const ALLOWANCE: f64 = 1e-3;

/// What became of a known point.
#[derive(Debug, Clone, PartialEq)]
pub enum Followed {
    /// It has these values in columns of the reduced program, among them all integer ones.
    Kept(Vec<(usize, f64)>),
    /// This dual reduction dropped it for a point that costs no more.
    LeftBehind(&'static str),
    /// This primal reduction dropped it, which is a fault.
    Lost(&'static str),
}

pub(super) struct Follower {
    /// By original column, and empty when there is nothing to follow.
    values: Vec<Option<f64>>,
    end: Option<Followed>,
}

impl Follower {
    pub fn new(columns: usize, known: &[(usize, f64)]) -> Self {
        let mut values = vec![None; if known.is_empty() { 0 } else { columns }];
        for &(column, value) in known {
            values[column] = Some(value);
        }
        Self { values, end: None }
    }

    fn value(&self, column: usize) -> Option<f64> {
        self.values.get(column).copied().flatten()
    }

    fn end(&mut self, followed: Followed) {
        self.values.clear();
        self.end = Some(followed);
    }

    pub fn check_bounds(&mut self, column: usize, lower: f64, upper: f64, reason: &'static str) {
        if let Some(value) = self.value(column) {
            let within = value.max(lower).min(upper);
            self.values[column] = Some(within);
            if (within - value).abs() > ALLOWANCE.max(FEASIBILITY * value.abs()) {
                self.end(Followed::Lost(reason));
            }
        }
    }

    pub fn check_affine(&mut self, column: usize, target: usize, scale: f64, shift: f64) {
        let equation = Row::new(shift, vec![(column, 1.0), (target, -scale)], shift);
        self.check_row(&equation, "a substitution");
    }

    pub fn check_row(&mut self, row: &Row, reason: &'static str) {
        let (mut activity, mut size) = (0.0, 1.0);
        for &(column, a) in &row.terms {
            let Some(value) = self.value(column) else {
                return;
            };
            activity += a * value;
            size += (a * value).abs();
        }
        let excess = (row.lower - activity).max(activity - row.upper);
        if !self.values.is_empty() && excess > ALLOWANCE * size + 2.0 * row.slack {
            self.end(Followed::Lost(reason));
        }
    }

    /// Notes that a column is fixed by choice.
    pub fn choose(&mut self, column: usize, chosen: f64) {
        let differs = |value: f64| (value - chosen).abs() > FEASIBILITY * chosen.abs().max(1.0);
        if self.value(column).is_some_and(differs) {
            self.end(Followed::LeftBehind("dual fixing"));
        }
    }

    /// Takes the value of a column that has become integer from the equation that makes it so.
    pub fn derive(&mut self, column: usize, coefficient: f64, equation: &Row) {
        let others = equation.terms.iter().filter(|term| term.0 != column);
        let rest: Option<f64> = others.map(|&(j, a)| Some(a * self.value(j)?)).sum();
        if let (Some(rest), Some(value)) = (rest, self.values.get_mut(column)) {
            *value = Some(((equation.upper - rest) / coefficient).round());
        }
    }

    pub fn followed(&self, kept: &[usize]) -> Followed {
        let known = kept.iter().enumerate();
        let known = known.filter_map(|(place, &column)| Some((place, self.value(column)?)));
        self.end
            .clone()
            .unwrap_or_else(|| Followed::Kept(known.collect()))
    }
}
