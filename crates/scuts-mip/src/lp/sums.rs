//! Which violated cuts matter.
//!
//! An epigraph column without a cost acts only through a row that sums it with others. While that
//! row has room for all of them to rise to their cuts, the cuts would only add rows and pivots.

use std::sync::Arc;

use scuts_model::Program;

use super::Cut;

/// The rows of a program that sum its epigraph columns, each as a lower bound on something else.
#[derive(Debug, Clone, Default)]
pub struct Sums {
    pub rows: Vec<usize>,
    /// A shortfall of a sum that is not worth another solve at a fractional point.
    pub negligible: f64,
}

impl Sums {
    /// Drops the cuts whose columns can rise to them without any sum falling short by more than `allowed`.
    /// A cut has coefficient 1 on its column.
    pub(super) fn filter(
        &self,
        program: &Program,
        point: &[f64],
        cuts: &mut Vec<Arc<Cut>>,
        allowed: f64,
    ) {
        if self.rows.is_empty() || cuts.is_empty() {
            return;
        }
        let mut rise = vec![0.0; point.len()];
        for cut in cuts.iter() {
            if let Some((column, violation)) = cut.family.zip(cut.violation(point)) {
                rise[column] = violation;
            }
        }
        let mut matters = vec![None; point.len()];
        for &row in &self.rows {
            let members = || program.row(row).filter(|term| term.1 < 0.0);
            let raised = program.activity(row, point)
                + members().map(|(column, a)| a * rise[column]).sum::<f64>();
            let is_short = program.row_lower[row] - raised > allowed;
            // Those that rise least, and together by under half of what is allowed, can wait.
            let least = 0.5 * allowed / cuts.len() as f64;
            for (column, a) in members() {
                *matters[column].get_or_insert(false) |= is_short && -a * rise[column] > least;
            }
        }
        cuts.retain(|cut| {
            cut.family
                .and_then(|column| matters[column])
                .unwrap_or(true)
        });
    }
}
