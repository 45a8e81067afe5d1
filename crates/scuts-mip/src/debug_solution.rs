//! The debug solution: a known feasible point, followed through the search to name what loses it.
//!
//! Any part of the search space that holds the point has an optimum of at most its objective.
//! So a step that rules the point out with a higher bound than that is a fault.

use std::fmt::Display;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use scuts_model::Program;
use scuts_relax::Stop;
use scuts_relax::simplex::{Effort, NewRow, Outcome, Simplex};

use crate::domain::Domain;

/// How far a bound may exceed the objective, relative to its size above 1, because the point
/// itself is only feasible to the checker's tolerance.
const ALLOWANCE: f64 = 1e-5;

#[derive(Debug)]
pub struct DebugSolution {
    /// Its objective, as a minimisation.
    value: f64,
    /// The first fault found.
    fault: Arc<OnceLock<String>>,
}

impl DebugSolution {
    pub fn new(value: f64) -> Self {
        Self {
            value,
            fault: Arc::default(),
        }
    }

    /// The same solution, with its objective measured in this unit.
    pub fn in_unit(&self, unit: f64) -> Self {
        Self {
            value: self.value / unit,
            fault: self.fault.clone(),
        }
    }

    /// Whether a bound is too high to hold for a cost of `value`.
    pub fn exceeds(bound: f64, value: f64) -> bool {
        bound > value + ALLOWANCE * value.abs().max(1.0)
    }

    /// Reports the first fault.
    pub fn blame(&self, culprit: impl Display) {
        if self.fault.set(culprit.to_string()).is_ok() {
            tracing::warn!("the debug solution is wrongly lost by {culprit}");
        }
    }

    /// Judges a step that has ruled the point out with this bound.
    pub fn judge(&self, step: impl Display, bound: f64) {
        if Self::exceeds(bound, self.value) {
            self.blame(format_args!(
                "{step}, which claims a bound of {bound} against its value of {}",
                self.value
            ));
        } else {
            tracing::info!("Debug solution: rightly left behind by {step}");
        }
    }

    pub fn fault(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }
}

/// A debug solution in the columns of one program.
#[derive(Debug, Clone)]
pub struct TrackedSolution<'a> {
    pub debug_solution: &'a DebugSolution,
    /// Its value in each column that is a variable of the model.
    pub known: Vec<(usize, f64)>,
}

impl TrackedSolution<'_> {
    /// Whether the domain admits its integer values.
    pub fn is_within(&self, program: &Program, domain: &Domain) -> bool {
        let mut integers = self
            .known
            .iter()
            .filter(|(column, _)| program.integer[*column]);
        integers.all(|&(column, value)| {
            (domain.lower[column]..=domain.upper[column]).contains(&value.round())
        })
    }

    pub fn is_refuted_by(&self, bound: f64) -> bool {
        DebugSolution::exceeds(bound, self.debug_solution.value)
    }

    /// A shadow of an LP whose first columns are those of the watched program.
    pub fn shadow(&self, program: &Program) -> Shadow {
        let mut simplex = Simplex::new(program);
        for &(column, value) in &self.known {
            let room = if program.integer[column] {
                0.0
            } else {
                scuts_model::tolerance::FEASIBILITY * value.abs().max(1.0)
            };
            let value = if program.integer[column] {
                value.round()
            } else {
                value
            };
            simplex.set_bounds(column, value - room, value + room);
        }
        Shadow {
            value: self.debug_solution.value,
            state: Mutex::new(ShadowState {
                simplex,
                is_solved: false,
                cuts: 0,
                culprit: None,
            }),
        }
    }
}

/// A copy of an LP with the model's variables fixed at the debug solution. Its other columns are free to
/// follow, so a cut is to blame exactly when it makes the copy infeasible or dearer than the debug solution.
#[derive(Debug)]
pub struct Shadow {
    value: f64,
    state: Mutex<ShadowState>,
}

#[derive(Debug)]
struct ShadowState {
    simplex: Simplex,
    is_solved: bool,
    cuts: u64,
    culprit: Option<String>,
}

impl Shadow {
    /// Tries a new cut on the copy.
    pub fn test(
        &self,
        terms: &[(usize, f64)],
        lower: f64,
        is_violated: impl Fn(&[f64]) -> bool,
        kind: &str,
    ) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.cuts += 1;
        if state.culprit.is_some() || (state.is_solved && !is_violated(state.simplex.point())) {
            return;
        }
        state.simplex.add_rows(&[NewRow {
            lower,
            terms,
            upper: f64::INFINITY,
        }]);
        let outcome = state.simplex.solve(Effort::full(&Stop::default()));
        state.is_solved = matches!(outcome, Outcome::Optimal(_));
        if matches!(outcome, Outcome::Infeasible(_))
            || matches!(outcome, Outcome::Optimal(bound) if DebugSolution::exceeds(bound, self.value))
        {
            let shown: Vec<_> = terms
                .iter()
                .take(8)
                .map(|(column, a)| format!("{a:+} c{column}"))
                .collect();
            let more = if terms.len() > shown.len() {
                " ..."
            } else {
                ""
            };
            state.culprit = Some(format!(
                "cut {}, the {kind} cut {}{more} >= {}",
                state.cuts,
                shown.join(" "),
                lower
            ));
        }
    }

    /// The first cut that lost the debug solution.
    pub fn culprit(&self) -> Option<String> {
        self.state
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .culprit
            .clone()
    }
}
